import numpy as np
import pytest
from scipy.spatial.transform import Rotation as SciPyRotation

from attitude import AttitudeError, FormatError, Time
from tests.formats.ccsds import messages as m
from tests.formats.ccsds.messages import SECONDS, assert_coning, read, read_all, rows
from tests.support import coning, worst

Q, ANGLES = m.quaternions(), m.angles()
# The coning motion is the sequence ZXZ with angles (0.5 t, 0.3, 0.2 t): a spin with nutation.
SPIN = np.degrees([[0.5 * t - np.pi / 2, np.pi / 2 - 0.3, 0.2 * t, 0.2] for t in SECONDS])
NUTATION = [[np.degrees(0.3), 4 * np.pi, np.degrees(0.2 * t) - 90] for t in SECONDS]
MOMENTUM = np.tile([12, 90, np.degrees(0.5)], (4, 1))
NAMES = ["ANGLE_1", "ANGLE_2", "ANGLE_3"]
ANGVEL = ["ANGVEL_X", "ANGVEL_Y", "ANGVEL_Z"]
SPIN_NAMES = ["SPIN_ALPHA", "SPIN_DELTA", "SPIN_ANGLE", "SPIN_ANGLE_VEL"]

TYPES = {
    "QUATERNION": (m.QUATERNION, [Q]),
    "QUATERNION/DERIVATIVE": (
        m.QUATERNION + [f"{name}_DOT" for name in m.QUATERNION],
        [Q, m.slope(m.quaternions)],
    ),
    "QUATERNION/ANGVEL": (m.QUATERNION + ANGVEL, [Q, m.velocity("B")]),
    "EULER_ANGLE": (NAMES, [ANGLES]),
    "EULER_ANGLE/DERIVATIVE": (NAMES + [f"{n}_DOT" for n in NAMES], [ANGLES, m.slope(m.angles)]),
    "EULER_ANGLE/ANGVEL": (NAMES + ANGVEL, [ANGLES, m.velocity("B")]),
    "SPIN/NUTATION": (
        [*SPIN_NAMES, "NUTATION", "NUTATION_PER", "NUTATION_PHASE"],
        [SPIN, NUTATION],
    ),
    "SPIN/NUTATION_MOM": (
        [*SPIN_NAMES, "MOMENTUM_ALPHA", "MOMENTUM_DELTA", "NUTATION_VEL"],
        [SPIN, MOMENTUM],
    ),
}


@pytest.mark.parametrize("kind", TYPES)
def test_every_type_gives_the_motion_in_both_syntaxes(tmp_path, kind):
    names, parts = TYPES[kind]
    numbers = np.hstack(parts)
    described = {"ATTITUDE_TYPE": kind, "EULER_ROT_SEQ": "ZXY", "ANGVEL_FRAME": "BODY"}
    history = read(tmp_path, m.aem(rows(numbers), **described))
    assert_coning(history, rates="/" in kind)
    assert read(tmp_path, m.aem_xml(names[::-1], numbers[:, ::-1], **described)) == history


def test_a_plain_spin_turns_about_its_own_z(tmp_path):
    history = read(tmp_path, m.aem(rows(SPIN), ATTITUDE_TYPE="SPIN"))
    assert worst(history.rotations.as_matrix(), coning(SECONDS)[0]) < 1e-14
    assert worst(history.angular_velocity(frame="to"), [0, 0, 0.2]) < 1e-15


def test_a_fast_spin_is_not_interpolated_the_short_way(tmp_path):
    numbers = [[-90, 90, 600 * t % 360, 600] for t in SECONDS]
    history = read(tmp_path, m.aem(rows(numbers), ATTITUDE_TYPE="SPIN"), warns="half a turn")
    assert worst(history.at(m.stamp(0.15)).as_matrix()[0], [0, 1, 0]) < 1e-14


@pytest.mark.parametrize(
    ("name", "frame"), [("j2000", "A"), ("REF_FRAME_A", "A"), ("ref_frame_b", "B")]
)
def test_angular_velocity_is_in_the_frame_named(tmp_path, name, frame):
    text = m.aem(
        rows(np.c_[Q, m.velocity(frame)]), ATTITUDE_TYPE="QUATERNION/ANGVEL", ANGVEL_FRAME=name
    )
    assert_coning(read(tmp_path, text), rates=True)
    assert_coning(read(tmp_path, text.replace(f"FRAME = {name}", "FRAME = LVLH"), warns="left out"))


def test_version_1_backward_with_the_scalar_first(tmp_path):
    numbers = [(q * [-1, -1, -1, 1])[:, [3, 0, 1, 2]] for q in (Q, m.slope(m.quaternions))]
    described = {"ATTITUDE_DIR": "B2A", "QUATERNION_TYPE": "FIRST"}
    text = m.aem_v1(rows(np.hstack(numbers)), ATTITUDE_TYPE="QUATERNION/DERIVATIVE", **described)
    assert_coning(read(tmp_path, text), rates=True)


@pytest.mark.parametrize("kind", ["QUATERNION", "EULER_ANGLE"])
@pytest.mark.parametrize("backward", [False, True])
@pytest.mark.parametrize("meaning", ["angular_velocity", "euler_derivatives"])
def test_version_1_rates_are_read_as_the_caller_says(tmp_path, kind, backward, meaning):
    def undone(angles):
        return -angles[:, ::-1] if backward else angles

    sign, order = (-1, [1, 0, 2]) if backward else (1, [2, 0, 1])
    numbers = Q * [sign, sign, sign, 1] if kind == "QUATERNION" else undone(ANGLES)
    rates = undone(m.slope(m.angles)) if "euler" in meaning else sign * m.velocity("A")[:, order]
    text = m.aem_v1(
        rows(np.c_[numbers, rates]),
        ATTITUDE_TYPE=f"{kind}/RATE",
        ATTITUDE_DIR="B2A" if backward else "A2B",
        EULER_ROT_SEQ="213" if backward else "312",
        RATE_FRAME="REF_FRAME_A",
    )
    assert_coning(read(tmp_path, text, v1_rates=meaning), rates=True)
    assert_coning(read(tmp_path, text, warns="v1_rates="))


def test_a_misspelt_meaning_is_refused(tmp_path):
    with pytest.raises(AttitudeError, match="Did you mean 'angular_velocity'"):
        read(tmp_path, m.aem(), v1_rates="angular_velocities")


def test_version_1_xml_takes_the_sequence_from_its_attributes(tmp_path):
    text = m.aem_xml(
        ["rotation1", "rotation2", "rotation3"],
        ANGLES,
        "1.0",
        ATTITUDE_TYPE="EULER_ANGLE",
        ATTITUDE_DIR="A2B",
    )
    for place, axis in enumerate("ZXY", 1):
        text = text.replace(
            f"<rotation{place}>", f'<rotation{place} angle="{axis}_ANGLE" units="deg">'
        )
    assert_coning(read(tmp_path, text))
    with pytest.raises(FormatError, match="named for the axes ZXY"):
        read(tmp_path, text.replace("</metadata>", "<EULER_ROT_SEQ>321</EULER_ROT_SEQ></metadata>"))
    with pytest.raises(FormatError, match="marked 'rad'"):
        read(tmp_path, text.replace('"deg"', '"rad"'))
    with pytest.raises(FormatError, match="line 8: the record differs"):
        read(tmp_path, '"rad"'.join(text.rsplit('"deg"', 1)))


def test_segments_become_intervals_with_their_spans_and_methods(tmp_path):
    padded = {"USEABLE_START_TIME": m.stamp(4), "USEABLE_STOP_TIME": m.stamp(7.5)}
    text = m.header() + m.span(20, 22, OBJECT_NAME="demo_sat", INTERPOLATION_METHOD="Linear")
    text += m.span(0, 4, INTERPOLATION_METHOD="hermite", INTERPOLATION_DEGREE=5)
    text += m.span(2, 9, INTERPOLATION_METHOD="LAGRANGE", INTERPOLATION_DEGREE=7, **padded)
    history = read(tmp_path, text)
    table, zero = history.intervals, Time(m.stamp(0))
    assert (table.start - zero).tolist() == [0, 4, 20]
    assert (table.stop - zero).tolist() == [4, 7.5, 22]
    assert table.interpolation.tolist() == ["hermite", "lagrange", "slerp"]
    assert table.degree.tolist() == [5, 7, 1]
    assert worst(history.at(zero + 5.5).as_matrix(), coning(5.5)[0][0]) < 1e-5
    assert not history.covers(zero + 8)


@pytest.mark.parametrize(
    "other",
    [
        m.span(1, 5),
        m.span(3, 7, OBJECT_ID="X"),
        m.span(3, 7, REF_FRAME_B="CAMERA"),
        m.span(3, 7, TIME_SYSTEM="TAI"),
    ],
)
def test_segments_that_conflict_are_separate_histories(tmp_path, other):
    histories = read_all(tmp_path, m.header() + m.span(0, 2) + other + m.span(8, 9))
    assert [len(history) for history in histories] == [5, 5]


def test_many_segments_of_mixed_types_keep_their_own_records(tmp_path):
    parts = []
    for i in range(600):
        epochs, seconds = (
            [f"2024-061T00:{i // 10:02}:{i % 10 * 6 + j:02}" for j in (0, 1)],
            [6 * i, 6 * i + 1],
        )
        numbers = m.angles(seconds) if i % 3 else m.quaternions(seconds)
        kind = "EULER_ANGLE" if i % 3 else "QUATERNION"
        parts.append(m.segment(rows(numbers, epochs), ATTITUDE_TYPE=kind, EULER_ROT_SEQ="ZXY"))
    history = read(tmp_path, m.header() + "".join(parts))
    assert len(history.intervals) == 600
    assert_coning(history, (6 * np.arange(600)[:, None] + [0, 1]).ravel())


@pytest.mark.parametrize(
    "change",
    [
        str.lower,
        lambda text: text.replace(" = ", "=").replace("\n", "\n\n\t ").rstrip(),
        lambda text: text.replace(" ", "\u00a0").replace("\n", "\r"),
        lambda text: text.replace("01T00", "01 00").replace("2.0\n", "2\n", 1),
        lambda text: text.replace("2024-03-01T", "2024-061T").replace("00 ", "00Z "),
        lambda text: "COMMENT first\n" + text.replace("\n2024", "\nCOMMENT a = b\n2024") + "# end",
        lambda text: text.replace("META_STOP", "ATTITUDE_DIR = A2B\nCENTER_NAME =\nMETA_STOP"),
    ],
)
def test_harmless_departures_change_nothing(tmp_path, change):
    assert_coning(read(tmp_path, change(m.aem())).with_frames("J2000", "BODY"))


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        (m.aem(MISSION_PHASE="CRUISE"), "1 keyword: not in the standard"),
        (m.aem(STOP_TIME=m.stamp(9)), "check that none is missing"),
        (m.aem(USEABLE_STOP_TIME=m.stamp(9)), "narrowed"),
        (m.aem(USEABLE_START_TIME=m.stamp(9)), "ignored"),
        (m.aem(INTERPOLATION_METHOD="SPLINE"), "slerp is used"),
        (m.aem(INTERPOLATION_METHOD="HERMITE", INTERPOLATION_DEGREE=4), "degree 5"),
        (
            m.aem(rows(Q[[0, 1, 1, 2, 3]], map(m.stamp, SECONDS[[0, 1, 1, 2, 3]]))),
            "1 record: dropped",
        ),
        (m.aem() + m.segment(""), "1 empty segment"),
    ],
)
def test_what_is_repaired_is_said(tmp_path, text, remark):
    history = read(tmp_path, text, warns=remark)
    assert_coning(history)
    assert history.covers(history.times).all()


@pytest.mark.parametrize(
    ("text", "line", "reason"),
    [
        (m.aem().replace("2.0", "3.0", 1), 1, "Versions 1.0 and 2.0"),
        (m.header() + "ATTITUDE_DIR = B2A\n" + m.segment(), 4, "does not belong"),
        (m.aem(ATTITUDE_DIR="B2A"), 11, "contradicts version 2.0"),
        (m.aem(QUATERNION_TYPE="FIRST"), 11, "contradicts version 2.0"),
        (m.aem(ATITUDE_DIR="B2A"), 11, "Did you mean ATTITUDE_DIR"),
        (m.aem(time_system="TAI"), 11, "given twice"),
        (m.aem_v1(QUATERNION_TYPE=None), 4, "no QUATERNION_TYPE"),
        (m.aem_v1(ATTITUDE_DIR=None), 4, "no ATTITUDE_DIR"),
        (m.aem(TIME_SYSTEM=None), 4, "no TIME_SYSTEM"),
        (m.aem(ATTITUDE_TYPE="QUATERNION/RATE/SPIN"), 10, "QUATERNION/RATE/SPIN"),
        (m.aem(ATTITUDE_TYPE="QUATERNION/ANGVEL"), 4, "no ANGVEL_FRAME"),
        (m.aem(ATTITUDE_TYPE="EULER_ANGLE", EULER_ROT_SEQ="ZZX"), 11, "twice running"),
        (m.aem(START_TIME="yesterday"), 11, "not a time"),
        (m.aem(rows(Q * [[1], [1], [2], [1]])), 15, "norm 2, .*damaged"),
        (m.aem(rows(Q, map(m.stamp, [0, 2, 1, 3]))), 15, "earlier than"),
        (m.aem(rows(Q, map(m.stamp, [0, 1, 2, 2]))), 16, "other values"),
        (m.aem(rows(Q, SECONDS)), 13, "not a time"),
        (m.aem_xml(numbers=Q * [[1], [1], [0], [1]]), 7, "fill value"),
        (m.aem_xml(numbers=Q * [[1], [1], [1], [np.nan]]), 8, "finite number"),
        (m.aem_xml(ATTITUDE_TYPE="SPIN"), 5, "holds SPIN_ALPHA"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_what_changes_the_meaning_is_refused_with_its_line(tmp_path, text, line, reason):
    with pytest.raises(FormatError, match=reason) as caught:
        read(tmp_path, text)
    assert caught.value.line == line


def test_normalize(tmp_path):
    assert_coning(read(tmp_path, m.aem(rows(3 * Q)), normalize=True))


@pytest.mark.parametrize(
    "epochs",
    [
        ["86400", "86400.5", "8.6401e4", "86401.5"],
        [f"0000-001T00:00:{second:04.1f}" for second in SECONDS],
        [f"0000-00-01T00:00:{second:04.1f}" for second in SECONDS],
    ],
)
def test_counted_epochs_are_elapsed(tmp_path, epochs):
    text = m.aem(rows(Q, epochs), TIME_SYSTEM="MET", START_TIME=epochs[0])
    history = read(tmp_path, text)
    assert history.times == Time.from_seconds(86_400 + SECONDS)
    assert history.metadata["time_system"] == "MET"
    assert_coning(read(tmp_path, text, epoch="2024-02-29T00:00:00"))


def test_other_time_systems_keep_their_label(tmp_path):
    assert read(tmp_path, m.aem(TIME_SYSTEM="ut1")).times[0] == Time(m.stamp(0), "UT1")


def test_cic_has_days_and_seconds_and_the_scalar_first(tmp_path):
    records = rows(Q[:, [3, 0, 1, 2]], [f"60370\t{second}" for second in SECONDS])
    assert_coning(read(tmp_path, m.cic(records, QUATERNION_TYPE="FIRST", STOP_TIME="60370 1.5")))
    assert_coning(
        read(tmp_path, m.cic(records, QUATERNION_TYPE=None), warns="scalar was read first")
    )


def test_a_repeated_epoch_in_cic_is_a_jump(tmp_path):
    history = read(tmp_path, m.cic(rows(Q, map(m.stamp, [0, 1, 1, 2]))), warns="interval starts")
    assert history.intervals.count.tolist() == [2, 2]
    assert worst(history.at(m.stamp(1)).as_matrix(), coning(SECONDS[2])[0][0]) < 1e-14


def test_a_cut_in_cic_shows_against_its_stop_time(tmp_path):
    text = m.cic(rows(Q), STOP_TIME=m.stamp(1.5))
    with pytest.raises(FormatError, match="cut"):
        read(tmp_path, text[: text.rindex("\n2024") - 3])
    assert len(read(tmp_path, text[:-3], warns="may be cut short")) == 4


def test_rates_that_pass_half_a_turn_in_a_step_are_pointed_out(tmp_path):
    start = SciPyRotation.from_rotvec([1.0, -0.5, 0.3])
    spun = (start * SciPyRotation.from_rotvec(np.outer(SECONDS, [0, 0, 400]), True)).as_quat()
    described = {"ATTITUDE_TYPE": "QUATERNION/ANGVEL", "ANGVEL_FRAME": "BODY"}
    rates = np.tile([0, 0, 400], (4, 1))
    history = read(tmp_path, m.aem(rows(np.c_[spun, rates]), **described), warns="3 steps: the")
    expected = (start * SciPyRotation.from_rotvec([0, 0, 100], True)).as_matrix().T
    mended = history.with_interpolation("constant_rate")
    assert worst(mended.at(m.stamp(0.25)).as_matrix(), expected) < 1e-14
    # Rates that do not lead to the next record say nothing about the way round.
    read(tmp_path, m.aem(rows(np.c_[Q, rates]), **described))


def test_cic_days_as_numpy_saves_them(tmp_path):
    epochs = [f"{60370:.18e} {second:.18e}" for second in SECONDS]
    assert_coning(read(tmp_path, m.cic(rows(Q, epochs), QUATERNION_TYPE="LAST")))
