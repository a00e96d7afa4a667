"""The four ways to write a quaternion's components."""

from functools import partial
from typing import NamedTuple

from attitude._math.blocks import Components, Floats, run
from attitude.advice import indented
from attitude.errors import StyleError, suggestion


class Style(NamedTuple):
    scalar_first: bool
    vector_sign: float
    used_by: str


STYLES = {
    "spice": Style(True, 1.0, "scalar first; SPICE and its C-kernels"),
    "spice_xyzw": Style(False, 1.0, "scalar last; SciPy, when as_matrix() takes FROM to TO"),
    "engineering": Style(False, -1.0, "scalar last; CCSDS, STK, Chandra"),
    "engineering_wxyz": Style(True, -1.0, "scalar first; ISS and GRACE-FO telemetry"),
}

STYLE_CHOICES = indented(f"{name:17} {style.used_by}" for name, style in STYLES.items())


def checked_style(style: object) -> str:
    """Return a style's name in its standard spelling, or show the choices."""
    name = style.strip().lower().replace("-", "_") if isinstance(style, str) else ""
    if name in STYLES:
        return name
    if style is None:
        raise StyleError("a quaternion's style is never guessed. Give one of:" + STYLE_CHOICES)
    raise StyleError(
        f"{style!r} is not a quaternion style.{suggestion(name, STYLES)} "
        "The styles are:" + STYLE_CHOICES
    )


def restyle(old: str, new: str, q: Components) -> Components:
    """Reorder and negate four components from one style into another, exactly."""
    source, target = STYLES[old], STYLES[new]
    scalar, vector = (q[0], q[1:]) if source.scalar_first else (q[3], q[:3])
    if source.vector_sign != target.vector_sign:
        vector = [0.0 - component for component in vector]
    return (scalar, *vector) if target.scalar_first else (*vector, scalar)


def restyled(components: Floats, old: str, new: str) -> Floats:
    """Copy (..., 4) components from one style into another, exactly."""
    if old == new:
        return components.copy()
    return run(partial(restyle, old, new), components, width=4)
