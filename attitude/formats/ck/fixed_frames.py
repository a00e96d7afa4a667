"""Frames that never move: SPICE's inertial frames, and the TKFRAME entries of frame kernels."""

import functools
import math
from collections.abc import Iterable

import numpy as np

from attitude._math.blocks import Floats
from attitude.errors import FormatError
from attitude.formats.ck import built_in_frames, frames
from attitude.formats.ck.text_kernels import KernelPool, Values
from attitude.geometry import Rotation

_RADIANS_IN = {
    "RADIANS": 1.0,
    "DEGREES": math.pi / 180,
    "ARCMINUTES": math.pi / 10_800,
    "ARCSECONDS": math.pi / 648_000,
    "HOURANGLE": math.pi / 12,
    "MINUTEANGLE": math.pi / 720,
    "SECONDANGLE": math.pi / 43_200,
}


@functools.cache
def inertial_links() -> dict[str, Rotation]:
    """The rotation TO each built-in inertial frame but J2000, FROM the one that defines it."""
    unit = _RADIANS_IN["ARCSECONDS"]
    return {
        name: _product(axes, np.multiply(arcseconds, unit)).with_frames(base, name)
        for name, (base, axes, arcseconds) in built_in_frames.INERTIAL.items()
    }


def mounting(class_id: int, pool: KernelPool) -> tuple[int, Rotation]:
    """Return the frame that a TK frame is fixed to, and the rotation FROM that one.

    Raises `FormatError` for a definition that SPICE refuses, or that is no rotation.
    """
    entry = _Entry(class_id, pool)
    relative = frames.code_of(entry.text("RELATIVE"), pool)
    if relative is None:
        raise FormatError(f"it is fixed to {entry.text('RELATIVE')}, which no kernel defines")
    form = entry.text("SPEC")
    if form == "MATRIX":
        return relative, _sharpened(*np.reshape(entry.numbers("MATRIX", 9), (3, 3)))
    if form == "QUATERNION":
        if not any(wxyz := entry.numbers("Q", 4)):
            raise FormatError("its quaternion is zero")
        return relative, ~Rotation.from_quaternion(wxyz, style="spice", normalize=True)
    if form != "ANGLES":
        raise FormatError(f"its SPEC is {form}, not MATRIX, ANGLES or QUATERNION")
    unit = entry.text("UNITS") if entry.values("UNITS") else "RADIANS"
    if unit not in _RADIANS_IN:
        raise FormatError(f"its UNITS are {unit}, not one of {', '.join(_RADIANS_IN)}")
    axes = [math.floor(axis + 0.5) for axis in entry.numbers("AXES", 3)]
    if not {*axes} <= {1, 2, 3}:
        raise FormatError("its AXES are not all 1, 2 or 3")
    return relative, ~_product(axes, np.multiply(entry.numbers("ANGLES", 3), _RADIANS_IN[unit]))


class _Entry:
    """A frame's TKFRAME variables, each of which is set under its id or under its name."""

    def __init__(self, class_id: int, pool: KernelPool) -> None:
        self._keys, self._pool = [class_id, frames.name_of(class_id, pool)], pool

    def values(self, item: str) -> Values:
        by_id, by_name = (self._pool.values(f"TKFRAME_{key}_{item}") for key in self._keys)
        if by_id and by_name and item in ("RELATIVE", "SPEC"):
            raise FormatError(f"its {item} is set under both its id and its name")
        return by_id or by_name

    def text(self, item: str) -> str:
        values = self.values(item)
        if len(values) != 1 or not isinstance(values[0], str):
            raise FormatError(f"TKFRAME_{self._keys[0]}_{item} must be one quoted text")
        return values[0].strip().upper()

    def numbers(self, item: str, count: int) -> list[float]:
        numbers = [v for v in self.values(item) if isinstance(v, float) and math.isfinite(v)]
        if len(numbers) != count:
            raise FormatError(f"TKFRAME_{self._keys[0]}_{item} must be {count} numbers")
        return numbers


def _product(axes: Iterable[int | str], angles: Iterable[float]) -> Rotation:
    """SPICE's [a1] [a2] [a3], in which the last turn acts first and any axis may repeat."""
    turns = (Rotation.about(axis, angle) for axis, angle in zip(axes, angles, strict=True))
    return functools.reduce(lambda left, right: left @ right, turns)


def _sharpened(x: Floats, y: Floats, z: Floats) -> Rotation:
    """As SPICE mends a matrix: X keeps its direction and Y its plane. This is not the nearest."""
    normal = np.cross(x, y)
    if not 0 < normal @ z < math.inf:
        raise FormatError("its matrix is a reflection or is singular")
    axes = np.array([x, np.cross(normal, x), normal])
    return Rotation.from_matrix(axes / np.linalg.norm(axes, axis=1, keepdims=True))
