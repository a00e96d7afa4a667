"""Help is short, its examples run, and the flags for reading stand once."""

import re
import shlex
import shutil

import pytest
from click.testing import CliRunner

from attitude.cli import main
from attitude.formats import builtin
from tests.support import SAMPLE_DATA

READERS = [name for name in main.commands if name != "help"]


def run(*arguments):
    return CliRunner().invoke(main, arguments, prog_name="attitude")


def flags_listed(*arguments):
    return set(re.findall(r"(?m)^  (?:-\w, )?(--[\w-]+)", run(*arguments).output))


@pytest.mark.parametrize("name", READERS)
def test_each_flag_is_listed_once(name):
    own, shared = flags_listed(name, "--help"), flags_listed("help", "reading")
    parameters = main.commands[name].params
    taken = {o for p in parameters if not getattr(p, "hidden", True) for o in p.opts if o[1] == "-"}
    assert taken <= own | shared
    assert "--from-frame" in shared - own
    assert "attitude help reading" in run(name, "--help").output


@pytest.mark.parametrize("name", main.commands)
def test_the_examples_run(name, tmp_path, monkeypatch):
    shutil.copytree(SAMPLE_DATA, tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"(?m)^    attitude (.*)", run(name, "--help").output.replace("\\\n", ""))
    assert examples
    for example in examples:
        result = run(*shlex.split(example))
        assert result.exit_code in (0, 1), f"{example}\n{result.output}"
        assert not isinstance(result.exception, Exception), example


def test_topics():
    assert run("help", "info").output == run("info", "--help").output
    assert run("help").output == run("--help").output
    assert "The topics are reading, convert" in run("help", "raeding").output


def test_convert_lists_a_suffix_of_each_format_that_is_written_and_no_other():
    table = run("convert", "--help").output.split("\n\n")[2]
    owners = {suffix: entry for entry in builtin.FORMATS for suffix in entry.suffixes}
    listed = {owners[suffix].name for suffix in re.findall(r"\.\w+", table)}
    assert listed == {entry.name for entry in builtin.FORMATS if entry.is_writable}
