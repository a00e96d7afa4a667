"""One column of a table: its name, its unit, and a few of its cells."""

import enum
import math
import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from attitude._math.blocks import Floats

_NUMBER = re.compile(r"[-+]?((\d++([.,]\d*+)?|[.,]\d++)([ed][-+]?\d+)?|nan|inf(inity)?)", re.I)
_TIME = re.compile(
    r"([a-z]{3,9}(=|[.,]? +))?\d{1,4}([-/:.]\d+[-/:.T_ ]+\d|[-/:]\d{2,3}$|\.?[-/ ]?[a-z]{3,9}\.?"
    r"[-/ ]?\d|,? \d{4}|\d{3,4}[T_ ]\d| \d\d? \d\d? \d| [a-z]{3,9} \d{4})",
    re.I,
)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]|°")
_BRACKETED = re.compile(r"(.*?)[\[({<]([^\[\](){}<>]*)[\])}>]\s*")

_ANGLES = {
    **dict.fromkeys(("rad", "rads", "radian", "radians"), 1.0),
    **dict.fromkeys(("deg", "degs", "degree", "degrees", "°", "º"), math.pi / 180),
    **dict.fromkeys(("arcsec", "arcsecs", "arcsecond", "arcseconds"), math.pi / 648_000),
    "arcmin": math.pi / 10_800,
    "mdeg": math.pi / 180_000,
    "mrad": 1e-3,
    **dict.fromkeys(("urad", "µrad", "μrad"), 1e-6),
    "rev": math.tau,
}
_DURATIONS = {
    name + plural: nanoseconds
    for names, nanoseconds in (
        ("ns nsec nanosec nanosecond nano", 1),
        ("us µs μs usec microsec microsecond micro", 10**3),
        ("ms msec millisec millisecond milli", 10**6),
        ("s sec second epsec", 10**9),
        ("min minute epmin", 60 * 10**9),
        ("h hr hour ephr", 3600 * 10**9),
        ("d day epday", 86_400 * 10**9),
        ("week", 604_800 * 10**9),
    )
    for name in names.split()
    for plural in (("", "s") if len(name) > 2 else ("",))
}
_RATE = re.compile(r"(\S+?) ?(?:(?:/|per) ?([a-z]+)|[ .*·]([a-z]+) ?(?:\^|\*\*)?(?:-1|⁻¹))")
_SHORT_RATES = {"dps": "deg/s", "rpm": "rev/min", "radps": "rad/s", "degps": "deg/s"}


class Kind(enum.Enum):
    EMPTY = enum.auto()
    NUMBER = enum.auto()
    TIME = enum.auto()
    TEXT = enum.auto()


DATA = (Kind.NUMBER, Kind.TIME)


def kind_of(cell: str) -> Kind:
    if not cell:
        return Kind.EMPTY
    if _NUMBER.fullmatch(cell):
        return Kind.NUMBER
    return Kind.TIME if _TIME.match(cell) else Kind.TEXT


@attrs.frozen(eq=False, slots=False)
class Column:
    """A column, as far as it is known before the rows are read."""

    index: int
    title: str = ""
    """The header cell as typed, unit included."""
    sample: Sequence[str] = ()
    """Cells from the start, middle and end of the table, in order."""
    fields: Sequence[int] = ()
    """Its places in a row: several for a date with blanks, in a table separated by blanks."""
    stated_unit: str = ""
    """A unit given apart from the title."""

    @cached_property
    def name(self) -> str:
        """The title without its unit."""
        match = _BRACKETED.fullmatch(self.title)
        return match[1].strip() if match and _is_unit_like(match[2]) else self.title

    @cached_property
    def unit(self) -> str:
        match = _BRACKETED.fullmatch(self.title)
        return self.stated_unit or (match[2].strip() if match and _is_unit_like(match[2]) else "")

    @cached_property
    def words(self) -> list[str]:
        """The parts of the name, in lower case: "hps.QuatX_1" has hps, quat, x and 1."""
        return [word.lower() for word in _WORD.findall(self.name)]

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
        cells = (cell.lower() if kind_of(cell) is Kind.NUMBER else "nan" for cell in self.sample)
        return np.array([float(cell.replace(",", ".").replace("d", "e")) for cell in cells])

    def __str__(self) -> str:
        return repr(self.name[:80]) if self.name else f"column {self.index}"


def _is_unit_like(text: str) -> bool:
    """Brackets also hold components, as in q[0], DCM(1,2) and rate(x)."""
    return not re.fullmatch(r"[\d, ]+|[xyzw]", text.strip(), re.I)


def listed(columns: Sequence[Column]) -> str:
    return ", ".join(map(str, columns))


def radians_in(unit: str) -> float | None:
    return _ANGLES.get(unit.strip().lower())


def nanoseconds_in(unit: str) -> int | None:
    return _DURATIONS.get(unit.strip().lower())


def radians_per_second_in(unit: str) -> float | None:
    """Read "rad/s", "deg/sec", "rad s^-1", "radians per second", "rpm" and the like."""
    text = " ".join(unit.lower().replace("_", " ").split())
    match = _RATE.fullmatch(_SHORT_RATES.get(text, text))
    angle = match and radians_in(match[1])
    duration = match and nanoseconds_in(match[2] or match[3])
    return angle / (duration / 10**9) if angle and duration else None


def angle_unit(column: Column) -> float | None:
    """Return the radians in a column's unit, which may also end its name: "roll_deg"."""
    return radians_in(column.unit or "".join(column.words[-1:]))


def rate_unit(column: Column) -> float | None:
    """Return the rad/s in a column's unit, which may also end its name: "wx_deg_s"."""
    if column.unit:
        return radians_per_second_in(column.unit)
    words = [word for word in column.words if word != "per"]
    endings = ("/".join(words[-2:]), "".join(words[-1:]))
    return next(filter(None, map(radians_per_second_in, endings)), None)


def time_unit(column: Column) -> int | None:
    """Return the nanoseconds in a column's unit, which may also end its name: "time_ms"."""
    return nanoseconds_in(column.unit) or nanoseconds_in("".join(column.words[-1:]))
