"""From the parser's events to a tree of nodes."""

import sys
from collections.abc import Iterator
from typing import Any

from yaml import MappingEndEvent, ScalarEvent, SequenceEndEvent, SequenceStartEvent

from attitude.errors import FormatError
from attitude.formats.yaml.parser import TRUTH, Event, Node, line_of
from attitude.formats.yaml.samples import IntervalColumns, SampleColumns

_TAG_PREFIX = "tag:yaml.org,2002:"
_TAGGED: dict[str, Any] = {
    "str": str,
    "timestamp": str,
    "int": int,
    "float": float,
    "bool": lambda text: TRUTH[text.lower()],
    "null": lambda text: {"": None, "~": None, "null": None}[text.lower()],
}


def tree(events: Iterator[Event], rows: SampleColumns) -> Node:
    """Read a whole document. Lists of samples go to `rows`, and metadata becomes plain values."""
    root = _node("the file", next(events), events, rows)
    next(events, None)  # Lets the parser check what follows the document.
    return root


def _node(
    name: str, event: Event, events: Iterator[Event], rows: SampleColumns, line: int = 0
) -> Node:
    value: Any
    if name == "samples":
        value = rows.claim(event) or rows.take(event, events)
    elif name == "intervals":
        value = rows.claim(event) or _intervals(event, events, rows)
    elif name == "metadata":
        value = _plain(event, events)
    elif type(event) is ScalarEvent:
        value = sys.intern(event.value)
    elif type(event) is SequenceStartEvent:
        item_name = name if name == "<<" else sys.intern(f"an item of {name}")
        value = [_node(item_name, item, events, rows) for item in _items(events)]
    else:
        value = {}
        for key in _keys(events):
            word = sys.intern(key.value.strip().lower())
            _require_new(word, value, key)
            value[word] = _node(word, next(events), events, rows, line_of(key))
        if merged := value.pop("<<", None):
            for source in merged.value if isinstance(merged.value, list) else [merged]:
                if not isinstance(source.value, dict):
                    raise source.error("<< merges a mapping, or a list of mappings.")
                value |= {k: node for k, node in source.value.items() if k not in value}
    return Node(name, value, line or line_of(event))


def _intervals(opening: Event, events: Iterator[Event], rows: SampleColumns) -> IntervalColumns:
    if type(opening) is not SequenceStartEvent:
        reason = "intervals is a list, with - before each item. The file may be cut short."
        raise FormatError(reason, line=line_of(opening))
    intervals = IntervalColumns()
    for item in _items(events):
        intervals.add_node(_node("an item of intervals", item, events, rows))
    if not intervals.kinds:
        reason = "the list of intervals is empty; give at least one."
        raise FormatError(reason, line=line_of(opening))
    return intervals


def _plain(event: Event, events: Iterator[Event]) -> Any:
    """Read metadata, in which a scalar is text unless a tag says otherwise."""
    tag = (event.tag or "!").removeprefix(_TAG_PREFIX)
    if type(event) is ScalarEvent:
        try:
            return event.value if tag == "!" else _TAGGED[tag](event.value)
        except (KeyError, ValueError):
            raise _bad_tag(event) from None
    if tag not in ("!", "seq", "map"):
        raise _bad_tag(event)
    if type(event) is SequenceStartEvent:
        return [_plain(item, events) for item in _items(events)]
    mapping: dict[str, Any] = {}
    merged: dict[str, Any] = {}
    for key in _keys(events):
        _require_new(key.value, mapping, key)
        value = _plain(next(events), events)
        sources = value if isinstance(value, list) else [value]
        if key.value == "<<" and not key.style and all(isinstance(s, dict) for s in sources):
            for source in sources:
                merged |= {k: item for k, item in source.items() if k not in merged}
        else:
            mapping[key.value] = value
    return merged | mapping


def _items(events: Iterator[Event]) -> Iterator[Event]:
    while type(event := next(events)) is not SequenceEndEvent:
        yield event


def _keys(events: Iterator[Event]) -> Iterator[Event]:
    while type(event := next(events)) is not MappingEndEvent:
        if type(event) is not ScalarEvent:
            raise FormatError("a key is a word, not a list or mapping.", line=line_of(event))
        yield event


def _require_new(word: str, mapping: dict[str, Any], key: Event) -> None:
    if word in mapping:
        raise FormatError(
            f"the key {key.value[:60]!r} is repeated; keep only the one that is meant.",
            line=line_of(key),
        )


def _bad_tag(event: Event) -> FormatError:
    tag = event.tag.replace(_TAG_PREFIX, "!!")[:60]
    return FormatError(
        f"this value cannot be read as {tag}. Metadata is text, or is tagged as in !!int 3, "
        "!!float 0.5, !!bool true or !!null null.",
        line=line_of(event),
    )
