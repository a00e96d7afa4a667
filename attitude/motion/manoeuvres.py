"""Commanded motions: holding, spinning and slewing."""

import math

import numpy as np
from numpy.typing import ArrayLike

from attitude._math import quaternions, vectors
from attitude._math.blocks import Components, Floats, Integers, run
from attitude.errors import AttitudeError, TimeError
from attitude.geometry import Rotation, frames
from attitude.geometry.form import RotationForm, wxyz_of
from attitude.geometry.rotation import wrap_rotation
from attitude.history import AttitudeHistory
from attitude.history.history import columns_of
from attitude.motion.arguments import closed_span, one_attitude, positive, rows_of, span
from attitude.motion.grids import after, divided
from attitude.motion.interception import End, intercept
from attitude.motion.ramps import Limits
from attitude.time import Time
from attitude.time.counts import MAX_SECONDS, SECOND
from attitude.time.instant import TimeLike


def hold(
    attitude: RotationForm,
    start: TimeLike,
    stop: TimeLike | None = None,
    *,
    duration: float | None = None,
    step: float | None = None,
) -> AttitudeHistory:
    """Keep one tagged attitude from `start` until `stop`, or for `duration` seconds, at zero rate.

    There is a sample at each end, and at least one every `step` seconds if that is given.

    >>> vega = Rotation.from_ra_dec_roll(
    ...     279.23, 38.78, 0, degrees=True, from_frame="J2000", to_frame="BODY"
    ... )
    >>> print(motion.hold(vega, "2024-03-01T12:00:00", duration=600).times[-1])
    2024-03-01T12:10:00 UTC
    """
    attitude = one_attitude(attitude, "attitude")
    return spin(attitude, start, stop, duration=duration, rate=(0, 0, 0), frame="to", step=step)


def spin(
    initial: RotationForm,
    start: TimeLike,
    stop: TimeLike | None = None,
    *,
    duration: float | None = None,
    rate: ArrayLike,
    frame: str,
    precession: ArrayLike | None = None,
    precession_frame: str | None = None,
    degrees: bool = False,
    step: float | None = None,
) -> AttitudeHistory:
    """Turn steadily from the tagged attitude `initial`, until `stop` or for `duration` seconds.

    `rate`, shape (3,), is the spin: an angular velocity that stays fixed in TO. `precession`, if
    given, is a second one that stays fixed in FROM and carries the spin axis round it; the angular
    velocity of TO relative to FROM is their sum. Both are in rad/s (or deg/s), with components as
    at `start` in `frame` and `precession_frame`: one of the tags, "from" or "to".

    Samples are evenly spaced, at most `step` seconds apart, and close enough that the attitude
    between them is right to 1e-11 rad.

    A positive rate turns the frame right-handedly:

    >>> level = Rotation.identity(from_frame="J2000", to_frame="BODY")
    >>> spinner = motion.spin(level, 0, 60, rate=[0, 0, 6], frame="BODY", degrees=True)
    >>> print(spinner.at(5).as_rotation_vector(degrees=True)[2].round(9))
    30.0
    """
    initial = one_attitude(initial, "initial")
    begin, length = closed_span(start, stop, duration)
    own = rows_of(rate, 1, "rate", degrees)[0]
    if frames.side_of(initial, frame) == "from":
        own = initial @ own
    carried = np.zeros(3)
    if precession is not None:
        carried = rows_of(precession, 1, "precession", degrees)[0]
        if frames.side_of(initial, precession_frame, "precession_frame") == "to":
            carried = ~initial @ carried
    elif precession_frame is not None:
        raise AttitudeError("precession_frame is given without precession; give both or neither.")

    curved = bool(carried.any())
    speed = math.hypot(*own) + math.hypot(*carried)
    offsets = divided(length, speed, step, curved=curved)

    def attitude_at(seconds: Components) -> Components:
        spun = quaternions.from_rotation_vector(vectors.scaled(own.tolist(), seconds[0]))
        turn = vectors.scaled(carried.tolist(), seconds[0])
        return quaternions.turned(quaternions.product(spun, wxyz_of(initial).tolist()), turn)

    wxyz = run(attitude_at, offsets[:, None] / SECOND, width=4, planar=True)
    rotations = wrap_rotation(wxyz, initial.from_frame, initial.to_frame)
    return AttitudeHistory(
        after(begin, offsets),
        rotations,
        rates=rotations @ carried + own,
        rates_frame="to",
        interpolation="hermite" if curved else "slerp",
        degree=7 if curved else None,
    )


def slew(
    initial: RotationForm | AttitudeHistory,
    final: RotationForm | AttitudeHistory,
    start: TimeLike,
    stop: TimeLike | None = None,
    *,
    duration: float | None = None,
    max_rate: float,
    max_acceleration: float,
    degrees: bool = False,
    step: float | None = None,
) -> AttitudeHistory:
    """Turn from `initial` to `final`: each an attitude at rest, or a history to leave or to meet.

    Both run between the same frames. The slew speeds up at `max_acceleration` (rad/s^2 or deg/s^2),
    coasts at no more than `max_rate` (rad/s or deg/s), and slows down again. It ends as soon as it
    can; given `stop` or `duration` (seconds), it goes more gently so as to end just then. From rest
    to rest it goes the short way about one axis. It has a history's attitude and rate at the time
    that it leaves or meets it: `merge([initial, slew, final.between(slew.times[-1])])` is smooth.

    Samples are at most `step` seconds apart, and the limits hold between them too.

    >>> level = Rotation.identity(from_frame="J2000", to_frame="BODY")
    >>> scan = motion.spin(level, 0, 600, rate=[0, 0, 0.01], frame="BODY")
    >>> chase = motion.slew(level, scan, 100, max_rate=0.02, max_acceleration=0.001)
    >>> print(f"{chase.times[-1].as_seconds():.1f}")
    225.0
    """
    ends = _end(initial, "initial"), _end(final, "final")
    frames.require_same_frames(*ends, "slew between")
    unit = math.radians(1) if degrees else 1.0
    limits = Limits(
        unit * positive(max_rate, "max_rate"), unit * positive(max_acceleration, "max_acceleration")
    )
    begin, length = span(start, stop, duration)
    first, last = _at_rest(ends[0], begin), _at_rest(ends[1], begin)
    if first is not None and last is not None:
        slewed = _rest_to_rest(first, last, begin, length, limits, step)
        if _at_rest(ends[1], slewed.times[-1]) is not None:
            return slewed
    return intercept(*ends, begin, length, limits, step)


def _end(value: RotationForm | AttitudeHistory, name: str) -> End:
    return value if isinstance(value, AttitudeHistory) else one_attitude(value, name)


def _at_rest(end: End, time: Time) -> Rotation | None:
    """The attitude of an end that never moves, if it has one at a time."""
    if isinstance(end, Rotation):
        return end
    columns = columns_of(end)
    moves = (columns.wxyz != columns.wxyz[0]).any() or np.any(columns.rates)
    return None if moves or not end.covers(time) else end.rotations[0]


def _rest_to_rest(
    initial: Rotation,
    final: Rotation,
    begin: Time,
    length: int | None,
    limits: Limits,
    step: float | None,
) -> AttitudeHistory:
    turn = run(quaternions.turn_between, wxyz_of(initial), wxyz_of(final), width=3)
    angle = math.hypot(*turn)
    if angle == 0 or initial == final:
        return hold(initial, begin, duration=(length or 0) / SECOND, step=step)

    ramp, coast = _phases(angle, *limits, length)
    peak = angle * SECOND / (ramp + coast)
    rising = divided(ramp, peak, step, curved=True)
    level = divided(coast, peak, step, curved=False)
    offsets = np.concatenate([rising, ramp + level[1:], 2 * ramp + coast - rising[-2::-1]])
    done, pace = _progress_of_slew(offsets, ramp, coast)
    wxyz = run(quaternions.turned, wxyz_of(initial), done[:, None] * turn, width=4, planar=True)
    wxyz[-1] = wxyz_of(final)
    # The angle is quadratic in time between samples, so a cubic reproduces it.
    return AttitudeHistory(
        after(begin, offsets),
        wrap_rotation(wxyz, initial.from_frame, initial.to_frame),
        rates=pace[:, None] * turn + 0.0,
        rates_frame="from",
        interpolation="hermite",
        degree=3,
    )


def _phases(angle: float, top: float, acceleration: float, length: int | None) -> tuple[int, int]:
    """The nanoseconds of each ramp and of the coast between them."""
    ramp = min(top / acceleration, math.sqrt(angle / acceleration))
    braking_starts = max(angle / top, ramp)
    if not ramp + braking_starts < MAX_SECONDS:
        raise TimeError("the slew would take centuries. Check the unit of the limits.")
    quickest = _whole_nanoseconds(ramp), _whole_nanoseconds(braking_starts)
    if length is None or length == sum(quickest):
        return quickest[0], quickest[1] - quickest[0]
    if length < sum(quickest):
        raise AttitudeError(
            f"a slew of {math.degrees(angle):.6g} deg takes {sum(quickest) / SECOND!r} s within "
            f"these limits, but has only {length / SECOND!r} s. Allow longer, or raise the limits."
        )
    # The smaller root of acceleration * ramp * (seconds - ramp) = angle.
    seconds, area = length / SECOND, angle / acceleration
    ramp = 2 * area / (seconds + math.sqrt(max(seconds**2 - 4 * area, 0.0)))
    shortened = min(_whole_nanoseconds(ramp), quickest[0])
    return shortened, length - 2 * shortened


def _whole_nanoseconds(seconds: float) -> int:
    """Round up, which keeps within the limits; but not for the last bits of a round figure."""
    return max(math.ceil(seconds * SECOND * (1 - 1e-14)), 1)


def _progress_of_slew(offsets: Integers, ramp: int, coast: int) -> tuple[Floats, Floats]:
    """The fraction of the turn that is done at some nanoseconds, and its rate per second."""
    length = 2 * ramp + coast
    from_an_end = np.minimum(offsets, length - offsets)
    on_ramp = np.minimum(from_an_end, ramp)
    of_peak = on_ramp / ramp
    part = (0.5 * of_peak * on_ramp + (from_an_end - on_ramp)) / (ramp + coast)
    return np.where(from_an_end == offsets, part, 1 - part), of_peak * (SECOND / (ramp + coast))
