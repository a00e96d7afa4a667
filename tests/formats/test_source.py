"""A source gives the same content from a file, gzip or a pipe."""

import gzip
import os
import threading

import numpy as np
import pytest
from click.testing import CliRunner

import attitude
from attitude.cli import main
from attitude.formats import Source
from tests.support import coning_history

pytestmark = pytest.mark.filterwarnings("ignore::attitude.AttitudeWarning")

HISTORY = coning_history(np.arange(2000.0), rates=True, since="2024-03-01")


def piped(path, content):
    if not hasattr(os, "mkfifo"):
        pytest.skip("no named pipes")
    os.mkfifo(path)
    threading.Thread(target=path.write_bytes, args=[content], daemon=True).start()


def gzipped(path, content):
    path.write_bytes(gzip.compress(content, 1))


@pytest.mark.parametrize("store", [piped, gzipped, lambda path, content: path.write_bytes(content)])
def test_every_form_of_the_content(tmp_path, store):
    store(tmp_path / "a", content := "é\r\n\r\nb\x0cc\r\n".encode("utf-16"))
    source = Source(tmp_path / "a")
    with source.open() as stream, source.local_path() as path:
        assert source.head == stream.read() == path.read_bytes() == content
    assert path.exists() == source.is_on_disk
    assert source.text_head == source.text.data == "é\n\nb\x0cc\n".encode()
    assert list(source.lines()) == ["é", "", "b\x0cc"]


@pytest.mark.parametrize("store", [piped, gzipped])
@pytest.mark.parametrize("suffix", ["h5", "csv", "aem", "bc"])
def test_a_command_opens_its_input_once(tmp_path, store, suffix):
    path, is_kernel = tmp_path / f"a.{suffix}", suffix == "bc"
    attitude.write(HISTORY, path, instrument=-999000 if is_kernel else None)
    kernels = ["--kernels", str(tmp_path / "a.tsc")] * is_kernel
    store(tmp_path / "in", path.read_bytes())
    result = CliRunner().invoke(
        main, ["convert", str(tmp_path / "in"), str(tmp_path / "out.h5"), *kernels]
    )
    assert result.exit_code == 0, result.output
    back, expected = attitude.read(tmp_path / "out.h5"), attitude.read(path)
    assert (back.times, back.rotations) == (expected.times, expected.rotations)


def test_a_fault_names_the_file_and_not_its_unpacked_copy(tmp_path):
    attitude.write(HISTORY, tmp_path / "a.h5")
    gzipped(tmp_path / "a.h5.gz", (tmp_path / "a.h5").read_bytes()[:3000])
    with pytest.raises(attitude.FormatError, match="cut short") as caught:
        attitude.read(tmp_path / "a.h5.gz")
    assert caught.value.path == tmp_path / "a.h5.gz"
