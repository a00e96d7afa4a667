import pytest

from attitude import AttitudeWarning, FormatError, Time
from tests.formats.csv.motion import LAST

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def time_of(read):
    def time_of(cells, title="time", delimiter=",", **options):
        lines = [f"{title},qx,qy,qz,qw", f"{cells},0.5,0.5,0.5,0.5"]
        return str(
            read([line.replace(",", delimiter) for line in lines], **LAST, **options).times[0]
        )

    return time_of


@pytest.mark.parametrize("delimiter", [",", " "])
@pytest.mark.parametrize(
    ("cells", "title", "options"),
    [
        ("2024-03-01T12:00:01.5Z", "time", {}),
        ("2024-03-01 14:00:01.5+02:00", "time", {}),
        ("2024-03-01 14:00:01.5 +0200", "time", {}),
        ("2024-03-01,12:00:01.5", "date,time", {}),
        ("2024-03-01,12:00:01.5", "date,time", {"time": "date"}),
        ("2024-03-01,12:00:01.5", "date,time", {"time": "0,1"}),
        ("20240301,12:00:01.5", "date,time", {}),
        ("2024-061T12:00:01.5", "time", {}),
        ("2024:061:12:00:01.500", "time", {}),
        ("01-Mar-2024 12:00:01.5 PM", "time", {}),
        ("2024,3,1,12,0,1.5", "year,month,day,hour,minute,second", {}),
        ("2024,61,12,0,1.5", "yr,doy,hr,min,sec", {}),
        ("01/03/2024 12:00:01.5", "time", {"time_format": "%d/%m/%Y %H:%M:%S.%f"}),
        ("3/1/24,12:00:01.5", "day,clock", {"time_format": "%m/%d/%y %T"}),
        ("20240301120001.5", "time", {"time_format": "%Y%m%d%H%M%S"}),
        ("1709294401.5", "time", {"time_format": "unix"}),
        ("1.7092944015D+09", "unix_time", {}),
        ("1709294401500", "time", {"time_format": "unix_ms"}),
        ("1709294401500000", "time[us]", {"time_format": "unix"}),
        ("1709294401,500000000", "stamp.sec,stamp.nanosec", {"time_format": "unix"}),
        ("1709294401,0.5", "seconds,subseconds", {"time_format": "unix"}),
        ("2460371.000017361111111", "time", {"time_format": "jd"}),
        ("3371.000017361111111", "time", {"time_format": "JD", "epoch": "2457000"}),
        ("60370.500017361111111", "MJD", {}),
        ("61.5", "time", {"time_format": "elapsed", "epoch": "2024-03-01T11:59"}),
        ("-58500", "time_ms", {"epoch": Time("2024-03-01T12:01")}),
        ("0.025", "time", {"time_format": "minutes since 2024-03-01 12:00"}),
        ("1.5", "t[seconds since 2024-03-01T12:00]", {}),
    ],
)
def test_one_instant_in_every_form(time_of, cells, title, options, delimiter):
    assert time_of(cells, title, delimiter, **options) == "2024-03-01T12:00:01.5 UTC"


@pytest.mark.parametrize(
    ("cells", "title", "options", "expected"),
    [
        (
            "1403636579758555393",
            "t",
            {"time_format": "unix_ns"},
            "2014-06-24T19:02:59.758555393 UTC",
        ),
        ("1000000000", "t", {"time_format": "gps"}, "2011-09-14T01:46:40 GPS"),
        (
            "2048,1.25",
            "week,tow",
            {"time_format": "gps", "time": "0,1"},
            "2019-04-07T00:00:01.25 GPS",
        ),
        ("-0.000000001", "t", {"time_format": "et"}, "2000-01-01T11:59:59.999999999 TDB"),
        ("51544.5", "MJD (TT)", {}, "2000-01-01T12:00:00 TT"),
        ("2.5", "t", {"time_format": "elapsed"}, "2.5 s"),
        ("2", "t", {"epoch": "2016-12-31T23:59:59"}, "2017-01-01T00:00:00 UTC"),
        ("1483228800", "t", {"time_format": "unix"}, "2017-01-01T00:00:00 UTC"),
        ("2016-12-31T23:59:60", "t", {}, "2016-12-31T23:59:60 UTC"),
        ("2024-03-01", "t", {"time_scale": "tai"}, "2024-03-01T00:00:00 TAI"),
        ("2024-03-01", "time_tai", {}, "2024-03-01T00:00:00 TAI"),
        ("2024-03-01", "GPSTime", {}, "2024-03-01T00:00:00 GPS"),
        ("2024-03-01", "att_time", {}, "2024-03-01T00:00:00 UTC"),
        ("2024-03-01T00:00 TDB", "t", {}, "2024-03-01T00:00:00 TDB"),
        ("2024-03-01", "# TIME_SYSTEM = TT\nt", {}, "2024-03-01T00:00:00 TT"),
    ],
)
def test_scales_and_exact_digits(time_of, cells, title, options, expected):
    assert time_of(cells, title, **options) == expected


@pytest.mark.parametrize(
    ("cells", "title", "options", "message"),
    [
        ("01/03/2024 12:00", "time", {}, "day or the month first"),
        ("23.03.2024,12:00", "date,time", {}, "day or the month first"),
        ("1709294401", "time", {}, "time_format="),
        ("1403636579758555393", "time", {"time_format": "unix"}, "out of range"),
        ("1325.3", "time", {"time_format": "jd"}, "epoch=2457000"),
        ("5", "time [s]", {"time_format": "mjd"}, "which mjd is not"),
        ("5", "time", {"time_format": "gps", "time_scale": "UTC"}, "are on GPS"),
        ("5", "time", {"time_format": "elapsed", "time_scale": "TAI"}, "epoch="),
        ("5", "time", {"time_format": "elapsed", "epoch": "noon"}, "cannot read the epoch"),
        ("5,40961", "sec,subsec", {"time_format": "gps"}, "unit of the second part"),
        ("2024-03-01", "time", {"time_format": "%H:%M"}, "must fix the year"),
        ("2024-03-01", "time", {"time_format": "%d/%m/%Y"}, "does not follow"),
        ("2024-03-01,2024-03-02", "sent,received", {}, "time='0' or time='1'"),
    ],
)
def test_what_is_not_guessed(time_of, cells, title, options, message):
    with pytest.raises(FormatError, match=message):
        time_of(cells, title, **options)


def test_the_users_scale_overrules_a_name_but_not_in_silence(time_of):
    with pytest.warns(AttitudeWarning, match="calls its times UTC"):
        assert time_of("2024-03-01", "UTC", time_scale="TAI").endswith("TAI")


def test_seconds_since_across_a_leap_second(time_of):
    title = "t [seconds since 2016-12-31 23:59:59]"
    with pytest.warns(AttitudeWarning, match="1 leap second"):
        assert time_of("2", title) == "2017-01-01T00:00:01 UTC"
    assert time_of("2", title, time_format="elapsed") == "2017-01-01T00:00:00 UTC"


@pytest.mark.parametrize(
    ("cells", "title", "options", "expected"),
    [
        ("2024-03-01T12:00", "Time (GPSG)", {}, "12:00:00 GPS"),
        ("2024-03-01T12:00", "Time (TAIG)", {}, "12:00:00 TAI"),
        ("2024-03-01T12:00", "# All times are in TAI\nt", {}, "12:00:00 TAI"),
        ("2024-03-01T12:00", "# Time zone: UTC\n# Time system: GPS\nt", {}, "12:00:00 GPS"),
        ("2024-03-01T12:00,TAI", "time,scale", {}, "12:00:00 TAI"),
        ("2024-03-01T12:00,GPS", "time,source", {}, "12:00:00 UTC"),
        ("2024-03-01T12:00", "# times are met halfway\nt", {}, "12:00:00 UTC"),
        ("2024-03-01T12:00", "# Time zone: UTC+2\ntime_utc", {}, "12:00:00 UTC"),
        ("2024-03-01T12:00", "UTC + 2h", {}, "10:00:00 UTC"),
        ("2024-03-01T12:00", "time_est", {}, "12:00:00 UTC"),
        ("2024-03-01T12:00", "Time (UTC+2)", {}, "10:00:00 UTC"),
        ("2024-03-01T12:00", "# Time zone: GMT-03:30\nt", {}, "15:30:00 UTC"),
        ("2024-03-01T12:00", "Time (EST)", {"time_scale": "UTC-05:00"}, "17:00:00 UTC"),
        ("2024-03-01T12:00", "Time (UTC+2)", {"time_scale": "utc+02:00"}, "10:00:00 UTC"),
        ("2024-03-01T12:00", "Epoch (ET)", {"time_scale": "TDB"}, "12:00:00 TDB"),
        ("2024-03-01T12:00+01:00", "local time", {}, "11:00:00 UTC"),
        ("1709294400", "local time", {"time_format": "unix"}, "12:00:00 UTC"),
        ("60", "t [seconds since 2024-03-01 0:0:0 -6:00]", {}, "06:01:00 UTC"),
        ("2", "Time (EpMin)", {"epoch": "2024-03-01"}, "00:02:00 UTC"),
        ("1500000", "t", {"time_format": "elapsed_us", "epoch": "2024-03-01"}, "00:00:01.5 UTC"),
    ],
)
def test_a_stated_scale_zone_or_unit_is_heeded(time_of, cells, title, options, expected):
    assert time_of(cells, title, **options) == f"2024-03-01T{expected}"


@pytest.mark.parametrize(
    "title",
    [
        "Time (EST)",
        "UTC+5.5",
        "UTC+13 s",
        "Time PDT",
        "local_time",
        "ET",
        "# Timezone: Europe/Oslo\nt",
    ],
)
def test_a_named_zone_is_not_taken_for_utc(time_of, title):
    with pytest.raises(FormatError, match="time_scale=: a zone such as"):
        time_of("2024-03-01T12:00", title)


def test_nor_is_one_after_the_clock(read):
    with pytest.raises(FormatError, match="calls its times EST"):
        read("2024-03-01 12:00:00 EST 0.5 0.5 0.5 0.5\n", **LAST)


def test_ticks_are_not_taken_for_seconds_in_silence(time_of):
    with pytest.warns(AttitudeWarning, match="is in ticks"):
        time_of("5", "time [ticks]", time_format="elapsed")


def table_at(times):
    return ["t,qx,qy,qz,qw", *(f"{time},0.5,0.5,0.5,0.5" for time in times)]


@pytest.mark.parametrize("count", [2, 5])
def test_a_zero_that_the_steps_lead_up_from_is_a_time(read, count):
    history = read(
        table_at(range(0, count * 5_000_000, 5_000_000)), time_format="elapsed_ns", **LAST
    )
    assert history.times.nanoseconds.tolist() == [5_000_000 * i for i in range(count)]


@pytest.mark.parametrize(("name", "start"), [("elapsed", 7e8), ("unix", 1.7e9), ("mjd", 6e4)])
def test_a_zero_far_from_the_other_times_is_a_fill_value(read, name, start):
    with pytest.raises(FormatError, match=r"line 2: .* fill value"):
        read(table_at([0, start, start + 1, start + 2]), time_format=name, **LAST)
