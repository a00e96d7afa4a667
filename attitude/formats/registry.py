"""The formats that are known, built in or plugged in, and finding one by name or suffix."""

import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path

import attrs

from attitude.advice import keyword
from attitude.errors import FormatError, suggestion, warn
from attitude.formats import builtin
from attitude.formats.format import Format, label_of
from attitude.formats.options import STANDARD_READ_OPTIONS, Option
from attitude.formats.packing import plain_path

ENTRY_POINT_GROUP = "attitude.formats"
_ARGUMENTS = "format", "encoding", "select", "path", "source", "stream", "rename_frame"
"""Taken by `read`, `write` or a format's functions, so no option can have these names."""

_formats = {format.name: format for format in builtin.FORMATS}
_has_searched = False
_lock = threading.Lock()
"""Never held during an import, which may wait for a thread that calls `register_format`."""
_is_searching = ContextVar("is_searching", default=False)


def register_format(format: Format) -> None:
    """Add a format to `read`, `write`, archives and the command line, for this process.

    An installed package does the same by naming a `Format` in the entry-point group
    "attitude.formats". A name, suffix or flag that is taken stays with its owner, with a warning.

    >>> register_format(Format("star", suffixes=".star", read="star_files:read"))
    >>> known_formats()[-1]
    <Format star (.star)>
    >>> unregister_format("star")
    """
    if not isinstance(format, Format):
        raise TypeError(f"register_format takes a Format; got {type(format).__name__}.")
    known_formats()
    with _lock:
        clashes = _add(format)
    for clash in clashes:
        warn(clash)


def unregister_format(name: str) -> None:
    """Remove a plug-in's format, as before registering a new version of it."""
    if is_built_in(format := named(name)):
        raise FormatError(f"the {format.name} format is built in, and cannot be removed.")
    with _lock:
        _formats.pop(format.name, None)


def known_formats() -> tuple[Format, ...]:
    """Return every format: the built-in ones, then plug-ins in the order of their arrival."""
    global _has_searched
    found = None
    # A plug-in that registers itself comes here again while it is imported.
    if not (_has_searched or _is_searching.get()):
        token = _is_searching.set(True)
        try:
            found = list(_installed())
        finally:
            _is_searching.reset(token)
    problems: list[str] = []
    with _lock:
        if found is not None and not _has_searched:
            _has_searched = True
            for item in found:
                problems += _add(item) if isinstance(item, Format) else [item]
        formats = tuple(_formats.values())
    # Only now, since a filter that makes warnings errors must not stop the loading half way.
    for problem in problems:
        warn(problem)
    return formats


def is_built_in(format: Format) -> bool:
    return any(format is own for own in builtin.FORMATS)


def named(name: str | Format) -> Format:
    if isinstance(name, Format):
        return name
    formats = {format.name: format for format in known_formats()}
    if (found := formats.get(str(name).strip().lower())) is None:
        raise FormatError(
            f"there is no format {name!r}.{suggestion(str(name), formats)} "
            f"The formats are {', '.join(formats)}."
        )
    return found


def suffix_of(path: Path) -> str:
    """Return the suffix that names the format: ".csv" for both a.CSV and a.csv.gz."""
    return Path(_plain_name(path)).suffix


def by_suffix(path: Path) -> Format | None:
    """Return the format with the longest suffix that fits; of equals, the first."""
    name = _plain_name(path)
    fitting = [(s, f) for f in known_formats() for s in f.suffixes if name[1:].endswith(s)]
    return max(fitting, key=lambda pair: len(pair[0]))[1] if fitting else None


def for_writing(
    path: Path,
    name: str | Format | None,
    able: Callable[[Format], object] = lambda format: format.is_writable,
    what: str = "a history",
) -> Format:
    """Return the format to write `what` in, which is one of those that are `able` to."""
    chosen = by_suffix(path) if name is None else named(name)
    if chosen is None or not able(chosen):
        if chosen is None:
            problem = "the suffix does not say which format to write."
        elif chosen.is_writable or chosen.write_graph:
            problem = f"{what} is not kept in {chosen.name}."
        else:
            problem = f"the {chosen.name} format is read but not written."
        advice = " Use the suffix of one of these, or give it as " + keyword("format")
        raise FormatError(problem + advice + f": {listed(able)}.", path=path)
    return chosen


def listed(is_able: Callable[[Format], object]) -> str:
    return ", ".join(label_of(format) for format in known_formats() if is_able(format))


def _plain_name(path: Path) -> str:
    return plain_path(path).name.lower()


def _installed() -> Iterator[Format | str]:
    """Yield the formats of installed packages, in order of name, or what went wrong with each."""
    from importlib import metadata  # Slow to import, and needed only once a file is opened.

    try:
        entries = sorted(metadata.entry_points(group=ENTRY_POINT_GROUP), key=lambda e: e.name)
    except Exception as error:
        # One package with damaged metadata is enough.
        yield f"no plug-in formats were loaded: the installed packages cannot be listed ({error})."
        return
    for entry in entries:
        try:
            loaded = entry.load()
            for format in loaded if isinstance(loaded, list | tuple) else [loaded]:
                if not isinstance(format, Format):
                    raise TypeError(f"expected a Format or a list of them; got {format!r}")
                yield format
        except (Exception, SystemExit) as error:
            yield (
                f"the plug-in format {entry.name} ({entry.value}) failed to load, and is left out: "
                f"{type(error).__name__}: {error}. Upgrade or uninstall "
                f"{entry.dist.name if entry.dist else 'its package'}."
            )


def _add(new: Format) -> list[str]:
    """Add a format, without whatever in it would change another. Return what that was."""
    if _formats.get(new.name) == new:
        return []
    if new.name in _formats:
        return [f"there is a format {new.name} already, so the second one is left out. Rename it."]
    if reserved := [
        o.name for o in (*new.read_options, *new.write_options) if o.name in _ARGUMENTS
    ]:
        return [f"the {new.name} format is left out: no option can be named {reserved[0]}."]
    owners = {suffix: old.name for old in _formats.values() for suffix in old.suffixes}
    old = _formats.values()
    reading, unread = _unambiguous(
        new.read_options, [o for f in old for o in f.read_options] + [*STANDARD_READ_OPTIONS]
    )
    writing, unwritten = _unambiguous(new.write_options, [o for f in old for o in f.write_options])
    suffixes = [suffix for suffix in new.suffixes if suffix not in owners]
    _formats[new.name] = attrs.evolve(
        new, suffixes=suffixes, read_options=reading, write_options=writing
    )
    return [
        f"the suffix {suffix} stays with the {owners[suffix]} format. A {new.name} file that has "
        "it is known by its signature, or by " + keyword("format", new.name) + "."
        for suffix in new.suffixes
        if suffix in owners
    ] + [
        f"the {new.name} format's option {name} has no flag, since another format's option of "
        "that name takes another type of value. It works in Python; rename it to get a flag."
        for name in (*unread, *unwritten)
    ]


def _unambiguous(new: tuple[Option, ...], old: list[Option]) -> tuple[list[Option], list[str]]:
    """Options of one name share a flag. Take it from those that cannot, and name them."""
    kinds = {option.name: (option.type, option.repeatable) for option in old if option.type}
    clashing = [
        option.name
        for option in new
        if option.type and kinds.get(option.name) not in (None, (option.type, option.repeatable))
    ]
    return [attrs.evolve(o, type=None) if o.name in clashing else o for o in new], clashing
