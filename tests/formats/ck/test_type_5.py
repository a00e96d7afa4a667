"""Smooth histories written as type 5, held against SPICE between their samples."""

import subprocess
import sys

import numpy as np
import pytest
import spiceypy as spice

import attitude
from attitude import AttitudeError, AttitudeHistory, AttitudeWarning, Time, motion
from attitude.formats.ck import daf
from tests.formats.ck.kernels import loaded, pointing, probes, support
from tests.support import coning_history, worst

pytestmark = pytest.mark.filterwarnings("error")
EARLY = "2000-01-13T00:00:00"


def types_in(path):
    with path.open("rb") as stream:
        return [entry.descriptor.type for entry in daf.Reader(stream).entries]


def assert_followed(history, tolerance, rate=1e-4, also=(), **ids):
    times = Time.concatenate([probes(history, 400), *also])
    found, matrices, rates = pointing(times, **ids)
    assert np.array_equal(found, history.covers(times))
    theirs = attitude.Rotation.from_matrix(matrices).with_frames("J2000", history.to_frame)
    assert history.at(times[found]).angle_to(theirs).max() < tolerance
    assert worst(rates, history.angular_velocity(times[found], frame="from")) < rate


@pytest.mark.parametrize("tolerance", [1e-5, 1e-8])
@pytest.mark.parametrize(
    ("method", "degree", "rates"),
    [("hermite", 3, True), ("hermite", 7, True), ("hermite", 3, False), ("lagrange", 7, False)],
)
def test_spice_follows_within_the_tolerance(tmp_path, method, degree, rates, tolerance):
    options = {"interpolation": method, "degree": degree, "since": EARLY, "breaks": [20]}
    history = coning_history(np.r_[0:10:0.5, 20:30:0.5], rates=rates, **options)
    attitude.write(history, tmp_path / "a.bc", instrument=-999000, ck_type=5, tolerance=tolerance)
    assert types_in(tmp_path / "a.bc") == [5]
    with loaded(*tmp_path.iterdir()):
        assert_followed(history, tolerance, 1e-3, instrument=-999000, clock=-999)
    back = attitude.read(tmp_path / "a.bc")
    assert back.intervals.start == history.intervals.start
    assert back.intervals.stop == history.intervals.stop
    times = history.times[0] + np.linspace(0, 9.5, 300)
    assert back.at(times).angle_to(history.at(times)).max() < tolerance + 1e-7


def test_a_plan_keeps_its_slerp_as_type_3_and_takes_far_fewer_samples(tmp_path):
    level = attitude.Rotation.identity(from_frame="J2000", to_frame="BODY")
    target = attitude.Rotation.about("Y", 3.0).with_frames("J2000", "BODY")
    slew = motion.slew(level, target, EARLY, max_rate=0.02, max_acceleration=1e-3)
    spin = motion.spin(target, slew.times[-1], duration=100, rate=[0, 0, 0.1], frame="to")
    plan = AttitudeHistory.merge([slew, spin])
    attitude.write(plan, tmp_path / "a.bc", instrument=-999000, ck_type=5)
    assert types_in(tmp_path / "a.bc") == [5, 3]
    with loaded(*tmp_path.iterdir()):
        assert_followed(plan, 1e-7, 1e-6, instrument=-999000, clock=-999)
    with pytest.warns(AttitudeWarning, match="cannot hold hermite"):
        attitude.write(plan, tmp_path / "b.bc")
    assert (tmp_path / "a.bc").stat().st_size < (tmp_path / "b.bc").stat().st_size / 5


@pytest.mark.parametrize("system", [1, 2])
@pytest.mark.parametrize("jump", [0, -0.01])
def test_a_segment_for_each_rate_of_a_missions_clock(tmp_path, system, jump):
    bends = 1e6 + np.array([3.2, 6.0])
    records = [(0, 0.0, 1.0), (256 * (1e6 + 3.2 - jump), 1e6 + 3.2, 1.01)]
    records.append((records[1][0] + 256 * 2.8 / 1.01, 1e6 + 6.0, 0.98))
    kernels = support(tmp_path, records, system)
    options = {"since": Time.from_et(1e6), "interpolation": "hermite"}
    history = coning_history(np.arange(10.0), rates=True, **options)
    history = history.with_frames("J2000", "DEMO_BUS")
    attitude.write(history, tmp_path / "a.bc", kernels=kernels, ck_type=5)
    assert types_in(tmp_path / "a.bc") == [5, 5, 5]
    with loaded(*kernels, tmp_path / "a.bc"):
        assert_followed(history, 1e-7, also=[Time.from_et(bends + x) for x in (-0.01, 0.01)])
    times = history.times[0] + np.linspace(0, 9, 300)
    back = attitude.read(tmp_path / "a.bc", kernels=kernels)
    assert back.at(times).angle_to(history.at(times)).max() < 2e-7


@pytest.mark.filterwarnings("ignore:left out .* that the clock cannot tell")
def test_a_clock_that_jumps_ahead_spoils_only_the_time_that_it_skips(tmp_path):
    kernels = support(tmp_path, [(0, 0.0, 1.0), (256 * (1e6 + 3.19), 1e6 + 3.2, 1.01)])
    options = {"since": Time.from_et(1e6), "interpolation": "hermite"}
    history = coning_history(np.arange(10.0), rates=True, **options)
    history = history.with_frames("J2000", "DEMO_BUS")
    attitude.write(history, tmp_path / "a.bc", kernels=kernels, ck_type=5)
    times = Time.from_et(1e6 + np.r_[3:3.1899:0.001, 3.2001:3.4:0.001])
    with loaded(*kernels, tmp_path / "a.bc"):
        assert worst(pointing(times)[1], history.at(times).as_matrix()) < 1e-7
    back = attitude.read(tmp_path / "a.bc", kernels=kernels)
    assert back.at(times).angle_to(history.at(times)).max() < 2e-7


def test_slerp_stays_type_3_and_other_types_are_refused(tmp_path):
    history = coning_history(np.arange(10.0), rates=True, since=EARLY)
    with pytest.warns(AttitudeWarning, match="there are none, so the C-kernel is of type 3"):
        attitude.write(history, tmp_path / "a.bc", ck_type=5)
    assert attitude.read(tmp_path / "a.bc") == history
    with pytest.raises(AttitudeError, match="is 3 or 5; got 6"):
        attitude.write(history, tmp_path / "a.bc", ck_type=6)


def test_a_kernel_without_rates_is_of_no_use_to_sxform_and_says_so(tmp_path):
    history = coning_history(np.arange(10.0), rates=False, since=EARLY)
    with pytest.warns(AttitudeWarning, match="has no rates.*sxform.*derive_rates"):
        attitude.write(history, tmp_path / "a.bc")
    with loaded(*tmp_path.iterdir()), pytest.raises(spice.utils.exceptions.SpiceyError):
        spice.sxform("J2000", "BODY", history.times[3].as_et())


def test_the_flag(tmp_path):
    attitude.write(coning_history(np.arange(9.0), rates=True, since=EARLY), tmp_path / "a.h5")
    command = "-m attitude convert a.h5 b.bc --interpolation hermite --output-ck-type 5"
    subprocess.run([sys.executable, *command.split()], cwd=tmp_path, check=True)
    assert types_in(tmp_path / "b.bc") == [5]
