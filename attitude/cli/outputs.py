"""From a command's OUT and writing flags to a file."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from attitude.cli.advice import about_output
from attitude.cli.inputs import note_scale, require_flags, require_new
from attitude.cli.progress import progress
from attitude.errors import AttitudeError, counted
from attitude.formats import Format, registry, write
from attitude.formats.format import hook, reader_options, writer_options
from attitude.formats.options import KERNEL_OPTIONS
from attitude.formats.streams import is_stream, name_of
from attitude.geometry.frames import describe
from attitude.history import AttitudeHistory


class Output:
    """A file that a command will write. What would forbid that is found before any reading."""

    def __init__(self, target: Path, force: bool, writing: dict[str, Any]) -> None:
        require_new(target, force)
        self.target, self.shown, self.options = target, name_of(target, "output"), dict(writing)
        with about_output():
            self.format = registry.for_writing(
                self.shown,
                self.options.pop("format", None),
                able=lambda format: format.is_writable or format.write_graph,
            )
        accepted = writer_options(self.format)
        if unusable := [name.replace("_", "-") for name in self.options if name not in accepted]:
            reason = f"--output-{unusable[0]} does not apply to writing {self.format.name}."
            raise AttitudeError(reason)
        require_flags(self.options, accepted, self.format)
        self._earlier = self._companions()

    def share(self, reading: dict[str, Any], reader: Format) -> None:
        """Take the kernel flags that the writer needs, and leave the reader those that it does."""
        for option in KERNEL_OPTIONS:
            if option.name in reading and option in self.format.write_options:
                self.options[option.name] = reading[option.name]
                if option.name not in reader_options(reader):
                    del reading[option.name]

    def write(self, histories: list[AttitudeHistory]) -> list[str]:
        """Write the histories, and return the lines that say so."""
        with progress(f"writing {self.shown.name}"), about_output():
            write(histories, self.target, format=self.format, **self.options)
        note_scale("--output-at", self.options.get("at"), histories[0].times.scale)
        return self.written(
            f"{counted(len(h), 'sample')} in {counted(len(h.intervals), 'interval')}, {describe(h)}"
            for h in histories
        )

    def written(self, contents: Iterable[str]) -> list[str]:
        """A line for each thing that the file was written from, and one for any files beside it."""
        lines = [f"wrote {self.shown} from {content}" for content in contents]
        if beside := [str(path) for path, _ in sorted(self._companions() - self._earlier)]:
            lines.append(f"wrote {' and '.join(beside)}, for SPICE to load with it")
        return lines

    def _companions(self) -> set[tuple[Path, int]]:
        """The files that go with the target, such as a clock kernel, and when each was written."""
        companions = None if is_stream(self.target) else hook(self.format, "companions")
        paths = companions(self.target) if companions else []
        return {(path, path.stat().st_mtime_ns) for path in paths if path.is_file()}
