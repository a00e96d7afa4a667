"""The report as one page. All text goes in through `_text`, and all figures through `_json`."""

import html
import json
import string
from collections.abc import Iterable, Iterator, Sequence
from importlib import resources

import numpy as np

from attitude._extras import require
from attitude._math.blocks import Floats, Integers
from attitude._units import ARCSECOND
from attitude.advice import printable
from attitude.analysis import description, downsampling, formatting
from attitude.analysis.comparison import Comparison, compare
from attitude.analysis.findings import CheckReport, Finding, Group, groups_of, size_and_time
from attitude.analysis.report.panels import panels_of
from attitude.analysis.report.scene import poses_of, scene
from attitude.analysis.report.style import Json
from attitude.analysis.report.timeline import DRAWN_WHOLE, Clock, timeline, window_around
from attitude.analysis.steps import lengths_of
from attitude.errors import counted
from attitude.geometry.frames import describe
from attitude.history import AttitudeHistory
from attitude.history.history import columns_of
from attitude.history.summary import summary_of
from attitude.time.instant import wrap_time

_LISTED = 10
"""Findings of one kind that the page lists and shades; the strip marks the others too."""
_MOST_ENTRIES = 100
"""Of metadata, and of notes."""
_LONGEST_TEXT = 4000
"""Characters of one text. Metadata may hold a whole kernel's comments."""


def page(
    history: AttitudeHistory,
    checked: CheckReport,
    reference: AttitudeHistory | None,
    *,
    title: str | None,
    notes: Sequence[str],
    window: float | None,
    version: str,
) -> str:
    library = require("plotly.offline", "a report").get_plotlyjs()
    comparison = None if reference is None else compare(history, reference)
    trace = downsampling.trace_of(columns_of(history))
    counts = trace.places.counts
    clock = Clock.spanning(wrap_time(counts, history.intervals.start.scale))
    groups = groups_of(checked)
    listed = [_largest(group) for group in groups]
    panels = list(panels_of(history, trace, comparison))
    poses = poses_of(history, trace, reference)
    figures = {
        "timeline": timeline(panels, groups, [f for found in listed for f in found], clock),
        "scene": scene(history, poses),
    }
    stops = clock.place(poses.times.nanoseconds).tolist()
    is_thinned = any(len(panel.values) > DRAWN_WHOLE for panel in panels)
    template = resources.files(__package__).joinpath("page.html").read_text("utf-8")
    return string.Template(template).substitute(
        title=_text(title or describe(history)),
        badges="".join(_badges(checked, comparison)),
        summary=_table(_summary(history, checked), "facts"),
        notes=_notes([*notes, *(f"Not checked: {note}" for note in checked.notes)]),
        body=_text(history.to_frame),
        base=_text(history.from_frame),
        thinned="" if is_thinned else "hidden",
        findings="".join(
            _group(group, found, counts, clock) for group, found in zip(groups, listed, strict=True)
        )
        or "<p>None: no gap, spike, jump or freeze, and no rate that contradicts the attitude.</p>",
        comparison="" if comparison is None else _comparison(comparison, window),
        metadata=_metadata(history),
        version=_text(version),
        content=_json({"figures": figures, "epoch": clock.epoch, "stops": stops}),
        library=library,
    )


def _text(value: object) -> str:
    text = str(value)
    if len(text) > _LONGEST_TEXT:
        text = f"{text[:_LONGEST_TEXT]}... ({len(text):,} characters in all)"
    return html.escape("\n".join(map(printable, text.split("\n"))))


def _json(content: Json) -> str:
    """JSON that cannot end the script element that holds it."""
    return json.dumps(content, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")


def _table(rows: Iterable[Sequence[object]], kind: str) -> str:
    lines = (
        f"<tr><th>{_text(label)}</th>{''.join(f'<td>{_text(cell)}</td>' for cell in cells)}</tr>"
        for label, *cells in rows
    )
    return f'<table class="{kind}">{"".join(lines)}</table>'


def _badges(checked: CheckReport, comparison: Comparison | None) -> Iterator[str]:
    for kind, count in checked.counts.items():
        yield f'<a class="fault" href="#findings">{_text(kind)}: {count:,}</a>'
    if not checked.counts:
        yield '<a class="sound" href="#findings">no findings</a>'
    if comparison is not None:
        apart = f"max {formatting.angle(comparison.max)}, rms {formatting.angle(comparison.rms)}"
        yield f'<a href="#comparison">from the reference: {apart}</a>'


def _summary(history: AttitudeHistory, checked: CheckReport) -> Iterator[tuple[str, str]]:
    yield from description.fields(summary_of(history))
    if checked.noise is not None:
        yield "scatter", f"{_arcseconds(checked.noise)} arcsec from sample to sample"


def _notes(notes: Sequence[str]) -> str:
    return "".join(f'<p class="note">{_text(note)}</p>' for note in notes[:_MOST_ENTRIES])


def _metadata(history: AttitudeHistory) -> str:
    rows = [
        (key, "\n".join(map(str, value)) if isinstance(value, list | tuple) else value)
        for key, value in history.metadata.items()
    ]
    if len(rows) > _MOST_ENTRIES:
        rows[_MOST_ENTRIES:] = [("", f"and {len(rows) - _MOST_ENTRIES:,} more")]
    table = f'<div id="metadata">{_table(rows, "facts")}</div>'
    return f"<section><h2>Metadata</h2>{table}</section>" if rows else ""


def _largest(group: Group) -> list[Finding]:
    largest = np.sort(np.argsort(-group.size, kind="stable")[:_LISTED])
    return [group.finding(i) for i in largest.tolist()]


def _group(group: Group, listed: list[Finding], nanoseconds: Integers, clock: Clock) -> str:
    heading = group.kind + (f" ({group.cause})" if group.cause else "")
    count = counted(len(group.size), "finding")
    count += f", of which the {len(listed)} largest" * (len(listed) < len(group.size))
    rows = []
    for finding in listed:
        size, when = map(_text, size_and_time(finding))
        window = window_around(finding, nanoseconds, clock)
        button = f'<button data-window="{window}">Zoom</button>'
        rows.append(f"<tr><td>{button}</td><td>{size}</td><td>{when}</td></tr>")
    return (
        f"<h3>{_text(heading)} <small>{count}</small></h3><p>{_text(group.advice)}</p>"
        f'<table class="found">{"".join(rows)}</table>'
    )


def _arcseconds(radians: float) -> str:
    return formatting.number(round(radians / ARCSECOND, 6))


def _comparison(result: Comparison, window: float | None) -> str:
    def row(name: str, total: float | None, by_axis: Floats | None = None) -> list[str]:
        values = [total, *([None] * 3 if by_axis is None else by_axis)]
        return [name, *("" if value is None else _arcseconds(value) for value in values)]

    turn = result.misalignment.as_rotation_vector()
    rows = [
        ["arcsec", "angle", *(f"{result.misalignment.to_frame} {axis}" for axis in "XYZ")],
        row("largest", result.max, result.axis_max),
        row("root mean square", result.rms, result.axis_rms),
        row("constant misalignment", float(lengths_of(turn)), turn),
        row("largest after removing it", result.residual_max),
        row("root mean square after removing it", result.residual_rms),
    ]
    words = (
        "The turn from this history (the first) to the reference (the second), at "
        f"{counted(len(result.times), 'time')} over {description.duration(result.common_seconds)}. "
        f"It is largest at {result.worst_time}."
    )
    for which, seconds in (("this history", result.only_in_a), ("the reference", result.only_in_b)):
        if seconds:
            words += f" Not compared: {description.duration(seconds)} that only {which} covers."
    return (
        f'<section id="comparison"><h2>Comparison with the reference</h2><p>{_text(words)}</p>'
        f"{_notes([result.hint] if result.hint else [])}{_table(rows, 'numbers')}</section>"
    )
