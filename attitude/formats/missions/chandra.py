"""Chandra's aspect solutions, pcad*_asol1.fits."""

from typing import Any

from attitude import AttitudeHistory
from attitude.formats import FitsTable, Source, check_pointing, open_fits

_TOLERANCE = 0.05
"""Degrees: room for the angles to be the mirrors' and the quaternion the aspect camera's."""


def read(source: Source, **options: Any) -> list[AttitudeHistory]:
    with open_fits(source) as tables:
        return [_history(table, **options) for table in tables if "Q_ATT" in table.units]


def _history(
    table: FitsTable,
    epoch: Any = None,
    time_scale: str | None = None,
    to_frame: str | None = None,
    **rules: Any,
) -> AttitudeHistory:
    samples = table.samples(table.times("TIME", epoch, time_scale), "Q_ATT", to_frame=to_frame)
    history = samples.to_history(**rules)
    if {"RA", "DEC", "ROLL"} <= set(table.units):
        angles = table.numbers("RA", "DEC", "ROLL")[samples.rows_of(history)]
        check_pointing("RA, DEC, ROLL", history.rotations, angles, _TOLERANCE)
    return history
