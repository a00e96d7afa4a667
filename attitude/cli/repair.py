"""`attitude repair`."""

from pathlib import Path
from typing import Any

import click

from attitude import analysis
from attitude.cli.inputs import Input, report_writing
from attitude.cli.options import FILE, Command, force_option, json_option
from attitude.cli.outputs import Output
from attitude.cli.printing import echo_json
from attitude.cli.progress import progress
from attitude.cli.shell import FINDINGS
from attitude.errors import AttitudeError
from attitude.formats.streams import is_stream
from attitude.formats.tabular import account, gyro_rows
from attitude.geometry.frames import describe


@click.command(
    cls=Command,
    groups=("reading", "writing"),
    short_help="Mend the faults in an attitude file whose cure is certain.",
)
@click.argument("source", metavar="IN", type=FILE)
@click.argument("target", metavar="OUT", type=FILE)
@force_option
@click.option(
    "--fill-gaps",
    type=float,
    metavar="SECONDS",
    help="Carry the attitude through gaps up to this long, on the rates of the rows that have no "
    "attitude or a bad one.",
)
@json_option
def repair(
    source: Path,
    target: Path,
    force: bool,
    fill_gaps: float | None,
    as_json: bool,
    reading: dict[str, Any],
    writing: dict[str, Any],
) -> None:
    """Read IN, mend what `attitude check` finds in it, and write OUT.

    It corrects an inverted attitude, a wrong style, or the frame, unit, bias or offset of the
    rates; leaves out spikes and frozen samples; and makes holes into gaps. Each action is listed,
    and recorded in OUT's metadata. What is uncertain, such as a jump, is reported and left alone,
    and the exit status is then 1.

    \b
      attitude repair sample_data/damaged.csv repaired.h5 --fill-gaps 120 \\
          --from-frame J2000 --to-frame BODY --style engineering_wxyz \\
          --rates-frame BODY --rates-unit rad/s
    """
    output = Output(target, force, writing)
    if as_json and is_stream(target):
        raise AttitudeError("--json needs standard output to itself; give OUT as a file.")
    file = Input.open(source, reading)
    output.share(reading, file.format)
    with account.listening() as roles, gyro_rows.collecting(fill_gaps is not None) as tables:
        histories = file.histories(reading)
    file.source.close()  # Windows cannot replace a file that is open.
    gyros = tables[0] if len(tables) == len(histories) == 1 else None
    with progress("repairing"):
        results = [
            analysis.repair(h, style=reading.get("style"), fill_gaps=fill_gaps, gyros=gyros)
            for h in histories
        ]
    written = output.write([result.history for result in results])
    if as_json:
        entries = [
            {"from_frame": h.from_frame, "to_frame": h.to_frame, "time_scale": h.times.scale}
            | result.as_dict()
            for h, result in zip(histories, results, strict=True)
        ]
        echo_json({"histories": entries} | account.as_dict(roles))
    else:
        texts = "".join(f"{describe(result.history)}\n{result}\n\n" for result in results)
        for line in (*(f"read {role}" for role in roles), *texts.split("\n")[:-1], *written):
            report_writing(target, line)
    if any(result.remaining.counts.keys() - {"gap"} for result in results):
        raise click.exceptions.Exit(FINDINGS)
