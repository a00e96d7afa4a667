"""The ready-made source of columns, for arrays that are in memory."""

import datetime
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from attitude._math.blocks import spans
from attitude.errors import FormatError
from attitude.formats.tabular.columns import LONGEST_CELL, SAMPLED_ROWS, Column
from attitude.formats.tabular.options import Stated
from attitude.formats.tabular.selection import Selection
from attitude.formats.tabular.source import Block, ColumnSource
from attitude.time import Time
from attitude.time.printing import printed
from attitude.time.scales import ELAPSED

_BLOCK_ROWS = 1 << 16
"""Enough that NumPy's overhead is small, and few enough that the copies of a block are too."""
_NOT_A_TIME = np.iinfo(np.int64).min
_MISSING = ("None", "<NA>", "NaT")
"""How Python and pandas print the lack of a value."""


class ArrayColumns(ColumnSource):
    """Named arrays of one length, as a source of columns.

    `arrays` is a mapping, such as a dict or a pandas DataFrame, or pairs of a name and an array.
    An array holds numbers, text, datetimes or timedeltas, and may be masked; or it is a `Time`.
    One of shape (n, k) gives the columns `name[0]`, `name[1]` and so on, which `name` selects
    together. `units` has the unit of any array, by name. `stated` has the conventions that the
    store gives. Messages count the rows from `first_row`.

    >>> arrays = {"TIME": [0, 10], "QUAT": [[0, 0, 0, 1], [0, 0, 0.6, 0.8]]}
    >>> stated = Stated(from_frame="J2000", to_frame="BODY", time_scale="TT")
    >>> source = ArrayColumns(arrays, units={"TIME": "s since 2001-01-01"}, stated=stated)
    >>> print(read_columns(source, style="engineering").times[-1])
    2001-01-01T00:00:10 TT
    """

    def __init__(
        self,
        arrays: Mapping[str, ArrayLike | Time] | Iterable[tuple[str, ArrayLike | Time]],
        *,
        units: Mapping[str, str | None] | None = None,
        stated: Stated | None = None,
        first_row: int = 1,
    ) -> None:
        self.stated, self._first_row = stated or Stated(), first_row
        self._values: dict[Column, NDArray[Any]] = {}
        for name, values in arrays.items() if hasattr(arrays, "items") else arrays:
            self.add(str(name), values, (units or {}).get(name))

    def add(self, name: str, values: ArrayLike | Time, unit: str | None = None) -> list[Column]:
        """Add one array, and return its columns."""
        array, scale = _array_of(values, name)
        if not array.ndim or len(array) != len(next(iter(self._values.values()), array)):
            raise FormatError(
                f"{name!r} has shape {array.shape}, but every array needs one entry for each row"
                + (f", and there are {self._row_count():,}." if self._values else ".")
            )
        added, has_components = [], math.prod(array.shape[1:]) > 1
        for place in np.ndindex(array.shape[1:]):
            component = array[:, *place]
            column = Column(
                len(self._values),
                f"{name}[{','.join(map(str, place))}]" if has_components else name,
                _sample(component, scale),
                stated_unit=str(unit or "").strip(),
                array=name,
                time_scale=scale,
            )
            self._values[column] = component
            added.append(column)
        return added

    def columns(self) -> Sequence[Column]:
        """Return a column for each array, or for each of its components."""
        return list(self._values)

    def blocks(self, chosen: Selection) -> Iterator[Block]:
        """Give the rows of the chosen columns. No others are converted."""
        for span in spans(self._row_count(), _BLOCK_ROWS):
            cells = {column: _cells(self._values[column][span]) for column in chosen}
            yield Block(np.arange(span.start, span.stop) + self._first_row, cells)

    def _row_count(self) -> int:
        return len(next(iter(self._values.values()), ()))


def _array_of(values: Any, name: str) -> tuple[NDArray[Any], str | None]:
    """Return an array, and its scale if it holds `Time.nanoseconds`."""
    if hasattr(values, "jd1"):
        values = Time.from_astropy(values)
    if isinstance(values, Time):
        return values.nanoseconds, values.scale
    try:
        array = np.asarray(values)
    except ValueError:
        raise FormatError(f"the rows of {name!r} differ in length. Leave it out.") from None
    if np.ma.is_masked(values):
        array = np.ma.masked_array(array, np.ma.getmaskarray(values))
    if array.dtype.kind != "m":
        return array, None
    missing = np.isnat(np.asarray(array)) | np.ma.getmaskarray(array)
    elapsed = Time.from_seconds(np.where(missing, np.zeros((), array.dtype), array))
    return np.where(missing, _NOT_A_TIME, elapsed.nanoseconds), ELAPSED


def _cells(values: NDArray[Any]) -> NDArray[Any]:
    """Return numbers, datetimes or byte strings, with missing values as `Block` has them."""
    kind = values.dtype.kind
    if isinstance(values, np.ma.MaskedArray):
        missing = np.ma.getmaskarray(values)
        if kind in "fM":
            blank = np.array("NaN" if kind == "f" else "NaT", values.dtype)
            return np.where(missing, blank, values.data)
        # Whole numbers of nanoseconds would lose digits as floats; as text they keep them.
        return np.where(missing, b"", _cells(values.data).astype("S"))
    if kind in "fiuM":
        return values
    if kind != "S":
        values = np.array([_text(item).encode(errors="replace") for item in values.tolist()], "S")
    texts = np.char.strip(values)
    if texts.dtype.itemsize <= LONGEST_CELL:
        return texts
    # What is left of an overlong cell must not pass for a number or a time.
    return np.where(np.char.str_len(texts) > LONGEST_CELL, b"~", texts.astype(f"S{LONGEST_CELL}"))


def _text(item: object) -> str:
    if isinstance(item, bytes):
        return item.decode(errors="replace")
    text = item.isoformat() if isinstance(item, datetime.date) else str(item)
    return "" if text in _MISSING else text


def _sample(values: NDArray[Any], scale: str | None) -> list[str]:
    count = len(values)
    starts = np.array([0, count // 2, count - SAMPLED_ROWS])
    rows = np.unique(starts[:, None] + np.arange(SAMPLED_ROWS))
    cells = _cells(values[rows[(rows >= 0) & (rows < count)]])
    if scale is not None:
        cells = printed(cells[cells != _NOT_A_TIME], scale)
    elif cells.dtype.kind == "M":
        cells = cells.astype(str)
    return [_text(cell) for cell in cells.tolist()]
