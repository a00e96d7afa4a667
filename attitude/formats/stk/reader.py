"""Reading the attitude blocks of a file."""

import re
from typing import Any

import numpy as np

from attitude._math import vectors
from attitude._math.blocks import Floats, run
from attitude.advice import keyword
from attitude.errors import AttitudeError, FormatError, counted, warn
from attitude.formats.diagnostics import STEADY_SPIN_ADVICE, is_uncut, located_in
from attitude.formats.rows import TextRows, read_rows
from attitude.formats.samples import Samples
from attitude.formats.source import Source
from attitude.formats.stk.comments import DAMAGED_COMMENTS, JsonComments
from attitude.formats.stk.data_types import (
    YPR_RATE_ORDERS,
    Attitudes,
    Block,
    DataType,
    Positions,
    data_type_of,
)
from attitude.formats.stk.header import (
    BODY,
    METADATA_KEYWORDS,
    Header,
    keyword_value,
    method_of,
    read_header,
)
from attitude.formats.stk.times import time_format_of
from attitude.formats.text import Text
from attitude.history import AttitudeHistory
from attitude.history.intervals import DEGREES, METHODS, checked_table
from attitude.time import Time
from attitude.time.instant import TimeLike, wrap_time
from attitude.time.scales import ELAPSED, checked_scale, convertible

_END = re.compile(rb"\n[ \t]*[Ee][Nn][Dd]\b.*")
_BEGIN = re.compile(rb"\n[ \t]*(?i:BEGIN[ \t]+Attitude)\b")
_STAMP = re.compile(rb"\n[ \t]*(?i:stk\.v\.)")


def read(
    source: Source,
    *,
    from_frame: str | None = None,
    to_frame: str | None = None,
    epoch: TimeLike | None = None,
    normalize: bool = False,
    ypr_rates: str | None = None,
    positions: Positions | None = None,
) -> list[AttitudeHistory]:
    """Read each attitude block as a history.

    `from_frame`, `to_frame` and `epoch` stand in for what the file does not say. `ypr_rates` is
    the order of YPR rate columns: "ypr" or "sequence". `positions`, shape (n, 3) or a function of
    the rows' `Time`, is the orbit that the vector forms need.
    """
    if ypr_rates not in (None, *YPR_RATE_ORDERS):
        raise AttitudeError(f"ypr_rates is 'ypr' or 'sequence'; got {ypr_rates!r}.")
    histories = []
    start: int | None = 0
    while start is not None:
        header = read_header(source.text, start)
        data_type, time_format = data_type_of(header), time_format_of(header, epoch)
        frames = _frames(header, data_type, from_frame, to_frame)
        rows, start = _rows(source.text, header, data_type.width, time_format.words)
        with located_in(source.text, rows.offsets):
            block = Block(
                header=header,
                times=time_format.times(rows.times),
                columns=rows.numbers,
                frames=frames,
                normalize=normalize,
                ypr_rates=ypr_rates,
                positions=positions,
            )
            _require_rising(block)
            found = data_type.interpret(block)
            history = found if isinstance(found, AttitudeHistory) else _history_of(block, found)
        histories.append(history.with_metadata(_metadata_of(header)))
        repeat = header.get("RepeatPattern")
        if repeat is not None and repeat.lower() not in ("no", "off", "false", "0"):
            warn("STK repeats these rows for ever (RepeatPattern); the history holds one cycle.")
    return histories


def _frames(
    header: Header, data_type: DataType, from_frame: str | None, to_frame: str | None
) -> tuple[str, str]:
    axes, exact = data_type.axes or header.get("CoordinateAxes"), header.notes.text("from_frame")
    # A keyword that somebody has edited since outranks our note.
    if exact is not None and keyword_value(exact) == axes:
        axes = exact
    if not (axes := axes or from_frame):
        raise FormatError(
            "the file has no CoordinateAxes, so the FROM frame is unknown. Give "
            + keyword("from_frame")
            + ", such as J2000 or ICRF, or for a sensor the body that carries it."
        )
    return axes, header.notes.text("to_frame") or to_frame or BODY


def _rows(text: Text, header: Header, width: int, time_words: int) -> tuple[TextRows, int | None]:
    """Read a block's rows. Also returns where the next block's header starts, if there is one."""
    data = text.data
    end = _END.search(data, header.rows_start - 1)
    span = header.rows_start, len(data) if end is None else end.start()
    rows = read_rows(text, [span], width, time_words=time_words)
    rows = _as_counted(rows, header, ended=end is not None)
    if end is None:
        _require_whole_last_row(text, rows, ours=bool(header.notes))
        return rows, None
    if (following := _BEGIN.search(data, end.end())) is None:
        return rows, None
    return rows, (_STAMP.search(data, end.end(), following.start()) or following).start()


def _as_counted(rows: TextRows, header: Header, *, ended: bool) -> TextRows:
    """Apply NumberOfAttitudePoints, which to STK is the most rows to read."""
    found, stated = len(rows.times), header.whole_number("NumberOfAttitudePoints")
    if not found or stated == 0:
        reason = "no rows follow" if not found else "NumberOfAttitudePoints is 0"
        raise FormatError(f"{reason}, so there is no attitude.", line=header.data_type.line)
    if stated is None:
        if not ended:
            warn("the file has neither END Attitude nor a count of rows, so it may be cut short.")
        return rows
    facts = f"NumberOfAttitudePoints is {stated:,}, but the file has {counted(found, 'row')}"
    if found < stated and (header.notes or not ended):
        raise FormatError(
            f"{facts}, so it is cut or damaged. Get it again, or correct the count.",
            line=header.entries["NumberOfAttitudePoints"].line,
        )
    if found < stated:
        warn(f"{facts}. All were read; check that none is lost.")
    if found > stated:
        warn(f"{facts}. As in STK, the last {found - stated:,} were left out.")
    return TextRows(*(column[:stated] for column in rows))  # type: ignore[arg-type]


def _require_whole_last_row(text: Text, rows: TextRows, *, ours: bool) -> None:
    """With no END and no line end, only the rows above can show that the last number is whole."""
    last_line = text.data.rfind(b"\n") + 1
    if text.data[-1:].isspace() or rows.offsets[-1] < last_line:
        return

    def last_word(offset: int) -> str:
        stop = text.data.find(b"\n", offset) + 1 or None
        return text.data[offset:stop].partition(b"#")[0].split()[-1].decode()

    *above, last = map(last_word, rows.offsets[-9:].tolist())
    if ours or not is_uncut(last, above):
        raise FormatError(
            "the file stops within a row, with no END Attitude, so its last number may be cut. "
            "Get it again; or, if it is whole, add that line.",
            line=text.line_of(last_line),
        )


def _require_rising(block: Block) -> None:
    try:
        checked_table(block.times, [0])
    except AttitudeError as error:
        if not error.index:
            raise
        before, time = block.times[error.index - 1], block.times[error.index]
        reason = f"times must rise, but {time} follows {before}. Sort the rows and drop repeats."
        raise AttitudeError(reason, index=error.index) from error


def _history_of(block: Block, attitudes: Attitudes) -> AttitudeHistory:
    """Build the history of a block whose rows each hold an attitude."""
    notes, count = block.header.notes, len(block.times)
    lengths = notes.integers("lengths") if "lengths" in notes.values else np.array([count])
    if lengths.sum() != count:
        raise FormatError(DAMAGED_COMMENTS)
    method, degree = (
        (notes.values["methods"], notes.integers("degrees"))
        if "methods" in notes.values
        else _stated_method(block.header)
    )
    partly_has_rates = attitudes.rates is not None and "has_rates" in notes.values
    history = Samples(
        _true_times(block.times, notes),
        attitudes.rotations.with_frames(*block.frames),
        rates=attitudes.rates,
        rates_frame=None if attitudes.rates is None else "to",
        first=np.cumsum(lengths) - lengths,
        interpolation=method,
        degree=degree,
        has_rates=notes.integers("has_rates") if partly_has_rates else None,
    ).to_history(copy=False)
    if attitudes.rates is not None and not notes:
        _warn_of_long_steps(block.times, attitudes.rates)
    return history


def _metadata_of(header: Header) -> dict[str, Any]:
    metadata: dict[str, Any] = {}
    for item in header.notes.values.get("metadata", []):
        metadata |= item
    for key, name in METADATA_KEYWORDS.items():
        if (value := header.get(name)) is not None:
            metadata[key] = value
    if header.comments:
        earlier = metadata.get("comments", [])
        metadata["comments"] = (earlier if type(earlier) is list else [earlier]) + header.comments
    return metadata


def _stated_method(header: Header) -> tuple[str, int]:
    name = (header.get("InterpolationMethod") or "Lagrange").lower()
    if name not in ("lagrange", "hermite"):
        with header.reading("InterpolationMethod"):
            raise AttitudeError(f"expected Lagrange or Hermite; got {name[:40]!r}.")
    order = header.whole_number("InterpolationOrder")
    method, degree = method_of(name == "hermite", order or 1)
    usable = min(degree, DEGREES[method][-1])
    if order == 0 or usable < degree:
        warn(f"InterpolationOrder {order} is read as {METHODS[method]} of degree {usable}.")
    return METHODS[method], usable


def _true_times(times: Time, notes: JsonComments) -> Time:
    rows, early = notes.integers("early_rows"), notes.integers("early_by")
    scale = checked_scale(notes.text("time_scale") or times.scale)
    if scale == ELAPSED:
        # The caller may have dated them.
        scale = times.scale
    if len(rows) != len(early) or (rows >= len(times)).any() or not convertible(times.scale, scale):
        raise FormatError(DAMAGED_COMMENTS)
    if len(rows):
        nanoseconds = times.nanoseconds.copy()
        nanoseconds[rows] += early
        times = wrap_time(nanoseconds, times.scale)
    return times.to_scale(scale)


def _warn_of_long_steps(times: Time, rates: Floats) -> None:
    """STK takes the way round from the rates. A history goes the short way."""
    speeds = run(lambda rate: (vectors.norm(rate),), rates, width=1)[:, 0]
    far = np.minimum(speeds[1:], speeds[:-1]) > np.pi / (times[1:] - times[:-1])
    if far.any():
        warn(
            f"the rates turn the body more than half round in {counted(int(far.sum()), 'step')}, "
            f"the first after {times[int(far.argmax())]}, but interpolation goes the short way. "
            + STEADY_SPIN_ADVICE
        )
