import datetime

import attrs
import numpy as np
import pandas as pd
import pytest

from attitude import AttitudeError, AttitudeWarning, FormatError, FrameError, StyleError, Time
from attitude.advice import Keyword, parts_of
from attitude.formats import ArrayColumns, Stated, read_columns
from attitude.formats.options import TABLE_OPTIONS
from attitude.formats.tabular.options import Options
from attitude.formats.tabular.reading import resolve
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
)
from tests.support import FRAMES

pytestmark = pytest.mark.filterwarnings("error")

STATED = Stated(**FRAMES, **LAST)
DATETIMES = np.array(DATES, "M8[ms]")
NOON = {"epoch": "2024-03-01T12:00"}
FOURTH = SECONDS == 4


def read(arrays, units=None, stated=STATED, **options):
    return read_columns(ArrayColumns(arrays, units=units, stated=stated), **options)


@pytest.mark.parametrize(
    ("times", "options"),
    [
        (DATES, {}),
        (np.array([f" {date}  " for date in DATES], "S200"), {}),
        (DATETIMES, {}),
        (DATETIMES + np.timedelta64(2, "h"), {"time_scale": "UTC+2"}),
        (DATETIMES.astype(datetime.datetime), {}),
        (pd.to_datetime(DATES, utc=True).tz_convert("Etc/GMT-9"), {}),
        (Time(DATES), {}),
        (Time(DATES).as_astropy(), {}),
        (Time.from_seconds(SECONDS), NOON),
        (SECONDS.astype("m8[s]"), NOON),
        (SECONDS.astype(">f4")[:, None], NOON),
        ((SECONDS.astype("i8") + 1_709_294_400) * 10**9, {"time_format": "unix_ns"}),
    ],
)
def test_the_ways_times_are_held(times, options):
    assert_motion(read({"time": times, "q": XYZW}, **options))


def test_arrays_with_components_are_found_or_named():
    arrays = {"T": DATES, "QPARAM": XYZW, "OMEGA": np.degrees(RATES), "FLAG": SECONDS > 3}
    units = {"OMEGA": "deg/s"}
    assert_motion(read(arrays, units, rates_frame="BODY"), rates=True)
    negated = arrays | {"OMEGA": -arrays["OMEGA"]}
    named = {"quaternion": "qparam", "rates": "-OMEGA", "rates_frame": "to"}
    assert_motion(read(negated, units, **named), rates=True)
    wide = {"data": np.c_[SECONDS, XYZW]}
    assert_motion(read(wide, time="data[0]", quaternion="data[1:]", **NOON))
    assert_motion(read({"t": DATES, "dcm": MATRICES}, stated=Stated(**FRAMES)))
    assert_motion(read({"t": DATES, "q": XYZW.astype(str)}))


@pytest.mark.parametrize(
    "damaged",
    [
        {"q": np.ma.masked_array(XYZW, np.repeat(FOURTH, 4))},
        {"q": np.where(FOURTH[:, None], None, XYZW)},
        {"q": np.where(FOURTH[:, None], "0." + "1" * 300, XYZW.astype(str))},
        {"time": np.where(FOURTH, np.datetime64("NaT", "ms"), DATETIMES)},
        {"time": np.ma.masked_array(DATETIMES, FOURTH)},
        {"time": np.ma.masked_array(DATES, FOURTH)},
        {"time": np.ma.masked_array(SECONDS.astype("m8[s]"), FOURTH)},
        {"time": np.ma.masked_array(SECONDS.astype(int), FOURTH)},
    ],
)
def test_a_missing_value_makes_its_row_bad(damaged):
    arrays, units = {"time": DATES, "q": XYZW} | damaged, {}
    if np.asarray(arrays["time"]).dtype.kind == "i":
        units = {"time": "s since 2024-03-01"}
    with pytest.raises(FormatError, match="at row 4: "):
        read(arrays, units)
    with pytest.warns(AttitudeWarning, match="1 bad row"):
        assert len(read(arrays, units, on_bad="drop")) == COUNT - 1


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"t": DATES, "q": XYZW[:5]}, r"'q' has shape \(5, 4\).* there are 12"),
        ({"t": DATES, "q": 1.0}, "one entry for each row"),
        ({"t": DATES[:2], "q": [[1, 2], [3]]}, "differ in length"),
        ({"t": DATETIMES[:0], "q": XYZW[:0]}, "no rows"),
        ({"t": DATES, "q": XYZW.astype(complex)}, "not a finite number"),
    ],
)
def test_arrays_that_make_no_table(arrays, message):
    with pytest.raises(FormatError, match=message):
        read(arrays, time="t", quaternion="q")


def test_more_rows_than_one_block():
    quaternions = np.tile([0.0, 0, 0, 1], (70_000, 1))
    quaternions[69_000] = 0
    with pytest.raises(FormatError, match="at row 69001: "):
        read({"elapsed": np.arange(70_000), "q": quaternions})


@pytest.mark.parametrize(
    ("option", "same", "other", "error"),
    [
        ("style", "ENGINEERING", "spice_xyzw", StyleError),
        ("to_frame", "body", "CAMERA", FrameError),
        ("time_scale", "tai", "UTC", FormatError),
        ("rates_frame", "to", "J2000", FormatError),
        ("rates_unit", "radians per second", "deg/s", FormatError),
    ],
)
def test_an_option_may_repeat_what_is_stated_but_not_contradict_it(option, same, other, error):
    stated = Stated(**FRAMES, **LAST, **BODY_RATES, time_scale="TAI", metadata={"craft": "A"})
    arrays = {"t": DATES, "q": XYZW, "omega": RATES}
    history = read(arrays, stated=stated, **{option: same})
    assert_motion(history, rates=True)
    assert (history.times.scale, history.to_frame, history.metadata) == (
        "TAI",
        "BODY",
        {"craft": "A"},
    )
    with pytest.raises(error, match="the file says"):
        read(arrays, stated=stated, **{option: other})


def test_another_form_may_be_chosen_than_the_stated_one():
    arrays = {"t": DATES, "q": XYZW[::-1], "ypr": BODY.as_euler("ZYX", degrees=True)}
    stated = attrs.evolve(STATED, quaternion="q")
    assert_motion(read(arrays, {"ypr": "deg"}, stated, euler="ypr", axes="321"))


def test_the_reading_holds_the_evidence_for_each_choice():
    arrays = {"a": DATES, **dict(zip("fghi", XYZW.T, strict=True)), "rate_body": RATES}
    source = ArrayColumns(arrays, units={"rate_body": "rad/s"}, stated=Stated(**FRAMES))
    evidence = resolve(source, LAST | {"rates_frame": "to"}).evidence
    assert {name: why.name for name, why in evidence.items()} == {
        **dict.fromkeys(("from_frame", "to_frame", "rates_unit"), "STATED"),
        **dict.fromkeys(("time", "time_format", "quaternion"), "VALUES"),
        **dict.fromkeys(("style", "rates_frame"), "GIVEN"),
        "rates": "NAMES",
        "time_scale": "DEFAULT",
    }


def test_all_that_is_missing_is_asked_at_once_with_its_advice_as_data():
    with pytest.raises(StyleError) as caught:
        read({"t": SECONDS, "q": XYZW}, stated=None)
    asked = {part.name for part in parts_of(caught.value.reason) if isinstance(part, Keyword)}
    assert asked == {"style", "from_frame", "to_frame", "time_format", "epoch"}
    with pytest.raises(AttitudeError, match="Did you mean 'on_bad'"):
        read({"t": DATES, "q": XYZW}, onbad="drop")


def test_the_declared_options_are_those_that_are_read():
    assert {option.name for option in TABLE_OPTIONS} == set(attrs.fields_dict(Options))
