"""An Arrow table as a source of columns: a column for each field of a struct or item of a list."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from attitude import limits
from attitude.errors import FormatError
from attitude.formats.containers import arrow_layout
from attitude.formats.containers.guards import library_faults
from attitude.formats.tabular import selection
from attitude.formats.tabular.arrays import ArrayColumns
from attitude.formats.tabular.columns import LONGEST_CELL, Column, Kind
from attitude.formats.tabular.detection import is_duration, is_time_name
from attitude.formats.tabular.options import Choice, Options
from attitude.formats.tabular.selection import Selection
from attitude.formats.tabular.source import Block, ColumnSource
from attitude.time.calendar import counts_of_datetimes

_WIDEST = 64
"""Components in one field. More are a spectrum or an image."""
_UNIT_KEYS = (b"unit", b"units", b"tunit")
_BYTES_PER_CELL = 8
_REAL_DATES = np.array(["1712", "2288"], "M8[s]")
"""About the range of `Time`. Databases put the years 1 and 9999 for a date that is missing."""


class _Item(NamedTuple):
    """One place in the lists of a column, most of which have `width` items."""

    place: int
    width: int


class _Leaf(NamedTuple):
    """The way from a field, through structs and lists, to plain values."""

    field: str
    steps: tuple[str | _Item, ...]
    type: Any
    unit: str

    @property
    def title(self) -> str:
        places = ",".join(str(step.place) for step in self.steps if isinstance(step, _Item))
        return ".".join(self.names) + (f"[{places}]" if places else "")

    @property
    def names(self) -> list[str]:
        return [self.field, *(step for step in self.steps if isinstance(step, str))]

    def values(self, batch: Any) -> NDArray[Any]:
        array = _plain(batch[self.field])
        for step in self.steps:
            array = _inside(array, step)
        return _as_numpy(array)


class ArrowColumns(ColumnSource):
    """`sample` has some rows of every field; `batches(names)` gives all rows of some fields."""

    def __init__(
        self,
        kind: str,
        sample: Any,
        rows: int,
        batches: Callable[[list[str]], Iterable[Any]],
        time: Choice | None,
    ) -> None:
        if not rows:
            raise FormatError("the file holds no rows.")
        self._kind, self._rows, self._batches = kind, rows, batches
        with library_faults(kind):
            metadata = sample.schema.metadata or {}
            self._ranges = _named_ranges(metadata, rows, sample.schema.names)
            sample = self._with_ranges(sample, 0)
            leaves = [
                leaf
                for field in sample.schema
                if sample.schema.names.count(field.name) == 1
                for leaf in _leaves(
                    field, _plain(sample[field.name]), _Leaf(field.name, (), None, "")
                )
            ]
            arrays = [(leaf.title, leaf.values(sample)) for leaf in leaves]
        self._leaves = {
            attrs.evolve(column, stated_unit=leaf.unit, array=_array_name(leaf)): leaf
            for column, leaf in zip(ArrayColumns(arrays).columns(), leaves, strict=True)
        }
        self.stated = arrow_layout.stated_in(metadata, [leaf.title for leaf in leaves])
        self._remainder: _Leaf | None = None
        if self.stated.time and self.stated.time_scale:
            self._join_remainder(self.stated.time_scale)
        if (clock := self._duration_as_clock(time or self.stated.time)) is not None:
            self.stated = attrs.evolve(self.stated, time=clock.index, time_format="elapsed")

    def columns(self) -> Sequence[Column]:
        return list(self._leaves)

    def select(self, options: Options, *, bare: bool) -> Selection:
        """A timestamp with a zone is stored in UTC, whatever the zone and the column's name."""
        found = super().select(options, bare=bare)
        is_zoned = any(getattr(self._leaves[column].type, "tz", None) for column in found.time)
        return attrs.evolve(found, time_scale="UTC") if is_zoned else found

    def blocks(self, chosen: Selection) -> Iterator[Block]:
        columns, start = list(chosen), 0
        leaves = [self._leaves[column] for column in columns]
        limits.require_memory(self._rows * len(leaves) * _BYTES_PER_CELL, "the chosen columns")
        fields = {leaf.field for leaf in [*leaves, self._remainder] if leaf}
        with library_faults(self._kind):
            for stored in self._batches(sorted(fields - set(self._ranges))):
                batch = self._with_ranges(stored, start)
                arrays = (self._values(column, batch) for column in columns)
                piece = ArrayColumns((("", values) for values in arrays), first_row=start + 1)
                for block in piece.blocks(Selection([], chosen.form, [*piece.columns()])):
                    cells = dict(zip(columns, block.cells.values(), strict=True))
                    yield Block(block.positions, cells)
                start += len(batch)

    def _values(self, column: Column, batch: Any) -> NDArray[Any]:
        values = self._leaves[column].values(batch)
        if self._remainder is None or column.time_scale is None:
            return values
        missing = np.isnat(values)
        counts = counts_of_datetimes(
            np.where(missing, np.datetime64(0, "s"), values), column.time_scale
        )
        counts += np.ma.filled(self._remainder.values(batch), 0)
        return np.where(missing, np.iinfo(np.int64).min, counts)

    def _with_ranges(self, batch: Any, start: int) -> Any:
        for name, numbers in self._ranges.items():
            part = numbers[start : start + len(batch)]
            batch = batch.append_column(name, pa.array(np.arange(part.start, part.stop, part.step)))
        return batch

    def _join_remainder(self, scale: str) -> None:
        """Make whole times of ours from their two columns."""
        leaves = {leaf.title: leaf for leaf in self._leaves.values()}
        time, remainder = leaves[arrow_layout.TIME], leaves.get(arrow_layout.REMAINDER)
        if remainder and pa.types.is_timestamp(time.type):
            self._remainder = remainder
            self._leaves = {
                attrs.evolve(column, time_scale=scale) if leaf is time else column: leaf
                for column, leaf in self._leaves.items()
            }

    def _duration_as_clock(self, time: Choice | None) -> Column | None:
        """The column of durations that is named as the time, or is all that could be it."""
        columns = self.columns()
        durations = [c for c in columns if pa.types.is_duration(self._leaves[c].type)]
        if not durations:
            return None
        if time is not None:
            clocks = selection.chosen(columns, time, "time", None)
        else:
            clocks = [c for c in columns if c.kind is Kind.TIME or is_time_name(c)]
            clocks = clocks or [c for c in durations if not is_duration(c)]
        return clocks[0] if len(clocks) == 1 and clocks[0] in durations else None


def _named_ranges(metadata: dict[bytes, bytes], rows: int, taken: list[str]) -> dict[str, range]:
    """pandas stores an index of evenly spaced whole numbers as its limits alone."""
    indices = json.loads(metadata.get(b"pandas", b"{}")).get("index_columns", [])
    ranges = {
        str(index["name"]): range(index["start"], index["stop"], index["step"])
        for index in indices
        if isinstance(index, dict) and index["name"] not in (None, *taken)
    }
    return {name: numbers for name, numbers in ranges.items() if len(numbers) == rows}


def _array_name(leaf: _Leaf) -> str:
    """The name that selects all items of a list, or all fields of a struct."""
    is_field = bool(leaf.steps) and isinstance(leaf.steps[-1], str)
    return ".".join(leaf.names[:-1] if is_field else leaf.names)


def _leaves(field: Any, array: Any, way: _Leaf, room: int = _WIDEST) -> Iterator[_Leaf]:
    said = {key.lower(): value for key, value in (field.metadata or {}).items()}
    units = (said[key].decode(errors="replace").strip() for key in _UNIT_KEYS if key in said)
    kind, way = array.type, way._replace(unit=next(units, way.unit))
    parts: list[tuple[Any, str | _Item]] = []
    if pa.types.is_struct(kind):
        parts = [(part, part.name) for part in kind if kind.get_field_index(part.name) >= 0]
    elif hasattr(kind, "value_field") and not pa.types.is_map(kind):
        lengths = pc.list_value_length(array).drop_null()
        usual = pc.mode(lengths.filter(pc.greater(lengths, 0)))
        if len(usual) and (width := usual[0]["mode"].as_py()) <= room:
            parts = [(kind.value_field, _Item(place, width)) for place in range(width)]
            room //= width
    elif not pa.types.is_nested(kind):
        yield way._replace(type=kind, unit=kind.unit if pa.types.is_duration(kind) else way.unit)
    for part, step in parts:
        yield from _leaves(part, _inside(array, step), way._replace(steps=(*way.steps, step)), room)


def _inside(array: Any, step: str | _Item) -> Any:
    """A field of structs, or an item of lists. A list of another length has none."""
    if isinstance(step, str):
        return _plain(pc.struct_field(array, [array.type.get_field_index(step)]))
    fits = pc.list_value_length(array).fill_null(0).to_numpy() == step.width
    items = _plain(pc.list_flatten(array if fits.all() else array.filter(pa.array(fits))))
    return items.take(pa.array((np.cumsum(fits) - 1) * step.width + step.place, mask=~fits))


def _plain(array: Any) -> Any:
    """Undo the encodings that leave the values as they are."""
    if isinstance(array, pa.ChunkedArray):
        return _plain(array.combine_chunks())
    if isinstance(array, pa.ExtensionArray):
        return _plain(array.storage)
    if pa.types.is_dictionary(array.type):
        return _plain(array.dictionary_decode())
    return _plain(pc.run_end_decode(array)) if pa.types.is_run_end_encoded(array.type) else array


def _as_numpy(array: Any) -> NDArray[Any]:
    """Return what `ArrayColumns` takes. A duration is a count of its unit."""
    kind = array.type
    if pa.types.is_duration(kind) or pa.types.is_boolean(kind):
        array = array.cast(pa.int64())
    if pa.types.is_integer(array.type):
        missing = array.is_null().to_numpy(zero_copy_only=False)
        values = array.fill_null(0).to_numpy()
        return np.ma.masked_array(values, missing) if missing.any() else np.asarray(values)
    if pa.types.is_timestamp(kind):
        stamps = array.to_numpy(zero_copy_only=False)
        seconds = stamps.astype("M8[s]")
        is_real = (seconds >= _REAL_DATES[0]) & (seconds < _REAL_DATES[1])
        return np.where(is_real, stamps, np.array("NaT", stamps.dtype))
    if pa.types.is_floating(kind):
        return np.asarray(array.to_numpy(zero_copy_only=False))
    try:
        # As text, a decimal keeps all of its digits, and a date can join a time of day.
        texts = pc.utf8_trim_whitespace(array.cast(pa.large_string()).fill_null(""))
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return np.full(len(array), b"~")
    texts = pc.if_else(pc.greater(pc.binary_length(texts), LONGEST_CELL), "~", texts)
    return np.asarray(texts.cast(pa.large_binary()).to_numpy(zero_copy_only=False), "S")
