"""A dataset's values, times and dimensions, as the attributes of CF and NetCDF qualify them."""

import re
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from attitude._math.blocks import Mask
from attitude.errors import FormatError, warn
from attitude.formats.hdf5 import access
from attitude.formats.numbers import is_number, parse_float
from attitude.formats.tabular.zones import known_scale

_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "utc", "tai")
_FILLS = ("_FillValue", "missing_value", "FILLVAL")
_SMALLEST_STORAGE_FILL = 999
"""HDF5's own fill for unwritten elements counts as missing from this size; 0 or 1 may be data."""
_TIME_UNIT = re.compile(
    r"(?P<unit>\w+)\s*(?:\b(?:since|after|from|ref)\b|@)\s*(\d{4})-(\d\d?)-(\d\d?)"
    r"(?:[T ]\s*(\d\d?)(?::(\d\d?)(?::(\d\d?)(?P<fraction>\.\d+)?)?)?(?![\d:.]))?"
    r"(?:\s*(?P<utc>Z|UTC)|(?:\s*(?P<sign>[-+])|\s+)(?P<hours>\d\d??)(?::?(?P<minutes>\d\d)|:(?P<few>\d))?)?",
    re.ASCII | re.IGNORECASE,
)


class Calendar(NamedTuple):
    """What a dataset of times says of them."""

    scale: str | None = None
    counts_leaps: bool | None = None
    """Whether a count since a date includes leap seconds, if that is stated."""


def unit_of(dataset: h5py.Dataset) -> str:
    """Return the unit. A date in it, which UDUNITS lets be terse, is respelt in full."""
    stated = (access.text_attribute(dataset, name) for name in ("units", "unit", "Units", "UNITS"))
    unit = next(filter(None, stated), "").strip()[:200]
    if not (match := _TIME_UNIT.fullmatch(unit)):
        return unit
    fields = [int(field or 0) for field in match.groups()[1:7]]
    date = "{:04}-{:02}-{:02} {:02}:{:02}:{:02}".format(*fields) + (match["fraction"] or "")
    hours, minutes = int(match["hours"] or 0), int(match["minutes"] or match["few"] or 0)
    if hours or minutes:
        date += f"{match['sign'] or '+'}{hours:02}:{minutes:02}"
    elif match["utc"] and _word(dataset, "calendar") != "tai":
        date += " UTC"
    return f"{match['unit']} since {date}"


def calendar_of(dataset: h5py.Dataset) -> Calendar:
    """Read a dataset of times. A model's calendar is refused."""
    calendar = _word(dataset, "calendar") or "standard"
    if calendar not in _REAL_CALENDARS or "month_lengths" in dataset.attrs:
        raise FormatError(
            f"{dataset.name} counts in the calendar {calendar[:40]!r}, whose days are not real "
            "dates. Convert it to the standard one."
        )
    stated = access.text_attribute(dataset, "time_scale")
    scale = known_scale(stated) if stated else {"tai": "TAI", "utc": "UTC"}.get(calendar)
    if " since " not in unit_of(dataset):
        return Calendar(scale)
    is_settled = re.search(r"leap_seconds: *(utc|none)\b", _word(dataset, "units_metadata"))
    return Calendar(scale, True if calendar == "utc" else False if is_settled else None)


def is_time(dataset: h5py.Dataset) -> bool:
    named = _word(dataset, "standard_name") == "time" or _word(dataset, "axis") == "t"
    return named or " since " in unit_of(dataset)


def is_bare_dimension(dataset: h5py.Dataset) -> bool:
    """NetCDF stores a dimension that has no variable as a dataset of zeros."""
    return _word(dataset, "NAME").startswith("this is a netcdf dimension but not")


def dimensions_of(dataset: h5py.Dataset) -> list[set[h5py.h5d.DatasetID]]:
    """Return the dimension scales attached to each axis. A scale is its own."""
    if _word(dataset, "CLASS") == "dimension_scale":
        return [{dataset.id}]
    try:
        axes = dataset.attrs.get("DIMENSION_LIST", ())
        return [{h5py.h5r.dereference(scale, dataset.id) for scale in axis} for axis in axes]
    except (KeyError, OSError, TypeError, ValueError):
        # Copying a dataset to another file leaves its references dangling.
        return []


def unpacked(
    values: NDArray[Any], dataset: h5py.Dataset, *, text: bool, component: int, components: int
) -> NDArray[Any]:
    """Return one of a dataset's components, with missing values as NaN and packing undone."""
    if text and (values.dtype.kind == "S" or h5py.check_string_dtype(dataset.dtype)):
        return values
    if values.dtype.kind not in "fiu":
        raise FormatError(f"{dataset.name} holds {values.dtype} values, not numbers.")
    if values.dtype.kind == "i" and _word(dataset, "_Unsigned") == "true":
        values = values.view(values.dtype.str.replace("i", "u"))
    scale, offset = (
        _for_component(dataset, name, component, components)
        for name in ("scale_factor", "add_offset")
    )
    stored = values
    with np.errstate(all="ignore"):
        if scale is not None or offset is not None:
            values = values * np.float64(1 if scale is None else scale) + (offset or 0)
        missing = _is_fill(stored, dataset) | _is_invalid(stored, values, dataset)
    if not missing.any():
        return values
    # Whole numbers of nanoseconds would lose digits as floats; as text they keep them.
    return np.where(missing, b"", values.astype("S")) if text else np.where(missing, np.nan, values)


def _is_fill(stored: NDArray[Any], dataset: h5py.Dataset) -> Mask:
    fills = [_numbers(dataset, name) for name in _FILLS]
    if dataset.dtype.kind in "fiu" and abs(float(dataset.fillvalue)) >= _SMALLEST_STORAGE_FILL:
        fills.append(np.array([dataset.fillvalue]))
    missing = np.zeros(len(stored), np.bool_)
    for fill in fills:
        alike = fill.astype(stored.dtype)
        if stored.dtype.kind != "f":
            # Neither NaN nor 1e20 is the integer that it turns into, but -1 is an unsigned fill.
            alike = alike[(alike == fill) | (alike.view(alike.dtype.str.replace("u", "i")) == fill)]
        missing |= np.isin(stored, alike)
    return missing


def _is_invalid(stored: NDArray[Any], values: NDArray[Any], dataset: h5py.Dataset) -> Mask:
    """Tell which are outside the valid range, which CF gives in the stored type and units."""
    try:
        both, low, high = (_numbers(dataset, f"valid_{end}") for end in ("range", "min", "max"))
        if len(both) not in (0, 2) or max(len(low), len(high)) > 1:
            raise FormatError(f"the valid range of {dataset.name} is not two numbers.")
    except FormatError as error:
        warn(error.reason + " It was not applied.")
        both = low = high = np.empty(0)
    low, high = (both[:1], both[1:]) if len(both) else (low, high)

    def outside(numbers: NDArray[Any]) -> Mask:
        found = np.zeros(len(numbers), np.bool_)
        for limit, beyond in ((low, np.less), (high, np.greater)):
            if numbers.dtype.kind == "f" or (limit.dtype == dataset.dtype != numbers.dtype):
                limit = limit.astype(numbers.dtype)
            if len(limit):
                found |= beyond(numbers, limit)
        return found

    missing = outside(stored)
    # Some programs give the range of packed integers unpacked, which its type betrays.
    in_floats = any(limit.dtype.kind == "f" and len(limit) for limit in (low, high))
    if in_floats and values is not stored and stored.dtype.kind != "f":
        are_counts = 2 * missing.sum() <= len(missing) and not (np.append(low, high) % 1).any()
        missing = missing if are_counts else outside(values)
    if 2 * missing.sum() > len(missing):
        warn(f"most of {dataset.name} is outside its stated valid range, so counts as missing.")
    return missing


def _for_component(dataset: h5py.Dataset, name: str, index: int, count: int) -> float | None:
    numbers = _numbers(dataset, name)
    if not np.isfinite(numbers).all() or (name == "scale_factor" and not numbers.all()):
        raise FormatError(f"{name} of {dataset.name} is {numbers[:9]}, which unpacks nothing.")
    if len(np.unique(numbers)) <= 1:
        return float(numbers[0]) if len(numbers) else None
    if len(numbers) != count:
        raise FormatError(
            f"{name} of {dataset.name} has {len(numbers)} numbers. It must be one number"
            + (f", or one for each of the {count} components." if count > 1 else ".")
        )
    return float(numbers[index])


def _numbers(dataset: h5py.Dataset, name: str) -> NDArray[Any]:
    """Return an attribute's numbers, which may be written as text; none if it is absent."""
    given = dataset.attrs.get(name, ())
    values = np.ravel(() if isinstance(given, h5py.Empty) else given)
    if values.dtype.kind in "fiu":
        return values
    texts = (v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values)
    words = re.findall(r"[^\s,\[\]()]+", text := " ".join(texts))
    if not all(map(is_number, words)):
        raise FormatError(f"{name} of {dataset.name} is {text[:40]!r}, not a number.")
    if all(re.fullmatch(r"-?[0-9]{1,19}", word) and abs(int(word)) <= 2**63 for word in words):
        return np.array([int(word) for word in words])
    return np.array([float(word) if word[-1].isalpha() else parse_float(word) for word in words])


def _word(dataset: h5py.Dataset, name: str) -> str:
    return (access.text_attribute(dataset, name) or "").strip().lower()
