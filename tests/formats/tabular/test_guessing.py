"""Columns that nobody names need evidence that fits their role."""

import numpy as np
import pytest

from attitude import AttitudeWarning, FormatError
from tests.formats.csv.motion import (
    BODY,
    BODY_RATES,
    COUNT,
    DATES,
    LAST,
    MATRICES,
    RATES,
    SECONDS,
    XYZW,
    assert_motion,
    rows,
)

pytestmark = pytest.mark.filterwarnings("error")

ELAPSED = {**LAST, "time_format": "elapsed"}
Q = "qx,qy,qz,qw"
POSITION = 7000 + 7.5 * SECONDS


@pytest.mark.parametrize(
    "name", ["Counter", "PacketCounter", "sample_no", "seq", "SampleTimeFine", "time_ticks", ""]
)
def test_a_counter_is_not_taken_for_seconds_in_silence(read, name):
    lines = [f"{name},{Q}"] * bool(name) + rows(range(700, 700 + COUNT), XYZW)
    with pytest.warns(AttitudeWarning, match="tick="):
        assert_motion(read(lines, **ELAPSED), dated=False)
    assert read(lines, **LAST, tick=0.02).times.nanoseconds[1] == 701 * 20_000_000


@pytest.mark.parametrize("name", ["pos_x", "altitude", "r [km]", "yaw_deg"])
def test_a_column_named_as_something_else_is_never_offered_as_the_time(read, name):
    with pytest.raises(FormatError, match="step=") as caught:
        read([f"{name},{Q}", *rows(POSITION, XYZW)], **ELAPSED)
    assert "time='" not in str(caught.value)


def test_a_name_that_says_nothing_is_questioned(read):
    lines = [f"odometer,{Q}", *rows(SECONDS + 0.5, XYZW)]
    with pytest.warns(AttitudeWarning, match="time='0' to confirm"):
        read(lines, **ELAPSED)
    assert_motion(read(lines, **ELAPSED, time="0"), dated=False)


@pytest.mark.parametrize("repeats", [4, COUNT])
def test_a_rising_position_does_not_replace_times_that_repeat(read, repeats):
    lines = rows(1_700_000_000 + SECONDS // (repeats + 1), POSITION, XYZW)
    with pytest.raises(FormatError, match="same time"):
        read(lines, **LAST, time_format="unix")
    with pytest.warns(AttitudeWarning, match="column 0 may be one too"):
        read(lines, **ELAPSED)


def test_a_constant_or_a_duration_is_no_rival_to_the_time(read):
    lines = [f"epoch,delta_time,time,{Q}", *rows("2024-03-01", SECONDS % 2, SECONDS, XYZW)]
    assert_motion(read(lines, **ELAPSED), dated=False)
    with pytest.raises(FormatError, match="times in 'time' are numbers"):
        read(lines, **LAST)


@pytest.mark.parametrize(
    ("names", "time"),
    [
        ("week,tow", None),
        ("GPSWeek,GPSTime", None),
        ("gps_week_number,seconds_of_week", None),
        ("WN,TimeOfWeek", None),
        ("week_no,tow_s", "0,1"),
        ("a,seconds", "0,1"),
    ],
)
def test_a_week_number_counts_weeks(read, names, time):
    lines = [f"{names},{Q}", *rows("2303", 5 * 86_400 + 43_200 + SECONDS, XYZW)]
    history = read(lines, **LAST, time_format="gps", time=time)
    assert str(history.times[0]) == "2024-03-01T12:00:01 GPS"


@pytest.mark.parametrize(
    ("names", "cells", "time_format", "message"),
    [
        ("tow", [SECONDS], "gps", "first week of 1980"),
        ("week,tow", ["255", SECONDS], "gps", "wrapped"),
        ("time", [30_000 + SECONDS], "mjd", "gmat_mjd"),
        ("unix_time", [1.7e9 + SECONDS], "gps", "not as unix"),
    ],
)
def test_an_unlikely_date_is_questioned(read, names, cells, time_format, message):
    with pytest.warns(AttitudeWarning, match=message):
        read([f"{names},{Q}", *rows(*cells, XYZW)], **LAST, time_format=time_format)


@pytest.mark.parametrize("filler", ["0,0,0,1", "0.5,0.5,0.5,0.5"])
def test_filler_does_not_become_the_quaternion(read, filler):
    assert_motion(read(rows(DATES, filler, "7", XYZW.round(9)), **LAST), atol=1e-8)
    with pytest.warns(AttitudeWarning, match="stay the same while column 1 moves"):
        read(rows(DATES, 2e9 * XYZW, filler), **LAST)
    assert len(read(rows(DATES, filler), **LAST)) == COUNT


def test_a_direction_beside_a_zero_is_questioned(read):
    with pytest.warns(AttitudeWarning, match="a direction"):
        read(rows(DATES, MATRICES[:, 0], "0"), **LAST)


def test_a_named_quaternion_that_is_stuck_beside_moving_angles(read):
    lines = [f"time,{Q},yaw,pitch,roll", *rows(DATES, "0,0,0,1", BODY.as_euler("ZYX"))]
    with pytest.warns(AttitudeWarning, match="'yaw' move"):
        read(lines, **LAST)


def test_a_named_quaternion_that_is_stuck_beside_unknown_columns(read):
    with pytest.warns(AttitudeWarning, match="'a', 'b', 'c' move"):
        read([f"time,{Q},a,b,c", *rows(DATES, "0,0,0,1", RATES)], **LAST)
    read([f"time,{Q},pos_x,pos_y,pos_z", *rows(DATES, "0,0,0,1", RATES)], **LAST)


def test_a_day_and_the_seconds_of_that_day(read):
    for names in ("mjd,sod", "MJD,seconds_of_day"):
        assert_motion(read([f"{names},{Q}", *rows("60370", 43_200 + SECONDS, XYZW)], **LAST))


def test_three_columns_left_over_must_be_of_the_size_of_the_rates(read):
    assert_motion(read(rows(DATES, XYZW, RATES), **LAST, **BODY_RATES), rates=True)
    with pytest.warns(AttitudeWarning, match="were taken for the rates"):
        read(rows(DATES, XYZW, 7000 * MATRICES[:, 0]), **LAST, **BODY_RATES)


def test_normalize_is_for_a_table_and_not_for_its_damaged_rows(read):
    damaged = XYZW * np.where(SECONDS == 5, [[1], [1], [1], [0]], 1).T
    matrices = MATRICES.reshape(-1, 9) * np.where(SECONDS == 5, 1.1, 1)[:, None]
    for lines, options in ((rows(DATES, damaged), LAST), (rows(DATES, matrices), {})):
        with pytest.raises(FormatError, match=r"line 5: .*on_bad") as caught:
            read(lines, **options)
        assert "normalize" not in caught.value.reason
        with pytest.warns(AttitudeWarning, match="1 row unlike the rest.*line 5"):
            read(lines, **options, normalize=True)
    with pytest.raises(FormatError, match="normalize=True"):
        read(rows(DATES, 3 * XYZW), **LAST)
    assert_motion(read(rows(DATES, 3 * XYZW), **LAST, normalize=True))
