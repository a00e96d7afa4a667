"""What the plots share: axes, a time axis, and lines that stop at gaps."""

from __future__ import annotations

import weakref
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from attitude._extras import require
from attitude._math.blocks import Floats, Integers, Mask
from attitude._units import LONG_DURATIONS
from attitude.advice import printable
from attitude.analysis import downsampling
from attitude.analysis.layering import layers
from attitude.errors import AttitudeError
from attitude.time import Time
from attitude.time.scales import ELAPSED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = (9.0, 4.5)
"""Inches."""

_FEWEST_UNITS = 5
"""A time axis takes the longest unit of which it spans this many, so that ticks are whole."""
_PIXEL = 0.002
"""The share of a plot that a pixel or two cover."""
_CROWDED = 2000
"""Dots that would merge at full size, being more than a picture has pixels across."""
_BAND_LEVEL = 1.9
"""Matplotlib draws lines at level 2 and the grid at 1.5."""
_RIGHT_SCALE = "right scale"
_RIGHT_SCALE_WIDTH = 0.75
"""Inches for its numbers and label."""
_time_axes: weakref.WeakKeyDictionary[Axes, TimeAxis] = weakref.WeakKeyDictionary()
"""The origin and unit of axes already drawn on, so that a second history lines up."""


class TimeAxis(NamedTuple):
    """Time counted from an origin, in a unit of `seconds`."""

    origin: Time
    unit: str = "seconds"
    seconds: float = 1.0

    @classmethod
    def spanning(cls, times: Time) -> TimeAxis:
        if times.scale == ELAPSED:
            return cls(Time.from_seconds(0.0))
        span = float(times[-1] - times[0])
        origin = Time(times[0].as_iso()[:19], times.scale)
        units = (unit[1:] for unit in LONG_DURATIONS if span >= _FEWEST_UNITS * unit[2])
        return cls(origin, *next(units, ("seconds", 1.0)))

    @property
    def label(self) -> str:
        is_elapsed = self.origin.scale == ELAPSED
        return "elapsed time (s)" if is_elapsed else f"{self.unit} since {self.origin}"

    def place(self, times: Time) -> Floats:
        return (times - self.origin) / self.seconds


def axes_or_new(ax: Axes | None, projection: str | None = None) -> Any:
    if ax is None:
        figure = require("matplotlib.pyplot", "plotting").figure(figsize=SIZE, layout="constrained")
        return figure.add_subplot(projection=projection)
    if (getattr(ax, "name", None) == "3d") != (projection == "3d") or not hasattr(ax, "plot"):
        raise AttitudeError(
            f"ax must be {'3-D' if projection else 'plain'} matplotlib axes, as from "
            f"figure.add_subplot(projection={projection!r}); got {type(ax).__name__}."
        )
    return ax


def literal(text: str | None) -> str:
    """Keep a name from being read as mathematics, adding a line or spoiling an SVG file."""
    return printable(str(text)).replace("$", r"\$")


def time_axis(ax: Axes, times: Time) -> Floats:
    """Label the horizontal axis, and return where rising times lie on it."""
    siblings = ax.get_shared_x_axes().get_siblings(ax)
    known = [_time_axes[other] for other in siblings if other in _time_axes and other.lines]
    _time_axes[ax] = axis = known[0] if known else TimeAxis.spanning(times)
    ax.set_xlabel(axis.label)
    return axis.place(times)


def draw_line(ax: Axes, x: Floats, y: Floats, piece: Integers, **style: Any) -> Any:
    """Draw a line that breaks between pieces, with a dot for each piece too short to show."""
    x, y = downsampling.with_breaks(x, piece), downsampling.with_breaks(y, piece)
    lone = too_short_to_see(x, y)
    dots = {"marker": ".", "markersize": 2 if lone.sum() > _CROWDED else 5, "markevery": lone}
    defaults: dict[str, Any] = {"linewidth": 1.0, **(dots if lone.any() else {})}
    if "lw" in style:
        style["linewidth"] = style.pop("lw")
    (line,) = ax.plot(x, y, **(defaults | style))
    return line


def too_short_to_see(x: Floats, y: Floats) -> Mask:
    """Mark the first point of each stretch between NaNs that spans less than a pixel or so."""
    drawn = np.isfinite(y)
    first = np.flatnonzero(drawn & ~np.append(False, drawn[:-1]))
    marked = np.zeros(len(x), np.bool_)
    if len(first):
        marked[first] = True
        for values in (np.where(drawn, x, np.nan), y):
            low, high = np.fmin.reduceat(values, first), np.fmax.reduceat(values, first)
            marked[first] &= high - low <= _PIXEL * (high.max() - low.min())
    return marked


def draw_series(
    ax: Axes,
    times: Time,
    values: Floats,
    piece: Integers,
    labels: list[str],
    style: dict[str, Any],
    on_right: Sequence[int] = (),
) -> None:
    """Draw each column of `values` against time. A `label` in `style` goes before each name.

    The columns `on_right` are read on the right-hand scale, though their lines too are in `ax`.
    """
    x = time_axis(ax, times)
    prefix = f"{style['label']} " if "label" in style else ""
    is_right = np.isin(np.arange(len(labels)), on_right)
    layering = {side: iter(layers(x, values[:, is_right == side])) for side in set(is_right)}
    for y, label, right in zip(values.T, labels, is_right, strict=True):
        chosen, pieces = downsampling.envelope(x, y, piece)
        layer = next(layering[right])
        own: dict[str, Any] = {"linewidth": layer.width}
        if layer.depth:
            own |= {"alpha": layer.opacity, "zorder": _BAND_LEVEL - layer.depth / 4}
        if right:
            scale = right_scale(ax)
            scale.update_datalim(np.column_stack([x[chosen], y[chosen]]))
            scale.autoscale_view()
            own["transform"] = scale.transData
        own |= style | {"label": prefix + label + " (right scale)" * bool(right)}
        draw_line(ax, x[chosen], y[chosen], pieces, **own)
    finish(ax)


def right_scale(ax: Axes) -> Axes:
    """A second vertical scale for `ax`, made on first use."""
    if (scale := _right_scale_of(ax)) is None:
        scale = ax.twinx()
        scale.set_label(_RIGHT_SCALE)
        scale.ticklabel_format(axis="y", useOffset=False)
        # Making it made it current, but pyplot's next call is meant for `ax`.
        ax.figure.sca(ax)
    return scale


def _right_scale_of(ax: Axes) -> Axes | None:
    siblings: list[Axes] = ax.get_shared_x_axes().get_siblings(ax)
    for other in siblings:
        if other.get_label() == _RIGHT_SCALE and other.get_subplotspec() == ax.get_subplotspec():
            return other
    return None


def finish(ax: Axes) -> None:
    """Add a grid, and a legend where it hides no data."""
    ax.grid(True, alpha=0.3)
    ax.ticklabel_format(useOffset=False)
    clear = 0.0 if _right_scale_of(ax) is None else _RIGHT_SCALE_WIDTH
    transforms = require("matplotlib.transforms", "plotting")
    place = ax.transAxes + transforms.ScaledTranslation(clear, 0, ax.figure.dpi_scale_trans)
    legend = ax.legend(
        loc="upper left",
        bbox_to_anchor=(1.01, 1.0),
        bbox_transform=place,
        borderaxespad=0.0,
        frameon=False,
    )
    for line in legend.get_lines():
        line.set_alpha(1.0)
