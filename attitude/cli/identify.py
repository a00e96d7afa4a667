"""`attitude identify`."""

import shlex
from pathlib import Path
from typing import Any

import click
import numpy as np

from attitude import analysis
from attitude.analysis import Identification
from attitude.cli.files import given_options, load
from attitude.cli.options import FILE, Command, json_option, reader_options
from attitude.cli.progress import progress
from attitude.cli.report import echo_json, printable
from attitude.cli.shell import FINDINGS
from attitude.cli.sources import Source, opened
from attitude.errors import AttitudeError
from attitude.formats import csv, registry
from attitude.formats.api import faults_in
from attitude.formats.text import Text
from attitude.geometry.checks import ROUNDING
from attitude.time.instant import on_scale

_SOUGHT = "style", "rates_frame", "rates_unit"
_NOT_QUATERNIONS = "axes", "extrinsic", "degrees", "radians", "euler", "ra_dec_roll", "matrix"
_NOT_FOR_THE_READER = "format", "encoding", "from_frame", "to_frame", "start", "stop"
_MEND = (
    "\nIf this file was made from a table, run `attitude identify` on that and convert it again."
    "\nOr mend it in Python:\n  mended = attitude.identify(history).best.applied_to(history)"
)


@click.command(cls=Command, short_help="Work out a file's quaternion style from its rates.")
@click.argument("path", metavar="FILE", type=FILE)
@json_option
@reader_options(without=(*_SOUGHT, *_NOT_QUATERNIONS, "rename_frame"))
def identify(path: Path, as_json: bool, **flags: Any) -> None:
    """Find the quaternion style, and the frame and unit of the rates, that make FILE's attitude
    agree with its measured rates. Print the flags for `attitude convert`.

    The rates must be those of the body relative to the reference. A file that states its
    conventions is tested against them. Exits with 1 if the answer is not certain, or if the file
    contradicts itself.
    """
    reading = given_options(flags)
    source = opened(path, reading)
    words: list[str] = []
    if source.is_bare:
        with progress(f"reading {path.name}"):
            bare = _read_bare(path, source, reading)
        result = _of_bare(bare, reading)
        words = _flags(result, bare, reading)
    else:
        result = analysis.identify(load(path, reading))
    if as_json:
        echo_json(result.as_dict() | {"flags": words})
    else:
        click.echo("\n".join(map(printable, f"{result}{_advice(result, words)}".split("\n"))))
    if not result.is_settled:
        raise click.exceptions.Exit(FINDINGS)


def _read_bare(path: Path, source: Source, reading: dict[str, Any]) -> csv.Bare:
    options: Any = {name: v for name, v in reading.items() if name not in _NOT_FOR_THE_READER}
    if unusable := sorted(options.keys() - set(registry.options_of(csv.read_bare))):
        raise AttitudeError(f"{unusable[0]}= does not apply to {path}. Leave it out.")
    # The scale of a quaternion has no bearing on its style.
    options["normalize"] = True
    with faults_in(path):
        if isinstance(source.content, Text):
            return csv.read_bare(source.content, **options)
        from attitude.formats.hdf5 import access, datasets

        with access.opened(path) as file:
            return datasets.read_bare(file, **options)


def _of_bare(bare: csv.Bare, reading: dict[str, Any]) -> Identification:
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
    with progress("trying each reading"):
        return analysis.identify(
            bare.times[rows], bare.components[rows], bare.rates[rows], breaks=bare.breaks - low
        )


def _flags(result: Identification, bare: csv.Bare, reading: dict[str, Any]) -> list[str]:
    """The flags that were given and those found certain, as a shell would pass them."""
    found: dict[str, Any] = {k: v for k, v in result.certain.items() if k in _SOUGHT}
    if not found:
        return []
    if (abs(np.linalg.norm(bare.components, axis=1) - 1) > ROUNDING).any():
        found["normalize"] = True
    given = {name: value for name, value in reading.items() if name not in ("start", "stop")}
    words = []
    for name, value in (found | given).items():
        words += ["--" + name.replace("_", "-"), *([] if value is True else [str(value)])]
    return words


def _advice(result: Identification, words: list[str]) -> str:
    if not words:
        return "\n" + _MEND if result.stated and result.best and not result.is_settled else ""
    title = "Flags for attitude convert" if result.best else "The flags that are certain"
    if not {"--from-frame", "--to-frame"} <= set(words):
        title += " (name the frames too, with --from-frame and --to-frame)"
    return f"\n\n{title}:\n  {shlex.join(words)}"
