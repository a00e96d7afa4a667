"""The report's plots against time, with the findings marked. They share one time axis."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from attitude._math.blocks import Floats, Integers
from attitude.analysis import downsampling
from attitude.analysis.drawing import TimeAxis, too_short_to_see
from attitude.analysis.findings import Finding, Group, size_and_time
from attitude.analysis.layering import layers
from attitude.analysis.report.panels import Panel
from attitude.analysis.report.style import (
    AXIS,
    COLOURS,
    GREY,
    LAYOUT,
    Json,
    line_style,
    literal,
    packed,
)
from attitude.time import Time
from attitude.time.counts import SECOND
from attitude.time.instant import wrap_time
from attitude.time.scales import ELAPSED

DRAWN_WHOLE = 8000
"""Points of a series that are all drawn. Thinning leaves as many, and 16 such series take 3 MB."""
_NEIGHBOURS = 8
"""Samples on each side of a listed finding's ends that are never thinned away."""
_WIDEST_SHADE = 0.5
"""The share of the span past which shading a finding would only tint the whole plot."""
_MARKS = 400
"""Marks across the strip of findings; more would overlap."""
_FINEST_DATED_STEP = 0.01
"""Seconds. A browser's dates end at the millisecond."""
_PANEL, _HEADING, _STRIP_ROW = 135, 34, 20
"""Heights in pixels."""
_MARGIN = {"l": 96, "r": 24, "t": 24, "b": 56}
_FAULT = "#c77700"


class Clock(NamedTuple):
    """The time axis. Figures hold numbers, which the page turns into dates if it has `epoch`."""

    axis: TimeAxis
    epoch: str | None

    @classmethod
    def spanning(cls, times: Time) -> Clock:
        axis = TimeAxis.spanning(times)
        if times.scale == ELAPSED or len(times) < 2:
            return cls(axis, None)
        first, last = str(axis.origin.as_iso())[:19], str(times[-1].as_iso())[:19]
        if not (first.endswith(":60") or last.endswith(":60")):
            by_calendar = (np.datetime64(last) - np.datetime64(first)) / np.timedelta64(1, "s")
            # A browser's calendar has no leap seconds.
            is_even = abs(Time(last, times.scale) - axis.origin - by_calendar) < _FINEST_DATED_STEP
            if is_even and (times[-1] - times[0]) / len(times) >= _FINEST_DATED_STEP:
                return cls(TimeAxis(axis.origin), f"{first}Z")
        return cls(axis, None)

    def place(self, nanoseconds: Integers) -> Floats:
        """Where times lie on the axis, to the digits that tell microseconds apart."""
        places = self.axis.place(wrap_time(np.asarray(nanoseconds), self.axis.origin.scale))
        return np.round(places, 6 + int(np.log10(self.axis.seconds) + 0.99))


def window_around(finding: Finding, nanoseconds: Integers, clock: Clock) -> list[float]:
    """The stretch of the axis that shows a finding among its neighbouring samples."""
    start, stop = int(finding.start.nanoseconds), int(finding.stop.nanoseconds)
    around = np.searchsorted(nanoseconds, [start, stop]) + np.array([-_NEIGHBOURS, _NEIGHBOURS])
    low, high = nanoseconds[np.clip(around, 0, len(nanoseconds) - 1)].tolist()
    margin = (stop - start) // 10 + SECOND * (low == high)
    ends = clock.place(np.array([min(low, start - margin), max(high, stop + margin)]))
    return [float(end) for end in ends]


def timeline(
    panels: Sequence[Panel], groups: Sequence[Group], listed: Sequence[Finding], clock: Clock
) -> Json:
    """The figure: a strip of all the findings above the panels, which `listed` ones also shade."""
    kinds = list(dict.fromkeys(group.kind for group in groups))
    heights = [_STRIP_ROW * len(kinds)] * bool(kinds) + [_PANEL] * len(panels)
    total = sum(heights) + _HEADING * len(heights)
    tops = 1 - (np.cumsum(np.add(heights, _HEADING)) - heights) / total
    titles = ["Findings"] * bool(kinds) + [panel.title for panel in panels]
    names = ["" if row == 0 else str(row + 1) for row in range(len(heights))]
    start, stop = clock.place(panels[0].nanoseconds[[0, -1]]).tolist()
    span = stop - start or 1.0
    shades = [_shade(finding, clock) for finding in listed]
    layout: Json = LAYOUT | {
        "height": total + _MARGIN["t"] + _MARGIN["b"],
        "margin": _MARGIN,
        "hovermode": "x",
        "annotations": [_heading(title, top) for title, top in zip(titles, tops, strict=True)],
        "shapes": [s for s in shades if s["x1"] - s["x0"] < _WIDEST_SHADE * span],
        "xaxis": AXIS
        | {
            "type": "date" if clock.epoch else "linear",
            "title": {"text": clock.axis.origin.scale if clock.epoch else clock.axis.label},
            "range": [start - span / 100, stop + span / 100],
            "anchor": f"y{names[-1]}",
            "exponentformat": "none",
            "hoverformat": "%Y-%m-%d %H:%M:%S.%L" if clock.epoch else ".10~g",
        },
    }
    for name, top, height in zip(names, tops, heights, strict=True):
        layout[f"yaxis{name}"] = AXIS | {"domain": [max(top - height / total, 0.0), top]}
    data = [_marks(group, kinds.index(group.kind), clock) for group in groups]
    if kinds:
        rows = {"tickvals": list(range(len(kinds))), "ticktext": kinds, "fixedrange": True}
        layout["yaxis"] |= rows | {"range": [len(kinds) - 0.5, -0.5], "showgrid": False}
    for panel, name, top in zip(panels, names[bool(kinds) :], tops[bool(kinds) :], strict=True):
        numbers = {"exponentformat": "e", "hoverformat": ".9~g", "nticks": 6}
        layout[f"yaxis{name}"] |= numbers | {"title": {"text": panel.unit}}
        place = {"x": 1, "xanchor": "right", "y": top, "yanchor": "bottom"}
        layout[f"legend{name}"] = place | {
            "orientation": "h",
            "traceorder": "normal",
            "bgcolor": "rgba(0,0,0,0)",
        }
        home = {"yaxis": f"y{name}", "legend": f"legend{name}"}
        data += [
            line | home | {"legendgroup": name + line["name"]}
            for line in _lines(panel, listed, clock)
        ]
    return {"data": data, "layout": layout}


def _heading(title: str, top: float) -> Json:
    place = {"xref": "paper", "x": 0, "xanchor": "left", "yref": "paper", "y": top}
    return place | {"yanchor": "bottom", "text": f"<b>{literal(title)}</b>", "showarrow": False}


def _lines(panel: Panel, listed: Sequence[Finding], clock: Clock) -> Iterator[Json]:
    x = clock.place(panel.nanoseconds)
    ends = [int(end.nanoseconds) for f in listed for end in (f.start, f.stop)]
    near = np.searchsorted(panel.nanoseconds, ends)[:, None] + np.r_[-_NEIGHBOURS : _NEIGHBOURS + 1]
    keep = np.zeros(len(x), np.bool_)
    keep[np.clip(near, 0, len(x) - 1)] = True
    for rank, layer in sorted(enumerate(layers(x, panel.values)), key=lambda item: -item[1].depth):
        axis, y = panel.axes[rank], np.ascontiguousarray(panel.values[:, rank])
        chosen, piece = downsampling.envelope(x, y, panel.piece, DRAWN_WHOLE, keep)
        if panel.wraps:
            # Only between neighbouring samples: a thinned spinner sweeps the whole range.
            comes_round = (abs(np.diff(y[chosen])) > 180) & (np.diff(chosen) == 1)
            piece = piece + np.append(0, np.cumsum(comes_round))
        across, up = (downsampling.with_breaks(values[chosen], piece) for values in (x, y))
        style = line_style(axis, layer) | {"legendrank": rank}
        yield style | {"x": _with_nulls(across), "y": packed(up)}
        if (lone := too_short_to_see(across, up)).any():
            dots = {"mode": "markers", "marker": {"color": COLOURS[axis], "size": 4}}
            quiet = {"showlegend": False, "hoverinfo": "skip"}
            yield style | dots | quiet | {"x": across[lone].tolist(), "y": packed(up[lone])}


def _with_nulls(values: Floats) -> list[float | None]:
    return [None if value != value else value for value in values.tolist()]


def _colour(kind: str) -> str:
    return GREY if kind == "gap" else _FAULT


def _marks(group: Group, row: int, clock: Clock) -> Json:
    """A bar for each finding of a group; of those that would overlap, the largest."""
    start, stop = clock.place(group.start.nanoseconds), clock.place(group.stop.nanoseconds)
    shown = np.arange(len(start))
    if len(shown) > _MARKS:
        order = np.argsort(-group.size, kind="stable")
        column = ((start - start.min()) / (np.ptp(start) or 1.0) * _MARKS).astype(np.int64)
        shown = order[np.unique(column[order], return_index=True)[1]]
    words = [" ".join(size_and_time(group.finding(i))) for i in shown.tolist()]
    bars = np.column_stack([start[shown], stop[shown], np.full(len(shown), np.nan)])
    return {
        "name": group.kind,
        "x": _with_nulls(bars.ravel()),
        "y": [row] * bars.size,
        "text": np.repeat(words, 3).tolist(),
        "hoverinfo": "text+name",
        "mode": "lines+markers",
        "line": {"color": _colour(group.kind), "width": 5},
        "marker": {"color": _colour(group.kind), "symbol": "diamond", "size": 8},
        "showlegend": False,
    }


def _shade(finding: Finding, clock: Clock) -> Json:
    start, stop = clock.place(np.array([finding.start.nanoseconds, finding.stop.nanoseconds]))
    colour = _colour(finding.kind)
    place = {"xref": "x", "x0": start, "x1": stop, "yref": "paper", "y0": 0, "y1": 1}
    tint = "rgba({}, {}, {}".format(*bytes.fromhex(colour[1:]))
    paint = {"fillcolor": f"{tint}, 0.08)", "line": {"color": f"{tint}, 0.44)", "width": 1}}
    return place | paint | {"type": "rect", "layer": "below"}
