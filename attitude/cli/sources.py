"""Which flags a file can use, and reading two files that may need different ones."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import click

from attitude.cli.files import given_options, load, renamed
from attitude.cli.options import reader_options
from attitude.cli.shell import collected_warnings
from attitude.errors import AttitudeError, FrameError
from attitude.formats import registry
from attitude.formats.api import faults_in, open_source
from attitude.formats.csv.dialect import layout_of
from attitude.formats.csv.preamble import own_preamble
from attitude.formats.text import Text
from attitude.geometry.frames import describe, same_frame
from attitude.history import AttitudeHistory
from attitude.time import Time
from attitude.time.scales import ELAPSED

_Function = TypeVar("_Function", bound=Callable[..., Any])

_SIDES = "a", "b"
_FOR_ANY_FILE = "max_gap", "select", "format"


class Source(NamedTuple):
    content: Path | Text
    is_bare: bool
    """A table or an HDF5 file that is not one of ours, and so states no conventions."""
    accepted: list[str]
    """The options that tell its reader something."""


def opened(path: Path, reading: dict[str, Any]) -> Source:
    """Find out what kind of file this is."""
    with faults_in(path):
        chosen, content = open_source(path, reading.get("format"), reading.get("encoding"))
        accepted = registry.options_of(chosen.reader())
        if chosen.name == "hdf5":
            from attitude.formats.hdf5 import access, schema

            with access.opened(path) as file:
                is_ours = schema.is_ours(file)
        elif chosen.name == "csv" and isinstance(content, Text):
            table = layout_of(content)
            is_ours = own_preamble(table.above, table.delimiter) is not None
        else:
            return Source(content, False, accepted + ["encoding"] * (not chosen.binary))
    return Source(
        content, not is_ours, accepted * (not is_ours) + ["encoding"] * (not chosen.binary)
    )


def options_for_each(function: _Function) -> _Function:
    """Add --a-FLAG and --b-FLAG for every reading flag. The help describes them as a whole."""
    plain = click.command()(reader_options()(lambda: None)).params
    for side in _SIDES:
        function = click.option(f"--{side}-invert", is_flag=True, hidden=True)(function)
        for option in plain:
            if isinstance(option, click.Option) and option.expose_value:
                like: Any = {"is_flag": True} if option.is_flag else {"type": option.type}
                flag = f"--{side}{option.opts[0][1:]}"
                function = click.option(flag, hidden=True, multiple=option.multiple, **like)(
                    function
                )
    return function


def load_pair(paths: tuple[Path, Path], flags: dict[str, Any]) -> list[AttitudeHistory]:
    """Read two histories between the same frames. A plain flag goes to whichever can use it."""
    own = [
        given_options({name[2:]: value for name, value in flags.items() if name[:2] == f"{side}_"})
        for side in _SIDES
    ]
    shared = given_options({n: v for n, v in flags.items() if n[:2] not in ("a_", "b_")})
    renames = shared.pop("rename_frame", [])
    window = {name: shared.pop(name) for name in ("start", "stop") if name in shared}
    accepted = _accepted(paths, [shared | extra for extra in own]) if shared else [[], []]
    histories: list[AttitudeHistory] = []
    for path, extra, takes in zip(paths, own, accepted, strict=True):
        # What neither takes goes to both, to choose among their histories or to be refused.
        reading = {
            name: value
            for name, value in shared.items()
            if name in (*takes, *_FOR_ANY_FILE) or name not in (*accepted[0], *accepted[1])
        }
        invert = extra.pop("invert", False)
        options = _as_flags(reading | window | extra)
        history = _load_dated(path, options) if "epoch" in reading else load(path, options)
        histories.append(~history if invert else history)
        window = {name: Time(time, history.times.scale) for name, time in window.items()}
    histories = renamed(histories, renames)
    _require_same_frames(paths, *histories)
    return histories


def _load_dated(path: Path, options: dict[str, Any]) -> AttitudeHistory:
    """Read a file with a shared --epoch, or without it if the file has dates of its own."""
    try:
        return load(path, options)
    except AttitudeError:
        with contextlib.suppress(AttitudeError):
            if (history := load(path, options | {"epoch": None})).times.scale != ELAPSED:
                return history
        raise


def _accepted(paths: tuple[Path, Path], readings: list[dict[str, Any]]) -> list[list[str]]:
    """The options for each file. Frames named for a bare file are not asked of the other."""
    with collected_warnings():
        sources = [opened(*pair) for pair in zip(paths, readings, strict=True)]
    naming = ("from_frame", "to_frame") if any(source.is_bare for source in sources) else ()
    return [[name for name in s.accepted if s.is_bare or name not in naming] for s in sources]


def _as_flags(reading: dict[str, Any]) -> dict[str, Any]:
    """Undo `given_options` where a second pass would lose something."""
    return reading | {"radians": True} if reading.get("degrees") is False else reading


def _require_same_frames(paths: tuple[Path, Path], a: AttitudeHistory, b: AttitudeHistory) -> None:
    pairs = (b.from_frame, a.from_frame), (b.to_frame, a.to_frame)
    renames = [f"--b-rename-frame '{old}={new}'" for old, new in pairs if not same_frame(old, new)]
    if not renames:
        return
    fix = f"If they are the same frames under other names, add {' '.join(renames)}"
    if same_frame(a.from_frame, b.to_frame) or same_frame(a.to_frame, b.from_frame):
        fix = "They run opposite ways; add --b-invert"
    raise FrameError(
        f"the frames differ: {paths[0]} has {describe(a)}, and {paths[1]} has {describe(b)}. {fix}"
    )
