"""`Comparison.time_offset`."""

import numpy as np
import pytest

from attitude import Rotation, compare
from tests.analysis import simulations as sim
from tests.analysis.simulations import history_of

SECONDS = np.arange(1500.0)
MOUNT = Rotation.from_rotation_vector([0.02, -0.05, 0.01], from_frame="BODY", to_frame="BODY")


def pair(motion, late, sigma=0.0):
    """One motion at whole seconds, and with its own noise under tags that are late."""
    rng = np.random.default_rng(4)
    body, _ = motion(SECONDS, rng)
    first, second = (sim.noisy(body, rng, sigma).as_quat() for _ in range(2))
    return history_of(SECONDS, first), history_of(SECONDS + late, second)


@pytest.mark.parametrize("motion", [sim.one_slew, sim.bang_bang, sim.slow_wobble])
@pytest.mark.parametrize("late", [0.0, 0.37, -18.0])
@pytest.mark.parametrize(("sigma", "within"), [(0, 1e-6), (2e-5, 0.01)])
def test_an_offset_is_measured_beside_a_misalignment(motion, late, sigma, within):
    a, b = pair(motion, late, sigma)
    assert compare(a, MOUNT @ b).time_offset == pytest.approx(late, abs=within)


@pytest.mark.parametrize("motion", [sim.hold, sim.drift])
@pytest.mark.parametrize("sigma", [0, 2e-5])
def test_a_steady_rate_shows_no_offset(motion, sigma):
    assert compare(*pair(motion, 0.37, sigma)).time_offset is None


def test_another_motion_has_no_offset():
    assert compare(pair(sim.slow_wobble, 0)[0], pair(sim.bang_bang, 0)[1]).time_offset is None


def test_the_offset_is_printed_and_in_json():
    result = compare(*pair(sim.bang_bang, -0.25))
    assert "0.25 s early" in str(result)
    assert result.as_dict()["time_offset_s"] == pytest.approx(-0.25)


@pytest.mark.parametrize("motion", [sim.one_slew, sim.bang_bang, sim.slow_wobble])
def test_noise_is_not_printed_as_an_offset(motion):
    assert "time tags" not in str(compare(*pair(motion, 0.0, 2e-5)))
    assert " s late" in str(compare(*pair(motion, 0.37, 2e-5)))
