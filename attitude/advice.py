"""Messages that keep their advice as data, so that Python and the shell can each word it.

Build one with `+`, as in `"the row is bad. Give " + keyword("on_bad", "drop") + "."`. The result
is the text for Python. An f-string or `str.join` gives that text too, but loses the data.
"""

from collections.abc import Iterable
from typing import NamedTuple, Self

__all__ = ["Keyword", "Message", "Wording", "either", "joined", "keyword", "parts_of"]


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
