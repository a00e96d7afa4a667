"""From a command's file and flags to histories, and the rule on replacing files."""

from pathlib import Path
from typing import Any, NamedTuple

import click

from attitude.advice import keyword
from attitude.cli.printing import printable
from attitude.cli.progress import progress
from attitude.errors import AttitudeError, FrameError
from attitude.formats import Format, Option, Source
from attitude.formats.api import faults_in, graph_in, open_source, read_source, selected
from attitude.formats.chains import BOTH_ENDS
from attitude.formats.format import reader_options
from attitude.formats.recognition import as_asked, opened_columns
from attitude.formats.streams import is_stream
from attitude.geometry.frames import describe, frame_key
from attitude.history import AttitudeHistory, FrameGraph
from attitude.time.interop import states_scale
from attitude.time.scales import CONVERTIBLE


class Input(NamedTuple):
    """A file that a command reads, opened once."""

    source: Source
    format: Format

    @classmethod
    def open(cls, path: Path, reading: dict[str, Any]) -> "Input":
        source, format = open_source(path, reading.get("format"), reading.get("encoding"))
        return cls(source, as_asked(format, reading))

    def histories(self, reading: dict[str, Any]) -> list[AttitudeHistory]:
        """Read the histories that the flags ask for."""
        require_flags(reading, reader_options(self.format), self.format)
        options = {name: value for name, value in reading.items() if name != "format"}
        select, renames = options.pop("select", None), options.pop("rename_frame", [])
        with progress(f"reading {self.source.path.name}"):
            histories = read_source(self.source, self.format, options)
        if select is not None:
            histories = [selected(histories, select, self.source.path)]
        for scale in dict.fromkeys(history.times.scale for history in histories):
            for name in ("start", "stop"):
                note_scale(f"--{name}", reading.get(name), scale)
        return renamed(histories, renames)

    def history(self, reading: dict[str, Any]) -> AttitudeHistory:
        """Read the one history that the flags ask for."""
        return selected(self.histories(reading), None, self.source.path)

    def graph(self, reading: dict[str, Any]) -> FrameGraph:
        """Read the file as a frame graph, to which few flags apply."""
        if unusable := sorted(reading.keys() - {"format", "kernels"}):
            raise AttitudeError(
                f"{self.source.path} holds a frame graph, so "
                + keyword(unusable[0])
                + " needs a way through it. Give both "
                + BOTH_ENDS
                + "."
            )
        with progress(f"reading {self.source.path.name}"):
            return graph_in(self.source, self.format, reading.get("kernels"))

    def is_bare(self, reading: dict[str, Any]) -> bool:
        """Whether this is a table that leaves its conventions to the flags."""
        source, format = self
        with faults_in(source.path, format), opened_columns(format, source, reading) as columns:
            if columns is None or columns.stated.written_by_us:
                return False
            return not (columns.stated.is_complete and columns.stated.rates_frame)


def load(path: Path, reading: dict[str, Any]) -> AttitudeHistory:
    return Input.open(path, reading).history(reading)


def require_flags(given: dict[str, Any], declared: dict[str, Option], format: Format) -> None:
    """Keep from a format any flag that shares no more than its name with one of its options."""
    for name in given.keys() & declared.keys():
        if declared[name].type is None:
            raise AttitudeError(
                keyword(name) + f" is another format's flag. The {format.name} format takes its "
                "option of that name only in Python."
            )


def renamed(histories: list[AttitudeHistory], renames: list[str]) -> list[AttitudeHistory]:
    """Apply --rename-frame; a name that no history has is an error."""
    present = {frame_key(tag) for h in histories for tag in (h.from_frame, h.to_frame)}
    new_names = {}
    for rename in renames:
        old, equals, new = rename.partition("=")
        if not equals or frame_key(old) not in present:
            held = ", ".join(dict.fromkeys(map(describe, histories)))
            raise FrameError(
                f"--rename-frame takes OLD=NEW, where OLD is a frame of {held}; got {rename!r}."
            )
        new_names[frame_key(old)] = new
    return [
        h.with_frames(*(new_names.get(frame_key(tag), tag) for tag in (h.from_frame, h.to_frame)))
        for h in histories
    ]


def scale_advice(time: object, scale: str) -> str | None:
    """Say how a date was taken, if it names no scale and could be mistaken for UTC."""
    if scale == "UTC" or scale not in CONVERTIBLE or not isinstance(time, str):
        return None
    advice = f"was taken as {scale}, the file's scale. For UTC, end it with Z."
    return None if states_scale(time) else advice


def note_scale(flag: str, time: object, scale: str) -> None:
    if advice := scale_advice(time, scale):
        click.echo(printable(f"note: {flag} {time} {advice}"), err=True)


def report_writing(target: Path, line: str) -> None:
    """Print a line about an output, but not into the stream that the output may have gone to."""
    click.echo(printable(line), err=is_stream(target))


def require_new(path: Path, force: bool) -> None:
    """Refuse to replace a file without --force. A pipe or device is never replaced."""
    if not (force or is_stream(path)) and path.exists():
        raise AttitudeError(f"{path} exists already. Add --force to replace it.")
