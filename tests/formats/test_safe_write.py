"""Whatever goes wrong, the old file stays whole and no half file takes the new name."""

import errno
import gzip
import os
import pickle
import signal
import subprocess
import sys

import numpy as np
import pytest

import attitude
from attitude.formats.output import replacing, text_output
from tests.support import ROOT, coning_history

pytestmark = pytest.mark.filterwarnings("ignore::attitude.AttitudeWarning")
posix_only = pytest.mark.skipif(os.name != "posix", reason="uses POSIX limits and signals")

NAMES = ["a.h5", "a.yaml", "a.csv", "a.csv.gz", "a.aem", "a.xml", "a.a", "a.bc"]
WRITER = """
import pickle, resource, signal, sys, warnings
import attitude
warnings.simplefilter("ignore")
history, options = pickle.load(sys.stdin.buffer)
signal.signal(signal.SIGXFSZ, getattr(signal, sys.argv[2]))
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))
try:
    attitude.write(history, sys.argv[1], **options)
except (OSError, attitude.AttitudeError) as error:
    print(error)
    sys.exit(3)
"""


def options_for(name):
    return {"instrument": -999000} if name.endswith(".bc") else {}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def history_of(count):
    return coning_history(np.arange(count) / 4, rates=True, since="2024-03-01")


def write_past_a_size_limit(path, disposition):
    """The system kills the writer (SIG_DFL) or fails its writes (SIG_IGN) at 40 kB."""
    return subprocess.run(
        [sys.executable, "-B", "-c", WRITER, str(path), disposition],
        input=pickle.dumps((history_of(5000), options_for(path.name))),
        capture_output=True,
        cwd=ROOT,
        timeout=120,
    )


@posix_only
@pytest.mark.parametrize("name", NAMES)
def test_a_writer_killed_part_way(tmp_path, name):
    attitude.write(history_of(10), tmp_path / name, **options_for(name))
    before = contents(tmp_path)
    assert write_past_a_size_limit(tmp_path / name, "SIG_DFL").returncode == -signal.SIGXFSZ
    assert {k: v for k, v in contents(tmp_path).items() if not k.startswith(".")} == before


@posix_only
@pytest.mark.parametrize("name", NAMES)
def test_a_disk_that_fills_up(tmp_path, name):
    attitude.write(history_of(10), tmp_path / name, **options_for(name))
    before = contents(tmp_path)
    done = write_past_a_size_limit(tmp_path / name, "SIG_IGN")
    assert done.returncode == 3, done.stderr.decode()
    assert name in done.stdout.decode()
    assert not done.stderr
    assert contents(tmp_path) == before


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(errno.EIO, "failed")])
@pytest.mark.parametrize("name", NAMES)
def test_a_failure_while_flushing_leaves_nothing(tmp_path, monkeypatch, name, failure):
    def fail(descriptor):
        raise failure

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(failure)):
        attitude.write(history_of(10), tmp_path / name, **options_for(name))
    assert not contents(tmp_path)


def test_the_content_is_on_disk_before_it_takes_the_name(tmp_path, monkeypatch):
    flushed = []
    path = tmp_path / "a.txt"
    monkeypatch.setattr(
        os, "fsync", lambda fd: flushed.append((os.fstat(fd).st_size, path.exists()))
    )
    with text_output(path) as stream:
        stream.write(b"whole")
    assert flushed[0] == (5, False)


@posix_only
def test_links_and_permissions_are_kept(tmp_path):
    real, link = tmp_path / "real.txt", tmp_path / "link.txt"
    real.write_text("old")
    real.chmod(0o640)
    link.symlink_to(real)
    with replacing(link) as temporary:
        temporary.write_text("new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (
        True,
        "new",
        0o640,
    )


def test_gzip_by_suffix(tmp_path):
    with text_output(tmp_path / "a.csv.gz") as stream:
        stream.write(b"text")
    assert gzip.decompress((tmp_path / "a.csv.gz").read_bytes()) == b"text"


def test_places_that_cannot_be_written(tmp_path):
    with pytest.raises(FileNotFoundError, match="No such folder.*missing"):
        attitude.write(history_of(2), tmp_path / "missing" / "a.yaml")
    (tmp_path / "a.yaml").mkdir()
    with pytest.raises(OSError, match="Not an ordinary file"):
        attitude.write(history_of(2), tmp_path / "a.yaml")
