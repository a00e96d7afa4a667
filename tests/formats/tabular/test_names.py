"""What names and cells say of units, scales and order is believed."""

import numpy as np
import pytest

from attitude import AttitudeWarning, FormatError, Time
from attitude.formats import ArrayColumns, Column, read_columns
from attitude.formats.tabular.units import angle_unit, rate_unit, time_unit
from tests.formats.csv.motion import (
    BODY,
    BODY_RATES,
    DATES,
    LAST,
    MATRICES,
    RATES,
    SECONDS,
    XYZW,
    assert_motion,
    rows,
)
from tests.support import FRAMES

pytestmark = pytest.mark.filterwarnings("error")

DEG = np.pi / 180
DEGREES = BODY.as_euler("ZYX", degrees=True)
Q = "qx,qy,qz,qw"


@pytest.mark.parametrize(
    ("unit_of", "sizes"),
    [
        (angle_unit, {"eulerAngle_deg_Yaw": DEG, "deg_roll": DEG, "yawdeg": DEG, "Rad Pitch": 1}),
        (angle_unit, {"Roll (deg) [body]": DEG, "yaw [deg, NED]": DEG, "roll_mRad": 1e-3}),
        (angle_unit, {"roll_milli_deg": DEG / 1000, "roll_arc_sec": DEG / 3600, "yaw_m_deg": DEG}),
        (angle_unit, dict.fromkeys(["roll [0.01 deg]", "roll_deg_x100", "rev_b_yaw", "x_deg_s"])),
        (rate_unit, {"rateWrtEi_deg_s_Roll": DEG, "gyro_dps_x": DEG, "w_rad_per_sec_1": 1}),
        (rate_unit, {"rate_deg_x": None}),
        (time_unit, {"seconds_of_day": 10**9, "ms_since_boot": 10**6, "time_us_utc": 1000}),
        (time_unit, {"millis": 10**6, "TimeUS": 1000, "Sat.ElapsedDays": 86_400 * 10**9}),
        (time_unit, dict.fromkeys(["time_of_week", "min_time", "US_time", "time_of_day"])),
    ],
)
def test_a_unit_anywhere_in_a_name(unit_of, sizes):
    assert {name: unit_of(Column(0, name)) for name in sizes} == pytest.approx(sizes)


def test_units_inside_the_names_of_angles_and_body_rates(read):
    names = [f"eulerAngle_deg_{axis}" for axis in ("Yaw", "Pitch", "Roll")]
    names += [f"bodyAngularRateWrtEi_deg_s_{axis}" for axis in ("Roll", "Pitch", "Yaw")]
    lines = [",".join(["time", *names]), *rows(DATES, DEGREES, np.degrees(RATES))]
    assert_motion(read(lines, axes="321", rates_frame="to"), rates=True)
    lines[1:] = rows(DATES, np.radians(DEGREES), RATES)
    with pytest.warns(AttitudeWarning, match="names another unit"):
        assert_motion(read(lines, axes="321", degrees=False, **BODY_RATES), rates=True)


def test_units_in_the_cells(read):
    times = [f"{t * 1000} ms" if t < 3 else f"{t} s" for t in SECONDS]
    angles = [[f"{angle}°" for angle in row] for row in DEGREES]
    rates = [[f"{x} rad/s", f"{y * 1000} mrad/s", f"{np.degrees(z)} °/s"] for x, y, z in RATES]
    rates[4][0] = f"{np.degrees(RATES[4, 0])} deg/s"
    lines = ["time,yaw,pitch,roll,wx,wy,wz", *rows(times, angles, rates)]
    options = {"axes": "321", "rates_frame": "to", "time_format": "elapsed"}
    assert_motion(read(lines, **options), dated=False, rates=True)
    columns = np.array([line.split(",") for line in lines]).T
    in_memory = ArrayColumns({column[0]: column[1:] for column in columns})
    assert read_columns(in_memory, **options, **FRAMES) == read(lines, **options)
    with pytest.raises(FormatError, match="another unit"):
        read(lines, **options, degrees=False)
    for cell in ("2 m/s", "2", "2 s"):
        rates[6][1] = cell
        with pytest.raises(FormatError, match=f"line 8: 'wy' holds '{cell}'"):
            read([lines[0], *rows(times, angles, rates)], **options)


@pytest.mark.parametrize("craft", ["Sat", "GPS"])
@pytest.mark.parametrize("scale", ["A1", "TAI", "UTC", "TT", "TDB"])
@pytest.mark.parametrize(
    ("form", "cell"), [("Gregorian", "01 Jan 2000 12:00:00.000"), ("ModJulian", "21545.0")]
)
def test_the_times_of_gmat(read, craft, scale, form, cell):
    names = "   ".join(f"{craft}.{name}" for name in (scale + form, "Q1", "Q2", "Q3", "Q4"))
    time = read([names, f"{cell}   0.5   0.5   0.5   0.5"], **LAST).times[0]
    if scale == "A1":
        assert str(time) == "2000-01-01T11:59:59.9656183 TAI"
    else:
        assert (time.scale, time) == (scale, Time("2000-01-01T12:00", scale))


@pytest.mark.parametrize("days", [21545, 51544.5])
def test_modjulian_read_as_mjd_is_questioned(read, days):
    lines = [f"Sat.UTCModJulian,{Q}", f"{days},0.5,0.5,0.5,0.5"]
    with pytest.warns(AttitudeWarning, match="GMAT"):
        assert str(read(lines, **LAST, time_format="mjd").times[0]) == "2000-01-01T12:00:00 UTC"


@pytest.mark.parametrize(
    ("names", "values", "option", "options"),
    [
        ("qz,qy,qx,qw", XYZW[:, [2, 1, 0, 3]], "quaternion", LAST),
        ("q3,q2,q1,q4", XYZW[:, [2, 1, 0, 3]], "quaternion", LAST),
        ("mrp_y,mrp_x,mrp_z", BODY.as_mrp()[:, [1, 0, 2]], "mrp", {}),
        ("m11,m21,m31,m12,m22,m32,m13,m23,m33", BODY.as_matrix().reshape(-1, 9), "matrix", {}),
    ],
)
def test_columns_listed_against_their_names(read, names, values, option, options):
    lines = [f"time,{names}", *rows(DATES, values)]
    with pytest.warns(AttitudeWarning, match="not the one that their names give") as caught:
        wrong = read(lines, **options, **{option: names})
    assert not np.allclose(wrong.rotations.as_matrix(), MATRICES)
    advised = str(caught[0].message).split("'")[-2]
    assert_motion(read(lines, **options, **{option: advised}))


def test_rates_listed_against_their_names(read):
    lines = [f"time,{Q},wx,wy,wz", *rows(DATES, XYZW, RATES)]
    with pytest.warns(AttitudeWarning, match="rates='wx,wy,wz'"):
        read(lines, **LAST, **BODY_RATES, rates="wz,wy,wx")
    assert read(lines, **LAST, **BODY_RATES, rates="-wy,-wx,-wz").has_rates
