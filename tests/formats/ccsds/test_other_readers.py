"""What the standard, GMAT, Orekit and brahe ask of the messages that we write."""

from xml.etree import ElementTree

import ccsds_ndm
import numpy as np
import pytest

import attitude
from attitude import AttitudeHistory, AttitudeWarning, Time
from tests.formats.ccsds.messages import stamp
from tests.support import coning_history

pytestmark = pytest.mark.filterwarnings("error")


def motion(seconds, **options):
    history = coning_history(np.array(seconds, float), since=stamp(0), **options)
    return history.with_frames("EME2000", "SC_BODY_1")


def written(histories, path, **options):
    """Each segment's metadata and its records' seconds, as an independent parser finds them."""
    attitude.write(histories, path, **options)
    if options.get("version") == 1:
        parts = path.read_text().split("DATA_START\n")[1:]
        lines = [part.partition("DATA_STOP")[0].splitlines() for part in parts]
        return [(None, seconds_of([line.split()[0] for line in part])) for part in lines]
    return [
        (segment.metadata, seconds_of([state.epoch for state in segment.data.attitude_states]))
        for segment in ccsds_ndm.from_file(str(path)).segments
    ]


def seconds_of(epochs):
    return (Time(epochs) - Time(stamp(0))).tolist()


def assert_same_motion(history, path, seconds):
    t = Time(stamp(0)) + np.array(seconds)
    assert attitude.read(path).at(t).angle_to(history.at(t)).max() < 1e-14


@pytest.mark.parametrize(("name", "version"), [("a.aem", 1), ("a.aem", 2), ("a.xml", 2)])
def test_the_segments_of_several_histories_are_in_order(tmp_path, name, version):
    outer, inner = AttitudeHistory.merge([motion([0, 1]), motion([6, 7, 8])]), motion([3, 4])
    segments = written([inner, outer], tmp_path / name, version=version)
    assert [seconds for _, seconds in segments] == [[0, 1], [3, 4], [6, 7, 8]]
    assert_same_motion(AttitudeHistory.merge([inner, outer]), tmp_path / name, [0.5, 3.5, 7.5])


def test_histories_that_overlap_keep_their_order_with_a_warning(tmp_path):
    with pytest.warns(AttitudeWarning, match="overlap"):
        segments = written([motion([1, 2]), motion([0, 3])], tmp_path / "a.aem")
    assert [seconds for _, seconds in segments] == [[1, 2], [0, 3]]


@pytest.mark.parametrize("name", ["a.aem", "a.xml"])
def test_a_segment_states_the_degree_that_its_records_hold(tmp_path, name):
    history = motion([0, 1, 2]).with_interpolation("lagrange", 7)
    ((metadata, _),) = written(history, path := tmp_path / name)
    assert metadata.interpolation_degree == 2
    assert attitude.read(path).intervals == history.intervals
    path.write_text(path.read_text().replace("attitude-json", "remark"))
    assert_same_motion(history, path, [0.3, 1.7])


@pytest.mark.parametrize("seconds", [[0], [0, 1, 2]])
def test_a_segment_that_orekit_cannot_evaluate_is_flagged(tmp_path, seconds):
    with pytest.warns(AttitudeWarning, match="no more records than its degree"):
        attitude.write(motion(seconds, rates=True, interpolation="hermite"), tmp_path / "a.aem")


def test_gmat_gets_records_at_the_ends_of_each_span(tmp_path):
    history = motion(range(5)).between(stamp(0.5), stamp(1.25))
    assert written(history, tmp_path / "a.aem", version=1)[0][1] == [0.5, 1, 1.25]
    assert_same_motion(history, tmp_path / "a.aem", [0.5, 0.7, 1.1, 1.25])
    assert written(history, tmp_path / "a.aem")[0][1] == [0, 1, 2]


@pytest.mark.parametrize("rates", [None, True])
def test_the_records_of_version_1_segments_never_overlap(tmp_path, rates):
    history = AttitudeHistory.merge([motion(range(5)), motion([1.5, 2.5])])
    segments = written(history, tmp_path / "a.aem", version=1, rates=rates)
    assert [seconds for _, seconds in segments] == [[0, 1, 1.5], [1.5, 2.5], [2.500000001, 3, 4]]


def test_a_lone_record_is_kept_though_gmat_refuses_it(tmp_path):
    history = AttitudeHistory.merge([motion([0, 1]), motion([5])])
    with pytest.warns(AttitudeWarning, match="GMAT refuses.*00:00:05"):
        assert len(written(history, tmp_path / "a.aem", version=1)) == 2


@pytest.mark.parametrize("name", ["a.aem", "a.xml", "a.apm"])
@pytest.mark.parametrize(
    ("frames", "said"),
    [
        (("J2000", "BODY"), "'BODY'.*SC_BODY_1"),
        (("Inertial", "SC_BODY_1"), "'Inertial'.*EME2000"),
        (("EME2000", "ITRF2020"), "one frame of a spacecraft"),
        (("SC_BODY_1", "EME2000"), "backwards"),
        (("ITRF-97", "instrument_a"), None),
        (("LVLH_ROTATING", "SC_BODY"), None),
    ],
)
def test_frames_that_other_programs_refuse_are_named(tmp_path, name, frames, said):
    history = motion([0] if name == "a.apm" else [0, 1]).with_frames(*frames)
    if said:
        with pytest.warns(AttitudeWarning, match=said):
            attitude.write(history, tmp_path / name)
    else:
        attitude.write(history, tmp_path / name)
    assert attitude.read(tmp_path / name).to_frame == frames[1]


@pytest.mark.parametrize("name", ["a.xml", "a.apm.xml"])
def test_xml_has_no_empty_comment_but_blank_ones_come_back(tmp_path, name):
    metadata = {"comments": ["a", "", "b"], "header_comments": [" "], "data_comments": ["", ""]}
    history = motion([0] if "apm" in name else [0, 1]).with_metadata(metadata)
    attitude.write(history, tmp_path / name)
    assert all(comment.text for comment in ElementTree.parse(tmp_path / name).iter("COMMENT"))
    assert metadata.items() <= attitude.read(tmp_path / name).metadata.items()
