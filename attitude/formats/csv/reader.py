"""Reading a table of text."""

from collections.abc import Callable
from typing import Any, Unpack

import attrs
import numpy as np

from attitude._math.blocks import Floats, Integers, Mask
from attitude.errors import FormatError, StyleError, counted
from attitude.formats.csv import damage
from attitude.formats.csv.dialect import Layout, layout_of
from attitude.formats.csv.preamble import (
    Preamble,
    has_remains_of_preamble,
    own_preamble,
)
from attitude.formats.csv.tokenizer import Cells, blocks, without_thousands
from attitude.formats.csv.writer import INTERVAL, RATES, TIME, quaternion_names
from attitude.formats.dating import dated
from attitude.formats.numbers import parse_floats
from attitude.formats.tabular import build as reading
from attitude.formats.tabular import zones
from attitude.formats.tabular.build import Bare
from attitude.formats.tabular.cleaning import Faults, Rows
from attitude.formats.tabular.clock import Clock, Numbers
from attitude.formats.tabular.columns import Column, radians_per_second_in
from attitude.formats.tabular.conventions import history_of
from attitude.formats.tabular.options import BareOptions, Options, require_valid, taking, widened
from attitude.formats.tabular.selection import Selection, chosen, select
from attitude.formats.tabular.times import clock_of
from attitude.formats.text import Text
from attitude.geometry import Rotation
from attitude.geometry.frames import side_of
from attitude.geometry.styles import checked_style
from attitude.history import AttitudeHistory
from attitude.history.intervals import checked_method
from attitude.time.scales import checked_scale
from attitude.time.templates import text_at


@taking(Options)
def read(source: Text, **options: Unpack[Options]) -> list[AttitudeHistory]:
    """Read the one history in a table. Our own tables need no options."""
    require_valid(options, Options)
    layout = layout_of(source)
    own = own_preamble(layout.above, layout.delimiter)
    epoch = None
    if own is not None:
        epoch, options = options.pop("epoch", None), _with_preamble(options, own)
    elif options.get("style") is None and has_remains_of_preamble(source.data):
        raise FormatError(
            "the '# key: value' lines that state the conventions are damaged or incomplete. Get "
            "the file again, or give style=, from_frame= and to_frame=."
        )
    with reading.asking_for_the_rest(options):
        selection = select(layout.columns, options, blanks=layout.delimiter is None, bare=False)
    clock, meaning = reading.settled(selection, options, _file_scale(layout, own, selection))
    rows, breaks = _clean_rows(source, layout, own, meaning.selection, clock, options)
    table = {} if own is None else _own_table(own, rows, breaks)
    return dated([history_of(rows, clock.scale, breaks, meaning, **table)], epoch)


@taking(BareOptions)
def read_bare(source: Text, **options: Unpack[BareOptions]) -> Bare:
    """Read a table's times, four quaternion components and rates, knowing no conventions."""
    require_valid(options, BareOptions)
    layout = layout_of(source)
    own = own_preamble(layout.above, layout.delimiter)
    given = widened(options) if own is None else _with_preamble(widened(options), own)
    selection = select(layout.columns, given, blanks=layout.delimiter is None, bare=True)
    clock = clock_of(selection.time, given, _file_scale(layout, own, selection))
    rows, breaks = _clean_rows(source, layout, own, selection, clock, given)
    return reading.bare_of(rows, clock.scale, breaks, selection)


def _file_scale(layout: Layout, own: Preamble | None, selection: Selection) -> str | None:
    if own is not None:
        return own.time_scale
    return zones.stated_beside(selection.time, layout.columns) or zones.stated_above(layout.above)


def _with_preamble(options: Options, own: Preamble) -> Options:
    """Take the conventions from the file; an option may repeat one, but not contradict it."""
    tagged = Rotation.identity(from_frame=own.from_frame, to_frame=own.to_frame)
    stated: dict[str, tuple[str | None, Callable[[Any], object]]] = {
        "style": (own.quaternion_style, checked_style),
        "time_scale": (own.time_scale, checked_scale),
        "rates_frame": (own.rates_frame, lambda frame: side_of(tagged, frame, "rates_frame")),
        "rates_unit": (own.rates_unit, radians_per_second_in),
    }
    merged: Any = {
        "time": TIME,
        "quaternion": quaternion_names(own.quaternion_style),
        "rates": RATES if own.rates_frame or own.rates_unit else None,
        **{name: value for name, value in options.items() if value is not None},
        "from_frame": own.from_frame,
        "to_frame": own.to_frame,
    }
    for name, (value, standard) in stated.items():
        if value is not None and standard(merged.get(name, value)) != standard(value):
            error = StyleError if name == "style" else FormatError
            raise error(f"the file says {value!r}, not {name}={merged[name]!r}. Leave that out.")
        merged[name] = value or merged.get(name)
    return widened(merged)


def _own_table(own: Preamble, rows: Rows, breaks: Integers) -> dict[str, Any]:
    method, degree = checked_method(own.interpolation, own.degree)
    table: dict[str, Any] = {"method": method, "degree": degree, "metadata": own.metadata}
    if rows.rates is not None:
        held = ~np.isnan(rows.rates[:, 0])
        table["has_rates"] = np.logical_or.reduceat(held, np.append(0, breaks))
        expected = np.repeat(table["has_rates"], np.diff([0, *breaks, len(held)]))
        if (expected != held).any():
            reason = "the rates are empty here, but not in the rest of the interval. Fill them in."
            raise FormatError(reason, line=int(rows.places[(expected != held).argmax()]))
    return table


def _clean_rows(
    source: Text,
    layout: Layout,
    own: Preamble | None,
    selection: Selection,
    clock: Clock,
    options: BareOptions,
) -> tuple[Rows, Integers]:
    damage.require_one_header(source, layout, selection)
    if own is not None and isinstance(clock, Numbers):
        clock = attrs.evolve(clock, may_hold_fills=False)
    faults = Faults()
    # A file whose count of rows was deleted has been edited, and may have lost this column too.
    numbered = own is not None and (
        own.rows is not None or any(column.name.lower() == INTERVAL for column in layout.columns)
    )
    intervals = chosen(layout.columns, INTERVAL, "the header", 1) if numbered else []
    rows = Rows.joined(
        _block_rows(cells, layout, selection, intervals, clock, faults)
        for cells in blocks(source, layout.body, layout.delimiter, layout.header)
    )
    found = len(rows.places) + faults.count
    if own is not None and own.rows not in (None, found):
        raise FormatError(
            f"the file was written with {counted(own.rows or 0, 'row')} but holds {found:,}, so "
            "it is cut short or was edited. Get it again or, if the edit is meant, delete the "
            "line '# rows: ...'."
        )
    if reason := damage.cut_number(source, layout, selection):
        is_last = rows.places == source.line_of(len(source.data))
        rows = rows.without(faults.note(rows.places, (is_last, lambda _: reason)))
    return reading.clean_rows(rows, selection.form, clock, faults, options)


def _block_rows(
    cells: Cells,
    layout: Layout,
    selection: Selection,
    intervals: list[Column],
    clock: Clock,
    faults: Faults,
) -> Rows:
    """Read one block, and leave out the rows that lack a time or a number."""

    def numbers(columns: list[Column]) -> Floats:
        texts = cells.texts(*(column.fields[0] for column in columns))
        texts = without_thousands(texts, layout.decimal_mark)
        return parse_floats(texts, decimal_comma=True).reshape(len(columns), -1).T

    def cell(column: Column, row: int) -> str:
        return text_at(cells.texts(column.fields[0]), row)

    times = [cells.texts(field) for column in selection.time for field in column.fields]
    if isinstance(clock, Numbers):
        times = [without_thousands(texts, layout.decimal_mark) for texts in times]
    timed = clock.read(times)
    attitude = numbers(selection.attitude)
    checks = [
        _width_check(cells, layout),
        (timed.bad, timed.reason),
        reading.finite_check(attitude, selection.attitude, cell),
    ]
    rates = numbers(selection.rates) if selection.rates else None
    if rates is not None:
        bad, reason = reading.finite_check(rates, selection.rates, cell)
        if intervals and bad.any():
            # In our own files, an interval without rates has empty cells.
            bad &= np.any([cells.texts(c.fields[0]) != b"" for c in selection.rates], axis=0)
        checks.append((bad, reason))
    labels = numbers(intervals) if intervals else None
    if labels is not None:
        checks.append(reading.finite_check(labels, intervals, cell))
    rows = Rows(
        cells.lines, timed.counts, attitude, rates, None if labels is None else labels[:, 0]
    )
    return rows.without(faults.note(cells.lines, *checks))


def _width_check(cells: Cells, layout: Layout) -> tuple[Mask, Callable[[int], str]]:
    """A cell lost or gained shifts the rest into the wrong columns."""

    def reason(row: int) -> str:
        found = int(cells.count[row])
        usual = layout.fewest if found < layout.fewest else layout.most
        return f"the row has {counted(found, 'cell')} where others have {usual}."

    return (cells.count < layout.fewest) | cells.holds_number(layout.most), reason
