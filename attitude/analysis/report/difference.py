"""The report's section on the difference from a reference."""

import math

import numpy as np

from attitude._math.blocks import Floats
from attitude._units import ARCSECOND
from attitude.analysis import downsampling, formatting
from attitude.analysis.comparison import Comparison
from attitude.analysis.description import duration
from attitude.analysis.layering import layers
from attitude.analysis.report import markup
from attitude.analysis.report.style import AXIS, LAYOUT, Json, line_style, packed
from attitude.analysis.steps import lengths_of
from attitude.errors import CoverageError, counted

_MOST_WINDOWS = 100
"""That fit into the time compared, if the user names no window: a power of ten gives 10 to 100."""
_FREQUENCIES = 2000
"""Drawn without thinning."""


def section(result: Comparison, window: float | None, confidence: float) -> tuple[str, Json]:
    """The section's HTML, and its figures by the id of their place in it."""
    words = (
        "The turn from this history (the first) to the reference (the second), at "
        f"{counted(len(result.times), 'time')} over {duration(result.common_seconds)}. "
        f"It is largest at {result.worst_time}."
    )
    for which, seconds in (("this history", result.only_in_a), ("the reference", result.only_in_b)):
        if seconds:
            words += f" Not compared: {duration(seconds)} that only {which} covers."
    turn = result.misalignment.as_rotation_vector()
    axes = [f"{result.misalignment.to_frame} {axis}" for axis in "XYZ"]
    rows = [
        ["arcsec", *axes, "angle"],
        ["max", *_arcseconds(*result.axis_max, result.max)],
        ["rms", *_arcseconds(*result.axis_rms, result.rms)],
        ["constant misalignment", *_arcseconds(*turn, float(lengths_of(turn)))],
        ["max after removing it", "", "", "", *_arcseconds(result.residual_max)],
        ["rms after removing it", "", "", "", *_arcseconds(result.residual_rms)],
    ]
    tables = markup.table(rows, "numbers") + _pointing(result, window, confidence, axes)
    try:
        frequencies, density = result.spectrum()
    except CoverageError as error:
        figures, plot = {}, markup.note(f"No spectrum: {error.message}")
    else:
        figures = {"spectrum": _spectrum(frequencies, density)} if density[1:].any() else {}
        plot = '<h3>Spectrum</h3><div id="spectrum"></div>' * bool(figures)
    return (
        '<section id="comparison"><h2>Comparison with the reference</h2>'
        f"<p>{markup.sentence(words)}</p>{markup.note(result.hint) if result.hint else ''}"
        f'<div class="pair"><div>{tables}</div><div>{plot}</div></div></section>',
        figures,
    )


def _arcseconds(*radians: float) -> list[str]:
    return [formatting.number(round(angle / ARCSECOND, 6)) for angle in radians]


def _pointing(result: Comparison, window: float | None, confidence: float, axes: list[str]) -> str:
    usual = 10.0 ** math.ceil(math.log10(result.common_seconds / _MOST_WINDOWS or 1.0))
    try:
        found = result.pointing(usual if window is None else window, confidence)
    except CoverageError as error:
        if window is not None:
            raise
        return markup.note(f"No pointing errors: {error.message}")
    rows = [
        ["arcsec", *axes],
        ["absolute (APE)", *_arcseconds(*found.ape)],
        ["mean (MPE)", *_arcseconds(*found.mpe)],
        ["relative (RPE)", *_arcseconds(*found.rpe)],
    ]
    words = f"For {100 * found.confidence:g}% of the time, in windows of {duration(found.window)}."
    if found.too_short:
        words += f" MPE and RPE leave out {duration(found.too_short)} in shorter stretches."
    heading = "<h3>Pointing errors <small>ECSS-E-ST-60-10C</small></h3>"
    return f"{heading}<p>{markup.sentence(words)}</p>{markup.table(rows, 'numbers')}"


def _spectrum(frequencies: Floats, density: Floats) -> Json:
    # Neither a frequency nor a density of zero has a place on a logarithmic scale.
    x, y = frequencies[1:], np.where(density[1:] > 0, density[1:] / ARCSECOND**2, np.nan)
    across, up = np.log(x), np.log(y)
    data = []
    for axis, values, logs, layer in zip("XYZ", y.T, up.T, layers(across, up), strict=True):
        chosen, _ = downsampling.envelope(across, logs, np.zeros(len(x), np.int64), _FREQUENCIES)
        data.append(line_style(axis, layer) | {"x": packed(x[chosen]), "y": packed(values[chosen])})
    scale = AXIS | {"type": "log", "exponentformat": "power"}
    layout = LAYOUT | {
        "height": 320,
        "margin": {"l": 64, "r": 8, "t": 8, "b": 44},
        "xaxis": scale | {"title": {"text": "Hz"}},
        "yaxis": scale | {"title": {"text": "arcsec\N{SUPERSCRIPT TWO}/Hz"}},
    }
    return {"data": data, "layout": layout}
