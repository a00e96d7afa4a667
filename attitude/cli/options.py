"""The flags that commands share. Those for reading and writing are the formats' own options."""

from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

import attrs
import click

from attitude import limits
from attitude.errors import AttitudeError, warn
from attitude.formats import Format, Option, Source, known_formats
from attitude.formats.format import reader_options
from attitude.formats.options import KERNEL_OPTIONS, READING, STANDARD_READ_OPTIONS, TOPICS
from attitude.formats.registry import is_built_in
from attitude.formats.streams import is_path, is_stream


class _File(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        """Keep ./- a file's name, which `Path` would shorten to the - of a standard stream."""
        super().convert(value, param, ctx)
        path = Path(value)
        return path if is_path(path) or not is_path(value) else path.absolute()


FILE = _File(dir_okay=False, allow_dash=True)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
force_option = click.option("--force", is_flag=True, help="Replace the output if it exists.")

_PREFIXES = {"reading": "--", "a": "--a-", "b": "--b-", "writing": "--output-"}
_OWN, _WRITING = "Options", "Writing"
_INVERT = Option("invert", "Swap FROM and TO.", type=bool)


def parsed_by(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    """Return a flag's type, which shows the complaint of `parse` about a bad value."""

    def value(text: str) -> Any:
        try:
            return parse(text)
        except ValueError as error:
            raise click.BadParameter(str(error)) from error

    return value


class Flag(click.Option):
    """The flag for a format's option, in one of the groups that a command is handed."""

    def __init__(self, group: str, option: Option, *, negates: Option | None = None) -> None:
        self.group, self.keyword, self.negates = group, (negates or option).name, negates
        self.heading = (negates or option).topic
        settings: dict[str, Any] = {"is_flag": True}
        if option.type not in (bool, None):
            settings = {
                "type": option.type if option.type in (str, int, float) else parsed_by(option.type),
                "metavar": option.metavar or option.name.upper(),
                "multiple": option.repeatable,
            }
        names = [_PREFIXES[group] + option.flag[2:], f"{group}__{option.name}"]
        super().__init__(names, help=option.help, hidden=group in ("a", "b"), **settings)


class Command(click.Command):
    """A command with flags for whichever formats are known when it runs.

    Its function gets a dict of the given options for each of `groups`: "reading"; "a" and "b",
    for reading one of two files; and "writing". `without` names options that get no flag.
    """

    _formats: tuple[Format, ...]

    def __init__(
        self,
        *arguments: Any,
        groups: Collection[str] = ("reading",),
        without: Collection[str] = (),
        **settings: Any,
    ) -> None:
        super().__init__(*arguments, **settings)
        self._groups, self._without = groups, without

    @property
    def params(self) -> list[click.Parameter]:
        if (formats := known_formats()) != self._formats:
            self._formats, self._params = formats, [*self._own_params, _limit_flag()]
            taken = {"--help", *(name for parameter in self._params for name in parameter.opts)}
            clashes = []
            for flag in self._flags(formats):
                if flag.opts[0] not in taken:
                    taken.add(flag.opts[0])
                    self._params.append(flag)
                elif not flag.hidden:
                    clashes.append(flag.opts[0])
            for name in clashes:
                warn(f"a plug-in format asks for {name}, but `{self.name}` has that flag already.")
        return self._params

    @params.setter
    def params(self, own: list[click.Parameter]) -> None:
        self._own_params = own
        self._formats = ()

    def invoke(self, ctx: click.Context) -> Any:
        flags = {flag.name: flag for flag in self.params if isinstance(flag, Flag)}
        groups: dict[str, dict[str, Any]] = {group: {} for group in self._groups}
        values = {name: ctx.params.pop(name) for name in [*ctx.params] if name in flags}
        seen: dict[tuple[str, str], Flag] = {}
        for name, value in given(values).items():
            flag = flags[name]
            if (other := seen.setdefault((flag.group, flag.keyword), flag)) is not flag:
                pair = " and ".join(sorted(other.opts + flag.opts))
                raise AttitudeError(f"{pair} contradict each other; give one.")
            groups[flag.group][flag.keyword] = False if flag.negates else value
        for options in groups.values():
            if "kernels" in options:
                options["kernels"] = [_kept(kernel, ctx) for kernel in options["kernels"]]
        ctx.params.update(groups)
        return super().invoke(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """List the command's own flags, and only point to those that all commands share."""
        self._write_flags(ctx, formatter, lambda heading: heading not in TOPICS)
        formatter.write_paragraph()
        formatter.write_text(
            "For --style, --kernels and other reading flags: attitude help reading"
        )

    def format_reading(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """List the flags for reading, by topic."""
        self._write_flags(ctx, formatter, lambda heading: heading not in (_OWN, _WRITING))

    def _write_flags(
        self, ctx: click.Context, formatter: click.HelpFormatter, is_shown: Callable[[str], bool]
    ) -> None:
        sections: dict[str, list[tuple[str, str]]] = {h: [] for h in (_OWN, _WRITING, *TOPICS)}
        for parameter in sorted(self.get_params(ctx), key=lambda p: p.name == "limit"):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "heading", _OWN), []).append(record)
        for heading, records in sections.items():
            if records and is_shown(heading):
                with formatter.section(heading):
                    formatter.write_dl(records)

    def _flags(self, formats: tuple[Format, ...]) -> list[Flag]:
        """Built-in formats' flags come first in every group, so that no plug-in displaces one."""
        flags: dict[tuple[str, str], list[Flag]] = {}
        for format in [None, *formats]:
            for group in self._groups:
                for option in _declared(format, group) if format else _general(formats, group):
                    if option.type and option.name not in self._without:
                        pair = [Flag(group, option)]
                        if option.opposite:
                            pair.append(Flag(group, option.opposite, negates=option))
                        flags.setdefault((group, option.name), pair)
        return [flag for pair in flags.values() for flag in pair]


def given(flags: dict[str, Any]) -> dict[str, Any]:
    """Return the flags that were given, as the library takes them."""
    return {
        name: list(value) if isinstance(value, tuple) else value
        for name, value in flags.items()
        if value is not None and value is not False and not (isinstance(value, tuple) and not value)
    }


def _kept(kernel: str, ctx: click.Context) -> str:
    """Copy a kernel that comes through a pipe, since more than one file may need it."""
    return str(ctx.with_resource(Source(kernel).local_path())) if is_stream(kernel) else kernel


def _general(formats: tuple[Format, ...], group: str) -> list[Option]:
    """The options that belong to no one format."""
    if group == "writing":
        writable = ", ".join(format.name for format in formats if format.is_writable)
        return [Option("format", f"If not by suffix: {writable}.", metavar="NAME", topic=_WRITING)]
    names = ", ".join(format.name for format in formats)
    own = (
        Option("format", f"The input's format, if it is not recognised: {names}.", metavar="NAME"),
        Option(
            "encoding", "The code page of text that is not Unicode, such as cp1251.", metavar="NAME"
        ),
        Option(
            "select",
            "Take only this history, from 0, of a file that holds several.",
            type=int,
            metavar="N",
        ),
        Option(
            "rename_frame",
            "Rename a frame once read, leaving the numbers alone.",
            metavar="OLD=NEW",
            repeatable=True,
        ),
        *[_INVERT] * (group != "reading"),
    )
    return [*(attrs.evolve(option, topic=READING) for option in own), *STANDARD_READ_OPTIONS]


def _declared(format: Format, group: str) -> Iterator[Option]:
    is_writing = group == "writing"
    topic = f"The {format.name} format"
    if is_built_in(format):
        topic = _WRITING if is_writing else READING
    for option in format.write_options if is_writing else reader_options(format).values():
        if option not in KERNEL_OPTIONS:
            yield attrs.evolve(option, topic=option.topic or topic)


def _apply_limits(ctx: click.Context, _: click.Parameter, settings: tuple[str, ...]) -> None:
    for setting in settings:
        name, _equals, bound = setting.partition("=")
        try:
            ctx.with_resource(limits.override(**{name.replace("-", "_"): int(float(bound))}))
        except AttitudeError as error:
            raise click.BadParameter(str(error)) from error
        except (ValueError, OverflowError):
            raise click.BadParameter(f"expected NAME=NUMBER; got {setting!r}.") from None


class _LimitFlag(click.Option):
    heading = READING


def _limit_flag() -> click.Option:
    return _LimitFlag(
        ["--limit"],
        metavar="NAME=N",
        multiple=True,
        expose_value=False,
        callback=_apply_limits,
        help="Raise a safety limit that an error names.",
    )
