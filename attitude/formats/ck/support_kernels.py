"""The clock and frame kernels that are written beside a C-kernel that would lack them."""

import re
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from attitude.errors import FormatError
from attitude.formats.ck.sclk import SpacecraftClock
from attitude.formats.ck.text_kernels import KERNELS
from attitude.time.counts import DAY, SECOND

CLOCK, FRAMES = ".tsc", ".tf"

_SIGNATURE = "Written by the Python package attitude, which replaces it only while unedited. CRC-32"
_TICKS_PER_SECOND = 2**16
"""A power of two, so that ticks hold SPICE's ephemeris time without rounding it again."""
_SECONDS = 2**35
_FIFTY_YEARS = 50 * (365 * DAY + DAY // 4)


def path_of(kernel: Path, suffix: str) -> Path:
    """a.bc has a.tsc; a.ck has a.ck.tsc, so that the two never share one."""
    return kernel.with_name(kernel.name.removesuffix(".bc") + suffix)


def companion_paths(kernel: Path) -> list[Path]:
    return [path_of(kernel, suffix) for suffix in (CLOCK, FRAMES)]


def beside(kernel: Path, suffixes: Sequence[str]) -> list[Path]:
    """Return the companions that were written for a kernel and still lie beside it."""
    folders = dict.fromkeys([kernel.resolve(), kernel])
    paths = [path_of(place, suffix) for place in folders for suffix in suffixes]
    return [path for path in paths if _SIGNATURE.encode() in _start_of(path)]


def require_replaceable(path: Path) -> None:
    """Refuse to go on if the name is taken by anything but an unedited companion."""
    if not path.exists():
        return
    content = path.read_text("latin-1") if _SIGNATURE.encode() in _start_of(path) else ""
    match = re.fullmatch(rf"KPL/(\w+)\n\n{_SIGNATURE} \w+\n(.*)", content, re.DOTALL | re.ASCII)
    if not match or content != _signed(match[1], match[2]):
        raise FormatError(
            f"the C-kernel needs a companion {path.name}, but that file exists and "
            f"{'has been edited' if content else 'is not one of ours'}, so nothing was written. "
            "If it is meant for this attitude, give it in "
            + KERNELS
            + "; else choose another name.",
            path=path,
        )


def synthetic_clock(clock_id: int, earliest: int) -> SpacecraftClock:
    """A clock that counts TDB from J2000, or from some fifty years before if the data need it.

    It does not otherwise depend on the data, so kernels written apart can be loaded together.
    """
    epoch = min(earliest // _FIFTY_YEARS, 0) * _FIFTY_YEARS / SECOND
    ticks, seconds, rates = np.array([[0.0], [epoch], [1.0]])
    last_tick = _SECONDS * _TICKS_PER_SECOND
    return SpacecraftClock(clock_id, "TDB", ticks, seconds, rates, _TICKS_PER_SECOND, last_tick)


def clock_kernel(clocks: list[SpacecraftClock]) -> str:
    variables: dict[str, object] = {"SCLK_KERNEL_ID": "@2000-01-01"}
    for clock in clocks:
        variables |= {
            f"{stem}_{-clock.id}": value
            for stem, value in {
                "SCLK_DATA_TYPE": 1,
                "SCLK01_TIME_SYSTEM": 1,
                "SCLK01_N_FIELDS": 2,
                "SCLK01_MODULI": f"{_SECONDS} {_TICKS_PER_SECOND}",
                "SCLK01_OFFSETS": "0 0",
                "SCLK01_OUTPUT_DELIM": 2,
                "SCLK_PARTITION_START": 0,
                "SCLK_PARTITION_END": int(clock.last_tick),
                "SCLK01_COEFFICIENTS": f"0 {int(clock.seconds[0])} 1",
            }.items()
        }
    about = (
        "A made-up clock that counts ephemeris time, for the C-kernel of the same name.\n"
        "Do not load it together with a real clock that has the same id."
    )
    return _kernel("SCLK", about, variables)


def frame_kernel(names: dict[int, str], clocks: dict[int, int]) -> str:
    """Define frames, by id, under names that are safe to write, and give instruments' clocks."""
    variables: dict[str, object] = {}
    for code, name in names.items():
        variables |= {
            f"FRAME_{name}": code,
            f"FRAME_{code}_NAME": f"'{name}'",
            f"FRAME_{code}_CLASS": 3,
            f"FRAME_{code}_CLASS_ID": code,
            f"FRAME_{code}_CENTER": clocks[code],
        }
    variables |= {f"CK_{instrument}_SCLK": clock for instrument, clock in clocks.items()}
    about = (
        "Frames for the C-kernel of the same name. A base frame defined here is tied to no\n"
        "other, J2000 included, until some C-kernel gives its attitude."
    )
    return _kernel("FK", about, variables)


def _kernel(kind: str, about: str, variables: dict[str, object]) -> str:
    lines = "".join(f"   {name:32} = ( {value} )\n" for name, value in variables.items())
    return _signed(kind, f"\n{about}\n\n\\begindata\n\n{lines}\n\\begintext\n")


def _signed(kind: str, body: str) -> str:
    return f"KPL/{kind}\n\n{_SIGNATURE} {zlib.crc32(body.encode()):08x}\n{body}"


def _start_of(path: Path) -> bytes:
    try:
        if path.is_file():
            with path.open("rb") as stream:
                return stream.read(256)
    except OSError:
        pass
    return b""
