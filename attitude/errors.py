"""The exceptions and the warning."""

import contextlib
import difflib
import os
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import FrameType
from typing import Literal

from attitude.advice import printable

__all__ = [
    "AttitudeError",
    "AttitudeWarning",
    "CoverageError",
    "FormatError",
    "FrameError",
    "NotARotationError",
    "StyleError",
    "TimeError",
]

_PACKAGE_FOLDER = str(Path(__file__).parent) + os.sep


class AttitudeError(ValueError):
    """Base of every error that this package raises about values or files.

    Where one element of a batch is at fault, `index` is its flat position and `reason` is the
    message without that position. `message` is the whole text. Both keep their advice as data
    (see `attitude.advice`), which `str(error)` does not. Control characters in them are escaped.
    """

    def __init__(self, reason: str, *, index: int | None = None, place: str = "") -> None:
        reason = printable(reason) if isinstance(reason, str) else reason
        self.message = f"{printable(place)}: " + reason if place else reason
        super().__init__(self.message)
        self.reason = reason
        self.index = index


class FrameError(AttitudeError):
    """Frames are missing, unknown, or do not meet."""


class StyleError(AttitudeError):
    """A quaternion style is missing or unknown, or two styles meet in one operation."""


class NotARotationError(AttitudeError):
    """The numbers given describe no rotation."""


class TimeError(AttitudeError):
    """A time cannot be read, is out of range or out of order, or is on the wrong scale."""


class CoverageError(AttitudeError):
    """A history has no attitude at a time that was asked for."""


class FormatError(AttitudeError):
    """A file is faulty or ambiguous, or its format cannot hold what is to be written.

    `path` and `line` (from 1) give the place where it is known.
    """

    def __init__(
        self, reason: str, *, path: str | os.PathLike[str] | None = None, line: int | None = None
    ) -> None:
        parts = [str(path)] if path is not None else []
        if line is not None:
            parts.append(f"line {line}")
        super().__init__(reason, place=", ".join(parts))
        self.path = path
        self.line = line


class AttitudeWarning(UserWarning):
    """Something was repaired or left out."""


def warn(message: str) -> None:
    """Issue an `AttitudeWarning` that points at the caller's line, outside this package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame, level = frame.f_back, level + 1
    warnings.warn(AttitudeWarning(printable(message)), stacklevel=level)


_filtering = threading.RLock()


@contextlib.contextmanager
def library_warnings(library: str, action: Literal["ignore", "error"]) -> Iterator[None]:
    """Ignore a library's warnings, or raise them, and leave all others as they are.

    The filters are the whole process's. So threads take turns, or one would restore another's.
    """
    with _filtering, warnings.catch_warnings():
        # A library may blame its caller. Our own warnings never point into this package.
        module = rf"({library}|attitude)\b"
        warnings.filterwarnings(action, module=module)
        # Notice of a change in the library says nothing about the file.
        for notice in DeprecationWarning, PendingDeprecationWarning, FutureWarning:
            warnings.filterwarnings("ignore", category=notice, module=module)
        yield


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the choice nearest to a misspelt word, or ""."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""


def counted(count: int, noun: str) -> str:
    """Return "1 row" or "2,000 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
