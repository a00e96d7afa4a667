"""`compare`."""

import pickle

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as SciPyRotation

from attitude import AttitudeHistory, CoverageError, FrameError, Rotation, Time, TimeError, compare
from tests.support import coning, coning_history, worst

SECONDS = np.arange(400) * 0.25
IN_BODY = {"from_frame": "BODY", "to_frame": "BODY"}


def test_errors_are_turns_of_the_frame_about_body_axes():
    a = coning_history(SECONDS)
    turns = np.random.default_rng(0).normal(size=(400, 3)) * [1e-5, 2e-5, 3e-4]
    turns[120] = [0, -0.01, 0]
    matrices = SciPyRotation.from_rotvec(turns).inv().as_matrix() @ coning(SECONDS)[0]
    b = AttitudeHistory(a.times, Rotation.from_matrix(matrices).with_frames("j2000", "body"))
    result = compare(a, b)
    assert worst(result.errors, turns) < 1e-15
    assert (result.max, result.worst_time.as_seconds()) == (pytest.approx(0.01), 30)
    assert result.rms == pytest.approx(np.sqrt((turns**2).sum(axis=1).mean()))
    assert worst(result.axis_max, abs(turns).max(axis=0)) < 1e-15
    assert worst(result.axis_rms, np.sqrt((turns**2).mean(axis=0))) < 1e-15
    assert result.hint is None


@pytest.mark.parametrize("size", [1e-7, 0.3, np.pi])
def test_the_misalignment_and_what_remains(size):
    a = coning_history(SECONDS)
    mount = Rotation.from_axis_angle([1, 2, -2], size, **IN_BODY)
    jitter = Rotation.about("X", 1e-9 * (-1) ** np.arange(400), **IN_BODY)
    result = compare(a, AttitudeHistory(a.times, jitter @ mount @ a.rotations))
    assert result.misalignment.angle_to(mount) < 1e-14
    assert [result.residual_max, result.residual_rms] == pytest.approx([1e-9, 1e-9], rel=1e-4)
    assert "misalignment of BODY" in result.hint


def test_sampling_scales_and_coverage_may_differ():
    a = coning_history(np.r_[0:30:0.25, 60:100:0.25], since="2016-12-31T23:59:00", breaks=[120])
    b = coning_history(np.arange(20, 120, 0.1), since="2016-12-31T23:59:00").to_scale("TDB")
    result = compare(a.with_interpolation("lagrange", 9), b.with_interpolation("lagrange", 9))
    assert result.max < 1e-8
    assert result.times.scale == "UTC"
    assert a.covers(result.times).all()
    spans = result.common_seconds, result.only_in_a, result.only_in_b
    assert spans == pytest.approx((49.5, 20, 50.4))


def test_a_spike_in_either_is_seen():
    coarse, fine = coning_history(SECONDS[::4]), coning_history(SECONDS)
    kick = Rotation.about("X", 0.5 * (SECONDS == 50.25), **IN_BODY)
    spiked = AttitudeHistory(fine.times, kick @ fine.rotations)
    for result in (compare(coarse, spiked), compare(spiked, coarse)):
        assert result.worst_time.as_seconds() == 50.25
        assert result.max == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("shift", [-2e-7, 2e-7])
def test_rounded_times_still_meet_at_lone_samples_and_seams(shift):
    lone = {"breaks": np.arange(1, 400)}
    a = coning_history(SECONDS, **lone)
    result = compare(a, AttitudeHistory(a.times + shift, a.rotations, **lone))
    assert (len(result.times), result.only_in_b) == (400, 0)
    assert result.max < 1e-15

    def with_a_jump(seconds):
        tilted = Rotation.about("X", 1.0, **IN_BODY) @ coning_history(seconds[200:])
        return AttitudeHistory.merge([coning_history(seconds[:201]), tilted])

    assert compare(with_a_jump(SECONDS), with_a_jump(SECONDS + shift)).max < 1e-6


def test_hints():
    a = coning_history(SECONDS)
    assert "inverse" in compare(a, (~a).with_frames("J2000", "BODY")).hint
    late = AttitudeHistory(a.times + 0.1, a.rotations)
    assert "0.1 s later" in compare(a, late).hint
    precessed = a @ Rotation.about("X", 0.01, from_frame="J2000", to_frame="J2000")
    assert "turn of J2000 by 0.573 deg" in compare(a, precessed).hint


def test_what_cannot_be_compared():
    a = coning_history(SECONDS)
    with pytest.raises(FrameError, match="with_frames"):
        compare(a, a.with_frames("EME2000", "BODY"))
    with pytest.raises(CoverageError, match="share no time"):
        compare(a, coning_history(SECONDS + 200))
    with pytest.raises(TimeError, match="ELAPSED"):
        compare(a, AttitudeHistory(Time("2024-03-01") + SECONDS, a.rotations))


def test_the_report_is_in_arcseconds():
    a = coning_history(SECONDS)
    result = compare(a, Rotation.about("Y", -2 / 3600, degrees=True, **IN_BODY) @ a)
    result = pickle.loads(pickle.dumps(result))
    rows = [line.split() for line in str(result).splitlines()]
    assert ["constant", "misalignment", "2", "0", "-2", "0"] in rows
    assert result.as_dict()["axis_max_arcsec"] == pytest.approx([0, 2, 0], abs=1e-9)


def test_the_largest_angle_may_lie_between_shared_samples():
    """A cubic from rest to rest is off its chord by sqrt(3) / 18 of the turn."""
    turn = Rotation.about("Z", [0, 1], from_frame="J2000", to_frame="BODY")
    chord = AttitudeHistory(
        Time.from_seconds([0, 60]), turn, rates=np.zeros((2, 3)), rates_frame="to"
    )
    result = compare(chord, chord.with_interpolation("hermite"))
    assert result.max == pytest.approx(np.sqrt(3) / 18, rel=1e-6)
    assert abs(result.worst_time.as_seconds() - 30) == pytest.approx(10 * np.sqrt(3), abs=0.02)
    assert result.axis_max == pytest.approx([0, 0, result.max])
    assert result.residual_max == pytest.approx(result.max)
    assert (len(result.times), result.rms) == (2, 0)
    assert "between samples" in str(pickle.loads(pickle.dumps(result)))


@pytest.mark.parametrize("turns", [1, 2, 1000])
def test_whole_turns_between_shared_samples_are_a_difference(turns):
    still = Rotation.about("Z", [0, 0], from_frame="J2000", to_frame="BODY")
    rates = np.tile([0, 0, 2 * np.pi * turns], (2, 1))
    held = AttitudeHistory(Time.from_seconds([0, 1]), still, rates=rates, rates_frame="to")
    assert compare(held, held.with_interpolation("constant_rate")).max == pytest.approx(
        np.pi, abs=1e-3
    )
