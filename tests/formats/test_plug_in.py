"""A package from outside, installed by pip, gets everything that a built-in format has."""

import ast
import gzip
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.spatial.transform import Rotation as SciPyRotation

import attitude
from attitude import FormatError, formats
from attitude.cli import main
from tests.support import FRAMES, coning, coning_history, worst

PACKAGE = Path(__file__).with_name("plug_in")
SECONDS = np.arange(0, 40, 0.25)
START = "2024-03-01T00:00:00"
HISTORY = coning_history(SECONDS, rates=True, since=START)
MATRICES, RATES_IN_J2000 = coning(SECONDS)
XYZW = SciPyRotation.from_matrix(MATRICES.swapaxes(-1, -2)).as_quat()
RATES_IN_BODY = np.einsum("nij,nj->ni", MATRICES, RATES_IN_J2000)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plug_in")
    source = shutil.copytree(PACKAGE, folder / "source")
    offline = "--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"
    pip = sys.executable, "-m", "pip", "install", "-q", *offline
    subprocess.run([*pip, "--target", folder / "site", source], check=True)
    return folder / "site"


@pytest.fixture(autouse=True)
def installed(site, fresh_registry, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(site)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def log():
    """A log made without the package's writer. Tracker 2 is stuck."""
    lines = ["STARLOG J2000 BODY UTC"]
    for second, q, rate in zip(SECONDS, XYZW, np.degrees(RATES_IN_BODY), strict=True):
        time = f"2024-03-01T00:00:{second:05.2f}"
        lines += [f"{time} 1 {' '.join(map(str, [*q, *rate]))}", f"{time} 2 0 0 0 1 0 0 1"]
    Path("a.stl").write_text("\n".join(lines) + "\n")
    return Path("a.stl")


def run(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == status, result.output
    return result.output


def test_it_is_short_and_uses_only_public_names():
    files = [*PACKAGE.rglob("*.py"), PACKAGE / "pyproject.toml"]
    assert sum(len(path.read_text().splitlines()) for path in files) < 100
    nodes = [node for path in files[:-1] for node in ast.walk(ast.parse(path.read_text()))]
    imports = [node for node in nodes if isinstance(node, ast.ImportFrom)]
    assert {node.module for node in imports} == {"attitude.formats"}
    assert {alias.name for node in imports for alias in node.names} <= set(formats.__all__)
    assert [n.attr for n in nodes if isinstance(n, ast.Attribute) and n.attr[0] == "_"] == []


def test_a_new_process_finds_it_and_imports_its_reader_only_on_use(site, log):
    attitude.write(HISTORY, "a.yaml")
    program = (
        "import sys, attitude\n"
        "for name in 'a.yaml', 'a.stl':\n"
        "    print(len(attitude.read(name)), 'star_log.files' in sys.modules)"
    )
    paths = os.pathsep.join([str(site), str(Path(attitude.__file__).parent.parent)])
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", program],
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        text=True,
    )
    assert done.stdout.splitlines() == ["160 False", "160 True"], done.stderr


def test_reading_however_it_was_saved(log):
    history = attitude.read(log)
    assert worst(history.rotations.as_matrix(), MATRICES) < 1e-14
    assert worst(history.angular_velocity(frame="from"), RATES_IN_J2000) < 1e-14
    saved = gzip.compress(log.read_text().replace("\n", "\r\n").encode("utf-16"))
    Path("other.csv").write_bytes(saved)
    assert attitude.read("other.csv") == history
    assert attitude.read(log, start="2024-03-01T00:00:10").intervals.start[0] == history.times[40]


def test_its_options_are_flags(log):
    assert "The starlog format:\n  --tracker N" in run("info", "--help")
    assert "--output-tracker N" in run("convert", "--help")
    run("convert", log, "b.stl.gz", "--output-tracker", 7)
    assert "no rows from tracker 1" in run("info", "b.stl.gz", status=2)
    assert "160 in 1 interval" in run("info", "b.stl.gz", "--tracker", 7)
    assert "not a valid integer" in run("info", log, "--tracker", "x", status=2)
    run("convert", log, "b.h5")
    assert "--tracker is not an option for reading hdf5" in run(
        "info", "b.h5", "--tracker", 1, status=2
    )


def test_check_diff_and_identify(log):
    attitude.write(HISTORY, "a.h5")
    run("check", log)
    run("check", log, "--tracker", 2, status=1)
    run("diff", "a.h5", log, "--tracker", 1, "--tolerance", "1e-12")
    run("diff", log, log, "--b-tracker", 2, status=1)
    run("identify", log)


def test_columns_alone_give_the_options_of_a_table_and_identify():
    columns = dict(zip(["qx", "qy", "qz", "qw"], XYZW.T, strict=True))
    columns |= dict(zip(["wx", "wy", "wz"], np.degrees(RATES_IN_BODY).T, strict=True))
    np.savez(
        "a.npz", other=[0], **{f"st_{n}": v for n, v in (columns | {"elapsed": SECONDS}).items()}
    )
    assert "--style" in run("info", "a.npz", "--prefix", "st_", status=2)
    flags = json.loads(run("identify", "a.npz", "--prefix", "st_", "--json"))["flags"]
    assert "--style engineering " in " ".join(flags)
    run("convert", "a.npz", "a.h5", *flags, "--from-frame", "J2000", "--to-frame", "BODY")
    history = attitude.read("a.h5")
    assert worst(history.rotations.as_matrix(), MATRICES) < 1e-14
    assert worst(history.angular_velocity(frame="to"), RATES_IN_BODY) < 1e-14
    run("diff", "a.h5", "a.npz", *flags, "--from-frame", "J2000", "--to-frame", "BODY")
    with pytest.raises(attitude.AttitudeError, match="Did you mean 'prefix'"):
        attitude.read("a.npz", prefx="st_", **FRAMES)


def test_damage_is_reported_with_its_place(log):
    lines = log.read_text().splitlines()
    lines[5] = " ".join([*lines[5].split()[:2], "nan 0 0 1 0 0 0"])
    log.write_text("\n".join(lines))
    assert "a.stl, line 6" in run("info", log, status=2)
    assert "159 in 1" in run("info", log, "--on-bad", "drop")
    log.write_text("STARLOG J2000\n")
    with pytest.raises(FormatError, match=r"a.stl: the plug-in for starlog .*ValueError"):
        attitude.read(log)


def test_a_failed_write_leaves_the_old_file(log):
    before = log.read_bytes()
    with pytest.raises(attitude.TimeError):
        attitude.write(coning_history(SECONDS), log)
    with pytest.raises(FormatError, match="holds one history"):
        attitude.write([HISTORY, HISTORY], log)
    assert (log.read_bytes(), list(Path().iterdir())) == (before, [log])


def test_archives_on_dask_workers():
    """One format is installed; the other is known to this process only."""
    distributed = pytest.importorskip("distributed")

    def read_upside_down(source):
        upright = source.path.with_suffix(".upright")
        upright.write_text("\n".join(reversed(list(source.lines()))))
        return attitude.read(upright, format="starlog")

    formats.register_format(formats.Format("golrats", suffixes=".lts", read=read_upside_down))
    attitude.write(HISTORY[:80], "1.stl")
    attitude.write(HISTORY[80:], "2.lts", format="starlog")
    Path("2.lts").write_text("\n".join(reversed(Path("2.lts").read_text().splitlines())))
    archive = attitude.open_archive(["1.stl", "2.lts"])
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            local_directory=Path.cwd(),
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        (history,) = client.gather(client.compute(archive.map(lambda h: h, window=100)))
    assert len(history.intervals) == 1
    assert worst(history.rotations.as_matrix(), MATRICES) < 1e-14
