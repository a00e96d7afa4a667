"""A time that says which scale it is on means that instant, wherever it is given."""

import datetime
import io
import json

import astropy.time
import erfa
import numpy as np
import pandas as pd
import pytest
from astropy.table import Column
from click.testing import CliRunner

import attitude
from attitude import AttitudeHistory, AttitudeWarning, FrameGraph, Time, TimeError
from attitude.cli import main
from tests.support import coning_history

UTC = coning_history(np.arange(0.0, 600, 5), rates=True, since="2024-03-01")
TDB = UTC.to_scale("TDB")
ASKED = Time("2024-03-01T00:05:00")
SPELLINGS = [
    "2024-03-01T00:05:00Z",
    "2024-061T00:05:00 UTC",
    "2024-03-01T02:05:00+02:00",
    "2024-03-01T00:05:37 TAI",
    "1 Mar 2024 00:05:18 gps",
    "TT=2024-03-01T00:06:09.184",
    datetime.datetime(2024, 3, 1, 0, 5, tzinfo=datetime.UTC),
    pd.Timestamp("2024-03-01T01:05:00", tz="Europe/Paris"),
    astropy.time.Time("2024-03-01T00:05:37", scale="tai"),
]
TABLE = {"style": "spice", "from_frame": "A", "to_frame": "B"}


def table(name, *times):
    return io.StringIO(f"{name},qw,qx,qy,qz\n" + "".join(f"{time},1,0,0,0\n" for time in times))


@pytest.mark.parametrize("time", SPELLINGS, ids=str)
def test_wherever_a_time_is_taken(tmp_path, time):
    attitude.write(TDB, path := tmp_path / "a.h5")
    expected = TDB.at(ASKED)
    assert TDB.at(time) == TDB.at([time])[0] == attitude.open_archive([path]).at(time) == expected
    assert TDB.between(time, None).intervals.start[0] == ASKED
    assert attitude.read(path, stop=time).intervals.stop[-1] == ASKED

    camera = UTC.to_scale("GPS").with_frames(UTC.to_frame, "CAMERA")
    graph, ends = FrameGraph([TDB, camera]), (UTC.from_frame, "CAMERA")
    assert graph.rotation(*ends, at=time) == graph.rotation(*ends, at=ASKED)

    assert coning_history(np.arange(3.0)).with_epoch(time).times[0] == ASKED
    for scale in (None, "TDB"):
        dated = attitude.read(table("seconds", 0, 1), epoch=time, time_scale=scale, **TABLE)
        assert dated.times[0] == ASKED


def test_bare_text_stays_on_the_scale_in_use():
    both = TDB.at(["2024-03-01T00:05:00", "2024-03-01T00:05:00Z"])
    assert both == TDB.at(Time([Time("2024-03-01T00:05:00", "TDB"), ASKED.to_scale("TDB")]))
    assert both[0] != both[1]


def test_a_zoned_column():
    index = pd.DatetimeIndex(["2024-03-01T01:05:00+01:00"])
    assert TDB.at(index)[0] == TDB.at(pd.Series(index))[0] == TDB.at(ASKED)


def test_text_keeps_its_scale_when_none_is_given():
    for time in (ASKED.to_scale(scale) for scale in ("TAI", "TDB", "GPS")):
        assert (Time(str(time)), Time(str(time)).scale) == (time, time.scale)


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: Time("2024-03-01T00:00:00Z", "TAI"), "other than TAI"),
        (lambda: Time(["2024-03-01 TAI", "2024-03-02"]), "other than UTC"),
        (lambda: TDB.at("2024-03-01T00:05:00 UT1"), "cannot be related"),
        (lambda: TDB.at("2024-03-01T00:05:00 EST"), "other than TDB"),
        (lambda: TDB.at("2024-03-01T23:59:60Z"), "UTC has no leap second"),
        (lambda: Time([astropy.time.Time(np.ma.masked_all(2), format="mjd")]), "unmasked"),
    ],
)
def test_what_stays_an_error(call, reason):
    with pytest.raises(TimeError, match=reason):
        call()


@pytest.mark.parametrize(
    "collect",
    [list, tuple, np.array, pd.Series, lambda times: Column(np.array(times, object))],
)
def test_collections_of_astropy_times(collect):
    instants = astropy.time.Time(["2016-12-31T23:59:60.123456789", *["2024-03-01T00:05:00"] * 2])
    times = collect([instants[0].tai, instants[1].utc, instants[2].tt])
    expected = Time(["2016-12-31T23:59:60.123456789", *["2024-03-01T00:05:00"] * 2])
    assert Time(times) == Time(times, "GPS") == Time.from_astropy(times) == expected
    assert Time(times).scale == "TAI"
    assert UTC.at(times[1:]) == UTC.at(expected[1:])


def test_a_dataframe_of_astropy_times():
    times = list(astropy.time.Time(["2024-03-01T00:05:37", "2024-03-01T00:05:38"], scale="tai"))
    frame = pd.DataFrame({"time": times, "qw": 1.0, "qx": 0.0, "qy": 0.0, "qz": 0.0})
    history = AttitudeHistory.from_dataframe(
        frame, time="time", quaternion=["qw", "qx", "qy", "qz"], **TABLE
    )
    assert history.times[0] == ASKED


def test_erfas_leap_seconds_are_followed_as_they_change():
    def last_step():
        return Time("2099-01-01") - Time("2098-12-31T23:59:59")

    known = erfa.leap_seconds.get()
    assert last_step() == 1
    try:
        erfa.leap_seconds.update(np.array([(2099, 1, known[-1]["tai_utc"] + 1)], known.dtype))
        assert last_step() == 2
        assert Time("2098-12-31T23:59:60").as_iso().endswith("23:59:60.000000000")
    finally:
        erfa.leap_seconds.set(known)
    assert last_step() == 1


@pytest.mark.parametrize("name", ["jd", "mjd"])
def test_julian_dates_beside_a_leap_second(name):
    texts = ["2016-12-30T18:00:00", "2016-12-31T18:00:00", "2016-12-31T23:59:60.5", "2017-01-01"]
    days = astropy.time.Time(texts).to_value(name, "decimal")
    as_erfa = attitude.read(table("t", *days), time_format=f"erfa_{name}", **TABLE)
    assert abs(as_erfa.times - Time(texts)).max() < 2e-9
    with pytest.warns(AttitudeWarning, match=f"2 Julian dates.*erfa_{name}"):
        plain = attitude.read(table(name, *days), **TABLE)
    np.testing.assert_allclose(as_erfa.times - plain.times, [0, 0.75, 1, 0], atol=2e-5)


@pytest.mark.filterwarnings("error")
def test_julian_dates_that_leave_no_doubt():
    attitude.read(table("mjd", 57752.75, 57753, 57754), **TABLE)
    for name in ("mjd", "erfa_mjd"):
        history = attitude.read(table("t", 57753.75), time_format=name, time_scale="TT", **TABLE)
        assert history.times[0] == Time("2016-12-31T18:00:00", "TT")


def test_stk_julian_dates_beside_a_leap_second():
    lines = "stk.v.11.0", "BEGIN Attitude", "TimeFormat ModJDate", "CoordinateAxes J2000"
    text = "\n".join([*lines, "AttitudeTimeQuaternions", "57753.5 0 0 0 1", "END Attitude\n"])
    with pytest.warns(AttitudeWarning, match="1 Julian date.* 0.5 s later"):
        assert attitude.read(io.StringIO(text)).times[0] == Time("2016-12-31T12:00")


def test_the_command_line_says_how_it_took_a_bare_time(tmp_path):
    def run(*words):
        result = CliRunner().invoke(main, [*map(str, words)])
        assert result.exit_code == 0, result.output
        return result

    attitude.write(TDB, path := tmp_path / "a.bc")
    (state,) = json.loads(run("at", path, SPELLINGS[0], "--json").stdout)["states"]
    np.testing.assert_allclose(state["matrix"], UTC.at(ASKED).as_matrix(), atol=1e-6)
    for words in (["at", path], ["info", path, "--start"], ["diff", path, path, "--stop"]):
        assert "taken as" not in run(*words, "2024-03-01T00:05:00Z").output
        assert run(*words, "2024-03-01T00:05:00").output.count("taken as TDB") == 1
