"""A cause of a rate mismatch as data, and undoing it."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

from attitude._math import quaternions
from attitude._math.blocks import Components, Floats, run
from attitude.errors import AttitudeError
from attitude.geometry.frames import Side
from attitude.geometry.styles import restyle
from attitude.history import AttitudeHistory
from attitude.history.columns import Columns
from attitude.history.history import columns_of, with_columns
from attitude.time.counts import SECOND

Triple = tuple[float, float, float]

INVERSE = "spice", "engineering_wxyz"
"""The two styles whose confusion inverts an attitude."""


@attrs.frozen
class Correction:
    """One way to make a history's rates and attitude agree. Its parts apply in this order."""

    cause: str
    """One of the words of `Finding.cause`."""
    description: str
    """What is wrong, if this is the right reading, in a sentence or two."""
    styles: tuple[str, str] | None = None
    """The style in which the quaternions were read, and their true one."""
    rates_frame: Side | None = None
    """The frame that the stored rates are really components in, if not the stated one."""
    time_offset: float = 0.0
    """Seconds by which the rates' tags are late."""
    factor: float = 1.0
    """What the stored rates must be multiplied by."""
    matrix: tuple[Triple, Triple, Triple] | None = None
    """The same for a change of axes, by rows."""
    bias: Triple | None = None
    """Rad/s in TO components, to be taken off the rates."""

    def applied_to(self, history: AttitudeHistory) -> AttitudeHistory:
        """Correct the whole of the history that was checked, or of any part of it.

        Rates that a time offset leaves missing, at the ends of intervals, are derived.
        """
        columns = columns_of(history)
        if columns.rates is None:
            raise AttitudeError("the history stores no rates, so this correction is not for it.")
        wxyz = run(self.reread, columns.wxyz, width=4) if self.styles else columns.wxyz
        side = self.rates_frame or columns.rates_side
        rates = self.factor * columns.rates
        if self.matrix is not None:
            rates = rates @ np.transpose(self.matrix)
        if self.bias is not None:
            bias = np.array(self.bias)
            rates -= bias if side == "to" else run(quaternions.rotate_back, wxyz, bias, width=3)
        fixed = with_columns(
            history, Columns.of(columns.nanoseconds, wxyz, rates, side, columns.table)
        )
        if self.time_offset:
            rates = _retagged(fixed, rates, self.time_offset)
            fixed = with_columns(
                fixed, Columns.of(columns.nanoseconds, wxyz, rates, side, columns.table)
            )
        return fixed

    def reread(self, wxyz: Components) -> Components:
        """The components that SPICE quaternions should have had."""
        read, true = self.styles or ("spice", "spice")
        return restyle(true, "spice", restyle("spice", read, wxyz))

    def as_dict(self) -> dict[str, Any]:
        """Return plain values for JSON; the key of a quantity names its unit."""
        keys = {"time_offset": "time_offset_s", "bias": "bias_rad_per_s"}
        return {keys.get(name, name): value for name, value in attrs.asdict(self).items()}

    def __str__(self) -> str:
        return self.description


def _retagged(history: AttitudeHistory, rates: Floats, late: float) -> Floats:
    """The rates that belong to each sample, given that they are tagged `late` seconds after it."""
    columns = columns_of(history)
    held = ~np.isnan(rates[:, 0])
    seconds = (columns.nanoseconds - columns.nanoseconds[0]) / SECOND
    known = np.flatnonzero(held)
    known = known[np.argsort(seconds[known], kind="stable")]
    moved = np.column_stack([np.interp(seconds + late, seconds[known], c) for c in rates[known].T])
    interval, covered = columns.interval_of(columns.nanoseconds + round(late * SECOND))
    missing = np.flatnonzero(~(covered & columns.table.has_rates[interval]))
    derived = columns_of(history.derive_rates()).stored_rates(missing, columns.rates_side)
    derived_rows = np.column_stack(derived)
    moved[missing] = np.where(np.isnan(derived_rows), moved[missing], derived_rows)
    moved[~held] = np.nan
    return moved
