"""GRACE and GRACE-FO star camera attitude, SCA1B, as text or binary."""

import itertools
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from attitude import AttitudeHistory, FormatError, Time, limits
from attitude.formats import (
    Samples,
    Source,
    check_count,
    check_flags,
    count_seconds,
    cut_short,
    parse_numbers,
)

_EPOCH = re.compile(rb"(?i)TIME EPOCH \(GPS TIME\) *: *([ -~]*)")
_HEADER_END = re.compile(rb"(?im)^[# \t]*END OF (YAML )?HEADER[ \t\r]*\n")
_COUNT = re.compile(rb"(?i)(?:NUMBER OF DATA RECORDS|num_records)\s*:[ \t]*(\S*)")
_IS_BINARY = re.compile(rb"0=BINARY 1=ASCII *: *0")
_TEXT_ROW = re.compile(r"\s*(\S+)\s+([A-Za-z])\s+\d+((?:\s+\S+){4})\s+\S+\s+([01]{8})\s*")
_BINARY_ROW = np.dtype(">i4, u1, u1, (4,)>f8, >f8, u1")
"""Seconds, satellite, camera, quaternion, formal error and flags."""
_DOUBTS = {
    "filled in (bit 0)": 0b1,
    "within 2 s of filled data (bit 1 or 2)": 0b110,
    "from one camera only (bit 3)": 0b1000,
    "with an extrapolated clock (bit 4)": 0b10000,
}
"""Bits 6 and 7 only tell of a camera's lower data rate, and are set in sound files."""


def read(source: Source, to_frame: str | None = None, **rules: Any) -> AttitudeHistory:
    is_binary, on_bad = bool(_IS_BINARY.search(source.head)), rules.get("on_bad")
    content = source.head if is_binary else source.text.data
    if not (end := _HEADER_END.search(content)):
        raise FormatError("the header has no end, so the file is cut short or damaged.")
    header = content[: end.end()]
    rows = _binary(source, len(header), on_bad) if is_binary else _text(source, header.count(b"\n"))
    positions, seconds, letters, quaternions, flags = rows
    declared = _COUNT.search(header)
    check_count(len(positions), declared[1].decode(errors="replace") if declared else None, on_bad)
    epoch = found[1].decode().strip() if (found := _EPOCH.search(header)) else "2000-01-01T12:00"
    times, invalid = count_seconds(seconds, Time(epoch, "GPS"))
    letter = max("ABCD", key=lambda letter: np.count_nonzero(letters == ord(letter)))
    mission = f"GRACE-FO {letter}" if letter in "CD" else f"GRACE {letter}"
    history = Samples(
        times,
        quaternions,
        style="engineering_wxyz",
        from_frame="J2000",
        to_frame=to_frame or f"GRACE_{letter}_SRF",
        metadata={"object": mission},
        positions=positions,
        position_name="record" if is_binary else "line",
        invalid={
            "the row is cut short, or is not the nine fields of SCA1B.": letters == 0,
            f"the row is not of {mission}, as the others are.": letters != ord(letter),
            **invalid,
        },
    ).to_history(**rules)
    check_flags({why: flags & bits != 0 for why, bits in _DOUBTS.items()})
    return history


def _binary(source: Source, start: int, on_bad: str | None) -> tuple[NDArray[Any], ...]:
    with source.open() as stream:
        limits.require_memory(size := stream.seek(0, 2) - start, "the records")
        count, rest = divmod(size, _BINARY_ROW.itemsize)
        if rest:
            cut_short(f"its last record has {rest} of {_BINARY_ROW.itemsize} bytes", on_bad)
        stream.seek(start)
        rows = np.frombuffer(stream.read(), _BINARY_ROW, count)
    return np.arange(count) + 1, rows["f0"], rows["f1"], rows["f3"].astype(float), rows["f5"]


def _text(source: Source, above: int) -> tuple[NDArray[Any], ...]:
    lines = itertools.islice(enumerate(source.lines(), 1), above, None)
    rows = {number: _TEXT_ROW.fullmatch(line) for number, line in lines if line.strip()}
    numbers = parse_numbers([row[1] + row[3] if row else "" for row in rows.values()], 5)
    letters = np.array([ord(row[2].upper()) if row else 0 for row in rows.values()], int)
    flags = np.array([int(row[4], 2) if row else 0 for row in rows.values()], int)
    return np.array(list(rows), int), numbers[:, 0], letters, numbers[:, 1:], flags
