"""What the writers share: the numbers to write, saying what is left out, and safe writing."""

import contextlib
import errno
import gzip
import os
import shutil
from collections.abc import Iterable, Iterator
from io import BufferedIOBase
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from attitude import _progress
from attitude._math import quaternions
from attitude._math.blocks import Floats, spans
from attitude.advice import joined, keyword
from attitude.errors import FormatError, warn
from attitude.geometry.form import wxyz_of
from attitude.geometry.styles import restyled
from attitude.history import AttitudeHistory
from attitude.history.intervals import CONSTANT_RATE

SLERP_TOLERANCE = 1e-7
"""Radians within which slerp follows a method that a format lacks."""


def quaternion_series(history: AttitudeHistory, style: str) -> Floats:
    """Return the samples in a style, shape (n, 4), with continuous signs."""
    series = quaternions.continuous(wxyz_of(history.rotations))
    return series if style == "spice" else restyled(series, "spice", style)


def text_rows(template: str, times: NDArray[np.bytes_], *numbers: Floats) -> Iterator[bytes]:
    """Yield blocks of rows. The template has %s for the time, then %r for each number.

    %r gives the shortest digits that read back exactly. Each of `numbers` has shape (n, k).
    """
    pattern = template.encode()
    for rows in spans(len(times), 4096):
        _progress.report(rows.start, len(times))
        cells = np.column_stack(
            [times[rows].astype(object), *(n[rows].astype(object) for n in numbers)]
        )
        yield pattern * len(cells) % tuple(cells.ravel().tolist())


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
def replacing(path: Path) -> Iterator[Path]:
    """Yield a fresh name beside `path` to write to; on success, flush it to disk and rename it.

    On any failure the old file stays whole. Only a kill leaves the hidden temporary file behind.
    """
    # Writing through a link updates the file that it points to, as an ordinary write would.
    target = Path(os.path.realpath(path))
    _require_writable(target, path)
    temporary = target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}.tmp")
    try:
        yield temporary
        with temporary.open("rb+") as stream:
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        if error.errno is None or error.filename not in (None, str(temporary), temporary):
            raise
        raise OSError(error.errno, os.strerror(error.errno), str(path)) from error
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
    _flush_folder(target.parent)


@contextlib.contextmanager
def text_output(path: Path) -> Iterator[BufferedIOBase]:
    """Yield a stream for UTF-8 bytes that safely replaces `path`, gzipped if it ends in .gz."""
    with replacing(path) as temporary, temporary.open("xb") as stream:
        if path.suffix.lower() != ".gz":
            yield stream
            return
        with gzip.GzipFile("", "wb", compresslevel=6, fileobj=stream, mtime=0) as packed:
            yield packed


def _require_writable(target: Path, path: Path) -> None:
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "No such folder to write into", str(path.parent))
    if target.exists() and not target.is_file():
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
