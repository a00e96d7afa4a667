"""Reading the datasets that the options name, as a table's columns are read."""

from typing import Any, Unpack

import attrs
import h5py
import numpy as np
from numpy.typing import NDArray

from attitude._math.blocks import Floats, Integers, spans
from attitude.errors import FormatError, warn
from attitude.formats.hdf5 import access
from attitude.formats.hdf5.catalogue import Catalogue
from attitude.formats.hdf5.cf import sample_of, stated_scale, unit_of, unpacked
from attitude.formats.tabular import build as reading
from attitude.formats.tabular.build import Bare
from attitude.formats.tabular.cleaning import Faults, Rows
from attitude.formats.tabular.clock import Clock
from attitude.formats.tabular.columns import Column
from attitude.formats.tabular.conventions import history_of
from attitude.formats.tabular.options import (
    FORMS,
    BareOptions,
    Options,
    require_valid,
    taking,
    widened,
)
from attitude.formats.tabular.selection import (
    Selection,
    UnclearColumnsError,
    named_form,
    signed_items,
)
from attitude.formats.tabular.times import clock_of
from attitude.history import AttitudeHistory


@taking(Options)
def read_foreign(file: h5py.File, **options: Unpack[Options]) -> list[AttitudeHistory]:
    """Read the history in the datasets that the options name; without them, list likely ones."""
    require_valid(options, Options)
    source = _Source(Catalogue(file, access.datasets(file)))
    with reading.asking_for_the_rest(options):
        selection = source.select(options)
    if not selection.rates and (unread := source.catalogue.rates_beside()):
        warn(f"{unread} was not read. For rates, give rates=, rates_frame= and rates_unit=.")
        options = {**options, "rates_frame": None, "rates_unit": None}
    clock, meaning = reading.settled(selection, options, source.scale)
    rows, breaks = source.clean_rows(meaning.selection, clock, options)
    return [history_of(rows, clock.scale, breaks, meaning)]


@taking(BareOptions)
def read_bare(file: h5py.File, **options: Unpack[BareOptions]) -> Bare:
    """Read the times, four quaternion components and rates named, knowing no conventions."""
    require_valid(options, BareOptions)
    source = _Source(Catalogue(file, access.datasets(file)))
    selection = source.select(widened(options))
    clock = clock_of(selection.time, options, source.scale)
    rows, breaks = source.clean_rows(selection, clock, options)
    return reading.bare_of(rows, clock.scale, breaks, selection)


@attrs.define
class _Source:
    """A file, seen as the columns that have been taken from it."""

    catalogue: Catalogue
    count: int | None = None
    scale: str | None = None
    loaded: dict[str, NDArray[Any]] = attrs.field(factory=dict)
    values: dict[Column, NDArray[Any]] = attrs.field(factory=dict)

    def select(self, options: Options) -> Selection:
        form, choice = named_form(options)
        if choice is None:
            raise UnclearColumnsError(
                "this is not one of our HDF5 files, so name its datasets: time=, one of "
                "quaternion=, euler=, ra_dec_roll= and matrix=, and rates= if any."
                + self.catalogue.likely(),
                "quaternion" if self.catalogue.has_quaternions() else None,
            )
        items = self.catalogue.items(choice)
        path, _, _ = self.catalogue.locate(items[0], form)
        self.catalogue.group = path[: path.rfind("/") + 1]
        time = self._columns(
            self.catalogue.items(options.get("time") or self.catalogue.only_time()), "time", None
        )
        attitude = self._columns(items, form, FORMS[form])
        if (rates := options.get("rates")) is None:
            return Selection(time, form, attitude)
        items, signs = signed_items(self.catalogue.items(rates))
        return Selection(
            time, form, attitude, self._columns(items, "rates", 3), np.resize(signs, 3).tolist()
        )

    def clean_rows(
        self, selection: Selection, clock: Clock, options: BareOptions
    ) -> tuple[Rows, Integers]:
        faults = Faults("index")
        blocks = spans(self.count or 0, 1 << 16)
        rows = Rows.joined(self._block(span, selection, clock, faults) for span in blocks)
        self.loaded.clear()
        self.values.clear()
        return reading.clean_rows(rows, selection.form, clock, faults, options)

    def _columns(self, items: list[str | int], option: str, wanted: int | None) -> list[Column]:
        columns = []
        for item in items:
            path, field, part = self.catalogue.locate(item, option)
            dataset = self.catalogue.datasets[path]
            if path not in self.loaded:
                self.loaded[path] = access.load(dataset)
            array = self.loaded[path]
            fields = [field] if field else array.dtype.names or [None]
            taken = [
                (f"{name or path.rpartition('/')[2]}{suffix}", values)
                for name in fields
                for suffix, values in self._split(array[name] if name else array, path, part)
            ]
            for title, values in taken[part] if len(fields) > 1 else taken:
                values = unpacked(values, dataset, text=option == "time")
                column = Column(
                    len(self.values), title, sample_of(values), stated_unit=unit_of(dataset)
                )
                self.values[column] = values
                columns.append(column)
            if option == "time":
                self.scale = stated_scale(dataset) or self.scale
        if not columns or len(columns) != (wanted or min(len(columns), 6)):
            raise FormatError(
                f"{option}= takes {wanted or 1} value(s) for each sample; "
                f"{', '.join(map(str, items))} has {len(columns)}.{self.catalogue.likely()}"
            )
        return columns

    def _split(self, array: NDArray[Any], path: str, part: slice) -> list[tuple[str, NDArray[Any]]]:
        """Return an array's components. The samples run along its first axis, or its last."""
        shape = array.shape or (1,)
        if self.count is None:
            self.count = max(shape)
        if (
            not array.size
            or self.count not in (shape[0], shape[-1])
            or array.size > 4096 * self.count
        ):
            raise FormatError(
                f"{path} has shape {array.shape}, but there are {self.count:,} times."
                if array.size
                else f"{path} is empty."
            )
        if shape[0] != self.count and len(shape) > 2 and part == slice(None):
            raise FormatError(
                f"{path} has shape {shape}, which leaves open whether its matrices are stored by "
                f"rows or by columns. Name the nine elements row by row: '{path}[0],{path}[1],...'."
            )
        table = (
            array.reshape(self.count, -1)
            if shape[0] == self.count
            else array.reshape(-1, self.count).T
        )
        if table.shape[1] == 1:
            return [("", table[:, 0])]
        return [(f"[{i}]", table[:, i]) for i in range(table.shape[1])[part]]

    def _block(self, span: slice, selection: Selection, clock: Clock, faults: Faults) -> Rows:
        def numbers(columns: list[Column]) -> Floats:
            with np.errstate(all="ignore"):
                return np.stack([self.values[c][span].astype(np.float64) for c in columns], axis=1)

        def cell(column: Column, row: int) -> str:
            return str(self.values[column][span][row])

        timed = clock.read([self.values[column][span] for column in selection.time])
        attitude = numbers(selection.attitude)
        checks = [
            (timed.bad, timed.reason),
            reading.finite_check(attitude, selection.attitude, cell),
        ]
        rates = numbers(selection.rates) if selection.rates else None
        if rates is not None:
            checks.append(reading.finite_check(rates, selection.rates, cell))
        rows = Rows(np.arange(span.start, span.stop), timed.counts, attitude, rates)
        return rows.without(faults.note(rows.places, *checks))
