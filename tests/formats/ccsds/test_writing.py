from xml.etree import ElementTree

import ccsds_ndm
import numpy as np
import pytest

import attitude
from attitude import AttitudeHistory, AttitudeWarning, FormatError, Time
from attitude.formats import Source
from tests.formats.ccsds import messages as m
from tests.formats.ccsds.messages import SECONDS, assert_coning
from tests.support import coning, coning_history, worst

HISTORY = coning_history(SECONDS, rates=True, since=m.stamp(0))
FOR_GMAT = HISTORY.with_frames("EME2000", "SC_BODY_1")
BOTH = pytest.mark.parametrize("name", ["a.aem", "a.xml"])

pytestmark = pytest.mark.filterwarnings("error:(?!other programs)")


def round_trip(history, path, **options):
    attitude.write(history, path, **options)
    return attitude.read(path)


@BOTH
def test_an_independent_parser_finds_the_motion(tmp_path, name):
    assert_coning(round_trip(HISTORY, tmp_path / name), rates=True)
    message = ccsds_ndm.from_file(str(tmp_path / name))
    message.validate()
    (segment,) = message.segments
    described, states = segment.metadata, segment.data.attitude_states
    assert (described.ref_frame_a, described.ref_frame_b) == ("J2000", "BODY")
    assert (described.attitude_type, described.angvel_frame) == ("QUATERNION/ANGVEL", "BODY")
    assert Time([state.epoch for state in states]) == HISTORY.times
    expected = np.c_[m.quaternions(), m.velocity("B")]
    assert worst([state.values for state in states], expected) < 1e-13


@BOTH
def test_intervals_keep_their_spans_methods_and_rates(tmp_path, name):
    smooth = coning_history(np.arange(9.0), rates=True, since=m.stamp(0), interpolation="hermite")
    plain = coning_history(np.arange(6.0, 20), since=m.stamp(0), interpolation="lagrange")
    parts = [smooth.between(m.stamp(1.5), m.stamp(8)), plain.between(m.stamp(8)), HISTORY[:1]]
    history = AttitudeHistory.merge(parts)
    back = round_trip(history, tmp_path / name)
    assert (back.intervals, back.times) == (history.intervals, history.times)
    t = history.times[0] + np.arange(1.5, 19, 0.3)
    assert back.at(t).angle_to(history.at(t)).max() < 1e-14
    assert len(ccsds_ndm.from_file(str(tmp_path / name)).segments) == 3


@BOTH
def test_header_metadata_and_comments_return_to_their_places(tmp_path, name):
    text = m.header().replace("\n", "\nCOMMENT top\n", 1) + "MESSAGE_ID = 7\n"
    for i, start in enumerate((0, 5)):
        part = m.span(start, start + 2, CENTER_NAME=["EARTH", "MOON"][i])
        part = part.replace("META_START", f"META_START\nCOMMENT about {i}")
        text += part.replace("DATA_START", f"DATA_START\nCOMMENT data {i}")
    history = m.read(tmp_path, text)
    assert (history.metadata["object"], history.metadata["comments"]) == ("DEMO SAT", ["about 0"])
    assert round_trip(history, tmp_path / name).metadata == history.metadata
    message = ccsds_ndm.from_file(str(tmp_path / name))
    assert (message.header.comment[0], message.header.message_id) == ("top", "7")
    assert [s.metadata.center_name for s in message.segments] == ["EARTH", "MOON"]
    assert [s.metadata.comment for s in message.segments] == [["about 0"], ["about 1"]]
    later = round_trip(history.between(m.stamp(6)).to_scale("TAI"), tmp_path / name)
    assert later.metadata["center"] == "MOON"
    with pytest.warns(AttitudeWarning, match="metadata of 1 segment"):
        attitude.write(history.between(None, m.stamp(1)), tmp_path / name)


TEXTS = [
    "X\nATTITUDE_DIR = B2A\rMETA_STOP",
    "</COMMENT><Q1>&amp;\"']]>%s",
    "= 1 [deg]",
    'attitude-json: {"metadata":{"a":1}}',
    " \u00d8rsted\u2028\x00\x85\ud800 " + "word " * 120,
    "UNKNOWN",
]


@pytest.mark.filterwarnings("ignore:other programs")
@pytest.mark.parametrize("text", TEXTS, ids=range(len(TEXTS)))
@pytest.mark.parametrize("name", ["a.aem", "a.xml", "a.apm"])
def test_any_text_stays_text_and_survives(tmp_path, name, text):
    keys = ["object", "object_id", "center", "originator", "message_id", "creation_date", text]
    metadata = dict.fromkeys(keys, text) | {"segments": 3, "data_comments": text, "gain": [1.5]}
    metadata |= {"comments": [text, ""], "header_comments": [text]}
    history = HISTORY[:1].with_frames(text, f"{text}2").with_metadata(metadata)
    back = round_trip(history, tmp_path / name)
    assert (back.from_frame, back.to_frame, back.metadata) == (text, f"{text}2", metadata)
    assert worst(back.angular_velocity(frame="to"), history.angular_velocity(frame="to")) < 1e-15
    ccsds_ndm.from_file(str(tmp_path / name))

    def keywords(path):
        if path.suffix == ".xml":
            return [element.tag for element in ElementTree.parse(path).iter()]
        lines = path.read_text("ascii").splitlines()
        assert max(map(len, lines)) <= 254
        return [line.split()[0] for line in lines if line]

    tame = history.with_frames("A", "B").with_metadata({"center": "C", "message_id": "D"})
    attitude.write(tame, tmp_path / f"tame_{name}")
    assert set(keywords(tmp_path / name)) <= {*keywords(tmp_path / f"tame_{name}"), "COMMENT"}


def test_a_keyword_edited_by_hand_wins_over_its_note(tmp_path):
    path = tmp_path / "a.aem"
    with pytest.warns(AttitudeWarning, match="'J2000' and 'Camera'"):
        attitude.write(HISTORY.with_frames("J2000", "Cam\u00e9ra"), path)
    path.write_text(path.read_text().replace("= Camera", "= BODY"))
    assert_coning(attitude.read(path), rates=True)


def test_version_1_is_as_gmat_takes_it(tmp_path):
    path = tmp_path / "a.aem"
    with pytest.warns(AttitudeWarning, match="cannot hold rates.*LINEAR was written"):
        back = round_trip(FOR_GMAT.with_interpolation("hermite"), path, version=1)
    assert_coning(back.with_frames("J2000", "BODY"))
    lines = path.read_text().splitlines()
    stated = m.keywords(
        CCSDS_AEM_VERS="1.0",
        ATTITUDE_DIR="A2B",
        ATTITUDE_TYPE="QUATERNION",
        QUATERNION_TYPE="LAST",
        INTERPOLATION_METHOD="LINEAR",
    )
    assert set(stated.splitlines()) <= set(lines)
    assert worst(np.loadtxt(lines[-5:-1], usecols=range(1, 5)), m.quaternions()) < 1e-15
    with pytest.warns(AttitudeWarning, match="EME2000 and SC_BODY_1.*only UTC"):
        attitude.write(HISTORY.to_scale("TT"), path, version="1.0", rates=False)


@BOTH
def test_version_1_holds_rates_as_derivatives_on_request(tmp_path, name):
    assert_coning(round_trip(HISTORY, tmp_path / name, version="1.0", rates=True), rates=True)


def test_signs_are_continuous(tmp_path):
    attitude.write(coning_history(np.arange(40.0), since=m.stamp(0)), tmp_path / "a.aem")
    q = np.loadtxt((tmp_path / "a.aem").read_text().splitlines()[-41:-1], usecols=range(1, 5))
    assert ((q[1:] * q[:-1]).sum(axis=1) > 0).all()


def test_constant_rate_is_resampled_with_a_warning(tmp_path):
    history = HISTORY.with_interpolation("constant_rate")
    with pytest.warns(AttitudeWarning, match="constant-rate"):
        back = round_trip(history, tmp_path / "a.aem")
    t = history.times[0] + np.arange(0.1, 1.5, 0.3)
    assert back.at(t).angle_to(history.at(t)).max() < 1e-7


def test_elapsed_times_are_dated_or_written_as_counts(tmp_path):
    path, elapsed = tmp_path / "a.aem", coning_history(SECONDS)
    assert_coning(round_trip(elapsed, path, epoch=m.stamp(0)))
    with pytest.warns(AttitudeWarning, match="epoch= dates them"):
        assert round_trip(elapsed, path).times == elapsed.times
    back = round_trip(elapsed.with_metadata({"time_system": "SCLK"}), path)
    assert (back.times, back.metadata["time_system"]) == (elapsed.times, "SCLK")
    with pytest.raises(attitude.AttitudeError, match="Leave it out"):
        attitude.write(HISTORY, path, epoch=m.stamp(0))


def test_a_leap_second_and_nanoseconds_survive(tmp_path):
    history = coning_history(SECONDS, since="2016-12-31T23:59:59.623456789")
    assert round_trip(history, tmp_path / "a.aem.gz", xml=True).times == history.times


def test_several_histories_share_a_file(tmp_path):
    attitude.write([HISTORY, ~HISTORY], tmp_path / "a.aem")
    forward, backward = attitude.read_all(tmp_path / "a.aem")
    assert_coning(forward, rates=True)
    assert_coning(~backward, rates=True)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("xml", [False, True])
def test_an_apm_holds_one_epoch(tmp_path, version, xml):
    path = tmp_path / "a.apm"
    back = round_trip(HISTORY, path, at=m.stamp(1), version=version, xml=xml)
    assert_coning(back, SECONDS[2:3], rates=True)
    if version == 2:
        (state,) = ccsds_ndm.from_file(str(path)).segment.data.quaternion_state
        assert worst([state.q1, state.q2, state.q3, state.qc], m.quaternions()[2]) < 1e-15
    with pytest.warns(AttitudeWarning, match="more than one epoch"):
        back = round_trip(HISTORY, path, version=version, xml=xml)
    assert worst(back.rotations.as_matrix(), coning(0)[0]) < 1e-15


def test_an_apm_holds_several_frames_of_one_object(tmp_path):
    attitude.write([HISTORY[:1], FOR_GMAT[:1]], tmp_path / "a.apm")
    assert [h.to_frame for h in attitude.read_all(tmp_path / "a.apm")] == ["BODY", "SC_BODY_1"]
    with pytest.raises(FormatError, match="one object"):
        attitude.write([HISTORY, HISTORY.with_metadata({"object": "B"})], tmp_path / "a.apm")


@pytest.mark.parametrize("name", ["a.apm.xml", "a.APM.XML.gz"])
def test_a_name_that_says_apm_and_xml_gives_both(tmp_path, name):
    attitude.write(coning_history([0.0], since="2024-03-01"), tmp_path / name)
    assert b"<apm " in Source(tmp_path / name).text.data
