"""`attitude at`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np

from attitude._math.blocks import Floats
from attitude.cli.inputs import Input, scale_advice
from attitude.cli.options import FILE, Command, json_option
from attitude.cli.printing import echo_fields, echo_json
from attitude.errors import AttitudeError
from attitude.formats.format import reader_options
from attitude.geometry.frames import describe
from attitude.geometry.styles import STYLES, checked_style
from attitude.history import AttitudeHistory
from attitude.time.instant import on_scale
from attitude.time.scales import CONVERTIBLE


@click.command(
    cls=Command, without=("start", "stop"), short_help="Show the attitude and rate at given times."
)
@click.argument("path", metavar="FILE", type=FILE)
@click.argument("times", metavar="TIME...", nargs=-1, required=True)
@click.option("--output-style", metavar="STYLE", help="Show the quaternion in this style only.")
@click.option("--output-axes", metavar="AXES", default="321", help="Euler axes; by default 321.")
@json_option
def at(
    path: Path,
    times: tuple[str, ...],
    output_style: str | None,
    output_axes: str,
    as_json: bool,
    reading: dict[str, Any],
) -> None:
    """Show the attitude and angular velocity in FILE at each TIME.

    A TIME is a date such as 2024-03-01T12:00:00 or 2024-061T12:00:00. It is on the file's own
    scale, unless it ends with another: Z for UTC, or TAI, TT, GPS or TDB. If the file has no dates,
    it is seconds; put -- before negative ones.
    """
    styles = list(STYLES) if output_style is None else [checked_style(output_style)]
    file = Input.open(path, reading)
    if "time_scale" in reading.keys() - reader_options(file.format).keys():
        raise AttitudeError(
            "--time-scale is for tables, and this file states its own. To ask on another scale, "
            "end the time with it, as in 2024-03-01T12:00:00Z or '2024-03-01T12:00:00 TAI'."
        )
    history = file.history(reading)
    states = [_state(history, text, styles, output_axes) for text in times]
    if as_json:
        frames = {"from_frame": history.from_frame, "to_frame": history.to_frame}
        echo_json({**frames, "time_scale": history.times.scale, "states": states})
        return
    for index, state in enumerate(states):
        if index:
            click.echo()
        echo_fields(_fields(history, state, times[index]))


def _state(history: AttitudeHistory, text: str, styles: list[str], axes: str) -> dict[str, Any]:
    time = on_scale(text, history.times.scale)
    rotation = history.at(time)
    euler = rotation.as_euler(axes)
    return {
        "time": time,
        "quaternion": {style: rotation.as_quaternion(style).components for style in styles},
        "matrix": rotation.as_matrix(),
        "euler": {"axes": "".join(map(str, euler.axes)), "degrees": np.degrees(euler.angles)},
        "rate_rad_per_s": {s: history.angular_velocity(time, frame=s) for s in ("from", "to")},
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
    for index, (style, components) in enumerate(state["quaternion"].items()):
        yield "" if index else "quaternion", f"{_row(components)}  {style}"
    for index, row in enumerate(state["matrix"]):
        yield "" if index else "matrix", _row(row)
    yield f"Euler {state['euler']['axes']}", f"{_row(state['euler']['degrees'], '15.9f')}  deg"
    for label, side, frame in (("rate", "to", history.to_frame), ("", "from", history.from_frame)):
        yield label, f"{_row(state['rate_rad_per_s'][side], '15.8e')}  rad/s in {frame}"


def _row(numbers: Floats, form: str = "15.12f") -> str:
    return " ".join(format(number, "z" + form) for number in numbers.tolist())
