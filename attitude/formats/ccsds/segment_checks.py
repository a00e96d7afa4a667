"""Checking each segment's records against each other and against the times that it states."""

import numpy as np

from attitude._math import quaternions, vectors
from attitude._math.blocks import Floats, Integers
from attitude.errors import FormatError
from attitude.formats.bad_records import DISORDER_ADVICE, BadRecords
from attitude.formats.ccsds.segments import NOT_GIVEN, FileRecords, ReadContext
from attitude.formats.diagnostics import STEADY_SPIN_ADVICE, OffsetError, WarningTally
from attitude.history import sampling
from attitude.history.intervals import CONSTANT_RATE
from attitude.time.counts import SECOND, seconds_between

START, STOP = "USEABLE_START_TIME", "USEABLE_STOP_TIME"
CONTINUED = -1
"""In place of a segment's metadata: the row is a later part of the segment before it."""

_ROUNDING = 1.001e-3
"""Seconds by which a stated time may miss the records: files give them to differing decimals."""
_NEAR = 0.3
"""Radians that allow for nutation, and within which one unrelated attitude in 700 falls."""


def make_intervals(file: FileRecords, context: ReadContext) -> Integers:
    """Make every row of the table a valid interval; return the index of its first record."""
    if context.bad.dropping:
        _drop_misplaced(file, context.bad)
        context.bad.settle(len(file.offsets))
    _drop_repeats(file, context.warnings)
    first = _firsts(file)
    gaps = context.bad.gaps(file.offsets, file.nanoseconds, first)
    ends = file.nanoseconds[first], file.nanoseconds[first + file.table["length"] - 1]
    _check_stated_ends(file, *ends, context)
    _narrow_usable_spans(file, *ends, context.warnings)
    _carry_fast_spins(file, gaps, context.warnings)
    return _split(file, gaps, context.warnings)


def _firsts(file: FileRecords) -> Integers:
    first: Integers = np.cumsum(file.table["length"]) - file.table["length"]
    return first


def _not_rising(file: FileRecords) -> tuple[Integers, Integers]:
    """The records that are no later than the one before them, and their segments."""
    first = _firsts(file)
    stalled = np.append(False, file.nanoseconds[1:] <= file.nanoseconds[:-1])
    stalled[first] = False
    records = np.flatnonzero(stalled)
    return records, np.searchsorted(first, records, side="right") - 1


def _drop_misplaced(file: FileRecords, bad: BadRecords) -> None:
    first, kept = _firsts(file), np.ones(len(file.offsets), np.bool_)
    for segment in np.unique(_not_rising(file)[1]):
        own = slice(first[segment], first[segment] + file.table["length"][segment])
        # A quaternion and its negative are one attitude.
        wxyz = file.wxyz[own]
        values = wxyz * np.sign(np.take_along_axis(wxyz, abs(wxyz).argmax(1, keepdims=True), 1))
        kept[own] = bad.in_order(
            file.offsets[own],
            file.nanoseconds[own],
            values if file.rates is None else np.column_stack([values, file.rates[own]]),
            may_jump=bool(file.table["may_jump"][segment]),
        )
    if not kept.all():
        file.keep(kept)


def _drop_repeats(file: FileRecords, warnings: WarningTally) -> None:
    records, segment = _not_rising(file)
    if not len(records):
        return
    same_time = file.nanoseconds[records] == file.nanoseconds[records - 1]
    repeat = same_time & (sampling.angles(file.wxyz[records], file.wxyz[records - 1]) == 0)
    if file.rates is not None:
        repeat &= (file.rates[records] == file.rates[records - 1]).all(axis=1)
    if (bad := ~(repeat | (same_time & file.table["may_jump"][segment]))).any():
        reason = (
            "the record has the epoch of the one before it, but other values. Remove the wrong "
            "one, or start a new segment here."
            if same_time[bad.argmax()]
            else "the record is earlier than the one before it. Fix its epoch, or sort them."
        )
        raise OffsetError(int(file.offsets[records[bad.argmax()]]), reason + DISORDER_ADVICE)
    warnings.add("record", "dropped, as an exact repeat of the one before.", repeat.sum())
    kept = np.ones(len(file.nanoseconds), np.bool_)
    kept[records[repeat]] = False
    file.keep(kept)


def _excess(stated: Integers, actual: Integers) -> Floats:
    """Seconds by which stated times are later than the records'; 0 where none is stated."""
    return np.where(stated == NOT_GIVEN, 0.0, seconds_between(actual, stated))


def _check_stated_ends(
    file: FileRecords, low: Integers, high: Integers, context: ReadContext
) -> None:
    table, data = file.table, context.text.data
    missing, last = _excess(table["STOP_TIME"], high), table["offset"].argmax()
    if table["open_ended"][last] and data.find(b"\n", int(file.offsets.max())) < 0:
        if missing[last] > _ROUNDING:
            reason = "the file ends inside a line, before STOP_TIME, so it is cut. Get it again."
            raise OffsetError(len(data), reason)
        context.warnings.add("record", "its line has no end, so its last number may be cut short.")
    amiss = np.maximum(abs(missing), abs(_excess(table["START_TIME"], low))) > _ROUNDING
    context.warnings.add(
        "segment",
        "the records do not run from START_TIME to STOP_TIME; check that none is missing. The "
        "history covers what the records do.",
        amiss.sum(),
    )


def _narrow_usable_spans(
    file: FileRecords, low: Integers, high: Integers, warnings: WarningTally
) -> None:
    table = file.table
    start = np.maximum(table[START], low)
    stop = np.where(table[STOP] == NOT_GIVEN, high, np.minimum(table[STOP], high))
    empty = stop < start
    beyond = np.maximum(-_excess(table[START], low), _excess(table[STOP], high)) > _ROUNDING
    warnings.add(
        "segment",
        "the USEABLE times reach beyond the records, and were narrowed to them.",
        (beyond & ~empty).sum(),
    )
    warnings.add(
        "segment",
        "the USEABLE times span nothing that the records cover, and were ignored.",
        empty.sum(),
    )
    table[START], table[STOP] = np.where(empty, low, start), np.where(empty, high, stop)


def _carry_fast_spins(file: FileRecords, gaps: Integers, warnings: WarningTally) -> None:
    """Any interpolation takes the short way round, which is wrong past half a turn."""
    table, first = file.table, _firsts(file)
    if file.rates is None:
        return
    steps = np.append(np.diff(file.nanoseconds) / SECOND, 0)
    steps[first[1:] - 1] = steps[gaps - 1] = 0
    with np.errstate(over="ignore"):
        turns = steps * vectors.norm(list(file.rates.T))
    fast = table["spins"] & (np.maximum.reduceat(turns, first) >= np.pi)
    table["method"][fast], table["degree"][fast] = CONSTANT_RATE, 1
    warnings.add(
        "segment",
        "the spin passes half a turn between records, so each is carried forward at its own rate "
        "instead of being interpolated.",
        fast.sum(),
    )
    long = np.flatnonzero(turns >= np.pi)
    long = long[~fast[np.searchsorted(first, long, side="right") - 1]]
    warnings.add(
        "step",
        "the rates turn the body more than half round, but interpolation goes the short way. "
        + STEADY_SPIN_ADVICE,
        _count_confirmed(file.wxyz, file.rates, long, steps[long]),
    )


def _count_confirmed(wxyz: Floats, rates: Floats, records: Integers, steps: Floats) -> int:
    """Count the records whose rate, kept up for a step, arrives near the next record."""
    with np.errstate(all="ignore"):
        turn = quaternions.from_rotation_vector(list(rates[records].T * steps))
        arrival = quaternions.compose(turn, list(wxyz[records].T))
        miss = quaternions.angle_between(arrival, list(wxyz[records + 1].T))[0]
    return int(np.count_nonzero(miss < _NEAR))


def _split(file: FileRecords, gaps: Integers, warnings: WarningTally) -> Integers:
    """Start a new interval at each jump, and after each gap."""
    jumps, first = _not_rising(file)[0], _firsts(file)
    if not len(breaks := np.union1d(jumps, gaps)):
        return first
    warnings.add("epoch", "given twice with different values, so an interval starts.", len(jumps))
    starts = np.union1d(first, breaks)
    table = file.table[np.searchsorted(first, starts, side="right") - 1]
    table["metadata"][np.isin(starts, breaks)] = CONTINUED
    table["offset"] = file.offsets[starts]
    table["length"] = np.diff(starts, append=len(file.nanoseconds))
    table[START] = np.maximum(table[START], file.nanoseconds[starts])
    table[STOP] = np.minimum(table[STOP], file.nanoseconds[starts + table["length"] - 1])
    usable = table[START] <= table[STOP]
    if not usable.any():
        raise FormatError("no sound record is left within the USEABLE times.")
    file.table = table[usable]
    return starts[usable]
