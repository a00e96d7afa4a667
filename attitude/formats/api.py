"""`read`, `read_all` and `write`: choosing the format and what is common to all of them."""

import contextlib
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from attitude.advice import NEW_LINE, either, indented, keyword
from attitude.errors import (
    AttitudeError,
    CoverageError,
    FormatError,
    FrameError,
    NotARotationError,
    TimeError,
    suggestion,
)
from attitude.formats import chains, registry
from attitude.formats.dating import dated
from attitude.formats.format import Format, hook, reader_options, writer_options
from attitude.formats.options import TABLE_OPTIONS
from attitude.formats.output import only_history, text_output
from attitude.formats.own import GRAPH_ADVICE, HoldsGraphError
from attitude.formats.recognition import as_asked, format_of, opened_columns
from attitude.formats.source import Source
from attitude.formats.streams import PathOrFile, destination, name_of
from attitude.geometry.frames import frame_key
from attitude.history import AttitudeHistory, FrameGraph
from attitude.time.instant import TimeLike

PathLike: TypeAlias = str | os.PathLike[str]

_COMMON_OPTIONS = ("from_frame", "to_frame", "max_gap", "epoch", "start", "stop")
"""Applied here to what a reader returns, so every format has them."""


def read(
    path: PathOrFile,
    *,
    format: str | Format | None = None,
    start: TimeLike | None = None,
    stop: TimeLike | None = None,
    select: int | None = None,
    **options: Any,
) -> AttitudeHistory:
    """Read the one history in a file; the arguments are those of `read_all`.

    If the file holds several, choose with `from_frame` and `to_frame`, or with `select`, an index
    into what `read_all` returns.

    A CCSDS message states its conventions. A table does not, so give them:

    >>> attitude.read("sample_data/spinner.aem")
    <AttitudeHistory J2000 -> BODY: 121 samples in 1 interval, ..., with stored rates>
    >>> attitude.read(
    ...     "sample_data/telemetry.csv", from_frame="J2000", to_frame="BODY",
    ...     style="engineering_wxyz", rates_frame="BODY", rates_unit="rad/s",
    ... )
    <AttitudeHistory J2000 -> BODY: ..., with stored rates>
    """
    histories = read_all(path, format=format, start=start, stop=stop, **options)
    return selected(histories, select, name_of(path))


def read_all(
    path: PathOrFile,
    *,
    format: str | Format | None = None,
    start: TimeLike | None = None,
    stop: TimeLike | None = None,
    **options: Any,
) -> list[AttitudeHistory]:
    """Read every history in a file, whose format is told from its content, then its suffix.

    `path` may be an open file, a pipe or "-", and may be packed with gzip, bzip2 or xz.
    `start` and `stop` narrow the coverage; inside it, all answers equal the whole file's.
    `options` supply what the file does not say, such as a table's `style`, `from_frame` and
    `to_frame`. Where the file names its frames, those two choose among its histories and never
    rename them; if none matches, the one result is the chain of links from the first to the second,
    within 1e-7 rad. Raises `FormatError` for any fault in the file.
    """
    source, chosen = open_source(path, format, options.get("encoding"))
    with contextlib.closing(source):
        return read_source(source, chosen, {**options, "start": start, "stop": stop})


def open_source(
    path: PathOrFile, format: str | Format | None = None, encoding: str | None = None
) -> tuple[Source, Format]:
    """Open a file and tell its format."""
    with faults_in(name_of(path)):
        source = Source(path, encoding)
        return source, format_of(source, format)


def read_source(source: Source, format: Format, given: Mapping[str, Any]) -> list[AttitudeHistory]:
    """`read_all`, for a file that is open and whose format is known."""
    options = {name: value for name, value in given.items() if value is not None}
    format = as_asked(format, options)
    accepted, path = reader_options(format), source.path
    with faults_in(path, format):
        shared = [*_COMMON_OPTIONS, *([] if format.binary else ["encoding"])]
        require_known(options, [*accepted, *shared], f"reading {format.name}")
        ends = options.get("from_frame"), options.get("to_frame")
        try:
            histories = _read(source, format, {k: options[k] for k in accepted if k in options})
        except HoldsGraphError:
            if None in ends:
                raise
            histories = chains.legs(graph_in(source, format, options.get("kernels")), *ends)
    if not histories:
        raise FormatError("the file holds no attitude.", path=path)
    matching = chains.matching(histories, *ends)
    histories = matching or chains.way_through(histories, *ends, path)
    if "epoch" not in accepted:
        histories = dated(histories, options.get("epoch"))
    if "max_gap" in options and "max_gap" not in accepted:
        histories = [history.split_gaps(options["max_gap"]) for history in histories]
    start, stop = options.get("start"), options.get("stop")
    if matching:
        return _within(histories, start, stop)
    legs = [_within([history], start, stop)[0] for history in histories]
    return [FrameGraph(legs).history(*map(str, ends))]


def graph_in(source: Source, format: Format, kernels: Any = None) -> FrameGraph:
    """`read_graph`, for a file that is open and whose format is known."""
    with faults_in(source.path, format):
        reader = hook(format, "read_graph")
        if reader is None:
            able = registry.listed(lambda other: other.read_graph)
            raise FormatError(f"a frame graph is not kept in {format.name}, only in {able}.")
        options = {} if kernels is None else {"kernels": kernels}
        accepted = [name for name in reader_options(format) if name == "kernels"]
        require_known(options, accepted, f"reading a graph from {format.name}")
        links = reader(source, **options)
        try:
            return FrameGraph(links)
        except FrameError as error:
            raise FormatError(error.message) from error


def _read(source: Source, format: Format, options: dict[str, Any]) -> list[AttitudeHistory]:
    reader = hook(format, "read")
    if reader is None and format.columns:
        from attitude.formats.tabular.build import read_columns

        with opened_columns(format, source, options) as columns:
            if columns is None:
                raise FormatError("the file holds no table.")
            return [read_columns(columns, **{o.name: options.get(o.name) for o in TABLE_OPTIONS})]
    if reader is None and format.read_graph:
        raise HoldsGraphError("the file holds a frame graph. " + GRAPH_ADVICE + ".")
    if reader is None:
        raise FormatError(f"histories are not read from the {format.name} format.")
    result = reader(source, **options)
    histories = list(result) if isinstance(result, list | tuple | Iterator) else [result]
    if strays := [item for item in histories if not isinstance(item, AttitudeHistory)]:
        raise TypeError(f"a reader returns histories; got {type(strays[0]).__name__}")
    return histories


def write(
    history_or_list: AttitudeHistory | Iterable[AttitudeHistory],
    path: PathOrFile,
    *,
    format: str | Format | None = None,
    **options: Any,
) -> None:
    """Write one history or several, in the format that the suffix or `format` names.

    The file appears whole or not at all, replacing any old one, and is packed if its name ends in
    .gz, .bz2 or .xz. `path` may also be an open file, which is left open, or "-". Whatever the
    format cannot hold is named in an `AttitudeWarning`.

    A table that this package writes states its conventions, so it is read back with no options:

    >>> history = attitude.read("sample_data/gap.h5")
    >>> attitude.write(history, "gap.csv.gz", style="engineering")
    >>> attitude.compare(history, attitude.read("gap.csv.gz")).max < 1e-12
    True
    """
    many = isinstance(history_or_list, Iterable) and not isinstance(history_or_list, str)
    given: Any = history_or_list
    histories = list(given) if many else [given]
    strays = [type(item).__name__ for item in histories if not isinstance(item, AttitudeHistory)]
    if strays or not histories:
        got = f"{strays[0]}{' in the list' * many}" if strays else "an empty list"
        raise TypeError(
            f"write(history, path) takes an AttitudeHistory or a list of them; got {got}. "
            "For a FrameGraph, or fixed rotations beside histories, use write_graph()."
        )
    name = name_of(path, "output")
    chosen = registry.for_writing(name, format)
    options = {key: value for key, value in options.items() if value is not None}
    require_known(options, list(writer_options(chosen)), f"writing {chosen.name}")
    with (
        destination(path, binary=chosen.binary) as file,
        plug_in_faults(chosen, "write the file", name),
    ):
        if write_all := hook(chosen, "write_all"):
            write_all(histories, file, **options)
        elif write_one := hook(chosen, "write"):
            history = only_history(histories, f"the {chosen.name} format", name)
            with text_output(file) as stream:
                write_one(history, stream, **options)


@contextlib.contextmanager
def faults_in(path: Path, format: Format | None = None) -> Iterator[None]:
    """Report bad values met while reading as faults of the file, with its path."""
    try:
        with plug_in_faults(format, "read the file, which may be damaged"):
            yield
    except MemoryError as error:
        error.add_note(_to_save_memory(format))
        raise
    except FormatError as error:
        if error.path is not None:
            raise
        raise type(error)(error.reason, path=path, line=error.line) from error
    except AttitudeError as error:
        if type(error) not in (AttitudeError, NotARotationError, TimeError):
            raise
        raise FormatError(error.message, path=path) from error


def _to_save_memory(format: Format | None) -> str:
    if format is None:
        return "A pipe or a packed file is held whole in memory. Save it unpacked, and read that."
    if hook(format, "open_stored"):
        window = keyword("start") + " and " + keyword("stop")
        return (
            "If attitude wrote the file, read a part at a time, with " + window + "; else split it."
        )
    advice = f"A file in the {format.name} format is read whole. Split it, and read each part"
    if "instrument" in reader_options(format):
        return advice + "; or choose one " + keyword("instrument") + "."
    return advice + "."


@contextlib.contextmanager
def plug_in_faults(format: Format | None, action: str, path: Path | None = None) -> Iterator[None]:
    """Name the plug-in in whatever it raises, since it cannot foresee every kind of damage."""
    try:
        yield
    except (AttitudeError, MemoryError, Warning):
        raise
    except Exception as error:
        if format is None or registry.is_built_in(format) or getattr(error, "errno", None):
            raise
        reason = f"the plug-in for {format.name} failed to {action}"
        raise FormatError(f"{reason} ({type(error).__name__}: {error}).", path=path) from error


def selected(
    histories: list[AttitudeHistory], select: int | None, path: PathLike
) -> AttitudeHistory:
    """Return the only history of a file, or the one at index `select`."""
    if select is None and len(histories) == 1:
        return histories[0]
    if select is not None and select in range(-len(histories), len(histories)):
        return histories[select]
    is_chain = len({frame_key(t) for h in histories for t in (h.from_frame, h.to_frame)}) > 2
    problem = "holds several histories" if select is None else f"has no history {select!r}"
    raise FormatError(
        f"the file {problem}. Choose one with "
        + either(python="select=N, or take all with read_all():", shell="--select N:")
        + _listed(histories)
        + (NEW_LINE + "Or give " + chains.BOTH_ENDS + ", to follow a chain." if is_chain else ""),
        path=path,
    )


def _listed(histories: list[AttitudeHistory]) -> str:
    lines = [f"{i}: {repr(h)[len('<AttitudeHistory ') : -1]}" for i, h in enumerate(histories[:20])]
    return indented(lines + [f"and {len(histories) - 20:,} more"] * bool(histories[20:]))


def require_known(options: dict[str, Any], accepted: list[str], action: str) -> None:
    accepted = sorted(set(accepted))
    for name in options:
        if name not in accepted:
            takes = f"Its options are {', '.join(accepted)}." if accepted else "It has none."
            raise AttitudeError(
                keyword(name)
                + f" is not an option for {action}.{suggestion(name, accepted)} {takes}"
            )


def _within(
    histories: list[AttitudeHistory], start: TimeLike | None, stop: TimeLike | None
) -> list[AttitudeHistory]:
    if start is None and stop is None:
        return histories
    kept, errors = [], []
    for history in histories:
        try:
            kept.append(history.between(start, stop, keep_neighbours=True))
        except CoverageError as error:
            errors.append(error)
    if not kept:
        raise errors[0]
    return kept
