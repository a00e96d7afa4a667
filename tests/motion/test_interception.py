import numpy as np
import pytest
from scipy.integrate import solve_ivp

from attitude import (
    AttitudeError,
    AttitudeHistory,
    CoverageError,
    FrameError,
    Rotation,
    Time,
    motion,
)
from tests.motion.laws import FRAMES, KINDS, least_time, norm, peaks, random_case, tracking_laws

LEVEL, TILTED = Rotation.identity(**FRAMES), Rotation.about("X", 1.0, **FRAMES)
LIMITS = {"max_rate": 0.02, "max_acceleration": 1e-3}


def spin(attitude, rate, start=0, stop=5000):
    return motion.spin(attitude, start, stop, rate=rate, frame="to")


def length_of(slew):
    return float(slew.times[-1] - slew.times[0])


def assert_can_be_flown(slew, first, second, max_rate, max_acceleration):
    for law, t in ((first, slew.times[0]), (second, slew.times[-1])):
        assert slew.at(t).angle_to(law.at(t)) < 1e-14
        ours, theirs = (history.angular_velocity(t, frame="to") for history in (slew, law))
        assert norm(ours - theirs) < 1e-14
    rate, acceleration = peaks(slew)
    assert rate <= max_rate
    assert acceleration <= max_acceleration


@pytest.mark.parametrize("kind", KINDS)
def test_random_slews_keep_their_limits_and_come_near_the_bound_on_time(kind):
    rng = np.random.default_rng(2)
    for _ in range(4):
        first, second, start, limits = random_case(kind, rng)
        slew = motion.slew(first, second, start, **limits)
        assert_can_be_flown(slew, first, second, **limits)
        # The bound lets the rate swing round at no cost, which flatters fast ends.
        bound = least_time(first, second, start, length_of(slew), **limits)
        assert length_of(slew) < (2 if kind == "fast" else 1.25) * bound
        again = motion.slew(first, second, start, slew.times[-1], **limits)
        assert_can_be_flown(again, first, second, **limits)


@pytest.mark.parametrize(
    ("ahead", "rates", "seconds"),
    [
        (1.0, (0.0, 0.01), 125.0),
        (0.04, (0.01, 0.01), 2 * np.sqrt(40)),
        (0.0, (0.01, 0.0), 10 + 2 * np.sqrt(50)),
        # The target is the short way ahead, but is met sooner by going the long way round.
        (2.5, (0.0, 0.015), (2 * np.pi - 2.5 + 0.2 + 0.035**2 / 2e-3) / 0.035),
    ],
)
def test_about_one_axis_the_time_is_the_least(ahead, rates, seconds):
    first = spin(LEVEL, [0, 0, rates[0]])
    second = spin(Rotation.about("Z", ahead, **FRAMES), [0, 0, rates[1]])
    assert length_of(motion.slew(first, second, 0, **LIMITS)) == pytest.approx(seconds, rel=3e-4)


def test_the_rates_integrate_to_the_attitude():
    nadir, target = tracking_laws()
    slew = motion.slew(nadir, target, 350, **LIMITS)
    stop = float(slew.times[-1].as_seconds())

    def turning(t, axes):
        rate = slew.angular_velocity(min(t, stop), frame="from")
        return np.cross(rate, axes.reshape(3, 3)).ravel()

    axes = solve_ivp(turning, (350, stop), nadir.at(350).as_matrix().ravel(), rtol=1e-9, atol=1e-10)
    assert abs(axes.y[:, -1] - target.at(stop).as_matrix().ravel()).max() < 1e-7


def test_fast_spins_about_one_axis_of_either_frame_need_not_stop():
    second, limits = spin(LEVEL, [0, 0, 0.1]), {"max_rate": 0.15, "max_acceleration": 1e-3}
    for rate in ([0, 0, 0.1], TILTED @ np.array([0, 0, 0.1])):
        slew = motion.slew(first := spin(TILTED, rate), second, 0, **limits)
        assert_can_be_flown(slew, first, second, **limits)
        assert length_of(slew) < 150


def test_either_end_may_be_at_rest_and_the_start_on_another_scale():
    start = Time("2016-12-31T23:59:30")
    law = motion.spin(TILTED, start.to_scale("TDB"), duration=900, rate=[0, 0.01, 0], frame="to")
    held = motion.hold(LEVEL, start, duration=900)
    limits = {name: np.degrees(limit) for name, limit in LIMITS.items()}
    there = motion.slew(LEVEL, law, start + 1, **limits, degrees=True, step=2)
    back = motion.slew(law, LEVEL, start + 300, duration=400, **limits, degrees=True)
    assert_can_be_flown(there, held, law, **LIMITS)
    assert_can_be_flown(back, law, held, **LIMITS)
    assert (there.times[1:] - there.times[:-1]).max() <= 2
    assert length_of(back) == 400


def test_holds_give_the_slew_from_rest_to_rest():
    holds = motion.hold(LEVEL, 0, 500), motion.hold(TILTED, 0, 500)
    assert motion.slew(*holds, 5, **LIMITS) == motion.slew(LEVEL, TILTED, 5, **LIMITS)


def test_a_slew_to_its_own_law_takes_no_time():
    law = spin(TILTED, [0, 0.02, 0])
    slew = motion.slew(law, law, 7, **LIMITS)
    assert len(slew) == 1
    assert slew.angular_velocity(7, frame="to") == pytest.approx([0, 0.02, 0])


def test_it_arrives_only_where_the_final_law_has_coverage():
    first, law = spin(LEVEL, [0.001, 0, 0]), spin(TILTED, [0, 0.001, 0])
    second = AttitudeHistory.merge([law.between(0, 20), law.between(777, 778)])
    slew = motion.slew(first, second, 0, **LIMITS)
    assert_can_be_flown(slew, first, second, **LIMITS)
    assert length_of(slew) == 777


SLOW = spin(TILTED, [0, 0.001, 0])


@pytest.mark.parametrize(
    ("first", "second", "options", "error", "words"),
    [
        (SLOW.between(50), LEVEL, {}, CoverageError, "initial has no attitude at 10 s"),
        (LEVEL, SLOW.between(0, 40), {}, CoverageError, "coverage ends at 40 s"),
        (LEVEL, SLOW.between(0, 5), {}, CoverageError, "coverage ends at 5 s"),
        (LEVEL, motion.hold(TILTED, 0, 40), {}, CoverageError, "coverage ends at 40 s"),
        (LEVEL, SLOW, {"stop": 6000}, CoverageError, "final has no attitude at 6000 s"),
        (LEVEL, SLOW, {"duration": 30}, AttitudeError, r"just 30.0 s; one takes 70\.\d+ s"),
        (spin(LEVEL, [0.03, 0, 0]), SLOW, {}, AttitudeError, "initial turns at 0.03 rad/s"),
        (LEVEL, spin(LEVEL, [0.03, 0, 0]), {}, AttitudeError, "final turns at 0.03 rad/s"),
        (AttitudeHistory(Time.from_seconds([10]), LEVEL[None]), SLOW, {}, AttitudeError, "no rate"),
        (LEVEL, ~SLOW, {}, FrameError, "slew between"),
    ],
)
def test_what_cannot_be_done_is_explained(first, second, options, error, words):
    with pytest.raises(error, match=words):
        motion.slew(first, second, 10, **LIMITS, **options)
