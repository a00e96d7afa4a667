import warnings

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as SciPyRotation

import attitude
from attitude import AttitudeHistory, AttitudeWarning, FormatError, Time, motion
from tests.support import coning, coning_history, worst

pytestmark = pytest.mark.filterwarnings("error")

SECONDS = np.arange(0, 20, 0.5)
EPOCH = "2016-12-31T23:59:50"
PLAIN = coning_history(SECONDS, since=EPOCH)
WITH_RATES = coning_history(SECONDS, rates=True, since=EPOCH)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.a"


def as_stk_sees(path):
    """The keywords and rows of a file, without its comments."""
    lines = [line for line in path.read_text("ascii").splitlines() if line and line[0] != "#"]
    assert (lines[:2], lines[-1]) == (["stk.v.11.0", "BEGIN Attitude"], "END Attitude")
    form = next(i for i, line in enumerate(lines) if line.startswith("AttitudeTime"))
    keywords = dict(line.split(maxsplit=1) for line in lines[2:form])
    rows = np.loadtxt(lines[form + 1 : -1], ndmin=2)
    assert int(keywords["NumberOfAttitudePoints"]) == len(rows)
    assert (np.diff(rows[:, 0]) > 0).all()
    return keywords | {"form": lines[form]}, rows


def assert_comes_back(history, path, warning=None):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        attitude.write(history, path)
    assert [warning in str(w.message) for w in caught] == [True] * (warning is not None)
    back = attitude.read(path)
    assert (back.from_frame, back.to_frame) == (history.from_frame, history.to_frame)
    assert (back.times.scale, back.times) == (history.times.scale, history.times)
    assert (back.intervals, back.metadata) == (history.intervals, history.metadata)
    assert back.rotations == history.rotations
    if history.has_rates:
        assert worst(*(h.angular_velocity(frame="to") for h in (back, history))) < 1e-15
    return as_stk_sees(path)


def test_the_rows_are_in_stks_conventions(path):
    keywords, rows = assert_comes_back(WITH_RATES, path)
    assert keywords == {
        "NumberOfAttitudePoints": "40",
        "ScenarioEpoch": "31 Dec 2016 23:59:50.000000000",
        "CoordinateAxes": "J2000",
        "InterpolationMethod": "Lagrange",
        "InterpolationOrder": "1",
        "form": "AttitudeTimeQuatAngVels",
    }
    matrices, rates = coning(SECONDS)
    body = SciPyRotation.from_quat(rows[:, 1:5])
    assert rows[:, 0].tolist() == SECONDS.tolist()
    assert worst(body.inv().as_matrix(), matrices) < 1e-14
    assert worst(body.apply(np.radians(rows[:, 5:])), rates) < 1e-14
    assert (np.sum(rows[1:, 1:5] * rows[:-1, 1:5], axis=1) > 0).all()
    assert assert_comes_back(PLAIN, path)[0]["form"] == "AttitudeTimeQuaternions"


@pytest.mark.parametrize("scale", ["TAI", "TT", "GPS", "TDB"])
def test_other_scales_are_the_same_instants_in_utc(path, scale):
    keywords, rows = assert_comes_back(PLAIN.to_scale(scale), path)
    assert Time(keywords["ScenarioEpoch"]) + rows[:, 0] == PLAIN.times


def test_times_without_utc(path):
    keywords, rows = assert_comes_back(coning_history(SECONDS - 3), path)
    assert "ScenarioEpoch" not in keywords
    assert rows[0, 0] == -3
    ut1 = AttitudeHistory(Time("2020-01-01", "UT1") + SECONDS, PLAIN.rotations)
    assert_comes_back(ut1, path, "takes the UT1 times for UTC")


def test_the_epoch_is_never_a_leap_second(path):
    keywords, rows = assert_comes_back(PLAIN[21:], path)
    assert (keywords["ScenarioEpoch"], rows[0, 0]) == ("31 Dec 2016 23:59:59.000000000", 1.5)


@pytest.mark.parametrize(
    ("history", "stated", "warning"),
    [
        (PLAIN.with_interpolation("lagrange", 5), ("Lagrange", "5"), None),
        (WITH_RATES.with_interpolation("hermite", 7), ("Hermite", "3"), None),
        (PLAIN.with_interpolation("lagrange", 1), ("Lagrange", "1"), None),
        (PLAIN.with_interpolation("hermite"), ("Lagrange", "3"), "interpolation"),
        (PLAIN[::2].split_gaps(0.9).with_interpolation("lagrange"), ("Lagrange", "1"), "19 gaps"),
    ],
)
def test_interpolation(path, history, stated, warning):
    keywords, _ = assert_comes_back(history, path, warning)
    assert (keywords["InterpolationMethod"], keywords["InterpolationOrder"]) == stated


def test_gaps_come_back_and_are_named(path):
    history = coning_history(SECONDS, rates=True, since=EPOCH, breaks=[1, 20])
    attitude_only = AttitudeHistory.merge([PLAIN[:9], WITH_RATES[9:]])
    assert_comes_back(history, path, "STK interpolates across 2 gaps")
    _, rows = assert_comes_back(attitude_only, path, "derived rates")
    assert worst(np.radians(rows[:, 5:]), WITH_RATES.angular_velocity(frame="to")) < 1e-3


def test_touching_intervals_keep_their_jump_for_stk_too(path):
    held = motion.hold(PLAIN.rotations[0], EPOCH, duration=100)
    spun = motion.spin(PLAIN.rotations[9], held.times[-1], duration=1, rate=[0, 0, 1], frame="to")
    _, rows = assert_comes_back(AttitudeHistory.merge([held, spun]), path)
    assert rows[:3, 0].tolist() == [0, 99.999999, 100]
    assert rows[1, 1:].tolist() == rows[0, 1:].tolist()


def test_touching_intervals_a_nanosecond_long(path):
    times = Time.from_nanoseconds([0, 1, 2, 2, 2, 3], "ELAPSED")
    assert_comes_back(AttitudeHistory(times, PLAIN.rotations[:6], breaks=[3, 4]), path)


def test_what_rows_cannot_hold_is_approximated_and_named(path):
    lapping = WITH_RATES.with_interpolation("constant_rate")[::20]
    window = WITH_RATES.between(PLAIN.times[3] + 0.1, PLAIN.times[9] + 0.1)
    for history, words in ((lapping, "constant-rate"), (window, "usable spans")):
        with pytest.warns(AttitudeWarning, match=words):
            attitude.write(history, path)
        back = attitude.read(path)
        start, stop = history.intervals.start[0], history.intervals.stop[-1]
        assert (back.times[0], back.times[-1]) == (start, stop)
        times = start + np.linspace(0, stop - start, 50)
        assert back.at(times).angle_to(history.at(times)).max() < 1e-7


def test_axes_that_stk_lacks_are_named(path):
    assert_comes_back(PLAIN.with_frames("EME2000", "SC"), path, "may not know the axes 'EME2000'")
    assert_comes_back(PLAIN.with_frames("AWB VVLH Satellite/A", "SC"), path)
    of_epoch = PLAIN.with_frames("TrueOfEpoch", "SC")
    assert_comes_back(of_epoch, path, "needs the epoch")
    metadata = {"coordinate_axes_epoch": "1 Jan 2001 00:00:00", "center": "Mars"}
    keywords, _ = assert_comes_back(of_epoch.with_metadata(metadata), path)
    assert (keywords["CentralBody"], keywords["CoordinateAxesEpoch"]) == (
        "Mars",
        "1 Jan 2001 00:00:00",
    )


@pytest.mark.parametrize(
    "text",
    [
        "A\nSequence 123",
        "A\rEND Attitude",
        'A # "b"\\',
        "=Ä\u2028<x>\0",
        " a  b ",
        "\udc80",
        "\x1c#",
    ],
)
def test_users_text_stays_text(path, text):
    metadata = {text: [text, {"n": 1.5, "none": None}], "center": text, "comments": [text]}
    history = PLAIN.with_frames(text, text).with_metadata(metadata)
    keywords, _ = assert_comes_back(history, path, "may not know")
    assert len(keywords) == 6


def test_the_body_may_be_named_on_reading_unless_the_file_has_a_name_for_it(path):
    attitude.write(PLAIN, path)
    assert attitude.read(path, to_frame="SAT").to_frame == "SAT"
    attitude.write(PLAIN.with_frames("J2000", "CAMERA"), path)
    with pytest.raises(attitude.FrameError, match="J2000 -> CAMERA"):
        attitude.read(path, to_frame="SAT")


def test_an_edited_keyword_outranks_the_comments(path):
    assert_comes_back(PLAIN.with_frames("Ä", "B"), path, "may not know")
    path.write_text(path.read_text().replace(" _\n", " ICRF\n"))
    assert attitude.read(path).from_frame == "ICRF"


def test_a_lost_row_or_a_cut_is_noticed(path):
    assert_comes_back(coning_history(SECONDS[:4], breaks=[2]), path, "1 gap")
    text = path.read_text()
    lines = text.splitlines(keepends=True)
    shorter = "".join(lines[:-4] + lines[-3:])
    cuts = [text[:size] for size in range(text.index("\nEND") - 1)]
    for damaged in (shorter, shorter.replace("Points  4", "Points  3"), *cuts):
        path.write_text(damaged)
        with pytest.raises(FormatError):
            attitude.read(path)


def test_one_history_to_a_file_and_the_old_file_stays(path):
    path.write_text("old")
    with pytest.raises(FormatError, match="holds one history"):
        attitude.write([PLAIN, PLAIN], path)
    assert path.read_text() == "old"


def test_gzip(tmp_path):
    attitude.write(PLAIN, tmp_path / "a.a.gz")
    assert attitude.read(tmp_path / "a.a.gz") == PLAIN
