"""The report as one page."""

import string
from collections.abc import Iterator, Sequence
from importlib import resources

import numpy as np

from attitude._extras import require
from attitude._math.blocks import Integers
from attitude.analysis import description, downsampling, formatting
from attitude.analysis.comparison import Comparison, compare
from attitude.analysis.findings import (
    NO_NOISE,
    CheckReport,
    Finding,
    Group,
    groups_of,
    size_and_time,
)
from attitude.analysis.report import difference, markup
from attitude.analysis.report.panels import panels_of
from attitude.analysis.report.scene import poses_of, scene
from attitude.analysis.report.timeline import DRAWN_WHOLE, Clock, timeline, window_around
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


def page(
    history: AttitudeHistory,
    checked: CheckReport,
    reference: AttitudeHistory | None,
    *,
    title: str | None,
    notes: Sequence[str],
    window: float | None,
    confidence: float,
    version: str,
) -> str:
    library = require("plotly.offline", "a report").get_plotlyjs()
    comparison = None if reference is None else compare(history, reference)
    trace = downsampling.trace_of(columns_of(history))
    samples = np.sort(history.times.nanoseconds, kind="stable")
    clock = Clock.spanning(wrap_time(trace.places.nanoseconds, history.intervals.start.scale))
    groups = groups_of(checked)
    listed = [_largest(group) for group in groups]
    panels = list(panels_of(history, trace, comparison))
    poses = poses_of(history, trace, reference)
    figures = {
        "timeline": timeline(panels, groups, [f for found in listed for f in found], clock),
        "space": scene(history, poses),
    }
    compared = ""
    if comparison is not None:
        compared, more = difference.section(comparison, window, confidence)
        figures |= more
    stops = clock.place(poses.times.nanoseconds).tolist()
    is_thinned = any(len(panel.values) > DRAWN_WHOLE for panel in panels)
    template = resources.files(__package__).joinpath("page.html").read_text("utf-8")
    return string.Template(template).substitute(
        title=markup.text(title or describe(history)),
        badges="".join(_badges(checked, comparison)),
        summary=markup.table(_summary(history, checked), "facts"),
        notes="".join(
            map(markup.note, [*(f"Note: {n}" for n in checked.notes), *notes][:_MOST_ENTRIES])
        ),
        body=markup.text(history.to_frame),
        base=markup.text(history.from_frame),
        thinned="" if is_thinned else "hidden",
        findings="".join(
            _group(group, found, samples, clock)
            for group, found in zip(groups, listed, strict=True)
        )
        or "<p>None: no gap, spike, jump or freeze, and no rate that contradicts the attitude.</p>",
        comparison=compared,
        metadata=_metadata(history),
        version=markup.text(version),
        content=markup.script_data({"figures": figures, "epoch": clock.epoch, "stops": stops}),
        library=library,
    )


def _badges(checked: CheckReport, comparison: Comparison | None) -> Iterator[str]:
    for kind, count in checked.counts.items():
        yield f'<a class="fault" href="#findings">{markup.text(kind)}: {count:,}</a>'
    if not checked.counts:
        yield '<a class="sound" href="#findings">no findings</a>'
    if comparison is not None:
        apart = f"max {formatting.angle(comparison.max)}, rms {formatting.angle(comparison.rms)}"
        yield f'<a href="#comparison">from the reference: {apart}</a>'


def _summary(history: AttitudeHistory, checked: CheckReport) -> Iterator[tuple[str, str]]:
    yield from description.fields(summary_of(history))
    if checked.noise is not None and checked.noise > NO_NOISE:
        yield "scatter", f"{formatting.angle(checked.noise)} from sample to sample"


def _metadata(history: AttitudeHistory) -> str:
    rows = [
        (key, "\n".join(map(str, value)) if isinstance(value, list | tuple) else value)
        for key, value in history.metadata.items()
    ]
    if len(rows) > _MOST_ENTRIES:
        rows[_MOST_ENTRIES:] = [("", f"and {len(rows) - _MOST_ENTRIES:,} more")]
    table = f'<div id="metadata">{markup.table(rows, "facts")}</div>'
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
        size, when = map(markup.text, size_and_time(finding))
        window = window_around(finding, nanoseconds, clock)
        button = f'<button data-window="{window}">Zoom</button>'
        rows.append(f"<tr><td>{button}</td><td>{size}</td><td>{when}</td></tr>")
    return (
        f"<h3>{markup.text(heading)} <small>{count}</small></h3><p>{markup.text(group.advice)}</p>"
        f'<table class="found">{"".join(rows)}</table>'
    )
