"""FITS attitude of the OGIP kind: QPARAM, as Swift, ASCA and their relatives have it."""

from typing import Any

import numpy as np

from attitude import AttitudeHistory, Time
from attitude.formats import (
    FitsTable,
    Source,
    check_flags,
    check_pointing,
    keyword,
    open_fits,
    warn,
)

_LONGEST_STEP = 60.0
"""Seconds. Swift mixes steps of 0.2 to 5 s in one file, and its gaps are of 120 s or more."""
_STEPS_IN_A_GAP = 10
"""Median steps, as for a table."""
_SWIFT_TOLERANCE = 0.2
"""Degrees. In slews, POINTING strays from QPARAM by up to 0.15."""
_OTHER_TOLERANCE = 1.0
"""Degrees. Elsewhere POINTING may be a telescope's, which is only near an axis of the body."""
_REDUNDANT = ("POINTING",), ("RA", "DEC", "ROLL"), ("RA", "DEC"), ("EULER",)
_SAFE_HOLD = 3
"""Its place among the FLAGS of Swift's ACS_DATA. The others say nothing against the attitude."""


def read(source: Source, **options: Any) -> list[AttitudeHistory]:
    with open_fits(source) as tables:
        found = [table for table in tables if {"QPARAM", "QUATERNION"} & set(table.units)]
        found = [table for table in found if table.name in ("ATTITUDE", "PREFILTER")] or found
        histories = [_history(table, **options) for table in found]
        for table in tables:
            if table.name == "ACS_DATA" and "FLAGS" in table.units:
                flags = table.array("FLAGS")
                if flags.dtype == bool and flags.ndim == 2 and flags.shape[1] > _SAFE_HOLD:
                    check_flags({"of ACS_DATA in safe hold": flags[:, _SAFE_HOLD]})
        return histories


def _history(
    table: FitsTable,
    epoch: Any = None,
    time_scale: str | None = None,
    to_frame: str | None = None,
    **rules: Any,
) -> AttitudeHistory:
    mission = table.mission().upper()
    times, invalid = table.times("TIME", epoch, time_scale)
    if mission == "ASCA" and times.scale == "ELAPSED":
        times = _dated_as_asca(times)
    is_uncorrected = table.text("CLOCKAPP") == "False" and not table.text("UTCFINIT")
    if mission == "SWIFT" and is_uncorrected and epoch is None:
        warn("with no UTCFINIT, the times keep the drift of Swift's clock, which was 20 s by 2020.")
    column = "QPARAM" if "QPARAM" in table.units else "QUATERNION"
    steps = np.diff(np.unique(times.nanoseconds).astype(float)) / 1e9
    if len(steps):
        # An observation is made of separate looks, so gaps are no cause for a warning.
        least = _LONGEST_STEP if column == "QPARAM" else 0
        rules.setdefault("max_gap", max(least, _STEPS_IN_A_GAP * float(np.median(steps))))
    samples = table.samples((times, invalid), column, to_frame=to_frame)
    history = samples.to_history(**rules)

    if names := next((n for n in _REDUNDANT if set(n) <= set(table.units)), None):
        width = 2 if names == ("RA", "DEC") else 3
        what, angles = ", ".join(names), table.numbers(*names, width=width)
        angles = angles[samples.rows_of(history)]
        if what == "EULER":
            # Turns about Z, Y and Z: the first is the RA of +Z, and the second its polar angle.
            angles[:, 1] = 90 - angles[:, 1]
        if mission == "SWIFT" and width == 3:
            # Swift's roll has the other sign.
            check_pointing(what, history.rotations, angles * [1, 1, -1], _SWIFT_TOLERANCE)
        else:
            # Boresight and roll vary by mission, but in a wrong style no axis would follow.
            check_pointing(what, history.rotations, angles[:, :2], _OTHER_TOLERANCE, axes="XZ")
    return history


def _dated_as_asca(elapsed: Time) -> Time:
    """ASCA's files name no epoch. The dates in their headers fit days of 86,400 s from 1993."""
    warn(
        "the file does not date its times. They were counted from 1993-01-01 UTC without leap "
        "seconds, as ASCA's headers do, and so may be up to 5 s late. To count leap seconds, give "
        + keyword("epoch", "1993-01-01")
        + "."
    )
    return Time(np.datetime64("1993-01-01", "ns") + elapsed.nanoseconds.astype("m8[ns]"), "UTC")
