"""`read`, `read_all` and `write`: choosing the format and what is common to all of them."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

from attitude.errors import (
    AttitudeError,
    CoverageError,
    FormatError,
    FrameError,
    NotARotationError,
    TimeError,
    suggestion,
)
from attitude.formats import registry
from attitude.formats.dating import dated
from attitude.formats.registry import Format
from attitude.formats.text import Text, read_text
from attitude.geometry.frames import describe, same_frame
from attitude.history import AttitudeHistory
from attitude.history.summary import Summary
from attitude.time.instant import TimeLike

PathLike: TypeAlias = str | os.PathLike[str]

_COMMON_OPTIONS = ("from_frame", "to_frame", "max_gap", "epoch")
"""Applied here to what a reader returns, so every format has them."""


def read(
    path: PathLike,
    *,
    format: str | None = None,
    start: TimeLike | None = None,
    stop: TimeLike | None = None,
    select: int | None = None,
    **options: Any,
) -> AttitudeHistory:
    """Read the one history in a file; the arguments are those of `read_all`.

    If the file holds several, choose with `from_frame` and `to_frame`, or with `select`, an index
    into what `read_all` returns.
    """
    histories = read_all(path, format=format, start=start, stop=stop, **options)
    return selected(histories, select, path)


def read_all(
    path: PathLike,
    *,
    format: str | None = None,
    start: TimeLike | None = None,
    stop: TimeLike | None = None,
    **options: Any,
) -> list[AttitudeHistory]:
    """Read every history in a file, whose format is told from its content, then its suffix.

    `start` and `stop` narrow the coverage; inside it, all answers equal the whole file's.
    `options` supply what the file does not say, such as a table's `style`, `from_frame` and
    `to_frame`. Where the file names its frames, those two choose among its histories and never
    rename them. Raises `FormatError` for any fault in the file.
    """
    path = Path(path)
    options = {name: value for name, value in options.items() if value is not None}
    with faults_in(path):
        chosen, source = open_source(path, format, options.get("encoding"))
        reader = chosen.reader()
        accepted = registry.options_of(reader)
        shared = [*_COMMON_OPTIONS, *([] if chosen.binary else ["encoding"])]
        _require_known(options, [*accepted, *shared], f"reading {chosen.name}")
        given = {**options, "start": start, "stop": stop}
        histories = reader(source, **{k: given[k] for k in accepted if given.get(k) is not None})
        del source
    if not histories:
        raise FormatError("the file holds no attitude.", path=path)
    histories = _with_frames(histories, options.get("from_frame"), options.get("to_frame"), path)
    if "epoch" not in accepted:
        histories = dated(histories, options.get("epoch"))
    if "max_gap" in options and "max_gap" not in accepted:
        histories = [history.split_gaps(options["max_gap"]) for history in histories]
    return histories if start is None and stop is None else _within(histories, start, stop)


def write(
    history_or_list: AttitudeHistory | Iterable[AttitudeHistory],
    path: PathLike,
    *,
    format: str | None = None,
    **options: Any,
) -> None:
    """Write one history or several, in the format that the suffix or `format` names.

    The file appears whole or not at all, replacing any old one. Whatever the format cannot hold
    is named in an `AttitudeWarning`.
    """
    many = isinstance(history_or_list, Iterable) and not isinstance(history_or_list, str)
    histories = list(history_or_list) if many else [history_or_list]  # type: ignore[arg-type]
    if not histories or not all(isinstance(item, AttitudeHistory) for item in histories):
        raise TypeError(
            "write(history, path) takes an AttitudeHistory or a list of them; got "
            f"{type(histories[0]).__name__ if histories else 'an empty list'}. "
            "For a FrameGraph, use write_graph()."
        )
    path = Path(path)
    chosen = registry.for_writing(path, format)
    writer = chosen.writer()
    options = {name: value for name, value in options.items() if value is not None}
    _require_known(options, registry.options_of(writer), f"writing {chosen.name}")
    writer(histories, path, **options)


def summarize_in_place(path: Path) -> list[Summary] | None:
    """Summarise one of our HDF5 files without loading it; return None for any other file."""
    with path.open("rb") as stream:
        if registry.by_content(stream.read(registry.HEAD_SIZE), binary=True) != registry.named(
            "hdf5"
        ):
            return None
    from attitude.formats import hdf5

    with faults_in(path):
        return hdf5.summarize(path)


def open_source(
    path: Path, format: str | None = None, encoding: str | None = None
) -> tuple[Format, Path | Text]:
    """Tell a file's format, and return with it what that format's reader takes."""
    with path.open("rb") as stream:
        head = stream.read(registry.HEAD_SIZE)
    if not head:
        raise FormatError("the file is empty.", path=path)
    chosen = registry.by_content(head, binary=True) if format is None else registry.named(format)
    by_suffix = registry.by_suffix(path)
    if chosen is None and by_suffix and by_suffix.binary and b"\0" in head:
        chosen = by_suffix
    if chosen and chosen.binary:
        return chosen, path
    text = read_text(path, encoding)
    chosen = chosen or registry.by_content(text.data[: registry.HEAD_SIZE], binary=False)
    chosen = chosen or by_suffix or registry.named("csv")
    return chosen, path if chosen.binary else text


@contextlib.contextmanager
def faults_in(path: Path) -> Iterator[None]:
    """Report bad values met while reading as faults of the file, with its path."""
    try:
        yield
    except FormatError as error:
        if error.path is not None:
            raise
        raise type(error)(error.reason, path=path, line=error.line) from error
    except AttitudeError as error:
        if type(error) not in (AttitudeError, NotARotationError, TimeError):
            raise
        raise FormatError(error.message, path=path) from error


def selected(
    histories: list[AttitudeHistory], select: int | None, path: PathLike
) -> AttitudeHistory:
    """Return the only history of a file, or the one at index `select`."""
    if select is None and len(histories) == 1:
        return histories[0]
    if select is not None and select in range(-len(histories), len(histories)):
        return histories[select]
    problem = "holds several histories" if select is None else f"has no history {select!r}"
    raise FormatError(
        f"the file {problem}. Choose one with select=N, or take all with read_all():"
        + _listed(histories),
        path=path,
    )


def _listed(histories: list[AttitudeHistory]) -> str:
    lines = [
        f"\n  {i}: {repr(h)[len('<AttitudeHistory ') : -1]}" for i, h in enumerate(histories[:20])
    ]
    return "".join(lines) + (f"\n  and {len(histories) - 20:,} more" if histories[20:] else "")


def _require_known(options: dict[str, Any], accepted: list[str], action: str) -> None:
    accepted = sorted(set(accepted) - {"start", "stop"})
    for name in options:
        if name not in accepted:
            takes = f"Its options are {', '.join(accepted)}." if accepted else "It has none."
            raise AttitudeError(
                f"{name}= is not an option for {action}.{suggestion(name, accepted)} {takes}"
            )


def _with_frames(
    histories: list[AttitudeHistory], from_frame: str | None, to_frame: str | None, path: Path
) -> list[AttitudeHistory]:
    matching = [
        history
        for history in histories
        if same_frame(history.from_frame, from_frame or history.from_frame)
        and same_frame(history.to_frame, to_frame or history.to_frame)
    ]
    if not matching:
        held = ", ".join(dict.fromkeys(map(describe, histories)))
        raise FrameError(
            f"{path} names its own frames, and holds {held}, not {from_frame or 'any'} -> "
            f"{to_frame or 'any'}. To rename them, use .with_frames() after reading, or "
            "--rename-frame OLD=NEW."
        )
    return matching


def _within(
    histories: list[AttitudeHistory], start: TimeLike | None, stop: TimeLike | None
) -> list[AttitudeHistory]:
    kept, errors = [], []
    for history in histories:
        try:
            kept.append(history.between(start, stop, keep_neighbours=True))
        except CoverageError as error:
            errors.append(error)
    if not kept:
        raise errors[0]
    return kept
