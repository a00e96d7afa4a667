import numpy as np
import pytest
from scipy.spatial.transform import Rotation as SciPyRotation
from scipy.spatial.transform import Slerp

from attitude import AttitudeError, AttitudeHistory, AttitudeWarning, Rotation, Time
from tests.support import FRAMES, coning, coning_history, worst

SECONDS = np.arange(0, 20, 0.25)
MIDDLES = SECONDS[:-1] + 0.125
METHODS = [
    ("slerp", None),
    ("constant_rate", None),
    *(("hermite", degree) for degree in (3, 5, 7, 9)),
    *(("lagrange", degree) for degree in range(1, 10)),
]


def test_slerp_agrees_with_scipy():
    random = np.random.default_rng(0)
    seconds = np.cumsum(random.integers(1, 9, 50)).astype(float)
    rotations = SciPyRotation.random(50, rng=random)
    asked = np.round(random.uniform(seconds[0], seconds[-1], 500), 6)
    history = AttitudeHistory(
        Time.from_seconds(seconds), Rotation.from_matrix(rotations.as_matrix(), **FRAMES)
    )
    assert (
        worst(history.at(asked).as_matrix(), Slerp(seconds, rotations)(asked).as_matrix()) < 1e-13
    )


def test_slerp_interpolates_stored_rates_linearly_in_the_from_frame():
    velocity = coning(SECONDS)[1]
    rates = coning_history(SECONDS, rates=True).angular_velocity(MIDDLES, frame="J2000")
    assert worst(rates, (velocity[1:] + velocity[:-1]) / 2) < 1e-15


@pytest.mark.parametrize("rates", [False, True])
@pytest.mark.parametrize(("method", "degree"), METHODS)
def test_exact_at_the_samples(method, degree, rates):
    history = coning_history(SECONDS, rates=rates, breaks=[1, 3, 6])
    history = history.with_interpolation(method, degree)
    assert history.at(np.r_[SECONDS, MIDDLES[6:]])[: len(SECONDS)] == history.rotations


@pytest.mark.parametrize(
    ("method", "degree", "rates", "limit"),
    [
        ("hermite", 3, True, 2e-7),
        ("hermite", 3, False, 2e-7),
        ("hermite", 5, True, 1e-10),
        ("hermite", 9, True, 1e-14),
        ("lagrange", 7, False, 1e-9),
        ("lagrange", 9, False, 1e-10),
    ],
)
def test_error_on_coning_motion(method, degree, rates, limit):
    history = coning_history(SECONDS, rates=rates).with_interpolation(method, degree)
    assert worst(history.at(MIDDLES).as_matrix(), coning(MIDDLES)[0]) < limit


@pytest.mark.parametrize("rates", [False, True])
@pytest.mark.parametrize(("method", "degree"), METHODS[1:])
def test_the_rate_is_the_derivative_of_the_attitude(method, degree, rates):
    history = coning_history(np.arange(0, 20, 1.5), rates=rates).with_interpolation(method, degree)
    t = np.arange(0.75, 19, 1.5)
    slope = (history.at(t + 1e-5).as_matrix() - history.at(t - 1e-5).as_matrix()) / 2e-5
    skew = -slope @ history.at(t).as_matrix().swapaxes(1, 2)
    assert worst(history.angular_velocity(t, frame="BODY"), skew[:, [2, 0, 1], [1, 2, 0]]) < 1e-9


@pytest.mark.parametrize(("method", "degree"), METHODS[2:])
def test_smooth_methods_are_continuous(method, degree):
    history = coning_history(np.arange(0, 20, 1.5)).with_interpolation(method, degree)
    t = np.arange(0.75, 19, 0.75)
    assert history.at(t - 1e-9).angle_to(history.at(t + 1e-9)).max() < 2e-9


@pytest.mark.parametrize(("method", "degree"), METHODS)
def test_a_spinner_at_170_degrees_a_sample(method, degree):
    seconds, between = np.arange(12.0), np.arange(0.3, 11)
    turns = Rotation.about("Z", 170 * seconds, degrees=True, **FRAMES)
    history = AttitudeHistory(
        Time.from_seconds(seconds), turns, interpolation=method, degree=degree
    )
    truth = Rotation.about("Z", 170 * between, degrees=True, **FRAMES)
    assert history.at(between).angle_to(truth).max() < 1e-13
    assert worst(history.angular_velocity(between, frame="to", degrees=True), [0, 0, 170]) < 1e-9


def test_a_polynomial_that_oscillates_across_a_long_step_is_not_silent():
    history = coning_history([0, 1, 2, 3, 900, 901, 902], rates=True, interpolation="hermite")
    with pytest.warns(AttitudeWarning, match="split_gaps"):
        history.at(200)
    with pytest.raises(AttitudeError, match="interval 0.*oscillates"):
        history.as_slerp(1e-7)
    assert len(history.split_gaps(10).as_slerp(1e-3).intervals) == 2


def test_with_two_samples_lagrange_is_slerp():
    history = coning_history([0, 1])
    assert history.with_interpolation("lagrange", 9).at(0.3).angle_to(history.at(0.3)) < 1e-15


def test_constant_rate_carries_each_sample_forward():
    history = coning_history(SECONDS, rates=True, interpolation="constant_rate")
    matrices, velocity = coning(SECONDS[:-1])
    truth = matrices @ SciPyRotation.from_rotvec(-0.125 * velocity).as_matrix()
    assert worst(history.at(MIDDLES).as_matrix(), truth) < 2e-15


def test_each_interval_uses_its_own_method():
    parts = [
        coning_history(SECONDS + 30 * i, rates=bool(i % 2), interpolation=method, degree=degree)
        for i, (method, degree) in enumerate(METHODS)
    ]
    whole = AttitudeHistory.merge(parts)
    asked = MIDDLES + 30 * np.arange(len(parts))[:, None]
    attitudes, rates = whole.at(asked), whole.angular_velocity(asked, frame="to")
    for i, part in enumerate(parts):
        assert attitudes[i] == part.at(asked[i])
        assert np.array_equal(rates[i], part.angular_velocity(asked[i], frame="to"))
