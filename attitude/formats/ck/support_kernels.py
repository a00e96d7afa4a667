"""The clock and frame kernels that are written beside a C-kernel that would lack them."""

import os
import re
import zlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from attitude.errors import FormatError
from attitude.formats.ck.frames import OWN_CLOCK
from attitude.formats.ck.sclk import SpacecraftClock
from attitude.formats.ck.text_kernels import KERNELS
from attitude.formats.output import write_together
from attitude.formats.packing import PACKINGS, plain_path
from attitude.formats.source import Source
from attitude.time.counts import DAY, SECOND

CLOCK, FRAMES = ".tsc", ".tf"
TYPED, INVERTED = "ATTITUDE_{}_TYPED", "ATTITUDE_{}_INVERTED"
"""What restores a graph, by a frame's id: its name as typed, and that its link led to the root."""

_SIGNATURE = "Written by the Python package attitude, which replaces it only while unedited. CRC-32"
_TICKS_PER_SECOND = 2**16
"""A power of two, so that ticks hold SPICE's ephemeris time without rounding it again."""
_SECONDS = 2**35
_FIFTY_YEARS = 50 * (365 * DAY + DAY // 4)


def path_of(kernel: Path, suffix: str) -> Path:
    """a.bc and a.bc.gz have a.tsc; a.ck has a.ck.tsc, so that the two never share one."""
    return kernel.with_name(plain_path(kernel).name.removesuffix(".bc") + suffix)


def companion_paths(kernel: Path) -> list[Path]:
    return [path_of(name, suffix) for name in _names(kernel) for suffix in (CLOCK, FRAMES)]


def beside(kernel: Path, suffixes: Sequence[str]) -> list[Path]:
    """Return the companions that were written for a kernel and still lie beside it.

    Of two alike, the one that is to win comes last: that written nearest in time to the kernel.
    """
    plain = [path_of(name, suffix) for name in _names(kernel) for suffix in suffixes]
    found = [next(filter(_is_signed, _packed_or_not(path)), None) for path in plain]
    written = kernel.stat().st_mtime if kernel.exists() else 0
    return sorted(filter(None, found), key=lambda path: -abs(path.stat().st_mtime - written))


def write_with_companions(
    kernel: Path, pieces: Iterable[bytes | memoryview], texts: Mapping[str, str]
) -> None:
    """Write a C-kernel and the texts of its companions, by suffix: all of them or none.

    Through a link, they go beside the link and beside the kernel itself.
    """
    places = [(name, suffix) for name in _names(kernel) for suffix in texts]

    def check() -> None:
        for name, suffix in places:
            _require_replaceable(path_of(name, suffix))
            _require_unshared(name, path_of(name, suffix), texts[suffix])

    companions = {path_of(name, suffix): [texts[suffix].encode("ascii")] for name, suffix in places}
    check()
    write_together({kernel: pieces, **companions}, check)


def _names(kernel: Path) -> list[Path]:
    return [Path(os.path.realpath(kernel)), kernel] if kernel.is_symlink() else [kernel]


def _packed_or_not(path: Path) -> list[Path]:
    return [path.with_name(path.name + suffix) for suffix in ("", *PACKINGS)]


def _require_unshared(kernel: Path, companion: Path, text: str) -> None:
    """A packed and a plain kernel of one name have the same companions."""
    if not companion.exists() or companion.read_text("latin-1") == text:
        return
    for other in _packed_or_not(plain_path(kernel)):
        if other.exists() and not (kernel.exists() and other.samefile(kernel)):
            raise FormatError(
                f"the C-kernel needs another {companion.name} than {other.name} has, so nothing "
                "was written. Choose another name.",
                path=kernel,
            )


def _require_replaceable(path: Path) -> None:
    """Refuse to go on if the name is taken by anything but an unedited companion."""
    if not path.exists():
        return
    content = path.read_text("latin-1") if _is_signed(path) else ""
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


def frame_kernel(
    names: dict[int, str], clocks: dict[int, int], more: Mapping[str, object] | None = None
) -> str:
    """Define frames, by id, under names that are safe to write, and give instruments' clocks.

    A frame with no clock is a fixed one, whose mounting is among `more` variables.
    """
    variables: dict[str, object] = {}
    for code, name in names.items():
        variables |= {
            f"FRAME_{name}": code,
            f"FRAME_{code}_NAME": f"'{name}'",
            f"FRAME_{code}_CLASS": 3 if code in clocks else 4,
            f"FRAME_{code}_CLASS_ID": code,
            f"FRAME_{code}_CENTER": clocks.get(code, OWN_CLOCK),
        }
    variables |= {f"CK_{instrument}_SCLK": clock for instrument, clock in clocks.items()}
    about = (
        "Frames for the C-kernel of the same name. A base frame defined here is tied to no\n"
        "other, J2000 included, until some C-kernel gives its attitude."
    )
    return _kernel("FK", about, {**variables, **(more or {})})


def _kernel(kind: str, about: str, variables: dict[str, object]) -> str:
    lines = "".join(f"   {name:32} = ( {value} )\n" for name, value in variables.items())
    return _signed(kind, f"\n{about}\n\n\\begindata\n\n{lines}\n\\begintext\n")


def _signed(kind: str, body: str) -> str:
    return f"KPL/{kind}\n\n{_SIGNATURE} {zlib.crc32(body.encode()):08x}\n{body}"


def _is_signed(path: Path) -> bool:
    try:
        return path.is_file() and _SIGNATURE.encode() in Source(path).head[:256]
    except (OSError, FormatError):
        return False
