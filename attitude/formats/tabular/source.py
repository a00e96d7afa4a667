"""What every store of columns offers to the builder."""

import abc
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from numpy.typing import NDArray

from attitude._math.blocks import Integers
from attitude.formats.cleaning import Check
from attitude.formats.tabular.columns import Column
from attitude.formats.tabular.options import Options, Stated
from attitude.formats.tabular.selection import Selection, select


class Block(NamedTuple):
    """Some rows of the chosen columns.

    `positions` has each row's line or row number, for messages. `cells` has a one-dimensional
    array for each column: numbers, `datetime64` values, or stripped byte strings of under 256
    bytes. A missing value is NaN, NaT or empty. `checks` are the store's own verdicts: pairs of a
    mask of bad rows and a function that, given a row's index in the block, says what is wrong.
    """

    positions: Integers
    cells: Mapping[Column, NDArray[Any]]
    checks: Sequence[Check] = ()


class ColumnSource(abc.ABC):
    """A store of columns, which `read_columns` makes into a history under a table's options.

    For arrays that are in memory, `ArrayColumns` is ready-made. To read a store piece by piece,
    derive from this class, and define `columns` and `blocks`.

    >>> class AtRest(ColumnSource):
    ...     stated = Stated(from_frame="J2000", to_frame="BODY", style="engineering")
    ...     rows = np.array([[0, 0, 0, 0, 1], [1, 0, 0, 0, 1]])
    ...
    ...     def columns(self):
    ...         titles, texts = ["elapsed", "qx", "qy", "qz", "qw"], self.rows.T.astype(str)
    ...         return [Column(i, title, texts[i].tolist()) for i, title in enumerate(titles)]
    ...
    ...     def blocks(self, chosen):
    ...         yield Block(np.array([1, 2]), {c: self.rows[:, c.index] for c in chosen})
    >>> len(read_columns(AtRest()))
    2
    """

    stated: Stated = Stated()
    """The conventions that the store gives, if any."""
    position_name: str = "row"
    """What `Block.positions` counts. The name "line" sets an error's `line`."""
    decimal_mark: str = "."
    """In numbers that are text. The other mark is taken too, unless it may part thousands."""
    seams: Sequence[int] = ()
    """The rising positions at which another file starts, where several were joined into one."""
    empty_rows: Sequence[int] = ()
    """The rising positions of rows that have only empty cells, and that `blocks` passes over."""

    @abc.abstractmethod
    def columns(self) -> Sequence[Column]:
        """Return every column, in the order of their indices."""

    @abc.abstractmethod
    def blocks(self, chosen: Selection) -> Iterable[Block]:
        """Give all rows, in the store's order, of each column that iterating `chosen` yields."""

    def select(self, options: Options, *, bare: bool) -> Selection:
        """Choose the columns. Only a store with its own way of naming them need override this.

        With `bare`, the conventions are yet to be found, so no option hints at the form.
        """
        return select(self.columns(), options, bare=bare)
