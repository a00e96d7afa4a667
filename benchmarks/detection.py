"""`python -m benchmarks.detection`: how often `check` finds a fault, and one that is not there.

Prints the tables of docs/reference/analysis.md, from the seeded simulations of the tests.
"""

import argparse
import itertools
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import attitude
from attitude import AttitudeHistory, Rotation
from tests.analysis import simulations as sim
from tests.analysis.simulations import history_of
from tests.support import FRAMES

TRACKER = np.array([5, 5, 40]) * np.pi / 648_000
"""Radians of noise about each axis."""
SECONDS = np.arange(1200.0)
FLIGHTS = {"one slew": sim.one_slew, "three slews": sim.bang_bang, "wobble": sim.slow_wobble}


class Flight:
    """A star tracker and a gyro at 1 Hz."""

    def __init__(self, motion: Callable[..., Any], seed: int) -> None:
        self.rng = rng = np.random.default_rng(seed)
        body, rates = motion(np.arange(-10.0, len(SECONDS)), rng)
        measured = rates + rng.uniform(-5e-5, 5e-5, 3) + rng.normal(size=rates.shape) * 1e-6
        self.body = sim.noisy(body[10:], rng, TRACKER)
        self.rates, self.late = measured[10:], measured[7:-3]
        self.busiest = int(abs(rates).max(axis=0).argmax())

    def stored(self, rates: Any = None, **options: Any) -> AttitudeHistory:
        rates = self.rates if rates is None else rates
        return history_of(SECONDS, self.body.as_quat(), rates, **options)

    def direction(self) -> Any:
        vector = self.rng.normal(size=3)
        return vector / np.linalg.norm(vector)

    def turned(self, degrees: float) -> AttitudeHistory:
        turn = Rotation.from_rotation_vector(np.radians(degrees) * self.direction())
        return self.stored(turn @ self.rates)

    def shifted(self, degrees: float, steps: int) -> AttitudeHistory:
        share = np.clip((SECONDS - self.rng.integers(50, 1150)) / steps, 0, 1)
        body = sim.kicked(self.body, slice(None), np.radians(degrees) * share[:, None], self.rng)
        return history_of(SECONDS, body.as_quat())


FAULTS: dict[str, tuple[str, Callable[[Flight], AttitudeHistory]]] = {
    "inverted": ("inverted", lambda f: f.stored(style="spice_xyzw")),
    "scalar at the other end": ("wrong_style", lambda f: f.stored(style="spice")),
    "rates in the other frame": ("wrong_frame", lambda f: f.stored(frame="from")),
    "degrees for radians": ("degrees_for_radians", lambda f: f.stored(np.degrees(f.rates))),
    "rates 9% too large": ("wrong_scale", lambda f: f.stored(1.09 * f.rates)),
    "rates 3% too large": ("wrong_scale", lambda f: f.stored(1.03 * f.rates)),
    "busiest axis dead": ("dead_axis", lambda f: f.stored(f.rates * (np.arange(3) != f.busiest))),
    "bias of 1e-3 rad/s": ("bias", lambda f: f.stored(f.rates + 1e-3 * f.direction())),
    "rates 3 s late": ("time_offset", lambda f: f.stored(f.late)),
    "misaligned by 10 deg": ("misaligned", lambda f: f.turned(10)),
    "jump of 1 deg in 1 step": ("jump", lambda f: f.shifted(1, 1)),
    "the same in 2 steps": ("jump", lambda f: f.shifted(1, 2)),
    "the same in 3 steps": ("jump", lambda f: f.shifted(1, 3)),
}


def simulated(seed: int) -> Iterator[AttitudeHistory]:
    """Every motion and sensor, by turns on each clock, with no rates, exact ones or a gyro's."""
    rng = np.random.default_rng(seed)
    for motion, sensor in itertools.product((*sim.MOTIONS, sim.one_slew), sim.SENSORS.values()):
        clock = [*sim.CLOCKS.values()][rng.integers(len(sim.CLOCKS))]
        true_times, tags = clock(int(rng.choice([100, 300, 1200])), rng)
        body, rates = motion(true_times, rng)
        mounted = Rotation.from_rotation_vector(rng.normal(size=3) * 2e-3) @ rates
        measured = sim.gyro(mounted * rng.uniform(0.995, 1.005), rng)
        yield history_of(
            tags, sensor(body, rng), (None, rates, measured, measured)[rng.integers(4)]
        )


def plan(seed: int) -> AttitudeHistory:
    """A hold, a slew and a hold."""
    rng = np.random.default_rng(seed)
    start = Rotation.from_rotation_vector(rng.normal(size=3), **FRAMES)
    turn = rng.normal(size=3) * 10 ** rng.uniform(-1.5, 0)
    end = Rotation.from_rotation_vector(turn, from_frame="BODY", to_frame="BODY") @ start
    limits = {"max_rate": rng.uniform(0.005, 0.03), "max_acceleration": rng.uniform(1e-4, 1e-3)}
    slew = attitude.motion.slew(start, end, 200, **limits)
    after = attitude.motion.hold(end, slew.times[-1], slew.times[-1] + 600)
    return AttitudeHistory.merge([attitude.motion.hold(start, 0, 200), slew, after])


def planned(seed: int) -> Iterator[AttitudeHistory]:
    for each in map(plan, range(4 * seed, 4 * seed + 4)):
        yield from (each, each.resample(1.0), each.resample(5.0))


def decimated(seed: int) -> Iterator[AttitudeHistory]:
    for each, tolerance in itertools.product(
        map(plan, range(4 * seed, 4 * seed + 4)), (1e-5, 1e-3)
    ):
        yield from (each.decimate(tolerance), each.resample(1.0).decimate(tolerance))


def outcome(history: AttitudeHistory, expected: str) -> str:
    findings = attitude.check(history).findings
    names = {f.cause if f.kind == "rate_mismatch" else f.kind for f in findings}
    if expected in names:
        return "named"
    return "missed" if not names else "open" if names <= {"ambiguous", "unknown"} else "misnamed"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.detection", description=__doc__)
    parser.add_argument("--seeds", type=int, default=10, help="flights for each cell")
    seeds = range(parser.parse_args().seeds)
    warnings.simplefilter("ignore", attitude.AttitudeWarning)
    print(f"| fault | {' | '.join(FLIGHTS)} |\n|---|{'---|' * len(FLIGHTS)}")
    misnamed = 0
    for name, (expected, spoiled) in FAULTS.items():
        cells = []
        for motion in FLIGHTS.values():
            counts = Counter(outcome(spoiled(Flight(motion, seed)), expected) for seed in seeds)
            cells.append(f"{len(seeds) - counts['missed']} ({counts['named']})")
            misnamed += counts["misnamed"]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    print(f"\nFound (and named) of {len(seeds)}. Given another cause's name: {misnamed}.")
    for kind in (simulated, planned, decimated):
        alarms = [bool(attitude.check(each).counts) for seed in seeds for each in kind(seed)]
        print(f"False alarms in {len(alarms)} {kind.__name__} histories: {sum(alarms)}", flush=True)


if __name__ == "__main__":
    main()
