import numpy as np
import pytest

from attitude import AttitudeHistory, Rotation, Time, check, motion
from tests.motion.laws import FRAMES, norm, tracking_laws

LIMITS = {"max_rate": 0.03, "max_acceleration": 1e-3}


def steps_in(history):
    return [finding for finding in check(history).findings if finding.kind == "rate_step"]


def telemetry(rng, *, length, pieces, with_rates, step=0.0):
    """Touching intervals, each with its own noise. The spin changes by `step` at the first seam."""
    seconds = (np.arange(length) + (length - 1) * np.arange(pieces)[:, None]).ravel()
    later = np.arange(len(seconds)) >= length
    angles = 0.002 * seconds + step * later * (seconds - length + 1)
    noise = rng.normal(0, 1e-5, (len(seconds), 3))
    seen = Rotation.from_rotation_vector(np.outer(angles, [0, 0, 1]) + noise, **FRAMES)
    rates = np.outer(0.002 + step * later, [0, 0, 1]) + rng.normal(0, 3e-5, noise.shape)
    stored = {"rates": rates, "rates_frame": "to"} if with_rates else {}
    first = np.arange(pieces) * length
    return AttitudeHistory.from_intervals(Time.from_seconds(seconds), seen, first=first, **stored)


def test_a_slew_from_rest_to_rest_between_moving_laws_leaves_two_steps():
    nadir, target = tracking_laws()
    slew = motion.slew(nadir.at(300), target.at(400), 300, 400, **LIMITS)
    found = steps_in(AttitudeHistory.merge([nadir, target.between(400), slew]))
    assert [float(finding.start.as_seconds()) for finding in found] == pytest.approx([300, 400])
    expected = [1.1e-3, norm(target.angular_velocity(400, frame="to"))]
    assert [finding.size for finding in found] == pytest.approx(expected)
    assert "rate_step of 0.0011 rad/s at 300 s" in str(found[0])


@pytest.mark.parametrize("start", [100, 333.3, 400, 2000])
def test_a_plan_that_matches_the_rates_has_no_findings(start):
    nadir, target = tracking_laws()
    slew = motion.slew(nadir, target, start, **LIMITS)
    plan = AttitudeHistory.merge([nadir, slew, target.between(slew.times[-1])])
    assert check(plan).findings == ()


@pytest.mark.parametrize("with_rates", [True, False])
@pytest.mark.parametrize(("length", "pieces"), [(2, 200), (3, 200), (6, 300), (40, 100), (500, 2)])
def test_noise_is_no_step(length, pieces, with_rates):
    rng = np.random.default_rng(length)
    assert steps_in(telemetry(rng, length=length, pieces=pieces, with_rates=with_rates)) == []


@pytest.mark.parametrize("with_rates", [True, False])
def test_a_step_shows_through_noise(with_rates):
    rng = np.random.default_rng(0)
    (found,) = steps_in(telemetry(rng, length=40, pieces=5, with_rates=with_rates, step=0.005))
    assert (found.start.as_seconds(), found.size) == (39, pytest.approx(0.005, rel=0.05))


def test_gaps_jumps_and_carried_samples_are_not_steps():
    level, tilted = Rotation.identity(**FRAMES), Rotation.about("X", 1, **FRAMES)
    held = motion.hold(level, 0, 10)

    def then_spin(attitude, start):
        spin = motion.spin(attitude, start, 30, rate=[0.01, 0, 0], frame="to")
        return AttitudeHistory.merge([held, spin])

    assert check(then_spin(level, 10)).counts == {"rate_step": 1}
    assert check(then_spin(level, 11)).counts == {"gap": 1}
    assert check(then_spin(tilted, 10)).counts == {"jump": 1}
    assert check(then_spin(level, 10).with_interpolation("constant_rate")).counts == {}
