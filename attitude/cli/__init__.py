"""The `attitude` command. Each subcommand only parses, calls the library and prints."""

import click

from attitude import __version__
from attitude.cli.at import at
from attitude.cli.check import check
from attitude.cli.convert import convert
from attitude.cli.diff import diff
from attitude.cli.help import help_command
from attitude.cli.identify import identify
from attitude.cli.info import info
from attitude.cli.plot import plot
from attitude.cli.repair import repair
from attitude.cli.report import report
from attitude.cli.shell import Shell

__all__ = ["main"]


@click.group(
    cls=Shell,
    commands=[convert, info, at, check, repair, identify, diff, plot, report, help_command],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="attitude")
def main() -> None:
    """Convert, inspect and check spacecraft attitude files.

    An attitude runs FROM a reference frame TO the body: its matrix takes a vector's FROM
    components to its TO components.

    Exit status: 0 for success, 1 for findings or a difference, 2 for bad usage or input.
    """
