"""The same motion on other samples, or a warning that says by how much it is missed."""

import numpy as np

from attitude._math import quaternions
from attitude._math.blocks import Floats, Integers, Mask, run
from attitude._values import replaced
from attitude.advice import either
from attitude.errors import AttitudeError, counted, warn
from attitude.history import coverage, refinement, sampling, windows
from attitude.history.columns import Columns
from attitude.history.coverage import Pieces
from attitude.history.interpolation import OSCILLATION, attitude_at
from attitude.history.intervals import CONSTANT_RATE, HERMITE, SLERP, require_rising, with_methods
from attitude.history.probing import Peak
from attitude.history.refinement import TOLERANCE, motion_of
from attitude.history.sampling import angles, steps_between, times_within
from attitude.time import Time
from attitude.time.counts import SECOND
from attitude.time.instant import wrap_time

_SEAMLESS = 1e-6
"""Radians by which touching intervals may disagree and still count as one motion."""
_NOISE_PEAK = 10.0
"""Standard deviations: the most by which a noisy sample differs from a line through two others."""
_NOISE_ORDERS = 4, 8
_WHITE = 0.7
"""White noise is as large in differences of both orders; motion falls below this share."""
_NOISE_RUN = 16
"""Steps in a row. Over these, up to six pure tones and a smooth motion are quite predictable."""
_UNPREDICTABLE = 30.0
"""White noise is at most this many times what the best predictor leaves of such a run."""
_FEWEST_FOR_NOISE = 24
"""Differences that it takes for their median to be good to a fifth."""
_LOUDEST_NOISE = 1e-3
"""Radians. A miss past this is reported even if it may be noise."""
_TDB_DRIFT = 3.4e-10
"""The most by which a second of TDB differs from one of the other scales."""


def on_grid(columns: Columns, step: int) -> Columns:
    """Resample every `step` nanoseconds from the start, and where the method changes."""
    spans, stretch = Pieces.of(columns.table), _stretches(columns)
    origin = spans.start[0]
    low, high = -((origin - spans.start) // step), (spans.stop - origin) // step + 1
    # Where two intervals touch, the later one answers.
    high[:-1] = np.minimum(high[:-1], low[1:])
    sampling.require_room((high - low).sum())
    index, interval = coverage.ranges(low, high)
    nanoseconds = index * step + origin
    reached = np.isin(stretch, stretch[high > low]) | ((spans.start - origin) % step == 0)
    if missed := np.count_nonzero(~reached):
        warn(f"resampling left out {counted(int(missed), 'interval')} that no step falls in.")
    before = _method_changes(columns, stretch, interval)
    closing, opening = (spans.stop[before], before), (spans.start[before + 1], before + 1)
    nanoseconds, interval = sampling.in_order([(nanoseconds, interval), closing, opening])
    return _resampled(columns, nanoseconds, interval, stretch)


def at_times(columns: Columns, times: Time) -> Columns:
    """Resample at rising, covered times, and at no others."""
    require_rising(times, np.array([0]))
    interval, stretch = columns.locate(times).interval, _stretches(columns)
    if len(before := _method_changes(columns, stretch, interval)):
        warn(
            f"the interpolation method changes in {counted(len(before), 'place')}, first at "
            f"{columns.table.stop[before[0]]}, and the step across each is left as a gap. To "
            "cover them, resample by a step, or give the history one method first."
        )
    return _resampled(columns, times.nanoseconds, interval, stretch)


def _stretches(columns: Columns) -> Integers:
    """Number the intervals, alike wherever one carries on the motion of the one before."""
    table, spans = columns.table, Pieces.of(columns.table)
    ends = attitude_at(columns, columns.places_in(spans.interval[:-1], spans.stop[:-1]))
    starts = attitude_at(columns, columns.places_in(spans.interval[1:], spans.start[1:]))
    alike = table.has_rates[1:] == table.has_rates[:-1]
    seamless = ~coverage.gap_follows(table) & alike & (angles(ends, starts) <= _SEAMLESS)
    return np.append(0, np.cumsum(~seamless))


def _method_differs(columns: Columns) -> Mask:
    method, degree = columns.table.method_code, columns.table.degree
    differs: Mask = (method[1:] != method[:-1]) | (degree[1:] != degree[:-1])
    return differs


def _method_changes(columns: Columns, stretch: Integers, interval: Integers) -> Integers:
    """The intervals after which the method changes, between two new samples of one stretch."""
    before = np.flatnonzero(_method_differs(columns))
    later = np.searchsorted(interval, before, side="right")
    inside = (later > 0) & (later < len(interval))
    before, later = before[inside], later[inside]
    changes: Integers = before[stretch[interval[later - 1]] == stretch[interval[later]]]
    return changes


def _resampled(
    columns: Columns, nanoseconds: Integers, interval: Integers, stretch: Integers
) -> Columns:
    joined = (stretch + np.append(0, np.cumsum(_method_differs(columns))))[interval]
    first = np.flatnonzero(np.diff(joined, prepend=-1))
    result = sampling.sampled(columns, interval, nanoseconds, first)
    miss = _farthest(result, columns, TOLERANCE)
    if miss is not None and miss.size > min(_NOISE_PEAK * _noise(columns), _LOUDEST_NOISE):
        warn(
            f"between its samples, the resampled history misses the motion by "
            f"{_worded(miss, columns)}. Use a shorter step, or decimate to a tolerance instead."
        )
    return result


def _farthest(ours: Columns, theirs: Columns, floor: float) -> Peak | None:
    """Where a history is farthest from the one that it was made from, if by more than `floor`."""
    pair, parts = (ours, theirs), coverage.common(Pieces.of(ours.table), Pieces.of(theirs.table))
    nanoseconds, span = sampling.in_order(list(map(times_within, pair, parts)))
    one, other = (motion_of(c, part.interval) for c, part in zip(pair, parts, strict=True))
    doubtful = None
    if all((c.table.method_code == SLERP).all() for c in pair):
        wxyz = one.attitude(span, nanoseconds)
        errors = angles(wxyz, other.attitude(span, nanoseconds))
        worse = np.maximum(errors[1:], errors[:-1])
        worst = worse[span[1:] == span[:-1]].max(initial=floor)
        doubtful = refinement.slerp_bound(worse, angles(wxyz[1:], wxyz[:-1])) >= worst
    return refinement.farthest(one, other, steps_between(nanoseconds, span, doubtful), floor)


def _noise(columns: Columns) -> float:
    """The scatter of the samples in radians, or 0 if they do not look like white noise."""
    count, low, high = len(columns.nanoseconds), *_NOISE_ORDERS
    samples = np.arange(0, count - _NOISE_RUN, count // 2000 + 1)[:, None]
    samples = samples + np.arange(_NOISE_RUN + 1)
    interval = columns.places_of(samples[:, [0, -1]]).interval
    samples = samples[interval[:, 0] == interval[:, 1]]
    if len(samples) < _FEWEST_FOR_NOISE:
        return 0.0
    wxyz, nanoseconds = columns.wxyz[samples], columns.nanoseconds[samples]
    turns = run(quaternions.turn_between, wxyz[:, :-1], wxyz[:, 1:], width=3)
    path = np.cumsum(np.insert(turns, 0, 0.0, axis=1), axis=1)

    def scatter(order: int) -> float:
        # A divided difference, scaled so that it leaves white noise at its own size.
        nodes = (nanoseconds[:, : order + 1] - nanoseconds[:, :1]) / SECOND
        weights = 1 / np.prod(nodes[:, :, None] - nodes[:, None] + np.eye(order + 1), axis=2)
        weights /= np.linalg.norm(weights, axis=1, keepdims=True)
        left = np.einsum("nk,nkc->nc", weights, path[:, : order + 1])
        return float(np.median(np.linalg.norm(left, axis=1)))

    # Turns about a moving axis do not quite add, by a twelfth of this, which can look like noise.
    coning = np.median(np.linalg.norm(np.cross(turns[:, 0], turns[:, 1]), axis=1))
    if scatter(high) <= max(_WHITE * scatter(low), coning / 4):
        return 0.0
    # A vibration of two or three samples a cycle passes that test too, but it can be predicted.
    steps = np.diff(nanoseconds, axis=1)[..., None]
    runs = (turns * (np.median(steps) / steps)).swapaxes(1, 2).reshape(-1, _NOISE_RUN)
    left = np.linalg.svd(runs, compute_uv=False)[-1] / np.sqrt(len(turns))
    return min(scatter(high), _UNPREDICTABLE * float(left))


def _worded(miss: Peak, columns: Columns) -> str:
    when = wrap_time(np.array(miss.nanoseconds), columns.table.start.scale)
    return f"up to {np.degrees(miss.size):.3g} deg ({miss.size:.3g} rad), at {when}"


def cost_of_method(columns: Columns, method: int = SLERP, degree: int = 1) -> str:
    """A clause on how far one method for all intervals is from the history, if past `TOLERANCE`."""
    trimmed = sampling.trimmed(columns)
    other = replaced(trimmed, table=with_methods(trimmed.table, method, degree))
    if (miss := _farthest(other, columns, TOLERANCE)) is None:
        return ""
    return (
        f", which misses the motion by {_worded(miss, columns)} ("
        + either(python=".as_slerp(tolerance)", shell="--resample")
        + " adds samples to make up for that)"
    )


def as_slerp(columns: Columns, tolerance: float) -> Columns:
    """Add samples until slerp between them is within `tolerance` of each interval's own method."""
    table = columns.table
    straight, curved = (
        np.flatnonzero(table.method_code == SLERP),
        np.flatnonzero(table.method_code != SLERP),
    )
    if not len(curved):
        return sampling.trimmed(columns)
    if (wild := sampling.oscillating(columns)).any():
        raise AttitudeError(f"in interval {wild.argmax()}, " + OSCILLATION)
    motion = motion_of(columns)

    def stored_rate(interval: Integers, nanoseconds: Integers) -> Floats:
        assert motion.rate is not None
        return np.where(table.has_rates[interval, None], motion.rate(interval, nanoseconds), np.nan)

    nanoseconds, span = times_within(columns, Pieces.of(table).take(curved))
    wanted = motion._replace(rate=None if columns.rates is None else stored_rate)
    dense = refinement.refined(
        wanted, nanoseconds, curved[span], table.start.scale, tolerance, SLERP
    )
    return windows.spliced(
        (sampling.trimmed(windows.whole_intervals(columns, straight)), straight), dense
    )


def without_padding(columns: Columns) -> Columns:
    """Trim each interval to its usable span, and make up for what the padding did."""
    draft = sampling.trimmed(columns)
    table, padded = draft.table, sampling.is_padded(columns)
    exact = (table.method_code == SLERP) | ((table.method_code == CONSTANT_RATE) & table.has_rates)
    if not (padded & ~exact).any():
        return draft
    span = sampling.interval_of_samples(table)
    index = np.arange(len(span))
    near_end = np.minimum(index - table.first[span], table.end[span] - 1 - index)
    doubtful = (padded & ~exact)[span] & (near_end <= windows.MOST_NEIGHBOURS)
    # Samples added to a wide stencil move its neighbours too, so the whole interval would change.
    is_local = (table.method_code == HERMITE) & (table.degree == 3) & table.has_rates
    refined = (is_local | (table.count <= 2 * windows.MOST_NEIGHBOURS)) & ~_oscillates(
        columns, padded
    )
    motion, left = (
        motion_of(columns),
        steps_between(draft.nanoseconds, span, doubtful & ~refined[span]),
    )
    if miss := refinement.farthest(motion_of(draft), motion, left, TOLERANCE):
        warn(
            "without the samples outside the usable span, interpolation near its ends moves by "
            f"{_worded(miss, columns)}."
        )
    return refinement.followed(motion, draft, TOLERANCE, doubtful & refined[span])


def _oscillates(columns: Columns, chosen: Mask) -> Mask:
    wild = np.zeros_like(chosen)
    wild[chosen] = sampling.oscillating(windows.whole_intervals(columns, np.flatnonzero(chosen)))
    return wild


def with_method(columns: Columns, method: int, degree: int) -> Columns:
    """Interpolate the same samples by another method."""
    table = columns.table
    if method != CONSTANT_RATE:
        if (table.stop.nanoseconds > columns.nanoseconds[table.end - 1]).any():
            columns = sampling.trimmed(columns)
        steps, sweep = _carried_steps(columns)
        _warn_of_lost_turns(columns, steps.start, sweep, "Resample at a shorter step first.")
    return replaced(columns, table=with_methods(columns.table, method, degree))


def selected(columns: Columns, samples: Integers) -> Columns:
    """Keep some samples, with a warning if whole turns go with the others."""
    result = windows.regrouped(columns, samples)
    interval = columns.places_of(samples).interval
    skips = (np.diff(samples) > 1) & (interval[1:] == interval[:-1])
    skips &= columns.table.method_code[interval[1:]] != CONSTANT_RATE
    if skips.any():
        wxyz = columns.wxyz[samples[0] : samples[-1] + 1]
        turns = run(quaternions.turn_between, wxyz[:-1], wxyz[1:], width=3)
        # Summed as vectors, so that noise and dropped spikes cancel.
        total = np.add.reduceat(turns, samples[:-1] - samples[0])[skips]
        ends = (columns.wxyz[chosen[skips]] for chosen in (samples[:-1], samples[1:]))
        lost = np.linalg.norm(total - run(quaternions.turn_between, *ends, width=3), axis=1) > np.pi
        sweep = np.linalg.norm(total[lost], axis=1)
        _warn_of_lost_turns(
            columns, columns.nanoseconds[samples[:-1][skips][lost]], sweep, "Keep more samples."
        )
    return result


def _warn_of_lost_turns(columns: Columns, starts: Integers, sweep: Floats, advice: str) -> None:
    if (lost := sweep > np.pi).any():
        first = wrap_time(starts[lost.argmax()], columns.table.start.scale)
        warn(
            f"in {counted(int(lost.sum()), 'step')}, the first after {first}, the body turns by "
            f"more than 180 deg (up to {np.degrees(sweep.max()):.4g}), but interpolation will now "
            f"take the short way. {advice}"
        )


def on_scale(columns: Columns, scale: str) -> Columns:
    """Put the times on another scale. Rates stay as they are, though TDB's second is not TAI's."""
    result = columns.retimed(lambda times: times.to_scale(scale))
    if (columns.table.start.scale == "TDB") == (result.table.start.scale == "TDB"):
        return result
    steps, sweep = _carried_steps(columns)
    drift = sweep * _TDB_DRIFT
    if not (drift > TOLERANCE).any():
        return result
    every = times_within(columns, Pieces.of(columns.table))
    added = sampling.divided(steps, np.ceil(drift / (0.01 * TOLERANCE)), len(every[0]))[1]
    nanoseconds, interval = sampling.in_order([every, added])
    carried = columns.table.method_code == CONSTANT_RATE
    rows, others = carried[interval], np.flatnonzero(~carried)
    closer = windows.spliced(
        (windows.whole_intervals(columns, others), others),
        (sampling.sampled(columns, interval[rows], nanoseconds[rows]), np.flatnonzero(carried)),
    )
    return closer.retimed(lambda times: times.to_scale(scale))


def _carried_steps(columns: Columns) -> tuple[Pieces, Floats]:
    """The usable steps of constant-rate intervals with stored rates, and the turn in each."""
    table = columns.table
    spans = Pieces.of(table).take((table.method_code == CONSTANT_RATE) & table.has_rates)
    if not len(spans.start):
        return spans, np.empty(0)
    nanoseconds, span = times_within(columns, spans)
    steps = steps_between(nanoseconds, spans.interval[span])
    return steps, motion_of(columns).swept(steps)
