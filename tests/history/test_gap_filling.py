"""Gaps filled from gyros, against a closed-form coning motion; and shifts in time."""

import datetime

import numpy as np
import pytest

import attitude
from attitude import AttitudeError, AttitudeHistory, AttitudeWarning, Rotation, Time
from tests.support import FRAMES, coning, coning_history, worst

pytestmark = pytest.mark.filterwarnings("error")

KEPT = np.r_[0:10:0.1, 14:20:0.1, 23:30:0.1, 60:70:0.1].round(1)
BREAKS = np.flatnonzero(np.diff(KEPT) > 1) + 1
GYRO_TIMES = np.arange(0.013, 70, 0.05)
INSIDE = np.r_[9.9:14:0.037, 19.9:23:0.037]
HISTORY = coning_history(KEPT, rates=True, breaks=BREAKS, interpolation="hermite")


def gyros(seconds=GYRO_TIMES, frame="BODY"):
    matrices, rates = coning(seconds)
    return np.einsum("nij,nj->ni", matrices, rates) if frame == "BODY" else rates


def error(history, seconds=INSIDE):
    return worst(history.at(seconds).as_matrix(), coning(seconds)[0])


@pytest.mark.parametrize("frame", ["BODY", "J2000"])
@pytest.mark.parametrize(("bias", "limit"), [(0.0, 1e-8), (1e-4, 1e-7)])
def test_a_constant_bias_leaves_no_trace_in_attitude_or_rates(frame, bias, limit):
    measured = gyros(frame=frame) + bias * np.array([1, -0.5, 0.7])
    filled = HISTORY.fill_gaps(GYRO_TIMES, measured, frame=frame, longest=5)
    assert error(filled) < limit
    assert worst(filled.angular_velocity(INSIDE, frame="J2000"), coning(INSIDE)[1]) < limit
    assert not filled.covers(45)
    assert filled.at(KEPT[:-1] + 0.0) == HISTORY.at(KEPT[:-1])


@pytest.mark.parametrize("jitter", [0, 0.3])
def test_a_wild_rate_does_not_pass_for_the_scale_error_of_a_spinner(jitter):
    seconds = (np.arange(100.0) + jitter * np.sin(2 * np.arange(100))).round(6)
    kept = np.r_[0:20, 80:100]
    spin = Rotation.about("Z", 0.3 * seconds[kept], **FRAMES)
    history = AttitudeHistory(Time.from_seconds(seconds[kept]), spin, breaks=[20])
    rates = np.tile([0, 0, 0.3], (100, 1))
    assert history.fill_gaps(seconds, 1.005 * rates, frame="BODY", longest=90).covers(50)
    rates[50] += 0.05
    with pytest.warns(AttitudeWarning, match="left open.*wild rate"):
        assert history.fill_gaps(seconds, rates, frame="BODY", longest=90) == history


def test_stored_rates_are_the_slope_of_the_closed_attitude():
    measured = gyros() * [1.002, 0.999, 1.001]
    filled = HISTORY.fill_gaps(GYRO_TIMES, measured, frame="to", longest=5)
    knots = GYRO_TIMES[(GYRO_TIMES > 10.2) & (GYRO_TIMES < 13.7)]
    slopes = filled.derive_rates(6).angular_velocity(knots, frame="to")
    assert worst(filled.angular_velocity(knots, frame="to"), slopes) < 1e-8
    assert filled.at(14 - 1e-9).angle_to(HISTORY.at(14)) < 1e-8


def test_rows_from_inside_the_gaps_are_enough_in_degrees_on_another_scale():
    start = Time("2016-12-31T23:59:49")
    history = coning_history(KEPT, breaks=BREAKS, since=start)
    seconds = np.r_[10:13.95:0.1, 20:22.95:0.1]
    times, rates = (start + seconds).to_scale("TT"), np.degrees(gyros(seconds))
    filled = history.fill_gaps(times, rates, frame="BODY", longest=5, degrees=True)
    assert worst(filled.at(start + INSIDE).as_matrix(), coning(INSIDE)[0]) < 1e-7
    assert filled.intervals.has_rates.tolist() == [False, True, False, True, False, False]


def test_whole_turns_between_sparse_rates_are_kept():
    seconds = np.array([0, 1, 41, 42])
    spin = Rotation.about("Z", np.pi / 2 * seconds, **FRAMES)
    history = AttitudeHistory(Time.from_seconds(seconds), spin, breaks=[2])
    rates = [1e-5, 0, np.pi / 2]
    filled = history.fill_gaps(np.arange(0, 46, 5), rates, frame="to", longest=np.inf)
    t = np.linspace(1, 41, 97)
    assert filled.at(t).angle_to(Rotation.about("Z", np.pi / 2 * t, **FRAMES)).max() < 2e-5


@pytest.mark.parametrize("suffix", [".h5", ".yaml"])
def test_lone_samples_are_joined_and_the_result_can_be_stored(suffix, tmp_path):
    history = coning_history([0.0, 2.0, 4.0, 6.0], breaks=[1, 2, 3])
    times = np.arange(0, 6.01, 0.05)
    filled = history.fill_gaps(times, gyros(times), frame="to", longest=2)
    assert error(filled, np.linspace(0, 6, 50)) < 1e-8
    attitude.write(filled, tmp_path / f"a{suffix}")
    assert attitude.read(tmp_path / f"a{suffix}") == filled


@pytest.mark.parametrize(
    ("rates", "options", "advice"),
    [
        (gyros(frame="J2000"), {}, "FROM frame"),
        (np.degrees(gyros()), {}, "in deg/s, where"),
        (gyros(), {"degrees": True}, "in rad/s, where"),
        (-gyros(), {}, "other sign"),
        (gyros() * 1.3, {}, "Check their frame"),
    ],
)
def test_rates_in_the_wrong_convention_fill_nothing(rates, options, advice):
    with pytest.warns(AttitudeWarning, match=f"2 gaps left open.*{advice}"):
        assert HISTORY.fill_gaps(GYRO_TIMES, rates, frame="to", longest=5, **options) == HISTORY


def test_a_poor_calibration_fills_with_a_warning():
    with pytest.warns(AttitudeWarning, match="filled in doubt"):
        filled = HISTORY.fill_gaps(GYRO_TIMES, gyros() * 1.05, frame="to", longest=5)
    assert error(filled) < 0.01


@pytest.mark.parametrize("fault", ["hole", "late start", "fill value"])
def test_a_gap_that_the_rates_do_not_cover_stays_open(fault):
    times, rates = GYRO_TIMES, gyros()
    rates[240] = 1e300 if fault == "fill value" else rates[240]
    kept = {"hole": abs(times - 12) > 0.5, "late start": times > 10.1}.get(fault, times > 0)
    with pytest.warns(AttitudeWarning, match="1 gap left open.*do not run"):
        filled = HISTORY.fill_gaps(times[kept], rates[kept], frame="to", longest=5)
    assert filled.covers([12, 21]).tolist() == [False, True]


def test_a_noisy_attitude_at_rest_is_no_reason_to_doubt_the_gyros():
    rng, seconds = np.random.default_rng(0), np.flatnonzero(np.arange(2000) % 20 < 17)
    noise = Rotation.from_rotation_vector(rng.normal(0, 1e-3, (len(seconds), 3)), **FRAMES)
    history = AttitudeHistory(Time.from_seconds(seconds), noise).split_gaps(2)
    filled = history.fill_gaps(np.arange(2000), [0, 0, 0], frame="to", longest=4)
    assert filled.covers(np.arange(1996)).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"times": GYRO_TIMES[::-1]}, "times"),
        ({"times": 3.0}, "at least 2"),
        ({"rates": gyros()[1:]}, "a row a time"),
        ({"rates": gyros() * np.nan}, "finite"),
        ({"frame": "CAMERA"}, "CAMERA"),
        ({"longest": -1}, "longest"),
    ],
)
def test_bad_arguments_are_named(change, message):
    arguments = {"times": GYRO_TIMES, "rates": gyros(), "frame": "to", "longest": 5} | change
    with pytest.raises(AttitudeError, match=message):
        HISTORY.fill_gaps(**arguments)


def test_a_shift_moves_samples_and_spans_and_counts_a_leap_second():
    history = coning_history(KEPT, rates=True, breaks=BREAKS, since=Time("2016-12-31T23:59:59"))
    history = history.between(history.times[0] + 0.05)
    later = history.shift(datetime.timedelta(seconds=2))
    assert later.intervals.start[0] == Time("2017-01-01T00:00:00.05")
    assert later.at(history.times[5] + 2.03) == history.at(history.times[5] + 0.03)
    assert later.shift(-2) == history


@pytest.mark.parametrize("seconds", [[1, 2], "1", np.nan, 1e30, None])
def test_a_shift_is_one_finite_duration(seconds):
    with pytest.raises(AttitudeError):
        HISTORY.shift(seconds)
