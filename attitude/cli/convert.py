"""`attitude convert`."""

from pathlib import Path
from typing import Any

import click

from attitude.cli.advice import about_output
from attitude.cli.files import given_options, load_all, require_new
from attitude.cli.options import FILE, Command, angle, force_option, reader_options
from attitude.cli.progress import progress
from attitude.cli.report import printable
from attitude.cli.shell import collected_warnings
from attitude.errors import AttitudeError, counted
from attitude.formats import read_graph, registry, write, write_graph
from attitude.formats.api import open_source
from attitude.formats.ck import support_kernels
from attitude.formats.own import HoldsGraphError
from attitude.geometry.frames import describe
from attitude.history import AttitudeHistory
from attitude.history.intervals import METHODS
from attitude.history.rates import DEFAULT_ORDER

_WRITER_FLAGS = ("style", "version", "xml", "rates", "at", "tolerance")
_WRITABLE = ", ".join(f.name for f in registry.FORMATS if f.writer_name)


@click.command(cls=Command, short_help="Convert an attitude file to another format.")
@click.argument("source", metavar="IN", type=FILE)
@click.argument("target", metavar="OUT", type=FILE)
@force_option
@click.option("--derive-rates", is_flag=True, help="Store rates derived from the attitude.")
@click.option("--order", type=int, metavar="N", help="Their order, from 1 to 8; by default 4.")
@click.option("--window", type=int, metavar="N", help="Fit them over N samples, for noisy data.")
@click.option("--invert", is_flag=True, help="Write the inverse, with FROM and TO swapped.")
@click.option("--interpolation", metavar="METHOD", help=f"One of {', '.join(METHODS)}.")
@click.option("--degree", type=int, metavar="N", help="The degree of hermite or lagrange.")
@click.option("--resample", type=float, metavar="SECONDS", help="Resample at this step.")
@click.option(
    "--decimate", type=angle, help="Drop samples within this error: radians, or as in 5arcsec."
)
@click.option("--output-scale", metavar="SCALE", help="Convert times to UTC, TAI, TT, GPS or TDB.")
@click.option("--output-format", metavar="NAME", help=f"If not by suffix: {_WRITABLE}.")
@click.option("--output-style", metavar="STYLE", help="The quaternion style in CSV, YAML or HDF5.")
@click.option("--output-version", metavar="N", help="The CCSDS version: 2.0 (the default) or 1.0.")
@click.option("--output-xml", is_flag=True, help="Write CCSDS as XML, whatever the suffix.")
@click.option("--output-rates", is_flag=True, help="Keep rates in AEM 1.0, which GMAT cannot read.")
@click.option("--output-at", metavar="TIME", help="The time of an APM; by default the first.")
@click.option(
    "--output-tolerance",
    type=angle,
    help="How closely a C-kernel follows other methods than slerp.",
)
@reader_options()
def convert(
    source: Path, target: Path, force: bool, output_format: str | None, **flags: Any
) -> None:
    """Read IN and write it as OUT, in the format that OUT's suffix names.

    \b
    .h5 HDF5      .yaml YAML      .csv table      .a STK      .bc SPICE C-kernel
    .aem CCSDS AEM      .xml AEM as XML      .apm CCSDS APM

    A table does not state its conventions, so give them:

    \b
      attitude convert telemetry.csv out.h5 --from-frame J2000 --to-frame BODY \\
          --style engineering_wxyz --derive-rates

    --kernels and --instrument serve whichever of IN and OUT is a C-kernel.
    """
    require_new(target, force)
    earlier = _companions(target)
    try:
        report = _convert_histories(source, target, output_format, dict(flags))
    except HoldsGraphError:
        if given_options(flags):
            raise AttitudeError(
                f"{source} holds a frame graph, which converts with no flags."
            ) from None
        graph = read_graph(source)
        write_graph(graph, target, format=output_format)
        report = [f"a frame graph of {counted(len(graph.links), 'link')}"]
    for line in report:
        click.echo(printable(f"wrote {target} from {line}"))
    if written := [str(path) for path, _ in sorted(_companions(target) - earlier)]:
        click.echo(printable(f"wrote {' and '.join(written)}, for SPICE to load with it"))


def _companions(target: Path) -> set[tuple[Path, int]]:
    """The clock and frame kernels beside a C-kernel, each with the time when it was written."""
    paths = (
        support_kernels.path_of(target, end)
        for end in (support_kernels.CLOCK, support_kernels.FRAMES)
    )
    return {(path, path.stat().st_mtime_ns) for path in paths if path.is_file()}


def _convert_histories(
    source: Path, target: Path, output_format: str | None, flags: dict[str, Any]
) -> list[str]:
    with about_output():
        chosen = registry.for_writing(target, output_format)
    accepted = registry.options_of(chosen.writer())
    writing = given_options({name: flags.pop(f"output_{name}") for name in _WRITER_FLAGS})
    if unusable := [name for name in writing if name not in accepted]:
        raise AttitudeError(f"--output-{unusable[0]} does not apply to writing {chosen.name}.")
    changes = _Changes({name: flags.pop(name) for name in _Changes.FLAGS})
    reading = given_options(flags)
    writing |= _share(reading, accepted, source)
    histories = [changes.applied(history) for history in load_all(source, reading)]
    with progress(f"writing {target.name}"), about_output():
        write(histories, target, format=chosen.name, **writing)
    return [
        f"{counted(len(h), 'sample')} in {counted(len(h.intervals), 'interval')}, {describe(h)}"
        for h in histories
    ]


def _share(reading: dict[str, Any], accepted: list[str], source: Path) -> dict[str, Any]:
    """Return the flags that the writer can use, and take from `reading` those the reader cannot."""
    either = ("kernels", "instrument")
    shared = {name: reading[name] for name in either if name in reading and name in accepted}
    if shared:
        with collected_warnings():
            source_format, _ = open_source(source, reading.get("format"), reading.get("encoding"))
        for name in shared.keys() - set(registry.options_of(source_format.reader())):
            del reading[name]
    return shared


class _Changes:
    """What the flags ask to be done to each history, between reading and writing."""

    FLAGS = (
        *("derive_rates", "order", "window", "invert", "interpolation", "degree"),
        *("resample", "decimate", "output_scale"),
    )

    def __init__(self, flags: dict[str, Any]) -> None:
        self.asked = given_options(flags)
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
