"""Every format goes through open files, pipes and packing; no device is ever replaced."""

import bz2
import contextlib
import gzip
import io
import lzma
import os
import stat
import subprocess
import sys
import tempfile
import threading

import numpy as np
import pytest

import attitude
from attitude import FormatError, limits
from attitude.formats import Source
from tests.support import ROOT, coning_history

pytestmark = pytest.mark.filterwarnings("ignore::attitude.AttitudeWarning")
posix_only = pytest.mark.skipif(os.name != "posix", reason="uses pipes, links and /dev/fd")

HISTORY = coning_history(np.arange(400.0), rates=True, since="2024-03-01").with_metadata({"é": 1})
PACKERS = {".gz": gzip, ".bz2": bz2, ".xz": lzma}
TEXT_FORMATS = "csv", "yaml", "aem", "stk"


def assert_same(history, other=HISTORY):
    assert history.times == other.times
    np.testing.assert_allclose(
        history.rotations.as_matrix(), other.rotations.as_matrix(), rtol=0, atol=1e-14
    )


def content_of(format):
    attitude.write(HISTORY, stream := io.BytesIO(), format=format)
    return stream.getvalue()


def command(*words, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    words = [sys.executable, "-m", "attitude", *map(str, words)]
    return subprocess.run(words, cwd=ROOT, timeout=120, **streams)


@pytest.mark.parametrize("packed", PACKERS)
@pytest.mark.parametrize("suffix", ["h5", "bc", "tsv", "yaml", "xml", "a"])
def test_packing_around_any_format(tmp_path, suffix, packed):
    attitude.write(HISTORY, path := tmp_path / f"a.{suffix}{packed}")
    assert_same(attitude.read(path))
    plain = tmp_path / f"a.{suffix}"
    plain.write_bytes(PACKERS[packed].decompress(path.read_bytes()))
    assert_same(attitude.read(plain))
    assert not list(tmp_path.glob(".*"))


def test_a_kernel_packed_with_its_companions(tmp_path):
    attitude.write(HISTORY, tmp_path / "a.bc")
    for path in list(tmp_path.iterdir()):
        path.with_name(f"{path.name}.gz").write_bytes(gzip.compress(path.read_bytes()))
        path.unlink()
    assert_same(attitude.read(tmp_path / "a.bc.gz"))


@pytest.mark.parametrize("packer", PACKERS.values())
def test_parts_padding_and_layers(packer):
    content = np.random.default_rng(0).bytes(70_000) + bytes(2 << 20)
    part = packer.compress(content)
    with Source(io.BytesIO(gzip.compress(part + bytes(8) + part + bytes(4), 1))).open() as stream:
        assert stream.read() == content * 2


@pytest.mark.parametrize("packer", PACKERS.values())
def test_damage_in_any_part_is_never_a_shorter_file(packer):
    content = b"".join(b"%d\n" % i for i in range(60))
    part = packer.compress(content)
    whole = part * 2
    cut = [whole[:i] for i in range(12, len(whole)) if i != len(part)]
    changed = [whole[:i] + bytes([whole[i] ^ 16]) + whole[i + 1 :] for i in range(12, len(whole))]
    for damaged in [*cut, whole + b"rows"]:
        with pytest.raises(FormatError, match="cut short or damaged"):
            Source(io.BytesIO(damaged))
    for damaged in changed:
        with contextlib.suppress(FormatError):
            assert Source(io.BytesIO(damaged)).head == content * 2


@pytest.mark.parametrize("packer", PACKERS.values())
@pytest.mark.parametrize("bounds", [{}, {"memory_bytes": 1 << 21}])
def test_expansion_is_bounded(packer, bounds):
    gigabyte = packer.compress(b"\n" * (1 << 20)) * 1024
    with limits.override(**bounds), pytest.raises(FormatError, match=next(iter(bounds), "ratio")):
        attitude.read(io.BytesIO(gigabyte))


@pytest.mark.parametrize("format", [*TEXT_FORMATS, "hdf5"])
def test_open_files_are_used_where_they_stand_and_left_open(format):
    for stream, lead in [(io.BytesIO(), b"lead"), (io.StringIO(), "lead")][
        : 2 - (format == "hdf5")
    ]:
        stream.write(lead)
        attitude.write(HISTORY, stream, format=format)
        stream.seek(0)
        assert stream.read(4) == lead
        assert_same(attitude.read(stream))
        with pytest.raises(FormatError, match=r"seek\(0\)"):
            attitude.read(stream)


@pytest.mark.parametrize(
    ("name", "opener"),
    [
        ("a.yaml", lambda path, mode: path.open(mode, encoding="utf-16")),
        ("a.h5", lambda path, mode: path.open(mode + "b", buffering=0)),
        ("a.csv.gz", lambda path, mode: path.open(mode + "b")),
        ("a.csv.gz", lambda path, mode: gzip.open(path, mode + "b")),  # noqa: SIM115
        ("a.csv.gz", lambda path, mode: gzip.open(path, mode + "t", encoding="utf-8")),  # noqa: SIM115
    ],
)
def test_an_open_files_name_gives_the_format(tmp_path, name, opener):
    with opener(path := tmp_path / name, "w") as stream:
        attitude.write(HISTORY, stream)
    with opener(path, "r") as stream:
        assert attitude.read(stream).metadata == HISTORY.metadata
    if name.endswith(".gz"):
        assert b"attitude_table" in gzip.decompress(path.read_bytes())


def test_graphs_and_pieces_go_to_open_files():
    graph = attitude.FrameGraph([HISTORY])
    attitude.write_graph(graph, text := io.StringIO(), format="yaml")
    assert attitude.read_graph(io.StringIO(text.getvalue())).links == graph.links
    with tempfile.TemporaryFile() as file:
        with attitude.open_writer(file) as writer:
            writer.append(HISTORY)
        file.seek(0)
        assert attitude.read(file) == HISTORY


def test_a_stream_that_is_slow_loses_nothing():
    class Trickle(io.RawIOBase):
        """Is not ready every other time, and moves only a part when it is."""

        held, calls = b"", 0

        def write(self, data):
            self.calls += 1
            self.held += bytes(taken := data[: 20_000 * (self.calls % 2)])
            return len(taken) or None

        def read(self, size):
            self.calls += 1
            if self.calls % 2:
                return None
            piece, self.held = self.held[:20_000], self.held[20_000:]
            return piece

    attitude.write(HISTORY, stream := Trickle(), format="csv")
    assert_same(attitude.read(stream))


@pytest.mark.parametrize(
    ("stream", "format", "reason"),
    [
        (io.StringIO, "hdf5", "mode 'wb'"),
        (io.BytesIO, "ck", r"beside it \(.tf, .tsc\)"),
        (io.BytesIO, None, "format="),
    ],
)
def test_a_write_that_is_refused_sends_nothing(stream, format, reason):
    with pytest.raises(FormatError, match=reason) as caught:
        attitude.write(HISTORY, stream := stream(), format=format)
    assert (stream.tell(), str(caught.value.path)) == (0, "open file")


def test_what_is_not_a_file_to_read():
    with pytest.raises(FormatError, match="binary mode"):
        attitude.read(io.TextIOWrapper(io.BytesIO(content_of("hdf5")), "utf-8"))
    with pytest.raises(TypeError, match="BytesIO"):
        attitude.read(content_of("csv"))


@posix_only
def test_a_source_keeps_the_file_that_it_opened(tmp_path):
    (path := tmp_path / "a").write_bytes(content := b"old\n" * 50_000)
    source = Source(path)
    attitude.write(HISTORY, path, format="csv")
    with source.open() as one, source.open() as other:
        assert one.read(9000) == other.read(9000)
        assert source.text.data == content[:9000] + one.read()


@posix_only
def test_a_named_pipe_is_fed_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    (link := tmp_path / "a.h5").symlink_to(pipe)
    writer = threading.Thread(target=attitude.write, args=[HISTORY, link], daemon=True)
    writer.start()
    assert attitude.read(pipe) == HISTORY
    writer.join(60)
    assert link.is_symlink()
    assert stat.S_ISFIFO(pipe.lstat().st_mode)


@posix_only
def test_a_pipe_serves_as_a_clock_but_not_in_an_archive(tmp_path):
    attitude.write(HISTORY, tmp_path / "a.bc")
    os.mkfifo(pipe := tmp_path / "pipe")
    with pytest.raises(FormatError, match="no pipe"):
        attitude.open_archive([pipe])
    clock = (tmp_path / "a.tsc").read_bytes()
    threading.Thread(target=pipe.write_bytes, args=[clock], daemon=True).start()
    assert_same(attitude.read(io.BytesIO((tmp_path / "a.bc").read_bytes()), kernels=pipe))


@posix_only
@pytest.mark.parametrize("spelling", ["/dev/fd/{}", "/proc/self/fd/{}"])
def test_a_descriptor_is_written_at_its_position(tmp_path, spelling):
    with (log := tmp_path / "log").open("wb", buffering=0) as file:
        if not os.path.exists(name := spelling.format(file.fileno())):  # noqa: PTH110
            pytest.skip("no such folder")
        (link := tmp_path / "a.csv").symlink_to(name)
        file.write(b"before\n")
        attitude.write(HISTORY, link)
        file.write(b"after\n")
    assert log.read_bytes() == b"before\n" + content_of("csv") + b"after\n"


def test_commands_in_a_pipeline():
    packed = lzma.compress(content_of("csv"))
    done = command("convert", "-", "-", "--output-format", "hdf5", input=packed)
    assert done.stderr.startswith(b"wrote standard output from 400 samples")
    assert attitude.read(io.BytesIO(done.stdout)) == HISTORY
    assert b"Within the tolerance" in command("diff", "-", "-", input=done.stdout).stdout


@posix_only
def test_a_clock_from_a_pipe_serves_both_kernels(tmp_path):
    attitude.write(HISTORY, tmp_path / "a.bc")
    clock = (tmp_path / "a.tsc").read_bytes()
    done = command("convert", tmp_path / "a.bc", tmp_path / "b.bc", "--kernels", "-", input=clock)
    assert done.returncode == 0, done.stderr
    assert not (tmp_path / "b.tsc").exists()
    assert_same(attitude.read(tmp_path / "b.bc", kernels=tmp_path / "a.tsc"))
