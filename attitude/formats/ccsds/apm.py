"""The Attitude Parameter Message: blocks that each give an attitude at one epoch."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from attitude.formats.ccsds import epochs, layouts, metadata
from attitude.formats.ccsds.blocks import ORIENTATIONS, READ_BLOCKS, Block, Entry, Fault, Records
from attitude.formats.ccsds.layouts import ANGLES, QUATERNION, SPIN, Layout, Names, Rates
from attitude.formats.ccsds.segments import About, Reading, Segment
from attitude.formats.numbers import parse_float
from attitude.geometry.frames import frame_key

_FORMS: dict[str, tuple[str, Names, tuple[Names, ...]]] = {
    # How version 1.0 starts the keywords for frames, the attitude, and the rates that may follow.
    "QUAT": ("Q", QUATERNION, (layouts.QUATERNION_DOT,)),
    "EULER": ("EULER", ANGLES, (layouts.ANGLE_RATES, layouts.V1_RATES)),
    "SPIN": ("SPIN", SPIN, (layouts.SPIN_RATE, layouts.NUTATION, layouts.MOMENTUM)),
    "ANGVEL": ("REF", (), (layouts.ANGVEL,)),
}
_OTHER_KEYWORDS = ("REF_FRAME_A", "REF_FRAME_B", "EULER_ROT_SEQ", "RATE_FRAME", "ANGVEL_FRAME")


class _State(NamedTuple):
    """One block. Its rates' columns count from the first number after the attitude."""

    block: Block
    frames: tuple[str, str]
    kind: Names
    backward: bool
    rates: Rates | None
    rate_values: list[str]

    @property
    def pair(self) -> tuple[str | None, str | None]:
        return frame_key(self.frames[0]), frame_key(self.frames[1])


def segments(header: Block, others: Iterator[Block], reading: Reading) -> Iterator[Segment]:
    blocks = sorted(others, key=lambda block: block.offset)
    meta, epoch = _metadata_and_epoch(header, blocks)
    system = epochs.time_system(meta)
    epochs.time_of(epoch, system)
    notes = metadata.take_notes(meta)
    block_notes = {block: metadata.take_notes(block) for block in blocks}
    shared = metadata.described(header, "header_comments")
    shared |= metadata.described(meta, "comments", without=("TIME_SYSTEM",))
    comments = [line for block in blocks if block is not meta for line in block.comments]
    about = About(notes.applied(metadata.with_comments(shared, "data_comments", comments), {}), {})

    states = [_state(block, reading) for block in blocks if block.name in _FORMS]
    for block in blocks:
        if block.name not in READ_BLOCKS or block.name == "ATT":
            reading.remarks.leave_out(f"{block.name[:40]} block")
    for state in _with_lone_rates(states, reading):
        values = [state.block.entries[key].value for key in state.kind] + state.rate_values
        records = Records()
        records.transcribe(" ".join([epoch.value, *values]), state.block.offset)
        yield Segment(
            frames=block_notes[state.block].frames(notes.frames(state.frames)),
            system=system,
            about=about,
            records=records,
            layout=_layout(state),
            clock=epochs.clock_of(epochs.text_of(epoch), system),
            time_words=len(epoch.value.split()),
        )


def _metadata_and_epoch(header: Block, blocks: list[Block]) -> tuple[Block, Entry]:
    metas = [block for block in blocks if block.name == "META"]
    # In version 1.0's XML, the epoch is inside the quaternion's block.
    stated = [block.entries.pop("EPOCH") for block in blocks if "EPOCH" in block.entries]
    if len(metas) > 1 or len({entry.value for entry in stated}) > 1:
        offset = metas[1].offset if len(metas) > 1 else stated[-1].offset
        raise Fault(offset, "an APM has one set of metadata and one EPOCH. Remove the second.")
    if not metas or not stated:
        raise Fault(
            (blocks[-1] if blocks else header).offset,
            f"the APM has no {'EPOCH' if metas else 'TIME_SYSTEM'}. Add it, or if the file is cut "
            "short, get it again.",
        )
    for block in blocks:
        if block.records:
            raise Fault(block.records.offset, "an APM has no rows of numbers. Remove them.")
        if block.name == "DATA":
            block.allow_only(())
    return metas[0], stated[0]


def _state(block: Block, reading: Reading) -> _State:
    prefix, kind, rate_kinds = _FORMS[block.name]
    v1_keys = [f"{prefix}_FRAME_A", f"{prefix}_FRAME_B", f"{prefix}_DIR"]
    block.allow_only([*v1_keys, *_OTHER_KEYWORDS, *kind, *(k for r in rate_kinds for k in r)])
    given = {key for rate_kind in rate_kinds for key in rate_kind if key in block.entries}
    rate_kind = next((rate_kind for rate_kind in rate_kinds if given <= set(rate_kind)), None)
    if rate_kind is None:
        reason = f"the block mixes two sets of rates: {', '.join(sorted(given))}. Keep one."
        raise Fault(block.offset, reason)
    if not given and block.name in ("QUAT", "EULER"):
        rate_kind = ()
    if rate_kind == layouts.V1_RATES and block.entries.keys().isdisjoint(kind):
        kind = ()
    numbers = {key: _number(block, key) for key in (*kind, *rate_kind)}
    layouts.require_units(numbers)

    is_v1 = block.message.version == 1 and "REF_FRAME_A" not in block.entries
    keys = v1_keys if is_v1 or v1_keys[0] in block.entries else _OTHER_KEYWORDS
    frames = block.require(keys[0]).value, block.require(keys[1]).value
    remarks, columns = reading.remarks, tuple(range(len(rate_kind)))
    backward = block.name in ORIENTATIONS and layouts.is_backward(block, v1_keys[2], kind, remarks)
    rates = Rates(rate_kind, columns) if rate_kind else None
    if rate_kind == layouts.ANGVEL:
        rates = layouts.angular_velocity(block, "ANGVEL_FRAME", frames, columns, remarks)
    elif rate_kind == layouts.V1_RATES:
        rates = layouts.v1_rates(block, frames, numbers, columns, reading.v1_rates, remarks)
    elif rate_kind == layouts.ANGLE_RATES:
        rates = Rates(rate_kind, columns, axes=_axes(block))
    values = [numbers[key].value for key in rate_kind] if rates else []
    rates = rates and rates._replace(backward=backward)
    return _State(block, frames, kind, backward, rates, values)


def _number(block: Block, key: str) -> Entry:
    entry = block.require(key)
    if not math.isfinite(parse_float(entry.value)):
        raise Fault(entry.offset, f"{key} must be a finite number; got {entry.value[:40]!r}.")
    return entry


def _axes(block: Block) -> layouts.Axes:
    return layouts.euler_axes(block, [block.entries[key] for key in ANGLES])


def _with_lone_rates(states: list[_State], reading: Reading) -> Iterator[_State]:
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
        reading.remarks.leave_out("unmatched angular velocity block")


def _layout(state: _State) -> Layout:
    count, rates = len(state.kind), state.rates
    return Layout(
        width=count + len(state.rate_values),
        kind=state.kind,
        columns=tuple(range(count)),
        backward=state.backward,
        axes=_axes(state.block) if state.kind == ANGLES else None,
        rates=rates and rates._replace(columns=tuple(count + i for i in rates.columns)),
    )
