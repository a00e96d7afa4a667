"""Telling which format a file is in: by its content, then by its suffix."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from attitude.advice import keyword
from attitude.errors import FormatError, warn
from attitude.formats import builtin, registry
from attitude.formats.format import Format, hook, reader_options
from attitude.formats.other_kinds import refuse_other_kind, refuse_pointer
from attitude.formats.source import HEAD_SIZE, Source

if TYPE_CHECKING:
    from attitude.formats.tabular.source import ColumnSource


def format_of(source: Source, name: str | Format | None = None) -> Format:
    """Return a file's format, unless `name` settles it."""
    if not source.head:
        raise FormatError("the file is empty.", path=source.path)
    refuse_pointer(source)
    if name is not None:
        return registry.named(name)
    if found := _by_content(source):
        return found
    found = registry.by_suffix(source.path) or builtin.LAST_RESORT
    if _has_declined(found, source):
        refuse_other_kind(source)
    return found


def as_asked(format: Format, options: Mapping[str, Any]) -> Format:
    """Return the format that reads a product as a plain table, if only it takes the options."""
    if format.as_table is None:
        return format
    table = registry.named(format.as_table)
    only_its = reader_options(table).keys() - reader_options(format).keys()
    if not (asked := sorted(options.keys() & only_its - {"from_frame", "epoch", "max_gap"})):
        return format
    warn(
        f"this is a {format.name} file, whose conventions are known, but "
        + keyword(asked[0])
        + " has it read as a plain table. Leave a table's options out, or confirm with "
        + keyword("format", table.name)
        + "."
    )
    return table


@contextlib.contextmanager
def opened_columns(
    format: Format, source: Source, options: Mapping[str, Any]
) -> Iterator[ColumnSource | None]:
    """Give a file's `ColumnSource`, or None if it is no plain table."""
    columns = hook(format, "columns")
    own = {o.name: options[o.name] for o in format.read_options if o.name in options}
    found: Any = columns(source, **own) if columns else None
    is_managed = isinstance(found, contextlib.AbstractContextManager)
    with found if is_managed else contextlib.nullcontext(found) as opened:
        yield opened


def _has_declined(format: Format, source: Source) -> bool:
    """A format with no signature knows its files by suffix; a signature may lie past the head."""
    signature = format.signature
    is_long_text = not format.binary and len(source.text_head) == HEAD_SIZE
    if isinstance(signature, re.Pattern) and is_long_text:
        return format is builtin.LAST_RESORT or not signature.search(source.text.data)
    return signature is not None


def _by_content(source: Source) -> Format | None:
    formats = registry.known_formats()
    built_in = [f for f in formats if registry.is_built_in(f) and not f.generic]
    plugged_in = [f for f in formats if not registry.is_built_in(f) and not f.generic]
    specific = _first_match(built_in, source) or _first_match(plugged_in, source)
    generic = _first_match([f for f in formats if f.generic], source)
    if generic is None or specific is None or generic.read is None:
        return specific or generic
    # No product takes over the container's own kind of file, such as our HDF5.
    with opened_columns(generic, source, {}) as columns:
        return generic if generic.columns and columns is None else specific


def _first_match(formats: list[Format], source: Source) -> Format | None:
    """The format whose signature comes earliest in the file, or else whose test passes first."""
    head, text_head = source.head, source.text_head
    patterns = []
    for format in formats:
        signature, start = format.signature, head if format.binary else text_head
        if isinstance(signature, bytes) and (
            head.startswith(signature) or text_head.startswith(signature)
        ):
            return format
        if isinstance(signature, re.Pattern):
            # Most files open with their signature, which spares a search for all the others.
            if signature.match(start):
                return format
            patterns.append((signature, start, format))
    found = [
        (m.start(), format) for pattern, start, format in patterns if (m := pattern.search(start))
    ]
    if found:
        return min(found, key=lambda pair: pair[0])[1]
    return next((format for format in formats if _passes_test(format, source)), None)


def _passes_test(format: Format, source: Source) -> bool:
    try:
        return callable(format.signature) and bool(format.signature(source))
    except Exception as error:
        warn(
            f"the {format.name} format was passed over, as its signature test failed on "
            f"{source.path}: {type(error).__name__}: {error}"
        )
        return False
