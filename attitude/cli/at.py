"""`attitude at`."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np

from attitude._math.blocks import Floats
from attitude.cli.events import Events, read_events
from attitude.cli.inputs import Input, report_writing, require_new, scale_advice
from attitude.cli.options import FILE, Command, force_option, json_option, parsed_by
from attitude.cli.printing import echo_fields, echo_json, printable
from attitude.errors import AttitudeError, counted, warn
from attitude.formats.csv.writer import quaternion_names
from attitude.formats.format import reader_options
from attitude.formats.output import text_output
from attitude.formats.streams import is_stream
from attitude.geometry import Rotation, Vector
from attitude.geometry.axes import signed_axis
from attitude.geometry.frames import describe
from attitude.geometry.styles import STYLES, checked_style
from attitude.history import AttitudeHistory
from attitude.time.instant import on_scale
from attitude.time.scales import CONVERTIBLE

_CATALOGUE_FRAME = re.compile(r"(?i)\s*(J2000|EME2000|[IG]CR[FS]\d?|FK5|DE-20[02])\s*")
"""The frames whose longitude and latitude are a star catalogue's RA and Dec, to 0.1 arcsec."""


def _boresight(text: str) -> Vector:
    """Read an axis such as +Z, or three components."""
    if "," not in text:
        axis, sign = signed_axis(text)
        return Vector(sign * np.eye(3)[axis - 1])
    return Vector([float(part) for part in text.split(",")]).unit()


@click.command(
    cls=Command, without=("start", "stop"), short_help="Show the attitude and rate at given times."
)
@click.argument("path", metavar="FILE", type=FILE)
@click.argument("times", metavar="TIME...", nargs=-1)
@click.option(
    "--times", "events", type=FILE, metavar="TABLE", help="Take the times from a table of events."
)
@click.option("--times-column", metavar="COLUMN", help="Its time column, if that is not clear.")
@click.option("--times-format", metavar="FORM", help="How its times count, such as mjd or et.")
@click.option("--times-scale", metavar="SCALE", help="Their scale, if they state none.")
@click.option(
    "--boresight",
    type=parsed_by(_boresight),
    metavar="AXIS",
    help="Add the RA and Dec of this direction of TO: +Z, -X, or x,y,z.",
)
@click.option(
    "-o", "--output", type=FILE, metavar="CSV", help="Write a table here, not to standard output."
)
@force_option
@click.option("--output-style", metavar="STYLE", help="Show the quaternion in this style only.")
@click.option("--output-axes", metavar="AXES", default="321", help="Euler axes; by default 321.")
@json_option
def at(
    path: Path,
    times: tuple[str, ...],
    events: Path | None,
    boresight: Vector | None,
    output: Path | None,
    force: bool,
    output_style: str | None,
    output_axes: str,
    as_json: bool,
    reading: dict[str, Any],
    **about_events: str | None,
) -> None:
    """Show the attitude and angular velocity in FILE at each TIME, or at the --times of a table.

    A TIME is a date such as 2024-03-01T12:00:00 or 2024-061T12:00:00. It is on the file's own
    scale, unless it ends with another: Z for UTC, or TAI, TT, GPS or TDB. If the file has no dates,
    it is seconds; put -- before negative ones.

    With --times, the result is a CSV table: the events' own columns, then the attitude, whose
    cells are empty where FILE has none.

    \b
      attitude at sample_data/slew.yaml 2024-03-01T12:01:30
      attitude at sample_data/nadir.a --times sample_data/telemetry.csv \\
          --boresight +Z -o pointing.csv
    """
    if bool(times) == bool(events):
        raise click.UsageError("give one or more TIME, or else --times TABLE.")
    if not events and (output or any(about_events.values())):
        raise click.UsageError("--output and the --times-... flags go with --times TABLE.")
    if output and as_json:
        raise click.UsageError("--output is for CSV; send --json to a file with >.")
    if output:
        require_new(output, force)
    styles = list(STYLES) if output_style is None else [checked_style(output_style)]
    file = Input.open(path, reading)
    if "time_scale" in reading.keys() - reader_options(file.format).keys():
        raise AttitudeError(
            "--time-scale is for tables, and this file states its own. To ask on another scale, "
            "end the time with it, as in 2024-03-01T12:00:00Z or '2024-03-01T12:00:00 TAI'."
        )
    history = file.history(reading)
    frames = {"from_frame": history.from_frame, "to_frame": history.to_frame}
    if boresight is not None and not _CATALOGUE_FRAME.fullmatch(history.from_frame):
        warn(
            f"RA and Dec here are longitude and latitude in {history.from_frame}, which is not "
            "known to have the axes of J2000. To match a star catalogue, the attitude must run "
            "FROM J2000 or the ICRF."
        )
    if events:
        scale, flags = history.times.scale, (f"times_{f}" for f in ("column", "format", "scale"))
        found = read_events(events, scale, *map(about_events.get, flags))
        if found.scale_assumed and scale != "UTC" and scale in CONVERTIBLE:
            warn(
                f"the times in {events} state no scale, and were taken as {scale}, the file's. "
                "For UTC, add --times-scale UTC."
            )
        titles, rows = _table(history, found, boresight, output_style or "engineering")
        if as_json:
            echo_json(frames | {"rows": [dict(zip(titles, row, strict=True)) for row in rows]})
        else:
            _write_csv([titles, *rows], output or Path("-"))
        return
    states = [_state(history, text, styles, output_axes, boresight) for text in times]
    if as_json:
        echo_json({**frames, "time_scale": history.times.scale, "states": states})
        return
    for index, state in enumerate(states):
        if index:
            click.echo()
        echo_fields(_fields(history, state, times[index]))


def _table(
    history: AttitudeHistory, events: Events, boresight: Vector | None, style: str
) -> tuple[list[str], list[list[Any]]]:
    """The events' columns and then the attitude's, which hold None where there is none."""
    style, covered = checked_style(style), history.covers(events.times)
    rotations = history.at(times := events.times[covered])
    columns = {} if boresight is None else _pointing(rotations, boresight)
    quaternions = rotations.as_quaternion(style).components
    columns |= {f"{q}_{style}": quaternions[:, i] for i, q in enumerate(quaternion_names(style))}
    rates = history.angular_velocity(times, frame="to")
    columns |= {f"rate_{x}_{history.to_frame} [rad/s]": rates[:, i] for i, x in enumerate("xyz")}
    numbers = np.full((len(covered), len(columns)), np.nan)
    numbers[covered] = np.column_stack([*columns.values()])
    if missing := int(np.count_nonzero(~covered)):
        table = history.intervals
        warn(
            f"there is no attitude at {missing:,} of {counted(len(covered), 'time')}, whose cells "
            f"are empty. The file runs from {table.start[0]} to {table.stop[-1]}; `attitude "
            "info` lists its gaps."
        )
    titles = [f"event_{title}" if title in columns else title for title in events.titles]
    cells = np.where(np.isnan(numbers), np.array(None), numbers).tolist()
    return [*titles, *columns], [own + new for own, new in zip(events.rows, cells, strict=True)]


def _write_csv(rows: list[list[Any]], target: Path) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [printable(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    with text_output(target) as stream:
        stream.write(text.getvalue().encode())
    if not is_stream(target):
        report_writing(target, f"wrote {target}: {counted(len(rows) - 1, 'row')}")


def _pointing(rotations: Rotation, boresight: Vector) -> dict[str, Floats]:
    _, ra, dec = Vector(~rotations @ boresight.xyz).as_spherical(up="+Z", degrees=True)
    # A tiny negative angle rounds to 360 the first time.
    return {"ra_deg": ra % 360 % 360, "dec_deg": dec}


def _state(
    history: AttitudeHistory, text: str, styles: list[str], axes: str, boresight: Vector | None
) -> dict[str, Any]:
    time = on_scale(text, history.times.scale)
    rotation = history.at(time)
    euler = rotation.as_euler(axes)
    return {
        "time": time,
        "quaternion": {style: rotation.as_quaternion(style).components for style in styles},
        "matrix": rotation.as_matrix(),
        "euler": {"axes": "".join(map(str, euler.axes)), "degrees": np.degrees(euler.angles)},
        "rate_rad_per_s": {s: history.angular_velocity(time, frame=s) for s in ("from", "to")},
        **({} if boresight is None else _pointing(rotation, boresight)),
    }


def _fields(
    history: AttitudeHistory, state: dict[str, Any], asked: str
) -> Iterator[tuple[str, str]]:
    time = state["time"]
    yield "time", str(time)
    if time.scale != "UTC" and time.scale in CONVERTIBLE:
        yield "", f"= {time.to_scale('UTC')}"
    if advice := scale_advice(asked, time.scale):
        yield "", f"The time {advice}"
    yield "frames", describe(history)
    if "ra_deg" in state:
        yield "RA, Dec", f"{_row(np.array([state['ra_deg'], state['dec_deg']]), '15.9f')}  deg"
    for index, (style, components) in enumerate(state["quaternion"].items()):
        yield "" if index else "quaternion", f"{_row(components)}  {style}"
    for index, row in enumerate(state["matrix"]):
        yield "" if index else "matrix", _row(row)
    yield f"Euler {state['euler']['axes']}", f"{_row(state['euler']['degrees'], '15.9f')}  deg"
    for label, side, frame in (("rate", "to", history.to_frame), ("", "from", history.from_frame)):
        yield label, f"{_row(state['rate_rad_per_s'][side], '15.8e')}  rad/s in {frame}"


def _row(numbers: Floats, form: str = "15.12f") -> str:
    return " ".join(format(number, "z" + form) for number in numbers.tolist())
