"""The plots, judged by the data and the labels that they put on the axes."""

import subprocess
import sys

import numpy as np
import pytest

from attitude import (
    AttitudeError,
    AttitudeHistory,
    EulerSequence,
    FrameError,
    Rotation,
    Time,
    Vector,
    motion,
    plot,
)
from tests.support import FRAMES, coning, coning_history, worst

Figure = pytest.importorskip("matplotlib.figure").Figure

GAPPED = np.r_[0:10:0.25, 70:80:0.25]


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture
def space():
    return Figure().add_subplot(projection="3d")


def spin(seconds, angles, **options):
    turns = Rotation.about("Z", angles, degrees=True, **FRAMES)
    return AttitudeHistory(Time.from_seconds(seconds), turns, **options)


def test_quaternion_signs_are_continuous_and_in_the_style_asked(ax):
    assert plot.quaternion(spin(np.arange(9), 90 * np.arange(9)), ax, style="engineering") is ax
    assert [line.get_label() for line in ax.lines] == list("xyzw")
    x, z = ax.lines[2].get_data()
    assert worst(z, np.sin(np.pi / 4 * x)) < 1e-12
    assert "engineering" in ax.get_ylabel()
    assert "J2000 → BODY" in ax.get_title()


def test_euler_angles_run_on(ax):
    plot.euler(spin(np.arange(9), 90 * np.arange(9)), ax, axes="321")
    x, yaw = ax.lines[0].get_data()
    assert worst(yaw, 90 * x) < 1e-9
    assert ax.get_ylabel() == "angle (deg)"


def day_of(angles, axes="321"):
    turns = EulerSequence(axes, angles, degrees=True, **FRAMES).as_rotation()
    return AttitudeHistory(Time.from_seconds(np.linspace(0, 86_400, len(angles))), turns)


def share_of_height(line):
    heights = line.get_transform().transform(line.get_xydata())[:, 1]
    assert line.axes.bbox.y0 <= heights.min() <= heights.max() <= line.axes.bbox.y1
    return np.ptp(heights) / line.axes.bbox.height


@pytest.mark.parametrize(("axes", "third"), [("321", 0), ("313", 3000)])
def test_angles_that_wind_do_not_flatten_the_others(axes, third, ax):
    day = np.linspace(0, 1, 5000)
    angles = np.column_stack([-4700 * day, 4 + 3 * np.sin(90 * day), third * day + np.cos(9 * day)])
    assert plot.euler(day_of(angles, axes), ax, axes=axes) is ax
    plot.euler(day_of(angles * [1.2, 1, 1], axes), ax, axes=axes, label="faster")
    ax.figure.draw_without_rendering()
    assert worst(np.transpose([line.get_ydata() for line in ax.lines[:3]]), angles) < 1e-6
    assert min(map(share_of_height, ax.lines)) > 0.2
    assert ax.lines[3].get_label() == "faster first, about Z (right scale)"
    assert len(ax.figure.axes) == 2
    assert ax.figure.gca() is ax


def test_angles_within_a_turn_share_one_scale(ax):
    plot.euler(spin(np.arange(9), 40 * np.arange(9)), ax, axes="321")
    assert ax.figure.axes == [ax]


@pytest.mark.parametrize("noise", [[1, 0.3, 0.1], [1, 1, 1], [0, 0, 0], [1, 0, 0]])
def test_no_series_is_hidden_by_the_others(noise, ax):
    plot.rates(day_of(np.random.default_rng(0).normal(size=(30_000, 3)) * noise), ax, frame="to")
    canvas = pytest.importorskip("matplotlib.backends.backend_agg").FigureCanvasAgg(ax.figure)
    ax.get_legend().remove()

    def picture(lines):
        for line in ax.lines:
            line.set_visible(line in lines)
        canvas.draw()
        return np.array(canvas.buffer_rgba(), float)

    whole, empty = picture(ax.lines), picture([])
    for line in ax.lines:
        others = [other for other in ax.lines if other is not line]
        assert abs(whole - picture(others)).sum() > 0.1 * abs(picture([line]) - empty).sum()


def test_the_callers_style_wins(ax):
    plot.rates(spin(np.arange(9), np.arange(9)), ax, frame="to", lw=3, alpha=0.2)
    assert {(line.get_linewidth(), line.get_alpha()) for line in ax.lines} == {(3, 0.2)}


def test_rates_name_their_frame_and_unit(ax):
    plot.rates(coning_history(np.arange(0, 20, 0.1)), ax, frame="J2000", degrees=False)
    drawn = np.transpose([line.get_ydata() for line in ax.lines])
    assert worst(drawn, coning(ax.lines[0].get_xdata())[1]) < 1e-5
    assert ax.get_ylabel() == "rate in J2000 axes (rad/s)"


@pytest.mark.parametrize("breaks", [[40], []])
@pytest.mark.parametrize(
    "draw",
    [
        lambda h, ax: plot.quaternion(h, ax, style="spice"),
        lambda h, ax: plot.euler(h, ax, axes="313"),
        lambda h, ax: plot.rates(h, ax, frame="to"),
        lambda h, ax: plot.comparison(h, h, ax),
    ],
)
def test_gaps_show_as_gaps(draw, breaks, ax):
    draw(coning_history(GAPPED, breaks=breaks), ax)
    x = ax.lines[0].get_xdata()
    (lifted,) = np.flatnonzero(np.isnan(x))
    assert x[[lifted - 1, lifted + 1]].tolist() == [9.75, 70]


def test_a_lone_sample_gets_a_dot(ax):
    plot.euler(spin([0, 1, 5, 9, 10], [0, 1, 2, 3, 4], breaks=[2, 3]), ax, axes="321")
    line = ax.lines[0]
    assert line.get_xdata()[line.get_markevery()].tolist() == [5]


def test_a_long_history_is_thinned_but_keeps_its_spikes_and_gaps(ax):
    angles = np.random.default_rng(0).normal(size=100_000) * 0.01
    angles[[12_345, 87_654]] = 3, -2
    seconds = np.r_[0:50_000, 60_000:110_000]
    plot.euler(spin(seconds, angles, breaks=[50_000]), ax, axes="321")
    x, y = ax.lines[0].get_data()
    assert len(x) < 10_000
    assert (x[np.nanargmax(y)], x[np.nanargmin(y)], np.isnan(x).sum()) == (12_345, 97_654, 1)
    sky = plot.sky_track(spin(seconds, angles), Figure().add_subplot(), boresight="X").lines[0]
    assert len(sky.get_xdata()) < 10_000
    assert np.nanmax(sky.get_xdata()) == pytest.approx(3)


def test_a_second_history_lines_up_with_the_first(ax):
    plot.rates(coning_history(GAPPED, since="2024-03-01"), ax, frame="to")
    later = coning_history(GAPPED[40:], since="2024-03-01").to_scale("TAI")
    plot.rates(later, ax, frame="to", label="later", linestyle="--")
    assert ax.get_xlabel() == "seconds since 2024-03-01T00:00:00 UTC"
    assert (ax.lines[3].get_xdata()[0], ax.lines[3].get_label()) == (70, "later X")


def test_the_sky_track_is_where_the_boresight_points(ax):
    pointing = Rotation.from_ra_dec_roll([100, 110], [20, 30], 5, degrees=True, **FRAMES)
    history = AttitudeHistory(Time.from_seconds([0, 1]), pointing)
    plot.sky_track(history, ax, boresight=Vector([2, 0, 0], "BODY"))
    assert worst(ax.lines[0].get_xydata()[[0, -1]], [[100, 20], [110, 30]]) < 1e-12
    assert ax.xaxis_inverted()
    with pytest.raises(FrameError, match="must be in BODY"):
        plot.sky_track(history, ax, boresight=Vector([1, 0, 0], "J2000"))


def test_the_sky_track_draws_no_line_across_the_chart(ax):
    plot.sky_track(spin(np.arange(20), 50 * np.arange(20)), ax, boresight="+X")
    assert np.nanmax(abs(np.diff(ax.lines[0].get_xdata()))) < 1


def test_comparison_in_arcseconds(ax):
    a = coning_history(GAPPED[:40])
    tilt = Rotation.about("Y", 1 / 3600, degrees=True, from_frame="BODY", to_frame="BODY")
    plot.comparison(a, tilt @ a, ax)
    assert worst([line.get_ydata()[0] for line in ax.lines], [0, 1, 0]) < 1e-9
    assert ax.get_ylabel() == "turn about BODY axes (arcsec)"


def test_frames_and_vectors_share_axes_only_in_one_frame(space):
    plot.frame(Rotation.about("Z", 90, degrees=True, **FRAMES), space)
    plot.vectors({"Sun": Vector([0, 0, -2], "J2000")}, space)
    labels = {text.get_text(): np.array(text.get_position_3d()) for text in space.texts}
    assert worst(labels["BODY X"] / np.linalg.norm(labels["BODY X"]), [0, 1, 0]) < 1e-12
    assert (space.get_xlabel(), space.get_zlim()) == ("J2000 X", (-2, 2))
    with pytest.raises(FrameError, match="show J2000, not BODY"):
        plot.vectors(Vector([1, 0, 0], "BODY"), space)


def test_axes_of_the_wrong_kind_are_refused(ax):
    with pytest.raises(AttitudeError, match="projection='3d'"):
        plot.frame(Rotation.identity(), ax)


def test_matplotlib_is_imported_only_on_use():
    code = "import sys, attitude; attitude.plot.euler; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_planned_slew_is_drawn_unbroken():
    start, end = (Rotation.about("Z", angle, **FRAMES) for angle in (0, 1.5))
    slew = motion.slew(start, end, 0, max_rate=0.01, max_acceleration=3e-4)
    for ax in (plot.rates(slew, frame="to"), plot.comparison(slew, slew)):
        assert not np.isnan(ax.lines[0].get_ydata()).any()
