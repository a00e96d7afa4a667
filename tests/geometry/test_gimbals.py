import numpy as np
import pytest
from scipy.spatial.transform import Rotation as SciPyRotation

from attitude import AttitudeError, Rotation
from tests.support import worst

R = Rotation.random(40, 0)
both_kinds = pytest.mark.parametrize("extrinsic", [False, True])


def gimbals(lean):
    return Rotation.random(rng=1) @ [[1, 0, 0], [0, 1, 0], [np.cos(lean), 0, np.sin(lean)]]


@both_kinds
@pytest.mark.parametrize("lean", [0.4, -0.4, 2.5, -2.5])
def test_angles_agree_with_scipy_holding_the_orientation(lean, extrinsic):
    axes, order = gimbals(lean), "extrinsic" if extrinsic else "intrinsic"
    angles = R.as_davenport(axes, extrinsic=extrinsic, degrees=True)
    assert worst(angles, (~R).as_scipy().as_davenport(axes, order, degrees=True)) < 1e-11
    peer = SciPyRotation.from_davenport(axes, order, angles / 2, degrees=True)
    ours = Rotation.from_davenport(3 * axes, angles / 2, extrinsic=extrinsic, degrees=True)
    assert worst(ours.as_matrix(), peer.inv().as_matrix()) < 2e-15


@both_kinds
@pytest.mark.parametrize("axes", [(3, 2, 1), (1, 2, 3), (3, 1, 3), (3, 2, 3)])
def test_the_frames_own_axes_give_euler_angles(axes, extrinsic):
    ours = R.as_davenport(np.eye(3)[np.subtract(axes, 1)], extrinsic=extrinsic)
    assert worst(ours, R.as_euler(axes, extrinsic=extrinsic).angles) < 1e-14


@pytest.mark.parametrize("lean", [0, 0.4, np.pi])
@pytest.mark.parametrize("offset", [0, 1e-12, 1e-8, 1])
def test_round_trips_near_lock_with_rounded_axes(lean, offset):
    angles = np.random.default_rng(2).uniform(-3, 3, (40, 3))
    angles[:, 1] = lean + offset
    for axes in (gimbals(lean), gimbals(lean).round(4)):
        r = Rotation.from_davenport(axes, angles)
        assert Rotation.from_davenport(axes, r.as_davenport(axes)).is_close(r, 5e-15).all()


def test_errors():
    with pytest.raises(AttitudeError, match="perpendicular to both others"):
        R.as_davenport([[1, 0, 0], [1, 1, 0], [0, 0, 1]])
    with pytest.raises(AttitudeError, match="one axis in each row"):
        Rotation.from_davenport([[1, 0, 0], [0, 1, 0]], [1, 2, 3])
