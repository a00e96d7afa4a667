import numpy as np
import pytest
import spiceypy

import attitude
from attitude import FormatError, FrameGraph
from tests.formats.own_examples import VERSION_1, graph, tagged
from tests.support import worst

both = pytest.mark.parametrize("suffix", ["h5", "yaml"])
HEAD = "format: attitude-graph\nversion: 1\nlinks:\n"
IDENTITY = "matrix: [[1, 0, 0], [0, 1, 0], [0, 0, 1]]"


def typed(tmp_path, *forms):
    links = [f"  - {{from_frame: BODY, to_frame: F{i}, {form}}}\n" for i, form in enumerate(forms)]
    (tmp_path / "g.yaml").write_text(HEAD + "".join(links))
    return attitude.read_graph(tmp_path / "g.yaml")


@both
@pytest.mark.parametrize("original", [graph(), FrameGraph([])], ids=["mixed", "empty"])
def test_round_trip(tmp_path, suffix, original):
    attitude.write_graph(original, tmp_path / f"g.{suffix}")
    assert attitude.read_graph(tmp_path / f"g.{suffix}").links == original.links


@both
def test_format_by_name_and_by_content(tmp_path, suffix):
    attitude.write_graph(graph(), tmp_path / "g", format={"h5": "hdf5"}.get(suffix, suffix))
    assert attitude.read_graph(tmp_path / "g") == graph()


@both
def test_version_1_is_read_for_good(suffix):
    stored = attitude.read_graph(VERSION_1 / f"graph.{suffix}")
    expected = spiceypy.eul2m(np.pi / 2, np.pi / 2, 0, 3, 1, 3)
    assert worst(stored.rotation("BODY", "CAMERA", at=2).as_matrix(), expected) < 1e-15


def test_typed_mountings_agree_with_spice(tmp_path):
    matrix = spiceypy.eul2m(*np.radians([30, 20, 10]), 1, 2, 3)
    w, x, y, z = spiceypy.m2q(matrix).tolist()
    radians = np.radians([30, 20, 10]).tolist()
    links = typed(
        tmp_path,
        "euler: {axes: 321, unit: deg, angles: [10, 20, 30]}",
        "EULER: {Axes: [3, 2, 1], Unit: Degrees, Angles: [1e1, 20, 30]}",
        f"euler: {{axes: XYZ, extrinsic: yes, unit: rad, angles: {radians}}}",
        f"quaternion: {{style: engineering, components: {[-x, -y, -z, w]}}}",
        f"matrix: {matrix.tolist()}",
    ).links
    assert worst([link.as_matrix() for link in links], matrix) < 1e-15


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ("euler: {axes: 321, angles: [1, 2, 3]}", "missing from euler: unit"),
        ("euler: {axes: 321, unit: deg, angles: [1, 2]}", "3 numbers"),
        ("quaternion: [1, 0, 0, 0]", "style: ..., components"),
        ("quaternion: {style: spicy, components: [1, 0, 0, 0]}", "Did you mean 'spice'"),
        ("quaternion: {style: spice, components: [2, 0, 0, 0]}", "norm 1"),
        ("matrix: [[1, 0, 0], [0, 1, 0], [0, 0, -1]]", "reflection"),
        ("matrix: [1, 0, 0, 0, 1, 0, 0, 0, 1]", "three rows"),
        (f"{IDENTITY}, euler: {{}}", "exactly one of"),
        ("matirx: []", "Did you mean 'matrix'"),
    ],
)
def test_a_faulty_mounting_gives_its_line(tmp_path, form, message):
    with pytest.raises(FormatError, match=f"line 5: .*{message}"):
        typed(tmp_path, IDENTITY, form)


def test_a_loop_is_a_fault_of_the_file(tmp_path):
    (tmp_path / "g.yaml").write_text(HEAD + f"- {{from_frame: A, to_frame: B, {IDENTITY}}}\n" * 2)
    with pytest.raises(FormatError, match="g.yaml.*loop"):
        attitude.read_graph(tmp_path / "g.yaml")


@both
def test_each_reader_names_the_other(tmp_path, suffix):
    with pytest.raises(FormatError, match="read_graph"):
        attitude.read(VERSION_1 / f"graph.{suffix}")
    with pytest.raises(FormatError, match=r"attitude\.read\(\)"):
        attitude.read_graph(VERSION_1 / f"histories.{suffix}")


def test_what_cannot_be_written(tmp_path):
    with pytest.raises(FormatError, match=r"hdf5 \(\.h5\), ck \(\.bc\), yaml \(\.yaml\)\.$"):
        attitude.write_graph(graph(), tmp_path / "g.csv")
    with pytest.raises(TypeError, match="FrameGraph"):
        attitude.write_graph(tagged("A", "B"), tmp_path / "g.yaml")
