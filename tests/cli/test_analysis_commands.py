"""check, identify, diff and plot."""

import json
import shlex

import h5py
import numpy as np
import pytest
from click.testing import CliRunner

import attitude
from attitude import Rotation
from attitude.cli import main
from tests.analysis import simulations as sim
from tests.formats.missions.products import grace
from tests.support import SAMPLE_DATA

SECONDS = np.arange(200) * 0.25
NAMES = "--from-frame J2000 --to-frame BODY"
BODY, RATES = sim.wobble(SECONDS, np.random.default_rng(1))
TRUTH = sim.history_of(SECONDS, BODY.as_quat(), RATES)
COLUMNS = "--time t --time-format elapsed --quaternion a,b,c,d"


def run(line, status=0):
    result = CliRunner().invoke(main, shlex.split(line))
    assert result.exit_code == status, result.output
    assert "fault in attitude itself" not in result.stderr
    return result


def write_table(path, components, rates=RATES, rows=slice(None)):
    table = np.column_stack([SECONDS, components, rates])[rows]
    np.savetxt(path, table, delimiter=",", header="t,a,b,c,d,rate_x,rate_y,rate_z", comments="")


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    attitude.write(TRUTH, "truth.h5")
    write_table("table.csv", BODY.as_quat())


def test_a_product_is_a_table_for_flags_that_number_its_columns(tmp_path):
    (tmp_path / "sca.asc").write_bytes(grace())
    (tmp_path / "rows.txt").write_bytes(grace().partition(b"END OF HEADER")[2].lstrip())
    columns = "--time 0 --time-format elapsed --quaternion 3,4,5,6"
    result = run(f"diff sca.asc rows.txt {columns} --style engineering_wxyz {NAMES}")
    assert "Compared at 12 times" in result.stdout
    assert "no rate columns" in run(f"identify sca.asc {columns}", 2).stderr


def test_identify_prints_flags_that_convert_takes():
    write_table("counts.csv", 2e9 * BODY.as_quat(), np.degrees(BODY.apply(RATES)))
    flags = run(f"identify counts.csv {COLUMNS} {NAMES}").stdout.splitlines()[-1]
    run(f"convert counts.csv out.h5 {flags}")
    converted = attitude.read("out.h5")
    assert attitude.compare(converted, TRUTH).max < 1e-14
    np.testing.assert_allclose(converted.angular_velocity(frame="to"), RATES, atol=1e-14)


def test_identify_reads_foreign_hdf5_and_keeps_to_a_window():
    with h5py.File("foreign.h5", "w") as file:
        file["t"], file["q"], file["w"] = SECONDS, BODY.as_quat(scalar_first=True), RATES
    line = "identify foreign.h5 --time t --time-format elapsed --quaternion q --rates w"
    assert json.loads(run(f"{line} --json").stdout)["best"]["style"] == "engineering_wxyz"
    assert "Too few samples" in run(f"{line} --start 10 --stop 10.5", 1).stdout


@pytest.mark.parametrize("name", ["own.h5", "own.csv"])
def test_identify_tests_a_file_against_what_it_states(name):
    attitude.write(TRUTH, name)
    assert "agree as they are stated" in run(f"identify {name}").stdout
    attitude.write(sim.history_of(SECONDS, BODY.inv().as_quat(), RATES), name)
    assert "stored inverted" in run(f"identify {name}", 1).stdout


def test_identify_needs_rates():
    np.savetxt("bare.csv", np.c_[SECONDS, BODY.as_quat()], header="t a b c d", comments="")
    assert "--rates X,Y,Z" in run(f"identify bare.csv {COLUMNS}", 2).stderr


def test_check_reports_findings_and_repairs():
    assert "No findings in 200 samples" in run("check truth.h5").stdout
    spiked = sim.kicked(BODY, 80, 0.01, np.random.default_rng(0))
    write_table("dirty.csv", spiked.as_quat(), rows=np.r_[0:50, 49:200])
    line = f"check dirty.csv {COLUMNS} {NAMES} --style engineering --rates-frame to"
    line += " --rates-unit rad/s"
    assert "On reading:" in run(line, 1).stdout
    report = json.loads(run(f"{line} --json", 1).stdout)
    assert [(found["kind"], found["start"]) for found in report["findings"]] == [("spike", 20)]
    assert len(report["repairs"]) == 1


def test_check_looks_at_every_history_of_a_file():
    wrong = sim.history_of(SECONDS, BODY.as_quat(), -RATES).with_frames("J2000", "CAMERA")
    attitude.write([TRUTH, wrong], "two.h5")
    (found,) = json.loads(run("check two.h5 --json", 1).stdout)["findings"]
    assert (found["history"], found["cause"]) == (1, "inverted")


@pytest.mark.parametrize(
    ("tolerance", "status"),
    [
        ("", 1),
        ("1.1e-5", 0),
        ("9e-6", 1),
        ("2.1arcsec", 0),
        ("'2 arcsec'", 1),
        ("-1", 2),
        ("5m", 2),
    ],
)
def test_diff_sets_its_status_by_the_tolerance(tolerance, status):
    attitude.write(Rotation.about("Y", 1e-5, from_frame="BODY", to_frame="BODY") @ TRUTH, "b.yaml")
    run(f"diff truth.h5 b.yaml {'--tolerance ' * bool(tolerance)}{tolerance}", status)


def test_diff_gives_each_file_the_flags_that_it_can_use():
    run(f"diff table.csv truth.h5 {COLUMNS} {NAMES} --style engineering")
    write_table("other.csv", BODY.inv().as_quat())
    line = f"diff table.csv other.csv {COLUMNS} {NAMES} --style engineering --json"
    assert "inverse" in json.loads(run(line, 1).stdout)["hint"]
    report = json.loads(run(f"{line} --b-style spice_xyzw --start 10 --stop 20").stdout)
    assert (report["samples"], report["within_tolerance"]) == (41, True)
    assert "--style" in run("diff truth.h5 truth.h5 --style spice", 2).stderr


@pytest.mark.parametrize("other", [TRUTH.with_frames("EME2000", "SC BODY"), ~TRUTH])
def test_diff_says_how_to_make_the_frames_agree(other):
    attitude.write(other, "b.h5")
    fix = run("diff truth.h5 b.h5", 2).stderr.rpartition("add ")[2]
    assert "Within" in run(f"diff truth.h5 b.h5 {fix}").stdout


def test_plot_writes_every_kind_and_replaces_only_with_force(tmp_path):
    pytest.importorskip("matplotlib")
    kinds = "--kind quaternion --kind euler --kind rates --kind sky --kind frame --kind comparison"
    run(f"plot truth.h5 truth.h5 -o all.png {kinds} --boresight 1,0,1 --at 3 --dpi 30")
    assert (tmp_path / "all.png").read_bytes().startswith(b"\x89PNG")
    gap = shlex.quote(str(SAMPLE_DATA / "gap.h5"))
    assert "--force" in run(f"plot {gap} -o all.png", 2).stderr
    assert "quaternion, rates" in run(f"plot {gap} -o all.png --force --dpi 30").stdout


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("-o x.doc", ".png"),
        ("-o x.png --kind comparison", "second file"),
        ("-o x.png --kind rates --boresight X", "--boresight goes with --kind sky"),
        ("-o x.png --boresight 1,b", "three numbers"),
        ("-o x.png --at 999", "no attitude"),
        ("-o x.png --a-style spice", "two files"),
    ],
)
def test_plot_refuses_and_leaves_no_file(flags, words, tmp_path):
    pytest.importorskip("matplotlib")
    assert words in run(f"plot truth.h5 {flags}", 2).stderr
    assert not list(tmp_path.glob("*x.*"))
