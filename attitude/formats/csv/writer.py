"""Writing a history as a table that reads back with no options."""

from pathlib import Path

import numpy as np

from attitude.formats.csv.preamble import Preamble
from attitude.formats.numbers import shortest_rows
from attitude.formats.output import (
    as_a_table_holds,
    only_history,
    quaternion_series,
    row_spans,
    text_output,
    text_rows,
    warn_left_out,
)
from attitude.formats.registry import suffix_of
from attitude.geometry.frames import frame_key
from attitude.geometry.styles import STYLES, checked_style
from attitude.history import AttitudeHistory
from attitude.history.history import columns_of
from attitude.time.printing import printed

TIME, INTERVAL = "time", "interval"
RATES = ["rate_x", "rate_y", "rate_z"]


def quaternion_names(style: str) -> list[str]:
    return [f"q_{label}" for label in ("wxyz" if STYLES[style].scalar_first else "xyzw")]


def write(histories: list[AttitudeHistory], path: Path, *, style: str = "engineering") -> None:
    """Write one history: time, quaternion in `style`, stored rates in rad/s, interval number.

    Cells are separated by commas, or by tabs if the suffix is .tsv or .tab.
    """
    style = checked_style(style)
    history, losses = as_a_table_holds(only_history(histories, "CSV", path))
    names = [TIME, *quaternion_names(style)]
    numbers = [quaternion_series(history, style)]
    if (rates := columns_of(history).rates) is not None:
        names += RATES
        numbers.append(rates)
    # Coming last, this column also shows whether the last row is whole.
    names.append(INTERVAL)
    intervals = np.repeat(np.arange(len(history.intervals)), history.intervals.count)[:, None]

    delimiter = b"\t" if suffix_of(path) in (".tsv", ".tab") else b","
    template, times = delimiter.join([b"%s"] * 3) + b"\n", history.times
    with text_output(path) as stream:
        stream.write("".join(_preamble(history, style).lines()).encode())
        stream.write(delimiter.join(map(str.encode, names)) + b"\n")
        for rows in row_spans(len(history)):
            columns = (
                printed(times.nanoseconds[rows], times.scale).tolist(),
                shortest_rows(np.hstack([part[rows] for part in numbers]), delimiter),
                shortest_rows(intervals[rows], delimiter),
            )
            stream.write(text_rows(template, *columns))
    warn_left_out("CSV", losses)


def _preamble(history: AttitudeHistory, style: str) -> Preamble:
    first = history.intervals[0]
    return Preamble(
        from_frame=history.from_frame,
        to_frame=history.to_frame,
        time_scale=history.times.scale,
        quaternion_style=style,
        rates_frame=_rates_frame(history) if history.has_rates else None,
        rates_unit="rad/s" if history.has_rates else None,
        interpolation=first.interpolation,
        degree=first.degree if first.interpolation in ("hermite", "lagrange") else None,
        metadata=dict(history.metadata) or None,
        rows=len(history),
    )


def _rates_frame(history: AttitudeHistory) -> str:
    """The frame's name, or "from" or "to" where the name would not tell which is meant."""
    side = columns_of(history).rates_side
    tags = {"from": history.from_frame, "to": history.to_frame}
    keys = {*tags, *map(frame_key, tags.values())}
    return tags[side] if len(keys) == 4 else side
