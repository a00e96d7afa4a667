"""`Format`: all that the package knows about a kind of file."""

import pkgutil
import re
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import attrs

from attitude.errors import AttitudeError, FormatError
from attitude.formats.options import (
    STANDARD_READ_OPTIONS,
    STANDARD_WRITE_OPTIONS,
    TABLE_OPTIONS,
    Option,
    resolved,
)
from attitude.formats.source import Source

Hook: TypeAlias = Callable[..., Any] | str
"""A function, or its name as "package.module:function", which is imported on first use."""


def _suffixes(given: str | Iterable[str]) -> tuple[str, ...]:
    listed = [given] if isinstance(given, str) else given
    return tuple("." + suffix.lower().removeprefix(".") for suffix in listed)


def _read_options(given: Iterable[Option | str]) -> tuple[Option, ...]:
    return tuple(resolved(option, STANDARD_READ_OPTIONS) for option in given)


def _write_options(given: Iterable[Option | str]) -> tuple[Option, ...]:
    return tuple(resolved(option, STANDARD_WRITE_OPTIONS) for option in given)


@attrs.frozen(kw_only=True, repr=False)
class Format:
    """A kind of file: how to recognise, read and write it. Give it to `register_format`.

    Each function may be given as "package.module:function", to be imported on first use. Only
    `name` and one function are needed; docs/reference/plug-ins.md explains the rest.

    >>> Format("star", suffixes=".star", signature=b"STAR 1", read="star_files:read")
    <Format star (.star)>
    """

    name: str = attrs.field(kw_only=False)
    suffixes: tuple[str, ...] = attrs.field(default=(), converter=_suffixes)
    signature: bytes | re.Pattern[bytes] | Callable[[Source], bool] | None = None
    """What the content starts with, a pattern to search its head for, or a test of the source."""
    binary: bool = False
    """The content is not text."""
    generic: bool = False
    """A container, such as HDF5: a format that recognises a product inside it goes first."""
    as_table: str | None = None
    """The format that reads the same file as plain columns, if a table's options are given."""

    read: Hook | None = None
    """`(source, **options)` gives a history or a list of them."""
    columns: Hook | None = None
    """`(source, **options)` gives a `ColumnSource`, or a context manager for one.

    This does in place of `read`. Beside `read` it may give None, for a file that is no table.
    """
    read_options: tuple[Option, ...] = attrs.field(default=(), converter=_read_options)
    write: Hook | None = None
    """`(history, stream, **options)` writes bytes, which replace the file only on success."""
    write_all: Hook | None = None
    """`(histories, path, **options)`, in place of `write`, makes the file or files itself."""
    write_options: tuple[Option, ...] = attrs.field(default=(), converter=_write_options)
    read_graph: Hook | None = None
    """`(source)` gives the links of a frame graph: rotations and histories."""
    write_graph: Hook | None = None
    """`(links, path)` makes the file."""

    def __attrs_post_init__(self) -> None:
        if not re.fullmatch(r"[a-z0-9][a-z0-9_.-]*", self.name):
            raise AttitudeError(f"a format is named in lower case, as stk is; got {self.name!r}.")
        if not (self.is_readable or self.is_writable or self.read_graph or self.write_graph):
            raise AttitudeError(f"the {self.name} format needs a function, such as read=.")
        pattern = getattr(self.signature, "pattern", self.signature)
        if not (pattern is None or (isinstance(pattern, bytes) and pattern) or callable(pattern)):
            raise TypeError(
                f"a signature is bytes, a pattern of bytes or a function; got {self.signature!r}."
            )

    def __repr__(self) -> str:
        return f"<Format {label_of(self)}>"

    @property
    def is_readable(self) -> bool:
        """Whether histories are read from it."""
        return bool(self.read or self.columns)

    @property
    def is_writable(self) -> bool:
        """Whether histories are written in it."""
        return bool(self.write or self.write_all)


@attrs.frozen(kw_only=True, repr=False)
class NativeFormat(Format):
    """A format with hooks that deal in the package's inner types, and so are not for plug-ins."""

    summarize: Hook | None = None
    """`(source)` gives a `Summary` of each history without loading it, or None."""
    open_stored: Hook | None = None
    """`(source)` is a context manager for histories that are read in parts, or for None."""
    companions: Hook | None = None
    """`(path)` gives the other files that writing `path` may make."""


def label_of(format: Format) -> str:
    return format.name + (f" ({format.suffixes[0]})" if format.suffixes else "")


def reader_options(format: Format) -> dict[str, Option]:
    """The options that tell a format's reader something, by name."""
    table = TABLE_OPTIONS if format.columns else ()
    return {option.name: option for option in (*table, *format.read_options)}


def writer_options(format: Format) -> dict[str, Option]:
    return {option.name: option for option in format.write_options}


def hook(format: Format, name: str) -> Callable[..., Any] | None:
    """Return one of a format's functions, imported if need be; None if it has none."""
    function: Hook | None = getattr(format, name, None)
    if not isinstance(function, str):
        return function
    try:
        loaded: Callable[..., Any] = pkgutil.resolve_name(function)
    except Exception as error:
        raise FormatError(
            f"the {format.name} format cannot load {function} ({type(error).__name__}: {error}). "
            "Install what it lacks, or install its package again."
        ) from error
    return loaded
