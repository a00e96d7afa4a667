"""What the report's figures share."""

import base64
import html
from typing import Any

from attitude._math.blocks import Floats
from attitude.advice import printable
from attitude.analysis.layering import Layer

Json = dict[str, Any]

COLOURS = {"X": "#d1492e", "Y": "#1a9674", "Z": "#2b6cc4", "W": "#4a5160"}
"""Red, green and blue for the axes."""
GREY = "#7a8290"
GRID = "#e6e9ee"
AXIS: Json = {"gridcolor": GRID, "linecolor": GRID, "mirror": True, "zeroline": False}
LAYOUT: Json = {
    "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#1f2733"},
    "paper_bgcolor": "white",
    "plot_bgcolor": "white",
}


def literal(text: str) -> str:
    """Keep a name from being read as Plotly's tags, templates or mathematics."""
    return html.escape(printable(text), quote=False).replace("$", "&#36;").replace("%", "&#37;")


def line_style(axis: str, layer: Layer) -> Json:
    line = {"color": COLOURS[axis], "width": 0.5 + 0.7 * layer.width}
    return {"name": axis, "mode": "lines", "opacity": layer.opacity, "line": line}


def packed(values: Floats) -> Json:
    """Numbers as a typed array: exact, and half as long as their digits."""
    return {"dtype": "f8", "bdata": base64.b64encode(values.astype("<f8").tobytes()).decode()}
