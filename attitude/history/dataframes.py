"""A history as a pandas DataFrame. `formats.tabular.dataframe` reads one."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from attitude._extras import require
from attitude._math import quaternions
from attitude.errors import warn
from attitude.geometry.form import wxyz_of
from attitude.geometry.frames import side_of
from attitude.geometry.styles import STYLES, checked_style, restyled
from attitude.history.columns import Columns
from attitude.history.resampling import cost_of_method
from attitude.time.scales import ELAPSED

if TYPE_CHECKING:
    from attitude.history.history import AttitudeHistory

INTERVAL_COLUMN = "interval"
RATE_COLUMNS = ["rate_x", "rate_y", "rate_z"]


def quaternion_columns(style: str) -> list[str]:
    return ["qw", "qx", "qy", "qz"] if STYLES[style].scalar_first else ["qx", "qy", "qz", "qw"]


def to_dataframe(
    history: AttitudeHistory, style: str, rates_frame: str | None, columns: Columns
) -> Any:
    """Tabulate a history that has no padding. `columns` are those that it was cut from."""
    pandas = require("pandas", "making a DataFrame")
    style = checked_style(style)
    times, table, side = history.times, history.intervals, columns.rates_side
    if times.scale == ELAPSED:
        index = pandas.TimedeltaIndex(times.nanoseconds.astype("m8[ns]"), name="time")
    else:
        zone = "UTC" if times.scale == "UTC" else None
        index = pandas.DatetimeIndex(times.as_datetime64(), tz=zone, name="time")
    components = restyled(quaternions.continuous(wxyz_of(history.rotations)), "spice", style)
    dataframe = pandas.DataFrame(components, index=index, columns=quaternion_columns(style))
    dataframe.attrs = {
        "style": style,
        "from_frame": history.from_frame,
        "to_frame": history.to_frame,
        "time_scale": times.scale,
        "metadata": dict(history.metadata),
    }
    if rates_frame is not None or history.has_rates:
        if rates_frame is not None:
            side = side_of(history, rates_frame, "rates_frame")
        dataframe[RATE_COLUMNS] = history.angular_velocity(frame=side)
        dataframe.attrs["rates_frame"] = side
    dataframe[INTERVAL_COLUMN] = np.repeat(np.arange(len(table)), table.count)
    if len(np.unique(table.method_code * 16 + table.degree)) == 1:
        dataframe.attrs |= {"interpolation": table[0].interpolation, "degree": table[0].degree}
    else:
        warn(
            "a DataFrame cannot hold a different interpolation method for each interval, "
            "so all read back as slerp" + cost_of_method(columns) + "."
        )
    return dataframe
