"""The body's axes in 3-D, under a time slider."""

from typing import NamedTuple

import numpy as np

from attitude._math.blocks import Floats, Integers
from attitude.analysis.downsampling import Trace
from attitude.analysis.report.style import COLOURS, GREY, GRID, LAYOUT, Json, literal
from attitude.history import AttitudeHistory
from attitude.time import Time
from attitude.time.instant import wrap_time

_STOPS = 240
"""Of the slider: one for every pixel or two of its length."""
_FRAME_MILLISECONDS = 60
_DECIMALS = 4
"""Of a unit vector; a pixel is a hundredth."""
_REFERENCE_LENGTH = 1.3
"""The reference's axes are longer, so that they show where the two agree."""
_REACH = 1.55


class Poses(NamedTuple):
    """The slider's stops."""

    times: Time
    axes: list[Floats]
    """The TO axes as rows in FROM components, (n, 3, 3), of the history and of any reference.
    NaN where there is no attitude."""


def poses_of(history: AttitudeHistory, trace: Trace, reference: AttitudeHistory | None) -> Poses:
    counts = trace.places.nanoseconds
    span = int(counts[-1] - counts[0])
    even = counts[0] + np.minimum(np.linspace(0, span, _STOPS).astype(np.int64), span)
    even[-1] = counts[-1]
    # A stop moves to a sample that is near, so that short intervals and lone samples are seen.
    following = counts[np.searchsorted(counts, even)]
    stops: Integers = np.unique(np.where(following - even < span / (_STOPS - 1), following, even))
    after = np.searchsorted(counts, stops)
    in_gap = (counts[after] != stops) & (trace.piece[after] != trace.piece[after - 1])
    times = wrap_time(stops, history.intervals.start.scale)
    axes = [_axes(h, times) for h in (history, reference) if h is not None]
    axes[0][in_gap] = np.nan
    return Poses(times, axes)


def _axes(history: AttitudeHistory, times: Time) -> Floats:
    axes = np.full((len(times), 3, 3), np.nan)
    if (covered := history.covers(times)).any():
        axes[covered] = history.at(times[covered]).as_matrix()
    return axes


def scene(history: AttitudeHistory, poses: Poses) -> Json:
    """The figure, with one frame of animation for each stop."""
    frames = [
        {"name": str(i), "data": _tips([axes[i] for axes in poses.axes])}
        for i in range(len(poses.times))
    ]
    styles = [
        _axis_style(axis, history.to_frame, is_reference=bool(which))
        for which in range(len(poses.axes))
        for axis in "XYZ"
    ]
    moving = [
        style | tip for style, tip in zip(styles, _tips([a[0] for a in poses.axes]), strict=True)
    ]
    fixed = [
        {"mode": "lines", "hoverinfo": "skip", "showlegend": False}
        | {"line": {"color": GREY, "width": 2}}
        | _segment(tip)
        for tip in _REACH * np.eye(3)
    ]
    names = [
        dict(zip("xyz", tip, strict=True))
        | {"text": literal(f"{history.from_frame} {axis}"), "showarrow": False}
        | {"font": {"color": GREY, "size": 11}, "yshift": 9 if axis == "Z" else -9}
        for axis, tip in zip("XYZ", (_REACH * np.eye(3)).tolist(), strict=True)
    ]
    wall = {"range": [-_REACH, _REACH], "title": {"text": ""}, "showticklabels": False}
    wall |= {"gridcolor": GRID, "zeroline": False, "showspikes": False, "tickvals": [-1, 0, 1]}
    layout = LAYOUT | {
        "height": 430,
        "margin": {"l": 0, "r": 0, "t": 0, "b": 0},
        "legend": {"x": 0, "y": 1, "bgcolor": "rgba(0,0,0,0)"},
        "uirevision": "kept",
        "scene": {f"{axis}axis": wall for axis in "xyz"}
        | {"aspectmode": "cube", "annotations": names, "hovermode": False}
        | {"camera": {"eye": {"x": 1.15, "y": 0.8, "z": 0.6}}},
    }
    return {"data": moving + fixed, "layout": layout | _controls(poses), "frames": frames}


def _axis_style(axis: str, body: str, *, is_reference: bool) -> Json:
    return {
        "name": f"reference {axis}" if is_reference else literal(f"{body} {axis}"),
        "mode": "lines+markers" if is_reference else "lines+text",
        "line": {"color": COLOURS[axis], "width": 3 if is_reference else 9},
        "marker": {"color": COLOURS[axis], "size": [0, 9], "symbol": "circle-open"},
        "text": ["", axis],
        "textfont": {"color": COLOURS[axis], "size": 15},
        "hoverinfo": "skip",
    }


def _tips(axes: list[Floats]) -> list[Json]:
    lengths = 1.0, _REFERENCE_LENGTH
    return [
        _segment(length * tip) for each, length in zip(axes, lengths, strict=False) for tip in each
    ]


def _segment(tip: Floats) -> Json:
    ends = zip("xyz", tip.round(_DECIMALS).tolist(), strict=True)
    points = {name: [None, None] if np.isnan(end) else [0, end] for name, end in ends}
    return {"type": "scatter3d"} | points


def _controls(poses: Poses) -> Json:
    def motion(milliseconds: int) -> Json:
        frame = {"duration": milliseconds, "redraw": True}
        return {"mode": "immediate", "frame": frame, "transition": {"duration": 0}}

    missing = np.isnan(poses.axes[0][:, 0, 0])
    steps = [
        {"label": f"{time}{', no attitude' * bool(is_missing)}", "value": str(i)}
        | {"method": "animate", "args": [[str(i)], motion(0)]}
        for i, (time, is_missing) in enumerate(zip(poses.times, missing, strict=True))
    ]
    play = motion(_FRAME_MILLISECONDS) | {"fromcurrent": True}
    buttons = [
        {"label": "Play", "method": "animate", "args": [None, play]},
        {"label": "Pause", "method": "animate", "args": [[None], motion(0)]},
    ]
    slider = {"x": 0, "y": 0, "len": 1, "pad": {"l": 136, "r": 8, "t": 4}, "steps": steps}
    # Dates are too long to stand under the slider, so only the current one is shown.
    slider |= {"font": {"color": "rgba(0,0,0,0)", "size": 1}, "ticklen": 0, "minorticklen": 0}
    slider |= {"currentvalue": {"font": LAYOUT["font"]}, "transition": {"duration": 0}}
    menu = {"type": "buttons", "direction": "right", "showactive": False, "buttons": buttons}
    menu |= {"x": 0, "xanchor": "left", "y": 0, "yanchor": "top", "pad": {"t": 16, "l": 2}}
    return {"sliders": [slider], "updatemenus": [menu]}
