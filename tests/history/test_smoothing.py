"""Wide windows, automatic rates and smoothing, against closed-form motion and SciPy."""

import numpy as np
import pytest
from scipy.signal import savgol_filter
from scipy.spatial.transform import Rotation as SciPyRotation

from attitude import AttitudeError, AttitudeHistory, AttitudeWarning, Rotation, Time
from attitude.history import body_angles, jitter
from tests.support import FRAMES, coning_history, worst

NOISE = 2e-5
RANDOM = np.random.default_rng(5)
STEPS = {
    "even": np.arange(700.0),
    "jittered": (np.arange(700) + RANDOM.uniform(-0.3, 0.3, 700)).round(6),
    "dropped": np.flatnonzero(RANDOM.random(750) > 0.06).astype(float),
    "two rates": np.cumsum(np.repeat([1.0, 0.25, 1.0], [250, 200, 250])),
}


def precessing(precession, tilt, spin):
    def motion(t):
        body = SciPyRotation.from_euler("ZXZ", np.c_[precession * t, tilt + 0 * t, spin * t])
        return body, body.inv().apply([0, 0, precession]) + np.array([0, 0, spin])

    return motion


def slew(t):
    x, axis = np.clip(t - 200, 0, 80) * np.pi / 80, np.array([0.6, 0, 0.8])
    body = SciPyRotation.from_rotvec(np.outer(0.3 * (1 - np.cos(x)), axis))
    return body, np.outer(0.3 * np.pi / 80 * np.sin(x), axis)


MOTIONS = {
    "orbit": precessing(0.001, 1.0, 0.0005),
    "coning": precessing(0.1, 0.3, 0.04),
    "spinner": precessing(0.8, 0.02, -0.1),
    "slew": slew,
}


def rotations_of(body):
    return Rotation.from_matrix(body.as_matrix().swapaxes(-1, -2), **FRAMES)


def measured(name, seconds, noise=NOISE, **options):
    body, rates = MOTIONS[name](seconds)
    errors = np.random.default_rng(3).normal(size=(len(seconds), 3)) * noise
    seen = rotations_of(body * SciPyRotation.from_rotvec(errors))
    return AttitudeHistory(Time.from_seconds(seconds), seen, **options), rotations_of(body), rates


def about_z(seconds, angles, **options):
    turns = Rotation.about("Z", angles, **FRAMES)
    return AttitudeHistory(Time.from_seconds(seconds), turns, **options)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def ratio_to_best(history, rates):
    def error(*setting):
        return rms(history.derive_rates(*setting).angular_velocity(frame="to") - rates)

    settings = [(4, None), (8, None), (4, 13), (8, 27), (6, 61), (2, 201)]
    return error("auto") / max(min(error(*setting) for setting in settings), 1e-13)


@pytest.mark.parametrize("steps", STEPS)
@pytest.mark.parametrize("noise", [0, NOISE])
@pytest.mark.parametrize("name", MOTIONS)
def test_automatic_rates_rival_the_best_setting(name, noise, steps):
    history, _, rates = measured(name, STEPS[steps], noise)
    assert ratio_to_best(history, rates) < 2


@pytest.mark.parametrize("name", MOTIONS)
def test_automatic_rates_in_short_intervals(name):
    breaks = np.cumsum(np.tile([3, 7, 13, 30, 5, 19], 8))
    history, _, rates = measured(name, STEPS["even"], breaks=breaks)
    assert ratio_to_best(history, rates) < 2


def test_a_slow_drift_in_whole_counts_is_smoothed():
    seconds = np.arange(1500.0)
    history = about_z(seconds, np.round(3e-6 * seconds, 4))
    assert ratio_to_best(history, [0, 0, 3e-6]) < 2


def test_each_axis_and_each_stretch_has_its_own_noise():
    seconds = np.arange(3000.0)
    noise = np.where(seconds[:, None] < 1500, [1e-7, 1e-7, 1e-4], 1e-4)
    history, _, rates = measured("orbit", seconds, noise)
    errors = history.derive_rates("auto").angular_velocity(frame="to") - rates
    assert rms(errors[:1000, :2]) < 0.2 * rms(errors[2000:, :2])
    assert rms(errors[2000:]) < 1e-5


@pytest.mark.parametrize("steps", ["even", "jittered"])
@pytest.mark.parametrize("name", MOTIONS)
def test_smoothing_halves_the_noise(name, steps):
    history, truth, _ = measured(name, STEPS[steps])
    smooth = history.smooth()
    assert smooth.times == history.times
    assert rms(smooth.rotations.angle_to(truth)) < 0.55 * rms(history.rotations.angle_to(truth))
    rates = (h.angular_velocity(frame="to") for h in (smooth, history.derive_rates("auto")))
    assert np.array_equal(*rates)


def test_smoothing_leaves_clean_motion_alone():
    history = coning_history(np.arange(0, 100, 0.25))
    assert history.smooth().rotations.angle_to(history.rotations).max() < 1e-9


@pytest.mark.parametrize("rate", [0.001, 2.0])
@pytest.mark.parametrize(("order", "window"), [(1, 11), (2, 101), (5, 301)])
def test_a_window_is_savitzky_golay_through_any_number_of_turns(rate, order, window):
    seconds = np.arange(900.0)
    angles = rate * seconds + np.random.default_rng(0).normal(0, 1e-3, 900)
    rates = about_z(seconds, angles).derive_rates(order, window).angular_velocity(frame="to")
    expected = rate + savgol_filter(angles - rate * seconds, window, order, deriv=1)
    assert worst(rates[:, 2], expected) < 1e-12


@pytest.mark.parametrize("window", [20, 90])
def test_a_window_on_an_unevenly_sampled_spinner_is_a_least_squares_fit(window):
    seconds = STEPS["jittered"][:200]
    angles = seconds + np.random.default_rng(0).normal(0, 1e-3, 200)
    rates = about_z(seconds, angles).derive_rates(2, window).angular_velocity(frame="to")[:, 2]
    for i in range(0, 200, 7):
        some = np.arange(window) + np.clip(i - (window - 1) // 2, 0, 200 - window)
        fit = np.polynomial.Polynomial.fit(seconds[some], angles[some], 2)
        assert rates[i] == pytest.approx(fit.deriv()(seconds[i]), abs=1e-11)


def test_a_window_past_half_a_turn_allows_for_coning():
    history, _, rates = measured("spinner", np.arange(0, 40, 0.15), 0)
    assert worst(history.derive_rates(8, 65).angular_velocity(frame="to"), rates) < 1e-10


@pytest.mark.parametrize("noise", [0, NOISE])
@pytest.mark.parametrize(("order", "window"), [(1, 65), (2, 200), (5, 131)])
def test_a_wide_window_fits_each_sample_s_own_rotation_vectors(order, window, noise):
    seconds = np.arange(500) / 10
    history, _, true = measured("coning", seconds, noise, breaks=[400])
    body = SciPyRotation.from_matrix(history.rotations.as_matrix().swapaxes(-1, -2))
    rates = history.derive_rates(order, window).angular_velocity(frame="to")
    misses = []
    for i in range(0, 500, 21):
        first, end = (0, 400) if i < 400 else (400, 500)
        size = min(window, end - first)
        some = np.arange(size) + np.clip(i - (window - 1) // 2, first, end - size)
        turns = (body[i].inv() * body[some]).as_rotvec()
        value, slope = np.polynomial.polynomial.polyfit(seconds[some] - seconds[i], turns, order)[
            :2
        ]
        ahead, behind = (SciPyRotation.from_rotvec(value + h * slope) for h in (1e-3, -1e-3))
        expected = (ahead * behind.inv()).as_rotvec() / 2e-3
        misses.append(rates[i] - expected)
    assert rms(misses) < (0.1 * rms(rates - true) if noise else 1e-11)


@pytest.mark.parametrize("decimals", [4, 6])
@pytest.mark.parametrize("counts_a_step", [0.05, 0.2, 0.5, 1.02, 2.0])
def test_slow_motion_in_rounded_quaternions_is_smoothed(counts_a_step, decimals):
    seconds, rate = np.arange(1000.0), 2 * counts_a_step * 10.0**-decimals
    body, rates = precessing(rate, 0.3, rate / 2)(seconds)
    rounded = rotations_of(SciPyRotation.from_quat(body.as_quat().round(decimals)))
    history = AttitudeHistory(Time.from_seconds(seconds), rounded)
    errors = [
        rms(history.derive_rates(*setting).angular_velocity(frame="to") - rates)
        for setting in [("auto",), (2, 201)]
    ]
    assert errors[0] < 2 * errors[1]


@pytest.mark.parametrize("noise", [1e-7, NOISE])
@pytest.mark.parametrize("name", MOTIONS)
def test_moving_jittered_samples_costs_no_accuracy(name, noise, monkeypatch):
    seconds = np.delete(np.arange(900) + np.random.default_rng(1).uniform(-0.1, 0.1, 900), 500)
    history, truth, rates = measured(name, seconds.round(6), noise, breaks=[300, 303])

    def errors():
        smooth = history.smooth()
        found = smooth.angular_velocity(frame="to")
        return np.array([rms(found - rates), rms(smooth.rotations.angle_to(truth))])

    moved = errors()
    monkeypatch.setattr(jitter, "_FARTHEST", 0)
    assert (moved < 1.2 * errors()).all()


def test_smoothing_over_some_seconds_is_a_quadratic_filter():
    seconds = np.arange(0, 200, 0.5)
    angles = 0.9 * seconds + np.random.default_rng(0).normal(0, 1e-3, 400)
    smooth = about_z(seconds, angles).smooth(10)
    expected = Rotation.about("Z", savgol_filter(angles, 21, 2), **FRAMES)
    assert smooth.rotations.angle_to(expected).max() < 1e-11
    slopes = savgol_filter(angles, 21, 2, deriv=1, delta=0.5)
    assert worst(smooth.angular_velocity(frame="to")[:, 2], slopes) < 1e-11


@pytest.mark.parametrize("steps", STEPS)
def test_smoothing_a_spinner_over_some_seconds(steps):
    seconds = STEPS[steps]
    noise = np.random.default_rng(0).normal(0, NOISE, (len(seconds), 3))
    truth = about_z(seconds, 0.7 * seconds)
    seen = (
        Rotation.from_rotation_vector(noise, from_frame="BODY", to_frame="BODY") @ truth.rotations
    )
    smooth = AttitudeHistory(truth.times, seen).smooth(60)
    assert rms(smooth.rotations.angle_to(truth.rotations)) < 0.4 * np.sqrt(3) * NOISE


def test_smoothing_over_some_seconds_leaves_out_a_distant_sample():
    seconds = np.r_[0, 1000:1020:0.05]
    history = about_z(seconds, 1e-3 * np.maximum(seconds - 1000, 0) ** 2)
    assert history.smooth(5).rotations.angle_to(history.rotations).max() < 1e-9


@pytest.mark.parametrize("seconds", [None, 1e-3, 15, 1e6])
def test_no_fit_reaches_into_another_interval(seconds):
    t = np.arange(140.0)
    angles = np.repeat([0, 1, 2, -1, 3], [60, 1, 2, 4, 73]) + 0.01 * t
    history = about_z(t, angles, breaks=[60, 61, 63, 67])
    with pytest.warns(AttitudeWarning, match="1 interval of one sample"):
        smooth = history.smooth(seconds)
    assert smooth.rotations.angle_to(history.rotations).max() < 1e-13
    assert smooth.intervals.has_rates.tolist() == [True, False, True, True, True]
    assert worst(smooth.angular_velocity(np.delete(t, 60), frame="to"), [0, 0, 0.01]) < 1e-13


def test_pieces_leave_no_seam(monkeypatch):
    history, truth, rates = measured("orbit", np.arange(25_000.0))
    whole = history.derive_rates(2, 301).angular_velocity(frame="to")
    monkeypatch.setattr(body_angles, "_PIECE", 1000)
    assert worst(history.derive_rates(2, 301).angular_velocity(frame="to"), whole) < 1e-15
    smooth = history.smooth()
    assert worst(smooth.angular_velocity(frame="to")[500:-500], rates[500:-500]) < 0.01 * NOISE
    assert rms(smooth.rotations.angle_to(truth)) < 0.2 * NOISE


def test_smoothing_warns_of_turns_that_only_the_rates_hold():
    seconds = np.arange(0, 200, 10.0)
    rates = np.tile([0, 0, 1.0], (20, 1))
    history = about_z(seconds, seconds, rates=rates, rates_frame="to")
    with pytest.warns(AttitudeWarning, match="more than half round in 19 steps"):
        history.smooth()


def test_bad_settings_are_refused():
    history = coning_history(np.arange(9.0))
    with pytest.raises(AttitudeError, match="chooses the window too"):
        history.derive_rates("auto", 7)
    with pytest.raises(AttitudeError, match="'auto' or a whole number"):
        history.derive_rates("best")
    with pytest.raises(AttitudeError, match="seconds"):
        history.smooth(-1)
