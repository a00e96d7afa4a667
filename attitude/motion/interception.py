"""Slews that meet a moving attitude: finding the earliest arrival, and storing the slew."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from attitude._math import integration, quaternions
from attitude._math.blocks import Floats, Integers, Mask, run, spans
from attitude.errors import AttitudeError, CoverageError
from attitude.geometry import Rotation
from attitude.geometry.form import wxyz_of
from attitude.geometry.rotation import wrap_rotation
from attitude.history import AttitudeHistory
from attitude.history.history import columns_of
from attitude.history.interpolation import rate_at
from attitude.history.sampling import angles
from attitude.motion.grids import after, divided
from attitude.motion.ramps import Limits, State, Trials, solved
from attitude.time import Time
from attitude.time.counts import SECOND

End = Rotation | AttitudeHistory

_MARGIN = 5e-5
"""The share of each limit that is kept back for the error of trials and of interpolation."""
_GROWTH = 1.02
"""From one trial length to the next. A briefer chance to arrive may be passed over."""
_LONGEST = 1e8
"""Seconds, three years: no slew is sought beyond."""
_AT_ONCE = 24
"""Lengths tried together, which makes the most of each NumPy call."""
_NARROWINGS = 3
"""Rounds that each bring the earliest arrival 24 times closer: to 2e-6 of the length."""
_SAME = 1e-14
"""Radians, or rad/s, by which two states differ through rounding alone."""
_AT_THE_LIMIT = 1 + 1e-12
"""An end may turn at the very limit, give or take rounding."""


class _Arrival(NamedTuple):
    length: int
    """Nanoseconds from the start."""
    coast: Floats


def intercept(
    initial: End, final: End, begin: Time, length: int | None, limits: Limits, step: float | None
) -> AttitudeHistory:
    """The slew that takes `length` nanoseconds, or else the quickest that is found."""
    state = _state_of_end(initial, begin, limits, "initial")
    if length is not None:
        _state_of_end(final, begin + np.timedelta64(length, "ns"), limits, "final")
    # Fast spins about one axis of FROM, but two of TO, need ramps that are straight in TO instead.
    searches = [_Search(state, final, begin, limits, step, inverse) for inverse in (False, True)]
    if not length and searches[0].is_there():
        return searches[0].history(np.zeros(1, np.int64), state.wxyz[None], state.rate[None])
    for search in searches if length else ():
        # With some of the margin, a length that was once found is not lost to rounding.
        for arrival in search.arrivals(np.array([length]), most_load=1 + _MARGIN / 2):
            if (slew := search.stored(arrival)) is not None:
                return slew
    found = _earliest(searches, length) if length else None
    if (found := found or _earliest(searches, 0)) is None:
        raise searches[0].no_arrival()
    if length is None:
        return found
    raise AttitudeError(
        f"no slew within these limits was found that takes just {length / SECOND!r} s; one takes "
        f"{float(found.times[-1] - begin)!r} s. Allow that, or raise the limits."
    )


def _earliest(searches: "list[_Search]", least: int) -> AttitudeHistory | None:
    best, most = None, math.inf
    for search in searches:
        if (slew := search.earliest(least, most)) is not None:
            best, most = slew, float(slew.times[-1] - slew.times[0]) * SECOND / _GROWTH
    return best


def _inverted(state: State) -> State:
    """The state of FROM as seen from TO."""
    rate = run(quaternions.rotate, state.wxyz, -state.rate, width=3)
    return State(run(quaternions.conjugate, state.wxyz, width=4), rate)


def _states(end: End, times: Time) -> State:
    """The states at n covered times. A rate is NaN where there is none."""
    if isinstance(end, Rotation):
        return State(np.tile(wxyz_of(end), (len(times), 1)), np.zeros((len(times), 3)))
    columns = columns_of(end)
    places = columns.locate(times.to_scale(end.times.scale))
    return State(wxyz_of(end.at(times)), rate_at(columns, places, "from"))


def _state_of_end(end: End, time: Time, limits: Limits, name: str) -> State:
    try:
        (wxyz,), (rate,) = _states(end, time[None])
    except CoverageError:
        assert isinstance(end, AttitudeHistory)
        raise CoverageError(
            f"{name} has no attitude at {time}, where the slew must meet it. It runs from "
            f"{end.intervals.start[0]} to {end.intervals.stop[-1]}; .intervals shows any gaps."
        ) from None
    if np.isnan(rate).any():
        raise AttitudeError(
            f"{name} has no rate at {time}, in an interval of one sample. For an attitude at rest, "
            "give history.at(t)."
        )
    if (speed := math.hypot(*rate)) > limits.rate * _AT_THE_LIMIT:
        raise AttitudeError(
            f"{name} turns at {speed:.6g} rad/s ({math.degrees(speed):.6g} deg/s) at {time}, which "
            "is over max_rate. Raise the limit, or meet it at another time."
        )
    return State(wxyz, rate)


class _Search(NamedTuple):
    initial: State
    final: End
    begin: Time
    limits: Limits
    step: float | None
    inverse: bool
    """Whether the slew is solved for FROM as seen from TO."""

    def is_there(self) -> bool:
        """Tell whether there is nothing to do."""
        now = np.zeros(1, np.int64)
        if not self._covered(now)[0]:
            return False
        initial, final, *_ = self._trials(now, 0.0)
        apart = angles(initial.wxyz[None], final.wxyz)[0]
        return bool(apart < _SAME and np.linalg.norm(final.rate - initial.rate) < _SAME)

    def earliest(self, least: int, most: float) -> AttitudeHistory | None:
        """The first slew found that takes between `least` and `most` nanoseconds."""
        lengths = self._lengths(least)
        hopeful = np.flatnonzero(self._within_reach(lengths) & (lengths < most))
        for span in spans(len(hopeful), _AT_ONCE):
            for arrival in self.arrivals(lengths[hopeful[span]]):
                too_soon = int(lengths[lengths < arrival.length].max(initial=least))
                for tried in (self._narrowed(too_soon, arrival), arrival):
                    if (slew := self.stored(tried)) is not None:
                        return slew
        return None

    def arrivals(
        self, lengths: Integers, near: Floats | None = None, most_load: float = 1.0
    ) -> Iterator[_Arrival]:
        """The slews that can be flown, shortest and then gentlest first.

        With `near`, only those that follow from that coasting rate.
        """
        if not len(lengths := lengths[self._within_reach(lengths)]):
            return
        trials = self._trials(lengths, _MARGIN)
        guesses = trials.guesses() if near is None else np.tile(near, (1, len(lengths), 1))
        rows = np.tile(np.arange(len(lengths)), len(guesses))
        trials = trials.take(rows)
        coast, arrived = solved(trials, guesses.reshape(-1, 3))
        order = np.lexsort((trials.changes(coast).sum(axis=1), rows))
        for i in order[(arrived & (trials.load(coast) <= most_load))[order]]:
            yield _Arrival(int(lengths[rows[i]]), coast[i])

    def stored(self, arrival: _Arrival) -> AttitudeHistory | None:
        """Put a slew on whole nanoseconds, and solve it again for the steps that are stored."""
        length, guess = arrival.length, arrival.coast[None]
        trial = self._trials(np.array([length]), _MARGIN)
        first, last = (math.ceil(seconds * SECOND) for seconds in trial.ramps(guess)[0])
        corners, ramps = [0, first, length - last, length], np.array([[first, last]]) / SECOND
        speeds = np.linalg.norm([trial.initial.rate, *guess, *guess, *trial.final.rate], axis=1)
        # One long step for the coast would look, to `check`, like missing samples.
        parts = [
            corners[i]
            + divided(corners[i + 1] - corners[i], max(speeds[i : i + 2]), self.step, curved=True)
            for i in range(3)
        ]
        offsets = np.unique(np.concatenate(parts))
        phases = np.interp(offsets, corners, range(4))
        coast, arrived = solved(trial, guess, lambda t, rates: t.miss_along(phases, rates, ramps))
        rate, acceleration = (limit * (1 - _MARGIN / 4) for limit in self.limits)
        too_hard = (trial.changes(coast) > acceleration * ramps).any()
        if not arrived[0] or too_hard or np.linalg.norm(coast) > rate:
            return None
        rates, turns = trial.path(phases, coast, ramps)
        wxyz = np.vstack([trial.initial.wxyz, np.vstack(quaternions.from_rotation_vector(turns)).T])
        integration.accumulate(wxyz, on_left=False)
        wxyz[-1] = trial.final.wxyz[0]
        return self.history(offsets, wxyz, rates[:, 0].T)

    def history(self, offsets: Integers, wxyz: Floats, rates: Floats) -> AttitudeHistory:
        if self.inverse:
            wxyz, rates = _inverted(State(wxyz, rates))
        # Below its fifth power, a step's turn is cubic in time, as Hermite takes it to be.
        return AttitudeHistory(
            after(self.begin, offsets),
            wrap_rotation(wxyz, self.final.from_frame, self.final.to_frame),
            rates=rates,
            rates_frame="from",
            interpolation="hermite",
            degree=3,
        )

    def no_arrival(self) -> AttitudeError:
        lengths = self._lengths(0)
        times = after(self.begin, lengths[self._covered(lengths)])
        if isinstance(self.final, Rotation):
            return AttitudeError("the slew would take years. Check the unit of the limits.")
        speeds = np.linalg.norm(_states(self.final, times).rate, axis=1)
        if (speeds > self.limits.rate).all() and len(speeds):
            return AttitudeError(
                f"final turns at {speeds.min():.6g} rad/s ({math.degrees(speeds.min()):.6g} deg/s) "
                "or more, which is over max_rate. Raise the limit."
            )
        return CoverageError(
            f"no slew from {self.begin} was found that meets final, within these limits, before "
            f"its coverage ends at {self.final.intervals.stop[-1]}. Make final longer, start "
            "sooner, or raise the limits."
        )

    def _narrowed(self, too_soon: int, arrival: _Arrival) -> _Arrival:
        for round_ in range(_NARROWINGS):
            lengths = np.linspace(too_soon, arrival.length, _AT_ONCE + 1)[1:-1].astype(np.int64)
            # At first, another way round may yet be the quicker.
            arrival = next(self.arrivals(lengths, arrival.coast if round_ else None), arrival)
            too_soon = int(lengths[lengths < arrival.length].max(initial=too_soon))
        return arrival

    def _lengths(self, least: int) -> Integers:
        """The lengths to try, in order: a geometric series, and the ends of the coverage."""
        shortest = max(least, 4 * self.limits.shortest_phase * SECOND)
        powers = np.arange(math.log(_LONGEST * SECOND / shortest, _GROWTH))
        lengths = (shortest * _GROWTH**powers).astype(np.int64)
        if isinstance(self.final, AttitudeHistory):
            for ends in (self.final.intervals.start, self.final.intervals.stop):
                since = ends.to_scale(self.begin.scale).nanoseconds - self.begin.nanoseconds
                lengths = np.union1d(lengths, since[since > shortest])
        return lengths[lengths > least]

    def _covered(self, lengths: Integers) -> Mask:
        if isinstance(self.final, Rotation):
            return np.ones(len(lengths), np.bool_)
        return self.final.covers(after(self.begin, lengths))

    def _within_reach(self, lengths: Integers) -> Mask:
        """Rule out the lengths in which no motion at all could arrive."""
        possible = self._covered(lengths) & (lengths > 3.5 * self.limits.shortest_phase * SECOND)
        initial, final, seconds, limits = self._trials(lengths[possible], 0.0)
        gain = limits.acceleration * seconds
        allowed = np.linalg.norm(final.rate, axis=1) <= limits.rate * _AT_THE_LIMIT
        allowed &= np.linalg.norm(final.rate - initial.rate, axis=1) <= gain
        allowed &= angles(initial.wxyz[None], final.wxyz) <= limits.rate * seconds
        for rate in (initial.rate, np.nan_to_num(final.rate)):
            coasted = run(quaternions.turned, initial.wxyz, rate * seconds[:, None], width=4)
            allowed &= angles(coasted, final.wxyz) <= gain * seconds / 2
        possible[possible] = allowed
        return possible

    def _trials(self, lengths: Integers, margin: float) -> Trials:
        limits = Limits(*(limit * (1 - margin) for limit in self.limits))
        initial, final = self.initial, _states(self.final, after(self.begin, lengths))
        if self.inverse:
            initial, final = _inverted(initial), _inverted(final)
        return Trials(initial, final, lengths / SECOND, limits)
