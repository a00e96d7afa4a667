"""`attitude convert`."""

from pathlib import Path
from typing import Any

import click

from attitude.cli.advice import about_output
from attitude.cli.inputs import Input, report_writing
from attitude.cli.options import FILE, Command, force_option, given, parsed_by
from attitude.cli.outputs import Output
from attitude.cli.progress import progress
from attitude.errors import AttitudeError, counted
from attitude.formats import write_graph
from attitude.formats.chains import BOTH_ENDS
from attitude.formats.options import angle
from attitude.formats.own import HoldsGraphError
from attitude.formats.tabular import account
from attitude.history import AttitudeHistory
from attitude.history.intervals import METHODS
from attitude.history.rates import DEFAULT_ORDER


def _order(text: str) -> int | str:
    """The history checks it, and says what is allowed."""
    return int(text) if text.isdecimal() else text


@click.command(
    cls=Command,
    groups=("reading", "writing"),
    short_help="Convert an attitude file to another format.",
)
@click.argument("source", metavar="IN", type=FILE)
@click.argument("target", metavar="OUT", type=FILE)
@force_option
@click.option("--derive-rates", is_flag=True, help="Store rates derived from the attitude.")
@click.option(
    "--order",
    type=_order,
    metavar="N|auto",
    help="auto, to suit the data's noise; or 1 to 8, by default 4.",
)
@click.option("--window", type=int, metavar="N", help="Fit them over N samples, for noisy data.")
@click.option("--invert", is_flag=True, help="Write the inverse, with FROM and TO swapped.")
@click.option("--interpolation", metavar="METHOD", help=f"One of {', '.join(METHODS)}.")
@click.option("--degree", type=int, metavar="N", help="The degree of hermite or lagrange.")
@click.option("--resample", type=float, metavar="SECONDS", help="Resample at this step.")
@click.option(
    "--decimate",
    type=parsed_by(angle),
    metavar="ANGLE",
    help="Drop samples within this error: radians, or as in 5arcsec.",
)
@click.option("--output-scale", metavar="SCALE", help="Convert times to UTC, TAI, TT, GPS or TDB.")
def convert(
    source: Path,
    target: Path,
    force: bool,
    reading: dict[str, Any],
    writing: dict[str, Any],
    **flags: Any,
) -> None:
    """Read IN and write it as OUT, in the format that OUT's suffix names.

    \b
    .h5 HDF5          .yaml YAML         .bc SPICE C-kernel   .a STK
    .aem CCSDS AEM    .xml AEM as XML    .apm CCSDS APM
    .csv table        .parquet Parquet   .arrow Arrow

    IN and OUT may be - for standard input and output, which needs --output-format. Add .gz, .bz2
    or .xz to OUT to pack it.

    --kernels and --instrument serve whichever of IN and OUT is a C-kernel. A table does not state
    its conventions, so give them, as in the second example.

    \b
      attitude convert sample_data/spinner.aem spinner.h5
      attitude convert sample_data/telemetry.csv telemetry.h5 \\
          --from-frame J2000 --to-frame BODY --style engineering_wxyz \\
          --rates-frame BODY --rates-unit rad/s
    """
    output, changes = Output(target, force, writing), _Changes(flags)
    file = Input.open(source, reading)
    output.share(reading, file.format)
    try:
        with account.listening() as roles:
            histories = file.histories(reading)
    except HoldsGraphError:
        if reading.keys() - {"format", "kernels"} or changes.asked:
            reason = f"{file.source.path} holds a frame graph, which converts with no flags "
            raise AttitudeError(
                reason + "unless " + BOTH_ENDS + " choose a way through it."
            ) from None
        graph = file.graph(reading)
        options = {name: value for name, value in output.options.items() if name not in reading}
        file.source.close()  # Windows cannot replace a file that is open.
        with about_output():
            write_graph(graph, target, format=output.format, **options)
        report = output.written([f"a frame graph of {counted(len(graph.links), 'link')}"])
    else:
        del file  # Its text can be as large as the histories.
        histories = [changes.applied(history) for history in histories]
        report = output.write(histories)
    for line in (*(f"read {role}" for role in roles), *report):
        report_writing(target, line)


class _Changes:
    """What the flags ask to be done to each history, between reading and writing."""

    def __init__(self, flags: dict[str, Any]) -> None:
        self.asked = given(flags)
        for name, needs in (
            ("order", "derive_rates"),
            ("window", "derive_rates"),
            ("degree", "interpolation"),
        ):
            if name in self.asked and needs not in self.asked:
                raise AttitudeError(f"--{name} goes with --{needs.replace('_', '-')}; add that.")

    def applied(self, history: AttitudeHistory) -> AttitudeHistory:
        asked = self.asked
        if "derive_rates" in asked:
            with progress("deriving rates"):
                history = history.derive_rates(
                    asked.get("order", DEFAULT_ORDER), asked.get("window")
                )
        if "interpolation" in asked:
            history = history.with_interpolation(asked["interpolation"], asked.get("degree"))
        if "output_scale" in asked:
            history = history.to_scale(asked["output_scale"])
        with progress("resampling"):
            if "resample" in asked:
                history = history.resample(asked["resample"])
            if "decimate" in asked:
                history = history.decimate(asked["decimate"])
        return ~history if "invert" in asked else history
