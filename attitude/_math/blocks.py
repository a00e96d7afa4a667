"""Running a formula on components over one value or over a batch."""

import functools
import importlib
import math
import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from attitude.errors import AttitudeError, suggestion

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Number: TypeAlias = Any
"""One component: a Python float for a single value, an array for a block."""
Components: TypeAlias = Sequence[Number]
Formula: TypeAlias = Callable[..., Components]
_Formula = TypeVar("_Formula", bound=Formula)

BLOCK = 16_000
"""Small enough that a formula's temporaries stay in cache, large enough to hide Python's cost.

Each also stays under 128 KiB, from where the C library asks the system for fresh pages.
"""

# Until glibc has seen one large array freed, it hands the temporaries of every block back to the
# system and faults them in again for the next. This one is never touched, so it costs nothing.
np.empty(64 * BLOCK)


BACKENDS = ("numpy", "numba")
_backend: str | None = None
"""As given to `set_backend`. Until then the environment decides, when the first batch is run."""
_compilable: set[Formula] = set()


class Unknown:
    """A number that may have any value, on which the compiled back end traces a formula."""


def set_backend(name: str) -> None:
    """Choose how batches are computed in this process: "numpy", the default, or "numba".

    "numba" needs the extra `compiled`. It is several times as fast on large batches, with the same
    answers to rounding, but takes a moment to compile each formula on first use. This call
    overrides the environment variable ATTITUDE_BACKEND, and is safe while other threads compute.

    >>> attitude.set_backend("numpy")
    """
    global _backend
    _backend = _loaded(name, repr(name))


def _loaded(name: object, given: str) -> str:
    spelt = name.strip().lower() if isinstance(name, str) else ""
    if spelt not in BACKENDS:
        raise AttitudeError(
            f"{given} is not a back end.{suggestion(spelt, BACKENDS)} "
            f"The back ends are {' and '.join(BACKENDS)}."
        )
    if spelt == "numba":
        importlib.import_module("attitude._math.compiled")
    return spelt


def compilable(formula: _Formula) -> _Formula:
    """Mark a formula that can be traced, and that gains enough to be worth compiling."""
    _compilable.add(formula)
    return formula


def _compiles(formula: Formula) -> bool:
    return (_backend or _backend_of_environment()) == "numba" and formula in _compilable


@functools.cache
def _backend_of_environment() -> str:
    name = os.environ.get("ATTITUDE_BACKEND", "").strip() or "numpy"
    return _loaded(name, f"ATTITUDE_BACKEND={name!r}")


def spans(count: int, size: int = BLOCK) -> Iterator[slice]:
    """Cut range(count) into blocks."""
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def empty_planar(count: int, width: int) -> Floats:
    """Allocate (count, width) with each component contiguous, which formulas read fastest."""
    if count < BLOCK:
        return np.empty((width, count)).T
    # Starting on a cache line of 64 bytes saves a compiled loop a tenth of its time.
    room = np.empty(width * count + 8)
    start = -room.ctypes.data % 64 // 8
    return room[start : start + width * count].reshape(width, count).T


def broadcast_shape(*shapes: tuple[int, ...]) -> tuple[int, ...]:
    """Return the common batch shape, or say which shapes do not fit."""
    if len(set(shapes)) == 1:
        return shapes[0]
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        listed = " and ".join(map(str, shapes))
        raise AttitudeError(
            f"batches of shape {listed} do not broadcast. Give equal shapes, or a single value."
        ) from None


def run(formula: Formula, *arrays: Floats, width: int, planar: bool = False) -> Floats:
    """Apply `formula` over arrays of shape (..., k), broadcast, giving shape (..., width).

    The formula gets one sequence of components for each array. `planar` suits results that stay
    inside the package; without it the result is C-contiguous.
    """
    singles = []
    for array in arrays:
        if array.ndim != 1:
            return _run_in_blocks(formula, arrays, width, planar)
        singles.append(array.tolist())
    return np.array(formula(*singles), np.float64)


def _run_in_blocks(formula: Formula, arrays: Sequence[Floats], width: int, planar: bool) -> Floats:
    shape = broadcast_shape(*(array.shape[:-1] for array in arrays))
    count = math.prod(shape)
    sources = [_flattened(array, shape, count) for array in arrays]
    result = empty_planar(count, width) if planar else np.empty((count, width))
    if _compiles(formula):
        from attitude._math import compiled

        compiled.fill(result, formula, [s if isinstance(s, list) else list(s.T) for s in sources])
        return result.reshape(*shape, width)
    for span in spans(count):
        block = [s if isinstance(s, list) else _contiguous_rows(s[span].T) for s in sources]
        for column, component in enumerate(formula(*block)):
            result[span, column] = component
    return result.reshape(*shape, width)


def apply(formula: Formula, *operands: Components, width: int) -> Components:
    """Call a formula, through the chosen back end, on a block that is in components already."""
    if not _compiles(formula):
        return formula(*operands)
    from attitude._math import compiled

    arrays = [[np.asarray(c, np.float64) for c in operand] for operand in operands]
    shape = broadcast_shape(*(c.shape for operand in arrays for c in operand))
    flat = [
        [(c if c.shape == shape else np.broadcast_to(c, shape)).ravel() for c in operand]
        for operand in arrays
    ]
    result = empty_planar(math.prod(shape), width)
    compiled.fill(result, formula, flat)
    return list(result.T.reshape(width, *shape))


def _flattened(array: Floats, shape: tuple[int, ...], count: int) -> Floats | list[float]:
    if array.ndim == 1:
        return list(array.tolist())
    width = array.shape[-1]
    if array.shape[:-1] != shape:
        array = np.broadcast_to(array, (*shape, width))
    return array.reshape(count, width)


def _contiguous_rows(block: Floats) -> Floats:
    return block if block.strides[1] == block.itemsize else np.ascontiguousarray(block)


def gather(array: Floats, index: Integers | int) -> Components:
    """Return the components of some rows of an (n, k) array, each shaped like `index`."""
    if type(index) is int:
        row: list[float] = array[index].tolist()
        return row
    return [component[index] for component in array.T]


def where(condition: Number, if_true: Number, if_false: Number) -> Number:
    """Choose by element, without NumPy's cost for a single value."""
    if type(condition) is bool or type(condition) is np.bool_:
        return if_true if condition else if_false
    return np.where(condition, if_true, if_false)


def anywhere(condition: Number) -> bool:
    """Tell whether a condition holds for any element."""
    if type(condition) is bool:
        return condition
    return isinstance(condition, Unknown) or bool(condition.any())


def all_within(number: Number, low: float, high: float) -> bool:
    """Tell whether every element lies between two bounds. NaN does not."""
    if type(number) is float:
        return low <= number <= high
    if isinstance(number, Unknown):
        return False
    values = np.asarray(number)
    return not values.size or bool(low <= values.min() and values.max() <= high)


def sqrt(number: Number) -> Number:
    """The square root. A float stays a Python float, whose arithmetic is the faster."""
    return math.sqrt(number) if type(number) is float else np.sqrt(number)


def sin(angle: Number) -> Number:
    return math.sin(angle) if type(angle) is float and math.isfinite(angle) else np.sin(angle)


def cos(angle: Number) -> Number:
    return math.cos(angle) if type(angle) is float and math.isfinite(angle) else np.cos(angle)


def tan(angle: Number) -> Number:
    return math.tan(angle) if type(angle) is float and math.isfinite(angle) else np.tan(angle)


def arctan2(y: Number, x: Number) -> Number:
    return math.atan2(y, x) if type(y) is float and type(x) is float else np.arctan2(y, x)


def maximum(a: Number, b: Number) -> Number:
    """The larger by element, or NaN if either is."""
    if type(a) is float and type(b) is float:
        return a if a >= b or math.isnan(a) else b
    return np.maximum(a, b)


def clip(number: Number, low: Number, high: Number) -> Number:
    """Whole numbers held to at most `high`, and then to at least `low`."""
    if type(number) is int:
        return max(min(number, high), low)
    return np.maximum(np.minimum(number, high), low)


def copysign(size: Number, sign: Number) -> Number:
    """`size` with the sign of `sign`, by element."""
    if type(size) is float and type(sign) is float:
        return math.copysign(size, sign)
    return np.copysign(size, sign)
