import numpy as np
import pytest
import spiceypy

from attitude import AttitudeError, AttitudeWarning, FormatError, FrameError, StyleError, Time
from attitude.formats import Source
from attitude.formats.csv import TextTable
from attitude.formats.tabular.build import read_bare
from tests.formats.csv.motion import (
    BODY,
    BODY_RATES,
    COUNT,
    DATES,
    FIRST,
    LAST,
    MATRICES,
    RATES,
    SECONDS,
    WXYZ,
    XYZW,
    assert_motion,
    rows,
)

pytestmark = pytest.mark.filterwarnings("error")

YAW_PITCH_ROLL = BODY.as_euler("ZYX")


@pytest.mark.parametrize(
    "names",
    [
        "qw,qx,qy,qz", "W,X,Y,Z", "QC,Q1,Q2,Q3", "q0,qx,qy,qz", "quatW,quatX,quatY,quatZ",
        "pose.orientation.w,pose.orientation.x,pose.orientation.y,pose.orientation.z",
        "q_r,q_i,q_j,q_k", "q_scalar,q_1,q_2,q_3",
    ],
)  # fmt: skip
def test_a_named_scalar_must_be_where_the_style_has_it(read, names):
    lines = [f"time,{names}", *rows(DATES, WXYZ)]
    assert_motion(read(lines, **FIRST))
    with pytest.raises(StyleError, match="fits is 'engineering_wxyz'"):
        read(lines, **LAST)
    with pytest.raises(StyleError, match="fits is 'spice'"):
        read(lines, style="spice_xyzw", quaternion=[1, 2, 3, 4])
    assert_motion(read(lines, **LAST, quaternion=[2, 3, 4, 1]))


@pytest.mark.parametrize(
    "names",
    ["q0,q1,q2,q3", "q1,q2,q3,q4", "q1,q2,q3,q0", "q[0],q[1],q[2],q[3]", "a,b,c,d", "k,l,m,n"],
)
def test_a_number_in_a_name_settles_nothing(read, names):
    assert_motion(read([f"time,{names}", *rows(DATES, WXYZ)], **FIRST))
    assert_motion(read([f"time,{names}", *rows(DATES, XYZW)], **LAST))


def test_shuffled_components_follow_their_names(read):
    assert_motion(
        read(["qz,qy,time,qx,qw", *rows(XYZW[:, [2, 1]], DATES, XYZW[:, [0, 3]])], **LAST)
    )


def test_deviations_beside_a_quaternion_are_not_one(read):
    names = [f"Quat{i}_{kind}" for kind in ("StdDev", "Med") for i in "1234"]
    assert_motion(read([",".join(["time", *names]), *rows(DATES, XYZW * 1e-6, XYZW)], **LAST))


def test_two_quaternions_are_listed(read):
    names = [f"{kind}_q{i}" for kind in ("est", "cmd") for i in "1234"]
    lines = [",".join(["time", *names]), *rows(DATES, XYZW, WXYZ)]
    with pytest.raises(
        FormatError, match=r"(?s)quaternion='1,2,3,4' or quaternion='5,6,7,8'.*cmd_q4"
    ):
        read(lines, **LAST)
    for choice in ("1,2,3,4", np.arange(1, 5), "EST_Q1, est_q2, est_q3, 4", names[:4]):
        assert_motion(read(lines, **LAST, quaternion=choice))


def test_a_shape_that_reads_two_ways_is_not_guessed(read):
    with pytest.raises(FormatError, match="More than one choice"):
        read(rows(DATES, "0,0,0,1,0,0,0"), **LAST)


def test_a_row_number_is_not_the_time(read):
    with pytest.raises(FormatError, match="time="):
        read(["frame,qx,qy,qz,qw", *rows(range(COUNT), XYZW)], **LAST, time_format="elapsed")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quaternion": "qx,qy,qz"}, "takes 4 different columns"),
        ({"quaternion": [1, 1, 2, 3]}, "takes 4 different columns"),
        ({"quaternion": [1, 2, 3, 9]}, "9 is no column's name or index"),
        ({"time": "tyme"}, "Did you mean 'time'"),
        ({"quaternion": "1,2,3,4", "euler": "1,2,3"}, "Give one of them"),
        ({"degrees": True}, "degrees= does not apply"),
        ({"on_bad": "skip"}, "'error' or 'drop'"),
        ({"max_gap": -1}, "positive number"),
        ({"rates_unit": "m/s"}, "such as 'rad/s'"),
        ({"time_scale": "UCT"}, "Did you mean 'UTC'"),
        ({"time_format": "unixx"}, "Did you mean 'unix'"),
        ({"stile": "spice"}, "Did you mean 'style'"),
    ],
)
def test_a_wrong_option_is_explained(read, options, message):
    with pytest.raises(AttitudeError, match=message):
        read(["time,qx,qy,qz,qw", *rows(DATES, XYZW)], **LAST, **options)


def test_all_that_is_missing_is_said_at_once(read):
    lines = ["time,qx,qy,qz,qw", *rows(SECONDS, XYZW)]
    with pytest.raises(StyleError, match=r"(?s)spice_xyzw.*from_frame=.*J2000.*time_format="):
        read(lines, from_frame=None, to_frame=None)
    with pytest.raises(FrameError, match="Give to_frame="):
        read(lines, **LAST, to_frame=None, time_format="elapsed")


def test_euler_angles_are_taken_in_the_order_of_the_axes(read):
    lines = ["time,roll,pitch,yaw", *rows(DATES, YAW_PITCH_ROLL[:, ::-1])]
    assert_motion(read(lines, axes="321", degrees=False))
    assert_motion(read(lines, axes="123", extrinsic=True, degrees=False))
    with pytest.raises(FormatError, match="axes="):
        read(lines)
    with pytest.warns(AttitudeWarning, match="names suggest 123"):
        read(lines, axes="321", euler="roll,pitch,yaw", degrees=False)
    assert_motion(read(rows(DATES, BODY.as_euler("ZXZ")), axes=313, degrees=False))


def test_the_unit_of_angles(read):
    body = rows(DATES, np.degrees(YAW_PITCH_ROLL))
    assert_motion(read(["time,yaw,pitch,roll", *body], axes="ZYX", degrees=True))
    for header in ("yaw [deg],pitch (°),roll_deg", "yaw,pitch,roll\n,deg,deg,deg"):
        assert_motion(read([f"time,{header}", *body], axes="ZYX"))
    with pytest.warns(AttitudeWarning, match="degrees=True"):
        read(["time,yaw,pitch,roll", *body], axes="ZYX")
    with pytest.raises(FormatError, match="another unit"):
        read(["time,yaw [rad],pitch [rad],roll [rad]", *body], axes="ZYX", degrees=True)


def test_right_ascension_declination_and_roll(read):
    roll, minus_dec, ra = np.degrees([spiceypy.m2eul(m.copy(), 1, 2, 3) for m in MATRICES]).T
    body = rows(DATES, -minus_dec, ra, roll)
    assert_motion(read(["time,DEC,RA,ROLL", *body], degrees=True))
    assert_motion(read(body, ra_dec_roll="2,1,3", degrees=True))
    with pytest.raises(FormatError, match="past the pole"):
        read(body, ra_dec_roll="1,2,3", degrees=True)


def test_matrices_follow_their_names(read):
    by_columns = [f"sc.dcm_{i}_{j}" for j in "123" for i in "123"]
    body = rows(DATES, MATRICES.swapaxes(1, 2).reshape(-1, 9))
    assert_motion(read([",".join(["time", *by_columns]), *body]))
    assert_motion(read(body, matrix="1,4,7,2,5,8,3,6,9"))
    assert_motion(read(rows(DATES, MATRICES.reshape(-1, 9))))


def test_rates_need_their_frame_and_unit(read):
    lines = ["time,qx,qy,qz,qw,rate_x,rate_y,rate_z", *rows(DATES, XYZW, np.degrees(RATES))]
    with pytest.warns(AttitudeWarning, match="not read.*rates_unit="):
        assert not read(lines, **LAST, rates_frame="to").has_rates
    with pytest.raises(FrameError, match="rates_frame="):
        read(lines, **LAST, rates="5,6,7", rates_unit="deg/s")
    with pytest.raises(FrameError, match="'BODY'"):
        read(lines, **LAST, rates_frame="LVLH", rates_unit="deg/s")
    assert_motion(read(lines, **LAST, rates_frame="to", rates_unit="deg/s"), rates=True)


@pytest.mark.parametrize("name", ["w{} [deg/s]", "gyro_{}_dps", "omega_{}_deg_s", "Rate{} (°/sec)"])
def test_a_header_may_give_the_unit_of_rates(read, name):
    names = ",".join(name.format(axis.upper() if "R" in name else axis) for axis in "xyz")
    lines = [f"time,qx,qy,qz,qw,{names}", *rows(DATES, XYZW, np.degrees(RATES))]
    assert_motion(read(lines, **LAST, rates_frame="BODY"), rates=True)
    with pytest.raises(FormatError, match="another unit"):
        read(lines, **LAST, **BODY_RATES)


@pytest.mark.parametrize(
    "stem", ["gyro_bias", "rate_error", "wheel_rate", "euler_rate", "gyroBias"]
)
def test_what_only_looks_like_rates(read, stem):
    lines = [f"time,qx,qy,qz,qw,{stem}_x,{stem}_y,{stem}_z", *rows(DATES, XYZW, RATES)]
    assert not read(lines, **LAST).has_rates


def test_a_header_may_give_the_frame_of_rates(read):
    lines = ["time,qx,qy,qz,qw,w_body_x,w_body_y,w_body_z", *rows(DATES, XYZW, RATES)]
    assert_motion(read(lines, **LAST, rates_unit="rad/s"), rates=True)
    with pytest.warns(AttitudeWarning, match="names say BODY"):
        read(lines, **LAST, rates_unit="rad/s", rates_frame="J2000")


def test_bare_columns_are_as_in_the_file(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("\n".join(["time,q0,q1,q2,q3,wx,wy,wz", *rows(DATES, 2 * WXYZ, RATES)]))
    bare = read_bare(TextTable(Source(path)), {"normalize": True, "max_gap": 0.5})
    assert bare.times == Time(DATES)
    assert np.array_equal(bare.components, 2 * WXYZ)
    assert np.array_equal(bare.rates, RATES)
    assert list(bare.breaks) == list(range(1, COUNT))
    assert ",".join(c.name for c in bare.reading.selection) == "time,q0,q1,q2,q3,wx,wy,wz"


def test_small_angles_without_a_unit_are_not_taken_for_radians_in_silence(read):
    with pytest.warns(AttitudeWarning, match="state no unit, and were read as radians"):
        assert_motion(read(["time,yaw,pitch,roll", *rows(DATES, BODY.as_euler("ZYX"))], axes=321))


def test_a_degree_sign_ends_a_name_as_a_unit(read):
    body = rows(DATES, BODY.as_euler("ZYX", degrees=True))
    assert_motion(read(["time,yaw°,pitch °,roll°", *body], axes=321))


@pytest.mark.parametrize("names", ["est x,est y,est z,est k", "qx,qy,qz,q", "v1,v2,v3,scalar"])
def test_the_column_left_over_from_the_vector_is_the_scalar(read, names):
    lines = [f"time,{names}", *rows(DATES, XYZW)]
    assert_motion(read(lines, **LAST))
    with pytest.raises(StyleError, match="fits is 'engineering'"):
        read(lines, **FIRST)


def test_the_rate_of_a_magnetic_field_is_no_angular_velocity(read):
    lines = ["time,qx,qy,qz,qw,mag_rate_x,mag_rate_y,mag_rate_z", *rows(DATES, XYZW, RATES)]
    with pytest.warns(AttitudeWarning, match="no rates were read"):
        assert_motion(read(lines, **LAST, **BODY_RATES), rates=False)
