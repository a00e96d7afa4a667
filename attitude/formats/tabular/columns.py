"""One column of a table: its name, its unit, and a few of its cells."""

import enum
import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property, lru_cache

import attrs
import numpy as np

from attitude._math.blocks import Floats
from attitude._units import nanoseconds_in, radians_in, radians_per_second_in
from attitude.formats.numbers import DECIMAL, is_number, parse_float

SAMPLED_ROWS = 24
"""From each of the start, middle and end: enough for a few bad rows to be outvoted."""
LONGEST_CELL = 96
"""In bytes. No number or time is longer."""

_TIME = re.compile(
    r"([a-z]{3,9}(=|[.,]? +))?\d{1,4}([-/:.]\d+[-/:.T_ ]+\d|[-/:]\d{2,3}$|\.?[-/ ]?[a-z]{3,9}\.?"
    r"[-/ ]?\d|,? \d{4}|\d{3,4}[T_ ]\d| \d\d? \d\d? \d| [a-z]{3,9} \d{4})",
    re.I,
)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]|°")
_RUN_ON = re.compile(r"(roll|pitch|yaw|heading|angle)(deg|rad)(rees|ians|s)?")
_QUANTITY = re.compile(rf"({DECIMAL})\s*([^\d.,]+)")
_BRACKETED = re.compile(r"(.*?)[\[({<]([^\[\](){}<>]*)[\])}>]\s*")


class Evidence(enum.Enum):
    """Why a column or a convention was chosen, from the surest down."""

    GIVEN = "given as an option"
    STATED = "stated in the file"
    NAMES = "from the columns' names"
    VALUES = "from the look of the values"
    DEFAULT = "assumed"


class Kind(enum.Enum):
    EMPTY = enum.auto()
    NUMBER = enum.auto()
    TIME = enum.auto()
    TEXT = enum.auto()


DATA = (Kind.NUMBER, Kind.TIME)


@lru_cache(maxsize=2048)
def kind_of(cell: str) -> Kind:
    """Tell what a cell holds. Finding a table's layout asks this of each one several times."""
    if not cell:
        return Kind.EMPTY
    if is_number(cell, decimal_comma=True) or quantity_in(cell):
        return Kind.NUMBER
    return Kind.TIME if _TIME.match(cell) else Kind.TEXT


def quantity_in(cell: str) -> tuple[str, str] | None:
    """Split a cell such as "2 °/s" into its number and its unit of angle, rate or time."""
    match = not cell[-1:].isdigit() and _QUANTITY.fullmatch(cell.replace(",", "."))
    sizes = (radians_in, radians_per_second_in, nanoseconds_in)
    # A lone letter that touches digits, as in 3D, is part of a label.
    if not match or (cell[-2:-1].isdigit() and cell[-1] in "dDhHS"):
        return None
    return (match[1], match[2]) if any(size_of(match[2]) for size_of in sizes) else None


def words_of(name: str) -> list[str]:
    words = [word.lower() for word in _WORD.findall(name)]
    parts = [m.groups()[:2] if (m := _RUN_ON.fullmatch(word)) else [word] for word in words]
    return [word for part in parts for word in part]


@attrs.frozen(eq=False, slots=False)
class Column:
    """A column, as far as it is known before the rows are read.

    `index` is its place, from 0. `title` is its name, which may end in a unit; `stated_unit` is a
    unit given apart from that. `sample` has a few cells as text, in order, from the start, middle
    and end. `array` names the array of which it is a component. `time_scale` is set only where
    the cells are `Time.nanoseconds` on that scale.

    >>> column = Column(5, "wx [deg/s]", ["0.1", "0.2"])
    >>> column.name, column.unit
    ('wx', 'deg/s')
    """

    index: int
    title: str = ""
    sample: Sequence[str] = ()
    stated_unit: str = attrs.field(default="", kw_only=True)
    array: str = attrs.field(default="", kw_only=True)
    time_scale: str | None = attrs.field(default=None, kw_only=True)

    @cached_property
    def name(self) -> str:
        """The title without its unit."""
        match = _BRACKETED.fullmatch(self.title)
        return match[1].strip() if match and _is_unit_like(match[2]) else self.title

    @cached_property
    def unit(self) -> str:
        """The unit as it is written, in the cells or else above them; or nothing."""
        return self.cell_unit or self.stated_unit or _bracketed_unit(self.title)

    @cached_property
    def cell_unit(self) -> str:
        """The unit that most cells end in, or nothing."""
        units = Counter(found[1] for cell in self.sample if (found := quantity_in(cell)))
        if not units:
            return ""
        # Dashboards write a zero bare. Among other bare numbers, a cell with a unit is a stray.
        bare = sum(abs(parse_float(cell, decimal_comma=True)) > 0 for cell in self.sample)
        return units.most_common(1)[0][0] if units.total() > bare else ""

    @cached_property
    def words(self) -> list[str]:
        """The parts of the name, in lower case: "hps.QuatX_1" has hps, quat, x and 1."""
        return words_of(self.name)

    @cached_property
    def kind(self) -> Kind:
        """What most of the filled cells hold."""
        kinds = Counter(kind_of(cell) for cell in self.sample if cell)
        if 2 * kinds[Kind.NUMBER] >= kinds.total() > 0:
            return Kind.NUMBER
        return kinds.most_common(1)[0][0] if kinds else Kind.EMPTY

    @cached_property
    def typical(self) -> str:
        """The first cell of the column's own kind."""
        kind = self.kind
        return next((cell for cell in self.sample if kind_of(cell) is kind), "")

    @cached_property
    def numbers(self) -> Floats:
        """The sample as numbers, NaN where a cell is none."""
        cells = [(quantity_in(cell) or [cell])[0] for cell in self.sample]
        return np.array([parse_float(cell, decimal_comma=True) for cell in cells])

    def __str__(self) -> str:
        return repr(self.name[:80]) if self.name else f"column {self.index}"


def _bracketed_unit(title: str) -> str:
    match = _BRACKETED.fullmatch(title)
    return match[2].strip() if match and _is_unit_like(match[2]) else ""


def _is_unit_like(text: str) -> bool:
    """Brackets also hold components, as in q[0], DCM(1,2) and rate(x)."""
    return not re.fullmatch(r"[\d, ]+|[xyzw]", text.strip(), re.I)


def listed(columns: Sequence[Column]) -> str:
    return ", ".join(map(str, columns))
