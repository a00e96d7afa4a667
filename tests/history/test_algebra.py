import numpy as np
import pytest

from attitude import (
    AttitudeError,
    AttitudeHistory,
    AttitudeWarning,
    CoverageError,
    FrameError,
    Rotation,
    Time,
    Vector,
)
from tests.support import coning, coning_history, worst

SECONDS = np.arange(0, 20, 0.25)
MATRICES, VELOCITY = coning(SECONDS)
MOUNT = Rotation.from_euler("321", [0.3, -0.5, 1.1], from_frame="BODY", to_frame="CAMERA")
ECLIPTIC = Rotation.about("X", -0.409, from_frame="ECLIPTIC", to_frame="J2000")


def gimbal(seconds, *, rates=True, **options):
    turns = Rotation.about("X", 0.1 * seconds, from_frame="BODY", to_frame="DISH")
    if rates:
        options.update(rates=np.tile([0.1, 0, 0], (len(seconds), 1)), rates_frame="DISH")
    return AttitudeHistory(Time.from_seconds(seconds), turns, **options)


@pytest.fixture(params=["from", "to"])
def body(request):
    history = coning_history(SECONDS, rates=True)
    rates = history.angular_velocity(frame=request.param)
    return AttitudeHistory(history.times, history.rotations, rates=rates, rates_frame=request.param)


def test_fixed_rotations_on_either_side(body):
    whole = MOUNT.as_quaternion("engineering") @ body * ECLIPTIC.as_euler("313")
    assert (whole.from_frame, whole.to_frame) == ("ECLIPTIC", "CAMERA")
    truth = MOUNT.as_matrix() @ MATRICES @ ECLIPTIC.as_matrix()
    assert worst(whole.rotations.as_matrix(), truth) < 4e-15
    assert worst(whole.angular_velocity(frame="from"), VELOCITY @ ECLIPTIC.as_matrix()) < 4e-15
    assert body / ~ECLIPTIC == body @ ECLIPTIC
    assert MOUNT / ~body == MOUNT @ body == MOUNT * body


def test_the_inverse(body):
    assert worst((~body).rotations.as_matrix(), MATRICES.swapaxes(1, 2)) < 2e-15
    assert worst((~body).angular_velocity(frame="J2000"), -VELOCITY) < 2e-15
    assert ~~body == body
    assert worst((body / body).angular_velocity(frame="to"), 0) < 2e-15


def test_rates_add(body):
    rates = (gimbal(SECONDS) @ body).angular_velocity(SECONDS, frame="J2000")
    assert worst(rates, VELOCITY + 0.1 * MATRICES[:, 0]) < 4e-15


def test_a_product_has_both_sets_of_times_where_both_have_coverage():
    dish = gimbal(np.r_[-3.1:5:1.0, 12.6:30:1.0], breaks=[9])
    product = dish @ coning_history(SECONDS, rates=True, interpolation="hermite")
    seconds = product.times.as_seconds()
    both = np.union1d(SECONDS, dish.times.as_seconds())
    assert worst(seconds, both[dish.covers(both) & (both >= 0) & (both <= 19.75)]) == 0
    assert len(product.intervals) == 2
    t = np.r_[0:4.9:0.013, 12.6:19.75:0.013]
    matrices, velocity = coning(t)
    truth = gimbal(t).rotations.as_matrix() @ matrices
    assert worst(product.at(t).as_matrix(), truth) < 1e-6
    assert worst(product.angular_velocity(t, frame="J2000"), velocity + 0.1 * matrices[:, 0]) < 1e-5


def test_nearly_equal_times_do_not_spoil_derived_rates():
    product = gimbal(SECONDS[:-1] + 1e-6, rates=False) @ coning_history(SECONDS)
    seconds = np.union1d(SECONDS[1:-1], SECONDS[:-1] + 1e-6)
    matrices, velocity = coning(seconds)
    rates = product.angular_velocity(seconds, frame="J2000")
    assert worst(rates, velocity + 0.1 * matrices[:, 0]) < 2e-6


def test_on_shared_times_no_rates_are_invented():
    product = gimbal(SECONDS / 10, rates=False) @ coning_history(SECONDS / 10)
    assert (len(product), product.has_rates) == (len(SECONDS), False)


def test_products_across_time_scales():
    body = coning_history(SECONDS, since="2024-03-01")
    assert (body.to_scale("GPS") / body).rotations.as_axis_angle()[1].max() < 1e-15


def test_a_boresight_track(body):
    assert worst(~body @ [0, 0, 1], MATRICES[:, 2]) < 2e-15
    assert (~body @ Vector([0, 0, 1], "BODY")).frame == "J2000"


def test_mistakes(body):
    with pytest.raises(FrameError, match="Swap"):
        body @ MOUNT
    with pytest.raises(FrameError, match="CAMERA"):
        MOUNT @ ~body
    with pytest.raises(AttitudeError, match="make it an AttitudeHistory"):
        gimbal(SECONDS).rotations @ body
    with pytest.raises(CoverageError, match="no time in common"):
        gimbal(SECONDS + 100) @ body


def steady(axis, rate, seconds, frames, **options):
    turns = Rotation.from_rotation_vector(np.outer(rate * seconds, axis)).with_frames(*frames)
    rates = np.tile(rate * np.array(axis, float), (len(seconds), 1))
    return AttitudeHistory(
        Time.from_seconds(seconds), turns, rates=rates, rates_frame="to", **options
    )


def miss(outer, inner, product, t):
    return product.at(t).angle_to(outer.at(t) @ inner.at(t)).max()


def test_a_product_changes_its_method_before_it_adds_samples():
    seconds, t = np.arange(0, 101.0, 5), np.arange(0, 100, 0.013)
    arm, body = steady([1, 0, 0], 0.1, seconds, "BC"), steady([0, 0, 1], 0.1, seconds, "AB")
    assert (arm @ body).times == body.times
    assert miss(arm, body, arm @ body, t) < 1e-5
    assert miss(arm, body, arm / ~body, t) < 1e-5


@pytest.mark.parametrize("turns", [1, 2, 7.3])
def test_a_product_keeps_whole_turns(turns):
    seconds, t = np.arange(0, 31.0, 10), np.arange(0, 30, 0.003)
    body = steady([0, 0, 1], 0.2 * np.pi * turns, seconds, "AB", interpolation="constant_rate")
    held, tilting = (steady([1, 0, 0], rate, seconds[::3], "BC") for rate in (0, 1e-5))
    assert len(held @ body) == 4
    for arm in (held, tilting):
        assert miss(arm, body, arm @ body, t) < 1e-5


def test_a_product_follows_the_jumps_of_constant_rate():
    body = coning_history(SECONDS, rates=True, interpolation="constant_rate")
    product = gimbal(SECONDS) @ body
    t = np.r_[0:19.75:0.003, SECONDS, SECONDS[1:] - 1e-9]
    assert miss(gimbal(SECONDS), body, product, t) < 1e-5


@pytest.mark.parametrize("size", [0.005, 0.05, 0.3, 1.0])
def test_products_of_random_slerps_near_the_bound(size):
    """Each step is an interval of its own, with nearly parallel turns."""
    random = np.random.default_rng(0)
    inner = random.normal(0, size, (3000, 3))
    outer = inner * random.normal(size=(3000, 1)) + random.normal(0, 3e-5 / size, (3000, 3))
    a, b = (
        AttitudeHistory(
            Time.from_seconds(np.arange(6000.0)),
            Rotation.from_rotation_vector(np.c_[0 * turns, turns].reshape(-1, 3)).with_frames(
                *frames
            ),
            breaks=np.arange(2, 6000, 2),
        )
        for turns, frames in ((outer, "BC"), (inner, "AB"))
    )
    t = (np.arange(0, 6000, 2)[:, None] + np.linspace(0, 1, 21)).ravel()
    assert 9e-6 < miss(a, b, a @ b, t) <= 1e-5


def test_an_oscillating_factor_is_not_chased():
    wild = AttitudeHistory(
        Time.from_seconds(SECONDS),
        coning_history(SECONDS).rotations,
        rates=1e7 * VELOCITY,
        rates_frame="from",
        interpolation="hermite",
    )
    with pytest.warns(AttitudeWarning, match="only at its samples"):
        assert len(gimbal(SECONDS) @ wild) == len(SECONDS)
