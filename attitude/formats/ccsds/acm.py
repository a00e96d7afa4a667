"""The Attitude Comprehensive Message, of which the attitude blocks are read."""

import re
from collections.abc import Iterator

import numpy as np

from attitude.errors import TimeError, warn
from attitude.formats.ccsds import epochs, metadata, records
from attitude.formats.ccsds.blocks import Block
from attitude.formats.ccsds.records import ANGLES, MATRIX, QUATERNION, RateLayout, RecordLayout
from attitude.formats.ccsds.segments import ReadContext, Segment, SegmentMetadata
from attitude.formats.diagnostics import OffsetError, WarningTally
from attitude.formats.numbers import parse_float
from attitude.history import AttitudeHistory
from attitude.time import Time, calendar
from attitude.time.counts import DAY
from attitude.time.scales import CONVERTIBLE

_BY_COLUMNS = tuple(sorted(MATRIX, key=lambda name: name[::-1]))
_TYPES = {"QUATERNION": QUATERNION, "EULER_ANGLES": ANGLES, "EULER_ANGLE": ANGLES, "DCM": MATRIX}
_RATE_TYPES = {
    "NONE": (),
    "ANGVEL": records.ANGVEL,
    "Q_DOT": records.QUATERNION_DOT,
    "EULER_RATE": records.ANGLE_RATES,
    "GYRO_BIAS": ("BIAS_X", "BIAS_Y", "BIAS_Z"),
}
_INTERPRETED = (
    *("REF_FRAME_A", "REF_FRAME_B", "NUMBER_STATES"),
    *("ATT_TYPE", "EULER_ROT_SEQ", "RATE_TYPE"),
)
_LEAP_KEYS = (("epoch_tzero", "taimutc_at_tzero"), ("next_leap_epoch", "next_leap_taimutc"))
_OF_THE_FILE_ALONE = ("TIME_SYSTEM", "START_TIME", "STOP_TIME", "ACM_DATA_ELEMENTS")


def segments(header: Block, blocks: Iterator[Block], context: ReadContext) -> Iterator[Segment]:
    meta = next(blocks, header)
    if meta.name != "META":
        reason = "the ACM's metadata must follow its header. If the file is cut, get it again."
        raise OffsetError(meta.offset, reason)
    system = epochs.time_system(meta)
    stated_zero = meta.entries.get("EPOCH_TZERO")
    zero = stated_zero and epochs.time_of(stated_zero, system)
    shared = metadata.described(header, "header_comments")
    shared |= metadata.described(meta, "", without=_OF_THE_FILE_ALONE)
    shared = metadata.with_comments(shared, "header_comments", shared.pop("", []))
    count = 0
    for block in blocks:
        count += block.name == "ATT"
        if block.name == "META":
            raise OffsetError(block.offset, "an ACM has one set of metadata. Remove the second.")
        if block.name != "ATT" or not block.lines:
            if block.name != "DATA":
                empty = "empty " if block.name == "ATT" else ""
                context.warnings.leave_out(f"{empty}{block.name[:40]} block")
            continue
        block.unknown_keywords(_INTERPRETED)
        layout = _layout(block, context.warnings)
        words = block.lines.first_words(context.text, typical=context.bad.dropping)
        time_words = epochs.time_words(words, layout.width, mjd_allowed=False)
        if zero is None and b":" not in b"".join(words):
            meta.require("EPOCH_TZERO", ", from which the records count")
        yield Segment(
            frames=(block.require("REF_FRAME_A").value, block.require("REF_FRAME_B").value),
            system=system,
            metadata=SegmentMetadata(
                shared, metadata.described(block, "comments", without=_INTERPRETED)
            ),
            lines=block.lines,
            layout=layout,
            epoch_format=epochs.format_of(b" ".join(words[:time_words]), system, zero),
            time_words=time_words,
        )
    _require_all_listed(meta, count)


def _layout(block: Block, warnings: WarningTally) -> RecordLayout:
    kind = _TYPES[block.choice("ATT_TYPE", _TYPES)]
    rate_type = block.choice("RATE_TYPE", _RATE_TYPES) if "RATE_TYPE" in block.entries else "NONE"
    rate_kind = _RATE_TYPES[rate_type]
    order = (*(_BY_COLUMNS if kind == MATRIX else kind), *rate_kind)
    if (stated := block.whole_number("NUMBER_STATES")) not in (None, len(order)):
        raise OffsetError(
            block.entries["NUMBER_STATES"].offset,
            f"NUMBER_STATES is {stated}, but ATT_TYPE and RATE_TYPE make {len(order)} numbers "
            "after each time. Fix the one that is wrong.",
        )
    axes = records.euler_axes(block, []) if kind == ANGLES or rate_type == "EULER_RATE" else None
    rates = (
        RateLayout(rate_kind, records.positions(rate_kind, order), axes=axes) if rate_kind else None
    )
    if rate_type == "GYRO_BIAS":
        warnings.add("block", "GYRO_BIAS is not an angular velocity, and was left out.")
        rates = None
    elif rate_type == "Q_DOT" and kind != QUATERNION:
        warnings.add("block", "Q_DOT was left out, as its sign depends on an unstated quaternion.")
        rates = None
    return RecordLayout(len(order), kind, records.positions(kind, order), False, axes, rates)


def _require_all_listed(meta: Block, count: int) -> None:
    if listed := meta.entries.get("ACM_DATA_ELEMENTS"):
        promised = listed.value.upper().replace(",", " ").split().count("ATT")
        if count < promised:
            raise OffsetError(
                listed.offset,
                f"ACM_DATA_ELEMENTS lists {promised} ATT blocks, but the message has {count}, so "
                "it is cut short. Get the file again.",
            )


def warn_of_unknown_leaps(histories: list[AttitudeHistory]) -> None:
    """Compare the TAI - UTC that an ACM states with ERFA's, which no file may change."""
    for message in dict.fromkeys(doubt for h in histories for doubt in _leap_doubts(h)):
        warn(message)


def _leap_doubts(history: AttitudeHistory) -> Iterator[str]:
    scale = history.times.scale
    for date_key, value_key in _LEAP_KEYS:
        date, value = (str(history.metadata.get(key, "")) for key in (date_key, value_key))
        stated = parse_float(value.partition("[")[0])
        if not (stated.is_integer() and date and scale in CONVERTIBLE):
            continue
        is_next = date_key == "next_leap_epoch"
        try:
            # The leap second itself is no valid time while it is unknown.
            time = Time(re.sub(r":60(?=[.Z]|$)", ":59", date), scale).to_scale("UTC")
        except TimeError:
            continue
        # Its epoch may be given as the second before it, as itself, or as the midnight after.
        day = calendar.day_and_clock(time.nanoseconds + is_next * DAY // 2, "UTC")[0]
        days, offsets = calendar.leap_second_table()
        known = int(offsets[np.searchsorted(days, day, side="right")])
        last = history.intervals.stop[-1].to_scale("UTC").nanoseconds
        if known == stated or (is_next and last < calendar.count_of(day, 0 * day, "UTC")):
            continue
        if day < days[-1] or abs(stated - known) > 1:
            fix = "Check which is right."
        elif is_next:
            year, month, _ = map(int, calendar.date_of(day))
            fix = (
                "If the file is right, upgrade pyerfa, or before reading call erfa.leap_seconds."
                f"update(numpy.array([({year}, {month}, {stated:g})], erfa.dt_eraLEAPSECOND))."
            )
        else:
            fix = "If the file is right, upgrade pyerfa."
        yield (
            f"the file's {value_key.upper()} makes TAI - UTC {stated:g} s at {date[:40]!r}, but "
            f"ERFA's leap seconds, which were used, give {known} s. From then on, UTC may be off "
            f"by {abs(stated - known):g} s. {fix}"
        )
