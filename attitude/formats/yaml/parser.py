"""The parser's events, within the limits on nesting and aliases, and the nodes made of them."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple, TypeAlias

import yaml
from yaml import (
    AliasEvent,
    DocumentEndEvent,
    MappingEndEvent,
    MappingStartEvent,
    ScalarEvent,
    SequenceEndEvent,
    SequenceStartEvent,
)

from attitude import limits
from attitude.errors import FormatError, suggestion
from attitude.formats.numbers import parse_float

Event: TypeAlias = Any

_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_CHARACTERS_PER_NODE = 64
"""A long text counts as several nodes, since every alias of it is written out in full."""

OPENING = (MappingStartEvent, SequenceStartEvent)
CLOSING = (MappingEndEvent, SequenceEndEvent)


def line_of(event: Event) -> int:
    return int(event.start_mark.line) + 1


@contextlib.contextmanager
def parsing(data: bytes) -> Iterator[Iterator[Event]]:
    """Yield the events of a text's one document. Faults of syntax become `FormatError`."""
    try:
        events = _document(_Parser(data))
        yield _expanded(events) if b"*" in data else events
    except yaml.MarkedYAMLError as error:
        mark = error.context_mark if error.context_mark and _is_flow(error) else error.problem_mark
        line = mark.line + 1 if mark else None
        # Some builds of the C parser look ahead to a nesting limit of their own.
        if "nesting depth" in (error.problem or ""):
            raise _too_deep(line) from error
        raise FormatError(
            f"the YAML is cut short or mistyped: {error.problem} {error.context or ''}".strip()
            + ". Check brackets, quotes and indentation (with spaces, never tabs).",
            line=line,
        ) from error
    except yaml.reader.ReaderError as error:
        line = data.count(b"\n", 0, error.position) + 1
        raise FormatError(f"the text is damaged: {error.reason}.", line=line) from error
    except RecursionError:
        raise FormatError("the YAML is nested too deeply for Python. Flatten it.") from None


def _too_deep(line: int | None) -> FormatError:
    return FormatError(
        "the YAML is nested too deeply. " + limits.advice("nesting_depth"), line=line
    )


def _is_flow(error: yaml.MarkedYAMLError) -> bool:
    """An unclosed bracket or quote is found late, but is fixed where it opens."""
    return "block" not in (error.context or "")


def _document(parser: Any) -> Iterator[Event]:
    deepest, depth = limits.current().nesting_depth, 0
    next_event = parser.get_event
    next_event()
    if type(next_event()) is yaml.StreamEndEvent:
        raise FormatError("the file holds only comments and blank lines.")
    while (kind := type(event := next_event())) is not DocumentEndEvent:
        if kind is not ScalarEvent:
            depth += (kind in OPENING) - (kind in CLOSING)
            if depth > deepest:
                raise _too_deep(line_of(event))
        yield event
    for event in iter(next_event, None):
        if isinstance(event, yaml.NodeEvent) and getattr(event, "value", None) != "":
            raise FormatError(
                "a second YAML document starts here. List several histories under the key "
                "histories, in one document.",
                line=line_of(event),
            )


def _expanded(events: Iterator[Event]) -> Iterator[Event]:
    """Replace each alias by the events of its anchor."""
    bounds = limits.current()
    allowance = bounds.yaml_alias_nodes
    recorded: list[Event] = []
    anchors: dict[str, slice | None] = {}
    recording: list[tuple[str, int, int]] = []
    depth = 0
    for given in events:
        replacement = [given]
        if type(given) is AliasEvent:
            if given.anchor not in anchors:
                reason = f"no finished anchor &{given.anchor} comes before this alias. Quote a *."
                raise FormatError(reason, line=line_of(given))
            place = anchors[given.anchor]
            replacement = recorded[place] if place else []
            allowance -= sum(map(_weight, replacement))
            if allowance < 0 or not replacement:
                reason = "the aliases expand too far. " + limits.advice("yaml_alias_nodes")
                raise FormatError(reason, line=line_of(given))
        elif getattr(given, "anchor", None):
            anchors.pop(given.anchor, None)
            recording.append((given.anchor, len(recorded), depth))
        for event in replacement:
            depth += (type(event) in OPENING) - (type(event) in CLOSING)
            if depth > bounds.nesting_depth:
                raise _too_deep(line_of(given))
            yield event
        if recording:
            # A node takes up to two events, and as many may be anchored as aliased.
            full = len(recorded) > 4 * bounds.yaml_alias_nodes
            recorded += [] if full else replacement
            if recording[-1][2] == depth:
                name, first, _ = recording.pop()
                anchors[name] = None if full else slice(first, len(recorded))


def _weight(event: Event) -> int:
    if type(event) is ScalarEvent:
        return 1 + len(event.value) // _CHARACTERS_PER_NODE
    return type(event) in OPENING


TRUTH = {"true": True, "yes": True, "false": False, "no": False}


class Node(NamedTuple):
    """Its value is text, a list or dict of nodes, a `SampleList` of rows, or `IntervalColumns`."""

    name: str
    value: Any
    line: int

    def error(self, reason: str) -> FormatError:
        return FormatError(reason, line=self.line)

    def text(self) -> str:
        if not isinstance(self.value, str) or not self.value:
            raise self.error(f"{self.name} takes one value; it has none, or a list or mapping.")
        return self.value

    def choice(self, meanings: dict[str, Any]) -> Any:
        word = self.text().strip().lower()
        if word not in meanings:
            raise self.error(
                f"{self.name} is one of {', '.join(meanings)}; got {self.value[:60]!r}."
                f"{suggestion(word[:60], meanings)}"
            )
        return meanings[word]

    def flag(self) -> bool:
        return bool(self.choice(TRUTH))

    def integer(self) -> int:
        digits = self.text().strip()
        if not digits.isdecimal() or len(digits) > 18:
            raise self.error(f"{self.name} is a whole number; got {digits[:60]!r}.")
        return int(digits)

    def items(self) -> list[Node]:
        if not isinstance(self.value, list):
            raise self.error(f"{self.name} is a list, with - before each item or [ ] around all.")
        return self.value

    def numbers(self, count: int) -> list[float]:
        if len(items := self.items()) != count:
            raise self.error(f"{self.name} takes {count} numbers here; got {len(items)}.")
        return [number(item.text(), item.line) for item in items]

    def keys(self, required: Collection[str], optional: Collection[str] = ()) -> dict[str, Node]:
        """Return a mapping's entries, having checked which keys it has."""
        if not isinstance(self.value, dict):
            listed = ", ".join(f"{key}: ..." for key in required or optional)
            raise self.error(f"expected keys and values in {self.name}, as in {{{listed}}}.")
        for key, node in self.value.items():
            if key not in required and key not in optional:
                known = [*required, *optional]
                raise node.error(
                    f"{key[:60]!r} is not a key of {self.name}.{suggestion(key[:60], known)} "
                    f"The keys here are {', '.join(known)}."
                )
        if missing := [key for key in required if key not in self.value]:
            raise self.error(
                f"missing from {self.name}: {', '.join(missing)}. Nothing is assumed, so add "
                "what is missing; or else the file is cut short."
            )
        return self.value

    def one_of(self, *choices: str) -> Node:
        """Return the entry of a mapping that has exactly one of some keys."""
        found: list[Node] = [self.value[key] for key in choices if key in self.value]
        if len(found) != 1:
            got = " and ".join(node.name for node in found) or "none, so the file may be cut short"
            reason = f"{self.name} takes exactly one of {', '.join(choices)}; got {got}."
            raise (found[-1] if found else self).error(reason)
        return found[0]


def number(text: str, line: int) -> float:
    if math.isnan(value := parse_float(text)):
        raise FormatError(
            f"{text[:60]!r} is not a number. Write finite numbers, as 0.5 or 1e-5, with commas "
            "between.",
            line=line,
        )
    return value
