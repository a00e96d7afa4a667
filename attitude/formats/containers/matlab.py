"""A MAT-file as a source of columns: those of its variables that have one number of samples."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from attitude import limits
from attitude.advice import NEW_LINE, indented, keyword
from attitude.errors import FormatError, warn
from attitude.formats.containers import mat_files
from attitude.formats.containers.mat_files import Array, Tree, held
from attitude.formats.source import Source
from attitude.formats.tabular.arrays import ArrayColumns
from attitude.formats.tabular.channels import with_scalar_placed
from attitude.formats.tabular.columns import Column
from attitude.formats.tabular.options import FORMS, Choice, Options, items_of
from attitude.formats.tabular.selection import Selection, UnclearColumnsError, array_part
from attitude.formats.tabular.source import Block, ColumnSource

_ONE_SAMPLE = 16
"""The most numbers that are taken for one sample's, even if there are fewer samples than that."""
_WIDEST = 512
"""Columns in one array. More are an image, which would be slow to split."""
_DATEVEC_LEAST, _DATEVEC_MOST = (1950, 1, 1, 0, 0), (2200, 12, 31, 23, 59)
"""From year to minute."""
_LISTED = 30


@contextlib.contextmanager
def columns(source: Source) -> Iterator[ColumnSource]:
    with mat_files.variables(source) as tree:
        yield _Variables(dict(_flattened("", tree)))


class _Variables(ColumnSource):
    """A workspace may hold records of several lengths, so the options settle which is the table."""

    def __init__(self, variables: dict[str, Array | str]) -> None:
        self._variables = variables
        self._arrays = {n: v for n, v in variables.items() if isinstance(v, Array) and all(v.shape)}
        self._table = ArrayColumns({})

    def columns(self) -> Sequence[Column]:
        return self._table.columns()

    def blocks(self, chosen: Selection) -> Iterator[Block]:
        return self._table.blocks(chosen)

    def select(self, options: Options, *, bare: bool) -> Selection:
        named: list[str] = []
        choices: dict[str, Any] = {
            option: self._in_full(choice, named)
            for option in ("time", *FORMS, "rates", "channels")
            if (choice := getattr(options, option)) is not None
        }
        options = attrs.evolve(options, **choices)
        found: list[tuple[int, ArrayColumns, Selection]] = []
        errors: list[FormatError] = []
        for count in self._sample_counts(named):
            table = self._table_of(count, joins_dates=options.time_format is None)
            if not (found or errors):
                # If no choice is made, these are the columns in which a long table is sought.
                self._table = table
            try:
                found.append((count, table, table.select(options, bare=bare)))
            except FormatError as error:
                errors.append(error)
        if len(found) != 1:
            raise self._unclear([count for count, _, _ in found], errors)
        count, self._table, selection = found[0]
        for name in dict.fromkeys(column.array for column in selection):
            if len(shape := self._arrays[name].shape) > 1 and shape[0] == shape[-1] == count > 1:
                warn(
                    f"{name} is {_by(shape)}, so its samples could run along either end. They "
                    "were read along the first, one to a row."
                )
        if options.style and options.quaternion is None and selection.form == "quaternion":
            # MATLAB saves variables in the order of the alphabet, which puts qw first.
            placed = with_scalar_placed(selection.attitude, options.style)
            return attrs.evolve(selection, attitude=placed)
        return selection

    def _in_full(self, choice: Choice, named: list[str]) -> list[str | int]:
        """Spell out a field named by its ending or as an HDF5 path, and note it in `named`."""
        items: list[str | int] = []
        for item in items_of(choice):
            sign = "-" * str(item).startswith("-")
            short, part = array_part(text := str(item).removeprefix("-"))
            ending = "." + short.strip("/").replace("/", ".").casefold()
            names = [name for name in self._variables if f".{name.casefold()}".endswith(ending)]
            names = [name for name in names if name == short.strip("/").replace("/", ".")] or names
            if len(names) > 1:
                raise FormatError(f"{short!r} could be {' or '.join(names[:_LISTED])}. Give one.")
            if not names or names[0] not in self._arrays:
                items.append(item)
                continue
            named += names
            if short != text and sorted(self._arrays[names[0]].shape)[:-1] == [3, 3]:
                # One index into a matrix counts down its columns, as MATLAB's does.
                items += [f"{names[0]}[{at % 3},{at // 3}]" for at in range(9)[part]]
            else:
                items.append(sign + names[0] + text[len(short) :])
        return items

    def _sample_counts(self, named: list[str]) -> list[int]:
        """The lengths that the table could have, longest first."""
        counts = [_lengths(self._arrays[name].shape) for name in named or self._arrays]
        possible = (named and set.intersection(*counts)) or set[int]().union(*counts)
        # Beside a record, a lone quaternion is an initial value or an alignment.
        is_one_sample = all(1 in lengths for lengths in counts)
        return sorted(possible if is_one_sample else possible - {1}, reverse=True)

    def _table_of(self, count: int, *, joins_dates: bool) -> ArrayColumns:
        fitting = {n: array for n, array in self._arrays.items() if count in _lengths(array.shape)}
        limits.require_memory(
            sum(8 * math.prod(a.shape) for a in fitting.values()), "the variables"
        )
        table = ArrayColumns({})
        for name, array in fitting.items():
            values = np.atleast_1d(array.load())
            values = values if len(values) == count else np.moveaxis(values, -1, 0)
            table.add(name, _dates(values) if joins_dates and _is_datevec(values) else values)
        return table

    def _unclear(self, counts: list[int], errors: list[FormatError]) -> FormatError:
        if counts:
            reason = f"there are records of {' and of '.join(map(str, counts))} samples. Name the "
            reason += "variables of one with " + keyword("time") + " and " + keyword("quaternion")
            reason += "."
        else:
            reason = errors[0].reason if errors else "the file holds no array of samples."
        lines = [
            f"{name:24}  {value if isinstance(value, str) else _by(value.shape)}"
            for name, value in list(self._variables.items())[:_LISTED]
        ]
        if lines:
            reason += NEW_LINE + "The variables are:" + indented(lines)
        if any(isinstance(value, str) and "class" in value for value in self._variables.values()):
            reason += (
                NEW_LINE + "MATLAB's objects are not read. Save plain arrays, as from datenum(t), "
                "seconds(d) or table2struct(T, 'ToScalar', true); or use parquetwrite."
            )
        if errors and not counts and isinstance(errors[0], UnclearColumnsError):
            return UnclearColumnsError(reason, errors[0].form)
        return FormatError(reason)


def _is_datevec(values: NDArray[Any]) -> bool:
    if values.shape[1:] != (6,) or values.dtype.kind not in "fiu":
        return False
    parts = values[:, :5]
    fits = (parts >= _DATEVEC_LEAST) & (parts <= _DATEVEC_MOST) & (parts == parts.round())
    return bool(fits.all(axis=1).mean() > 0.5)


def _dates(datevecs: NDArray[Any]) -> list[str]:
    """As text, second 60 is kept, and a row that is no date is refused as any other is."""
    return [
        "{:04g}-{:02g}-{:02g}T{:02g}:{:02g}:{:012.9f}".format(*row) for row in datevecs.tolist()
    ]


def _by(shape: tuple[int, ...]) -> str:
    return "-by-".join(map(str, shape))


def _lengths(shape: tuple[int, ...]) -> set[int]:
    """How many samples an array may hold, along its first axis or its last."""
    size = math.prod(shape)
    ends = {*shape[:1], *shape[-1:]} or {1}
    return {count for count in ends if size // count <= max(_ONE_SAMPLE, min(count, _WIDEST))}


def _flattened(name: str, tree: Tree) -> Iterator[tuple[str, Array | str]]:
    """Name each array as MATLAB would. Cells that hold a sample each become one array."""
    if isinstance(tree, dict):
        for field, part in tree.items():
            yield from _flattened(f"{name}.{field}" if name else field, part)
    elif not isinstance(tree, list):
        yield name, tree
    elif len(tree) == 1:
        yield from _flattened(name, tree[0])
    elif (stacked := _stacked(tree)) is not None:
        yield from _flattened(name, stacked)
    else:
        for number, part in enumerate(tree, 1):
            yield from _flattened(f"{name}{{{number}}}", part)


def _stacked(items: list[Tree]) -> "Tree | None":
    """Join like items into one struct or array. An empty item is a missing sample."""
    structs = [item for item in items if isinstance(item, dict)]
    if structs and len(structs) == len(items) and len({tuple(s) for s in structs}) == 1:
        return {field: [item[field] for item in structs] for field in structs[0]}
    arrays = [a for a in items if isinstance(a, Array) and math.prod(a.shape) <= _ONE_SAMPLE]
    if len(arrays) != len(items):
        return None
    values = [array.load().squeeze() for array in arrays]
    forms = {(value.shape, value.dtype.kind == "U") for value in values if value.size}
    if len(forms) != 1:
        return None
    shape, is_text = forms.pop()
    blank = np.full(shape, "" if is_text else np.nan)
    return held(np.array([value if value.size else blank for value in values]))
