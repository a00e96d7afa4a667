"""Random histories through random operations and formats, against closed-form motion.

Each result is within the sum of the bounds that its operations state, at random times between its
samples. A warning that gives a size adds that size. ATTITUDE_SEEDS runs more seeds.
"""

import os
import re
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as SciPyRotation

import attitude
from attitude import AttitudeHistory, AttitudeWarning, FrameGraph, Rotation, Time
from attitude.history.summary import summary_of

EPOCH = Time("2024-03-01")
LENGTH = 60.0
METHODS = [
    ("slerp", 1),
    ("constant_rate", 1),
    *(("hermite", degree) for degree in (3, 5, 9)),
    *(("lagrange", degree) for degree in (2, 5, 9)),
]
FRAMES = {"from_frame": "J2000", "to_frame": "BODY"}
SEEDS = range(*map(int, os.environ.get("ATTITUDE_SEEDS", "60").split(":")))


class Case(NamedTuple):
    history: AttitudeHistory
    truth: Callable
    """From seconds to matrices."""
    bound: float
    noisy: bool = False


def matrices_of(rotation_vectors):
    return SciPyRotation.from_rotvec(rotation_vectors).as_matrix().swapaxes(-1, -2)


def covered_seconds(history, random, count):
    table = history.intervals
    start, stop = table.start - EPOCH, table.stop - EPOCH
    # Half by time and half by interval, which finds the short ones.
    by_time = random.uniform(start[0], stop[-1], count)
    by_interval = random.uniform(
        *np.array([start, stop])[:, random.integers(len(start), size=count)]
    )
    seconds = np.round(np.r_[by_time, by_interval], 9)
    return seconds[history.covers(EPOCH + seconds)]


def error_of(history, truth, seconds):
    found = history.at(EPOCH + seconds).as_matrix()
    chord = np.linalg.norm(found - truth(seconds), axis=(1, 2)).max(initial=0)
    return 2 * np.arcsin(min(chord / np.sqrt(8), 1))


def random_case(random):
    """A steady spin, which every method holds exactly, or coning, which each misses a little.

    Some are noisy instead, and stand as their own truth, corners and jumps included.
    """
    method, degree = METHODS[random.integers(len(METHODS))]
    has_rates, cones, noisy = random.random(3) < (0.6, 0.4, 0.3)
    steps = random.uniform(*random.choice([(1, 1), (0.5, 1.5), (0.2, 2)]), random.integers(12, 60))
    seconds = np.round(LENGTH * np.append(0, np.cumsum(steps)) / steps.sum(), 3)
    widest = 20.0 if method == "constant_rate" and has_rates else 2.9
    turn = 0.05 if cones else random.choice([0, 0.01, 0.5, widest])
    own, carried = random.normal(size=(2, 3))
    own *= turn / np.diff(seconds).max() / np.linalg.norm(own)
    carried *= cones * np.linalg.norm(own) / np.linalg.norm(carried)
    initial = matrices_of(random.normal(size=3))

    def truth(t):
        return matrices_of(np.outer(t, own)) @ initial @ matrices_of(np.outer(t, carried))

    matrices = matrices_of(noisy * random.normal(0, 1e-4, (len(seconds), 3))) @ truth(seconds)
    side = random.choice(["from", "to"])
    rates = own + matrices @ carried
    rates = rates if side == "to" else np.einsum("nji,nj->ni", matrices, rates)
    history = AttitudeHistory(
        EPOCH + seconds,
        Rotation.from_matrix(matrices, **FRAMES),
        **({"rates": rates, "rates_frame": side} if has_rates else {}),
        breaks=np.unique(random.integers(1, len(seconds), random.integers(3))),
        interpolation=method,
        degree=degree,
    )
    if random.random() < 0.4:
        history = history.between(EPOCH + random.uniform(0, 9), EPOCH + random.uniform(51, 60))
    if noisy:
        return Case(history, lambda t: history.at(EPOCH + t).as_matrix(), 1e-9, noisy=True)
    if not cones:
        return Case(history, truth, 1e-9)
    dense = np.r_[np.arange(0, LENGTH, 0.01), seconds - 1e-9]
    return Case(
        history, truth, 1.05 * error_of(history, truth, dense[history.covers(EPOCH + dense)])
    )


def composed(case, random, folder):
    other = random_case(random)
    outer, inner = (case, other)[:: random.choice([1, -1])]
    product = outer.history.with_frames("MID", "BODY") @ inner.history.with_frames("J2000", "MID")
    bound, noisy = case.bound + other.bound + 1e-5, case.noisy or other.noisy
    return Case(product, lambda t: outer.truth(t) @ inner.truth(t), bound, noisy)


def through_a_graph(case, random, folder):
    other, mount = random_case(random), matrices_of(random.normal(size=3))
    links = [
        case.history.with_frames("J2000", "A"),
        Rotation.from_matrix(mount, from_frame="A", to_frame="B"),
        other.history.with_frames("BODY", "B"),
    ]
    tolerance = 10 ** random.uniform(-7, -2)
    return Case(
        FrameGraph(links).history("J2000", "BODY", tolerance=tolerance),
        lambda t: other.truth(t).swapaxes(1, 2) @ mount @ case.truth(t),
        case.bound + other.bound + tolerance,
        case.noisy or other.noisy,
    )


def inverted(case, random, folder):
    inverse = (~case.history).with_frames(**FRAMES)
    return Case(inverse, lambda t: case.truth(t).swapaxes(1, 2), case.bound)


def mounted(case, random, folder):
    left, right = matrices_of(random.normal(size=(2, 3)))
    history = Rotation.from_matrix(left, from_frame="BODY", to_frame="BODY") @ case.history
    history = history @ Rotation.from_matrix(right, from_frame="J2000", to_frame="J2000")
    return Case(history, lambda t: left @ case.truth(t) @ right, case.bound)


def decimated(case, random, folder):
    tolerance = 10 ** random.uniform(-8, -1)
    thin = case.history.decimate(tolerance)
    assert len(thin) <= len(case.history.without_padding()) + len(case.history)
    return Case(thin, case.truth, case.bound + tolerance)


def as_slerp(case, random, folder):
    tolerance = 10 ** random.uniform(-6, -1)
    return Case(case.history.as_slerp(tolerance), case.truth, case.bound + tolerance)


def resampled(case, random, folder):
    history = case.history.resample(10 ** random.uniform(-1, 1))
    return Case(history, case.truth, case.bound + (1e-3 if case.noisy else 1e-5))


def unpadded(case, random, folder):
    return Case(case.history.without_padding(), case.truth, case.bound + 1e-5)


def windowed(case, random, folder):
    ends = np.sort(covered_seconds(case.history, random, 3))
    return case._replace(history=case.history.between(EPOCH + ends[0], EPOCH + ends[-1]))


def overlaid(case, random, folder):
    patch = as_slerp(windowed(case, random, folder), random, folder)
    return patch._replace(history=AttitudeHistory.merge([case.history, patch.history]))


def rescaled(case, random, folder):
    scale = random.choice(["TDB", "GPS", "UTC"])
    return Case(case.history.to_scale(scale), case.truth, case.bound + 1e-6)


def stored(case, random, folder):
    suffix = random.choice(["h5", "yaml", "csv", "aem", "xml", "a", "bc"])
    path = folder / f"{random.integers(1 << 30)}.{suffix}"
    attitude.write(case.history, path)
    bound = case.bound + (0 if suffix in ("h5", "yaml") else 2e-5)
    return Case(attitude.read(path).with_frames(**FRAMES), case.truth, bound)


OPERATIONS = [
    *(composed, through_a_graph, inverted, mounted, decimated, as_slerp, resampled, unpadded),
    *(windowed, overlaid, rescaled, stored, stored),
]
SIZE = re.compile(r"\((\S+) rad\)")
METHOD_LOST = re.compile(r"CSV cannot hold.*(method|interpolation)|STK.*(method|interpolation)")


# Seed 896 gives coning on uneven steps, which can pass for noise.
@pytest.mark.parametrize("seed", sorted({*SEEDS, 896}))
def test_every_result_is_within_its_bound_or_warned(seed, tmp_path):
    random = np.random.default_rng(seed)
    case, done = random_case(random), []
    for operation in random.choice(OPERATIONS, 4):
        done.append(f"{operation.__name__} of {case.history!r}")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AttitudeWarning)
            warnings.simplefilter("error", RuntimeWarning)
            try:
                result = operation(case, random, tmp_path)
            except attitude.CoverageError as error:
                if "no time in common" in str(error):
                    continue
                raise
        said = " ".join(str(warning.message) for warning in caught)
        admitted = 1.02 * sum(map(float, SIZE.findall(said)))
        case = result._replace(bound=result.bound + admitted, noisy=result.noisy or case.noisy)
        if METHOD_LOST.search(said):
            break
        seconds = covered_seconds(case.history, random, 1000)
        assert error_of(case.history, case.truth, seconds) <= case.bound + 1e-11, "\n".join(
            [*done, said]
        )
        if case.bound > 1 or len(case.history) > 10_000:
            break


# Seed 840 gives a rate that peaks just before a sample.
@pytest.mark.parametrize("seed", sorted({*SEEDS[::3], 840}))
def test_the_largest_difference_and_rate_are_those_of_a_dense_search(seed):
    random = np.random.default_rng(seed)
    a = random_case(random).history
    method, degree = METHODS[random.integers(len(METHODS))]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AttitudeWarning)
        jitter = Rotation.from_rotation_vector(random.normal(0, 1e-3, (len(a), 3)))
        b = AttitudeHistory(
            a.times, (jitter @ a.rotations.with_frames(None, None)).with_frames(**FRAMES)
        )
        b = b.with_interpolation(method, degree)
        times = EPOCH + covered_seconds(a, random, 10_000)
        result = attitude.compare(a, b)
        assert result.max >= 0.999 * a.at(times).angle_to(b.at(times)).max()
        worst = result.worst_time
        assert result.max == pytest.approx(a.at(worst).angle_to(b.at(worst)), rel=1e-9)
        size, time = summary_of(b).peak_rate
        times = EPOCH + covered_seconds(b, random, 10_000)
        times = times[b.covers(times + 1e-5)]
        speeds = b.at(times).angle_to(b.at(times + 1e-5)) / 1e-5
        # The few probes that straddle a jump of constant rate see no rate.
        assert size >= 0.999 * np.sort(speeds)[-6]
        assert size <= 1.1 * max(
            speeds.max(), np.linalg.norm(b.angular_velocity(frame="to"), axis=1).max()
        )
        assert b.covers(time)
