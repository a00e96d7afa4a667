"""The values of a dataset, as the attributes of the CF conventions qualify them."""

import re
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from attitude.errors import FormatError
from attitude.formats.hdf5 import access
from attitude.formats.numbers import is_number, parse_float
from attitude.formats.tabular.zones import known_scale

_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "utc", "tai")


def unit_of(dataset: h5py.Dataset) -> str:
    stated = (access.text_attribute(dataset, name) for name in ("units", "unit", "Units", "UNITS"))
    return next(filter(None, stated), "").strip()[:200]


def stated_scale(dataset: h5py.Dataset) -> str | None:
    """Return the scale that a dataset of times names. A model's calendar is refused."""
    calendar = (access.text_attribute(dataset, "calendar") or "standard").strip().lower()
    if calendar not in _REAL_CALENDARS:
        raise FormatError(
            f"{dataset.name} counts in the calendar {calendar[:40]!r}, whose days are not real "
            "dates. Convert it to the standard one."
        )
    stated = access.text_attribute(dataset, "time_scale")
    return known_scale(stated) if stated else "TAI" if calendar == "tai" else None


def unpacked(values: NDArray[Any], dataset: h5py.Dataset, *, text: bool) -> NDArray[Any]:
    """Apply the CF conventions' attributes: fill values become NaN, and scaling is undone."""
    if text and (values.dtype.kind == "S" or h5py.check_string_dtype(dataset.dtype)):
        return values
    if values.dtype.kind not in "fiu":
        raise FormatError(f"{dataset.name} holds {values.dtype} values, not numbers.")
    fills = [_number(dataset, name) for name in ("_FillValue", "missing_value", "FILLVAL")]
    with np.errstate(all="ignore"):
        missing = np.isin(
            values, np.array([f for f in fills if f is not None]).astype(values.dtype)
        )
        scale, offset = _number(dataset, "scale_factor"), _number(dataset, "add_offset")
        if scale is not None or offset is not None:
            values = values * np.float64(1 if scale is None else scale) + (offset or 0)
    if not missing.any():
        return values
    # Whole numbers of nanoseconds would lose digits as floats; as text they keep them.
    return np.where(missing, b"", values.astype("S")) if text else np.where(missing, np.nan, values)


def _number(dataset: h5py.Dataset, name: str) -> int | float | None:
    if (text := access.text_attribute(dataset, name)) is None:
        return None
    if not is_number(text):
        raise FormatError(f"{name} of {dataset.name} is {text[:40]!r}, not a number.")
    if re.fullmatch(r"-?[0-9]{1,19}", text):
        return int(text)
    return float(text) if text.strip()[-1].isalpha() else parse_float(text)
