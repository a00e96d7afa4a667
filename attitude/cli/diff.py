"""`attitude diff`."""

from pathlib import Path
from typing import Any

import click

from attitude._units import ARCSECOND
from attitude.analysis import compare
from attitude.analysis.formatting import number
from attitude.analysis.performance import THREE_SIGMA
from attitude.cli.options import FILE, Command, json_option, parsed_by
from attitude.cli.pairs import load_pair
from attitude.cli.printing import echo_json, printable
from attitude.cli.progress import progress
from attitude.cli.shell import FINDINGS
from attitude.errors import AttitudeError
from attitude.formats.options import angle


@click.command(
    cls=Command,
    groups=("reading", "a", "b"),
    short_help="Measure how far apart two attitude files are.",
)
@click.argument("first", metavar="A", type=FILE)
@click.argument("second", metavar="B", type=FILE)
@click.option(
    "--tolerance",
    default="1e-7",
    type=parsed_by(angle),
    metavar="ANGLE",
    help="The largest angle that is no difference: radians, or with a unit as in 5arcsec or "
    "0.1deg. By default 1e-7, which allows for rounding.",
)
@click.option(
    "--window",
    type=float,
    metavar="SECONDS",
    help="Also print the absolute, mean and relative pointing errors (APE, MPE and RPE of "
    "ECSS-E-ST-60-10C) for windows of this length.",
)
@click.option(
    "--confidence",
    type=float,
    metavar="SHARE",
    help=f"The share of the time for which those hold; by default {THREE_SIGMA}.",
)
@json_option
def diff(
    first: Path,
    second: Path,
    tolerance: float,
    window: float | None,
    confidence: float | None,
    as_json: bool,
    **groups: dict[str, Any],
) -> None:
    """Measure the turn from the attitude in A to that in B, wherever both have one.

    The files may differ in format, sampling and time scale. Exits with 1 if the largest angle is
    beyond the tolerance.

    A reading flag serves whichever file can use it. To give it to one file only, put a- or b-
    before its name; --a-invert and --b-invert swap a file's FROM and TO.

    \b
      attitude diff sample_data/nadir.a sample_data/gap.h5 --window 120
      attitude diff sample_data/nadir.a sample_data/telemetry.csv \\
          --from-frame J2000 --to-frame BODY --b-style engineering_wxyz \\
          --b-rates-frame BODY --b-rates-unit rad/s --tolerance 0.1deg
    """
    if window is None and confidence is not None:
        raise AttitudeError("--confidence goes with --window; add that.")
    histories = load_pair((first, second), **groups)
    with progress("comparing"):
        result = compare(*histories)
        share = THREE_SIGMA if confidence is None else confidence
        pointing = None if window is None else result.pointing(window, share)
    within = result.max <= tolerance
    if as_json:
        verdict = {"tolerance_rad": tolerance, "within_tolerance": within}
        indices = {"pointing": pointing.as_dict()} if pointing else {}
        echo_json(result.as_dict() | indices | verdict)
    else:
        text = f"{result}\n\n{pointing}" if pointing else str(result)
        click.echo("\n".join(map(printable, text.split("\n"))))
        click.echo(
            f"\n{'Within' if within else 'Beyond'} the tolerance of "
            f"{number(tolerance / ARCSECOND)} arcsec ({tolerance:.3g} rad)."
        )
    if not within:
        raise click.exceptions.Exit(FINDINGS)
