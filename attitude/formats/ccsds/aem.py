"""The Attitude Ephemeris Message: segments of metadata and records."""

from collections.abc import Iterator

from attitude.formats.ccsds import epochs, metadata, records
from attitude.formats.ccsds.blocks import BOUNDS, Block
from attitude.formats.ccsds.metadata import Description, JsonComments
from attitude.formats.ccsds.records import ANGLES, QUATERNION, SPIN, Names, RateLayout, RecordLayout
from attitude.formats.ccsds.segments import ReadContext, Segment, SegmentMetadata
from attitude.formats.diagnostics import OffsetError, WarningTally
from attitude.history.intervals import DEGREES, SLERP, checked_method

_TYPES = {
    "QUATERNION": (QUATERNION, ()),
    "QUATERNION/DERIVATIVE": (QUATERNION, records.QUATERNION_DOT),
    "QUATERNION/ANGVEL": (QUATERNION, records.ANGVEL),
    "QUATERNION/RATE": (QUATERNION, records.V1_RATES),
    "EULER_ANGLE": (ANGLES, ()),
    "EULER_ANGLE/DERIVATIVE": (ANGLES, records.ANGLE_RATES),
    "EULER_ANGLE/ANGVEL": (ANGLES, records.ANGVEL),
    "EULER_ANGLE/RATE": (ANGLES, records.V1_RATES),
    "SPIN": (SPIN, records.SPIN_RATE),
    "SPIN/NUTATION": (SPIN, records.NUTATION),
    "SPIN/NUTATION_MOM": (SPIN, records.MOMENTUM),
}
_INTERPRETED = (
    *("REF_FRAME_A", "REF_FRAME_B", "ATTITUDE_DIR", "TIME_SYSTEM", *BOUNDS),
    *("ATTITUDE_TYPE", "QUATERNION_TYPE", "EULER_ROT_SEQ", "RATE_FRAME", "ANGVEL_FRAME"),
    *("INTERPOLATION_METHOD", "INTERPOLATION_DEGREE"),
)
_KEYWORDS = (*_INTERPRETED, *metadata.OBJECT_KEYWORDS.values())


def segments(header: Block, blocks: Iterator[Block], context: ReadContext) -> Iterator[Segment]:
    header.allow_only(header.entries.keys() - set(_INTERPRETED))
    shared = metadata.described(header, "header_comments")
    meta = None
    for meta in blocks:
        if meta.name != "META":
            reason = f"expected a segment's metadata here; got a {meta.name[:40]} block. Add it."
            raise OffsetError(meta.offset, reason)
        data = next(blocks, None)
        if data is None or data.name != "DATA":
            raise OffsetError(
                (data or meta).offset,
                "a segment's metadata has no data after it, so the file is cut short or damaged. "
                "Get it again.",
            )
        data.allow_only(())
        if data.lines:
            with context.warnings.each_counting(1 + len(data.repeats.offsets)):
                segment = _segment(shared, meta, data, context)
            yield segment
        else:
            context.warnings.leave_out("empty segment")
    if meta is None:
        raise OffsetError(
            header.offset, "the AEM has no segment, so it is cut short. Get it again."
        )


def _segment(shared: Description, meta: Block, data: Block, context: ReadContext) -> Segment:
    context.warnings.add(
        "keyword",
        "not in the standard, so kept only as metadata.",
        len(meta.unknown_keywords(_KEYWORDS)),
    )
    frames = meta.require("REF_FRAME_A").value, meta.require("REF_FRAME_B").value
    system, layout = epochs.time_system(meta), _layout(meta, data, frames, context)
    words = data.lines.first_words(context.text, typical=context.bad.dropping)
    like_cic = meta.message.is_cic or not data.delimited
    time_words = epochs.time_words(words, layout.width, mjd_allowed=like_cic)
    notes = metadata.take_json_comments(meta)
    own = metadata.described(meta, "comments", without=_INTERPRETED)
    own = metadata.with_comments(own, "data_comments", data.comments)
    return Segment(
        frames=notes.frames(frames),
        system=system,
        metadata=SegmentMetadata(shared, notes.applied(own, shared)),
        lines=data.lines,
        layout=layout,
        epoch_format=epochs.format_of(b" ".join(words[:time_words]), system),
        time_words=time_words,
        bounds={key: meta.entries[key] for key in BOUNDS if key in meta.entries},
        repeats=data.repeats,
        method=_method(meta, notes, context.warnings),
        may_jump=like_cic,
        open_ended=not data.delimited,
    )


def _layout(
    meta: Block, data: Block, frames: tuple[str, str], context: ReadContext
) -> RecordLayout:
    attitude_type, warnings = meta.choice("ATTITUDE_TYPE", _TYPES), context.warnings
    kind, rate_kind = _TYPES[attitude_type]
    named = data.columns or {}
    order = tuple(named) or _listed_order(meta, kind, rate_kind, warnings)
    if set(order) != {*kind, *rate_kind}:
        raise OffsetError(
            data.lines.offset,
            f"a record of the type {attitude_type} holds {', '.join((*kind, *rate_kind))}; this "
            f"one has {', '.join(order)[:200]}. Fix it, or the ATTITUDE_TYPE.",
        )
    records.require_units(named)
    backward = records.is_backward(meta, "ATTITUDE_DIR", kind, warnings)
    axes = None
    if kind == ANGLES:
        axes = records.euler_axes(meta, [named[key] for key in ANGLES if key in named])
    columns = records.positions(rate_kind, order)
    rates = RateLayout(rate_kind, columns, axes=axes) if rate_kind else None
    if rate_kind == records.ANGVEL:
        rates = records.angular_velocity(meta, "ANGVEL_FRAME", frames, columns, warnings)
    elif rate_kind == records.V1_RATES:
        rates = records.v1_rates(meta, frames, named, columns, context.v1_rates, warnings)
    rates = rates and rates._replace(backward=backward)
    return RecordLayout(len(order), kind, records.positions(kind, order), backward, axes, rates)


def _listed_order(meta: Block, kind: Names, rate_kind: Names, warnings: WarningTally) -> Names:
    if kind != QUATERNION or not _scalar_is_first(meta, warnings):
        return *kind, *rate_kind
    if rate_kind == records.QUATERNION_DOT:
        rate_kind = (rate_kind[3], *rate_kind[:3])
    return kind[3], *kind[:3], *rate_kind


def _scalar_is_first(meta: Block, warnings: WarningTally) -> bool:
    if meta.message.version == 2:
        if meta.word("QUATERNION_TYPE") not in (None, "LAST"):
            raise records.forbidden(meta, "QUATERNION_TYPE", "always has the scalar last")
        return False
    if meta.message.is_cic and "QUATERNION_TYPE" not in meta.entries:
        warnings.add(
            "segment",
            "there is no QUATERNION_TYPE, so the scalar was read first, as CIC files have it. If "
            "it is last, add QUATERNION_TYPE = LAST.",
        )
        return True
    why = ", which in version 1.0 says whether the scalar is FIRST or LAST"
    return meta.choice("QUATERNION_TYPE", ("FIRST", "LAST"), why) == "FIRST"


def _method(meta: Block, notes: JsonComments, warnings: WarningTally) -> tuple[int, int]:
    word = meta.word("INTERPOLATION_METHOD")
    stated = notes.degree(meta.whole_number("INTERPOLATION_DEGREE"))
    if word not in ("HERMITE", "LAGRANGE"):
        if word not in (None, "LINEAR", "SLERP"):
            warnings.add(
                "segment",
                "INTERPOLATION_METHOD is not LINEAR, LAGRANGE or HERMITE, so slerp is used.",
            )
        return SLERP, 1
    code, degree = checked_method(word)
    if stated is not None:
        degree = next((d for d in DEGREES[code] if d >= stated), DEGREES[code][-1])
        if degree != stated:
            warnings.add("segment", f"{word} is used with degree {degree}, the nearest on offer.")
    return code, degree
