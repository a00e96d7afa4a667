"""The examples in the README and the manual run, and its links lead somewhere."""

import doctest
import re
import shlex
import shutil
import warnings

import pytest
from click.testing import CliRunner

import attitude
from attitude.cli import main
from tests.support import ROOT, SAMPLE_DATA

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_commands(block, *, may_hide_warnings=False):
    """Run each `$ attitude ...` line; where output is shown, it must match."""
    for example in re.split(r"^\$ ", block.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        command, _, shown = example.partition("\n")
        program, *arguments = shlex.split(command, comments=True)
        assert program == "attitude", f"only attitude commands can be checked: {command}"
        result = CliRunner().invoke(main, arguments, prog_name="attitude")
        expected = (2,) if shown.startswith("error:") else (0, 1)
        assert result.exit_code in expected, f"{command}\n{result.output}"
        if not may_hide_warnings:
            assert result.stderr.count("warning:") == shown.count("warning:"), result.stderr
        if shown.strip():
            matches = doctest.OutputChecker().check_output(shown, result.output, FLAGS)
            assert matches, f"{command}\n{result.output}"


@pytest.fixture
def beside_sample_data(tmp_path, monkeypatch):
    shutil.copytree(SAMPLE_DATA, tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("beside_sample_data")
def test_the_readmes_main_job_gives_no_warning():
    script = re.search(r"(?s)```sh\n(.*?)```", PAGES[0].read_text("utf-8"))[1]
    commands = [step.strip() for step in script.split("&&") if step.split()[0] == "attitude"]
    run_commands("".join(f"$ {command}\n" for command in commands))
    assert attitude.read("demo.yaml").has_rates


@pytest.mark.usefixtures("beside_sample_data")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_examples(page):
    # Whoever follows a page that teaches must meet no warning that the page does not show.
    is_reference = ROOT / "docs" / "reference" in page.parents
    warnings.simplefilter("ignore" if is_reference else "error", attitude.AttitudeWarning)
    text, names = page.read_text("utf-8"), {"__name__": "manual"}
    for block in BLOCK.finditer(text):
        if block[1] == "console":
            run_commands(block[2], may_hide_warnings=is_reference)
            continue
        line = text.count("\n", 0, block.start(2))
        test = doctest.DocTestParser().get_doctest(block[2], names, page.name, str(page), line)
        assert test.examples, f"{page.name}, line {line}: write the example in >>> form"
        report = []
        runner = doctest.DocTestRunner(optionflags=FLAGS, verbose=False)
        assert not runner.run(test, out=report.append, clear_globs=False).failed, "".join(report)
        names = test.globs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    prose = re.sub(r"(?s)```.*?```|`[^`]*`", "", page.read_text("utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_site_lists_every_page():
    listed = re.findall(r"[\w/-]+\.md", (ROOT / "mkdocs.yml").read_text("utf-8"))
    assert sorted(listed) == sorted(p.relative_to(ROOT / "docs").as_posix() for p in PAGES[1:])
