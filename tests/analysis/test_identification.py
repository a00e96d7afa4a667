"""`identify`."""

import itertools

import numpy as np
import pytest

import attitude
from attitude import AttitudeError, AttitudeWarning, Time, identify
from tests.analysis import simulations as sim
from tests.analysis.simulations import history_of

SECONDS = np.arange(400) * 0.25
TRUE = {"style": "engineering", "rates_frame": "to", "rates_unit": "rad/s"}
FROM_SCIPY = {
    "engineering": lambda q: q,
    "engineering_wxyz": lambda q: q[:, [3, 0, 1, 2]],
    "spice_xyzw": lambda q: q * [-1, -1, -1, 1],
    "spice": lambda q: q[:, [3, 0, 1, 2]] * [1, -1, -1, -1],
}


@pytest.fixture
def flight():
    rng = np.random.default_rng(5)
    body, rates = sim.wobble(SECONDS, rng)
    return sim.noisy(body, rng, 1e-5), sim.gyro(rates, rng)


@pytest.mark.parametrize(
    ("style", "frame", "unit"),
    list(itertools.product(FROM_SCIPY, ["from", "to"], ["rad/s", "deg/s"])),
)
def test_every_reading_is_found(flight, style, frame, unit):
    body, rates = flight
    rates = body.apply(rates) if frame == "from" else rates
    rates = np.degrees(rates) if unit == "deg/s" else rates
    result = identify(Time.from_seconds(SECONDS), FROM_SCIPY[style](body.as_quat()), rates)
    assert result.best.options == {"style": style, "rates_frame": frame, "rates_unit": unit}
    residuals = [candidate.residual for candidate in result.candidates]
    assert len(residuals) == 16
    assert residuals == sorted(residuals)
    assert residuals[0] < 3e-4


@pytest.mark.parametrize("motion", sim.MOTIONS)
def test_the_truth_is_never_ruled_out(motion):
    for seed, sensor in enumerate(sim.SENSORS.values()):
        rng = np.random.default_rng(seed)
        body, rates = motion(SECONDS, rng)
        result = identify(SECONDS, sensor(body, rng), sim.gyro(rates, rng))
        assert result.certain.items() <= (TRUE | {"scalar": "last"}).items()


def test_a_spin_about_a_shared_axis_leaves_the_frame_open():
    zeros = np.zeros(400)
    components = np.column_stack([zeros, zeros, np.sin(0.05 * SECONDS), np.cos(0.05 * SECONDS)])
    result = identify(SECONDS, components, np.tile([0, 0, 0.1], (400, 1)))
    assert result.best is None
    assert result.certain == {"style": "engineering", "scalar": "last", "rates_unit": "rad/s"}
    assert "Not certain: the frame of the rates" in result.reason


def test_the_reason_is_given_when_nothing_can_be_said(flight):
    body, rates = flight
    components = body.as_quat()
    for arguments, words in [
        ((SECONDS, np.tile(components[0], (400, 1)), 0 * rates), "does not move"),
        ((SECONDS, components, 0 * rates), "all zero"),
        ((SECONDS, components, 3 * rates), "No reading fits"),
        ((SECONDS[:3], components[:3], rates[:3]), "Too few"),
        ((SECONDS[:0], components[:0], rates[:0]), "Too few"),
    ]:
        result = identify(*arguments)
        assert (result.best, result.certain) == (None, {})
        assert words in str(result)


def test_dirty_telemetry_gives_the_same_answer(flight):
    body, rates = flight
    rng = np.random.default_rng(0)
    counts = sim.kicked(body, [30, 250], 1.0, rng).as_quat() * rng.choice([-2e9, 2e9], (400, 1))
    counts[10], counts[70, 2], rates[90] = 0, np.nan, -999
    rows = np.r_[0:150, 149:170, 230:400]
    with pytest.warns(AttitudeWarning, match="left out 2 rows"):
        assert identify(SECONDS[rows], counts[rows], rates[rows]).best.options == TRUE


def test_nothing_is_differenced_across_a_break(flight):
    body, rates = flight
    rows = (np.arange(400) // 3 * 57 % 390) + np.arange(400) % 3
    columns = SECONDS, body.as_quat()[rows], rates[rows]
    assert identify(*columns, breaks=np.arange(3, 400, 3)).best.residual < 3e-4


def test_a_history_is_tested_against_itself_and_mended(flight):
    body, rates = flight
    sound = history_of(SECONDS, body.as_quat(), rates)
    assert identify(sound).is_settled
    wrong = history_of(SECONDS, body.as_quat(), np.degrees(rates), style="spice_xyzw", frame="from")
    result = identify(wrong)
    assert not result.is_settled
    assert "stored inverted" in result.reason
    fixed = result.best.applied_to(wrong)
    assert attitude.compare(fixed, sound).max < 1e-15
    np.testing.assert_allclose(fixed.angular_velocity(frame="to"), rates)


def test_bad_arguments(flight):
    body, rates = flight
    with pytest.raises(AttitudeError, match="must have shapes"):
        identify(SECONDS[1:], body.as_quat(), rates)
    with pytest.raises(AttitudeError, match="stores no rates"):
        identify(history_of(SECONDS, body.as_quat()))
    with pytest.raises(TypeError, match="times, components and rates"):
        identify(SECONDS, body.as_quat())


@pytest.mark.parametrize(("count", "step"), [(3600, 1.0), (40_000, 0.2)])
def test_one_slew_in_a_long_hold_is_enough(count, step):
    rng, seconds = np.random.default_rng(2), np.arange(count) * step
    body, rates = sim.one_slew(seconds, rng)
    components = sim.noisy(body, rng, np.array([2.5e-5, 2.5e-5, 2e-4])).as_quat()
    rates = sim.gyro(rates, rng)
    rates[50::100] = -999
    assert identify(seconds, components, rates).best.options == TRUE
