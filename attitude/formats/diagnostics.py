"""What readers share in telling of trouble: its place, counted warnings, and a cut last number."""

import contextlib
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from attitude._math.blocks import Integers
from attitude.advice import either
from attitude.errors import AttitudeError, FormatError, counted, warn
from attitude.formats.numbers import parse_float
from attitude.formats.text import Text
from attitude.time.templates import layout_of

STEADY_SPIN_ADVICE = "For a steady spin, use " + either(
    python=".with_interpolation('constant_rate').",
    shell="`attitude convert --interpolation constant_rate`.",
)

_TRAILING_ZERO = re.compile(r"[.,](\d+0$|\d*0[ed])", re.IGNORECASE)
_RECENT_ROWS = 8
"""A last number is held against so many: a body that starts at rest has short numbers at first."""
_LENGTHS_VARY = 2
"""Of floats printed with their fewest digits, 99 in 100 are within this of the usual length."""
_LEAP = 1000
"""A number with a negative exponent is below 1e-4 as most programs print it."""


def error_at(position: int | None, reason: str, noun: str = "line") -> FormatError:
    """Return the error for a fault at a line, or at a "row" or "record" of a binary file."""
    if noun == "line" or position is None:
        return FormatError(reason, line=position)
    return FormatError(f"at {noun} {position}: " + reason)


@contextlib.contextmanager
def located(
    position: int | None = None,
    *,
    rows: Sequence[int] | Integers | None = None,
    noun: str = "line",
    prefix: str = "",
) -> Iterator[None]:
    """Report a bad value as a fault of the file, unless the error has a line already.

    It is put at `rows[error.index]` if it is about one of a batch, and otherwise at `position`.
    `prefix` names the keyword or dataset.
    """
    try:
        yield
    except AttitudeError as error:
        if rows is not None and error.index is not None:
            position = int(rows[error.index])
        if isinstance(error, FormatError) and (error.line is not None or position is None):
            raise
        reason = f"{prefix}: " + error.reason if prefix else error.reason
        raise error_at(position, reason, noun) from error


class OffsetError(Exception):
    """A fault at a byte of a text, so that lines are counted only once there is one to report."""

    def __init__(self, offset: int, reason: str) -> None:
        super().__init__(reason)
        self.offset, self.reason = offset, reason


@contextlib.contextmanager
def located_in(text: Text, offsets: Integers | None = None) -> Iterator[None]:
    """Give its line to an `OffsetError`, or to an error about one of the rows at `offsets`."""
    try:
        yield
    except OffsetError as error:
        raise error_at(text.line_of(error.offset), error.reason) from None
    except AttitudeError as error:
        if offsets is None or error.index is None:
            raise
        raise error_at(text.line_of(int(offsets[error.index])), error.reason) from error


class WarningTally:
    """What was repaired or left out, counted so that each kind gives one warning."""

    def __init__(self) -> None:
        self._counts: Counter[tuple[str, str]] = Counter()
        self._left_out: Counter[str] = Counter()
        self._weight = 1

    @contextlib.contextmanager
    def each_counting(self, times: int) -> Iterator[None]:
        """Count what is added meanwhile several times, as when one thing is read for many."""
        self._weight = times
        try:
            yield
        finally:
            self._weight = 1

    def add(self, noun: str, message: str, count: int = 1) -> None:
        """Count towards a warning such as "3 records: dropped, as repeats."."""
        if count:
            self._counts[noun, message] += int(count) * self._weight

    def leave_out(self, noun: str) -> None:
        """Count one thing for which a history has no place."""
        self._left_out[noun] += 1

    def left_out(self) -> str:
        return ", ".join(counted(count, noun) for noun, count in self._left_out.most_common(12))

    def issue(self, file_name: str) -> None:
        for (noun, message), count in self._counts.items():
            warn(f"{file_name}, {counted(count, noun)}: " + message)
        if self._left_out:
            warn(f"{file_name}: a history has no place for {self.left_out()}; left out.")


def cut_number(last: str, above: Sequence[str], nearby: Iterable[str]) -> str | None:
    """Return why the number that ends a file must be cut short; warn where it only may be.

    A cut inside the last number leaves a whole row. Only its shortness beside those `above` it in
    its column gives it away. `nearby` are numbers of any column in earlier rows.
    """
    if len(above) < 2:
        return None
    recent, found = above[-_RECENT_ROWS:], _decimals_layout(last)

    def starts_the_layout_of(numbers: Sequence[str]) -> bool:
        usual, *others = set(map(_decimals_layout, numbers))
        return not others and usual != found and usual.startswith(found)

    # Zeros at the end of decimals show that every number is written to one length.
    is_fixed = any(map(_TRAILING_ZERO.search, nearby))
    if is_fixed and starts_the_layout_of(above):
        return cut_short("number", last)
    lengths = sorted(map(_length, recent))
    size, previous = (abs(parse_float(n, decimal_comma=True)) for n in (last, above[-1]))
    if last not in recent and (
        _length(last) < max(lengths[0] - 1, lengths[len(lengths) // 2] - _LENGTHS_VARY)
        or (is_fixed and starts_the_layout_of(recent[1:]))
        # What is left of 1.25e-07 is hardly shorter, but far larger.
        or ("e-" in above[-1].lower() and size >= max(1, _LEAP * previous))
    ):
        warn(maybe_cut_short("number", last))
    return None


def cut_short(noun: str, last: str) -> str:
    return f"the file is cut short: {_signs_of_a_cut(noun, last)}. If it is whole, end that line."


def maybe_cut_short(noun: str, last: str) -> str:
    return f"the file may be cut short: {_signs_of_a_cut(noun, last)}. Check it."


def _signs_of_a_cut(noun: str, last: str) -> str:
    return (
        f"it has no final line end, and its last {noun}, {last}, has fewer digits than those above"
    )


def is_uncut(last: str, above: Sequence[str]) -> bool:
    """Tell whether a last number is shown to be uncut, by having the one layout of all above."""

    def layout(number: str) -> tuple[str, int]:
        return _decimals_layout(number), 0 if "." in number else _length(number)

    return set(map(layout, above)) == {layout(last)}


def _decimals_layout(number: str) -> str:
    """The layout of a number's decimals and exponent."""
    return layout_of(number).replace("+", "-").lstrip("-0")


def _length(number: str) -> int:
    return len(number.lstrip("+-"))
