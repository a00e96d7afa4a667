"""Other people's HDF5, whose datasets the options name as they name a table's columns."""

from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from attitude.advice import keyword
from attitude.errors import FormatError
from attitude.formats.hdf5 import access
from attitude.formats.hdf5.catalogue import Catalogue
from attitude.formats.hdf5.cf import stated_scale, unit_of, unpacked
from attitude.formats.tabular.arrays import ArrayColumns
from attitude.formats.tabular.columns import Column, Evidence
from attitude.formats.tabular.options import FORMS, Options
from attitude.formats.tabular.selection import (
    RATE_CONVENTIONS,
    Selection,
    UnclearColumnsError,
    attitude_options,
    signed_items,
)
from attitude.formats.tabular.source import Block

_MAY_BE_TEXT = ("time", "channels")
_MOST_TIME_PARTS = 6
"""From year to second."""
_MOST_COMPONENTS = 4096
"""More than any table of telemetry has; beyond it lie images, which would be slow to split."""


class Datasets(ArrayColumns):
    """An open file. It may hold thousands of datasets, so only those named become columns."""

    position_name = "index"

    def __init__(self, file: h5py.File) -> None:
        super().__init__({}, first_row=0)
        self._catalogue = Catalogue(file, access.datasets(file))
        self._loaded: dict[str, NDArray[Any]] = {}

    def select(self, options: Options, *, bare: bool) -> Selection:
        catalogue = self._catalogue
        form, choice = options.attitude()
        if choice is None:
            raise UnclearColumnsError(
                "this is not one of our HDF5 files, so name its datasets: "
                + keyword("time")
                + "; "
                + attitude_options()
                + "; and "
                + keyword("rates")
                + " if any."
                + catalogue.likely(),
                "quaternion" if catalogue.has_quaternions() else None,
            )
        items = catalogue.items(choice)
        path, _, _ = catalogue.locate(items[0], form)
        catalogue.group = path[: path.rfind("/") + 1]
        times = [] if options.step else catalogue.items(options.time or catalogue.only_time())
        time = self._take(times, "time", None)[0] if times else []
        attitude, _ = self._take(items, form, FORMS.get(form))
        rates: list[Column] = []
        signs, unread = [1.0] * 3, ""
        if options.rates is not None:
            items, signs = signed_items(catalogue.items(options.rates))
            rates, widths = self._take(items, "rates", 3)
            signs = np.repeat(signs, widths).tolist()
        elif beside := catalogue.rates_beside():
            unread = f"{beside} was not read. For rates, give " + keyword("rates")
            unread += ", " + RATE_CONVENTIONS + "."
        scales = [stated_scale(catalogue.datasets[catalogue.locate(t, "time")[0]]) for t in times]
        return Selection(
            time,
            form,
            attitude,
            rates,
            rate_signs=signs,
            unread_rates=unread,
            time_scale=next(filter(None, reversed(scales)), None),
            evidence={"time": Evidence.NAMES},
        )

    def blocks(self, chosen: Selection) -> Iterator[Block]:
        yield from super().blocks(chosen)
        # The rows have been copied, and cleaning them needs the room.
        self._loaded.clear()
        self._values.clear()

    def _take(
        self, items: list[str | int], option: str, wanted: int | None
    ) -> tuple[list[Column], list[int]]:
        """Add the columns that an option names. Return them, and how many each item gave."""
        groups = [self._columns_of(item, option) for item in items]
        columns = [column for group in groups for column in group]
        if not columns or len(columns) != (wanted or min(len(columns), _MOST_TIME_PARTS)):
            raise FormatError(
                keyword(option) + f" takes {wanted or 1} value(s) for each sample; "
                f"{', '.join(map(str, items))} has {len(columns)}." + self._catalogue.likely()
            )
        return columns, [*map(len, groups)]

    def _columns_of(self, item: str | int, option: str) -> list[Column]:
        path, field, part = self._catalogue.locate(item, option)
        dataset = self._catalogue.datasets[path]
        if path not in self._loaded:
            self._loaded[path] = access.load(dataset)
        array, unit = self._loaded[path], unit_of(dataset)
        fields = [field] if field else array.dtype.names or [None]
        components = [
            (f"{name or path.rpartition('/')[2]}{suffix}", values)
            for name in fields
            for suffix, values in self._split(array[name] if name else array, path, part)
        ]
        return [
            column
            for title, values in (components[part] if len(fields) > 1 else components)
            for column in self.add(
                title, unpacked(values, dataset, text=option in _MAY_BE_TEXT), unit
            )
        ]

    def _split(self, array: NDArray[Any], path: str, part: slice) -> list[tuple[str, NDArray[Any]]]:
        """Return an array's components. The samples run along its first axis, or its last."""
        shape = array.shape or (1,)
        count = self._row_count() or max(shape)
        if (
            not array.size
            or count not in (shape[0], shape[-1])
            or array.size > _MOST_COMPONENTS * count
        ):
            raise FormatError(
                f"{path} has shape {array.shape}, but there are {count:,} times."
                if array.size
                else f"{path} is empty."
            )
        if shape[0] != count and len(shape) > 2 and part == slice(None):
            raise FormatError(
                f"{path} has shape {shape}, which leaves open whether its matrices are stored by "
                f"rows or by columns. Name the nine elements row by row: '{path}[0],{path}[1],...'."
            )
        table = array.reshape(count, -1) if shape[0] == count else array.reshape(-1, count).T
        if table.shape[1] == 1:
            return [("", table[:, 0])]
        return [(f"[{i}]", table[:, i]) for i in range(table.shape[1])[part]]
