"""Reading two files, which may need different flags."""

import contextlib
import functools
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from attitude.advice import shell_words
from attitude.cli.inputs import Input, load, renamed
from attitude.errors import AttitudeError, CoverageError, FrameError
from attitude.formats.chains import SeparateFramesError
from attitude.formats.format import reader_options
from attitude.formats.streams import is_stream
from attitude.geometry.frames import describe, same_frame
from attitude.history import AttitudeHistory
from attitude.time.instant import on_scale
from attitude.time.scales import ELAPSED

_FOR_ANY_FILE = "max_gap", "select", "format"
_CHOOSING = {"from_frame", "to_frame", "select", "instrument", "rename_frame"}
_Between = Callable[[str | None, str | None], AttitudeHistory]
"""Reads a file again, between two frames."""


def load_pair(
    paths: tuple[Path, Path], reading: dict[str, Any], a: dict[str, Any], b: dict[str, Any]
) -> list[AttitudeHistory]:
    """Read two histories between the same frames. A plain flag goes to whichever can use it."""
    shared = dict(reading)
    renames = shared.pop("rename_frame", [])
    window = {name: shared.pop(name) for name in ("start", "stop") if name in shared}
    readings = shared | a, shared | b
    # A product has no use for the other file's flags, unless they pick columns by number.
    is_by_number = re.fullmatch(r"[\d\s,:-]+", shared.get("quaternion", ""))
    opening = {k: v for k, v in shared.items() if is_by_number or k in ("format", "encoding")}
    first = Input.open(paths[0], opening | a)
    # A stream gives its content only once.
    is_shared = paths[0] == paths[1] and is_stream(paths[0])
    files = [first, first if is_shared else Input.open(paths[1], opening | b)]
    accepted = _accepted(files, readings) if shared else [set(), set()]
    histories: list[AttitudeHistory] = []
    between: list[_Between | None] = []
    ends = shared.get("from_frame"), shared.get("to_frame")
    for file, own, takes in zip(files, (a, b), accepted, strict=True):
        # What neither takes goes to both, to choose among their histories or to be refused.
        usable = {
            name: value
            for name, value in shared.items()
            if name in (*takes, *_FOR_ANY_FILE) or name not in accepted[0] | accepted[1]
        }
        options = usable | window | own
        invert = options.pop("invert", False)
        read = functools.partial(_dated if "epoch" in usable else Input.history, file)
        is_bare = file.is_bare(options)
        between.append(None if is_bare else functools.partial(_between, read, options))
        history = None
        if all(ends) and not (is_bare or invert or renames or options.keys() & _CHOOSING):
            # Frames that were named for the other file may also choose a chain in this one.
            with contextlib.suppress(FrameError):
                history = _between(read, options, *ends)
        history = history or read(options)
        histories.append(~history if invert else history)
        window = {name: on_scale(time, history.times.scale) for name, time in window.items()}
    histories = renamed(histories, renames)
    _require_same_frames(paths, between, *histories)
    return histories


def load_one_or_two(
    path: Path, other: Path | None, reading: dict[str, Any], a: dict[str, Any], b: dict[str, Any]
) -> list[AttitudeHistory]:
    if (a or b) and not other:
        raise AttitudeError("--a- and --b- flags are for two files. Leave out the prefix.")
    return load_pair((path, other), reading, a, b) if other else [load(path, reading)]


def _dated(file: Input, options: dict[str, Any]) -> AttitudeHistory:
    """Read a file with a shared --epoch, or without it if the file has dates of its own."""
    try:
        return file.history(options)
    except AttitudeError:
        with contextlib.suppress(AttitudeError):
            if (history := file.history(options | {"epoch": None})).times.scale != ELAPSED:
                return history
        raise


def _accepted(files: list[Input], readings: tuple[dict[str, Any], ...]) -> list[set[str]]:
    """The options for each file. Frames named for a bare table are not asked of the other."""
    bare = [file.is_bare(reading) for file, reading in zip(files, readings, strict=True)]
    accepted = []
    for file, is_bare in zip(files, bare, strict=True):
        names = set(reader_options(file.format))
        if not is_bare:
            # A table's options tell nothing to a file that states its own conventions.
            names = {option.name for option in file.format.read_options}
            names -= {"from_frame", "to_frame"} if any(bare) else set()
        accepted.append(names if file.format.binary else names | {"encoding"})
    return accepted


def _between(
    read: Callable[[dict[str, Any]], AttitudeHistory], options: dict[str, Any], *ends: str | None
) -> AttitudeHistory:
    unchosen = {name: value for name, value in options.items() if name not in _CHOOSING}
    return read(unchosen | {"from_frame": ends[0], "to_frame": ends[1]})


def _require_same_frames(
    paths: tuple[Path, Path], between: list[_Between | None], a: AttitudeHistory, b: AttitudeHistory
) -> None:
    pairs = (b.from_frame, a.from_frame), (b.to_frame, a.to_frame)
    renames = [
        shell_words("--b-rename-frame", f"{old}={new}")
        for old, new in pairs
        if not same_frame(old, new)
    ]
    if not renames:
        return
    fix = f"If they are the same frames under other names, add {' '.join(renames)}"
    if same_frame(a.from_frame, b.to_frame) or same_frame(a.to_frame, b.from_frame):
        fix = "They run opposite ways; add --b-invert"
    else:
        fix = _chain_advice("b", between[1], a) or _chain_advice("a", between[0], b) or fix
    raise FrameError(
        f"the frames differ: {paths[0]} has {describe(a)}, and {paths[1]} has {describe(b)}. " + fix
    )


def _chain_advice(side: str, between: _Between | None, other: AttitudeHistory) -> str:
    """What to do if a file knows the other's frames, which rules out a rename."""
    if between is None:
        return ""
    try:
        with warnings.catch_warnings(action="ignore"):
            found = between(other.from_frame, other.to_frame)
    except (SeparateFramesError, CoverageError) as error:
        return "They are different frames: " + error.message
    except AttitudeError:
        return ""
    flags = f"--{side}-from-frame", found.from_frame, f"--{side}-to-frame", found.to_frame
    return f"{side.upper()} also joins the other's frames; choose those with {shell_words(*flags)}"
