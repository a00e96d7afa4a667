"""`attitude report`."""

from pathlib import Path
from typing import Any

import click

from attitude import reporting
from attitude._extras import require
from attitude.analysis.performance import THREE_SIGMA
from attitude.cli.inputs import report_writing, require_new
from attitude.cli.options import FILE, Command, force_option
from attitude.cli.pairs import load_one_or_two
from attitude.cli.printing import printable
from attitude.cli.progress import progress
from attitude.cli.shell import collected_warnings
from attitude.errors import AttitudeError, counted
from attitude.formats.registry import suffix_of
from attitude.formats.streams import is_stream, name_of


@click.command(
    cls=Command,
    groups=("reading", "a", "b"),
    short_help="Write an HTML report with findings, plots and a 3-D view.",
)
@click.argument("path", metavar="FILE", type=FILE)
@click.argument("reference", metavar="[REFERENCE]", type=FILE, required=False)
@click.option("-o", "--output", required=True, type=FILE, help="The page to write: .html.")
@click.option("--title", metavar="TEXT", help="The heading; by default the files' names.")
@click.option(
    "--window",
    type=float,
    metavar="SECONDS",
    help="For the pointing errors; by default 1% to 10% of the time compared.",
)
@click.option(
    "--confidence",
    type=float,
    default=THREE_SIGMA,
    metavar="SHARE",
    help=f"The share of the time that the pointing errors bound; by default {THREE_SIGMA}.",
)
@force_option
def report(
    path: Path,
    reference: Path | None,
    output: Path,
    title: str | None,
    window: float | None,
    confidence: float,
    force: bool,
    **groups: dict[str, Any],
) -> None:
    """Write one page about FILE that opens offline: its summary, its findings marked on plots of
    attitude and rate, and the body's axes in 3-D under a time slider.

    With REFERENCE, add the turn from FILE to it; as for `attitude diff`, --a-FLAG and --b-FLAG
    give a reading flag to one of them. Exits with 0 whatever is found.

    \b
      attitude report sample_data/gap.h5 sample_data/nadir.a -o report.html
    """
    shown = name_of(output, "output")
    if not is_stream(output) and suffix_of(shown) not in (".html", ".htm"):
        raise AttitudeError(f"{shown}: a report is a web page. End its name with .html.")
    require_new(output, force)
    require("plotly", "a report")
    with collected_warnings() as warnings:
        history, *others = load_one_or_two(path, reference, **groups)
    for warning in warnings:
        click.echo(f"warning: {printable(warning)}", err=True)
    names = [name_of(file, "input").name for file in (path, reference) if file]
    with progress("making the report"):
        checked = reporting.report(
            history,
            output,
            reference=others[0] if others else None,
            window=window,
            confidence=confidence,
            title=title or " against ".join(names),
            notes=[f"On reading: {warning}" for warning in warnings],
        )
    report_writing(output, f"wrote {shown}: {counted(sum(checked.counts.values()), 'finding')}")
