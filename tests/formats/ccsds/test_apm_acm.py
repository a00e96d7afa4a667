import numpy as np
import pytest

from attitude import FormatError
from tests.formats.ccsds import messages as m
from tests.formats.ccsds.messages import SECONDS, assert_coning, read, read_all, rows
from tests.support import coning

Q = m.quaternions()
QUAT = m.block("QUAT", m.last(m.QUATERNION, Q))
ANGVEL = ["ANGVEL_X", "ANGVEL_Y", "ANGVEL_Z"]
V1_QUAT = m.keywords(Q_FRAME_A="J2000", Q_FRAME_B="BODY", Q_DIR="A2B", **m.last(m.QUATERNION, Q))
AT = SECONDS[-1:]


def named(axes, kind, numbers, unit):
    pairs = zip(axes, numbers[-1].tolist(), strict=True)
    return "".join(f"{axis}_{kind} = {number} [{unit} ]\n" for axis, number in pairs)


def test_an_angular_velocity_block_joins_the_attitude_either_way_round(tmp_path):
    forward = m.block("ANGVEL", m.last(ANGVEL, m.velocity("B")), ANGVEL_FRAME="BODY")
    frames = {"REF_FRAME_A": "BODY", "REF_FRAME_B": "J2000", "ANGVEL_FRAME": "REF_FRAME_B"}
    backward = m.block("ANGVEL", m.last(ANGVEL, -m.velocity("A")), **frames)
    for blocks in (QUAT + forward, backward + QUAT):
        assert_coning(read(tmp_path, m.apm(blocks)), AT, rates=True)
    unrelated = forward.replace("J2000", "LVLH")
    assert_coning(read(tmp_path, m.apm(QUAT + unrelated), warns="1 unmatched angular"), AT)


def test_blocks_that_agree_are_one_history_and_others_are_not(tmp_path):
    names = [f"ANGLE_{i}{dot}" for dot in ("", "_DOT") for i in (1, 2, 3)]
    numbers = m.last(names, np.c_[m.angles(), m.slope(m.angles)])
    euler = m.block("EULER", numbers, EULER_ROT_SEQ="ZXY")
    assert_coning(read(tmp_path, m.apm(QUAT + euler)), AT, rates=True)
    assert len(read_all(tmp_path, m.apm(QUAT + euler.replace("ZXY", "XYZ")))) == 2


def test_version_1_keys_may_repeat(tmp_path):
    def angles(seconds=SECONDS):
        return m.angles(seconds, "YXY")

    text = m.keywords(
        EULER_FRAME_A="J2000", EULER_FRAME_B="BODY", EULER_DIR="A2B", EULER_ROT_SEQ=212
    )
    text += named("YXY", "ANGLE", angles(), "deg") + named("YXY", "RATE", m.slope(angles), "deg/s")
    assert_coning(read(tmp_path, m.apm(text, "1.0"), v1_rates="euler_derivatives"), AT, rates=True)
    with pytest.raises(FormatError, match="not the components"):
        read(tmp_path, m.apm(text, "1.0"), v1_rates="angular_velocity")


@pytest.mark.parametrize("meaning", ["angular_velocity", "euler_derivatives"])
def test_version_1_rates_alone_go_with_the_quaternion(tmp_path, meaning):
    rates = m.slope(m.angles) if "euler" in meaning else m.velocity("B")[:, [2, 0, 1]]
    text = V1_QUAT + m.keywords(EULER_FRAME_A="BODY", EULER_FRAME_B="J2000", EULER_DIR="B2A")
    text += "EULER_ROT_SEQ = 312\nRATE_FRAME = EULER_FRAME_A\n" + named(
        "ZXY", "RATE", rates, "deg/s"
    )
    assert_coning(read(tmp_path, m.apm(text, "1.0"), v1_rates=meaning), AT, rates=True)


def test_inertia_and_manoeuvres_are_named_as_left_out(tmp_path):
    manoeuvre = f"COMMENT burn\nMAN_EPOCH_START = {m.stamp(9)}\nMAN_DURATION = 3 [s]\n"
    text = m.apm(f"{V1_QUAT}I11 = 6080.0\n{2 * manoeuvre}", "1.0")
    history = read(tmp_path, text, warns="2 MAN blocks, 1 INERTIA block")
    assert history.metadata["data_comments"] == ["burn", "burn"]


@pytest.mark.parametrize(
    ("blocks", "reason"),
    [
        ("", "holds no attitude"),
        (QUAT.replace("Q3", "COMMENT"), "no Q3"),
        (QUAT.replace("QUAT_STOP", "Q1_DOT = 0\nQUAT_STOP"), "no Q2_DOT"),
        (QUAT.replace("QUAT_STOP", "Q_DIR = B2A\nQUAT_STOP"), "contradicts"),
        (QUAT.replace("QUAT_STOP", "Q4 = 1\nQUAT_STOP"), "does not belong"),
        (QUAT.replace("\nQUAT_STOP", " [deg]\nQUAT_STOP"), "line 13: QC is marked 'deg'"),
        (QUAT + f"EPOCH = {m.stamp(2)}\n", "given twice"),
    ],
    ids=range(7),
)
def test_faults_of_an_apm(tmp_path, blocks, reason):
    with pytest.raises(FormatError, match=reason):
        read(tmp_path, m.apm(blocks))


MATRICES = coning(SECONDS)[0].swapaxes(1, 2).reshape(-1, 9)


@pytest.mark.parametrize(
    ("kind", "rate_kind", "numbers"),
    [
        ("QUATERNION", "NONE", Q),
        ("QUATERNION", "Q_DOT", np.c_[Q, m.slope(m.quaternions)]),
        ("QUATERNION", "EULER_RATE", np.c_[Q, m.slope(m.angles)]),
        ("EULER_ANGLES", "EULER_RATE", np.c_[m.angles(), m.slope(m.angles)]),
        ("DCM", "ANGVEL", np.c_[MATRICES, m.velocity("B")]),
    ],
)
@pytest.mark.parametrize("epochs", [None, SECONDS])
def test_acm_attitude_blocks(tmp_path, kind, rate_kind, numbers, epochs):
    described = {"RATE_TYPE": rate_kind, "EULER_ROT_SEQ": "ZXY", "NUMBER_STATES": numbers.shape[1]}
    text = m.acm(rows(numbers, epochs), ATT_TYPE=kind, **described)
    assert_coning(read(tmp_path, text), rates=rate_kind != "NONE")


def test_what_an_acm_holds_besides(tmp_path):
    text = m.acm(rows(np.c_[Q, Q[:, :3]], SECONDS), RATE_TYPE="GYRO_BIAS", ATT_BASIS="PREDICTED")
    text += "COV_START\n0 1 2\nCOV_STOP\nAD_START\nSENSOR_START\nA = 1\nSENSOR_STOP\nAD_STOP\n"
    history = read(tmp_path, text, warns="GYRO_BIAS is not an angular velocity")
    assert_coning(history)
    assert history.metadata["att_basis"] == "PREDICTED"


def test_faults_of_an_acm(tmp_path):
    text = m.acm(rows(Q, SECONDS))
    for faulty, reason in (
        (m.acm(rows(Q, SECONDS), NUMBER_STATES=7), "NUMBER_STATES is 7"),
        (text.replace("EPOCH_TZERO", "COMMENT"), "no EPOCH_TZERO"),
        (text.replace("META_STOP", "ACM_DATA_ELEMENTS = ATT, ATT\nMETA_STOP"), "cut short"),
        (text.replace("\n1.0 ", f"\n{m.stamp(1)} "), "one form"),
    ):
        with pytest.raises(FormatError, match=reason):
            read(tmp_path, faulty)


def test_an_ndm_wraps_messages_of_any_kind(tmp_path):
    frames = m.elements(REF_FRAME_A="J2000", REF_FRAME_B="BODY")
    lines = "".join(f"<attLine>{row}</attLine>" for row in rows(Q, SECONDS).splitlines())
    state = f"{frames}<quaternion>{m.elements(**m.last(m.QUATERNION, Q))}</quaternion>"
    messages = [
        '<oem version="2.0"><header/><body><segment><data><X>1</X></data></segment></body></oem>',
        m.xml(
            "apm",
            {"OBJECT_NAME": "A", "TIME_SYSTEM": "UTC"},
            m.elements(EPOCH=m.stamp(1.5), quaternionState=state),
        ),
        m.aem_xml().replace("<", "<n:").replace("<n:/", "</n:"),
        m.xml(
            "acm",
            {"OBJECT_NAME": "C", "TIME_SYSTEM": "UTC", "EPOCH_TZERO": m.stamp(0)},
            f"<att>{frames}<ATT_TYPE>QUATERNION</ATT_TYPE>{lines}</att>",
        ),
    ]
    text = f'<?xml version="1.0"?>\n<ndm xmlns:n="urn:x">{"".join(messages)}</ndm>'
    histories = read_all(tmp_path, text, warns="1 OEM message")
    assert [history.metadata["object"] for history in histories] == ["A", "DEMO SAT", "C"]
    for history, seconds in zip(histories, (AT, SECONDS, SECONDS), strict=True):
        assert_coning(history, seconds)


@pytest.mark.parametrize(
    ("zero", "stated", "warns"),
    [
        ("2098-12-31T23:59:59", ("37", "2099-01-01T00:00:00", "38"), "[(2099, 1, 38)]"),
        ("2098-12-31T23:59:59", ("37 [s]", "2098-365T23:59:60Z", "38 [s]"), "[(2099, 1, 38)]"),
        ("2098-12-31T23:59:59", ("37", "2098-12-31T23:59:59", "36"), "[(2099, 1, 36)]"),
        ("2099-03-01T00:00:00", ("38", None, None), "TAIMUTC_AT_TZERO"),
        ("2098-12-01T00:00:00", ("37", "2099-01-01T00:00:00", "38"), None),
        ("2016-12-31T23:59:59", ("36", "2016-12-31T23:59:60", "37"), None),
    ],
)
def test_a_leap_second_that_erfa_lacks_is_flagged_where_it_matters(tmp_path, zero, stated, warns):
    names = "TAIMUTC_AT_TZERO", "NEXT_LEAP_EPOCH", "NEXT_LEAP_TAIMUTC"
    leaps = m.keywords(**dict(zip(names, stated, strict=True)))
    text = m.acm(m.rows(m.quaternions(), m.SECONDS)).replace(f"{m.stamp(0)}\n", f"{zero}\n{leaps}")
    assert len(m.read(tmp_path, text, warns=warns)) == 4
