"""`attitude report`."""

import sys
from pathlib import Path

import pytest

import attitude
from tests.analysis.report.pages import damaged
from tests.cli.test_analysis_commands import run
from tests.support import SAMPLE_DATA

pytest.importorskip("plotly")


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    attitude.write(damaged(), "flown.h5")
    attitude.write(~damaged().to_scale("TAI"), "plan.h5")


def test_a_report_names_its_files_but_not_their_folder(tmp_path):
    line = f"report {tmp_path}/flown.h5 plan.h5 --b-invert --window 5 --confidence 0.9 -o a.html"
    assert run(line).stdout == "wrote a.html: 2 findings\n"
    page = Path("a.html").read_text("utf-8")
    assert "<h1>flown.h5 against plan.h5</h1>" in page
    assert "For 90% of the time, in windows of 5 s." in page
    assert str(tmp_path) not in page
    assert "--force" in run(line, 2).stderr
    assert "<h1>Day 61</h1>" in run("report flown.h5 --title 'Day 61' -o -").stdout


def test_what_reading_left_out_is_on_the_page_and_the_screen():
    lines = (SAMPLE_DATA / "telemetry.csv").read_text().splitlines()
    Path("cut.csv").write_text("\n".join([*lines[:-1], lines[-1][:30]]))
    flags = "--from-frame J2000 --to-frame BODY --style engineering_wxyz --on-bad drop"
    assert "warning: " in run(f"report cut.csv {flags} -o a.html").stderr
    assert "On reading: " in Path("a.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("flown.h5 -o plan.h5 --force", "End its name with .html"),
        ("flown.h5 --window 5 -o a.html", "--window is for the errors from a reference"),
        ("flown.h5 flown.h5 --window -5 -o a.html", "the window"),
        ("flown.h5 plan.h5 -o a.html", "--b-invert"),
        ("flown.h5 --b-invert -o a.html", "for two files"),
    ],
)
def test_refusals_leave_no_file(line, words):
    assert words in run(f"report {line}", 2).stderr
    assert not Path("a.html").exists()


def test_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly", None)
    assert '".[report]"' in run("report flown.h5 -o a.html", 2).stderr
