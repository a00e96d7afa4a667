"""Reading histories and graphs from YAML, as the schemas in schemas/ describe them."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, cast

import numpy as np
from yaml import MappingStartEvent, ScalarEvent

from attitude._math.blocks import Floats, Integers, Mask
from attitude._units import RATE_UNITS
from attitude.errors import FormatError, counted, warn
from attitude.formats import own
from attitude.formats.diagnostics import located
from attitude.formats.samples import Samples
from attitude.formats.source import Source
from attitude.formats.text import Text
from attitude.formats.yaml.fast_path import with_markers
from attitude.formats.yaml.parser import CLOSING, OPENING, Event, Node, parsing
from attitude.formats.yaml.samples import IntervalColumns, SampleColumns
from attitude.formats.yaml.tree import tree
from attitude.geometry import EulerSequence, Rotation
from attitude.geometry.axes import axis_sequence
from attitude.geometry.frames import checked_tag, side_of
from attitude.geometry.styles import checked_style
from attitude.history import AttitudeHistory
from attitude.history.intervals import METHODS, SLERP, checked_method, method_names
from attitude.history.metadata import Metadata
from attitude.time import Time
from attitude.time.instant import wrap_time
from attitude.time.scales import CONVERTIBLE, ELAPSED, checked_scale

_HEADER = ("format", "version")
_FRAMES = ("from_frame", "to_frame")
_METHOD = ("interpolation", "degree")
_HISTORY = ("quaternion_style", "euler", "rates", "metadata", "count", "samples", "intervals")
_FIXED_FORMS = ("euler", "quaternion", "matrix")
_IS_DEGREES = {"deg": True, "degrees": True, "rad": False, "radians": False}


def read(source: Source, *, normalize: bool = False) -> list[AttitudeHistory]:
    """Read every history. `normalize` accepts quaternions whose norm is far from 1."""
    root, rows = _document(source.text, own.HISTORY)
    if "histories" not in root.value:
        return [_history(root, rows, normalize, _HEADER)]
    return [_history(item, rows, normalize) for item in _listed(root, "histories")]


def read_links(source: Source) -> list[Rotation | AttitudeHistory]:
    root, rows = _document(source.text, own.GRAPH)
    return [
        _history(item, rows, normalize=False) if _is_history(item) else _fixed_link(item)
        for item in _listed(root, "links")
    ]


def _document(source: Text, kind: str) -> tuple[Node, SampleColumns]:
    with parsing(source.data) as events:
        header = _header(events)
    if "format" not in header:
        if (offset := source.data.find(":\N{NO-BREAK SPACE}".encode())) >= 0:
            reason = "a no-break space follows the colon. Replace all such with ordinary spaces."
            raise FormatError(reason, line=source.line_of(offset))
        raise FormatError(
            f"the file does not say what it holds. Start it with the lines 'format: {kind}' and "
            f"'version: {own.VERSION}'."
        )
    own.require_kind(header["format"], header.get("version"), kind)
    line_count = source.data.count(b"\n")
    rows = SampleColumns(line_count)
    # Any fault is met again by the full parse, which knows best where it lies.
    with contextlib.suppress(ValueError), parsing(with_markers(source, rows)) as events:
        root = tree(events, rows)
        if not rows.unclaimed:
            return root, rows
    rows = SampleColumns(line_count)
    with parsing(source.data) as events:
        return tree(events, rows), rows


def _header(events: Iterator[Event]) -> dict[str, str]:
    """Find the format and version first, since a newer file may differ in everything else."""
    header: dict[str, str] = {}
    if type(next(events)) is not MappingStartEvent:
        return header
    depth, is_key, key = 0, True, ""
    for event in events:
        depth += (type(event) in OPENING) - (type(event) in CLOSING)
        if depth:
            continue
        text = event.value if type(event) is ScalarEvent else ""
        if is_key:
            key = text.strip().lower()
        elif key in _HEADER:
            header[key] = text
            if len(header) == len(_HEADER):
                break
        is_key = not is_key
    return header


def _listed(root: Node, name: str) -> list[Node]:
    keys = root.keys((*_HEADER, name), ("count",))
    items = keys[name].items()
    _require_count(keys, len(items), name)
    return items


def _require_count(keys: dict[str, Node], found: int, noun: str) -> None:
    if "count" in keys and (stated := keys["count"].integer()) != found:
        raise keys["count"].error(
            f"count says {stated:,} {noun}, but there are {found:,}, so the file is cut short or "
            "damaged. If it was edited on purpose, correct the count or delete its line."
        )


def _is_history(link: Node) -> bool:
    marks = ("samples", "intervals", "time_scale")
    return isinstance(link.value, dict) and any(key in link.value for key in marks)


def _fixed_link(link: Node) -> Rotation:
    frames = _frames(link.keys(_FRAMES, _FIXED_FORMS))
    form = link.one_of(*_FIXED_FORMS)
    with located(form.line):
        if form.name == "euler":
            build = _euler(form, "angles")
            return build(form.value["angles"].numbers(3), **frames)
        if form.name == "quaternion":
            keys = form.keys(("style", "components"))
            components = keys["components"].numbers(4)
            return Rotation.from_quaternion(components, style=keys["style"].text(), **frames)
        if len(form.items()) != 3:
            raise form.error("a matrix is three rows, as in [[1, 0, 0], [0, 1, 0], [0, 0, 1]].")
        matrix = [row.numbers(3) for row in form.items()]
        return Rotation.from_matrix(matrix, **frames)


def _frames(keys: dict[str, Node]) -> dict[str, Any]:
    return {name: _checked(keys[name], partial(checked_tag, name=name)) for name in _FRAMES}


def _checked(node: Node, check: Callable[[str], Any]) -> Any:
    with located(node.line):
        return check(node.text())


def _euler(node: Node, *more_keys: str) -> Callable[..., Rotation]:
    """Return what turns this node's kind of angles into rotations."""
    keys = node.keys(("axes", "unit", *more_keys), ("extrinsic",))
    given = keys["axes"]
    if isinstance(given.value, list):
        given = given._replace(value="".join(item.text() for item in given.items()))
    sequence = partial(
        EulerSequence,
        _checked(given, axis_sequence),
        degrees=keys["unit"].choice(_IS_DEGREES),
        extrinsic="extrinsic" in keys and keys["extrinsic"].flag(),
    )
    return lambda angles, **frames: sequence(angles, **frames).as_rotation()


def _history(
    node: Node, rows: SampleColumns, normalize: bool, header: tuple[str, ...] = ()
) -> AttitudeHistory:
    keys = node.keys((*header, *_FRAMES, "time_scale"), (*_HISTORY, *_METHOD))
    frames, scale = _frames(keys), _scale(keys["time_scale"])
    form = node.one_of("quaternion_style", "euler")
    if form.name == "euler":
        width, build = 3, _euler(form)
    else:
        style = _checked(form, checked_style)
        width, build = 4, partial(Rotation.from_quaternion, style=style, normalize=normalize)
    intervals = _intervals(node)
    inherited = _method(keys, (SLERP, 1))
    first_row, count, first_number, step, kind = intervals.columns()
    settings = [_settings(first, keys, width, inherited) for _, first in intervals.kinds.values()]
    method, degree, has_rates = np.array(settings)[kind].T
    _require_count(keys, int(count.sum()), "samples")

    first = np.cumsum(count) - count
    within = np.arange(count.sum()) - np.repeat(first, count)
    row = np.repeat(first_row, count) + within
    position = np.repeat(first_number, count) + within * np.repeat(step, count)
    times = wrap_time(rows.times.parsed(row, scale), scale)
    lines = np.frombuffer(rows.times.lines, np.int64)[row]
    del within, row
    with located(node.line, rows=lines):
        rotations = build(rows.numbers(position, width), **frames)
        rates, side = None, None
        if "rates" in keys:
            held = np.repeat(has_rates > 0, count)
            rates, side = _rates(keys["rates"], rotations, rows, position + width, held)
        return Samples(
            times,
            rotations,
            rates=rates,
            rates_frame=side,
            first=first,
            start=_span_ends(intervals, "start", times[first]),
            stop=_span_ends(intervals, "stop", times[first + count - 1]),
            interpolation=method_names(method),
            degree=degree,
            has_rates=has_rates,
            metadata=_metadata(keys),
        ).to_history(copy=False)


def _scale(node: Node) -> str:
    """Any word is a valid label, so a typing error would go unnoticed."""
    scale: str = _checked(node, checked_scale)
    meant = [name for name in (*CONVERTIBLE, ELAPSED) if sorted(name) == sorted(scale)]
    meant += ["UTC"] * (scale in ("GMT", "Z", "ZULU", "UTCG"))
    if meant and scale not in meant:
        warn(
            f"the time_scale {scale} on line {node.line} is kept as a label, which converts to no "
            f"other scale. Did you mean {meant[0]}?"
        )
    return scale


def _intervals(history: Node) -> IntervalColumns:
    content = history.one_of("samples", "intervals")
    intervals = content.value
    if content.name == "samples":
        intervals = IntervalColumns()
        intervals.add_node(content._replace(value={"samples": content}))
    return cast(IntervalColumns, intervals)


def _settings(
    interval: dict[str, Node], history: dict[str, Node], width: int, inherited: tuple[int, int]
) -> tuple[int, ...]:
    """Return an interval's method, degree and whether it holds rates."""
    has_rates = "rates" in history
    if "has_rates" in interval:
        has_rates = interval["has_rates"].flag()
        if has_rates and "rates" not in history:
            raise interval["has_rates"].error(
                "rates need a frame and unit. Add rates: {frame: ..., unit: ...} to the history."
            )
    samples = interval["samples"]
    if samples.value.width != width + 3 * has_rates:
        raise samples.error(_wrong_width(samples.value.width, width, has_rates))
    return (*_method(interval, inherited), has_rates)


def _method(keys: dict[str, Node], inherited: tuple[int, int]) -> tuple[int, int]:
    """Return the code and degree. A method that is named takes its own default degree."""
    name, degree = keys.get("interpolation"), keys.get("degree")
    if (stated := name or degree) is None:
        return inherited
    with located(stated.line):
        method = name.text() if name else METHODS[inherited[0]]
        return checked_method(method, degree.integer() if degree else None)


def _wrong_width(found: int, width: int, has_rates: bool) -> str:
    expected = (
        "4 quaternion components" if width == 4 else "3 angles"
    ) + " and 3 rates" * has_rates
    fix = "Check the columns and their commas."
    if found == width + 3:
        fix = "If the last three are rates, say so: rates: {frame: ..., unit: ...}."
    elif found == width:
        fix = "Delete the key rates, or give this interval has_rates: false."
    return f"each sample is a time, then {expected}; these have {counted(found, 'number')}. {fix}"


def _rates(
    node: Node, rotations: Rotation, rows: SampleColumns, position: Integers, held: Mask
) -> tuple[Floats, str]:
    keys = node.keys(("frame", "unit"))
    rates = np.zeros((len(held), 3))
    rates[held] = rows.numbers(position[held], 3)
    rates *= keys["unit"].choice(RATE_UNITS)
    return rates, _checked(keys["frame"], partial(side_of, rotations))


def _span_ends(intervals: IntervalColumns, name: str, default: Time) -> Time:
    indices, texts = intervals.ends[name]
    if not indices:
        return default
    nanoseconds = default.nanoseconds.copy()
    nanoseconds[np.array(indices)] = texts.parsed(np.arange(len(indices)), default.scale)
    return wrap_time(nanoseconds, default.scale)


def _metadata(keys: dict[str, Node]) -> Metadata | None:
    if "metadata" not in keys or keys["metadata"].value in ("", "~", "null"):
        return None
    with located(keys["metadata"].line):
        return Metadata(keys["metadata"].value)
