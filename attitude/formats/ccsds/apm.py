"""The Attitude Parameter Message: blocks that each give an attitude at one epoch."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from attitude.formats.ccsds import epochs, metadata, records
from attitude.formats.ccsds.blocks import ORIENTATIONS, READ_BLOCKS, Block, DataLines, Entry
from attitude.formats.ccsds.records import ANGLES, QUATERNION, SPIN, Names, RateLayout, RecordLayout
from attitude.formats.ccsds.segments import ReadContext, Segment, SegmentMetadata
from attitude.formats.diagnostics import OffsetError
from attitude.formats.numbers import parse_float
from attitude.geometry.frames import frame_key

_FORMS: dict[str, tuple[str, Names, tuple[Names, ...]]] = {
    # How version 1.0 starts the keywords for frames, the attitude, and the rates that may follow.
    "QUAT": ("Q", QUATERNION, (records.QUATERNION_DOT,)),
    "EULER": ("EULER", ANGLES, (records.ANGLE_RATES, records.V1_RATES)),
    "SPIN": ("SPIN", SPIN, (records.SPIN_RATE, records.NUTATION, records.MOMENTUM)),
    "ANGVEL": ("REF", (), (records.ANGVEL,)),
}
_OTHER_KEYWORDS = ("REF_FRAME_A", "REF_FRAME_B", "EULER_ROT_SEQ", "RATE_FRAME", "ANGVEL_FRAME")


class _State(NamedTuple):
    """One block. Its rates' columns count from the first number after the attitude."""

    block: Block
    frames: tuple[str, str]
    kind: Names
    backward: bool
    rates: RateLayout | None
    rate_values: list[str]

    @property
    def pair(self) -> tuple[str | None, str | None]:
        return frame_key(self.frames[0]), frame_key(self.frames[1])


def segments(header: Block, others: Iterator[Block], context: ReadContext) -> Iterator[Segment]:
    blocks = sorted(others, key=lambda block: block.offset)
    meta, epoch = _metadata_and_epoch(header, blocks)
    system = epochs.time_system(meta)
    epochs.time_of(epoch, system)
    notes = metadata.take_json_comments(meta)
    block_notes = {block: metadata.take_json_comments(block) for block in blocks}
    shared = metadata.described(header, "header_comments")
    shared |= metadata.described(meta, "comments", without=("TIME_SYSTEM",))
    comments = [line for block in blocks if block is not meta for line in block.comments]
    description = SegmentMetadata(
        notes.applied(metadata.with_comments(shared, "data_comments", comments), {}), {}
    )

    states = [_state(block, context) for block in blocks if block.name in _FORMS]
    context.warnings.add("APM", "it holds no attitude, and may be cut short.", not states)
    for block in blocks:
        if block.name not in READ_BLOCKS or block.name == "ATT":
            context.warnings.leave_out(f"{block.name[:40]} block")
    for state in _with_lone_rates(states, context):
        values = [state.block.entries[key].value for key in state.kind] + state.rate_values
        lines = DataLines()
        lines.transcribe(" ".join([epoch.value, *values]), state.block.offset)
        yield Segment(
            frames=block_notes[state.block].frames(notes.frames(state.frames)),
            system=system,
            metadata=description,
            lines=lines,
            layout=_layout(state),
            epoch_format=epochs.format_of(epochs.text_of(epoch), system),
            time_words=len(epoch.value.split()),
        )


def _metadata_and_epoch(header: Block, blocks: list[Block]) -> tuple[Block, Entry]:
    metas = [block for block in blocks if block.name == "META"]
    # In version 1.0's XML, the epoch is inside the quaternion's block.
    stated = [block.entries.pop("EPOCH") for block in blocks if "EPOCH" in block.entries]
    if len(metas) > 1 or len({entry.value for entry in stated}) > 1:
        offset = metas[1].offset if len(metas) > 1 else stated[-1].offset
        raise OffsetError(
            offset, "an APM has one set of metadata and one EPOCH. Remove the second."
        )
    if not metas or not stated:
        raise OffsetError(
            (blocks[-1] if blocks else header).offset,
            f"the APM has no {'EPOCH' if metas else 'TIME_SYSTEM'}. Add it, or if the file is cut "
            "short, get it again.",
        )
    for block in blocks:
        if block.lines:
            raise OffsetError(block.lines.offset, "an APM has no rows of numbers. Remove them.")
        if block.name == "DATA":
            block.allow_only(())
    return metas[0], stated[0]


def _state(block: Block, context: ReadContext) -> _State:
    prefix, kind, rate_kinds = _FORMS[block.name]
    v1_keys = [f"{prefix}_FRAME_A", f"{prefix}_FRAME_B", f"{prefix}_DIR"]
    block.allow_only([*v1_keys, *_OTHER_KEYWORDS, *kind, *(k for r in rate_kinds for k in r)])
    given = {key for rate_kind in rate_kinds for key in rate_kind if key in block.entries}
    rate_kind = next((rate_kind for rate_kind in rate_kinds if given <= set(rate_kind)), None)
    if rate_kind is None:
        reason = f"the block mixes two sets of rates: {', '.join(sorted(given))}. Keep one."
        raise OffsetError(block.offset, reason)
    if not given and block.name in ("QUAT", "EULER"):
        rate_kind = ()
    if rate_kind == records.V1_RATES and block.entries.keys().isdisjoint(kind):
        kind = ()
    numbers = {key: _number(block, key, context) for key in (*kind, *rate_kind)}
    records.require_units(numbers)

    is_v1 = block.message.version == 1 and "REF_FRAME_A" not in block.entries
    keys = v1_keys if is_v1 or v1_keys[0] in block.entries else _OTHER_KEYWORDS
    frames = block.require(keys[0]).value, block.require(keys[1]).value
    warnings, columns = context.warnings, tuple(range(len(rate_kind)))
    backward = block.name in ORIENTATIONS and records.is_backward(block, v1_keys[2], kind, warnings)
    rates = RateLayout(rate_kind, columns) if rate_kind else None
    if rate_kind == records.ANGVEL:
        rates = records.angular_velocity(block, "ANGVEL_FRAME", frames, columns, warnings)
    elif rate_kind == records.V1_RATES:
        rates = records.v1_rates(block, frames, numbers, columns, context.v1_rates, warnings)
    elif rate_kind == records.ANGLE_RATES:
        rates = RateLayout(rate_kind, columns, axes=_axes(block))
    values = [numbers[key].value for key in rate_kind] if rates else []
    rates = rates and rates._replace(backward=backward)
    return _State(block, frames, kind, backward, rates, values)


def _number(block: Block, key: str, context: ReadContext) -> Entry:
    entry = block.require(key)
    if not context.bad.dropping and not math.isfinite(parse_float(entry.value)):
        raise OffsetError(entry.offset, f"{key} must be a finite number; got {entry.value[:40]!r}.")
    return entry


def _axes(block: Block) -> records.Axes:
    return records.euler_axes(block, [block.entries[key] for key in ANGLES])


def _with_lone_rates(states: list[_State], context: ReadContext) -> Iterator[_State]:
    """Give each attitude without rates those of a block that has only rates, for its frames."""
    lone = [state for state in states if state.rates and not state.kind]
    by_pair = {state.pair: state for state in reversed(lone)}
    used = set()
    for state in states:
        if not state.kind:
            continue
        donor = None if state.rates else by_pair.get(state.pair) or by_pair.get(state.pair[::-1])
        if donor is None or donor.rates is None:
            yield state
            continue
        used.add(donor.block)
        rates = donor.rates
        if donor.pair != state.pair:
            rates = rates._replace(backward=not rates.backward, in_a=not rates.in_a)
        yield state._replace(rates=rates, rate_values=donor.rate_values)
    for _ in range(len(lone) - len(used)):
        context.warnings.leave_out("unmatched angular velocity block")


def _layout(state: _State) -> RecordLayout:
    count, rates = len(state.kind), state.rates
    return RecordLayout(
        width=count + len(state.rate_values),
        kind=state.kind,
        columns=tuple(range(count)),
        backward=state.backward,
        axes=_axes(state.block) if state.kind == ANGLES else None,
        rates=rates and rates._replace(columns=tuple(count + i for i in rates.columns)),
    )
