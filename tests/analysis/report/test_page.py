"""The report, judged by the numbers and words in its file."""

import numpy as np
import pytest

import attitude
from attitude import AttitudeError, AttitudeHistory, CoverageError, Rotation, Time
from tests.analysis.report.pages import GAPPED, HOSTILE, Page, damaged, numbers
from tests.support import FRAMES, coning, coning_history, worst

plotly = pytest.importorskip("plotly.graph_objects")
ARCSECOND = np.radians(1 / 3600)


def about(axis, seconds, angles, **options):
    turns = Rotation.about(axis, angles, **FRAMES)
    return AttitudeHistory(Time.from_seconds(seconds), turns, **options)


def test_plotly_knows_every_setting():
    figures = Page(damaged(), reference=coning_history(GAPPED, since="2024-03-01")).figures
    assert list(figures) == ["timeline", "space", "spectrum"]
    for figure in figures.values():
        plotly.Figure(figure | {"frames": figure.get("frames", [])[:2]})


@pytest.mark.parametrize("title", ["Stored rate", "Rate from the attitude"])
def test_rates_are_in_body_axes(title):
    page = Page(coning_history(np.arange(3000) * 0.01, rates=True))
    for i, axis in enumerate("XYZ"):
        seconds, drawn = page.series(title, axis)
        matrices, velocity = coning(seconds)
        assert worst(drawn, np.degrees((matrices[:, i] * velocity).sum(axis=1))) < 1e-4


def test_wrong_rates_show_even_where_the_interpolation_follows_them():
    seconds = np.arange(3000.0)
    rates = {"rates": np.tile([0, 0, -0.01], (3000, 1)), "rates_frame": "BODY"}
    page = Page(about("Z", seconds, 0.01 * seconds, **rates).with_interpolation("hermite"))
    assert worst(page.series("Stored rate", "Z")[1], np.degrees(-0.01)) < 1e-9
    assert worst(page.series("Rate from the attitude", "Z")[1], np.degrees(0.01)) < 1e-9
    assert "rate_mismatch" in page.html


@pytest.mark.parametrize("breaks", [[160], []])
def test_gaps_stay_gaps_and_the_axes_follow_the_motion(breaks):
    history = coning_history(GAPPED, rates=True, breaks=breaks)
    page = Page(history, reference=coning_history(np.arange(0, 100, 0.1)))
    for title in ("Quaternion", "Stored rate", "Rate from the attitude", "Turn to"):
        if breaks or title != "Turn to":
            x, _ = page.series(title, "X")
            (lifted,) = np.flatnonzero(np.isnan(x))
            assert worst(x[[lifted - 1, lifted + 1]], [39.75, 70]) < 0.02
    stops = np.array(page.stops)
    for axes, missing in (
        (page.axes(), (stops > 39.75) & (stops < 70)),
        (page.axes(3) / 1.3, stops > 99.9),
    ):
        assert np.isnan(axes[missing]).all()
        assert missing.any()
        assert worst(axes[~missing], coning(stops[~missing])[0]) < 1e-3


def test_findings_are_marked_and_listed():
    page = Page(damaged())
    assert page.checked.counts == {"spike": 1, "gap": 1}
    assert [(s["x0"], s["x1"]) for s in page.layout["shapes"]] == [(20, 20), (39.75, 70)]
    assert [mark["x"] for mark in page.figures["timeline"]["data"][:2]] == [
        [20, 20, None],
        [39.75, 70, None],
    ]
    assert "at 2024-03-01T00:00:20 UTC" in page.html


def test_an_angle_that_winds_has_its_own_panel_and_no_line_across_it():
    seconds = np.arange(5000.0)
    page = Page(about("Z", seconds, np.radians(-0.94 * seconds)))
    _, yaw = page.series("Euler angles 3-2-1, about Z", "Z")
    assert np.nanmax(abs(np.diff(yaw))) < 1
    assert worst(page.series("Euler angles 3-2-1, about Y, X", "X")[1], 0) < 1e-9


def test_the_comparison_has_the_pointing_errors_and_the_spectrum():
    seconds = np.arange(4001) / 20
    error = ARCSECOND * (10 + 3 * np.sin(2 * np.pi * seconds))
    plan, flown = (about("Y", seconds, angles) for angles in (0 * error, error))
    page = Page(plan, reference=flown, window=2, confidence=1)
    assert worst(page.series("Turn to", "Y")[1], error / ARCSECOND) < 1e-6
    for label, size in (("absolute (APE)", 13), ("mean (MPE)", 10), ("relative (RPE)", 3)):
        assert page.row(label) == [0, size, 0]
    spectrum = page.figures["spectrum"]["data"][1]
    assert numbers(spectrum["x"])[np.nanargmax(numbers(spectrum["y"]))] == pytest.approx(1)
    assert "in windows of 10 s" in Page(plan, reference=flown).html


def test_a_long_noisy_history_makes_a_small_file_with_every_spike():
    rng, count = np.random.default_rng(0), 200_000
    seconds, turns = np.arange(count) * 0.1037, rng.normal(size=(count, 3)) * 1e-5
    spikes = np.arange(1000, count, 3001)
    turns[spikes, 0] = 0.01
    rates = {"rates": rng.normal(size=(count, 3)) * 1e-6, "rates_frame": "BODY"}
    rotations = Rotation.from_rotation_vector(turns, **FRAMES)
    history = AttitudeHistory(Time.from_seconds(seconds), rotations, **rates)
    page = Page(history, reference=about("Z", seconds[[0, -1]], [0, 0]))
    x, roll = page.series("Euler", "X")
    assert worst(x[roll > 0.5], seconds[spikes]) < 1e-6
    assert len(x) < 8500
    assert page.size < 10e6
    for shade in page.layout["shapes"]:
        assert np.count_nonzero(abs(x - shade["x0"]) < 0.85) == 17


@pytest.mark.parametrize(
    ("since", "step", "epoch", "title"),
    [
        ("2024-03-01T10:00:00.5", 2, "2024-03-01T10:00:00Z", "UTC"),
        ("2016-12-31T23:59:55", 2, None, "seconds since 2016-12-31T23:59:55 UTC"),
        ("2024-03-01", 0.001, None, "seconds since 2024-03-01T00:00:00 UTC"),
        (None, 1, None, "elapsed time (s)"),
    ],
)
def test_dates_are_shown_only_where_a_browser_can_hold_them(since, step, epoch, title):
    page = Page(coning_history(step * np.arange(20), since=since))
    assert (page.epoch, page.layout["xaxis"]["title"]["text"]) == (epoch, title)


@pytest.mark.parametrize("count", [1, 3, 30])
def test_lone_samples_are_dots_and_stops_of_the_slider(count):
    history = coning_history(np.arange(count) ** 2, breaks=range(1, count))
    page = Page(history, reference=history)
    assert len(page.series("Quaternion", "W", "markers")[0]) == count
    assert np.isfinite(page.axes()[:, 0, 0]).sum() >= 0.9 * count
    assert "No pointing errors" in page.html


def test_text_stays_text():
    history = damaged(metadata={HOSTILE: [HOSTILE, "\ud800"]}).with_frames(HOSTILE, "<b>")
    page = Page(history, reference=history, title=HOSTILE, notes=HOSTILE)
    for markup in ("<img", "</script", "<b>", '<a href="x"'):
        assert markup not in page.html


def test_a_refusal_leaves_the_old_file(tmp_path):
    path, history = tmp_path / "report.html", damaged()
    path.write_text("old")
    with pytest.raises(AttitudeError, match="window= is for the errors from a reference"):
        attitude.report(history, path, window=5)
    with pytest.raises(CoverageError, match="no window of 500 s fits"):
        attitude.report(history, path, reference=history, window=500)
    with pytest.raises(TypeError, match="attitude.read"):
        attitude.report(history, path, reference="plan.h5")
    assert path.read_text() == "old"
