"""`attitude plot`."""

from pathlib import Path
from typing import Any

import click

from attitude import plot as draw
from attitude._extras import require
from attitude.advice import keyword
from attitude.cli.inputs import note_scale, report_writing, require_new
from attitude.cli.options import FILE, Command, force_option, given
from attitude.cli.pairs import load_one_or_two
from attitude.cli.progress import progress
from attitude.errors import AttitudeError
from attitude.formats.output import replacing
from attitude.formats.registry import suffix_of
from attitude.formats.streams import destination, name_of
from attitude.history import AttitudeHistory
from attitude.time.instant import on_scale

_KIND_OF_FLAG = {
    "output_style": "quaternion",
    "output_axes": "euler",
    "output_frame": "rates",
    "boresight": "sky",
    "at": "frame",
}
_KINDS = (*_KIND_OF_FLAG.values(), "comparison")
_SUFFIXES = "png", "svg", "pdf", "jpg", "jpeg", "eps"
_AGAINST_TIME = "quaternion", "euler", "rates", "comparison"


@click.command(
    cls=Command,
    groups=("reading", "a", "b"),
    short_help="Draw an attitude file, or the difference of two.",
)
@click.argument("path", metavar="FILE", type=FILE)
@click.argument("other", metavar="[OTHER]", type=FILE, required=False)
@click.option("-o", "--output", required=True, type=FILE, help="The picture: .png, .svg or .pdf.")
@click.option(
    "--output-format", metavar="NAME", help="If not by suffix, as for -o -: png, svg, pdf."
)
@click.option(
    "--kind",
    "kinds",
    multiple=True,
    type=click.Choice(_KINDS, case_sensitive=False),
    metavar="KIND",
    help=f"One of {', '.join(_KINDS)}. Repeat for several panels.",
)
@click.option("--output-style", metavar="STYLE", help="For quaternion; else --style, or spice.")
@click.option("--output-axes", metavar="AXES", help="For euler; by default 321.")
@click.option("--output-frame", metavar="NAME", help="For rates; by default the TO frame.")
@click.option("--boresight", metavar="AXIS", help="For sky: +Z (the default), -X, or x,y,z.")
@click.option("--at", metavar="TIME", help="For frame; by default the start.")
@click.option(
    "--dpi", type=click.IntRange(20, 600), default=100, metavar="N", help="By default 100."
)
@force_option
def plot(
    path: Path,
    other: Path | None,
    output: Path,
    output_format: str | None,
    kinds: tuple[str, ...],
    dpi: int,
    force: bool,
    reading: dict[str, Any],
    a: dict[str, Any],
    b: dict[str, Any],
    **flags: Any,
) -> None:
    """Draw the attitude in FILE: by default its quaternion and its rates.

    With OTHER, draw the turn from FILE to OTHER; as for `attitude diff`, --a-FLAG and --b-FLAG
    give a reading flag to one of them.

    \b
      attitude plot sample_data/gap.h5 -o gap.png --kind euler --kind rates
    """
    require_new(output, force)
    shown = name_of(output, "output")
    suffix = (output_format or suffix_of(shown)[1:]).lower()
    if suffix not in _SUFFIXES:
        raise AttitudeError(
            f"{shown}: a picture's suffix is one of .{', .'.join(_SUFFIXES)}. Use one, or name it "
            "with --output-format."
        )
    settings = given({name: flags[name] for name in _KIND_OF_FLAG})
    kinds = _checked_kinds(kinds, settings, two_files=other is not None)
    figure = require("matplotlib.figure", "plotting").Figure(layout="constrained")
    histories = load_one_or_two(path, other, reading, a, b)
    if not kinds:
        lone = (histories[0].intervals.count == 1).all() and not histories[0].has_rates
        kinds = ("quaternion",) if lone else ("quaternion", "rates")
    settings.setdefault("output_style", reading.get("style", "spice"))
    figure.set_size_inches(
        6 if set(kinds) == {"frame"} else 9, 1.9 + 2.1 * len(kinds) + ("frame" in kinds)
    )
    with progress("drawing"):
        timeline = None
        for row, kind in enumerate(kinds, 1):
            shared = {"sharex": timeline} if kind in _AGAINST_TIME else {}
            ax = figure.add_subplot(
                len(kinds), 1, row, projection="3d" if kind == "frame" else None, **shared
            )
            timeline = ax if shared else timeline
            _draw(kind, histories, ax, settings)
        with destination(output, binary=suffix != "svg") as file, replacing(file) as temporary:
            figure.savefig(temporary, format=suffix, dpi=dpi)
    note_scale("--at", settings.get("at"), histories[0].times.scale)
    report_writing(output, f"wrote {shown}: {', '.join(kinds)}")


def _checked_kinds(
    kinds: tuple[str, ...], settings: dict[str, Any], *, two_files: bool
) -> tuple[str, ...]:
    """The panels asked for, by name or else by their flags; none if that is left open."""
    kinds = kinds or (*(_KIND_OF_FLAG[name] for name in settings), *["comparison"] * two_files)
    if ("comparison" in kinds) != two_files:
        raise AttitudeError(
            "a second file and --kind comparison go together; give both or neither."
        )
    for name in settings:
        if _KIND_OF_FLAG[name] not in kinds:
            raise AttitudeError(
                keyword(name) + f" goes with --kind {_KIND_OF_FLAG[name]}; add that."
            )
    return tuple(dict.fromkeys(kinds))


def _draw(kind: str, histories: list[AttitudeHistory], ax: Any, settings: dict[str, Any]) -> None:
    history = histories[0]
    if kind == "quaternion":
        draw.quaternion(history, ax, style=settings["output_style"])
    elif kind == "euler":
        draw.euler(history, ax, axes=settings.get("output_axes", "321"))
    elif kind == "rates":
        draw.rates(history, ax, frame=settings.get("output_frame", "to"))
    elif kind == "sky":
        draw.sky_track(history, ax, boresight=_boresight(settings.get("boresight", "+Z")))
    elif kind == "frame":
        time = on_scale(settings.get("at", history.intervals.start[0]), history.times.scale)
        draw.frame(history.at(time), ax)
        ax.set_title(f"{ax.get_title()} at {time}")
    else:
        draw.comparison(history, histories[1], ax)


def _boresight(text: str) -> str | list[float]:
    try:
        return [float(part) for part in text.split(",")] if "," in text else text
    except ValueError:
        raise AttitudeError(f"--boresight is an axis or three numbers; got {text!r}.") from None
