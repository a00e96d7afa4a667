"""Our own table in Parquet and Arrow. Its columns and conventions are those of `as_dataframe`."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, BinaryIO

import numpy as np

from attitude._extras import require
from attitude.errors import FormatError
from attitude.formats.output import as_a_table_holds, quaternion_series, warn_left_out
from attitude.formats.tabular.options import Stated
from attitude.geometry.frames import checked_tag
from attitude.geometry.styles import checked_style
from attitude.history import AttitudeHistory
from attitude.history.dataframes import INTERVAL_COLUMN, RATE_COLUMNS, quaternion_columns
from attitude.history.history import columns_of
from attitude.history.intervals import checked_method
from attitude.history.metadata import Metadata
from attitude.time import Time, calendar
from attitude.time.counts import DAY
from attitude.time.scales import ELAPSED, checked_scale

VERSION = 1
TIME = "time"
REMAINDER = "time_remainder_ns"
"""What a timestamp cannot hold of a time: the part inside a leap second, or past 2262."""
_OUR_KEY, _PANDAS_KEY = b"attitude", b"PANDAS_ATTRS"
_ALWAYS_STATED = ("style", "from_frame", "to_frame", "time_scale")
_LAST_TIMESTAMP = np.datetime64("2262-01-01", "ns")


def write_parquet(history: AttitudeHistory, stream: BinaryIO, style: str = "engineering") -> None:
    parquet = require("pyarrow.parquet", "writing Parquet")
    table = _table(history, style, "Parquet")
    parquet.write_table(table, stream, use_dictionary=[INTERVAL_COLUMN], write_page_checksum=True)


def write_arrow(history: AttitudeHistory, stream: BinaryIO, style: str = "engineering") -> None:
    table = _table(history, style, "Arrow")
    with require("pyarrow.ipc", "writing Arrow").new_file(stream, table.schema) as writer:
        writer.write_table(table)


def _table(history: AttitudeHistory, style: str, kind: str) -> Any:
    pa, style = require("pyarrow", f"writing {kind}"), checked_style(style)
    history, losses = as_a_table_holds(history)
    warn_left_out(kind, losses)
    intervals, stored = history.intervals, columns_of(history)
    said = {
        "style": style,
        "from_frame": history.from_frame,
        "to_frame": history.to_frame,
        "time_scale": history.times.scale,
        "interpolation": intervals[0].interpolation,
        "degree": intervals[0].degree,
        "metadata": dict(history.metadata),
    }
    arrays = _time_arrays(pa, history.times)
    arrays |= zip(quaternion_columns(style), quaternion_series(history, style).T, strict=True)
    if stored.rates is not None:
        said["rates_frame"] = stored.rates_side
        rates = (pa.array(rate, mask=np.isnan(rate)) for rate in stored.rates.T)
        arrays |= zip(RATE_COLUMNS, rates, strict=True)
    arrays[INTERVAL_COLUMN] = np.repeat(np.arange(len(intervals)), intervals.count)
    table = pa.table(arrays)
    fields = [
        f.with_metadata({"unit": "rad/s"}) if f.name in RATE_COLUMNS else f for f in table.schema
    ]
    metadata = {_OUR_KEY: json.dumps({"version": VERSION, **said}), _PANDAS_KEY: json.dumps(said)}
    return pa.table(table.columns, schema=pa.schema(fields, metadata))


def _time_arrays(pa: Any, times: Time) -> dict[str, Any]:
    counts, scale = times.nanoseconds, times.scale
    if scale == ELAPSED:
        return {TIME: pa.array(counts, pa.duration("ns"))}
    day, clock = calendar.day_and_clock(counts, scale)
    held = calendar.count_of(day, np.minimum(clock, DAY - 1), scale)
    held = np.minimum(held, calendar.counts_of_datetimes(np.array([_LAST_TIMESTAMP]), scale))
    kind = pa.timestamp("ns", "UTC" if scale == "UTC" else None)
    arrays = {TIME: pa.array(calendar.datetimes_of(held, scale), kind)}
    return arrays | ({REMAINDER: counts - held} if (counts != held).any() else {})


def stated_in(metadata: Mapping[bytes, bytes], titles: Sequence[str]) -> Stated:
    """Return what a schema says, if we wrote it or pandas saved one of our DataFrames."""
    key = _OUR_KEY if _OUR_KEY in metadata else _PANDAS_KEY
    try:
        said = json.loads(metadata.get(key, b"{}"))
    except (ValueError, RecursionError):
        said = {}
    # Other people use both keys for words of their own.
    if not (isinstance(said, dict) and said.keys() >= {*_ALWAYS_STATED}):
        return Stated()
    if key == _OUR_KEY and said.get("version") != VERSION:
        raise FormatError(
            f"this release reads version {VERSION} of the table, not {said.get('version')!r:.20}. "
            "Upgrade it."
        )
    try:
        return _stated(said, {*titles})
    except (ValueError, TypeError) as error:
        raise FormatError(
            f"cannot read the conventions in the schema's metadata, under {key.decode()!r}: "
            + getattr(error, "message", str(error))
        ) from error


def _stated(said: dict[str, Any], titles: set[str]) -> Stated:
    """Columns may have been dropped or renamed since, so only those still there are spoken for."""
    style = checked_style(said["style"])
    quaternion = quaternion_columns(style)
    has_rates = said.get("rates_frame") is not None and titles >= {*RATE_COLUMNS}
    interpolation, degree = said.get("interpolation", "slerp"), said.get("degree")
    checked_method(interpolation, degree)
    return Stated(
        from_frame=checked_tag(said["from_frame"], "from_frame"),
        to_frame=checked_tag(said["to_frame"], "to_frame"),
        time=TIME if TIME in titles else None,
        time_scale=checked_scale(said["time_scale"]) if TIME in titles else None,
        quaternion=quaternion if titles >= {*quaternion} else None,
        style=style,
        rates=RATE_COLUMNS if has_rates else None,
        rates_frame=checked_tag(said["rates_frame"], "rates_frame") if has_rates else None,
        rates_unit="rad/s" if has_rates else None,
        intervals=INTERVAL_COLUMN if INTERVAL_COLUMN in titles else None,
        interpolation=interpolation,
        degree=degree,
        metadata=dict(Metadata(said.get("metadata") or {})),
        written_by_us=TIME in titles,
    )
