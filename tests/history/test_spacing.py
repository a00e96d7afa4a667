"""Fits on uneven steps, against closed-form motion."""

import numpy as np
import pytest

from attitude import AttitudeHistory, Rotation, Time, motion
from tests.support import FRAMES, coning, coning_history, worst

NOISE = 2e-5
POLYNOMIALS = [("lagrange", d) for d in (2, 3, 5, 9)] + [("hermite", d) for d in (3, 5, 9)]
EVEN = np.arange(40.0)
CROWDED = {
    "a pair": np.r_[EVEN, 20.001],
    "pairs at the ends": np.r_[EVEN, 0.001, 38.999],
    "a pair 20 ms apart": np.r_[EVEN, 20.02],
    "a cluster": np.r_[EVEN, 20.001, 20.002, 20.003],
    "all in pairs": np.r_[EVEN, EVEN + 0.001],
    "all in threes": np.r_[EVEN, EVEN + 0.001, EVEN + 0.002],
}


def about_z(seconds, angles, **options):
    turns = Rotation.about("Z", angles, **FRAMES)
    return AttitudeHistory(Time.from_seconds(seconds), turns, **options)


def noisy_turn(name, **options):
    seconds = np.sort(CROWDED[name])
    noise = np.random.default_rng(1).normal(0, NOISE, len(seconds))
    return about_z(seconds, 0.01 * seconds + noise, **options)


def scattered(seed):
    random = np.random.default_rng(seed)
    steps = random.choice([0.001, 0.25, 0.3, 6.0], 90, p=[0.1, 0.55, 0.3, 0.05])
    seconds = np.cumsum(steps).round(3)
    noise = Rotation.from_rotation_vector(
        random.normal(0, NOISE, (90, 3)), from_frame="BODY", to_frame="BODY"
    )
    turns = noise @ coning_history(0.3 * seconds).rotations
    return seconds, AttitudeHistory(Time.from_seconds(seconds), turns)


@pytest.mark.parametrize("name", CROWDED)
@pytest.mark.parametrize(("order", "window"), [(1, None), (2, None), (4, None), (8, None), (4, 7)])
def test_close_samples_do_not_spoil_rates(name, order, window):
    history = noisy_turn(name)
    seconds = history.times.as_seconds()
    errors = history.derive_rates(order, window).angular_velocity(frame="to")[:, 2] - 0.01
    assert worst(errors[(seconds > 3) & (seconds < 36)], 0) < 15 * NOISE
    assert worst(errors, 0) < 100 * NOISE
    between = history.angular_velocity(np.arange(3.05, 36, 0.1), frame="to")
    assert worst(between[:, 2], 0.01) < 15 * NOISE


@pytest.mark.parametrize("name", CROWDED)
@pytest.mark.parametrize("rates", [False, True])
@pytest.mark.parametrize(("method", "degree"), POLYNOMIALS)
def test_close_samples_do_not_spoil_interpolation(name, rates, method, degree):
    stored = {"rates": np.tile([0, 0, 0.01], (len(CROWDED[name]), 1)), "rates_frame": "to"}
    history = noisy_turn(name, interpolation=method, degree=degree, **(stored if rates else {}))
    t = np.arange(0.05, 39, 0.1)
    assert history.at(t).angle_to(Rotation.about("Z", 0.01 * t, **FRAMES)).max() < 20 * NOISE


@pytest.mark.parametrize(("method", "degree"), [("slerp", 1), ("constant_rate", 1), *POLYNOMIALS])
@pytest.mark.parametrize("slew", [np.arange(61.0), np.array([0, 5, 12, 30, 48, 60.0])])
@pytest.mark.parametrize("size", [1e-4, 1.0])
def test_holds_beside_dense_slews_stay_still(method, degree, slew, size):
    seconds = np.r_[0, 600 + slew, 1300 + slew, 2000]
    angles = size * np.r_[0, slew / 60, 1 + slew / 60, 2]
    history = about_z(seconds, angles, interpolation=method, degree=degree)
    t, held = np.array([1, 300, 590, 670, 900, 1290, 1370, 1999]), np.repeat([0, 1, 2], [3, 3, 2])
    assert history.at(t).angle_to(Rotation.about("Z", size * held, **FRAMES)).max() < 1e-12
    assert worst(history.angular_velocity(t, frame="to"), 0) < 1e-12
    assert history.angular_velocity(630, frame="to")[2] == pytest.approx(size / 60, rel=0.05)


@pytest.mark.parametrize(
    ("method", "degree", "bound"),
    [("lagrange", 3, 1e-3), ("lagrange", 5, 5e-5), ("lagrange", 9, 3e-7), ("hermite", 3, 2e-4)],
)
def test_clean_motion_at_random_times_keeps_its_order(method, degree, bound):
    seconds = np.sort(np.random.default_rng(0).uniform(0, 500, 2000).round(6))
    history = coning_history(seconds, interpolation=method, degree=degree)
    t = (seconds[1:] + seconds[:-1]) / 2
    assert worst(history.at(t).as_matrix(), coning(t)[0]) < bound
    rates = history.derive_rates(8).angular_velocity(frame="from")
    assert worst(rates, coning(seconds)[1]) < 1e-7


@pytest.mark.parametrize("degree", [5, 9])
def test_noisy_rates_beside_clean_attitudes_do_not_spoil_hermite(degree):
    seconds = np.sort(CROWDED["a pair"])
    rates = np.random.default_rng(0).normal([0, 0, 0.01], NOISE, (len(seconds), 3))
    history = about_z(
        seconds,
        0.1 * np.sin(0.1 * seconds),
        interpolation="hermite",
        degree=degree,
        rates=rates + np.outer(np.cos(0.1 * seconds) - 1, [0, 0, 0.01]),
        rates_frame="to",
    )
    t = np.arange(5.05, 35, 0.1)
    assert (
        history.at(t).angle_to(Rotation.about("Z", 0.1 * np.sin(0.1 * t), **FRAMES)).max() < NOISE
    )


def test_a_quick_slew_of_three_samples_is_not_taken_for_a_cluster():
    history = about_z([0, 600, 605, 610, 1200], [0, 0, 0.5, 1, 1])
    assert history.angular_velocity(frame="to")[2, 2] == pytest.approx(0.1, rel=0.01)


def test_clean_motion_keeps_its_order_across_a_dropout():
    seconds = np.r_[0:10:0.25, 12.5:20:0.25]
    history = coning_history(seconds, interpolation="lagrange", degree=7)
    assert worst(history.at(11.1).as_matrix(), coning(11.1)[0]) < 5e-6


@pytest.mark.parametrize(("method", "degree"), POLYNOMIALS)
def test_interpolation_is_continuous_through_its_samples(method, degree):
    seconds, history = scattered(0)
    history = history.with_interpolation(method, degree)
    assert history.at(seconds[1:] - 1e-9).angle_to(history.rotations[1:]).max() < 1e-9
    assert history.at(seconds[:-1] + 1e-9).angle_to(history.rotations[:-1]).max() < 1e-9


@pytest.mark.parametrize(("method", "degree"), [("slerp", 1), ("constant_rate", 1), *POLYNOMIALS])
def test_a_window_of_uneven_steps_answers_as_the_whole_does(method, degree):
    seconds, whole = scattered(degree)
    whole = whole.with_interpolation(method, degree)
    t = np.sort(np.r_[seconds, seconds[:-1] + 0.3 * np.diff(seconds)])
    attitudes, rates = whole.at(t), whole.angular_velocity(t, frame="to")
    for first in range(0, len(t) - 3, 5):
        some = slice(first, first + 3)
        assert whole.between(*t[some][::2]).at(t[some]) == attitudes[some]
        wide = whole.between(*t[some][::2], keep_neighbours=True)
        assert np.array_equal(wide.angular_velocity(t[some], frame="to"), rates[some])


@pytest.mark.filterwarnings("ignore:the rates have")
@pytest.mark.parametrize("name", CROWDED)
def test_close_samples_do_not_spoil_propagation(name):
    seconds = np.sort(CROWDED[name])
    rates = np.random.default_rng(2).normal([0, 0, 0.01], NOISE, (len(seconds), 3))
    start = Rotation.identity(**FRAMES)
    history = motion.propagate(start, Time.from_seconds(seconds), rates, frame="to")
    truth = Rotation.about("Z", 0.01 * seconds, **FRAMES)
    assert history.rotations.angle_to(truth).max() < 30 * NOISE


def test_a_rate_is_found_where_only_a_far_shorter_step_is_within_reach():
    """A few samples, far apart in attitude and on wild steps, as in the standards' examples."""
    rng = np.random.default_rng(0)
    for _ in range(20):
        times = Time.from_seconds(np.cumsum(10 ** rng.uniform(0, 5, 5)))
        turns = Rotation.from_rotation_vector(
            rng.normal(0, 1.5, (5, 3)), from_frame="A", to_frame="B"
        )
        assert np.isfinite(AttitudeHistory(times, turns).angular_velocity(frame="B")).all()
