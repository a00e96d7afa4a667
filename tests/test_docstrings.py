"""Every example in a docstring runs, with no warning, on the imports that the reference names."""

import doctest
import importlib
import shutil
import sys

import pytest

from tests.api_pages import IMPORTS
from tests.support import ROOT, SAMPLE_DATA

FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def examples():
    for path in sorted((ROOT / "attitude").rglob("*.py")):
        if ">>> " in path.read_text("utf-8"):
            name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
            found = doctest.DocTestFinder().find(importlib.import_module(name), globs={})
            yield from (test for test in found if test.examples)


EXAMPLES = list(examples())


@pytest.mark.filterwarnings("error::attitude.AttitudeWarning")
@pytest.mark.parametrize("test", EXAMPLES, ids=lambda test: test.name.removeprefix("attitude."))
def test_the_example_runs(test, tmp_path, monkeypatch):
    shutil.copytree(SAMPLE_DATA, tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)
    exec(IMPORTS, test.globs)
    report = []
    result = doctest.DocTestRunner(optionflags=FLAGS, verbose=False).run(test, out=report.append)
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
    assert not result.failed, "".join(report)


def test_no_example_is_overlooked():
    written = sum(p.read_text("utf-8").count(" >>> ") for p in (ROOT / "attitude").rglob("*.py"))
    assert sum(len(test.examples) for test in EXAMPLES) == written
