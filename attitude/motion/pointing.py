"""Attitude that follows two moving directions."""

import numpy as np
from numpy.typing import ArrayLike

from attitude._math import quaternions, tracking, vectors
from attitude._math.blocks import Components, Floats, run, spans
from attitude.advice import keyword
from attitude.errors import AttitudeError, FrameError, counted, warn
from attitude.geometry import Rotation, frames
from attitude.geometry.arguments import directions
from attitude.geometry.form import wxyz_of
from attitude.geometry.frames import Tag
from attitude.geometry.observations import Directions
from attitude.geometry.vector import Vector
from attitude.history import AttitudeHistory, Intervals
from attitude.history.series import value_and_slope
from attitude.history.spacing import Use
from attitude.motion.arguments import rows_of, sample_times
from attitude.time import Time

_SLOPE_SAMPLES = 7
"""A direction's rate is derived through this many: sixth order, centred on the sample."""
_RATE_MISFIT = 0.25
"""The share of a step's turn that its mean rate may miss. A wrong unit misses nearly all of it."""
_NO_TURN = 1e-9
"""Radians of misfit that are only rounding, where nothing turns."""


def point(
    times: Time,
    primary: Directions,
    primary_axis: Directions,
    secondary: Directions,
    secondary_axis: Directions,
    *,
    primary_rate: "Directions | None" = None,
    secondary_rate: "Directions | None" = None,
    from_frame: Tag = None,
    to_frame: Tag = None,
    breaks: ArrayLike = (),
) -> AttitudeHistory:
    """Keep one axis of TO along `primary`, and another as near to `secondary` as it can be.

    The two vectors are FROM components, of any length, with shape (n, 3) or, if fixed, (3,). Each
    axis is a name such as "+Z", or TO components of shape (3,). A tagged `Vector` supplies its
    frame, or must match it. `breaks` lists the indices at which a new interval starts.

    `primary_rate` and `secondary_rate` are the vectors' derivatives per second, and make the
    angular velocity exact. One that is left out is derived from the samples, to sixth order.

    The primary axis is met exactly. The secondary comes as near as it can, here within 45 degrees:

    >>> star, sun = Vector([0, 1, 0], "J2000"), Vector([1, 1, 0], "J2000")
    >>> body = motion.point(Time.from_seconds([0, 60]), star, "+Z", sun, "+X", to_frame="BODY")
    >>> np.allclose((body.at(30) @ star).xyz, [0, 0, 1])
    True
    >>> np.allclose((body.at(30) @ sun).xyz, [1, 0, 1])
    True
    """
    vectors_in_from = {
        "primary": primary,
        "secondary": secondary,
        "primary_rate": primary_rate,
        "secondary_rate": secondary_rate,
    }
    from_frame, rows = _in_one_frame(times, vectors_in_from, from_frame)
    axes = primary_axis, secondary_axis
    if any(np.ndim(a.xyz if isinstance(a, Vector) else a) > 1 for a in axes):
        raise AttitudeError("each axis is fixed in TO: give a name such as '+Z', or shape (3,).")
    first, second = rows["primary"], rows["secondary"]
    rotations = Rotation.from_two_vectors(
        first, primary_axis, second, secondary_axis, from_frame=from_frame, to_frame=to_frame
    )
    table = AttitudeHistory(times, rotations, breaks=breaks).intervals
    rates = run(
        tracking.triad_rate,
        *_with_rate(times, table, first, rows.get("primary_rate")),
        *_with_rate(times, table, second, rows.get("secondary_rate")),
        width=3,
    )
    _warn_of_disagreement(times, table, rotations, rates)
    return AttitudeHistory(
        times, rotations, rates=rates, rates_frame="from", breaks=breaks, interpolation="hermite"
    )


def nadir(
    times: Time,
    positions: Directions,
    velocities: Directions,
    *,
    nadir_axis: Directions,
    velocity_axis: Directions,
    accelerations: "Directions | None" = None,
    from_frame: Tag = None,
    to_frame: Tag = None,
    breaks: ArrayLike = (),
) -> AttitudeHistory:
    """Keep `nadir_axis` of TO on the central body's centre, and `velocity_axis` facing forward.

    `positions` (from that centre) and `velocities` are FROM components of shape (n, 3), in one
    unit of length and per second. "+Z" and "+X" give the usual local vertical, local horizontal
    frame. The other arguments are those of `point`.

    The rate about nadir comes from acceleration out of the orbit's plane. Without `accelerations`
    that is derived from the velocities, which is exact where the plane does not turn.

    Over the reference's +X, and moving toward its +Y, the body's +Z looks back along -X:

    >>> seconds = np.arange(0, 600, 10)
    >>> x, y = np.cos(0.001 * seconds), np.sin(0.001 * seconds)
    >>> positions, velocities = 7000 * np.c_[x, y, 0 * x], 7 * np.c_[-y, x, 0 * x]
    >>> body = motion.nadir(
    ...     Time.from_seconds(seconds), positions, velocities,
    ...     nadir_axis="+Z", velocity_axis="+X", from_frame="J2000", to_frame="BODY",
    ... )
    >>> np.allclose(~body.at(0) @ [0, 0, 1], [-1, 0, 0])
    True
    >>> np.allclose(body.angular_velocity(0, frame="BODY"), [0, -0.001, 0])
    True
    """
    state = {"positions": positions, "velocities": velocities, "accelerations": accelerations}
    from_frame, rows = _in_one_frame(times, state, from_frame)
    return point(
        times,
        -rows["positions"],
        nadir_axis,
        rows["velocities"],
        velocity_axis,
        primary_rate=-rows["velocities"],
        secondary_rate=rows.get("accelerations"),
        from_frame=from_frame,
        to_frame=to_frame,
        breaks=breaks,
    )


def _in_one_frame(
    times: Time, named: "dict[str, Directions | None]", frame: Tag
) -> tuple[str, dict[str, Floats]]:
    """Return the frame that some vectors share, and those that are given as (n, 3) components."""
    count, rows = len(sample_times(times)), {}
    for name, given in named.items():
        if isinstance(given, Vector):
            frame = given.frame if frame is None else frames.checked_tag(frame, "from_frame")
            if given.frame is not None and not frames.same_frame(frame, given.frame):
                raise FrameError(f"{name} must be in FROM, {frame!r}; got {given.frame!r}.")
        if given is not None:
            rows[name] = rows_of(given.xyz if isinstance(given, Vector) else given, count, name)
    return frames.checked_tag(frame, "from_frame"), rows


def _with_rate(
    times: Time, table: Intervals, vector: Floats, rate: Floats | None
) -> tuple[Floats, Floats]:
    """A vector and its derivative; if that must be derived, the unit vector, as only it counts."""
    if rate is not None:
        return vector, rate
    units, slopes = directions(vector, "a direction"), np.zeros(vector.shape)
    if (units == units[0]).all():
        return units, slopes
    for span in spans(len(units)):
        sample = np.arange(span.start, span.stop)
        interval = np.searchsorted(table.first, sample, side="right") - 1
        within = table.first[interval], table.end[interval]
        slopes.T[:, span] = value_and_slope(
            times.nanoseconds,
            units,
            sample,
            0.0 * sample,
            size=_SLOPE_SAMPLES,
            within=within,
            use=Use.SLOPE,
        )[1]
    if lone := np.count_nonzero(table.count == 1):
        warn(
            f"in {counted(int(lone), 'interval')} of one sample, a direction's rate cannot be "
            "derived and is taken as zero. Give its derivative."
        )
    return units, slopes


def _warn_of_disagreement(
    times: Time, table: Intervals, rotations: Rotation, rates: Floats
) -> None:
    """Catch derivatives in the wrong unit, and turns too quick for the samples."""

    def turn_and_miss(
        p: Components, q: Components, before: Components, after: Components, seconds: Components
    ) -> Components:
        turn = quaternions.turn_between(p, q)
        miss = [c - 0.5 * seconds[0] * (a + b) for c, a, b in zip(turn, before, after, strict=True)]
        fastest = np.maximum(vectors.norm(before), vectors.norm(after))
        return np.maximum(vectors.norm(turn), fastest * seconds[0]), vectors.norm(miss)

    wxyz, seconds = wxyz_of(rotations), (times[1:] - times[:-1])[:, None]
    steps = run(turn_and_miss, wxyz[:-1], wxyz[1:], rates[:-1], rates[1:], seconds, width=2)
    steps[table.first[1:] - 1] = 0.0
    turn, miss = steps.T
    if len(turn) and (bad := miss > _RATE_MISFIT * (turn + np.median(turn)) + _NO_TURN).any():
        warn(
            f"in {counted(int(bad.sum()), 'step')}, the first after {times[int(bad.argmax())]}, "
            "the rates do not fit the turn between samples, so interpolation is unsafe. Check "
            "that derivatives are per second and in their vectors' unit, sample more closely, or "
            "give " + keyword("breaks") + " at gaps."
        )
