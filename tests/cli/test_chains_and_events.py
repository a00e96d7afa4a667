"""Following chains in any file, and `at` with a table of events."""

import csv
import io
import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.spatial.transform import Rotation as SciPyRotation

import attitude
from attitude import AttitudeHistory, FrameError, FrameGraph, Rotation, Time
from attitude.cli import main

START = Time("2024-03-01T00:00:00")
ENDS = "--from-frame J2000 --to-frame BODY"


def turn(a, b, axis, rate, seconds=(0, 20, 40, 60, 80, 100), **options):
    seconds = np.array(seconds, float)
    turns = Rotation.about(axis, rate * seconds, from_frame=a, to_frame=b)
    return AttitudeHistory(START + seconds, turns, **options).derive_rates()


PLAN, OFFSET = turn("J2000", "PLAN", "Z", 0.02), turn("BODY", "PLAN", "Y", 0.01)


def truth(seconds):
    return SciPyRotation.from_euler("ZY", [0.02 * seconds, -0.01 * seconds]).as_matrix().T


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    attitude.write([PLAN, OFFSET], "chain.h5")


def run(line, status=0):
    result = CliRunner().invoke(main, shlex.split(line))
    assert result.exit_code == status, result.output
    return result


@pytest.mark.filterwarnings("ignore::attitude.AttitudeWarning")
@pytest.mark.parametrize("name", ["a.h5", "a.yaml", "a.aem", "a.bc", "graph.yaml", "graph.bc"])
def test_a_chain_is_followed_in_any_file(name):
    if name.startswith("graph"):
        attitude.write_graph(FrameGraph([PLAN, OFFSET]), name)
    else:
        attitude.write([PLAN, OFFSET if name != "a.bc" else ~OFFSET], name)
    history = attitude.read(name, from_frame="J2000", to_frame="BODY", start=START + 10)
    assert not history.covers(START + 9)
    for seconds in np.linspace(10, 99, 23):
        assert abs(history.at(START + seconds).as_matrix() - truth(seconds)).max() < 1e-7
    for command in "info", "check", "convert":
        run(f"{command} {name} {'out.h5' * (command == 'convert')} {ENDS}")
    run(f"diff out.h5 {name} {ENDS}")


def test_max_gap_applies_to_each_link():
    sparse = turn("PLAN", "BODY", "X", 0.01, [0, 1, 2, 98, 99, 100])
    attitude.write([PLAN, sparse], "a.h5")
    history = attitude.read("a.h5", from_frame="J2000", to_frame="BODY", max_gap=30)
    assert history.covers(START + np.array([1, 50])).tolist() == [True, False]


@pytest.mark.parametrize(
    ("more", "ends", "reason"),
    [
        ([turn("J2000", "PLAN", "X", 0.01)], ("J2000", "BODY"), "More than one chain"),
        ([turn("A", "B", "X", 0.01)], ("J2000", "B"), "No chain"),
        ([], (None, "BODY"), "give both"),
    ],
)
def test_no_rename_is_advised_for_frames_that_the_file_has(more, ends, reason):
    attitude.write([PLAN, OFFSET, *more], "a.h5")
    with pytest.raises(FrameError, match=reason) as error:
        attitude.read("a.h5", from_frame=ends[0], to_frame=ends[1])
    assert "with_frames" not in str(error.value)


def test_diff_advises_the_chain_and_no_rename():
    run(f"convert chain.h5 body.h5 {ENDS}")
    message = run("diff body.h5 chain.h5 --b-select 0", 2).output
    assert "rename" not in message
    run("diff body.h5 chain.h5 " + message.split("those with")[1])


EVENTS = {
    "Log\nid,time\n7,2024-03-01T00:01:10Z\n8,2024-03-01T00:09:00Z\n9,2024-03-01T00:00:33Z\n": "",
    "2024-03-01 00:01:10\n2024-03-01 00:09:00\n\n2024-03-01 00:00:33": "--times-scale UTC",
    '\ufeff# notes\r\nname;utc\r\n"a;b";2024-061T00:01:10\r\nb;2024-061T00:09:00\r\n'
    ";2024-061T00:00:33\r\n": "",
    "a  2024-03-01T00:01:10Z\nb  2024-03-01T00:09:00Z\nc  2024-03-01T00:00:33Z\n": "",
    "n,stamp\n1,1709251270\n2,1709251740\n3,1709251233\n": "--times-column 1 --times-format unix",
}


@pytest.mark.parametrize("text", EVENTS)
def test_a_table_of_pointing(text):
    run(f"convert chain.h5 tdb.h5 {ENDS} --output-scale TDB")
    Path("events.csv").write_bytes(text.encode())
    result = run(f"at tdb.h5 --times events.csv --boresight -X {EVENTS[text]}")
    first, gap, last = csv.DictReader(io.StringIO(result.stdout))
    assert "1 of 3 times" in result.stderr
    assert "no scale" not in result.stderr
    assert gap["ra_deg"] == gap["dec_deg"] == gap["q_w_engineering"] == ""
    for row, seconds in (first, 70), (last, 33):
        x, y, z = -truth(seconds)[0]
        expected = np.degrees([np.arctan2(y, x) % (2 * np.pi), np.arcsin(z)])
        assert [float(row["ra_deg"]), float(row["dec_deg"])] == pytest.approx(expected, abs=1e-5)


def test_what_is_assumed_is_said():
    run("convert chain.h5 tdb.h5 --select 1 --output-scale TDB")
    Path("events.csv").write_text("time,ra_deg\n2024-03-01T00:01:20,5\n2025-01-01T00:00:00,6\n")
    result = run("at tdb.h5 --times events.csv --boresight 1,1,0 --json")
    assert "taken as TDB" in result.stderr
    assert "longitude and latitude in BODY" in result.stderr
    rows = json.loads(result.stdout)["rows"]
    assert (rows[1]["event_ra_deg"], rows[1]["ra_deg"]) == ("6", None)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("time\n2024-03-01T00:00:10\n2024-13-01T00:00:00\n", "events.csv, line 3"),
        ("start,stop\n2024-03-01T00:00:10,2024-03-01T00:00:20\n", "--times-column"),
        ("time\n5\n6\n", "--times-format"),
        ("time\n", "no times"),
    ],
)
def test_faulty_events(text, reason):
    Path("events.csv").write_text(text)
    assert reason in run(f"at chain.h5 {ENDS} --times events.csv -o out.csv", 2).output
    assert not Path("out.csv").exists()


def test_the_boresight_at_one_time():
    shown = run("at chain.h5 --select 0 2024-03-01T00:00:50 --boresight +X --json").stdout
    assert json.loads(shown)["states"][0]["ra_deg"] == pytest.approx(np.degrees(1))


@pytest.mark.parametrize("frame", ["B1950", "TEME", "J2000_ECLIPTIC", "MODULE", "eme2000", "ICRF3"])
def test_ra_and_dec_that_are_not_a_catalogues_are_pointed_out(frame):
    attitude.write(PLAN.with_frames(frame, "BODY"), "a.h5")
    Path("events.csv").write_text("time\n2024-03-01T00:00:20Z\n")
    said = run("at a.h5 --times events.csv --boresight +X").stderr
    assert (f"latitude in {frame}" in said) == (frame not in ("eme2000", "ICRF3"))


def test_a_note_of_two_lines_keeps_its_break():
    Path("events.csv").write_text('time,note\n2024-03-01T00:00:20Z,"first\nsecond"\n')
    (row,) = json.loads(run(f"at chain.h5 {ENDS} --times events.csv --json").stdout)["rows"]
    assert row["note"] == "first\nsecond"
