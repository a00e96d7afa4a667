"""A history's summary in words, for `attitude info` and the report."""

import math
from collections.abc import Iterator

import numpy as np

from attitude._units import LONG_DURATIONS
from attitude.errors import counted
from attitude.geometry.frames import describe
from attitude.history.coverage import gap_follows
from attitude.history.intervals import method_text
from attitude.history.summary import Summary

_GAPS_SHOWN = 5


def fields(summary: Summary) -> Iterator[tuple[str, str]]:
    """Labels and values. An empty label continues the one above."""
    table, steps, peak = summary.intervals, summary.steps, summary.peak_rate
    yield "frames", describe(summary)
    yield "start", str(table.start[0])
    yield "stop", str(table.stop[-1])
    yield "span", duration(float(table.stop[-1] - table.start[0]))
    yield "samples", f"{table.end[-1]:,} in {counted(len(table), 'interval')}"
    if steps is None:
        yield "step", "none"
    elif steps.shortest == steps.longest:
        yield "step", duration(steps.median)
    else:
        yield (
            "step",
            f"{steps.median:.6g} s (median), {steps.shortest:.6g} to {steps.longest:.6g} s",
        )
    yield from _gap_fields(summary)
    yield "interpolation", ", ".join(methods(summary))
    held = np.count_nonzero(table.has_rates)
    partly = f"stored in {held:,} of {len(table):,} intervals, derived in the rest"
    yield "rates", "stored" if held == len(table) else partly if held else "derived, not stored"
    if peak is None:
        yield "largest rate", "none can be derived"
    else:
        size = f"{math.degrees(peak.size):.6g} deg/s ({peak.size:.6g} rad/s)"
        yield "largest rate", f"{size} at {peak.time}"


def _gap_fields(summary: Summary) -> Iterator[tuple[str, str]]:
    table = summary.intervals
    before = np.flatnonzero(gap_follows(table))
    lengths = table.start[before + 1] - table.stop[before]
    if not len(before):
        yield "gaps", "none"
        return
    longest = f"; the longest {_GAPS_SHOWN}:" if len(before) > _GAPS_SHOWN else ""
    yield "gaps", f"{len(before):,}, {duration(float(lengths.sum()))} in all{longest}"
    for gap in np.sort(np.argsort(-lengths, kind="stable")[:_GAPS_SHOWN]):
        yield "", f"{duration(float(lengths[gap]))} after {table.stop[before[gap]]}"


def methods(summary: Summary) -> list[str]:
    table = summary.intervals
    _, first = np.unique(table.method_code * 16 + table.degree, return_index=True)
    return [method_text(table[int(i)]) for i in first]


def duration(seconds: float) -> str:
    """Return "9.5 s", or "7190 s (2.0 h)"."""
    text = f"{seconds:.6g} s" if seconds < 1e5 else f"{seconds:.0f} s"
    for unit, _, size in LONG_DURATIONS:
        if seconds >= 1.99 * size:
            return f"{text} ({seconds / size:.1f} {unit})"
    return text
