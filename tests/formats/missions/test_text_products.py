import io
import re
import tracemalloc

import erfa
import numpy as np
import pytest

import attitude
from attitude import AttitudeWarning, FormatError, limits
from tests.formats.missions.products import (
    MOUNTING,
    RATE,
    SECONDS,
    assert_follows,
    grace,
    isd,
    matrices,
    orbex,
    read,
    sentinel1,
    sentinel2,
    warnings_of,
)
from tests.support import FRAMES, worst

pytestmark = pytest.mark.filterwarnings("error")


def test_sentinel1_has_its_scalar_last_and_its_rates_in_other_axes():
    history = read(sentinel1())
    assert_follows(history, "2021-04-01T05:26:00", "UTC")
    assert history.has_rates
    assert worst(history.angular_velocity(frame="to"), RATE) == 0
    assert (history.from_frame, history.metadata["object"]) == ("GM2000", "Sentinel-1C")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (sentinel1(rate=-RATE[[1, 0, 2]]), "disagree with its rates"),
        (sentinel1(roll_sign=1), "disagree with its roll, pitch and yaw"),
        (sentinel1(count=11), "declares 11 records, and holds 12"),
        (grace(count=11), "declares 11 records, and holds 12"),
        (isd(angular_velocities=[RATE.tolist()] * 12), "disagree with its rates"),
        (sentinel2().replace(b"true", b"false", 2), "2 rows with QUATERNION_VALIDITY false"),
        (sentinel2().replace(b"TWO_VALID_STR", b"PROPAGATED", 6), "6 rows PROPAGATED"),
        (grace(flags=[1, 9, 0x80] * 4), r"8 rows filled in \(bit 0\); 4 rows from one camera"),
        (grace("binary", flags=[16] * 12), "12 rows with an extrapolated clock"),
        (orbex().replace(b"000   2\n", b"000   3\n", 1), "satellites is wrong at line 11"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_doubts_are_told_and_the_rows_kept(content, words):
    with pytest.warns(AttitudeWarning, match=words):
        assert len(read(content, select=0)) == 12


@pytest.mark.parametrize(
    ("content", "words", "left"),
    [
        (sentinel1(count=13), "cut short: it declares 13", 12),
        (sentinel1().replace(b"05:26:00", b"05:66:00"), "line 4: .*not a time of day", 11),
        (sentinel1().replace(b"GM2000", b"Earth Fixed", 1), "line 4: the frame is not GM2000", 11),
        (sentinel1().replace(b"<q1>", b"<q1>x", 1), "line 4: .*finite", 11),
        (grace("yaml", count=86_400), "cut short: it declares 86,400", 12),
        (grace()[:-3], "line 18: the row is cut short", 11),
        (grace().replace(b" B 4", b" A 4", 1), "line 7: the row is not of GRACE B", 11),
        (grace("binary")[:-3], "last record has 44 of 47 bytes", 11),
        (orbex(["G01"])[:-32], "does not end with %END_ORBEX", 11),
        (orbex().replace(b"2021  7", b"2021 17", 1), "line 13: its epoch is bad", 11),
        (isd().replace(b"86400.0", b"null"), "index 0: the time is not a number", 11),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_damage_is_refused_or_on_request_left_out(content, words, left):
    with pytest.raises(FormatError, match=words + ".*on_bad='drop'"):
        read(content)
    histories, said = warnings_of(content, on_bad="drop")
    assert said
    assert len(histories[0]) == left


@pytest.mark.parametrize("level", ["1B", "1C", "2A"])
def test_sentinel2_is_on_gps_time_and_leaves_raw_attitudes(level):
    history = read(sentinel2(level))
    assert_follows(history, "2020-08-16T12:02:00", "GPS")
    assert (history.to_frame, history.metadata["object"]) == ("S2B_BODY", "Sentinel-2B")


def test_sentinel2_is_held_against_its_nadir():
    day = erfa.dtf2d("UTC", 2020, 8, 16, 12, 1, 42)
    positions = -7e9 * matrices()[:, 2] @ erfa.c2t06a(*day, *day, 0, 0).T
    read(sentinel2(positions=positions))
    with pytest.warns(AttitudeWarning, match="disagree with the nadir"):
        read(sentinel2(positions=-positions))


def test_sentinel2_drops_invalid_rows_on_request():
    with pytest.warns(AttitudeWarning, match="left out 2 bad rows"):
        assert len(read(sentinel2().replace(b"true", b"false", 2), on_bad="drop")) == 10


def test_xml_is_streamed(tmp_path):
    (path := tmp_path / "MTD_DS.xml").write_bytes(sentinel2(filler=f"<a>{'1 ' * 500}</a>" * 16_000))
    read(sentinel2())
    tracemalloc.start()
    try:
        assert len(attitude.read(path)) == 12
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 4
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("content", "bounds", "words"),
    [
        (b'<!DOCTYPE product [<!ENTITY a "b">]>' + sentinel2(), {}, "has a DTD"),
        (sentinel2(filler="&a;"), {}, "undefined entity"),
        (sentinel2(filler="<a>" * 70 + "</a>" * 70), {}, "nesting_depth"),
        (sentinel2(filler=f"<!--{' ' * 600_000}-->"), {"line_length": 999}, "comment is too long"),
        (sentinel2().replace(b"true", b"t" * 2000), {"line_length": 999}, "text is too long"),
        (sentinel1().replace(b"<q1>", b"<q0>1</q0><q1>"), {}, "q0 is given twice"),
        (b'{"instrument_pointing":' + b"[" * 100_000, {}, "nested too deep"),
        (b'{"name_model": "USGS", "sensor_orientation": {}}', {}, "no instrument_pointing"),
        (isd(quaternions=[[1, 0, 0]] * 12), {}, "rows of 4 numbers"),
        (isd(constant_rotation=[1, 0]), {}, "2 numbers, not 9"),
        (orbex() + orbex(TIME_SYSTEM="UTC"), {}, "TIME_SYSTEM changes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(content, bounds, words):
    with limits.override(**bounds), pytest.raises(FormatError, match=words):
        read(content)


def test_an_isd_goes_on_to_its_sensor():
    history = read(isd())
    assert_follows(history, "2000-01-02T12:00", "TDB", mounting=MOUNTING)
    assert history.has_rates
    assert worst(history.angular_velocity(frame="to"), MOUNTING @ RATE) < 1e-15
    assert (history.from_frame, history.to_frame) == ("J2000", "CAMERA")
    bus = read(isd(), to_frame="-74000")
    assert_follows(bus, "2000-01-02T12:00", "TDB")
    assert read(isd(constant_rotation=..., constant_frames=...)) == bus


@pytest.mark.parametrize("seconds", [SECONDS[:1], np.array([0, 1, 2, 3, 200.0])])
def test_isds_with_few_samples_and_no_rates(seconds):
    history = read(isd(seconds, angular_velocities=None))
    assert_follows(history, "2000-01-02T12:00", "TDB", seconds, MOUNTING)
    assert (history.has_rates, len(history.intervals)) == (False, 1)
    assert read(isd(seconds, angular_velocities=[[0, 0, 0]] * len(seconds))) == history


def test_isds_of_other_writers():
    assert read(isd().replace(b"angular_velocities", b"angular_velocity")) == read(isd())
    assert read(isd(constant_rotation=[], constant_frames=[])).to_frame == "-74000"


def test_orbex_as_fortran_writes_it():
    content = orbex().replace(b"COORD_SYSTEM", b"COORD_SYS").replace(b" 0.0000", b"  .0000")
    assert read(content, to_frame="G01") == read(orbex(), to_frame="G01")


def test_an_orbex_satellite_of_fill_values_does_not_cost_the_others():
    content = re.sub(rb"(ATT E11 +4).*", rb"\1 0.0 0.0 0.0 0.0", orbex())
    with pytest.raises(FormatError, match="fill value"):
        read(content)
    with pytest.warns(AttitudeWarning, match="left out E11"):
        assert read(content, on_bad="drop") == read(orbex(), to_frame="G01")


def test_an_isd_is_known_when_its_pointing_comes_late():
    assert len(read(isd(np.arange(500.0)))) == 500


def test_orbex_has_a_history_for_each_satellite_and_gaps_where_one_is_absent():
    first, second = attitude.read_all(io.BytesIO(content := orbex(absent=[5])))
    assert_follows(first, "2021-07-29", "GPS")
    assert (first.from_frame, first.to_frame, second.to_frame) == ("IGS20", "G01", "E11")
    assert second.intervals.first.tolist() == [0, 5]
    assert read(content, to_frame="e11") == second
    with pytest.raises(attitude.FrameError, match="G01"):
        read(content, to_frame="R05")
    with pytest.raises(FormatError, match="Leave out style="):
        read(content, style="engineering_wxyz")


@pytest.mark.parametrize(
    ("system", "scale", "second"),
    [("UTC", "UTC", 0), ("TAI", "TAI", 0), ("TT", "TT", 0), ("GAL", "GPS", 0), ("BDT", "GPS", 14)],
)
def test_orbex_time_systems(system, scale, second):
    assert_follows(read(orbex(["G01"], TIME_SYSTEM=system)), f"2021-07-29T00:00:{second:02}", scale)


def test_orbex_asks_where_it_is_not_settled():
    with pytest.warns(AttitudeWarning, match="only for ECEF"):
        assert read(orbex(["G01"], FRAME_TYPE="ECI")).from_frame == "ECI"
    with pytest.raises(FormatError, match="GLO. That fixes no scale; give time_scale="):
        read(orbex(TIME_SYSTEM="GLO"))
    keywords = {"FRAME_TYPE": "ECI", "COORD_SYSTEM": None, "TIME_SYSTEM": None}
    copied = orbex([""], 1, LEO_SATELLITE="grac", **keywords).removesuffix(b"%END_ORBEX\n")
    with pytest.raises(FormatError, match="Give style="):
        read(copied, time_scale="GPS")
    history = read(copied, time_scale="GPS", style="engineering_wxyz")
    assert_follows(history, "2021-07-29", "GPS")
    assert history.to_frame == "GRAC"


@pytest.mark.parametrize(
    ("kind", "name"), [("text", "GRACE B"), ("binary", "GRACE B"), ("yaml", "GRACE-FO C")]
)
def test_grace(kind, name):
    history = read(grace(kind, flags=[0x80, 0x40] * 6))
    assert_follows(history, "2003-09-14", "GPS")
    assert (history.to_frame, history.metadata["object"]) == (f"GRACE_{name[-1]}_SRF", name)


def test_a_yaml_header_may_open_with_a_marker():
    assert read(b"# From the archive\n---\n" + grace("yaml")) == read(grace("yaml"))


def test_graces_alignments_are_not_taken_for_attitude():
    content = grace("yaml").replace(b"header:\n", b"header:\n  title: Level-1B QSA1B\n", 1)
    with pytest.raises(attitude.AttitudeError, match="from_frame"):
        read(content)


def test_grace_can_still_be_read_as_a_table():
    options = {"time": 0, "quaternion": "3,4,5,6", "style": "engineering_wxyz", **FRAMES}
    with pytest.warns(AttitudeWarning, match="read as a plain table"):
        history = read(grace("yaml"), epoch="2000-01-01T12:00", time_scale="GPS", **options)
    assert_follows(history, "2003-09-14", "GPS")
