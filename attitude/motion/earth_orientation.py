"""The Earth's frames as histories, from ERFA's IAU 2006/2000A models."""

from collections.abc import Callable
from typing import Any, TypeAlias

import erfa
import numpy as np
from numpy.typing import ArrayLike

from attitude._math import quaternions
from attitude._math.blocks import Floats, Integers, run
from attitude._values import as_finite
from attitude.errors import AttitudeError, TimeError, warn
from attitude.geometry import Rotation
from attitude.geometry.form import wxyz_of
from attitude.history import AttitudeHistory, refinement, sampling
from attitude.history.coverage import Pieces
from attitude.history.history import with_columns
from attitude.history.intervals import HERMITE
from attitude.motion.arguments import closed_span
from attitude.time import Time, calendar, scales
from attitude.time.counts import DAY, SECOND
from attitude.time.instant import TimeLike, wrap_time

Parameter: TypeAlias = ArrayLike | Callable[[Time], ArrayLike]

_TOLERANCE = 2e-10
"""Radians between samples: a fifth of what is promised, and about a millimetre on the ground."""
_LONGEST_STEP = 3600 * SECOND
"""The Earth turns 15 degrees, which any reader can follow, and no tide or nutation is missed."""
_RATE_REACH = 30 * SECOND
"""A rate is the mean over this long either side; rounding and curvature leave 1e-14 rad/s."""
_LARGEST_UT1_MINUS_UTC = 1.0
"""Seconds. Leap seconds keep it under 0.9."""
_LARGEST_POLAR_MOTION = 1e-5
"""Radians, 2 arcsec. The pole has never been 0.7 arcsec from its origin."""
_LARGEST_UT1_STEP = 0.01
"""Seconds by which a table's daily values may step. A day's length varies by 0.004 s at most."""
_MOST_DRIFT_RATE = 5e-6
"""Seconds in a second: under half of what a leap second spread over a day would make."""


def earth(
    start: TimeLike,
    stop: TimeLike | None = None,
    *,
    duration: float | None = None,
    ut1_minus_utc: Parameter,
    polar_motion: Parameter,
) -> AttitudeHistory:
    """Return the rotation FROM "GCRF" TO "ITRF", until `stop` or for `duration` seconds.

    `ut1_minus_utc` is in seconds and `polar_motion` is (x, y) in radians, as the IERS publishes
    them for the date. Either may be a function that takes a UTC `Time` of shape (n,), and gives n
    values; for the pole, a pair of such arrays or shape (n, 2). One number for UT1 - UTC is its
    value at `start`, so the Earth turns on smoothly through a leap second.

    The history has rates, and is within 1e-9 rad of ERFA's `c2t06a` at every time.

    >>> day = motion.earth(
    ...     "2024-03-01", duration=86400, ut1_minus_utc=-0.003, polar_motion=(2e-8, 1.3e-6)
    ... )
    >>> print(f"{day.angular_velocity('2024-03-01T06:00:00', frame='ITRF')[2]:.6e}")
    7.292115e-05
    """
    times = _hours(start, stop, duration)
    utc = times.to_scale("UTC")
    _require_steady(utc, _ut1_ahead(ut1_minus_utc, utc, utc[0]))
    if not callable(ut1_minus_utc) and np.ptp(_leap_seconds(utc)):
        warn(
            "UT1 - UTC steps by 1 s at a leap second in this span. The number given is taken as "
            f"its value at the start, {utc[0]}; give a function of time to state both sides."
        )

    def matrices(t: Time) -> Any:
        ut1 = _julian(t, _ut1_ahead(ut1_minus_utc, t, utc[0]))
        return erfa.c2t06a(*_julian(t.to_scale("TT")), *ut1, *_pole(polar_motion, t))

    return _history(matrices, times, "ITRF")


def teme(
    start: TimeLike, stop: TimeLike | None = None, *, duration: float | None = None
) -> AttitudeHistory:
    """Return the rotation FROM "GCRF" TO "TEME", the frame of SGP4's positions and velocities.

    TEME is the frame that the 1982 mean sidereal time turns into the Earth's, before polar motion,
    as in Astropy. The history runs until `stop` or for `duration` seconds, has rates, and is
    within 1e-9 rad of ERFA at every time.

    >>> teme = motion.teme("2024-03-01", duration=86400)
    >>> print(f"{teme.at('2024-03-01T06:00:00').as_axis_angle(degrees=True)[1]:.3f}")
    0.337
    """
    times = _hours(start, stop, duration)
    first = times[0].to_scale("UTC")

    def matrices(t: Time) -> Any:
        # The Earth's turn cancels: a second's error in UT1 leaves 7e-12 rad of precession.
        ut1 = _julian(t, _ut1_ahead(0.0, t, first))
        angle = erfa.era00(*ut1) - erfa.gmst82(*ut1)
        return erfa.rz(angle, erfa.c2i06a(*_julian(t.to_scale("TT"))))

    return _history(matrices, times, "TEME")


def _hours(start: TimeLike, stop: TimeLike | None, duration: float | None) -> Time:
    begin, length = closed_span(start, stop, duration)
    if begin.scale not in scales.CONVERTIBLE:
        raise TimeError(
            f"the Earth's orientation needs a date on one of {', '.join(scales.CONVERTIBLE)}; "
            f"start is on the {begin.scale} scale."
        )
    steps = -(-length // _LONGEST_STEP)
    sampling.require_room(steps)
    offsets = np.append(np.arange(steps) * (length // max(steps, 1)), length)
    return wrap_time(begin.nanoseconds + offsets, begin.scale)


def _history(matrices: Callable[[Time], Any], times: Time, to_frame: str) -> AttitudeHistory:
    """Sample a function of UTC. It is asked about no time outside the span, as a table may end."""
    given = times.nanoseconds
    last = max(given[-1], given[0] + SECOND)

    def rotations(counts: Integers) -> Rotation:
        utc = wrap_time(counts.copy(), times.scale).to_scale("UTC")
        found = matrices(utc) if len(utc) else np.empty((0, 3, 3))
        return Rotation.from_matrix(found, from_frame="GCRF", to_frame=to_frame)

    def attitude(_: Integers, counts: Integers) -> Floats:
        return wxyz_of(rotations(counts))

    def rate(span: Integers, counts: Integers) -> Floats:
        low, high = (np.clip(counts + way * _RATE_REACH, given[0], last) for way in (-1, 1))
        turn = run(quaternions.turn_between, attitude(span, low), attitude(span, high), width=3)
        return turn / ((high - low) / SECOND)[:, None]

    def sweep(steps: Pieces) -> Floats:
        return 2 * np.pi * ((steps.stop - steps.start) / DAY)

    motion = refinement.Motion(attitude, rate, "from", sweep)
    columns, _ = refinement.refined(motion, given, 0 * given, times.scale, _TOLERANCE, HERMITE)
    return with_columns(AttitudeHistory(times[:1], rotations(given[:1])), columns)


def _julian(times: Time, ahead: Floats | float = 0.0) -> tuple[Floats, Floats]:
    """The two-part Julian date of a count, put `ahead` by some seconds."""
    days, rest = np.divmod(times.nanoseconds, DAY)
    return erfa.DJ00 + days, (rest / SECOND + ahead) / erfa.DAYSEC


def _leap_seconds(utc: Time) -> Floats:
    """Seconds by which the UTC count, which includes leap seconds, is ahead of the clock."""
    clock = calendar.count_of(*calendar.day_and_clock(utc.nanoseconds, "UTC"), "TAI")
    return (utc.nanoseconds - clock) / SECOND


def _ut1_ahead(ut1_minus_utc: Parameter, utc: Time, start: Time) -> Floats:
    """Seconds by which UT1 is ahead of the UTC count. Neither of them leaps."""
    varies = callable(ut1_minus_utc)
    given = ut1_minus_utc(utc) if callable(ut1_minus_utc) else ut1_minus_utc
    seconds = as_finite(_in_unit(given, "s"), (), "ut1_minus_utc")
    if seconds.shape not in ((), utc.shape if varies else ()):
        raise AttitudeError(
            "ut1_minus_utc must be one number, or a function that gives one for each time; got "
            f"shape {seconds.shape}."
        )
    if (largest := abs(seconds).max()) > _LARGEST_UT1_MINUS_UTC:
        raise AttitudeError(
            f"ut1_minus_utc is in seconds, and stays under 0.9 in size; got {largest:g}. Check "
            "that it is not in milliseconds, and not UT1 - TAI or TT - UT1."
        )
    return np.broadcast_to(seconds - _leap_seconds(utc if varies else start), utc.shape)


def _require_steady(utc: Time, ahead: Floats) -> None:
    """Catch a table that was interpolated through a leap second, or a function that ignores one."""
    allowed = np.maximum(_MOST_DRIFT_RATE * (utc[1:] - utc[:-1]), _LARGEST_UT1_STEP)
    if (sudden := abs(np.diff(ahead)) > allowed).any():
        i = int(sudden.argmax())
        raise AttitudeError(
            f"with this ut1_minus_utc, the Earth would gain or lose "
            f"{abs(ahead[i + 1] - ahead[i]):.2g} s between {utc[i]} and {utc[i + 1]}. UT1 - UTC "
            "steps by 1 s just as a leap second ends, and is smooth elsewhere: interpolate each "
            "side of a leap second by itself."
        )


def _pole(polar_motion: Parameter, utc: Time) -> Floats:
    """The pole's x and y, shape (2,) or (2, n)."""
    varies = callable(polar_motion)
    # Never two times, for which rows could not be told from columns.
    asked = utc[[0, 1, 1]] if len(utc) == 2 else utc
    given = polar_motion(asked) if callable(polar_motion) else polar_motion
    pole = as_finite(_in_unit(given, "rad"), (), "polar_motion")
    if varies and pole.shape == (len(asked), 2):
        pole = pole.T
    if pole.shape not in ((2,), (2, len(asked)) if varies else (2,)):
        raise AttitudeError(
            "polar_motion must be a pair (x, y), or a function that gives a pair for each time; "
            f"got shape {pole.shape}."
        )
    if (largest := abs(pole).max()) > _LARGEST_POLAR_MOTION:
        raise AttitudeError(
            f"polar_motion is in radians, and stays under 4e-6 in size; got {largest:g}. The IERS "
            "gives arcseconds: for those, use np.radians(arcseconds / 3600)."
        )
    return pole[:, : len(utc)] if pole.ndim == 2 else pole


def _in_unit(value: Any, unit: str) -> Any:
    """Convert Astropy's quantities, whose unit NumPy would drop."""
    if isinstance(value, tuple | list) and len(value) == 2:
        return [_in_unit(part, unit) for part in value]
    return value.to_value(unit) if hasattr(value, "to_value") else value
