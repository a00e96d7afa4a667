"""Damage, claims on memory, and links to other files."""

import os
import signal

import h5py
import numpy as np
import pytest

import attitude
from attitude import FormatError, limits
from attitude.formats import Source
from attitude.formats.hdf5 import access, stream, summarize
from tests.formats.own_examples import read_under_caps, tagged, varied
from tests.support import coning_history

QUATERNION = "histories/0/quaternion"


@pytest.fixture
def path(tmp_path):
    attitude.write(tagged("A", "B"), tmp_path / "a.h5")
    return tmp_path / "a.h5"


def test_damage_never_gives_a_different_history(path):
    history, rng, refused = varied(size=4), np.random.default_rng(6), 0
    attitude.write(history, path)
    data = path.read_bytes()
    for trial, at in enumerate(rng.integers(len(data), size=150)):
        patch = [bytes([data[at] ^ 1 << trial % 8]), bytes(rng.integers(600)), rng.bytes(8)][
            trial % 3
        ]
        path.write_bytes(
            data[:at] if trial % 10 == 0 else data[:at] + patch + data[at + len(patch) :]
        )
        try:
            back = attitude.read(path)
        except FormatError:
            refused += 1
            continue
        assert back == history, at
    assert refused > 75


def test_a_chunk_of_rates_wiped_to_zeros(path):
    attitude.write(coning_history(np.arange(9.0), rates=True), path)
    with h5py.File(path) as file:
        chunk = file["histories/0/angular_velocity"].id.get_chunk_info(0)
    with path.open("rb+") as stream:
        stream.seek(chunk.byte_offset)
        stream.write(bytes(chunk.size))
    with pytest.raises(FormatError, match="damaged"):
        attitude.read(path)


def test_a_text_file_under_the_name(path):
    path.write_text("not HDF5")
    with pytest.raises(FormatError, match="not HDF5"):
        attitude.read(path, format="hdf5")


def external_link(file, other):
    file[QUATERNION] = h5py.ExternalLink(other, QUATERNION)


def soft_then_external(file, other):
    file["door"] = h5py.ExternalLink(other, "/")
    file[QUATERNION] = h5py.SoftLink(f"/door/{QUATERNION}")


def external_storage(file, other):
    file.create_dataset(QUATERNION, (2, 4), float, external=[(other, 0, 64)])


def virtual(file, other):
    layout = h5py.VirtualLayout((2, 4), float)
    layout[:] = h5py.VirtualSource(other, QUATERNION, (2, 4))
    file.create_virtual_dataset(QUATERNION, layout)


@pytest.mark.parametrize("redirect", [external_link, soft_then_external, external_storage, virtual])
def test_no_other_file_is_followed(path, redirect):
    other = path.with_name("other.h5")
    other.write_bytes(path.read_bytes())
    with h5py.File(path, "r+") as file:
        del file[QUATERNION]
        redirect(file, str(other))
    for reader in (attitude.read, lambda path: summarize(Source(path)), attitude.open_archive):
        with pytest.raises(FormatError, match="other files are never opened"):
            reader(path)
    with access.opened(Source(path)) as file:
        assert [name for name in access.datasets(file) if "quaternion" in name] == []


def test_links_within_the_file(path):
    with h5py.File(path, "r+") as file:
        file.move(QUATERNION, "moved")
        file[QUATERNION] = h5py.SoftLink("/moved")
        file["circle"] = h5py.SoftLink("circle")
        file["histories/0/root"] = file["/"]
    assert attitude.read(path) == tagged("A", "B")
    with access.opened(Source(path)) as file:
        assert len(access.datasets(file)) == 9
        assert access.member(file, "moved/below") is None
        with pytest.raises(FormatError, match="circle"):
            access.member(file, "circle")


@pytest.mark.skipif(os.name != "posix", reason="uses POSIX limits")
def test_claims_are_refused_under_a_cap_on_memory_and_time(tmp_path):
    cases = [(2**40, 100, "memory_bytes"), (10**7, 100, "never filled"), (2, 10**8, "memory_bytes")]
    paths = [tmp_path / f"{i}.h5" for i in range(len(cases))]
    for path, (rows, chunk, _) in zip(paths, cases, strict=True):
        attitude.write(tagged("A", "B"), path)
        with h5py.File(path, "r+") as file:
            for name, tail in (("histories/0/time", ()), (QUATERNION, (4,))):
                old = file.pop(name)
                new = file.create_dataset(
                    name, (rows, *tail), old.dtype, chunks=(chunk, *tail), maxshape=(None, *tail)
                )
                new.attrs.update(old.attrs)
    for message, (*_, expected) in zip(read_under_caps(paths), cases, strict=True):
        assert expected in message


def test_a_window_fits_where_the_whole_does_not(path):
    attitude.write(coning_history(np.arange(20_000.0)), path)
    with limits.override(memory_bytes=500_000):
        assert attitude.read(path, start=5, stop=6).covers(5.5)
        with pytest.raises(FormatError, match="start= and stop="):
            attitude.read(path)


def test_a_large_dataset_is_loaded_in_steps(path, monkeypatch):
    monkeypatch.setattr(access, "_BYTES_PER_READ", 100)
    values = np.arange(300).reshape(100, 3)
    with h5py.File(path, "w") as file:
        dataset = file.create_dataset("a", data=values, chunks=(7, 3))
        assert np.array_equal(access.load(dataset, slice(5, 90)), values[5:90])


def test_ctrl_c_during_any_write_leaves_the_old_file(path, monkeypatch):
    old, write, calls = path.read_bytes(), stream.Sink.write, []

    def interrupted(self, data):
        calls.append(len(data))
        if len(calls) == moment:
            signal.raise_signal(signal.SIGINT)
        return write(self, data)

    monkeypatch.setattr(stream.Sink, "write", interrupted)
    for moment in (1, 2, 5, 10, 15):  # noqa: B007
        calls.clear()
        with pytest.raises(KeyboardInterrupt):
            attitude.write(coning_history([0, 1, 2]), path)
        assert [p.read_bytes() for p in path.parent.iterdir()] == [old]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
