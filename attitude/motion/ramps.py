"""The shape of a slew between moving attitudes: a ramp, a coast and a ramp.

The angular velocity, in FROM, runs straight from the initial rate to a coasting rate, stays there,
and runs straight to the final rate. So it is largest at a corner, and the acceleration is steady
in each ramp: the limits hold everywhere if they hold for the corners. The three components of the
coasting rate are solved for, so that the slew ends in the final attitude.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from attitude._math import integration, quaternions
from attitude._math.blocks import BLOCK, Components, Floats, Integers, Mask, run, spans

_ROUNDING = 1e-10
"""Radians. Each phase is long enough for the acceleration to tell by this, far above rounding."""
_SEARCH_TURN = 0.2
"""Radians in a step of a trial. Fourth-order integration then errs by under 1e-5 rad in all."""
_FEWEST_STEPS = 8
_NUDGE = 1e-7
"""Radians by which a trial's arrival is moved, to measure its derivatives."""
_LONGEST_MOVE = 4.0
"""Radians that one Newton step may add over the slew: a little over the farthest attitude."""
_ITERATIONS = 14
"""Newton's method takes about six from a guess that leads anywhere."""
_ARRIVED = 1e-13
"""Radians, for each radian turned and one more, that a solved slew may miss by."""


class Limits(NamedTuple):
    rate: float
    acceleration: float

    @property
    def shortest_phase(self) -> float:
        """Seconds. In shorter steps, the attitude's rounding would look like acceleration."""
        return max(math.sqrt(_ROUNDING / self.acceleration), 1e-6)


class State(NamedTuple):
    """An attitude and its rate in FROM: shapes (4,) and (3,), or a row for each trial."""

    wxyz: Floats
    rate: Floats


class Trials(NamedTuple):
    """Slews from one state, each with its own length in seconds and final state."""

    initial: State
    final: State
    seconds: Floats
    limits: Limits

    def take(self, rows: Integers | Mask | slice) -> "Trials":
        final = State(self.final.wxyz[rows], self.final.rate[rows])
        return self._replace(final=final, seconds=self.seconds[rows])

    def changes(self, coast: Floats) -> Floats:
        """The size of the change of rate in each ramp; shape (..., n, 2) for (..., n, 3)."""
        ends = self.initial.rate, self.final.rate
        return np.stack([np.linalg.norm(coast - rate, axis=-1) for rate in ends], axis=-1)

    def load(self, coast: Floats) -> Floats:
        """The share of the limits that a coasting rate needs; over 1, it cannot be flown."""
        room = self.limits.acceleration * (self.seconds - 3 * self.limits.shortest_phase)
        speed = np.linalg.norm(coast, axis=-1) / self.limits.rate
        load: Floats = np.maximum(speed, self.changes(coast).sum(axis=-1) / room)
        return load

    def ramps(self, coast: Floats) -> Floats:
        """The seconds of the two ramps, which always fit into the slew."""
        # Easing off with the load keeps the arrival sensitive to the coasting rate where the two
        # ramps meet. At full acceleration it is not, and Newton's method stalls.
        load = self.load(coast)[..., None]
        acceleration = self.limits.acceleration * np.maximum(load, (1 + load) / 2)
        return self.changes(coast) / acceleration + self.limits.shortest_phase

    def miss(self, coast: Floats) -> Floats:
        """The turn from each arrival to the final attitude, for rates of shape (k, n, 3)."""
        ramps = self.ramps(coast)
        ends = np.maximum(np.linalg.norm(self.final.rate, axis=-1), math.hypot(*self.initial.rate))
        sweep = np.maximum(np.linalg.norm(coast, axis=-1), ends) * ramps.max(axis=-1)
        # A power of two seldom changes from one iteration to the next.
        steps = 2 ** np.ceil(np.log2(np.maximum(sweep[0] / _SEARCH_TURN, _FEWEST_STEPS)))
        result = np.empty(coast.shape)
        for count in np.unique(steps).astype(np.int64).tolist():
            ramp, alike = np.linspace(0, 1, count + 1), np.flatnonzero(steps == count)
            for span in spans(len(alike), max(BLOCK // (8 * count), 1)):
                rows = alike[span]
                result[:, rows] = self.take(rows).miss_along(
                    np.append(ramp, 2 + ramp), coast[:, rows], ramps[:, rows]
                )
        return result

    def miss_along(self, phases: Floats, coast: Floats, ramps: Floats) -> Floats:
        """The same, for given ramps that are integrated in given steps."""
        chain = np.array(quaternions.from_rotation_vector(self.path(phases, coast, ramps)[1]))
        while (count := chain.shape[-1]) > 1:
            pairs = quaternions.compose(list(chain[..., :-1:2]), list(chain[..., 1::2]))
            chain = np.concatenate([pairs, chain[..., count - count % 2 :]], axis=-1)
        whole = np.moveaxis(chain[..., 0], 0, -1)
        arrival = run(quaternions.compose, self.initial.wxyz, whole, width=4)
        return run(quaternions.turn_between, arrival, self.final.wxyz, width=3)

    def path(self, phases: Floats, coast: Floats, ramps: Floats) -> tuple[Floats, Components]:
        """The rates at m `phases`, shape (3, ..., m), and the turns from each to the next.

        A phase runs from 0 to 1 in the first ramp, to 2 in the coast, and to 3 in the last ramp.
        """
        shares = np.maximum(1 - abs(phases - np.arange(4)[:, None]), 0)
        corners = np.broadcast_arrays(self.initial.rate, coast, coast, self.final.rate)
        rates = np.moveaxis(np.stack(corners, axis=-1) @ shares, -2, 0)
        lengths = ramps[..., 0], self.seconds - ramps.sum(axis=-1), ramps[..., 1]
        done = np.clip(phases - np.arange(3)[:, None], 0, 1)
        seconds, change = np.stack(lengths, axis=-1) @ np.diff(done), np.diff(rates)
        early, late = (list(rates[..., :-1] + f * change) for f in integration.GAUSS_POINTS)
        return rates, integration.turn_in_from(early, late, seconds)

    def guesses(self) -> Floats:
        """Coasting rates to start from, shape (5, n, 3).

        They lead to the slews that go by way of rest, the short way and either way round, and to
        those that keep near the rate of one end.
        """
        rest = np.zeros_like(self.final.rate)
        turn = self.miss(rest[None])[0]
        way = turn / np.maximum(np.linalg.norm(turn, axis=1, keepdims=True), _ROUNDING)
        speed = np.minimum(self.limits.rate, self.limits.acceleration * self.seconds / 2)
        fast = way * np.minimum(speed, math.tau / self.seconds)[:, None]
        return np.array([rest, fast, -fast, rest + self.initial.rate, self.final.rate])


def solved(
    trials: Trials, coast: Floats, miss: Callable[[Trials, Floats], Floats] = Trials.miss
) -> tuple[Floats, Mask]:
    """Improve coasting rates, shape (n, 3), by Newton's method. Also tell which then arrive."""
    coast, arrived = coast.copy(), np.zeros(len(coast), np.bool_)
    rows = np.arange(len(coast))
    for _ in range(_ITERATIONS):
        some = trials.take(rows)
        seconds = some.seconds[:, None]
        misses = miss(some, coast[rows] + np.eye(4, 3, -1)[:, None] * (_NUDGE / seconds))
        turned = np.linalg.norm(coast[rows], axis=1) * some.seconds
        done = np.linalg.norm(misses[0], axis=1) < _ARRIVED * (1 + turned)
        arrived[rows[done]] = True
        slopes = np.moveaxis(misses[0] - misses[1:], 0, -1) / _NUDGE
        going = ~done & (np.linalg.det(slopes) != 0)
        move = np.linalg.solve(slopes[going], misses[0, going, :, None])[..., 0]
        move /= np.maximum(np.linalg.norm(move, axis=1, keepdims=True) / _LONGEST_MOVE, 1)
        coast[rows[going]] += move / seconds[going]
        if not len(rows := rows[going]):
            break
    return coast, arrived
