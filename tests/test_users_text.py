"""Users' text cannot drive a terminal, reorder a line or add one, wherever it is shown."""

import os
import pickle
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from click.testing import CliRunner

import attitude
from attitude.advice import indented, keyword, printable, shell_words
from attitude.cli import main
from attitude.errors import warn
from tests.support import coning_history

NAME = "A\x1b[2J\x9b\x07\u202e\u2028\r\nforged $x^$ <b>"


def assert_is_text(output):
    assert output.replace("\n", "").isprintable()
    assert not any(line.lstrip().startswith("forged") for line in output.split("\n"))


def test_a_message_keeps_only_its_own_lines():
    error = attitude.FormatError(NAME + indented([NAME, keyword("time", NAME)]), path=NAME)
    assert_is_text(str(error))
    assert str(error).count("\n") == 2
    assert error.path == NAME
    assert str(pickle.loads(pickle.dumps(error))) == str(error)
    with pytest.warns(attitude.AttitudeWarning) as caught:
        warn(NAME)
    assert_is_text(str(caught[0].message))


def test_ordinary_names_are_shown_as_they_are():
    name = "Étoile\u00a0星 a\u200cb C:\\new"
    assert printable(name) == name


@pytest.mark.skipif(os.name != "posix" or not shutil.which("bash"), reason="needs bash")
def test_the_shell_gives_back_every_word():
    words = [NAME, "it's", "a b", "$HOME `id`", "", "*", "\\n'\n!1", "é\t7", "\udcff"]
    assert_is_text(line := shell_words(*words))
    printed = subprocess.run(["bash", "-c", f"printf '%s\\0' {line}"], capture_output=True).stdout
    assert os.fsdecode(printed).split("\0")[:-1] == words


@pytest.mark.skipif(os.name != "posix", reason="needs any character in a file's name")
@pytest.mark.parametrize(
    "words",
    [
        ["info", "A"],
        ["info", "A", "--json"],
        ["info", "A", "--to-frame", "X"],
        ["info", "A", "B"],
        ["info", NAME],
        ["at", "A", "2"],
        ["at", "A", NAME],
        ["at", "A", "2", "--json"],
        ["check", "B"],
        ["identify", "B"],
        ["diff", "A", "B"],
        ["convert", "A", f"{NAME}.aem", "--epoch", "2024-03-01"],
        ["convert", "A", f"{NAME}.csv", "--rename-frame", f"x{NAME}=B"],
        ["plot", "A", "-o", "a.svg", "--kind", "sky", "--kind", "rates", "--kind", "frame"],
        ["plot", "A", "B", "-o", "a.svg"],
    ],
)
def test_every_command_prints_it_as_text(tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    if "plot" in words:
        pytest.importorskip("matplotlib")
    history = coning_history(np.arange(80) / 4, rates=True, metadata={NAME: NAME})
    history = history.with_frames(f"_{NAME}", NAME)
    turn = attitude.Rotation.from_euler("321", [0.5, 0, 0], from_frame=NAME, to_frame=NAME)
    rates = {"rates": history.angular_velocity(frame="from"), "rates_frame": "to"}
    files = {"A": f"a{NAME}.h5", "B": f"b{NAME}.h5"}
    attitude.write(history, files["A"])
    turned = attitude.AttitudeHistory(history.times, turn @ history.rotations, **rates)
    attitude.write(turned, files["B"])
    result = CliRunner().invoke(main, [files.get(word, word) for word in words], color=True)
    assert "fault in attitude" not in result.output
    assert "forged" in result.output or "plot" in words
    assert_is_text(result.output)
    if "plot" in words:
        ElementTree.parse("a.svg")
