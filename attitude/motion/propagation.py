"""Attitude from sampled rates."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from attitude import _progress, limits
from attitude._math import integration, quaternions, vectors
from attitude._math.blocks import Components, Floats, Integers, Mask, empty_planar, run, spans
from attitude._values import fault, replaced
from attitude.errors import AttitudeError, counted, warn
from attitude.geometry import EulerSequence, frames
from attitude.geometry.form import RotationForm, wxyz_of
from attitude.geometry.rotation import wrap_rotation
from attitude.history import AttitudeHistory
from attitude.history.intervals import checked_table
from attitude.history.series import GAP, SHORT_TURN, is_gap, smooth_stretches, value_and_slope
from attitude.history.spacing import Use
from attitude.motion.arguments import one_attitude, rows_of, sample_times
from attitude.time import Time
from attitude.time.counts import SECOND
from attitude.time.instant import wrap_time

_AMBIGUOUS_TURN = 0.99 * math.pi
"""The parts of a step that turns this far stay as samples, or the way round would be lost."""
_ABSURD_TURN = 1e5
_BYTES_PER_PART = 160


def propagate(
    initial: RotationForm, times: Time, rates: ArrayLike, *, frame: str, degrees: bool = False
) -> AttitudeHistory:
    """Integrate angular velocity from the tagged attitude `initial`, which holds at `times[0]`.

    `rates`, shape (n, 3) or (3,), is the angular velocity of TO relative to FROM at the instants
    `times`, in rad/s (or deg/s), with components in `frame`: one of the tags, "from" or "to".
    The method is of fourth order on any spacing, and has no coning drift at that order.

    The history has a sample at each time, and more only within a step of about half a turn or
    longer. Rates on either side of a sudden jump are not smoothed into each other.

    Gyros measure in the body, so after a yaw their X rate is a roll:

    >>> yawed = Rotation.about("Z", 90, degrees=True, from_frame="J2000", to_frame="BODY")
    >>> times = Time.from_seconds(range(11))
    >>> flown = motion.propagate(yawed, times, [2, 0, 0], frame="BODY", degrees=True)
    >>> np.allclose(flown.euler_angles("321", degrees=True)[-1], [90, 0, 20])
    True
    """
    initial = one_attitude(initial, "initial")
    side = frames.side_of(initial, frame)
    given = rows_of(rates, len(sample_times(times)), "rates", degrees)
    formula = integration.turn_in_to if side == "to" else integration.turn_in_from
    parts = _integrated(times, given, formula, _lengths(given))
    wxyz = run(quaternions.from_rotation_vector, parts.changes, width=4, planar=True)
    wxyz[0] = wxyz_of(initial)
    integration.accumulate(wxyz, on_left=side == "to")
    rotations = wrap_rotation(parts.at_samples(wxyz), initial.from_frame, initial.to_frame)
    return AttitudeHistory.from_intervals(
        parts.times,
        rotations,
        rates=parts.rates,
        rates_frame=side,
        first=[0],
        interpolation="hermite",
        copy=False,
    )


def propagate_angles(initial: EulerSequence, times: Time, angle_rates: Floats) -> AttitudeHistory:
    """Do as `propagate` for the rates of Euler angles, in rad/s; gimbal lock is no obstacle."""
    parts = _integrated(times, angle_rates, integration.integral, abs(angle_rates).sum(axis=1))
    angles = initial.angles + parts.at_samples(np.cumsum(parts.changes, axis=0))
    sequence = replaced(initial, angles=angles)
    rates = sequence.angular_velocity(parts.rates, frame="to")
    return AttitudeHistory.from_intervals(
        parts.times,
        sequence,
        rates=rates,
        rates_frame="to",
        first=[0],
        interpolation="hermite",
        copy=False,
    )


class _Parts(NamedTuple):
    """The steps between given times, cut into parts, and the samples that the result will have."""

    changes: Floats
    """A row of zeros for the start, then a row for each part."""
    is_sample: Mask
    """Which of those rows end at a sample."""
    times: Time
    rates: Floats

    def at_samples(self, rows: Floats) -> Floats:
        return rows if len(rows) == len(self.times) else rows[self.is_sample]


def _integrated(
    times: Time, rates: Floats, formula: Callable[..., Components], speeds: Floats
) -> _Parts:
    """Apply a formula of `integration` to every part, with rates from a cubic through four."""
    checked_table(times, [0])
    nanoseconds = times.nanoseconds
    ends, kept_whole = _division(np.diff(nanoseconds), speeds)
    borders = _borders(nanoseconds, rates)
    changes = empty_planar(int(ends[-1]) + 1, 3)
    changes[0] = 0.0
    is_sample = np.zeros(len(changes), np.bool_)
    is_sample[ends] = True
    added: list[tuple[Integers, Integers, Floats]] = []
    for span in spans(len(changes) - 1):
        _progress.report(span.start, len(changes))
        part = np.arange(span.start, span.stop)
        step = np.searchsorted(ends, part, side="right") - 1
        number, count = part - ends[step], ends[step + 1] - ends[step]
        whole, rest = np.divmod(nanoseconds[step + 1] - nanoseconds[step], count)
        begin = number * whole + np.minimum(number, rest)
        seconds = (whole + (number < rest)) / SECOND
        stretch = np.searchsorted(borders, step, side="right")
        within = borders[stretch - 1], borders[stretch] + 1
        inserted = (number > 0) & ~kept_whole[step]
        early, late, *at_begin = (
            value_and_slope(
                nanoseconds,
                rates,
                step,
                begin / SECOND + f * seconds,
                size=4,
                within=within,
                use=Use.VALUE,
            )[0]
            for f in (*integration.GAUSS_POINTS, *([0.0] if inserted.any() else []))
        )
        changes.T[:, span.start + 1 : span.stop + 1] = formula(early, late, seconds)
        if at_begin:
            is_sample[part[inserted]] = True
            added.append(
                (step[inserted], (nanoseconds[step] + begin)[inserted], at_begin[0].T[inserted])
            )
    if not added:
        return _Parts(changes, is_sample, times, rates.copy())
    steps, new_nanoseconds, new_rates = map(np.concatenate, zip(*added, strict=True))
    times = wrap_time(np.insert(nanoseconds, steps + 1, new_nanoseconds), times.scale)
    return _Parts(changes, is_sample, times, np.insert(rates, steps + 1, new_rates, axis=0))


def _division(lengths: Integers, speeds: Floats) -> tuple[Integers, Mask]:
    """How many parts come before each given time, and which steps need no samples inside."""
    with np.errstate(over="ignore"):
        turns = np.maximum(speeds[:-1], speeds[1:]) * (lengths / SECOND)
    if (absurd := turns > np.minimum(_ABSURD_TURN, lengths * SHORT_TURN)).any():
        reason = (
            f"the rates turn the frame by {turns[absurd][0]:.3g} rad before the next sample. "
            "Check their unit and the times, or give samples in between."
        )
        raise fault(AttitudeError, absurd, reason)
    ends = np.append(0, np.cumsum(np.maximum(np.ceil(turns / SHORT_TURN), 1).astype(np.int64)))
    limits.require_memory(ends[-1] * _BYTES_PER_PART, f"integrating in {ends[-1]:,} steps")
    return ends, turns < _AMBIGUOUS_TURN


def _borders(nanoseconds: Integers, rates: Floats) -> Integers:
    """The ends of the rates' smooth stretches, with a warning of any gaps."""
    gaps = np.flatnonzero(is_gap(nanoseconds) & (rates[1:] != rates[:-1]).any(axis=1))
    if len(gaps):
        warn(
            f"the rates have {counted(len(gaps), 'gap')} of over {GAP} usual steps, the first "
            f"after index {gaps[0]:,}. They are taken to change evenly across, and the attitude "
            "from there on is only as good as that."
        )
    return smooth_stretches(nanoseconds, rates, gaps)


def _lengths(rows: Floats) -> Floats:
    return run(lambda row: (vectors.norm(row),), rows, width=1)[:, 0]
