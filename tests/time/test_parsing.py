import datetime
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from attitude import Time, TimeError
from attitude.time.decimals import parse_decimals, parse_seconds
from attitude.time.parsing import Problem, is_date, parse, stated_scale

NOON = np.datetime64("2000-01-01T12:00")


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-01T15:04:05.25", "2024-03-01 15:04:05,25", " 2024/3/1 15:4:5.25 ",
        "2024-03-01t15:04:05.25z", "2024-03-01T10:34:05.25-04:30", "2024-03-02T00:04:05.25+09",
        "2024-061T15:04:05.25", "2024:061:15:04:05.250", "2024-061 // 15:04:05.25",
        "1 Mar 2024 15:04:05.25 UTCG", "01MAR2024:15:04:05.25", "2024 MAR 01 15:04:05.25",
        "March 1, 2024 3:04:05.25 PM", "Fri, 01 Mar 2024 15:04:05.25 GMT", "20240301T150405.25",
        "2024 3 1 15 4 5.25", "2024 61 15:04:05.25", "UTC=2024-03-01T15:04:05.250000",
        "2024-03-01T15:04:05.2499999999",
    ],
)  # fmt: skip
def test_forms_of_one_instant(text):
    assert Time(text).as_iso() == "2024-03-01T15:04:05.250000000"
    assert is_date(text)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("", Problem.UNKNOWN_FORM),
        ("2024-03-01T15", Problem.UNKNOWN_FORM),
        ("01/03/2024", Problem.AMBIGUOUS_ORDER),
        ("23.03.2024 12:00", Problem.AMBIGUOUS_ORDER),
        ("01-Mar-24", Problem.SHORT_YEAR),
        ("2023-02-29", Problem.NO_SUCH_DATE),
        ("2023-366", Problem.NO_SUCH_DATE),
        ("1 Mai 2024", Problem.NO_SUCH_DATE),
        ("2024-03-01T24:00:01", Problem.NO_SUCH_CLOCK),
        ("2024-03-01 13:00 PM", Problem.NO_SUCH_CLOCK),
        ("2024-03-01T23:59:60", Problem.NO_LEAP_SECOND),
        ("9999-01-01", Problem.OUT_OF_RANGE),
        ("2024-03-01T00:00 TAI", Problem.OTHER_SCALE),
        ("TAI=2024-03-01T00:00", Problem.OTHER_SCALE),
    ],
)
def test_each_problem_is_told_apart(text, problem):
    assert parse(np.array(["2016-12-31T23:59:60", text]), "UTC").problems.tolist() == [0, problem]


@given(
    st.lists(
        st.datetimes(datetime.datetime(1969, 1, 1), datetime.datetime(2068, 12, 31)), min_size=1
    ),
    st.sampled_from(
        [
            "%d/%m/%Y %H:%M:%S.%f",
            "%m/%d/%y %I:%M:%S %p",
            "%Y%j%H%M%S",
            "%a %B %d %H:%M %Y",
            "%d.%m.%Y",
        ]
    ),
)
def test_patterns_agree_with_strptime(moments, pattern):
    texts = [moment.strftime(pattern) for moment in moments]
    expected = np.array([datetime.datetime.strptime(text, pattern) for text in texts], "M8[ns]")
    parsed = parse(np.array(texts), "TAI", pattern)
    assert not parsed.problems.any()
    assert np.array_equal(parsed.nanoseconds, (expected - NOON).astype(np.int64))


def test_a_pattern_keeps_nanoseconds_leap_seconds_and_offsets():
    parsed = parse(np.array(["01/01/2017 00:59:60.123456789+0100"]), "UTC", "%d/%m/%Y %T.%f%z")
    assert parsed.nanoseconds[0] == Time("2016-12-31T23:59:60.123456789").nanoseconds


@pytest.mark.parametrize(
    "pattern", ["%H:%M", "%Y-%m", "%Y-%m-%d %Q", "%Y %Y %j", "%Y %j %I", "%Y %j %"]
)
def test_a_pattern_that_fixes_no_time(pattern):
    with pytest.raises(TimeError, match="time_format"):
        parse(np.array(["2024"]), "UTC", pattern)


def test_the_scale_that_a_text_states():
    texts = ["2024-03-01T00:00 TDT", "2024-03-01T00:00Z", "UT1=2024-03-01", "2024-03-01"]
    assert [*map(stated_scale, texts)] == ["TT", "UTC", "UT1", None]


@given(st.decimals(-9 * 10**18, 9 * 10**18, places=9), st.sampled_from(["f", "E"]))
def test_decimals_are_exact(number, form):
    whole, fraction, valid = parse_decimals(np.array([format(number, form).replace("E", "D")]))
    assert valid[0]
    assert int(whole[0]) + Decimal(int(fraction[0])).scaleb(-18) == number


def test_what_is_no_number_of_seconds():
    texts = np.array(["-1,5", "", "1e", "nan", "1e10", "9" * 30, "1e999", "1.2.3"])
    counts, valid = parse_seconds(texts)
    assert (counts[0], valid.tolist()) == (-1_500_000_000, [True] + [False] * 7)
