"""Help is short, and the flags for reading stand once."""

import re

import pytest
from click.testing import CliRunner

from attitude.cli import main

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


def test_topics():
    assert run("help", "info").output == run("info", "--help").output
    assert run("help").output == run("--help").output
    assert "The topics are reading, convert" in run("help", "raeding").output
