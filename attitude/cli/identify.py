"""`attitude identify`."""

from pathlib import Path
from typing import Any

import attrs
import click
import numpy as np

from attitude import analysis
from attitude._math.blocks import Floats
from attitude._units import DEGREE
from attitude.advice import keyword, shell_words
from attitude.analysis import Identification
from attitude.analysis.identification import with_unit_open
from attitude.cli.inputs import Input
from attitude.cli.options import FILE, Command, json_option
from attitude.cli.printing import echo_json, printable
from attitude.cli.progress import progress
from attitude.cli.shell import FINDINGS
from attitude.errors import AttitudeError
from attitude.formats import Option
from attitude.formats.api import faults_in
from attitude.formats.cleaning import needs_scaling
from attitude.formats.format import reader_options
from attitude.formats.options import TABLE_OPTIONS
from attitude.formats.recognition import opened_columns
from attitude.formats.tabular.build import Bare, read_bare
from attitude.formats.tabular.conventions import angle_units, require_fitting_options
from attitude.formats.tabular.detection import axis_of
from attitude.formats.tabular.selection import Selection
from attitude.formats.tabular.time_decoders import NumberDecoder
from attitude.formats.tabular.units import angle_unit
from attitude.time.instant import on_scale

_SOUGHT = "style", "rates_frame", "rates_unit"
_SOUGHT_OF_ANGLES = "axes", "extrinsic", "degrees"
_FOR_ANY_FILE = {"format", "encoding", "start", "stop"}
_HOW_TO_FIX = (
    "\nIf this file was made from a table, run `attitude identify` on that and convert it again."
    "\nOr fix it in Python:\n  fixed = attitude.identify(history).best.applied_to(history)"
)
_HOW_TO_INVERT = (
    "\nThe numbers give the reference relative to the body. Convert them without the rates, with"
    "\nthe body as --from-frame and the reference as --to-frame, and add --invert. For flags that"
    "\nkeep rates with names, run this again with the frames named as usual."
)


@click.command(
    cls=Command,
    without=(*_SOUGHT, "rename_frame"),
    short_help="Work out a file's quaternion style from its rates.",
)
@click.argument("path", metavar="FILE", type=FILE)
@json_option
def identify(path: Path, as_json: bool, reading: dict[str, Any]) -> None:
    """Find the quaternion style, and the frame and unit of the rates, that make FILE's attitude
    agree with its measured rates. Print the flags for `attitude convert`.

    For Euler angles, find the sequence and the unit too, unless they are given. Angles, matrices
    and MRPs are also tried as the inverse.

    The rates must be those of the body relative to the reference. A file that states its
    conventions is tested against them. Exits with 1 if the answer is not certain, or if the file
    contradicts itself.

    \b
      attitude identify sample_data/telemetry.csv
    """
    file = Input.open(path, reading)
    words: list[str] = []
    if file.is_bare(reading):
        bare = _read_bare(file, reading)
        result = _of_bare(bare, reading)
        words = _flags(result, bare, reading, reader_options(file.format))
    else:
        result = analysis.identify(file.history(reading))
    if as_json:
        echo_json(result.as_dict() | {"flags": words})
    else:
        click.echo("\n".join(map(printable, f"{result}{_advice(result, words)}".split("\n"))))
    if not result.is_settled:
        raise click.exceptions.Exit(FINDINGS)


def _read_bare(file: Input, reading: dict[str, Any]) -> Bare:
    source, format = file
    names = {option.name for option in TABLE_OPTIONS} - {"from_frame", "to_frame"}
    options = {name: value for name, value in reading.items() if name in names}
    if unusable := sorted(reading.keys() - reader_options(format).keys() - _FOR_ANY_FILE):
        raise AttitudeError(
            keyword(unusable[0]) + f" does not apply to {source.path}. Leave it out."
        )
    with (
        progress(f"reading {source.path.name}"),
        faults_in(source.path, format),
        opened_columns(format, source, reading) as columns,
    ):
        assert columns is not None
        # The scale of a quaternion has no bearing on its style.
        return read_bare(columns, options | {"normalize": True})


def _of_bare(bare: Bare, reading: dict[str, Any]) -> Identification:
    if bare.rates is None:
        raise AttitudeError(
            "no rate columns were found, and only measured rates can show the conventions. If "
            "there are some, name them: --rates X,Y,Z"
        )
    low, high = 0, len(bare.times)
    if "start" in reading:
        low = int(np.count_nonzero(bare.times < on_scale(reading["start"], bare.times.scale)))
    if "stop" in reading:
        high = int(np.count_nonzero(bare.times <= on_scale(reading["stop"], bare.times.scale)))
    rows = slice(low, high)
    components, conventions = _known(bare)
    with progress("trying each reading"):
        found = analysis.identify(
            bare.times[rows],
            components[rows],
            bare.rates[rows],
            breaks=bare.breaks - low,
            **conventions,
        )
    times, doubts = bare.reading.times, bare.reading.selection.doubts
    may_count = "time" in doubts or (isinstance(times, NumberDecoder) and times.doubts_unit)
    return with_unit_open(found) if may_count and found.plausible else found


def _known(bare: Bare) -> tuple[Floats, dict[str, Any]]:
    """The attitude's numbers, and what the flags and the header say of them."""
    selection, options = bare.reading.selection, bare.reading.options
    require_fitting_options(selection, attrs.evolve(options, normalize=None))
    known = {name: getattr(options, name) for name in _SOUGHT_OF_ANGLES} | {"form": selection.form}
    by_axis = [*map(axis_of, selection.attitude)] == [1, 2, 3]
    if selection.form == "euler" and by_axis and options.axes is None and options.euler is None:
        known["form"] = "xyz"
    units = [unit for unit in angle_units(selection, options.degrees) if unit]
    if not units or set(units) == {1.0}:
        return bare.components, known | {"degrees": False if units else None}
    return bare.components * (np.array(units) / DEGREE), known | {"degrees": True}


def _flags(
    result: Identification, bare: Bare, reading: dict[str, Any], declared: dict[str, Option]
) -> list[str]:
    """The flags that were given and those found certain, as a shell would pass them."""
    selection, certain = bare.reading.selection, result.certain
    found = {k: v for k, v in certain.items() if k in (*_SOUGHT_OF_ANGLES, *_SOUGHT)}
    if not found.get("extrinsic"):
        found.pop("extrinsic", None)
    if all(map(angle_unit, selection.attitude)):
        found.pop("degrees", None)
    if certain.get("inverse") and selection.form != "matrix":
        if not (swapped := _swapped(selection, found, reading)):
            return []
        reading = reading | swapped
    elif certain.get("inverse"):
        columns = [selection.attitude[3 * (at % 3) + at // 3] for at in range(9)]
        has_names = len({column.title for column in columns}) == len(columns)
        names = [column.title if has_names else column.index for column in columns]
        reading = reading | {"matrix": ",".join(map(str, names))}
    if not found:
        return []
    if needs_scaling(bare.components, selection.form):
        found["normalize"] = True
    given = {name: value for name, value in reading.items() if name not in ("start", "stop")}
    words = []
    for name, value in (found | given).items():
        option = declared.get(name, Option(name, ""))
        if isinstance(value, bool):
            words.append((option if value else option.opposite or option).flag)
        else:
            items = value if isinstance(value, list) else [value]
            words += [word for item in items for word in (option.flag, str(item))]
    return words


def _swapped(
    selection: Selection, found: dict[str, Any], reading: dict[str, Any]
) -> dict[str, Any]:
    """The options that read a table from the body to the reference, and then invert it."""
    titles = [column.title for column in selection.rates]
    has_frames = {"from_frame", "to_frame"} <= reading.keys() and "rates_frame" in found
    # Only a name can be negated.
    if not has_frames or not all(titles) or any(map(str.isdecimal, titles)):
        return {}
    signs = selection.rate_signs
    return {
        "from_frame": reading["to_frame"],
        "to_frame": reading["from_frame"],
        "rates": ",".join("-" * (sign > 0) + t for sign, t in zip(signs, titles, strict=True)),
        "rates_frame": reading[f"{found['rates_frame']}_frame"],
        "invert": True,
    }


def _advice(result: Identification, words: list[str]) -> str:
    if not words and result.certain.get("inverse"):
        return "\n" + _HOW_TO_INVERT
    if not words:
        return "\n" + _HOW_TO_FIX if result.stated and result.best and not result.is_settled else ""
    title = "Flags for attitude convert" if result.best else "The flags that are certain"
    if not {"--from-frame", "--to-frame"} <= set(words):
        title += " (name the frames too, with --from-frame and --to-frame)"
    return f"\n\n{title}:\n  {shell_words(*words)}"
