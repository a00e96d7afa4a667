"""What the writers share: the numbers to write, saying what is left out, and safe writing."""

import contextlib
import errno
import os
import shutil
import stat
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from io import BufferedIOBase
from pathlib import Path

import numpy as np

from attitude import _progress
from attitude._math import quaternions
from attitude._math.blocks import Floats, spans
from attitude.advice import joined, keyword
from attitude.errors import FormatError, warn
from attitude.formats import packing
from attitude.formats.streams import PathOrFile, destination, is_stream
from attitude.geometry.form import wxyz_of
from attitude.geometry.styles import restyled
from attitude.history import AttitudeHistory
from attitude.history.history import columns_of
from attitude.history.intervals import CONSTANT_RATE
from attitude.history.resampling import cost_of_method

SLERP_TOLERANCE = 1e-7
"""Radians within which slerp follows a method that a format lacks."""
_BLOCK_ROWS = 2048
"""Few enough that their numbers and text stay in cache."""
_ACCESS_LIST = "system.posix_acl_access"
_LONGEST_WAIT = 10.0
"""Seconds to wait for another writer, which needs the folder only for a few renames."""
_renaming = threading.RLock()


def quaternion_series(history: AttitudeHistory, style: str) -> Floats:
    """Return the samples in a style, shape (n, 4), with continuous signs."""
    series = quaternions.continuous(wxyz_of(history.rotations))
    return series if style == "spice" else restyled(series, "spice", style)


def row_spans(count: int) -> Iterator[slice]:
    """Yield the rows to format at a time, and report progress."""
    for rows in spans(count, _BLOCK_ROWS):
        _progress.report(rows.start, count)
        yield rows


def text_rows(template: bytes, *columns: Sequence[bytes]) -> bytes:
    """Fill a template, which has %s for each column, once for each row."""
    cells = [b""] * (len(columns) * len(columns[0]))
    for place, column in enumerate(columns):
        cells[place :: len(columns)] = column
    return template * len(columns[0]) % tuple(cells)


def only_history(histories: list[AttitudeHistory], format_name: str, path: Path) -> AttitudeHistory:
    """Return the one history for a format that holds no more."""
    if len(histories) > 1:
        raise FormatError(
            f"{format_name} holds one history; got {len(histories)}. Write each to its own file "
            + "("
            + keyword("select", ...)
            + " picks one), or use HDF5 or YAML.",
            path=path,
        )
    return histories[0]


def as_a_table_holds(history: AttitudeHistory) -> tuple[AttitudeHistory, list[str]]:
    """Return what rows with one interpolation can say of a history, and what is lost."""
    losses = []
    table, times = history.intervals, history.times
    if table.start != times[table.first] or table.stop != times[table.end - 1]:
        history = history.without_padding()
        losses.append("usable spans apart from the samples, so each interval was cut to its span")
    table = history.intervals
    if np.ptp(table.method_code) or np.ptp(table.degree):
        losses.append(
            "a different interpolation for each interval, so all read back as slerp"
            + cost_of_method(columns_of(history))
        )
        history = history.with_interpolation("slerp")
    return history, losses


def without_constant_rate(history: AttitudeHistory, losses: list[str]) -> AttitudeHistory:
    """Stand slerp in for constant-rate intervals, and note that among the losses."""
    if not (history.intervals.method_code == CONSTANT_RATE).any():
        return history
    losses.append(
        "constant-rate intervals, so samples were added until slerp is within "
        f"{SLERP_TOLERANCE:g} rad"
    )
    return history.as_slerp(SLERP_TOLERANCE)


def warn_left_out(format_name: str, losses: Iterable[str]) -> None:
    """Name, in one warning, whatever a format could not hold."""
    if listed := list(dict.fromkeys(losses)):
        warn(
            f"{format_name} cannot hold "
            + joined("; ", listed)
            + ". HDF5 and YAML hold everything."
        )


@contextlib.contextmanager
def replacing(path: PathOrFile) -> Iterator[Path]:
    """Yield an empty file to write to, which on success is flushed to disk and becomes `path`.

    It is packed if the name ends in .gz, .bz2 or .xz. On any failure the old file stays whole.
    A stream, pipe or device is not replaced: it is sent the content.
    """
    with destination(path) as ordinary, _replacing_all([ordinary]) as (temporary,):
        yield temporary


@contextlib.contextmanager
def text_output(path: Path) -> Iterator[BufferedIOBase]:
    """Yield a stream for UTF-8 bytes that safely replaces `path`."""
    with replacing(path) as temporary, temporary.open("wb") as stream:
        yield stream


def write_together(
    contents: Mapping[Path, Iterable[bytes | memoryview]], check: Callable[[], None] | None = None
) -> None:
    """Replace all of these files or none. The first, which the others serve, is renamed last.

    `check` may raise to stop it. It runs just before the renames, while other writers wait.
    """
    with _replacing_all(list(contents), check) as temporaries:
        for temporary, pieces in zip(temporaries, contents.values(), strict=True):
            with temporary.open("wb") as stream:
                stream.writelines(pieces)


@contextlib.contextmanager
def _replacing_all(
    paths: Sequence[Path], check: Callable[[], None] | None = None
) -> Iterator[list[Path]]:
    # Writing through a link updates the file that it points to, as an ordinary write would.
    targets = [Path(os.path.realpath(path)) for path in paths]
    for target, path in zip(targets, paths, strict=True):
        _require_writable(target, path)
    hidden: dict[Path, Path] = {}
    """The temporary files, each with the path that errors should name."""

    def fresh(index: int) -> Path:
        hidden[temporary := _hidden_name(targets[index])] = paths[index]
        # A new file gets the usual permissions. Other content is private until it has the old's.
        temporary.touch(0o600 if targets[index].exists() else 0o666, exist_ok=False)
        return temporary

    try:
        written = [fresh(index) for index in range(len(paths))]
        yield list(written)
        for index, path in enumerate(paths):
            if packed := packing.by_suffix(path):
                plain, written[index] = written[index], fresh(index)
                packing.pack(plain, written[index], packed)
            with written[index].open("rb+") as stream:
                os.fsync(stream.fileno())
            _inherit_access(written[index], targets[index])
        folders = sorted({target.parent for target in targets})
        # A lone file takes its turn too if it belongs to a set, which is when it has a check.
        with _holding(folders) if check or paths[1:] else contextlib.nullcontext():
            if check:
                check()
            _rename_all(dict(zip(targets, written, strict=True)))
    except OSError as error:
        names = {None: paths[0]} | {str(temporary): path for temporary, path in hidden.items()}
        if error.errno is None or (name := error.filename and str(error.filename)) not in names:
            raise
        raise OSError(error.errno, os.strerror(error.errno), str(names[name])) from error
    finally:
        for temporary in hidden:
            with contextlib.suppress(OSError):
                temporary.unlink()
    for folder in folders:
        _flush_folder(folder)


def _hidden_name(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}.tmp")


def _rename_all(new: dict[Path, Path]) -> None:
    """Give each target its new file. Unless the first gets its own, the rest get their old back."""
    first, *others = new
    old = {target: _hidden_name(target) for target in others if target.exists()}
    try:
        for target, kept in old.items():
            try:
                kept.hardlink_to(target)
            except OSError:
                kept.touch(0o600)
                shutil.copyfile(target, kept)
                _inherit_access(kept, target)
        for target in (*others, first):
            new[target].replace(target)
    finally:
        # The folder is asked what was done, since Ctrl-C can come between any two statements.
        for target in (t for t in others if new[first].exists() and not new[t].exists()):
            try:
                old[target].replace(target) if target in old else target.unlink()
            except OSError as error:
                fix = f"Rename {old.pop(target)} to it." if target in old else "Remove it."
                warn(f"{target} is new, unlike {first.name}, and stays ({error.strerror}). {fix}")
        for kept in old.values():
            with contextlib.suppress(OSError):
                kept.unlink()


@contextlib.contextmanager
def _holding(folders: list[Path]) -> Iterator[None]:
    """Keep other threads out, and other processes too where the system can lock a folder."""
    with _renaming, contextlib.ExitStack() as stack:
        deadline = time.monotonic() + _LONGEST_WAIT
        for folder in folders:
            while not _try_lock(folder, stack):
                if time.monotonic() > deadline:
                    reason = "Another writer holds this folder, so nothing was written. Try again"
                    raise TimeoutError(errno.ETIMEDOUT, reason, str(folder))
                time.sleep(0.005)
        yield


def _try_lock(folder: Path, stack: contextlib.ExitStack) -> bool:
    """Lock the folder itself, so that a writer that is killed leaves no lock behind."""
    if sys.platform != "win32":
        import fcntl

        with contextlib.suppress(OSError), contextlib.ExitStack() as attempt:
            attempt.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return False
            stack.push(attempt.pop_all())
    return True


def _inherit_access(new: Path, old: Path) -> None:
    """Give a file the owner, group and permissions of the one that it replaces, and never more."""
    if not old.exists():
        return
    status = old.stat()
    mode, access_list = stat.S_IMODE(status.st_mode), None
    if sys.platform != "win32":
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with contextlib.suppress(OSError):
                os.chown(new, owner, group)
    if sys.platform == "linux":
        # The folder's default list may admit people whom the old file did not.
        with contextlib.suppress(OSError):
            os.removexattr(new, _ACCESS_LIST)
        with contextlib.suppress(OSError):
            access_list = os.getxattr(old, _ACCESS_LIST)
    if new.stat().st_gid != status.st_gid:
        everyone = 0 if access_list else mode & mode >> 3 & 0o7
        if mode & 0o77 != everyone * 0o11:
            warn(
                f"{old} loses its group, {status.st_gid}, which you are not in. It is now open "
                "only as far as it was to everyone. Ask a member to set the group and mode again."
            )
        mode = mode & 0o700 | everyone * 0o11
    elif sys.platform == "linux" and access_list:
        os.setxattr(new, _ACCESS_LIST, access_list)
    new.chmod(mode)


def _require_writable(target: Path, path: Path) -> None:
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "No such folder to write into", str(path.parent))
    if is_stream(path.absolute()) or (target.exists() and not target.is_file()):
        raise OSError(errno.EINVAL, "Not an ordinary file, so it cannot be replaced", str(path))
    # A rename would get round a file's own write protection.
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))


def _flush_folder(folder: Path) -> None:
    """Make the rename itself last. Windows and some file systems offer no way to."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
