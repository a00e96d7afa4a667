"""Writing YAML that reads back exactly, and that any other YAML loader reads as it is meant.

Counts come before what they count and every file ends on a bracket, so a cut anywhere is noticed.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from attitude._math.blocks import Floats, Integers, spans
from attitude.formats import own
from attitude.formats.numbers import shortest_rows
from attitude.formats.output import quaternion_series, row_spans, text_output, text_rows
from attitude.geometry import Rotation
from attitude.geometry.styles import checked_style
from attitude.history import AttitudeHistory
from attitude.history.history import columns_of
from attitude.history.intervals import METHODS, SLERP
from attitude.time import printing
from attitude.time.scales import ELAPSED

_SAFE_WORD = re.compile(r"(?!(?i:y|n|yes|no|on|off|true|false|null)\Z)[A-Za-z][\w./-]*", re.ASCII)
_BARE_EXPONENT = re.compile(r"e(?<=[ \[-]\de)")
"""YAML 1.1 takes 1e-05 for text, and 1.0e-05 for a number."""
_LONGEST_SIMPLE_KEY = 200


def write(histories: list[AttitudeHistory], path: Path, *, style: str = "spice") -> None:
    """Write histories exactly, with quaternions in `style`."""
    style = checked_style(style)
    if len(histories) == 1:
        _write(path, own.HISTORY, _history(histories[0], style, "", ""))
    else:
        _write(path, own.HISTORY, _listed("histories", histories, style))


def write_links(links: Sequence[Rotation | AttitudeHistory], path: Path) -> None:
    _write(path, own.GRAPH, _listed("links", links, "spice"))


def _write(path: Path, kind: str, body: Iterator[str]) -> None:
    with text_output(path) as stream:
        stream.write(f"format: {kind}\nversion: {own.VERSION}\n".encode())
        for text in body:
            stream.write(text.encode())


def _listed(name: str, items: Sequence[Rotation | AttitudeHistory], style: str) -> Iterator[str]:
    yield f"count: {len(items)}\n{name}:{'' if items else ' []'}\n"
    for item in items:
        if isinstance(item, AttitudeHistory):
            yield from _history(item, style, "  - ", "    ")
        else:
            numbers = _numbers(repr(item.as_quaternion(style).components.tolist()))
            yield _frames(item, "  - ", "    ")
            yield f"    quaternion: {{style: {style}, components: {numbers}}}\n"


def _frames(item: Any, lead: str, indent: str) -> str:
    return f"{lead}from_frame: {_text(item.from_frame)}\n{indent}to_frame: {_text(item.to_frame)}\n"


def _history(history: AttitudeHistory, style: str, lead: str, indent: str) -> Iterator[str]:
    lines = [f"time_scale: {_text(history.times.scale)}", f"quaternion_style: {style}"]
    if history.has_rates:
        lines.append(f"rates: {{frame: {_text(own.rates_frame_of(history))}, unit: rad/s}}")
    if history.metadata:
        lines += _entries({"metadata": dict(history.metadata)})
    lines.append(f"count: {len(history)}")
    yield _frames(history, lead, indent) + "".join(f"{indent}{line}\n" for line in lines)

    headings = _interval_keys(history)
    if len(history.intervals) == 1 and not _is_trimmed(history):
        opening = iter(["".join(f"{indent}{line}\n" for line in next(headings))])
    else:
        yield f"{indent}intervals:\n"
        dash, indent = f"{indent}  - ", f"{indent}    "
        opening = (dash + f"\n{indent}".join(keys) + "\n" for keys in headings)
    yield from _samples(history, quaternion_series(history, style), opening, f"{indent}  - ")


def _is_trimmed(history: AttitudeHistory) -> bool:
    interval = history.intervals[0]
    return interval.start != history.times[0] or interval.stop != history.times[-1]


def _interval_keys(history: AttitudeHistory) -> Iterator[list[str]]:
    """Yield the lines that open each interval, leaving out what goes without saying."""
    table, nanoseconds = history.intervals, history.times.nanoseconds
    for span in spans(len(table)):
        ends = [
            np.where(usable[span] == nanoseconds[sample[span]], "", _times(usable[span], history))
            for usable, sample in (
                (table.start.nanoseconds, table.first),
                (table.stop.nanoseconds, table.end - 1),
            )
        ]
        columns = (table.method_code[span], table.degree[span], table.has_rates[span], *ends)
        for method, degree, has_rates, start, stop in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            keys = (
                (f"interpolation: {METHODS[method]}", method != SLERP),
                (f"degree: {degree}", METHODS[method] in ("hermite", "lagrange")),
                (f"start: {start}", start),
                (f"stop: {stop}", stop),
                ("has_rates: false", history.has_rates and not has_rates),
                ("samples:", True),
            )
            yield [line for line, needed in keys if needed]


def _samples(
    history: AttitudeHistory, series: Floats, openings: Iterator[str], lead: str
) -> Iterator[str]:
    columns, first = columns_of(history), history.intervals.first
    scale = history.times.scale
    template = b"%%s[%s, %%s]\n" % _time_template(scale).encode()
    for span in row_spans(len(history)):
        numbers = series[span]
        if columns.rates is not None:
            numbers = np.hstack([numbers, columns.rates[span]])
        cells = shortest_rows(numbers, b", ", yaml=True)
        if np.isnan(numbers[:, -1]).any():
            cells = [row.rstrip(b", ") for row in cells]
        leads = [lead.encode()] * len(cells)
        low, high = np.searchsorted(first, [span.start, span.stop])
        for row in (first[low:high] - span.start).tolist():
            leads[row] = (next(openings) + lead).encode()
        times = printing.printed(columns.nanoseconds[span], scale).tolist()
        yield text_rows(template, leads, times, cells).decode()


def _time_template(scale: str) -> str:
    """Dates are quoted, or other loaders would drop nanoseconds and fail on second 60."""
    return "%s" if scale == ELAPSED else '"%s"'


def _times(nanoseconds: Integers, history: AttitudeHistory) -> list[str]:
    scale = history.times.scale
    texts = printing.printed(nanoseconds, scale).astype(str).tolist()
    return list(map(_time_template(scale).__mod__, texts))


def _numbers(text: str) -> str:
    return _BARE_EXPONENT.sub(".0e", text)


def _entries(collection: Mapping[str, Any] | list[Any]) -> list[str]:
    """Return metadata as lines in block style."""
    is_list = isinstance(collection, list)
    lines = []
    for key, value in enumerate(collection) if is_list else collection.items():  # type: ignore[union-attr]
        lead = "-" if is_list else f"{_text(str(key))}:"
        if len(lead) > _LONGEST_SIMPLE_KEY:
            lines.append(f"? {lead[:-1]}")
            lead = ":"
        if value and isinstance(value, dict | list):
            lines += [lead, *(f"  {line}" for line in _entries(value))]
        else:
            lines.append(f"{lead} {_scalar(value)}")
    return lines


def _scalar(value: Any) -> str:
    if isinstance(value, str):
        return _text(value)
    if isinstance(value, dict | list):
        return repr(value)
    if value is None:
        return "!!null null"
    return _numbers(f"!!{type(value).__name__} {value!r}".lower())


def _text(text: str) -> str:
    """Write a user's text on one line, so that it can be nothing but that text."""
    if _SAFE_WORD.fullmatch(text):
        return text
    own.utf8(text)
    escaped = (
        '\\"' if c == '"' else c if c.isprintable() and c != "\\" else ascii(c)[1:-1] for c in text
    )
    return f'"{"".join(escaped)}"'
