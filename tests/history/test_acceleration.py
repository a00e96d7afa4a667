import numpy as np
import pytest

from attitude import AttitudeHistory, AttitudeWarning, CoverageError, Rotation, Time, motion

FRAMES = {"from_frame": "J2000", "to_frame": "BODY"}
CONING, SPIN, TILT = 0.02, 0.1, 0.6
SAMPLES = (np.arange(0, 60.1, 0.5) + 0.1 * np.sin(np.arange(121))).round(3)
BETWEEN = np.random.default_rng(0).uniform(0, 60, 300)


def top(seconds):
    """A coning top's attitude, rate and acceleration, in the body's components."""
    angles = np.c_[CONING * seconds, TILT + 0 * seconds, SPIN * seconds]
    sin, cos = np.sin(SPIN * seconds), np.cos(SPIN * seconds)
    across, along = CONING * np.sin(TILT), SPIN + CONING * np.cos(TILT)
    return (
        Rotation.from_euler("313", angles, **FRAMES),
        np.c_[across * sin, across * cos, along + 0 * sin],
        across * SPIN * np.c_[cos, -sin, 0 * sin],
    )


def sampled(method, degree, with_rates):
    rotations, rates, _ = top(SAMPLES)
    stored = {"rates": rates, "rates_frame": "to"} if with_rates else {}
    return AttitudeHistory(
        Time.from_seconds(SAMPLES), rotations, interpolation=method, degree=degree, **stored
    )


@pytest.mark.parametrize(
    ("method", "degree", "with_rates", "tolerance"),
    [
        ("slerp", None, True, 1e-5),
        ("slerp", None, False, 1e-7),
        ("hermite", 3, True, 1e-6),
        ("hermite", 7, True, 1e-10),
        ("hermite", 5, False, 1e-7),
        ("lagrange", 3, False, 1e-5),
        ("lagrange", 7, True, 1e-9),
    ],
)
def test_every_method_follows_a_coning_top(method, degree, with_rates, tolerance):
    history = sampled(method, degree, with_rates)
    for t, seconds in ((BETWEEN, BETWEEN), (None, SAMPLES)):
        rotations, _, expected = top(seconds)
        assert abs(history.angular_acceleration(t, frame="BODY") - expected).max() < tolerance
        in_from = history.angular_acceleration(t, frame="J2000")
        assert abs(in_from - ~rotations @ expected).max() < tolerance


@pytest.mark.parametrize("method", ["slerp", "hermite", "lagrange", "constant_rate"])
def test_it_is_the_derivative_of_the_angular_velocity(method):
    history, seconds = sampled(method, None, True), SAMPLES[:-1] + 0.1
    before, after = (history.angular_velocity(seconds + d, frame="from") for d in (-1e-4, 1e-4))
    found = history.angular_acceleration(seconds, frame="from")
    assert abs(found - (after - before) / 2e-4).max() < 1e-11


def test_the_corners_of_a_slew_stay_sharp():
    ends = Rotation.about("Z", [0, 100], degrees=True, **FRAMES)
    slew = motion.slew(ends[0], ends[1], 0, max_rate=2, max_acceleration=0.1, degrees=True)
    found = slew.angular_acceleration([[0, 20 - 1e-9], [20, 70]], frame="to", degrees=True)
    assert abs(found[..., 2] - [[0.1, 0.1], [0, -0.1]]).max() < 1e-11
    assert slew.angular_acceleration(5, frame="to").shape == (3,)
    assert slew.angular_acceleration([], frame="to").shape == (0, 3)


def test_a_lone_sample_has_none_and_a_gap_is_refused():
    rotations = Rotation.about("Z", [0, 0.1, 2], **FRAMES)
    history = AttitudeHistory(Time.from_seconds([0, 1, 5]), rotations, breaks=[2])
    with pytest.warns(AttitudeWarning, match="NaN at 1 time"):
        found = history.angular_acceleration(frame="to")
    assert abs(found[:2]).max() < 1e-12
    assert np.isnan(found[2]).all()
    with pytest.raises(CoverageError):
        history.angular_acceleration(3, frame="to")
