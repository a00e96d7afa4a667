"""A DataFrame is questioned wherever the same table, saved as CSV, would be."""

import numpy as np
import pandas as pd
import pytest

import attitude
from attitude import (
    AttitudeError,
    AttitudeHistory,
    AttitudeWarning,
    NotARotationError,
    StyleError,
    TimeError,
)
from attitude.formats import ArrayColumns, read_columns
from tests.formats.csv.motion import COUNT, DATES, LAST, RATES, SECONDS, XYZW, assert_motion
from tests.support import FRAMES, coning_history

pytestmark = pytest.mark.filterwarnings("error")

QUATERNION, OMEGA = ["qx", "qy", "qz", "qw"], ["wx", "wy", "wz"]
WITH_RATES = {"rates": OMEGA, "rates_frame": "BODY"}


@pytest.fixture
def frame():
    return pd.DataFrame(XYZW, columns=QUATERNION).assign(time=pd.to_datetime(DATES))


def taken(frame, **options):
    return AttitudeHistory.from_dataframe(frame, **{**FRAMES, **LAST, "time": "time", **options})


@pytest.mark.parametrize(
    ("names", "style", "advice"),
    [
        (["qw", "qx", "qy", "qz"], "engineering", "engineering_wxyz"),
        (["qx", "qy", "qz", "qw"], "spice", "spice_xyzw"),
        (["QC", "Q1", "Q2", "Q3"], "engineering", "engineering_wxyz"),
        (["scalar", "a", "b", "c"], "spice_xyzw", "'spice'"),
        (["qx", "qw", "qy", "qz"], "engineering", "first or last"),
    ],
)
def test_names_that_contradict_the_style_are_refused(frame, tmp_path, names, style, advice):
    frame.columns = [*names, "time"]
    frame.to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(StyleError, match=advice) as from_file:
        attitude.read(tmp_path / "a.csv", **FRAMES, quaternion=names, style=style)
    with pytest.raises(StyleError) as from_frame:
        taken(frame, quaternion=names, style=style)
    assert str(from_frame.value) == str(from_file.value)


def test_labels_need_not_be_text_nor_values_floats(frame):
    frame.columns = [3, 2, 1, 0, "time"]
    for values in ("float64", "Float64", object):
        typed = frame.astype(dict.fromkeys(range(4), values))
        assert_motion(taken(typed, quaternion=[3, 2, 1, 0]))


def test_rows_are_sorted_and_repeats_dropped(frame):
    with pytest.warns(AttitudeWarning, match="sorted by time|1 row that exactly repeated"):
        assert_motion(taken(pd.concat([frame[::-1], frame[:1]])))


def test_a_gap_is_told_of_but_only_an_interval_column_breaks_the_history(frame):
    frame.loc[6:, "time"] += pd.Timedelta(hours=1)
    with pytest.warns(AttitudeWarning, match="1 gap .* 3601 s.*split_gaps"):
        assert len(taken(frame).intervals) == 1
    assert len(taken(frame.assign(interval=0)).intervals) == 1
    labelled = frame.assign(interval=np.repeat(["b", "a", "b"], 4))
    assert taken(labelled).intervals.first.tolist() == [0, 4, 8]


def test_rates_that_stand_for_none(frame):
    frame[OMEGA] = 0.0
    with pytest.warns(AttitudeWarning, match="all zero"):
        assert_motion(taken(frame, **WITH_RATES), rates=False)
    frame[OMEGA] = np.nan
    assert_motion(taken(frame, **WITH_RATES), rates=False)
    frame[OMEGA] = RATES
    frame.loc[3, OMEGA] = -999.0
    with pytest.raises(AttitudeError, match=r"at row 3: .*fill value.*read_columns"):
        taken(frame, **WITH_RATES)
    options = {**FRAMES, **LAST, **WITH_RATES, "rates_unit": "rad/s", "on_bad": "drop"}
    with pytest.warns(AttitudeWarning, match="1 bad row"):
        assert len(read_columns(ArrayColumns(frame), **options)) == COUNT - 1


@pytest.mark.parametrize(
    ("name", "warning"),
    [("w{} [deg/s]", "another unit"), ("w{}_deg_s", "another unit"), ("gyro_bias_{}", "biases")],
)
def test_rates_whose_names_disagree_keep_their_values(frame, name, warning):
    names = [name.format(axis) for axis in "xyz"]
    frame[names] = RATES
    with pytest.warns(AttitudeWarning, match=warning):
        assert_motion(taken(frame, rates=names, rates_frame="BODY"), rates=True)


def test_rates_named_for_the_other_frame_or_left_out(frame):
    names = [f"rate_body_{axis} [rad/s]" for axis in "xyz"]
    frame[names] = RATES
    with pytest.warns(AttitudeWarning, match="names say BODY"):
        taken(frame, rates=names, rates_frame="J2000")
    with pytest.warns(AttitudeWarning, match="left out.*rates= and rates_frame="):
        assert_motion(taken(frame), rates=False)


def test_times_whose_name_disagrees_keep_their_values(frame):
    with pytest.warns(AttitudeWarning, match="read as UTC, though the name says TAI"):
        assert taken(frame.assign(time_tai=frame.time), time="time_tai").times.scale == "UTC"
    assert_motion(taken(frame.assign(time_tai=frame.time), time="time_tai", time_scale="TAI"))
    with pytest.warns(AttitudeWarning, match="read as seconds"):
        history = taken(frame.assign(time_ms=SECONDS), time="time_ms", time_scale="ELAPSED")
    assert_motion(history, dated=False)


@pytest.mark.parametrize("option", [{"time_scale": "TT"}, {"rates_frame": "J2000"}])
def test_overruling_the_attrs_is_told_of(option):
    history = coning_history(SECONDS, since="2024-03-01").to_scale("TAI")
    frame = history.as_dataframe("spice", rates_frame="BODY")
    AttitudeHistory.from_dataframe(frame, time_scale="tai", rates_frame="BODY")
    with pytest.warns(AttitudeWarning, match="nothing converted"):
        AttitudeHistory.from_dataframe(frame, **option)


def test_bad_values_raise_what_they_do_outside_a_dataframe(frame):
    with pytest.raises(NotARotationError) as caught:
        taken(frame.assign(qw=np.where(SECONDS == 5, 2.0, frame.qw)))
    assert caught.value.index == 4
    with pytest.raises(TimeError, match="same time"):
        taken(frame.assign(time=frame.time[0]))


def test_the_callers_frame_is_neither_changed_nor_shared(frame):
    frame[OMEGA] = RATES
    before, history = frame.copy(), taken(frame, **WITH_RATES)
    assert frame.equals(before)
    frame.iloc[0, :4] = frame.iloc[0, 5:] = 0.0
    assert_motion(history, rates=True)
