"""One time is worked on as Python numbers, and must come out exactly as in a batch."""

import datetime

import numpy as np
import pytest

from attitude import Time, TimeError
from attitude.time import calendar, counts
from attitude.time.instant import on_scale
from attitude.time.scales import CONVERTIBLE

DATES = (
    "2016-12-31T23:59:60.1234567895",
    "2024-061T24:00:00 TAI",
    "29 Feb 2024 11:59:07.25 PM",
    "2017-01-01 05:29:60+05:30",
    "20240301T120000.5Z",
    "TDB=1712-09-30T01:02:03",
    "2287 3 1 4 5 6.7",
    "March 31, 1999",
    "12.5",
)


def outcome(work, *given):
    try:
        time = work(*given)
    except TimeError as error:
        return error.reason
    return time.nanoseconds.item(), time.scale


@pytest.mark.parametrize("date", DATES)
def test_one_text_reads_or_fails_as_in_a_list(date):
    rng = np.random.default_rng(DATES.index(date))
    for trial in range(80):
        letters = list(date)
        for place in rng.integers(len(letters), size=trial % 3):
            letters[place] = rng.choice(list("0123456789" if trial % 4 else " :-Zé٣"))
        text, scale = "".join(letters), rng.choice(["UTC", "TAI", "TDB", "MET", "ELAPSED"])
        assert outcome(Time, text) == outcome(Time, [text])
        assert outcome(Time, text, scale) == outcome(Time, [text], scale)
        assert outcome(on_scale, text, str(scale)) == outcome(on_scale, [text], str(scale))


def test_arithmetic_on_one_time_gives_the_bits_of_a_batch():
    rng = np.random.default_rng(0)
    nanoseconds = (rng.uniform(-9, 9, 300) * 10.0 ** rng.choice([3, 12, 17, 18], 300)).astype(int)
    times = Time.from_nanoseconds(nanoseconds + rng.integers(999, size=300), "UTC")
    steps = [*(rng.normal(size=290) * 10 ** rng.uniform(-10, 10, 290)).tolist(), 3, True]
    steps += [2.5e-9, -1.5e-9, np.float64(0.1), np.nan, np.inf, 10**30, 9.1e9, -1.7e10]
    for i, step in enumerate(steps):
        one, batch, other = times[i], times[i : i + 1], times[i - 1]
        assert outcome(one.__add__, step) == outcome(batch.__add__, step)
        assert outcome(one.__sub__, step) == outcome(batch.__sub__, step)
        assert one - other == pytest.approx((batch - other)[0], rel=2.3e-16, abs=0)
        assert one.as_et() == pytest.approx(batch.as_et()[0], rel=2.3e-16, abs=0)
        assert (one < other) == (batch < other)[0]
        for scale in CONVERTIBLE:
            assert one.to_scale(scale) == batch.to_scale(scale)[0]
            assert one.to_scale(scale).to_scale("GPS") == batch.to_scale(scale).to_scale("GPS")[0]
    assert type(one - other) is type(one.as_et()) is np.float64
    assert not (one + 1).nanoseconds.flags.writeable


def test_days_are_numbered_as_in_the_standard_library():
    years, months = np.divmod(np.arange(1700 * 12, 2300 * 12), 12)
    firsts = [datetime.date(year, month + 1, 1) for year, month in zip(years, months, strict=True)]
    expected = [(first - datetime.date(2000, 1, 1)).days for first in firsts]
    assert calendar.day_of(years, months + 1, 1).tolist() == expected
    assert [calendar.day_of(first.year, first.month, 1) for first in firsts] == expected
    assert calendar.count_of(0, counts.DAY // 2, "UTC") == 0
