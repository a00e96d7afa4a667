"""What the standard, GMAT, Orekit and brahe ask of a message, beyond what reads back here."""

import re
from collections.abc import Iterator

import numpy as np

from attitude._math.blocks import Integers
from attitude.advice import either
from attitude.errors import counted
from attitude.formats.ccsds.blocks import standard_spelling
from attitude.history import AttitudeHistory
from attitude.history.intervals import HERMITE, LAGRANGE, Intervals
from attitude.time import Time
from attitude.time.scales import convertible

_GMAT_FRAMES = {"EME2000", "SC_BODY_1"}
_SPACECRAFT_FRAME = re.compile(
    r"(ACC|ACTUATOR|AST|CSS|DSS|ESA|GYRO|IMU_FRAME|INSTRUMENT|MTA|RW|SA|SC_BODY|SENSOR"
    r"|STARTRACKER|TAM)(_.*)?"
)
_EXTERNAL_FRAME = re.compile(
    r"EME2000|J2000(_ECLIPTIC|A)?|B1950|(GCRF|ICRF)\d*|ITRF[-_]?\d*|WGS84|CIRS|TIRS|GRC|GTOD|TDR"
    r"|EFG|MCI|TEME(OFDATE|OFEPOCH)?|TOD|(MOD|MOE|TOD|TOE|FIXED|INERTIAL|ALIGN)_\w+|TRUE_ECLIPTIC"
    r"|MOON_(ME|PA)\w*|LVLH|RSW|RIC|RTN|QSW|TNW|(EQW|LVLH|NSW|NTW|PQW|RSW|SEZ|TNW|VNC)_"
    r"(INERTIAL|ROTATING)"
)
"""With the above, the families of names in the CCSDS registries and in Orekit."""
_RENAME = either(python=".with_frames()", shell="--rename-frame")


def segment_order(histories: list[AttitudeHistory]) -> Integers | None:
    """Return which history gives each segment, in order of time; None if some overlap."""
    tables, scale = [history.intervals for history in histories], histories[0].times.scale
    owner = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
    if not all(convertible(history.times.scale, scale) for history in histories):
        return owner
    start = Time.concatenate(table.start.to_scale(scale) for table in tables).nanoseconds
    stop = Time.concatenate(table.stop.to_scale(scale) for table in tables).nanoseconds
    order = np.lexsort((stop, start))
    return None if (start[order[1:]] < stop[order[:-1]]).any() else owner[order]


def fit_for_version_1(histories: list[AttitudeHistory], *, for_gmat: bool) -> list[AttitudeHistory]:
    """Trim the records outside the usable spans, where they would get a file refused.

    In version 1.0 the records of two segments may not overlap. GMAT also ignores those outside a
    usable span, so it cannot answer between the span's end and the nearest record within.
    """
    first = np.concatenate([h.times.nanoseconds[h.intervals.first] for h in histories])
    last = np.concatenate([h.times.nanoseconds[h.intervals.end - 1] for h in histories])
    overlap = (np.sort(first)[1:] < np.sort(last)[:-1]).any()

    def lacks_ends(history: AttitudeHistory) -> bool:
        table, times = history.intervals, history.times.nanoseconds
        ends = np.concatenate([table.start.nanoseconds, table.stop.nanoseconds])
        return not np.isin(ends, times).all()

    return [
        history.without_padding() if overlap or (for_gmat and lacks_ends(history)) else history
        for history in histories
    ]


def degrees_held(table: Intervals) -> Integers:
    """Return the degree of the polynomial that each interval has the samples for."""
    most = np.select(
        [table.method_code == LAGRANGE, table.method_code == HERMITE],
        [np.maximum(table.count - 1, 1), np.maximum(2 * table.count - 1, 3)],
        1,
    )
    held: Integers = np.minimum(table.degree, most)
    return held


def segment_doubts(history: AttitudeHistory, *, for_gmat: bool) -> Iterator[str]:
    """Say which of an AEM's segments other programs cannot evaluate."""
    table = history.intervals
    if for_gmat and history.times.scale != "UTC":
        yield "GMAT takes only UTC"
    lone = table.start.nanoseconds == table.stop.nanoseconds
    if for_gmat and lone.any():
        yield (
            f"GMAT refuses the file for its {counted(int(lone.sum()), 'segment')} of one record, "
            f"the first at {table.start[int(lone.argmax())]} (leave such records out with "
            + either(python=".between() or an index)", shell="--start and --stop)")
        )
    short = table.count <= degrees_held(table)
    if not for_gmat and short.any():
        yield (
            "other programs, such as Orekit, cannot evaluate a segment that has no more records "
            f"than its degree; found {int(short.sum()):,}, the first at "
            f"{table.start[int(short.argmax())]}"
        )


def frame_doubts(frame_a: str, frame_b: str, *, for_gmat: bool) -> Iterator[str]:
    """Say what other programs will make of the frames, as they are written."""
    if for_gmat:
        if {frame_a, frame_b} != _GMAT_FRAMES:
            yield (
                "GMAT takes only the frames EME2000 and SC_BODY_1 (if these are they, rename them "
                "with " + _RENAME + ")"
            )
        return
    words = {name: standard_spelling(name) for name in (frame_a, frame_b)}
    on_craft = [name for name, word in words.items() if _SPACECRAFT_FRAME.fullmatch(word)]
    unknown = [n for n in words if n not in on_craft and not _EXTERNAL_FRAME.fullmatch(words[n])]
    if unknown:
        yield (
            "other programs, such as Orekit and brahe, refuse a frame that no CCSDS registry has: "
            f"{' and '.join(map(repr, unknown))} (a spacecraft's body is SC_BODY_1, and a "
            "reference frame is such as EME2000, GCRF or ITRF2020; rename with " + _RENAME + ")"
        )
    elif not on_craft:
        yield "other programs, such as Orekit, need one frame of a spacecraft, such as SC_BODY_1"
    elif frame_b not in on_craft:
        yield (
            "other programs, such as Orekit, may take the attitude backwards when the spacecraft "
            "is frame A (" + either(python=".inverse()", shell="--invert") + " makes it frame B)"
        )
