import datetime

import numpy as np
import pytest

from attitude import (
    AttitudeError,
    AttitudeHistory,
    AttitudeWarning,
    CoverageError,
    Rotation,
    Time,
    motion,
    write,
)
from tests.support import FRAMES, coning, coning_history, worst

pytestmark = pytest.mark.filterwarnings("error")

SECONDS = np.r_[0:10:0.25, 20.5:30:0.25]


def test_resampling_keeps_gaps_and_rates():
    history = coning_history(SECONDS, rates=True, breaks=[40], interpolation="hermite")
    result = history.resample(0.4)
    seconds = result.times.as_seconds()
    assert worst(seconds, 0.4 * np.r_[0:25, 52:75]) < 1e-12
    assert result.intervals.first.tolist() == [0, 25]
    assert worst(result.rotations.as_matrix(), coning(seconds)[0]) < 2e-7
    assert worst(result.angular_velocity(frame="J2000"), coning(seconds)[1]) < 2e-6
    assert history.resample(seconds) == history.resample(datetime.timedelta(seconds=0.4)) == result


def test_resampling_refusals():
    history = coning_history(SECONDS, breaks=[40])
    with pytest.raises(CoverageError):
        history.resample([1, 15])
    with pytest.raises(AttitudeError, match="rise"):
        history.resample([25, 1])
    with pytest.raises(AttitudeError, match="positive"):
        history.resample(1e-12)
    with pytest.raises(AttitudeError, match="memory_bytes"):
        history.resample(1e-9)
    with pytest.warns(AttitudeWarning, match="1 interval"):
        assert len(history.resample(50)) == 1


def test_resampling_joins_intervals_that_meet_but_not_across_a_jump():
    cubic = {"rates": True, "interpolation": "hermite"}
    before, after = (coning_history(np.arange(0, 5.1, 0.5) + t, **cubic) for t in (0, 5))
    kick = Rotation.about("X", 0.01, from_frame="BODY", to_frame="BODY")
    assert len(AttitudeHistory.merge([before, after]).resample(0.3).intervals) == 1
    assert len(AttitudeHistory.merge([before, kick @ after]).resample(0.3).intervals) == 2


def test_without_padding_puts_samples_on_the_ends():
    part = coning_history(SECONDS, rates=True, interpolation="lagrange").between(2.1, 3.0)
    bare = part.without_padding()
    assert bare.times.as_seconds().tolist() == [2.1, 2.25, 2.5, 2.75, 3.0]
    assert bare.rotations == part.at(bare.times)
    assert np.array_equal(bare.angular_velocity(frame="from")[1:], coning(SECONDS)[1][9:13])


@pytest.mark.parametrize("method", ["hermite", "lagrange", "constant_rate"])
def test_as_slerp_follows_the_method(method):
    history = coning_history(SECONDS, rates=True, breaks=[40], interpolation=method)
    dense = history.as_slerp(1e-7)
    t = np.r_[0:9.75:0.00171, SECONDS]
    assert set(dense.intervals.interpolation) == {"slerp"}
    assert dense.at(t).angle_to(history.at(t)).max() < 1e-7


def test_a_record_that_runs_on_past_its_sample():
    history = AttitudeHistory.from_intervals(
        Time.from_seconds([0.0]),
        Rotation.about("Z", [0.0], **FRAMES),
        rates=np.array([[0, 0, 1.0]]),
        rates_frame="to",
        stop=Time.from_seconds([4 * np.pi]),
        first=[0],
        interpolation="constant_rate",
    )
    t = np.arange(0, 12.5, 0.5)
    truth = Rotation.about("Z", t, **FRAMES)
    with pytest.warns(AttitudeWarning):
        derived = history.derive_rates()
    changed = history.with_interpolation("slerp")
    for same in (history, history.as_slerp(1e-9), derived, history[:], changed):
        assert same.at(t).angle_to(truth).max() < 1e-9


@pytest.mark.parametrize(("method", "most"), [("slerp", 800), ("hermite", 110)])
def test_decimation_keeps_its_bound_with_few_samples(method, most):
    history = coning_history(np.arange(0, 100, 0.01), rates=True, interpolation=method)
    thin = history.decimate(1e-4)
    assert len(thin) < most
    assert thin.at(history.times).angle_to(history.rotations).max() <= 1e-4


@pytest.mark.parametrize("seed", range(5))
def test_decimation_of_noise_whole_turns_corners_and_gaps(seed):
    random = np.random.default_rng(seed)
    seconds = np.arange(3000.0)
    angles = np.radians(10) * np.clip(seconds - 1000, 0, 720) + random.normal(0, 4e-4, 3000)
    turns = Rotation.about("Y", angles, **FRAMES)
    history = AttitudeHistory(Time.from_seconds(seconds), turns, breaks=[1, 3, 2500])
    thin = history.decimate(2e-3)
    assert len(thin) < 200
    assert thin.at(history.times).angle_to(turns).max() <= 2e-3
    assert thin.intervals.start == history.intervals.start
    assert thin.intervals.stop == history.intervals.stop


def test_decimation_leaves_no_step_of_a_quarter_turn():
    seconds = np.arange(300.0)
    spin = AttitudeHistory(
        Time.from_seconds(seconds), Rotation.about("X", 0.02 * seconds, **FRAMES)
    )
    thin = spin.decimate(1e-6)
    assert len(thin) < 10
    assert 0.02 * np.diff(thin.times.as_seconds()).max() < np.pi / 2


@pytest.mark.parametrize("tolerance", [0, -1, np.nan, "1"])
def test_a_tolerance_is_a_positive_angle(tolerance):
    with pytest.raises(AttitudeError, match="radians"):
        coning_history(SECONDS).decimate(tolerance)


def spinner(seconds, rate=1.0, since=None, **options):
    return AttitudeHistory(
        Time.from_seconds(seconds, since=since),
        Rotation.about("Z", rate * seconds, **FRAMES),
        rates=np.tile([0, 0, rate], (len(seconds), 1)),
        rates_frame="to",
        **options,
    )


def hold_then_slew():
    ends = Rotation.about("Z", [0, 100], degrees=True, **FRAMES)
    slew = motion.slew(*ends, 100, max_rate=2, max_acceleration=0.1, degrees=True)
    return AttitudeHistory.merge([motion.hold(ends[0], 0, 100), slew])


def test_resampling_keeps_each_method_and_the_coverage():
    plan, t = hold_then_slew(), np.arange(0, 170, 0.07)
    result = plan.resample(5)
    assert result.intervals.interpolation.tolist() == ["slerp", "hermite"]
    assert result.at(t).angle_to(plan.at(t)).max() < 1e-8
    with pytest.warns(AttitudeWarning, match="method changes in 1 place"):
        assert len(plan.resample([90, 95, 105, 110])) == 4
    carried = spinner(np.arange(0, 201.0, 10), interpolation="constant_rate").resample(25)
    assert carried.at(t).angle_to(Rotation.about("Z", t, **FRAMES)).max() < 1e-12


def test_resampling_gives_the_size_of_what_it_loses_but_not_of_noise():
    with pytest.warns(AttitudeWarning, match="up to 180 deg"):
        spinner(np.arange(101.0), 0.4).resample(10)
    # A chord of 5 s misses an acceleration of 0.1 deg/s^2 by a t^2 / 8.
    with pytest.warns(AttitudeWarning, match=r"up to 0\.31[23] deg"):
        hold_then_slew().as_slerp(1e-7).resample(5)
    noise = np.random.default_rng(0).normal(0, 3e-5, (5000, 3))
    noisy = Rotation.from_rotation_vector(noise, **FRAMES)
    assert len(AttitudeHistory(Time.from_seconds(np.arange(5000)), noisy).resample(10)) == 500


def test_losing_whole_turns_by_selection_or_method_is_not_silent():
    history = spinner(np.arange(40.0))
    with pytest.warns(AttitudeWarning, match="up to 229"):
        history[::4]
    with pytest.warns(AttitudeWarning, match="up to 229"):
        history.with_interpolation("constant_rate")[::4].with_interpolation("slerp")
    spike = Rotation.about("X", 3.0 * (np.arange(40) == 9), from_frame="BODY", to_frame="BODY")
    spiked = AttitudeHistory(history.times, spike @ spinner(np.arange(40.0), 0.01).rotations)
    assert len(spiked[np.arange(40) != 9]) == 39


def test_a_long_carried_spin_keeps_its_phase_on_tdb():
    days = spinner(86400.0 * np.arange(3), 3.0, "2024-01-01", interpolation="constant_rate")
    t = days.times[0] + np.arange(0, 172_800, 97.0)
    assert days.to_scale("TDB").at(t).angle_to(days.at(t)).max() < 1e-6


def test_without_padding_keeps_the_motion_or_gives_the_miss():
    short = coning_history(np.arange(20.0), interpolation="lagrange").between(7.5, 8.9)
    t = np.arange(7.5, 8.9, 0.003)
    assert short.without_padding().at(t).angle_to(short.at(t)).max() < 1e-5
    noise = Rotation.from_rotation_vector(
        np.random.default_rng(0).normal(0, 1e-3, (99, 3)), **FRAMES
    )
    long = AttitudeHistory(Time.from_seconds(np.arange(99)), noise, interpolation="lagrange")
    with pytest.warns(AttitudeWarning, match="near its ends moves by"):
        assert len(long.between(10, 90).without_padding()) == 81


@pytest.mark.parametrize("rates", [False, True])
@pytest.mark.parametrize("method", ["slerp", "hermite", "lagrange", "constant_rate"])
@pytest.mark.parametrize("tolerance", [1e-9, 1e-4, 1e-2])
def test_decimation_keeps_its_bound_between_samples(method, rates, tolerance):
    history = coning_history(SECONDS, rates=rates, breaks=[40], interpolation=method)
    thin, t = history.decimate(tolerance), np.r_[0:9.75:0.003, 20.5:29.75:0.003]
    assert thin.at(t).angle_to(history.at(t)).max() <= tolerance
    assert len(thin) <= len(history) / (2 if tolerance == 1e-2 and method != "constant_rate" else 1)


def test_decimation_of_a_carried_spinner_and_of_a_ringing_spike():
    thin = spinner(np.arange(0, 201.0, 10), interpolation="constant_rate").decimate(1e-9)
    t = np.arange(0, 200, 0.03)
    assert len(thin) == 2
    assert thin.at(t).angle_to(Rotation.about("Z", t, **FRAMES)).max() < 1e-9
    spike = Rotation.about("X", 0.01 * (np.arange(1000) == 100), **FRAMES)
    ringing = AttitudeHistory(Time.from_seconds(np.arange(1000)), spike, interpolation="lagrange")
    thin = ringing.decimate(1e-4)
    assert len(thin) < 50
    assert thin.at(t).angle_to(ringing.at(t)).max() <= 1e-4


@pytest.mark.parametrize("tones", [[2.2], [2.9], [2.9, 1.7, 0.9]])
def test_a_quick_vibration_is_not_taken_for_noise(tones):
    seconds = np.arange(600.0)
    angles = 1e-3 * seconds + 1e-4 * np.sin(np.outer(seconds, tones)).sum(axis=1)
    history = AttitudeHistory(Time.from_seconds(seconds), Rotation.about("X", angles, **FRAMES))
    with pytest.warns(AttitudeWarning, match=r"misses the motion by up to .*\(0.000\d+ rad"):
        history.resample(5.0)


@pytest.mark.parametrize("target", ["a.csv", "a.a", None])
def test_one_method_for_all_intervals_says_what_it_misses(target, tmp_path):
    seconds = np.arange(0, 11.0, 2)
    turns = Rotation.about("X", 0.01 * seconds**2, **FRAMES)
    curved = AttitudeHistory(Time.from_seconds(seconds), turns, interpolation="lagrange")
    history = AttitudeHistory.merge([curved, motion.hold(turns[-1], 10, 20)])
    # The chord of this parabola is 0.01 rad from it.
    with pytest.warns(AttitudeWarning) as caught:
        write(history, tmp_path / target) if target else history.as_dataframe("spice")
    assert any("misses the motion by up to 0.573 deg" in str(w.message) for w in caught)
