"""convert, info and at, and what surrounds every command."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

import attitude
from attitude.advice import joined, keyword
from attitude.cli import main
from attitude.cli.advice import as_flags
from tests.support import CORPUS, SAMPLE_DATA, coning, coning_history, needs_corpus, worst

TELEMETRY = SAMPLE_DATA / "telemetry.csv"
CONVENTIONS = ["--from-frame", "J2000", "--to-frame", "BODY", "--style", "engineering_wxyz"]
SECONDS = np.r_[0:10:0.25, 70:80:0.25]


def run(*arguments, status=0):
    result = CliRunner().invoke(main, [str(argument) for argument in arguments])
    assert result.exit_code == status, result.output
    assert "fault in attitude itself" not in result.stderr
    return result


@pytest.fixture
def source(tmp_path):
    history = coning_history(SECONDS, since="2024-03-01", breaks=[40], metadata={"a": "\x1b[2J"})
    attitude.write(history, tmp_path / "in.h5")
    return tmp_path / "in.h5"


@pytest.mark.parametrize(
    "table",
    [TELEMETRY, pytest.param(CORPUS / "tables/iss_tsis1_quat_rates.csv", marks=needs_corpus)],
    ids=["simulated", "flight"],
)
def test_derived_rates_match_the_gyros(tmp_path, table):
    run("convert", table, tmp_path / "a.h5", *CONVENTIONS, "--derive-rates")
    run("convert", tmp_path / "a.h5", tmp_path / "a.yaml")
    history = attitude.read(tmp_path / "a.yaml")
    rows = [line for line in table.read_text().splitlines() if line[0].isdigit()]
    gyros = np.loadtxt(rows, delimiter=",", usecols=(5, 6, 7))
    error = history.angular_velocity(frame="BODY") - gyros
    assert history.has_rates
    assert 0 < np.sqrt((error**2).sum(axis=1).mean()) < 1e-5
    assert "J2000 -> BODY" in run("info", tmp_path / "a.yaml").stdout


def test_missing_conventions_show_the_choices_as_flags(tmp_path):
    message = run("convert", TELEMETRY, tmp_path / "a.h5", *CONVENTIONS[:4], status=2).stderr
    assert "--style" in message
    assert "spice_xyzw" in message
    message = run("convert", TELEMETRY, tmp_path / "a.h5", *CONVENTIONS[4:], status=2).stderr
    assert "--from-frame" in message
    assert not list(tmp_path.iterdir())


def test_an_existing_output_needs_force(source, tmp_path):
    (tmp_path / "a.yaml").write_text("mine")
    assert "--force" in run("convert", source, tmp_path / "a.yaml", status=2).stderr
    assert (tmp_path / "a.yaml").read_text() == "mine"
    run("convert", source, tmp_path / "a.yaml", "--force")
    assert attitude.read(tmp_path / "a.yaml") == attitude.read(source)


@pytest.mark.parametrize(
    ("flags", "change"),
    [
        ("--derive-rates --order 2 --window 7", lambda h: h.derive_rates(2, 7)),
        ("--derive-rates --order auto", lambda h: h.derive_rates("auto")),
        ("--invert", lambda h: ~h),
        ("--interpolation lagrange --degree 7", lambda h: h.with_interpolation("lagrange", 7)),
        ("--resample 2", lambda h: h.resample(2)),
        ("--decimate 0.01", lambda h: h.decimate(0.01)),
        ("--output-scale tt", lambda h: h.to_scale("TT")),
        ("--rename-frame j2000=ICRF", lambda h: h.with_frames("ICRF", "BODY")),
        ("--start 2024-03-01T00:00:30", lambda h: h[40:]),
        ("--select 0", lambda h: h),
    ],
)
@pytest.mark.filterwarnings("ignore:between its samples")
def test_changes_on_the_way(source, tmp_path, flags, change):
    run("convert", source, tmp_path / "out.h5", *flags.split())
    assert attitude.read(tmp_path / "out.h5") == change(attitude.read(source))


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("--order 2", "--derive-rates"),
        ("--rename-frame ICRF=J2000", "J2000 -> BODY"),
        ("--output-version 1", "does not apply"),
        ("--instrument 5", "--instrument is not an option"),
        ("--resample 1e-4 --limit memory_bytes=1e6", "--limit memory_bytes=N"),
        ("--limit memory=1", "memory_bytes"),
        ("--limit memory_bytes", "NAME=NUMBER"),
        ("--degrees --radians", "contradict"),
        ("--start yesterday", "not a time"),
    ],
)
def test_bad_flags(source, tmp_path, flags, advice):
    assert advice in run("convert", source, tmp_path / "b.h5", *flags.split(), status=2).stderr


def test_flags_go_to_whichever_side_can_use_them(tmp_path):
    attitude.write(coning_history(SECONDS), tmp_path / "a.yaml")
    flags = ["--instrument", "-999000", "--epoch", "2024-03-01T00:00:00"]
    run("convert", tmp_path / "a.yaml", tmp_path / "a.bc", *flags)
    run("convert", tmp_path / "a.bc", tmp_path / "a.aem", *flags[:2])
    assert abs(attitude.read(tmp_path / "a.aem").times[0] - attitude.Time("2024-03-01")) < 1e-6


def test_info(source, tmp_path):
    text = run("info", source).stdout
    for fact in ("80 in 2 intervals", "0.25 s", "60.25 s after 2024-03-01T00:00:09.75 UTC"):
        assert fact in text
    assert "\x1b" not in text
    (facts,) = json.loads(run("info", source, "--json").stdout)["histories"]
    assert facts["gaps"][0]["stop"] == "2024-03-01T00:01:10.000000000"
    speed = np.linalg.norm(coning(0)[1])
    assert facts["largest_rate"]["rad_per_s"] == pytest.approx(speed, rel=1e-5)
    run("convert", source, tmp_path / "a.yaml")
    assert json.loads(run("info", tmp_path / "a.yaml", "--json").stdout)["histories"] == [facts]


def test_info_on_a_single_sample(tmp_path):
    attitude.write(coning_history([5]), tmp_path / "a.yaml")
    assert "none can be derived" in run("info", tmp_path / "a.yaml").stdout
    (facts,) = json.loads(run("info", tmp_path / "a.yaml", "--json").stdout)["histories"]
    assert (facts["start"], facts["step_seconds"], facts["largest_rate"]) == (5, None, None)


def test_at(source):
    (state,) = json.loads(run("at", source, "2024-061T00:00:02", "--json").stdout)["states"]
    matrices, velocity = coning(2)
    assert worst(state["matrix"], matrices[0]) < 1e-15
    assert worst(state["rate_rad_per_s"]["from"], velocity[0]) < 1e-6
    text = run("at", source, "2024-03-01", "--output-axes", "zxz", "--output-style", "spice").stdout
    assert "17.188733854" in text
    assert "engineering" not in text
    assert "gap" in run("at", source, "2024-03-01T00:00:30", status=2).stderr


def test_a_writers_advice_names_the_output_flag(source, tmp_path):
    flags = ["--derive-rates", "--output-version", "1"]
    assert "--output-rates" in run("convert", source, tmp_path / "a.aem", *flags).stderr
    run("convert", source, tmp_path / "b.aem", *flags, "--output-rates")
    assert attitude.read(tmp_path / "b.aem").has_rates
    assert "--output-format" in run("convert", source, tmp_path / "a.xyz", status=2).stderr
    run("convert", source, tmp_path / "a.apm", "--output-at", "2024-03-01T00:00:02")
    assert attitude.read(tmp_path / "a.apm").times[0] == attitude.Time("2024-03-01T00:00:02")


def test_frame_graphs(tmp_path):
    mountings = SAMPLE_DATA / "mountings.yaml"
    run("convert", mountings, tmp_path / "a.h5")
    assert attitude.read_graph(tmp_path / "a.h5") == attitude.read_graph(mountings)
    assert "fixed  BODY -> CAMERA" in run("info", tmp_path / "a.h5").stdout
    assert len(json.loads(run("info", mountings, "--json").stdout)["links"]) == 3
    assert "no flags" in run("convert", mountings, tmp_path / "b.h5", "--invert", status=2).stderr


def test_keywords_in_messages_become_flags():
    flags = {"--on-bad", "--normalize", "--time-format", "--rates", "--style"}
    given = {"on_bad": "drop", "normalize": True, "time_format": "%d %m", "rates": ["a", "b"]}
    message = "Give " + joined(", ", (keyword(*item) for item in given.items()))
    message += " or " + keyword("style") + ", not " + keyword("other", 2)
    assert message == (
        "Give on_bad='drop', normalize=True, time_format='%d %m', rates=['a', 'b'] or style=, "
        "not other=2"
    )
    assert as_flags(message, flags) == (
        "Give --on-bad drop, --normalize, --time-format '%d %m', --rates a,b or --style, "
        "not other=2"
    )


def test_a_users_text_is_not_taken_for_advice():
    message = "no frame 'style=x'. Give " + keyword("style")
    assert as_flags(message, {"--style"}) == "no frame 'style=x'. Give --style"


@pytest.mark.parametrize(
    ("failure", "status"), [(KeyboardInterrupt, 130), (MemoryError, 2), (ZeroDivisionError, 2)]
)
def test_never_a_traceback(source, monkeypatch, failure, status):
    def fail(*arguments, **options):
        raise failure

    monkeypatch.setattr("attitude.cli.inputs.read_source", fail)
    result = CliRunner().invoke(main, ["at", str(source), "0"])
    assert (result.exit_code, type(result.exception)) == (status, SystemExit)
    assert result.stderr


def test_python_dash_m(tmp_path):
    command = [sys.executable, "-m", "attitude", "info", str(tmp_path / "missing.h5")]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr == f"error: {tmp_path / 'missing.h5'}: No such file or directory.\n"


SLOW_WORK = """
import time
from attitude import _progress
from attitude.cli import progress
progress.QUIET_SECONDS = 0.01
with progress.progress("working"):
    _progress.report(1, 2)
    time.sleep(0.5)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_progress_bar_on_a_terminal_and_none_in_a_pipe():
    command = [sys.executable, "-c", SLOW_WORK]
    assert subprocess.run(command, capture_output=True, check=True).stderr == b""
    screen, terminal = os.openpty()
    try:
        subprocess.run(command, stderr=terminal, check=True)
        assert b"[############------------]  50%" in os.read(screen, 4096)
    finally:
        os.close(screen)
        os.close(terminal)
