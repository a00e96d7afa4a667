"""Any FITS table, as a source of columns whose units and time keywords are believed."""

import math
import re
from typing import Any

import attrs

from attitude.advice import indented, keyword
from attitude.errors import FormatError
from attitude.formats.fits_tables import FitsTable, open_fits
from attitude.formats.source import Source
from attitude.formats.tabular.arrays import ArrayColumns
from attitude.formats.tabular.options import Options, Stated, items_of
from attitude.formats.tabular.selection import Selection
from attitude.time.scales import ELAPSED

_WIDEST = 64
"""Components in a vector column. A wider one is a spectrum or an image."""
_CLOCKS = ("TIME", "MET", "SCLK_UTC", "START")
"""The names under which missions keep the count that the time keywords describe."""
_OWN_ORIGIN = re.compile(r"(\b|_)(M?JD|UNIX|POSIX|ET|GPS|ADJ)(\b|_)|\b(SINCE|FROM)\b")
"""In a column's name or unit: it does not count from MJDREF."""


class _FitsColumns(ArrayColumns):
    time_scale: str | None = None

    def select(self, options: Options, *, bare: bool) -> Selection:
        """TIMESYS is also the scale of dates, unless the user gives another."""
        selection = super().select(options, bare=bare)
        return attrs.evolve(selection, time_scale=selection.time_scale or self.time_scale)


def columns(source: Source, extension: str | int | None = None, **given: Any) -> ArrayColumns:
    """Return one table's columns. `given` has the user's options for time."""
    with open_fits(source) as tables:
        table = _chosen(tables, extension)
        arrays = {name: table.array(name) for name in table.units}
        arrays = {
            name: array
            for name, array in arrays.items()
            if array.dtype.kind not in "Oc" and 0 < math.prod(array.shape[1:]) <= _WIDEST
        }
        units, said = dict(table.units), dict[str, Any]()
        clock = _clock(table, arrays, given)
        dates = {name: pair for name in arrays if (pair := table.julian_dates(name))}
        if len(dates) == 1 and str(given.get("time", *dates)).upper() in dates:
            name = next(iter(dates))
            arrays[name], start = dates[name]
            units[name], said = "s", {"time": name, "time_format": "elapsed", "epoch": start}
        elif clock is not None:
            units[clock] = units[clock] or table.text("TIMEUNIT")
            zero = None if "epoch" in given else table.zero(clock, scale=given.get("time_scale"))
            if zero is not None and zero.scale != ELAPSED:
                said = {"time": clock, "time_format": "elapsed", "epoch": zero}
            elif offset := table.timezero():
                arrays[clock], units[clock] = table.seconds(clock) + offset, "s"
        mission = table.mission()
        stated = Stated(**said, metadata={"object": mission} if mission else None)
        found = _FitsColumns(arrays.items(), units=units, stated=stated)
        found.time_scale = table.time_scale()
        return found


def _chosen(tables: list[FitsTable], extension: str | int | None) -> FitsTable:
    if not tables:
        raise FormatError("the FITS file holds no table.")
    if extension is not None:
        wanted = str(extension).strip().upper()
        fitting = [table for table in tables if wanted in (table.name, str(table.index))]
    else:
        fitting = [table for table in tables if "GTI" not in table.name] or tables
    if len(fitting) == 1:
        return fitting[0]
    listed = indented([f"{t.index}: {t.name} ({', '.join(t.units):.200})" for t in tables[:20]])
    problem = "holds several tables" if fitting else f"has no table {extension!r}"
    raise FormatError(
        f"the file {problem}. Choose one by name or number with "
        + keyword("extension")
        + ":"
        + listed
    )


def _clock(table: FitsTable, arrays: dict[str, Any], given: dict[str, Any]) -> str | None:
    """The column to read as the time, if it is the count that the time keywords describe."""
    if "step" in given or str(given.get("time_format", "elapsed")).lower() != "elapsed":
        return None
    names = [name for name in _CLOCKS if name in arrays][:1]
    if "time" in given:
        titles = [name for name, a in arrays.items() for _ in range(math.prod(a.shape[1:]))]
        by_index = {str(index): name for index, name in enumerate(titles)}
        names = [by_index.get(str(item), str(item).upper()) for item in items_of(given["time"])]
    if len(names) != 1 or (array := arrays.get(name := names[0])) is None:
        return None
    has_own_origin = _OWN_ORIGIN.search(f"{name} {table.units[name].upper()}")
    return name if array.ndim == 1 and array.dtype.kind in "fiu" and not has_own_origin else None
