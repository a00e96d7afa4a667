import gzip
import json
import os
import re
import tracemalloc

import numpy as np
import pytest
import yaml

import attitude
from attitude import AttitudeWarning, FormatError, Time, limits
from attitude.formats import Source
from attitude.formats.yaml import parser
from attitude.formats.yaml.fast_path import with_markers
from attitude.formats.yaml.samples import SampleColumns
from tests.formats.own_examples import VERSION_1, graph, read_under_caps, tagged, varied
from tests.support import worst

TYPED = """\
format: attitude-history
version: 1
from_frame: J2000
to_frame: BODY
time_scale: UTC
quaternion_style: engineering
rates: {frame: BODY, unit: deg/s}
metadata: {object: DEMO}
count: 2
samples:
  - [2016-12-31T23:59:59, 0, 0, 0, 1, 0, 0, 1e-5]
  - [2016-12-31T23:59:60, 0, 0, 0.6, 0.8, 0, 0, 1e-5]
"""
HEAD = TYPED[: TYPED.index("rates:")].replace("UTC", "ELAPSED")


@pytest.fixture
def read(tmp_path):
    def read_text(text, reader=attitude.read, **options):
        (tmp_path / "a.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return reader(tmp_path / "a.yaml", **options)

    return read_text


def test_a_typed_file(read):
    history = read(TYPED)
    assert history.times == Time(["2016-12-31T23:59:59", "2016-12-31T23:59:60"])
    turned = [[0.28, 0.96, 0], [-0.96, 0.28, 0], [0, 0, 1]]
    assert worst(history.rotations[1].as_matrix(), turned) < 1e-15
    assert worst(history.angular_velocity(frame="BODY"), [0, 0, np.radians(1e-5)]) < 1e-22


def as_plain_data(text):
    return yaml.load(text, yaml.BaseLoader)


@pytest.mark.parametrize(
    "saved",
    [
        TYPED.replace("\n", "\r\n").encode("utf-16"),
        TYPED.replace("\n", "\r").encode("utf-8-sig"),
        gzip.compress(TYPED.encode()),
        TYPED.upper().replace("OBJECT", "object"),
        TYPED.rstrip(),
        f"%YAML 1.2\n# A note\n---\n{TYPED}...\n",
        f"---\n{TYPED}---\n",
        TYPED.replace("  - [", "- ["),
        TYPED.replace("]\n", "]  # a note\n\n", 1),
        TYPED.replace("]\n", "]\n  # a note\n", 1),
        TYPED.replace("1e-5", "1.0D-5").replace("31T", "31 "),
        TYPED.replace("count: 2\n", "").replace("version: 1", "version: 1.0"),
        yaml.dump(as_plain_data(TYPED)),
        json.dumps(as_plain_data(TYPED)),
        TYPED.replace("to_frame: ", "to_frame: &b ").replace("{frame: BODY", "{frame: *b "),
    ],
    ids=lambda saved: "",
)
def test_however_it_was_saved(read, saved):
    assert read(saved) == read(TYPED)


def test_without_the_c_parser(read, monkeypatch):
    expected = read(TYPED)
    monkeypatch.setattr(parser, "_Parser", yaml.BaseLoader)
    assert read(TYPED) == expected


def test_metadata_is_text_unless_tagged(read):
    given = "{a: NO, A: 1e-5, b: 012, c: null, d: !!int 12, e: [!!float 1, !!bool no], <<: {f: 1}}"
    expected = {
        "f": "1",
        "a": "NO",
        "A": "1e-5",
        "b": "012",
        "c": "null",
        "d": 12,
        "e": [1.0, False],
    }
    assert repr(read(TYPED.replace("{object: DEMO}", given)).metadata) == repr(expected)
    assert not read(TYPED.replace("{object: DEMO}", "")).metadata


def test_rows_inside_text_are_not_samples(read):
    rows = "samples:\n      - [1, 2, 3]\n"
    history = read(TYPED.replace("{object: DEMO}", f"\n  note: |\n    {rows}  {rows}"))
    assert history.metadata == {"note": "samples:\n  - [1, 2, 3]\n", "samples": [["1", "2", "3"]]}
    assert len(history) == 2


def test_intervals_inherit_the_method(read):
    own_keys = ["", "degree: 2,", "interpolation: hermite,"]
    rows = [f"- {{{keys} samples: [[{i}, 0, 0, 0, 1]]}}\n" for i, keys in enumerate(own_keys)]
    table = read(f"{HEAD}interpolation: lagrange\ndegree: 7\nintervals:\n{''.join(rows)}").intervals
    assert [(i.interpolation, i.degree) for i in table] == [
        ("lagrange", 7),
        ("lagrange", 2),
        ("hermite", 3),
    ]


def test_histories_may_share_keys_and_samples(read):
    first, second = read(
        "format: attitude-history\nversion: 1\nhistories:\n"
        "- &a\n  from_frame: A\n  to_frame: B\n  time_scale: ELAPSED\n"
        "  euler: {axes: 321, unit: deg}\n  samples:\n  - [0, 10, 0, 0]\n"
        "- {to_frame: C, <<: *a}\n",
        attitude.read_all,
    )
    assert second == first.with_frames("A", "C")


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("version: 1", "version: 2\nsamples: {new: kind}", None, "version 2, which is newer"),
        ("version: 1", "version: one", None, "whole number"),
        ("format: attitude-history\n", "", None, "Start it with"),
        (": ", ":\N{NO-BREAK SPACE}", 1, "no-break space"),
        ("to_frame", "to_fraem", 4, "Did you mean 'to_frame'"),
        ("count", "To_Frame: X\ncount", 9, "'To_Frame' is repeated"),
        ("DEMO", "A, object: B", 8, "repeated"),
        ("time_scale: UTC\n", "", 1, "missing from the file: time_scale"),
        ("BODY\n", "\n", 4, "takes one value"),
        ("engineering", "enginering", 6, "Did you mean 'engineering'"),
        ("quaternion_style: engineering\n", "", 1, "exactly one of quaternion_style, euler"),
        ("{frame: BODY", "{frame: ICRF", 7, "'J2000', 'BODY'"),
        ("deg/s", "rpm", 7, "rad/s, deg/s"),
        ("rates: {frame: BODY, unit: deg/s}", "", 10, "If the last three are rates"),
        ("DEMO", "!!python/name:os.getcwd ''", 8, "Metadata is text"),
        ("DEMO", "!!float inf", 8, "finite"),
        ("DEMO", "*nowhere", 8, "no finished anchor"),
        ("DEMO", "&a [*a]", 8, "no finished anchor"),
        ("count: 2", "count: 3", 9, "count says 3 samples, but there are 2"),
        ("count: 2", "interpolation: spline", 9, "The methods are"),
        ("count: 2", "count: 2\x01", 9, "damaged"),
        ("0.6,", "0,6,", 12, "decimal comma"),
        ("0.6,", "O.6,", 12, "'O.6' is not a number"),
        ("0.6,", "0.6_0,", 12, "'0.6_0' is not a number"),
        ("0.6,", "\N{ARABIC-INDIC DIGIT ZERO}.6,", 12, "is not a number"),
        ("0.6,", "6,", 12, "norm 1"),
        ("0.6,", "nan,", 12, "finite"),
        ("0.8, 0,", "0.8, 1e999,", 12, "rates must be finite"),
        ("59:60", "59:58", 12, "rise strictly"),
        ("59:60", "58:60", 12, "leap second"),
        ("  - [2016-12-31T23:59:60", "\t- [2016-12-31T23:59:60", 12, "tabs"),
        ("1, 0, 0, 1e-5]", "1, 0, 0, 1e-5", 11, "brackets"),
        ("0.8, 0, 0, 1e-5]", "0.8, 0, 0, 1e-5]\n---\na: b", 14, "second YAML document"),
    ],
)
def test_a_fault_gives_its_line_and_fix(read, old, new, line, message):
    with pytest.raises(FormatError, match=re.escape(message)) as caught:
        read(TYPED.replace(old, new))
    assert (caught.value.path.name, caught.value.line) == ("a.yaml", line)


def test_normalize(read):
    scaled = read(TYPED.replace("0.6, 0.8", "6, 8"), normalize=True)
    assert scaled.rotations.is_close(read(TYPED).rotations, atol=1e-15).all()


@pytest.mark.parametrize("since", [None, "2024-03-01"])
def test_the_shortcut_and_the_parser_agree(tmp_path, read, since):
    history = varied(since)
    attitude.write(history, tmp_path / "w.yaml")
    text, rows = Source(tmp_path / "w.yaml").text, SampleColumns(1)
    with_markers(text, rows)
    assert len(rows.times.lines) == len(history)
    assert read(text.data) == read(text.data.replace(b"]\n", b"] \n")) == history


@pytest.mark.parametrize("kind", ["one", "several", "graph"])
def test_a_cut_at_any_byte_is_noticed(tmp_path, read, kind):
    if kind == "graph":
        attitude.write_graph(
            attitude.FrameGraph([tagged("A", "BODY"), graph().links[0]]), tmp_path / "w.yaml"
        )
    else:
        histories = [tagged("A", "B", metadata={"n": 12}), tagged("A", "C", breaks=[1])]
        attitude.write(histories[: 1 + (kind == "several")], tmp_path / "w.yaml")
    data = (tmp_path / "w.yaml").read_bytes().rstrip()
    for size in range(len(data)):
        with pytest.raises(FormatError):
            read(data[:size], attitude.read_graph if kind == "graph" else attitude.read_all)


@pytest.mark.filterwarnings("ignore::attitude.AttitudeWarning")
@pytest.mark.parametrize("name", ["histories", "graph"])
def test_mutations_give_a_result_or_a_format_error(read, name):
    rng, refused = np.random.default_rng(6), 0
    tokens = re.findall(rb"[\w.]+|\s+|.", (VERSION_1 / f"{name}.yaml").read_bytes())
    extra = [b"&a ", b"*a ", b"<<", b"[]", b"{}", b"? ", b"|", b"\xff", b"9" * 5000, b"''", b""]
    for _ in range(400):
        mutated = list(tokens)
        for position in rng.integers(len(tokens), size=rng.integers(1, 3)):
            pool = tokens if rng.random() < 0.6 else extra
            mutated[position] = pool[rng.integers(len(pool))]
        try:
            read(b"".join(mutated), attitude.read_graph if name == "graph" else attitude.read_all)
        except FormatError:
            refused += 1
    assert 200 < refused < 400


@pytest.mark.skipif(os.name != "posix", reason="uses POSIX limits")
def test_limits_hold_under_a_cap_on_memory_and_time(tmp_path):
    def repeated(name, count):
        return "[" + ", ".join([f"*{name}"] * count) + "]"

    laughs = "".join(f"\n  a{i}: &a{i} {repeated(f'a{i - 1}', 9)}" for i in range(1, 12))
    chain = "".join(f"\n  a{i}: &a{i} [*a{i - 1}]" for i in range(1, 100))
    cases = {
        "[" * 1_000_000: "nesting_depth",
        "\n " + "- " * 1_000_000: "nesting_depth",
        f"\n  a0: &a0 x{chain}": "nesting_depth",
        f"\n  a0: &a0 []{laughs}": "yaml_alias_nodes",
        f"\n  a: &a {'x' * 1_000_000}\n  b: {repeated('a', 5000)}": "yaml_alias_nodes",
    }
    paths = [tmp_path / f"{i}.yaml" for i in range(len(cases))]
    for path, metadata in zip(paths, cases, strict=True):
        path.write_text(TYPED.replace("{object: DEMO}", metadata))
    for message, limit in zip(read_under_caps(paths), cases.values(), strict=True):
        assert f"override({limit}=" in message


def test_limits_can_be_changed(read):
    aliased = TYPED.replace("DEMO", "[&a [1, 2], *a]")
    with limits.override(yaml_alias_nodes=2), pytest.raises(FormatError, match="aliases"):
        read(aliased)
    with limits.override(yaml_alias_nodes=3):
        assert read(aliased).metadata["object"] == [["1", "2"]] * 2
    with limits.override(nesting_depth=10**6), pytest.raises(FormatError, match="deeply"):
        read(TYPED.replace("DEMO", "[" * 2000 + "]" * 2000))


INTERVALS = f"""{HEAD}intervals:
  - samples:
      - [0, 0, 0, 0, 1]
  - interpolation: lagrange
    degree: 2
    start: 11
    stop: 12
    samples:
      - [10, 0, 0, 0, 1]
      - [12, 0, 0, 0.6, 0.8]
  - stop: 20
    samples:
      - [20, 0, 0, 0, 1]
"""


@pytest.mark.parametrize("line_end", ["]\n", "] \n"], ids=["in bulk", "by the parser"])
@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        ("lagrange", "lagrang", 10),
        ("start: 11", "start: 1-1", 12),
        ("stop: 20", "stop: 2:0", 17),
        ("0.6", "0.7", 16),
        ("[20, 0,", "[20,", 18),
    ],
)
def test_a_fault_among_intervals_has_its_line(read, old, new, line, line_end):
    with pytest.raises(FormatError, match=f"line {line}:"):
        read(INTERVALS.replace(old, new).replace("]\n", line_end))


@pytest.mark.parametrize(
    ("more", "starts"),
    [
        ("", [0, 11, 20]),
        ("\n# by hand\n  - {samples: [[30, 0, 0, 0, 1]]}\n", [0, 11, 20, 30]),
        ("      - [21,0,0,0,1]\n    start: 20\n", [0, 11, 20]),
    ],
)
def test_intervals_may_go_on_in_another_layout(read, more, starts):
    history = read(INTERVALS + more)
    assert history.intervals.start.as_seconds().tolist() == starts
    assert history == read((INTERVALS + more).replace("]\n", "] \n"))


def test_many_short_intervals_take_little_memory(tmp_path):
    path, count = tmp_path / "a.yaml", 20_000
    rotations = attitude.Rotation.random(count, rng=1, from_frame="A", to_frame="B")
    times = Time.from_seconds(np.arange(count), since=Time("2024-03-01"))
    history = attitude.AttitudeHistory(times, rotations, breaks=np.arange(1, count))
    attitude.write(history, path)
    tracemalloc.start()
    try:
        found = attitude.read(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert found == history
    assert peak < 3 * path.stat().st_size + count * 80


def test_slips_in_the_time_scale_are_pointed_out(read):
    with pytest.warns(AttitudeWarning, match="UCT on line 5 .* Did you mean UTC"):
        read(TYPED.replace("UTC", "uct").replace("59:60", "59:59.5"))
    with pytest.raises(FormatError, match="plain seconds, the time_scale is ELAPSED"):
        read(INTERVALS.replace("ELAPSED", "UTC"))
