"""What surrounds every command: errors and warnings as plain lines, and the exit status."""

import contextlib
import errno
import os
import signal
import threading
import warnings
from collections.abc import Iterator
from typing import Any

import click

from attitude.advice import NEW_LINE, printable
from attitude.cli.advice import as_flags, flags_of
from attitude.cli.progress import clear_line
from attitude.errors import AttitudeError, AttitudeWarning

FINDINGS, BAD_INPUT, INTERRUPTED = 1, 2, 130
"""Exit statuses other than 0."""


class Shell(click.Group):
    """A group whose commands never end in a traceback."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with _warnings_as_lines(), _termination_as_interrupt():
                return super().invoke(ctx)
        except click.ClickException as error:
            # Click repeats a stray argument, such as a file's name, as it came.
            error.message = printable(error.message)  # type: ignore[misc]
            raise
        except (click.exceptions.Exit, click.Abort):
            raise
        except KeyboardInterrupt:
            _say("interrupted.")
            ctx.exit(INTERRUPTED)
        except Exception as error:
            closed_pipe = isinstance(error, OSError) and error.errno == errno.EPIPE
            if closed_pipe or os.environ.get("ATTITUDE_DEBUG"):
                raise
            command = self.commands.get(ctx.invoked_subcommand or "", self)
            _say(f"error: {as_flags(_explained(error), flags_of(command))}")
            ctx.exit(BAD_INPUT)


@contextlib.contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather the library's warnings for a report, instead of printing them."""
    messages: list[str] = []
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: messages.append(
            as_flags(_text_of(message))
        )
        yield messages


def _text_of(warning: Warning | str) -> str:
    return warning.args[0] if isinstance(warning, AttitudeWarning) else str(warning)


def _explained(error: Exception) -> str:
    if isinstance(error, AttitudeError):
        return error.message
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}." if error.filename else str(error)
    if isinstance(error, MemoryError):
        # A reader adds its own advice, since most formats are read whole for any window.
        after_reading = "Work on a part at a time, with --start and --stop."
        notes: list[str] = getattr(error, "__notes__", [after_reading])
        return "out of memory. " + notes[0]
    return (
        f"{type(error).__name__}: {error}" + NEW_LINE + "This is a fault in attitude itself. "
        "To see where, run again with ATTITUDE_DEBUG=1."
    )


def _say(line: str) -> None:
    clear_line()
    click.echo(line, err=True)


@contextlib.contextmanager
def _warnings_as_lines() -> Iterator[None]:
    said: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if (line := f"warning: {as_flags(_text_of(message))}") not in said:
            said.add(line)
            _say(line)

    with warnings.catch_warnings():
        warnings.simplefilter("always", AttitudeWarning)
        warnings.showwarning = show
        yield


@contextlib.contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """Let a polite kill unwind like Ctrl-C, so that no temporary file is left."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
