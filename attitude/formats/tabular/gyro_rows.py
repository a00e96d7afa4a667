"""A table's rates, with those of rows that have no attitude, for whoever would fill the gaps."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

import numpy as np

from attitude._math.blocks import Floats
from attitude.errors import FormatError, counted, warn
from attitude.formats import cleaning
from attitude.formats.cleaning import Records
from attitude.formats.tabular import scattered
from attitude.formats.tabular.reading import Reading
from attitude.history.checks import checked_epoch
from attitude.time import Time
from attitude.time.instant import wrap_time

_found: ContextVar[list[tuple[Time, Floats]] | None] = ContextVar("gyro_rows", default=None)


@contextlib.contextmanager
def collecting(wanted: bool) -> Iterator[list[tuple[Time, Floats]]]:
    """Gather the times and the rates, in rad/s, of each table that is read in a `with` block.

    A row with rates is then not bad for having an empty attitude, or a fill value in its place.
    """
    found: list[tuple[Time, Floats]] = []
    token = _found.set(found if wanted else None)
    try:
        yield found
    finally:
        _found.reset(token)


def are_wanted(reading: Reading) -> bool:
    return _found.get() is not None and bool(reading.selection.rates)


def set_aside(rows: Records, reading: Reading, is_scattered: bool) -> Records:
    """Hand every sound rate to the collector, and return the rows that may have an attitude."""
    found = _found.get()
    assert found is not None
    assert rows.rates is not None
    assert reading.conventions is not None
    counts, rates = scattered.rates_alone(rows) if is_scattered else (rows.nanoseconds, rows.rates)
    sound = np.asarray(np.isfinite(rates).all(axis=1))
    sound[sound] = ~cleaning.rates_check(rates[sound])[0]
    counts, first = np.unique(counts[sound], return_index=True)
    times = wrap_time(counts, reading.times.scale)
    if reading.epoch is not None:
        times = checked_epoch(reading.epoch, times.scale) + counts.view("m8[ns]")
    found.append((times, rates[sound][first] * reading.conventions.rate_factors))
    if is_scattered or not len(rows.positions):
        return rows
    absent = np.isnan(rows.attitude[:, 0])
    (is_fill, _), *_ = cleaning.attitude_checks(
        rows.attitude[~absent], reading.selection.form, True
    )
    absent[~absent] = is_fill
    if absent.all():
        raise FormatError("no row has an attitude, so there is none to carry forward.")
    if absent.any():
        place = f"{reading.source.position_name} {rows.positions[absent].min()}"
        some = counted(int(absent.sum()), "row")
        warn(f"only the rates were read from {some} with no attitude, the first at {place}.")
    return rows.without(absent)
