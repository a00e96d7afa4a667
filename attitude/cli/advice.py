"""The library's advice, which names Python calls and keywords, in the command line's words."""

import contextlib
import re
import shlex
from collections.abc import Iterator

import click

from attitude.advice import Keyword, Wording, parts_of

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
        return part.shell if isinstance(part, Wording) else _respelled(part, flags, for_output)

    return "".join(map(worded, parts_of(message)))


_KEYWORD = re.compile(
    r"""(?<![\w.-])(?<!\w\()(?P<name>[a-z][a-z0-9_]*)="""
    r"""(?P<value>'[^'\n]*'|"[^"\n]*"|\[[^\]\n]*\]|\.\.\.|[\w+-]+(?:[./][\w+-]+)*)?"""
)

_IN_PLACE_OF_PYTHON = {
    r" Select the covered times with \.covers\(t\)\.": " `attitude info` lists the coverage.",
    r"\.with_frames\([^)]*\)(?: after reading,)? or (?=--rename-frame)": "",
    r"\.with_frames\([^)]*\)": "--rename-frame OLD=NEW",
    r", or take all with read_all\(\)": "",
    r"Read it with attitude\.read_graph\(\)": "Only `attitude info` and `convert` take one",
    r"attitude\.limits\.override\([^)]*\) or ": "",
    r": history\.with_epoch\(date\) or Time\.from_seconds\([^)]*\)": " with --epoch",
    r"\.with_interpolation\('(\w+)'\)": r"`attitude convert --interpolation \1`",
    r"Use \.to_scale\(\)": "Use --output-scale",
    r"\.as_slerp\(\) adds": "--resample adds",
}


def _respelled(message: str, flags: set[str], for_output: bool) -> str:
    def respelled(match: re.Match[str]) -> str:
        flag, value = "--" + match["name"].replace("_", "-"), match["value"]
        if for_output and f"--output{flag[1:]}" in flags:
            flag = f"--output{flag[1:]}"
        if flag not in flags:
            return match[0]
        if match[0] == "degrees=False":
            return "--radians"
        if value in (None, "True"):
            return flag
        if value[0] == "[":
            value = "'" + ",".join(item.strip(" '\"") for item in value[1:-1].split(",")) + "'"
        needless_quotes = re.fullmatch(r"""['"]([-\w./,]+)['"]""", value)
        return f"{flag} {needless_quotes[1] if needless_quotes else value}"

    for pattern, advice in _IN_PLACE_OF_PYTHON.items():
        message = re.sub(pattern, advice, message)
    return _KEYWORD.sub(respelled, message)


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
            return f"{flag} {shlex.quote(','.join(map(str, items)))}"
    value = keyword.values[0]
    return f"{flag} {'...' if value is ... else shlex.quote(str(value))}"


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
