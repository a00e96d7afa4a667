"""Messages that keep their advice as data, so that Python and the shell can each word it.

Build one with `+`, as in `"the row is bad. Give " + keyword("on_bad", "drop") + "."`. The result
is the text for Python. An f-string or `str.join` gives that text too, but loses the data.

Any part may hold a user's text, so errors and warnings escape every control character, line ends
included. A message starts a line of its own with `NEW_LINE` or `indented`.
"""

import os
import shlex
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple, Self

__all__ = ["Keyword", "Message", "Wording", "either", "joined", "keyword", "parts_of"]

_JOINERS = "\N{ZERO WIDTH NON-JOINER}\N{ZERO WIDTH JOINER}"
"""Part of the spelling of Persian and Indic words."""


class Keyword(NamedTuple):
    """An option that a message names, with the value to give it, if there is one."""

    name: str
    values: tuple[object, ...]
    """Empty, or the one value. `...` stands for a value that the user must choose."""

    def __str__(self) -> str:
        return f"{self.name}=" + "".join("..." if v is ... else repr(v) for v in self.values)


class Wording(NamedTuple):
    """Advice that is put one way for Python and another for the shell."""

    python: str
    shell: str

    def __str__(self) -> str:
        return self.python


class Message(str):
    """The text for Python, which remembers its `parts`."""

    parts: tuple[str | Keyword | Wording, ...]

    @classmethod
    def of(cls, *parts: str | Keyword | Wording) -> Self:
        message = cls("".join(map(str, parts)))
        message.parts = parts
        return message

    def __add__(self, other: str) -> "Message":
        return Message.of(*self.parts, *parts_of(other))

    def __radd__(self, other: str) -> "Message":
        return Message.of(other, *self.parts)


_LINE_END = Wording("\n", "\n")
NEW_LINE = Message.of(_LINE_END)


def parts_of(text: str) -> tuple[str | Keyword | Wording, ...]:
    return text.parts if isinstance(text, Message) else (text,)


def keyword(name: str, *value: object) -> Message:
    """Name an option: `on_bad='drop'` in Python, and `--on-bad drop` in the shell."""
    return Message.of(Keyword(name, value))


def either(*, python: str, shell: str) -> Message:
    """Give advice that has other words in the shell, such as a method that is a flag there."""
    return Message.of(Wording(python, shell))


def joined(separator: str, texts: Iterable[str]) -> Message:
    """Like `separator.join(texts)`, keeping their advice."""
    parts = [part for text in texts for part in (separator, *parts_of(text))]
    return Message.of(*parts[1:])


def indented(lines: Iterable[str]) -> Message:
    """Put each text on an indented line of its own, to follow a message's last words."""
    return joined("", (NEW_LINE + "  " + line for line in lines))


def printable(text: str) -> str:
    """Escape whatever could drive a terminal, reorder text or add a line. Advice is kept."""
    if text.isprintable():
        return text
    if not isinstance(text, Message):
        return "".join(c if _is_harmless(c) else ascii(c)[1:-1] for c in text)

    def escaped(part: str | Keyword | Wording) -> str | Keyword | Wording:
        if isinstance(part, Keyword):
            return part._replace(name=printable(part.name))
        if isinstance(part, Wording):
            return part if part == _LINE_END else Wording(*map(printable, part))
        return printable(part)

    return Message.of(*map(escaped, text.parts))


def shell_words(*words: object) -> str:
    """Join words so that a shell gives each back unchanged, and so that all are safe to print."""

    def quoted(word: str) -> str:
        if all(map(_is_harmless, word)):
            return shlex.quote(word)
        try:
            codes = os.fsencode(word)
        except UnicodeError:
            codes = word.encode(errors="surrogatepass")
        spelt = (chr(c) if 32 <= c < 127 and c not in b"'\\!" else f"\\{c:03o}" for c in codes)
        return f"$'{''.join(spelt)}'"

    return " ".join(quoted(str(word)) for word in words)


def _is_harmless(character: str) -> bool:
    return (
        character.isprintable() or character in _JOINERS or unicodedata.category(character) == "Zs"
    )
