"""FITS tables that are no mission's product."""

import sys

import numpy as np
import pytest
from astropy.io import fits

from attitude import AttitudeError, FormatError
from tests.formats.missions import products
from tests.formats.missions.products import RATE, SECONDS, assert_follows, body, fits_file, table
from tests.support import FRAMES, worst

pytestmark = pytest.mark.filterwarnings("error")
COLUMNS = {"Time": SECONDS, "quat": body().as_quat()}


def read(*tables, **options):
    return products.read(fits_file(*tables), style="engineering", **FRAMES, **options)


@pytest.mark.parametrize(
    ("keywords", "start", "scale"),
    [
        ({"MJDREF": 60000.25, "TIMESYS": "TDB"}, "2023-02-25T06:00", "TDB"),
        (
            {"MJDREFI": 60000, "MJDREFF": 1e-9, "TIMESYS": "UTC"},
            "2023-02-25T00:00:00.0000864",
            "UTC",
        ),
        ({"JDREF": 2460000.5, "TIMESYS": "TT(TAI)", "TIMEZERO": 7}, "2023-02-25T00:00:07", "TT"),
        ({"DATEREF": "2023-02-25", "TIMESYS": "GPS", "TIMEOFFS": 7}, "2023-02-25T00:00:07", "GPS"),
    ],
)
def test_time_keywords_are_believed(keywords, start, scale):
    assert_follows(read(table("A", COLUMNS, **keywords)), start, scale)
    assert_follows(read(table("A", COLUMNS, **keywords), time=0), start, scale)


def test_times_in_days_and_the_users_own_epoch():
    columns = COLUMNS | {"Time": SECONDS / 86_400}
    days = table("A", columns, MJDREF=60000, TIMESYS="TT", TIMEUNIT="d", TIMEZERO=0.5)
    assert_follows(read(days), "2023-02-25T12:00", "TT")
    assert_follows(read(days, epoch="2024-01-01"), "2024-01-01T12:00", "TT")


def test_columns_with_an_origin_of_their_own_take_only_the_scale():
    dates = fits.Column("DATE", "19A", array=[f"2024-01-01T00:00:{s:02.0f}" for s in SECONDS])
    columns = {"DATE": dates, "MJD": 60310 + SECONDS / 86_400, **COLUMNS}
    for time in "date", "mjd":
        assert_follows(
            read(table("A", columns, MJDREF=5e4, TIMESYS="TAI"), time=time), "2024-01-01", "TAI"
        )


def test_units_and_vector_columns():
    columns = {
        "TIME": SECONDS,
        "ANGLES": products.ra_dec_roll(),
        "RATE": np.tile(np.degrees(RATE), (12, 1)),
        "SPECTRUM": np.ones((12, 500)),
    }
    content = fits_file(table("A", columns, {"ANGLES": "deg", "RATE": "deg/s"}, TELESCOP="PROBE"))
    options = {"ra_dec_roll": "angles", "rates": "rate", "rates_frame": "to", "epoch": "2024-01-01"}
    history = products.read(content, **FRAMES, **options)
    assert_follows(history, "2024-01-01", "UTC")
    assert worst(history.angular_velocity(frame="to"), RATE) < 1e-15
    assert history.metadata == {"object": "PROBE"}


def test_null_times_and_ascii_tables():
    counts = fits.Column("TIME", "J", null=99, array=[99, *range(1, 12)])
    with pytest.raises(FormatError, match="at row 1: "):
        read(table("A", COLUMNS | {"Time": counts}), time_format="elapsed")
    arrays = zip(["time", "qx", "qy", "qz", "qw"], [SECONDS, *body().as_quat().T], strict=True)
    text = fits.TableHDU.from_columns([fits.Column(n, "D25.17", array=a) for n, a in arrays])
    assert_follows(read(text, epoch="2024-01-01"), "2024-01-01", "UTC")


def test_choosing_the_extension():
    first, second = (table(n, COLUMNS, MJDREF=d, TIMESYS="TT") for n, d in [("A", 0), ("B", 6e4)])
    with pytest.raises(FormatError, match="several tables.*extension=:\n  1: A .*\n  2: B"):
        read(first, second)
    with pytest.raises(FormatError, match="no table 'C'"):
        read(first, second, extension="C")
    for extension in "b", 2, "2":
        assert_follows(read(first, second, extension=extension), "2023-02-25", "TT")
    assert len(read(table("STDGTI", {"START": [0], "STOP": [1]}), second)) == 12
    with pytest.raises(FormatError, match="holds no table"):
        read()


def test_a_declared_size_is_not_trusted():
    content = products.swift().replace(b"NAXIS2  = " + b"12".rjust(20), b"NAXIS2  = " + b"9" * 20)
    with pytest.raises(FormatError, match="cut short or damaged"):
        products.read(content)


def test_the_missing_extra_is_named(monkeypatch):
    content = products.swift()
    monkeypatch.setitem(sys.modules, "astropy", None)
    with pytest.raises(AttitudeError, match=r"needs astropy.*\[fits\]"):
        products.read(content)
