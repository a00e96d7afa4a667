"""The compiled back end: the package's own formulas, traced and handed to numba.

NumPy makes a pass over the data for each operation, 37 for one composition. A compiled loop makes
one. No formula is written again for that. It is called once with a `Symbol` for each component, and
every operation on a symbol writes a line of source. For `vectors.cross`, that gives:

    def kernel(out, a0, a1, a2, a3, a4, a5):
        for i in range(len(out)):
            v0 = a0[i]
            ...
            v6 = v1 * v5
            v7 = v2 * v4
            v8 = v6 - v7
            ...
            out[i, 0] = v8
            ...

The lines keep the formula's order, and numba may not reorder them, so results differ from NumPy's
only where the two take a sine or an arctangent from different libraries.

A symbol has no value to branch on. So `blocks.anywhere` says yes to it and `blocks.all_within` says
no, which leads a formula past its short cuts and down the path that is right for every value.
"""

import threading
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from attitude._extras import require
from attitude._math.blocks import Components, Floats, Formula, Number, Unknown

numba = require("numba", "the compiled back end")

_OPERATORS = {
    "add": "{} + {}",
    "subtract": "{} - {}",
    "multiply": "{} * {}",
    "divide": "{} / {}",
    "negative": "-{}",
    "equal": "{} == {}",
    "less": "{} < {}",
    "greater": "{} > {}",
}
"""Any other function is called by its NumPy name, which takes numba longer to compile."""

_TYPE_OF_LAYOUT = {
    "one": numba.float64,
    "contiguous": numba.types.Array(numba.float64, 1, "C", readonly=True),
    "strided": numba.types.Array(numba.float64, 1, "A", readonly=True),
}
"""A component is one number for the whole batch, or an array. Contiguous ones allow SIMD."""

_Layouts = tuple[tuple[str, ...], ...]
_kernels: dict[tuple[Formula, _Layouts, bool], Callable[..., None]] = {}
_compiling = threading.Lock()


def fill(result: Floats, formula: Formula, operands: Sequence[Components]) -> None:
    """Write a formula's components into `result`, of shape (n, width), in C or Fortran order.

    Each component of an operand is a float or an array of shape (n,).
    """
    layouts = tuple(tuple(map(_layout, operand)) for operand in operands)
    key = formula, layouts, not result.flags.c_contiguous
    if key not in _kernels:
        with _compiling:
            if key not in _kernels:
                _kernels[key] = _compiled(*key)
    _kernels[key](result, *(c for operand in operands for c in operand))


def _layout(component: Number) -> str:
    if isinstance(component, float):
        return "one"
    return "contiguous" if component.flags.c_contiguous else "strided"


class Symbol(Unknown, NDArrayOperatorsMixin):
    """The result of an expression, which is added to the `lines` of a kernel."""

    def __init__(self, lines: list[str], expression: str) -> None:
        self.lines, self.name = lines, f"v{len(lines)}"
        lines.append(f"{self.name} = {expression}")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, /, *inputs: Any, **options: Any) -> Any:
        """Operators come here too. One that works in place gives a new symbol, as for a float."""
        call = f"np.{ufunc.__name__}({', '.join(len(inputs) * ['{}'])})"
        return Symbol(self.lines, _OPERATORS.get(ufunc.__name__, call).format(*map(_name, inputs)))

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        if function is not np.where:
            return NotImplemented
        return Symbol(self.lines, "{1} if {0} else {2}".format(*map(_name, inputs)))

    def __bool__(self) -> NoReturn:
        raise TypeError("a compilable formula cannot branch on a value; use blocks.where.")


def _name(number: Number) -> str:
    return number.name if isinstance(number, Symbol) else repr(float(number))


def _compiled(formula: Formula, layouts: _Layouts, planar: bool) -> Callable[..., None]:
    lines: list[str] = []
    parameters = {"out": numba.types.Array(numba.float64, 2, "F" if planar else "C")}

    def argument(layout: str) -> Symbol:
        name = f"a{len(lines)}"
        parameters[name] = _TYPE_OF_LAYOUT[layout]
        return Symbol(lines, name if layout == "one" else f"{name}[i]")

    results = formula(*([argument(layout) for layout in operand] for operand in layouts))
    for column, component in enumerate(results):
        lines.append(f"out[i, {column}] = {_name(component)}")
    head = f"def kernel({', '.join(parameters)}):\n    for i in range(len(out)):"
    scope: dict[str, Any] = {"np": np, "inf": np.inf, "nan": np.nan}
    exec("\n        ".join([head, *lines]), scope)
    # NumPy's error model lets a division by zero give infinity, so the loop needs no branch.
    jit = numba.njit(numba.void(*parameters.values()), nogil=True, error_model="numpy")
    kernel: Callable[..., None] = jit(scope["kernel"])
    return kernel
