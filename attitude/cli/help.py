"""`attitude help`."""

import click

from attitude.cli.options import Command

_READING = (
    "Every command takes these flags for the files that it reads. Most files need none; a table "
    "needs those for the conventions that it does not state. Where a command reads two files, "
    "--a-FLAG and --b-FLAG give a flag to one of them."
)


@click.command("help")
@click.argument("topic", required=False)
@click.pass_context
def help_command(ctx: click.Context, topic: str | None) -> None:
    """Show the flags for reading files, or a command's help.

    TOPIC is `reading`, or the name of a command.

    \b
      attitude help reading
    """
    root = ctx.find_root()
    assert isinstance(root.command, click.Group)
    commands = root.command.commands
    if topic is None:
        click.echo(root.get_help())
    elif topic in commands:
        click.echo(click.Context(commands[topic], root, info_name=topic).get_help())
    elif topic == "reading":
        formatter = ctx.make_formatter()
        formatter.write_text(_READING)
        Command(topic).format_reading(ctx, formatter)
        click.echo(formatter.getvalue(), nl=False)
    else:
        topics = ", ".join(["reading", *commands])
        raise click.UsageError(f"there is no help on {topic!r}. The topics are {topics}.")
