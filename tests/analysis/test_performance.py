"""Pointing indices against closed forms and brute force, and the spectrum against SciPy."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

import attitude
from attitude import AttitudeError, AttitudeHistory, AttitudeWarning, CoverageError, Rotation, Time
from attitude.cli import main
from tests.support import FRAMES, coning_history

pytestmark = pytest.mark.filterwarnings("error")

ARCSECOND = np.radians(1 / 3600)


def pair(seconds, arcseconds, breaks=()):
    """A plan that turns, and a flown attitude that is off it by some errors, or by some about X."""
    errors = np.outer(arcseconds, [1, 0, 0]) if np.ndim(arcseconds) == 1 else arcseconds
    plan = Rotation.about("Y", 1e-3 * np.asarray(seconds), **FRAMES)
    off = Rotation.from_rotation_vector(errors * ARCSECOND, from_frame="BODY", to_frame="BODY")
    times = Time.from_seconds(seconds)
    return [AttitudeHistory(times, rotations, breaks=breaks) for rotations in (plan, off @ plan)]


def compared(*arguments):
    return attitude.compare(*pair(*arguments))


def about_x(found):
    return np.array([found.ape[0], found.mpe[0], found.rpe[0]]) / ARCSECOND


@pytest.mark.parametrize("confidence", [0.68, 0.95, 0.997])
def test_indices_agree_with_every_window_taken_in_turn(confidence):
    rng, t = np.random.default_rng(0), np.arange(20_000) / 10
    errors = rng.normal(size=(len(t), 3)) * [1, 2, 5] + np.outer(np.sin(t / 3), [9, 0, -4]) + 3
    found = compared(t, errors).pointing(5, confidence)
    windows = sliding_window_view(errors, 50, axis=0)
    means = windows.mean(axis=2, keepdims=True)
    expected = [
        np.quantile(abs(values), confidence, axis=(0, 2))
        for values in (errors[..., None], means, windows - means)
    ]
    assert np.array([found.ape, found.mpe, found.rpe]) / ARCSECOND == pytest.approx(
        np.array(expected), rel=0.015
    )


@pytest.mark.parametrize("count", [2, 30, 5000])
def test_a_drift_has_its_closed_form_however_it_is_sampled(count):
    t = 1000 * np.linspace(0, 1, count) ** 1.5
    assert about_x(compared(t, t).pointing(100, 0.9)) == pytest.approx([900, 860, 45], rel=0.005)


def test_time_is_weighed_and_samples_are_not():
    t = np.r_[0:10:0.001, 10:1000:0.5]
    found = compared(t, np.where(t < 10, 50.0, 2.0)).pointing(4, 0.95)
    assert about_x(found) == pytest.approx([2, 2, 0], abs=1e-6)


def test_no_window_crosses_a_gap():
    t = np.r_[0:300, 305:600, 700:705].astype(float)
    result = compared(t, np.select([t < 302, t < 650], [10.0, -10.0], 70.0), [300, 595])
    found = result.pointing(20, 1)
    assert about_x(found) == pytest.approx([70, 10, 0], abs=1e-6)
    assert found.too_short == 4
    assert "leave out 4 s" in str(found)
    assert about_x(result.pointing(299, 1))[1] == pytest.approx(10)
    with pytest.raises(CoverageError, match=r"longest stretch .* 299 s"):
        result.pointing(300)


@pytest.mark.parametrize("arguments", [(0,), (np.nan,), ("1",), (5, 99.7), (5, 0), (5, np.nan)])
def test_a_bad_window_or_confidence_is_refused(arguments):
    with pytest.raises(AttitudeError):
        compared(np.arange(50.0), np.ones(50)).pointing(*arguments)


def test_what_the_samples_cannot_show_is_warned_of():
    with pytest.warns(AttitudeWarning, match="shorter than the usual step"):
        compared(np.arange(500.0), np.ones(500)).pointing(0.1)
    slerp = coning_history(np.arange(50.0), rates=True)
    with pytest.warns(AttitudeWarning, match="between samples"):
        attitude.compare(slerp, slerp.with_interpolation("hermite")).pointing(5)


@pytest.mark.parametrize(
    ("count", "segment", "size"), [(4000, None, 1000), (4096, 6.4, 128), (501, 25.05, 501)]
)
def test_the_spectrum_is_scipys(count, segment, size):
    errors = np.random.default_rng(1).normal(size=(count, 3)).cumsum(axis=0) + 40
    frequencies, density = compared(np.arange(count) / 20, errors).spectrum(segment)
    centred = (errors - errors.mean(axis=0)) * ARCSECOND
    expected = signal.welch(centred, 20, nperseg=size, detrend=False, axis=0)
    np.testing.assert_allclose(frequencies, expected[0], rtol=1e-12)
    np.testing.assert_allclose(density, expected[1], rtol=1e-6)


def test_the_density_sums_to_the_variance_with_gaps_and_jitter():
    rng = np.random.default_rng(2)
    t = np.r_[0:300:0.1, 333.33:500:0.1, 600:600.55:0.1]
    t += rng.uniform(-1e-3, 1e-3, len(t))
    errors = rng.normal(size=(len(t), 3)) * [0, 2, 3] + np.where(t < 310, 100, -100)[:, None]
    errors[:, 0] += 4 * np.sin(2 * np.pi * 0.7 * t)
    frequencies, density = compared(t, errors, np.flatnonzero(np.diff(t) > 1) + 1).spectrum()
    assert density.sum(axis=0) * frequencies[1] / ARCSECOND**2 == pytest.approx([8, 4, 9], rel=0.06)
    assert frequencies[density[:, 0].argmax()] == pytest.approx(0.7, abs=frequencies[1])


def test_a_line_is_found_on_uneven_steps():
    t = np.cumsum(np.random.default_rng(3).uniform(0.01, 0.05, 8000))
    frequencies, density = compared(t, np.sin(2 * np.pi * t)).spectrum()
    assert frequencies[density[:, 0].argmax()] == pytest.approx(1, abs=frequencies[1])
    assert density[:, 0].sum() * frequencies[1] / ARCSECOND**2 == pytest.approx(0.5, rel=0.02)


@pytest.mark.parametrize(("count", "segment"), [(1, None), (5, None), (50, 60), (50, 2)])
def test_a_spectrum_needs_samples_enough(count, segment):
    with pytest.raises(CoverageError, match="a spectrum needs"):
        compared(np.arange(float(count)), np.ones(count)).spectrum(segment)


def test_diff_prints_the_indices(tmp_path):
    t = np.arange(0, 100, 0.02)
    paths = [str(tmp_path / name) for name in ("a.h5", "b.h5")]
    for history, path in zip(pair(t, 30 + 10 * np.sin(2 * np.pi * t)), paths, strict=True):
        attitude.write(history, path)

    def diff(*flags):
        return CliRunner().invoke(main, ["diff", *paths, *flags])

    found = json.loads(diff("--window", "10", "--confidence", "0.5", "--json").stdout)["pointing"]
    sizes = [found[f"{name}_arcsec"][0] for name in ("ape", "mpe", "rpe")]
    assert sizes == pytest.approx([30, 30, 10 / np.sqrt(2)], abs=0.3)
    assert "mean (MPE) 30 0 0" in " ".join(diff("--window", "10").stdout.split())
    assert "pointing" not in json.loads(diff("--json").stdout)
    assert "goes with --window" in diff("--confidence", "0.9").output
    assert "shorter --window" in diff("--window", "500").output
