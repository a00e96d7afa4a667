"""The steps from chosen columns to a history, shared by tables and other people's HDF5."""

import contextlib
import re
from collections.abc import Callable, Iterator

import attrs
import numpy as np

from attitude._math.blocks import Floats, Integers, Mask
from attitude.errors import AttitudeError, FormatError, TimeError
from attitude.formats.tabular.cleaning import Faults, Rows, breaks_of, cleaned
from attitude.formats.tabular.clock import Clock, Numbers
from attitude.formats.tabular.columns import Column
from attitude.formats.tabular.conventions import Meaning, meaning_of, raise_together, unanswered
from attitude.formats.tabular.options import BareOptions, Options
from attitude.formats.tabular.selection import Selection, UnclearColumnsError
from attitude.formats.tabular.times import clock_of
from attitude.time import Time

_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,' ]\d{3}(?!\d)")


@attrs.frozen(eq=False)
class Bare:
    """Clean rows in order of time, with no style, frames or rate unit put on them."""

    times: Time
    components: Floats
    """Shape (n, 4), in the file's order (or that of `quaternion=`), not normalised."""
    rates: Floats | None
    """Shape (n, 3), in the file's own unit and frame."""
    breaks: Integers
    """Indices at which a new interval starts."""
    time_columns: list[str]
    quaternion_columns: list[str]
    rate_columns: list[str]


@contextlib.contextmanager
def asking_for_the_rest(options: Options) -> Iterator[None]:
    """Add whatever else is missing to a question about the columns."""
    try:
        yield
    except UnclearColumnsError as error:
        raise_together([FormatError(error.reason), *unanswered(options, error.form)])


def settled(
    selection: Selection, options: Options, file_scale: str | None = None
) -> tuple[Clock, Meaning]:
    """Settle every convention, or say at once all that is missing."""
    errors: list[AttitudeError] = [*unanswered(options, selection.form)]
    try:
        clock = clock_of(selection.time, options, file_scale)
    except TimeError as error:
        errors.append(error)
    raise_together(errors)
    return clock, meaning_of(selection, options)


def finite_check(
    values: Floats, columns: list[Column], cell: Callable[[Column, int], str]
) -> tuple[Mask, Callable[[int], str]]:
    """Find the rows that lack a number; `cell` gives the text of one of their cells."""
    finite = np.isfinite(values)

    def reason(row: int) -> str:
        column = columns[int(finite[row].argmin())]
        if not (text := cell(column, row)):
            return f"{column} is empty."
        hint = " Write numbers with no mark for thousands." * bool(_THOUSANDS.search(text))
        return f"{column} holds {text!r}, which is not a finite number.{hint}"

    return np.zeros(len(values), np.bool_) if finite.all() else ~np.all(finite, axis=1), reason


def clean_rows(
    rows: Rows, form: str, clock: Clock, faults: Faults, options: BareOptions
) -> tuple[Rows, Integers]:
    """Return the rows that are fit to use, and the breaks between their intervals."""
    rows = cleaned(rows, form, faults, options)
    if isinstance(clock, Numbers):
        clock.warn_of_leaps(int(rows.counts[-1]))
    return rows, breaks_of(rows, options)


def bare_of(rows: Rows, scale: str, breaks: Integers, selection: Selection) -> Bare:
    def titles(columns: list[Column]) -> list[str]:
        return [column.name or str(column.index) for column in columns]

    return Bare(
        Time._of(rows.counts, scale),
        rows.attitude,
        None if rows.rates is None else rows.rates * selection.rate_signs,
        breaks,
        titles(selection.time),
        titles(selection.attitude),
        titles(selection.rates),
    )
