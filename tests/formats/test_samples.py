"""`Samples` gives a reader the rules of a table."""

import warnings

import numpy as np
import pytest

import attitude
from attitude import AttitudeError, AttitudeHistory, FormatError, Quaternion, Rotation, Time
from attitude.formats import Samples

FRAMES = {"from_frame": "J2000", "to_frame": "BODY"}
RAW = {"style": "spice", **FRAMES}


def spin(seconds):
    """Rows of time, SPICE quaternion and rate for a turn about Z at 0.01 rad/s."""
    t = np.array(seconds, float)
    zero = 0 * t
    return np.c_[t, np.cos(t / 200), zero, zero, -np.sin(t / 200), zero, zero, zero + 0.01]


def samples_of(rows, **more):
    given = {"rates": rows[:, 5:], "rates_frame": "to", **RAW, **more}
    return Samples(Time.from_seconds(rows[:, 0]), rows[:, 1:5], **given)


def changed(rows, index, value):
    rows[index] = value
    return rows


def outcome(build):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return build(), [str(warning.message) for warning in caught]
        except FormatError as error:
            return error.line, error.reason


@pytest.mark.parametrize("options", [{}, {"on_bad": "drop"}, {"max_gap": 1.5, "normalize": True}])
@pytest.mark.parametrize(
    "rows",
    [
        spin([0, 1, 2, 4]),
        spin([0, 2, 1, 3, 3, 4]),
        spin([0, 1, 2, 3, 50, 51]),
        changed(spin(range(5)), np.s_[2, 1:5], 0),
        changed(spin(range(5)), np.s_[2, 1], 1.5),
        changed(spin(range(5)), np.s_[3, 6], -999),
        changed(spin(range(5)), np.s_[3, 0], 2),
    ],
)
def test_rows_fare_as_in_a_table(rows, options, tmp_path):
    path = tmp_path / "rows.csv"
    np.savetxt(path, rows, delimiter=",", header="t,q0,q1,q2,q3,wx,wy,wz", comments="")
    stated = {"time_scale": "ELAPSED", "rates_frame": "to", "rates_unit": "rad/s", **RAW}
    samples = samples_of(rows, positions=np.arange(len(rows)) + 2, position_name="line")
    expected = outcome(lambda: attitude.read(path, **stated, **options))
    assert outcome(lambda: samples.to_history(**options)) == expected


@pytest.mark.parametrize(
    "form", [lambda r: r, lambda r: r.as_quaternion("engineering"), lambda r: r.as_euler("ZYX")]
)
def test_each_tagged_form_is_sorted(form):
    t = np.array([0.0, 2, 1, 3])
    samples = Samples(Time.from_seconds(t), form(Rotation.about("Z", t / 10, **FRAMES)))
    with pytest.warns(attitude.AttitudeWarning, match="sorted"):
        assert samples.to_history().at(1.5).is_close(Rotation.about("Z", 0.15, **FRAMES))


def test_missing_and_flagged_rows_are_bad():
    rows = spin(range(6))
    components = np.ma.array(changed(rows, np.s_[4, 2], np.nan)[:, 1:5].astype(">f4"))
    components[2] = np.ma.masked
    invalid = {"the tracker was blind.": rows[:, 0] == 1}
    samples = Samples(
        Time.from_seconds(rows[:, 0]), components, positions=range(1, 7), invalid=invalid, **RAW
    )
    with pytest.raises(FormatError, match="at row 2: the tracker was blind. 3 rows are bad"):
        samples.to_history()
    with pytest.warns(attitude.AttitudeWarning, match="left out 3 bad rows"):
        assert samples.to_history(on_bad="drop").times == Time.from_seconds([0, 3, 5])


def test_marked_gaps_are_the_only_ones():
    history = samples_of(spin([0, 1, 2, 90, 91]), interval_numbers=[0, 0, 1, 1, 1]).to_history()
    assert history.covers([1.5, 50]).tolist() == [False, True]


@pytest.mark.parametrize("first", [None, [0]])
def test_rates_are_converted_and_the_callers_arrays_left_alone(first):
    rows = spin(range(3))
    history = samples_of(rows, first=first).to_history()
    in_degrees = samples_of(rows, first=first, degrees=True).to_history()
    assert np.array_equal(rows, spin(range(3)))
    rows[:] = 0
    assert history == samples_of(spin(range(3))).to_history()
    assert in_degrees.angular_velocity(frame="to")[1, 2] == pytest.approx(np.pi / 18000)


def test_a_stated_interval_table_is_not_repaired():
    with pytest.raises(FormatError, match="at record 30: times must rise"):
        samples_of(
            spin([0, 2, 1]), first=[0], positions=[10, 20, 30], position_name="record"
        ).to_history()
    with pytest.raises(attitude.TimeError) as caught:
        samples_of(spin([0, 2, 1]), first=[0]).to_history()
    assert caught.value.index == 2


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"style": None}, "style"),
        ({"from_frame": None, "to_frame": None}, "tagged"),
        ({"rates_frame": None}, "rates_frame"),
        ({"positions": [1, 2]}, "positions must have shape"),
        ({"rates": np.ones((2, 3))}, "rates must have shape"),
        ({"has_rates": [True]}, "give first"),
        ({"interpolation": ["slerp"]}, "give first"),
        ({"first": [0], "interval_numbers": [0, 0, 0]}, "leave out first"),
    ],
)
def test_a_readers_mistakes_are_named(more, words):
    with pytest.raises(AttitudeError, match=words):
        samples_of(spin(range(3)), **more).to_history()


def test_no_rows_and_conventions_given_twice():
    with pytest.raises(FormatError, match="no rows"):
        samples_of(spin([])).to_history()
    with pytest.raises(AttitudeError, match="its own conventions"):
        Samples(Time.from_seconds([0]), Quaternion([[1, 0, 0, 0]], **RAW), **FRAMES).to_history()


def from_intervals(**table):
    t = np.arange(6.0)
    rotations = Rotation.about("Z", t / 100, **FRAMES)
    return AttitudeHistory.from_intervals(Time.from_seconds(t), rotations, **table)


def test_each_interval_has_its_own_method_span_and_rates():
    history = from_intervals(
        first=[0, 3],
        stop=Time.from_seconds([1.5, 8]),
        interpolation=["Lagrange", "constant-rate"],
        rates=[[np.nan] * 3] * 3 + [[0, 0, 0.01]] * 3,
        rates_frame="to",
        has_rates=[False, True],
    )
    assert [(i.interpolation, i.degree) for i in history.intervals] == [
        ("lagrange", 5),
        ("constant_rate", 1),
    ]
    assert history.at(7.0).is_close(Rotation.about("Z", 0.07, **FRAMES))
    assert not history.covers(1.75)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"first": [3]}, "from 0"),
        ({"interpolation": 1}, "not an interpolation method"),
        ({"interpolation": [np.nan]}, "not an interpolation method"),
        ({"interpolation": ["slerp"] * 2}, "differ in length"),
        ({"degree": 3}, "takes degree 1"),
        ({"start": [0.0]}, "must each be a Time"),
        ({"has_rates": True}, "no rates are given"),
    ],
)
def test_a_faulty_interval_table_is_refused(table, words):
    with pytest.raises(AttitudeError, match=words):
        from_intervals(**{"first": [0], **table})
