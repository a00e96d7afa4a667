"""The library's advice, which names Python calls and keywords, in the command line's words."""

import contextlib
from collections.abc import Iterator

import click

from attitude.advice import Keyword, Wording, parts_of, printable, shell_words

_ABOUT_OUTPUT = "attitude.about_output"


def as_flags(message: str, flags: set[str] | None = None) -> str:
    """Word a message for the shell: on_bad='drop' becomes --on-bad drop, if that is a flag."""
    context = click.get_current_context(silent=True)
    for_output = context is not None and _ABOUT_OUTPUT in context.meta
    if flags is None:
        flags = flags_of(context.command) if context else set()

    def worded(part: str | Keyword | Wording) -> str:
        if isinstance(part, Keyword):
            return _as_flag(part, flags, for_output)
        return part.shell if isinstance(part, Wording) else part

    return "".join(map(worded, parts_of(printable(message))))


def _as_flag(keyword: Keyword, flags: set[str], for_output: bool) -> str:
    name = keyword.name.replace("_", "-")
    flag = f"--output-{name}" if for_output and f"--output-{name}" in flags else f"--{name}"
    if flag not in flags:
        return str(keyword)
    match keyword.values:
        case () | (True,):
            return flag
        case (False,) if name == "degrees":
            return "--radians"
        case (list() | tuple() as items,):
            return f"{flag} {shell_words(','.join(map(str, items)))}"
    value = keyword.values[0]
    return f"{flag} {'...' if value is ... else shell_words(value)}"


@contextlib.contextmanager
def about_output() -> Iterator[None]:
    """Respell the keywords in messages from inside a `with` block as the --output-... flags."""
    notes = click.get_current_context().meta
    notes[_ABOUT_OUTPUT] = True
    yield
    # After an error the note stays, since the message is printed later.
    del notes[_ABOUT_OUTPUT]


def flags_of(command: click.Command) -> set[str]:
    return {flag for parameter in command.params for flag in parameter.opts}
