import numpy as np
import pytest
from scipy.spatial.transform import Rotation as SciPyRotation

import attitude
from attitude import AttitudeHistory, AttitudeWarning, CoverageError, Rotation, Time, motion
from tests.support import coning_history

FRAMES = {"from_frame": "J2000", "to_frame": "BODY"}


def about_z(seconds, angles, **options):
    turns = Rotation.about("Z", angles, **FRAMES)
    return AttitudeHistory(Time.from_seconds(seconds), turns, **options)


@pytest.mark.parametrize("method", ["slerp", "hermite", "lagrange", "constant_rate"])
def test_the_mean_is_that_of_all_instants(method):
    seconds = np.array([0, 0.1, 0.15, 0.5, 0.8, 1.2, 1.3, 1.7, 2])
    history = coning_history(seconds, rates=True).with_interpolation(method)
    dense = history.at(0.3 + 1.5 * (np.arange(30_000) + 0.5) / 30_000)
    expected = SciPyRotation.from_matrix(dense.as_matrix()).mean().as_matrix()
    assert abs(history.mean(0.3, 1.8).as_matrix() - expected).max() < 1e-8


def test_whole_turns_between_samples_count():
    level = Rotation.identity(**FRAMES)
    spin = motion.spin(level, 0, 100, rate=[0, 0, 1], frame="to")
    with pytest.warns(AttitudeWarning, match="typically 86 deg from its mean"):
        mean = spin.mean(0, 4 * np.pi + 1)
    assert mean.angle_to(Rotation.about("Z", 0.5, **FRAMES)) < 1e-7
    assert spin.mean(0, 3).magnitude() == pytest.approx(1.5)


def test_gaps_have_no_weight():
    history = about_z([0, 10, 90, 100], [0.1, 0.1, 0.3, 0.3], breaks=[2])
    assert history.mean().magnitude() == pytest.approx(0.2, abs=1e-14)
    with pytest.warns(AttitudeWarning, match="80 s of the 90 s"):
        assert history.mean(5, 95).magnitude() == pytest.approx(0.2, abs=1e-14)
    with pytest.raises(CoverageError):
        history.mean(20, 30)


def test_single_instants_count_alike():
    assert about_z([0, 10], [0, 1]).mean(3, 3).magnitude() == pytest.approx(0.3)
    assert about_z([0, 10], [0, 1], breaks=[1]).mean().magnitude() == pytest.approx(0.5)


def test_an_archive(tmp_path):
    attitude.write(about_z([0, 10, 20], [0, 0.1, 0.2]), tmp_path / "a.h5")
    mean = attitude.open_archive(tmp_path / "a.h5").mean(4, 12)
    assert mean.angle_to(Rotation.about("Z", 0.08, **FRAMES)) < 1e-12
