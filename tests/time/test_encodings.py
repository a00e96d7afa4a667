from fractions import Fraction

import numpy as np
import pytest

from attitude import Time
from attitude.time.encodings import ENCODINGS, Decimals, TimeEncoding

SECOND = 10**9


def decoded(encoding, *texts):
    nanoseconds, valid = encoding.decode(np.array(texts, "S"))
    assert valid.all()
    return nanoseconds.tolist()


@pytest.mark.parametrize(
    ("name", "number", "date", "scale"),
    [
        ("unix", "1483228799.5", "2016-12-31T23:59:59.5", "UTC"),
        ("unix_ms", "1483228800000", "2017-01-01", "UTC"),
        ("unix_ns", "1483228800000000001", "2017-01-01T00:00:00.000000001", "UTC"),
        ("gps", "1167264018", "2017-01-01T00:00:18", "GPS"),
        ("et", "-43200", "2000-01-01", "TDB"),
        ("jd", "2457754.75", "2017-01-01T06:00", "UTC"),
        ("mjd", "5.77545D4", "2017-01-01T12:00", "TT"),
    ],
)
def test_named_encodings_give_known_dates(name, number, date, scale):
    assert decoded(ENCODINGS[name].on(scale), number) == [Time(date, scale).nanoseconds]


def test_the_leap_rule_decides_whether_second_60_is_counted():
    epoch = Time("2016-12-31T23:59:00", "UTC")
    counting, skipping = (TimeEncoding(skips_leaps=skips).since(epoch) for skips in (False, True))
    (early,), (late,) = decoded(counting, "120"), decoded(skipping, "120")
    assert early == Time("2017-01-01T00:00:59", "UTC").nanoseconds
    assert late == Time("2017-01-01T00:01:00", "UTC").nanoseconds
    assert (counting.leaps_skipped(early), skipping.leaps_skipped(late)) == (0, 1)


def test_ticks_that_are_no_whole_nanoseconds_do_not_drift():
    tick, ticks = Fraction(SECOND, 65_536), 2**46 + 1
    assert decoded(TimeEncoding(tick), str(ticks)) == [round(ticks * tick)]


def test_parts_add_up_in_their_own_units():
    weeks, seconds = Decimals.of(np.array([1930])), Decimals.of(np.array([18.25]))
    encoding = ENCODINGS["gps"]._replace(unit=604_800 * SECOND)
    nanoseconds, _ = encoding.decode_sum(weeks, (seconds, SECOND))
    assert nanoseconds[0] == Time("2017-01-01T00:00:18.25", "GPS").nanoseconds


def test_half_a_nanosecond_rounds_away_from_zero():
    assert decoded(TimeEncoding(), "0.0000000005", "-0.0000000025") == [1, -3]


@pytest.mark.parametrize("name", ["elapsed", "unix", "jd", "mjd"])
def test_what_is_out_of_range_or_no_number_is_marked(name):
    texts = np.array(["9e18", "-9223372035999999999", "1e30", "18446744074", "1_0", ""], "S")
    assert not ENCODINGS[name].decode(texts)[1].any()
