"""Registering formats, telling them apart, and keeping a faulty one from harming the rest."""

import re
import shlex
import threading
import types
import warnings

import h5py
import numpy as np
import pytest
from click.testing import CliRunner

import attitude
from attitude import AttitudeError, AttitudeWarning, FormatError, FrameGraph, Rotation
from attitude.cli import main
from attitude.formats import Format, Option, known_formats, register_format, unregister_format
from tests.support import SAMPLE_DATA, coning_history

pytestmark = [pytest.mark.usefixtures("fresh_registry"), pytest.mark.filterwarnings("error")]

HISTORY = coning_history(np.arange(10.0))
MOUNT = Rotation.identity(from_frame="BODY", to_frame="CAMERA")


def read(source, **options):
    """Report the options in the name of the frame."""
    return HISTORY.with_frames("TOY", repr(options))


def run(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == status, result.output
    return result.output


@pytest.fixture
def toy(tmp_path):
    (tmp_path / "a.toy").write_text("TOY 1\n")
    return tmp_path / "a.toy"


def test_flags_come_and_go_with_a_format(toy):
    assert "No such option" in run("info", toy, "--gain", 2, status=2)
    options = [
        Option("gain", "", type=float),
        Option("a_side", "", repeatable=True),
        Option("raw", "", type=bool, opposite=Option("cooked", "", type=bool)),
        "time_scale",
    ]
    register_format(Format("toy", suffixes="TOY", read=read, read_options=options))
    shown = run("info", toy, "--gain", 0, "--a-side", "x", "--cooked", "--time-scale", "TT")
    assert "{'gain': 0.0, 'a_side': ['x'], 'raw': False, 'time_scale': 'TT'}" in shown
    assert "{}" in run("info", toy)
    assert "--cooked and --raw contradict" in run("info", toy, "--raw", "--cooked", status=2)
    run("diff", toy, toy, "--a-side", "x")
    unregister_format("toy")
    assert "--gain" not in run("info", "--help")
    with pytest.raises(FormatError, match="built in"):
        unregister_format("csv")


def test_plug_ins_that_fail_to_load(tmp_path, monkeypatch, toy):
    (tmp_path / "x-1.dist-info").mkdir()
    (tmp_path / "x-1.dist-info/METADATA").write_text("Name: x\nVersion: 1\n")
    (tmp_path / "x-1.dist-info/entry_points.txt").write_text(
        "[attitude.formats]\na = not_there:FORMAT\nb = os:sep\nc = plug_in_that_exits:FORMAT\n"
        "d = plug_in_that_works:FORMAT\n"
    )
    (tmp_path / "plug_in_that_exits.py").write_text("raise SystemExit(3)")
    (tmp_path / "plug_in_that_works.py").write_text(
        "from attitude.formats import Format, register_format\n"
        "register_format(FORMAT := Format('toy', suffixes='.toy', read='not_there:read'))"
    )
    monkeypatch.syspath_prepend(tmp_path)
    shown = run("info", SAMPLE_DATA / "slew.yaml")
    assert re.findall(r"warning: the plug-in format (\w) .* uninstall x\.", shown) == list("abc")
    assert (shown.count("warning"), "J2000 -> BODY" in shown) == (3, True)
    with pytest.raises(FormatError, match="a.toy: the toy format cannot load not_there:read"):
        attitude.read(toy)


def test_a_name_or_suffix_stays_with_its_owner(tmp_path, toy):
    before = known_formats()
    with pytest.warns(AttitudeWarning, match="a format yaml already"):
        register_format(Format("yaml", read=read))
    assert known_formats() == before
    with pytest.warns(AttitudeWarning, match=r"\.csv stays with the csv format"):
        register_format(Format("toy", suffixes=[".csv", ".toy"], signature=b"TOY", read=read))
    attitude.write(HISTORY, tmp_path / "a.csv")
    assert attitude.read(tmp_path / "a.csv").from_frame == "J2000"
    assert attitude.read(toy.rename(tmp_path / "b.csv")).from_frame == "TOY"


def test_an_option_of_another_type_gets_no_flag(toy, tmp_path):
    style = Option("style", "", type=int)
    with pytest.warns(AttitudeWarning, match="option style has no flag"):
        register_format(Format("toy", suffixes=".toy", read=read, read_options=[style]))
    assert attitude.read(toy, style=3).to_frame == "{'style': 3}"
    assert "only in Python" in run("info", toy, "--style", 3, status=2)
    attitude.write(HISTORY, tmp_path / "a.csv")
    run("info", tmp_path / "a.csv", "--style", "engineering")


@pytest.mark.parametrize("name", ["json", "limit", "help", "radians"])
def test_a_command_keeps_its_own_flags(name):
    register_format(Format("toy", read=read, read_options=[Option(name, "")]))
    shown = run("info", SAMPLE_DATA / "slew.yaml", "--json", "--limit", "line_length=999")
    assert f"warning: a plug-in format asks for --{name}," in shown
    assert '"from_frame": "J2000"' in shown


def test_an_option_cannot_take_the_name_of_an_argument():
    with pytest.warns(AttitudeWarning, match="no option can be named select"):
        register_format(Format("toy", read=read, read_options=[Option("select", "")]))


def test_a_signature_test_that_raises_is_passed_over(toy):
    register_format(Format("bad", signature=lambda source: 1 / 0, read=read))
    register_format(Format("toy", signature=lambda source: b"TOY" in source.head, read=read))
    with pytest.warns(AttitudeWarning, match="bad format was passed over.*ZeroDivisionError"):
        assert attitude.read(toy).from_frame == "TOY"
    with pytest.warns(AttitudeWarning, match="passed over"):
        assert attitude.read(SAMPLE_DATA / "gap.h5").from_frame == "J2000"


@pytest.mark.parametrize("signature", [lambda source: True, re.compile(b".")])
@pytest.mark.parametrize("name", ["gap.h5", "slew.yaml", "spinner.aem", "nadir.a"])
def test_a_greedy_signature_takes_no_file_that_states_its_format(signature, name):
    with warnings.catch_warnings(action="ignore"):
        expected = attitude.read(SAMPLE_DATA / name)
        register_format(Format("toy", signature=signature, read=read))
        assert attitude.read(SAMPLE_DATA / name) == expected


def test_a_product_goes_before_its_container(tmp_path):
    def is_product(source):
        return source.head.startswith(b"\x89HDF") and b"MISSION X" in source.head

    register_format(Format("toy", signature=is_product, binary=True, read=read))
    for name in "MISSION X", "MISSION Y":
        with h5py.File(tmp_path / f"{name}.h5", "w") as file:
            file[name] = [1, 2]
    assert attitude.read(tmp_path / "MISSION X.h5").from_frame == "TOY"
    with pytest.raises(AttitudeError, match="name its datasets"):
        attitude.read(tmp_path / "MISSION Y.h5")


def test_a_format_of_graphs_only(toy, tmp_path):
    def write_graph(links, path):
        path.write_text(f"{len(links)} links")

    register_format(
        Format("toy", suffixes=".toy", read_graph=lambda source: [MOUNT], write_graph=write_graph)
    )
    assert attitude.read_graph(toy) == FrameGraph([MOUNT])
    assert "fixed  BODY -> CAMERA" in run("info", toy)
    run("convert", SAMPLE_DATA / "mountings.yaml", tmp_path / "b.toy")
    assert (tmp_path / "b.toy").read_text() == "3 links"
    with pytest.raises(FormatError, match="a history is not kept in toy"):
        attitude.write(HISTORY, toy)
    with pytest.raises(
        FormatError, match=r": hdf5 \(.h5\), ck \(.bc\), yaml \(.yaml\), toy \(.toy\)\.$"
    ):
        attitude.write_graph(FrameGraph([MOUNT]), tmp_path / "a.xyz")


def test_a_reader_that_returns_no_history(toy):
    register_format(Format("toy", suffixes=".toy", read=lambda source: None))
    with pytest.raises(FormatError, match="plug-in for toy.*got NoneType"):
        attitude.read(toy)


def test_a_writer_that_raises_is_named(toy):
    register_format(Format("toy", suffixes=".toy", write=lambda history, stream: stream.write("")))
    assert "plug-in for toy failed to write" in run(
        "convert", SAMPLE_DATA / "gap.h5", toy, "--force", status=2
    )
    assert toy.read_text() == "TOY 1\n"


def test_write_names_the_item_that_is_no_history(tmp_path):
    with pytest.raises(TypeError, match="got Rotation in the list"):
        attitude.write([HISTORY, MOUNT], tmp_path / "a.h5")


@pytest.mark.parametrize(
    ("declare", "words"),
    [
        (lambda: Format("My Format", read=read), "lower case"),
        (lambda: Format("toy"), "needs a function"),
        (lambda: Format("toy", read=read, signature="TOY"), "signature is bytes"),
        (lambda: Format("toy", read=read, read_options=["onbad"]), "Did you mean 'on_bad'"),
        (lambda: Option("--gain", ""), "lower case"),
        (lambda: register_format("toy"), "takes a Format"),
    ],
)
def test_faulty_declarations(declare, words):
    with pytest.raises((AttitudeError, TypeError), match=words):
        declare()


def test_a_thread_may_register_while_a_plug_in_is_imported(monkeypatch):
    """The import may be waiting for that thread, if it began to import the plug-in first."""
    slow = Format("slow", read=read)
    other = threading.Thread(target=register_format, args=[Format("toy", read=read)], daemon=True)

    def load():
        if threading.current_thread() is not other:
            other.start()
            other.join(10)
            assert not other.is_alive()
        return slow

    entry = types.SimpleNamespace(name="slow", value="slow:FORMAT", dist=None, load=load)
    monkeypatch.setattr("importlib.metadata.entry_points", lambda group: [entry])
    assert [format.name for format in known_formats()[-2:]] == ["slow", "toy"]


def test_advice_to_rename_a_frame_can_be_pasted(toy):
    register_format(
        Format("toy", suffixes="toy", read=lambda _: HISTORY.with_frames("A", "it's $B"))
    )
    advice = run("diff", toy, SAMPLE_DATA / "gap.h5", status=2).split(", add ")[1]
    assert shlex.split(advice)[1::2] == ["J2000=A", "BODY=it's $B"]
