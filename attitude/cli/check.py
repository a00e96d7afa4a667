"""`attitude check`."""

from pathlib import Path
from typing import Any

import click

from attitude import analysis
from attitude.cli.inputs import Input
from attitude.cli.options import FILE, Command, json_option
from attitude.cli.printing import echo_json, printable
from attitude.cli.progress import progress
from attitude.cli.shell import FINDINGS, collected_warnings
from attitude.formats.tabular import account
from attitude.geometry.frames import describe


@click.command(cls=Command, short_help="Look for faults in an attitude file.")
@click.argument("path", metavar="FILE", type=FILE)
@json_option
def check(path: Path, as_json: bool, reading: dict[str, Any]) -> None:
    """Look in FILE for gaps, spikes, jumps, freezes, undersampling, and rates that contradict
    the attitude. Also report what reading it repaired or left out.

    Thresholds follow the data's own noise. Exits with 1 if there are findings.

    \b
      attitude check sample_data/gap.h5
    """
    with collected_warnings() as repairs, account.listening() as roles:
        histories = Input.open(path, reading).histories(reading)
    with progress("checking"):
        reports = [analysis.check(history) for history in histories]
    if as_json:
        entries: list[dict[str, Any]] = [
            {"from_frame": h.from_frame, "to_frame": h.to_frame, "time_scale": h.times.scale}
            | report.as_dict()
            for h, report in zip(histories, reports, strict=True)
        ]
        findings = [
            {"history": index, **finding}
            for index, entry in enumerate(entries)
            for finding in entry.pop("findings")
        ]
        whole = {"findings": findings, "repairs": repairs, "histories": entries}
        echo_json(whole | account.as_dict(roles))
    else:
        read = [*(f"Read {role}" for role in roles), *(f"On reading: {r}" for r in repairs)]
        parts = ["\n".join(map(printable, read))] if read else []
        parts += [f"{describe(h)}\n{r}" for h, r in zip(histories, reports, strict=True)]
        click.echo("\n".join(map(printable, "\n\n".join(parts).split("\n"))))
    if any(report.counts for report in reports):
        raise click.exceptions.Exit(FINDINGS)
