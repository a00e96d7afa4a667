"""Files that belong together change together, and replacing one opens it to nobody new."""

import errno
import itertools
import os
import stat
import struct
import threading

import numpy as np
import pytest

import attitude
from attitude import AttitudeWarning, FormatError
from attitude.formats import output
from tests.support import coning_history

pytestmark = [
    pytest.mark.filterwarnings("ignore::attitude.AttitudeWarning"),
    pytest.mark.skipif(os.name != "posix", reason="uses POSIX links, locks and permissions"),
]

OLD = coning_history(np.arange(9.0), rates=True, since="2024-03-01")
# Before 2000 it needs another clock, and with this name another frame kernel.
NEW = coning_history(np.arange(9.0), rates=True, since="1995-01-01").with_frames("J2000", "CAMERA")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


def refuse(*_, **__):
    raise PermissionError(errno.EPERM, "Not permitted")


def at_rename(monkeypatch, number, action, *, after=False):
    """Run `action` just before or after one rename, counted from 0."""
    replace, counter = os.replace, itertools.count()

    def replacing(source, target):
        is_due = next(counter) == number
        if is_due and not after:
            action()
        replace(source, target)
        if is_due and after:
            action()

    monkeypatch.setattr(os, "replace", replacing)


@pytest.mark.parametrize("number", range(3))
@pytest.mark.parametrize("state", ["new", "existing", "without hard links"])
def test_a_failed_rename_changes_nothing(tmp_path, monkeypatch, number, state):
    if state != "new":
        attitude.write(OLD, tmp_path / "k.bc")
    if state == "without hard links":
        monkeypatch.setattr(os, "link", refuse)
    before = contents(tmp_path)
    at_rename(monkeypatch, number, refuse)
    with pytest.raises(PermissionError):
        attitude.write(NEW, tmp_path / "k.bc")
    assert contents(tmp_path) == before


@pytest.mark.parametrize(("number", "kept"), [(0, OLD), (1, OLD), (2, NEW)])
def test_ctrl_c_just_after_a_rename(tmp_path, monkeypatch, number, kept):
    def interrupt():
        raise KeyboardInterrupt

    attitude.write(kept, path := tmp_path / "k.bc")
    expected = contents(tmp_path)
    attitude.write(OLD, path)
    at_rename(monkeypatch, number, interrupt, after=True)
    with pytest.raises(KeyboardInterrupt):
        attitude.write(NEW, path)
    assert contents(tmp_path) == expected


def test_an_old_file_that_cannot_be_put_back_is_kept_and_named(tmp_path, monkeypatch):
    first, second = tmp_path / "first", tmp_path / "second"
    second.write_bytes(b"old")
    at_rename(monkeypatch, 0, lambda: monkeypatch.setattr(os, "replace", refuse), after=True)
    with pytest.raises(PermissionError), pytest.warns(AttitudeWarning) as caught:
        output.write_together({first: [b"1"], second: [b"2"]})
    (kept,) = tmp_path.glob(".*")
    assert kept.read_bytes() == b"old"
    assert str(kept) in str(caught[0].message)


def test_companions_left_by_a_kill_are_refused(tmp_path):
    attitude.write(OLD, path := tmp_path / "k.bc")
    old = path.read_bytes()
    attitude.write(NEW, path)
    path.write_bytes(old)
    with pytest.raises(FormatError, match="clock"):
        attitude.read(path)


def test_through_a_link(tmp_path):
    (tmp_path / "store").mkdir()
    attitude.write(OLD, real := tmp_path / "store" / "k.bc")
    (link := tmp_path / "latest.bc").symlink_to(real)
    attitude.write(NEW, link)
    assert link.is_symlink()
    assert attitude.read(real).times == attitude.read(link).times == NEW.times
    for suffix in (".tsc", ".tf"):
        assert real.with_suffix(suffix).read_bytes() == link.with_suffix(suffix).read_bytes()
        os.utime(link.with_suffix(suffix), (0, 0))
    attitude.write(OLD, real)
    assert attitude.read(link).times == OLD.times


@pytest.mark.parametrize("number", range(3))
def test_a_second_writer_waits_its_turn(tmp_path, monkeypatch, number):
    attitude.write(NEW, path := tmp_path / "k.bc")
    expected = contents(tmp_path)
    second = threading.Thread(target=attitude.write, args=[NEW, path])
    at_rename(monkeypatch, number, lambda: (second.start(), second.join(0.2)))
    attitude.write(OLD, path)
    second.join(60)
    assert contents(tmp_path) == expected


def test_a_folder_that_another_process_holds(tmp_path, monkeypatch):
    import fcntl

    monkeypatch.setattr(output, "_LONGEST_WAIT", 0.02)
    descriptor = os.open(tmp_path, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        with pytest.raises(TimeoutError, match="Another writer"):
            attitude.write(OLD, tmp_path / "k.bc")
    finally:
        os.close(descriptor)
    assert not contents(tmp_path)


def test_a_companion_that_appears_meanwhile_is_not_replaced(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: (tmp_path / "k.tf").write_bytes(b"theirs"))
    with pytest.raises(FormatError, match="not one of ours"):
        attitude.write(OLD, tmp_path / "k.bc")
    assert contents(tmp_path) == {tmp_path / "k.tf": b"theirs"}


def test_a_packed_kernel_does_not_take_the_plain_ones_companions(tmp_path):
    attitude.write(OLD, tmp_path / "k.bc")
    attitude.write(OLD, tmp_path / "k.bc.gz")
    with pytest.raises(FormatError, match="than k.bc has"):
        attitude.write(NEW, tmp_path / "k.bc.gz")


@pytest.mark.parametrize("name", ["a.h5", "a.csv.xz", "a.bc"])
def test_private_content_is_private_all_along(tmp_path, monkeypatch, name):
    attitude.write(OLD, tmp_path / name)
    (tmp_path / "usual").touch()
    assert mode_of(tmp_path / name) == mode_of(tmp_path / "usual")
    for path in tmp_path.iterdir():
        path.chmod(0o600)
    seen = set()
    monkeypatch.setattr(os, "fsync", lambda _: seen.update(map(mode_of, tmp_path.iterdir())))
    attitude.write(NEW, tmp_path / name)
    assert seen == {0o600}


@pytest.fixture
def shared(tmp_path):
    """A file of another group than a new one would have."""
    attitude.write(OLD, path := tmp_path / "a.yaml")
    usual = path.stat().st_gid
    try:
        os.chown(path, -1, next(iter(set(os.getgroups()) - {usual}), usual + 1))
    except OSError:
        pytest.skip("needs a second group")
    path.chmod(0o664)
    return path


def test_owner_and_group_are_kept(shared):
    if os.geteuid() == 0:
        os.chown(shared, 1234, -1)
    old = shared.stat()
    attitude.write(NEW, shared)
    new = shared.stat()
    assert (new.st_uid, new.st_gid, new.st_mode) == (old.st_uid, old.st_gid, old.st_mode)


@pytest.mark.parametrize(("old", "new"), [(0o664, 0o644), (0o660, 0o600), (0o606, 0o600)])
def test_a_groups_rights_do_not_pass_to_another(shared, monkeypatch, old, new):
    shared.chmod(old)
    monkeypatch.setattr(os, "chown", refuse)
    with pytest.warns(AttitudeWarning, match="loses its group"):
        attitude.write(NEW, shared)
    assert mode_of(shared) == new


def test_access_lists_are_kept_and_not_gained(tmp_path):
    # Linux's layout: a version, then the tag, rights and id of owner, user, group, mask and others.
    entries = (1, 6, -1), (2, 4, 1234), (4, 0, -1), (16, 4, -1), (32, 0, -1)
    rights = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    listed, plain, name = tmp_path / "a.yaml", tmp_path / "b.yaml", "system.posix_acl_access"
    for path in (listed, plain):
        path.touch(0o640)
    try:
        os.setxattr(listed, name, rights)
        os.setxattr(tmp_path, "system.posix_acl_default", rights)
    except (AttributeError, OSError):
        pytest.skip("no access lists here")
    for path in (listed, plain):
        attitude.write(OLD, path)
    assert os.getxattr(listed, name) == rights
    assert name not in os.listxattr(plain)
