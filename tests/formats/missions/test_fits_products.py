import io

import astropy.table
import astropy.time
import astropy.units
import numpy as np
import pytest
from astropy.io import fits

import attitude
from attitude import AttitudeWarning, FormatError, Time
from tests.formats.missions import products
from tests.formats.missions.products import (
    RATE,
    SECONDS,
    assert_follows,
    body,
    fits_file,
    ra_dec,
    ra_dec_roll,
    read,
    swift,
    table,
)
from tests.support import worst

pytestmark = pytest.mark.filterwarnings("error")
SWIFT_START = "2020-01-06T10:39:35.5"
FERMI_ZERO = "2001-01-01T00:01:04.184"
UNDATED = dict.fromkeys(["MJDREFI", "MJDREFF", "TIMESYS", "CLOCKAPP", "UTCFINIT"])


def test_swift_has_its_clock_corrected():
    history = read(swift())
    assert_follows(history, SWIFT_START, "UTC")
    assert (history.from_frame, history.to_frame) == ("J2000", "SWIFT_BODY")
    assert history.metadata == {"object": "SWIFT"}
    assert read(swift(), to_frame="BUS").to_frame == "BUS"


def test_a_correction_is_not_applied_twice_and_a_missing_one_is_told():
    assert_follows(read(swift(CLOCKAPP=True)), "2020-01-06T10:41:04.184", "TT")
    with pytest.warns(AttitudeWarning, match="no UTCFINIT"):
        assert read(swift(UTCFINIT=None)).times.scale == "TT"


def test_swifts_clock_runs_through_a_leap_second():
    new_year = 5844 * 86_400
    history = read(swift(since=new_year + 15, UTCFINIT=-20.0, TSTART=new_year + 15.0))
    assert_follows(history, "2016-12-31T23:59:55", "UTC")
    assert history.times[-1] == Time("2017-01-01T00:00:05")


def test_mixed_steps_are_no_gaps():
    seconds = np.r_[np.arange(0, 4, 0.2), 5, 10, 15, 135, 140]
    assert read(swift(seconds)).intervals.first.tolist() == [0, 23]
    assert len(read(swift(seconds), max_gap=200).intervals) == 1


@pytest.mark.parametrize(("step", "name"), [(10, "QPARAM"), (1, "QUATERNION")])
def test_gaps_between_looks_give_no_warning(step, name):
    seconds = step * np.r_[0:5, 20:25.0]
    columns = {"TIME": 6e8 + seconds, name: body(seconds).as_quat()}
    content = fits_file(table("PREFILTER", columns, **products.SWIFT_CLOCK))
    assert read(content).intervals.first.tolist() == [0, 5]


@pytest.mark.parametrize(
    "stated",
    [
        {"EULER": body().as_euler("ZYZ", degrees=True)},
        dict(zip(["RA", "DEC"], ra_dec(2), strict=True)),
    ],
)
def test_other_redundant_angles_show_a_wrong_style(stated):
    columns = {"POINTING": None, **stated}
    assert len(read(swift(columns=columns, TELESCOP="SUZAKU"))) == 12
    columns["QPARAM"] = body().as_quat(scalar_first=True)
    with pytest.warns(AttitudeWarning, match=f"disagree with {', '.join(stated)}"):
        read(swift(columns=columns, TELESCOP="SUZAKU"))


@pytest.mark.parametrize("scale", ["UTC", "TT", "TAI"])
def test_a_column_of_astropy_times_is_on_its_own_scale(scale):
    start = "2016-12-31T23:59:55"
    times = astropy.time.Time(start, scale=scale.lower()) + SECONDS * astropy.units.s
    astropy.table.Table({"when": times, "q": body().as_quat()}).write(
        f := io.BytesIO(), format="fits"
    )
    history = read(f.getvalue(), style="engineering", from_frame="A", to_frame="B")
    assert_follows(history, start, scale)


def test_fermi_counts_on_tt_where_the_file_does_not_say():
    content = products.lat().replace(b"TIMESYS =", b"COMMENT  ")
    assert_follows(read(content), FERMI_ZERO, "TT")


def test_swifts_orbit_file_with_keywords_in_the_primary_header():
    ra, dec, roll = ra_dec_roll().T
    columns = {"TIME": 6e8 + SECONDS, "QUATERNION": body().as_quat(), "RA": ra, "DEC": dec}
    keywords = {"TELESCOP": "SWIFT", "UTCFINIT": -24.5, **products.SWIFT_CLOCK}
    sound, wrong = (
        fits_file(table("PREFILTER", columns | {"ROLL": sign * roll}), **keywords)
        for sign in (-1, 1)
    )
    assert_follows(read(sound), SWIFT_START, "UTC")
    with pytest.warns(AttitudeWarning, match="disagree with RA, DEC, ROLL"):
        read(wrong)


def test_safe_hold_is_counted_and_slews_are_not():
    bits = np.zeros((5, 8), bool)
    bits[:2, 3] = bits[:, 2] = True
    flags = table("ACS_DATA", {"FLAGS": fits.Column("FLAGS", "8X", array=bits)})
    with pytest.warns(AttitudeWarning, match="2 rows of ACS_DATA in safe hold"):
        read(swift(more=[flags]))


def test_the_check_follows_rows_that_are_sorted_or_dropped():
    seconds = 100 * SECONDS[::-1]
    quaternions, times = body(seconds).as_quat(), 6e8 + seconds
    quaternions[3], times[5] = 0, np.nan
    content = swift(seconds, columns={"QPARAM": quaternions, "TIME": times})
    with pytest.raises(FormatError, match="at row 4: .*fill value"):
        read(content)
    (history,), said = products.warnings_of(content, on_bad="drop")
    assert len(history) == 10
    assert "2 bad rows" in said
    assert "disagree" not in said


@pytest.mark.parametrize("axis", [0, 2])
def test_another_mission_is_checked_by_its_boresight(axis):
    columns = {"POINTING": np.c_[ra_dec(axis).T, SECONDS]}
    keywords = {"TELESCOP": "NuSTAR", "UTCFINIT": None, "MJDREFI": 55197, "MJDREFF": 0.5}
    history = read(swift(since=0, columns=columns, TIMEZERO=2.5, **keywords))
    assert_follows(history, "2010-01-01T12:00:02.5", "TT")
    with pytest.warns(AttitudeWarning, match="disagree with POINTING"):
        read(swift(columns=columns | {"QPARAM": body().inv().as_quat()}, **keywords))


def test_undated_files():
    asca = swift(since=365 * 86_400, columns={"POINTING": None}, TELESCOP="ASCA", **UNDATED)
    with pytest.warns(AttitudeWarning, match="without leap seconds"):
        assert_follows(read(asca), "1994-01-01", "UTC")
    assert_follows(read(asca, epoch="1993-01-01"), "1993-12-31T23:59:59", "UTC")
    with pytest.warns(AttitudeWarning, match="ELAPSED. Give epoch="):
        assert read(swift(TELESCOP="OTHER", **UNDATED)).times.scale == "ELAPSED"
    with pytest.warns(AttitudeWarning, match="TIMESYS names no time scale"):
        read(swift(TIMESYS=None))


@pytest.mark.parametrize("option", [{"epoch": "2001-01-01"}, {"time_scale": "GPS"}])
def test_options_do_not_overrule_the_files_clock(option):
    with pytest.raises(FormatError, match="Leave out"):
        read(swift(), **option)


@pytest.mark.parametrize(
    ("system", "equinox", "frame"),
    [
        ("FK5", 2000.0, "J2000"),
        ("ICRS", 2000, "ICRS"),
        ("FK4", None, "B1950"),
        (None, 1950, "B1950"),
    ],
)
def test_reference_frames(system, equinox, frame):
    assert read(swift(RADECSYS=system, EQUINOX=equinox)).from_frame == frame


def test_chandra():
    history = read(products.chandra())
    assert_follows(history, "1998-01-02", "TT")
    assert (history.from_frame, history.to_frame) == ("ICRS", "CHANDRA_BODY")
    with pytest.warns(AttitudeWarning, match="disagree"):
        read(products.chandra(roll_sign=-1))


def test_lat_has_its_attitude_at_start_and_states_its_gaps():
    seconds = np.array([0, 30, 60, 104, 134.0])
    history = read(products.lat(seconds, 30))
    assert_follows(history, FERMI_ZERO, "TT", seconds)
    assert history.intervals.first.tolist() == [0, 3]
    with pytest.warns(AttitudeWarning, match="sorted"):
        assert read(products.lat(np.roll(seconds, 2), 30)) == history
    with pytest.warns(AttitudeWarning, match="disagree with RA_SCZ, DEC_SCZ"):
        read(products.lat(DEC_SCZ=ra_dec(2)[1] + 0.05))


def test_lat_rows_that_are_dropped_leave_a_gap():
    seconds = np.arange(40.0)
    scalars = np.where((seconds > 5) & (seconds < 30), np.nan, body(seconds).as_quat()[:, 3])
    with pytest.warns(AttitudeWarning):
        assert len(read(products.lat(seconds, QSJ_4=scalars), on_bad="drop").intervals) == 2


def test_gbm_has_rates_in_the_body():
    history = read(products.gbm())
    assert_follows(history, FERMI_ZERO, "TT")
    assert history.has_rates
    assert worst(history.angular_velocity(frame="to"), RATE) == 0
    with pytest.warns(AttitudeWarning, match="disagree with its rates"):
        read(products.gbm(products.START.apply(RATE)))


def test_a_tables_options_read_a_product_as_plain_columns():
    options = {"from_frame": "A", "to_frame": "B", "style": "engineering", "quaternion": "qparam"}
    with pytest.warns(AttitudeWarning, match="read as a plain table"):
        assert_follows(read(swift(), **options), SWIFT_START, "UTC")
    assert read(swift(), format="fits", **options).to_frame == "B"


def test_the_checksum_and_the_memory_limit():
    content = bytearray(swift())
    content[2 * 2880 + 7] ^= 1
    with pytest.warns(AttitudeWarning, match="DATASUM"):
        read(content)
    content = swift(np.arange(1000.0))
    with (
        attitude.formats.open_fits(attitude.formats.Source(io.BytesIO(content))) as tables,
        attitude.limits.override(memory_bytes=9999),
        pytest.raises(attitude.AttitudeError, match="memory_bytes"),
    ):
        tables[0].array("TIME")
