"""Fermi's LAT spacecraft files (FT2) and GBM position histories."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from attitude import AttitudeHistory, Time
from attitude.formats import FitsTable, Source, check_pointing, check_rates, open_fits

_ZERO = Time("2001-01-01T00:01:04.184", "TT")
_QUATERNION = ("QSJ_1", "QSJ_2", "QSJ_3", "QSJ_4")
_RATES = ("WSJ_1", "WSJ_2", "WSJ_3")
_SLACK = 1.0
"""Seconds by which a row may start after the one before has stopped, with no gap between."""
_TOLERANCE = 0.01
"""Degrees. The axes are in single precision, and agree to 2e-5."""


def read(source: Source, **options: Any) -> list[AttitudeHistory]:
    with open_fits(source) as tables:
        return [_history(table, **options) for table in tables if "QSJ_4" in table.units]


def _history(
    table: FitsTable,
    epoch: Any = None,
    time_scale: str | None = None,
    to_frame: str | None = None,
    **rules: Any,
) -> AttitudeHistory:
    # LAT's attitude is that at START. Despite its name, GBM's SCLK_UTC is the same count on TT.
    column = "SCLK_UTC" if "SCLK_UTC" in table.units else "START"
    if epoch is None and not table.text("MJDREF", "MJDREFI"):
        epoch = _ZERO
    time_scale = time_scale or (None if epoch is not None or table.time_scale() else _ZERO.scale)
    more: dict[str, Any] = {}
    if column == "START":
        more["interval_numbers"] = _intervals(table.seconds("START"), table.seconds("STOP"))
    if set(_RATES) <= set(table.units):
        more.update(rates=table.numbers(*_RATES), rates_frame="to")
    clock = table.times(column, epoch, time_scale)
    samples = table.samples(clock, *_QUATERNION, to_frame=to_frame, **more)
    history = samples.to_history(**rules)
    check_rates(history)
    for axis in "XZ":
        if set(names := (f"RA_SC{axis}", f"DEC_SC{axis}")) <= set(table.units):
            angles = table.numbers(*names)[samples.rows_of(history)]
            check_pointing(", ".join(names), history.rotations, angles, _TOLERANCE, axes=axis)
    return history


def _intervals(start: NDArray[Any], stop: NDArray[Any]) -> NDArray[Any]:
    """Number the runs of rows that follow on from each other. Merged files may be out of order."""
    order, numbers = np.argsort(start), np.zeros(len(start))
    start, stop = start[order], stop[order]
    numbers[order[1:]] = np.cumsum(~(start[1:] <= stop[:-1] + _SLACK) & (start[1:] > start[:-1]))
    return numbers
