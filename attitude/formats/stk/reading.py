"""Reading the attitude blocks of a file."""

import re

from attitude.errors import AttitudeError, FormatError, counted, warn
from attitude.formats.diagnostics import located_in
from attitude.formats.rows import Rows, read_rows
from attitude.formats.stk.forms import YPR_RATE_ORDERS, Block, Form, Positions, form_of
from attitude.formats.stk.header import Header, read_header
from attitude.formats.stk.restoring import history_of, metadata_of
from attitude.formats.stk.times import clock_of
from attitude.formats.stk.words import BODY, keyword_value
from attitude.formats.text import Text
from attitude.history import AttitudeHistory, Intervals
from attitude.time.instant import TimeLike

_END = re.compile(rb"\n[ \t]*[Ee][Nn][Dd]\b.*")
_BEGIN = re.compile(rb"\n[ \t]*(?i:BEGIN[ \t]+Attitude)\b")
_STAMP = re.compile(rb"\n[ \t]*(?i:stk\.v\.)")
_ANY_DIGIT = bytes.maketrans(b"123456789+", b"000000000-")


def read(
    source: Text,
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
        header = read_header(source, start)
        form, clock = form_of(header), clock_of(header, epoch)
        frames = _frames(header, form, from_frame, to_frame)
        rows, start = _rows(source, header, form.width, clock.words)
        with located_in(source, rows.offsets):
            block = Block(
                header=header,
                times=clock.times(rows.times),
                columns=rows.numbers,
                frames=frames,
                normalize=normalize,
                ypr_rates=ypr_rates,
                positions=positions,
            )
            _require_rising(block)
            found = form.interpret(block)
            history = found if isinstance(found, AttitudeHistory) else history_of(block, found)
        histories.append(history.with_metadata(metadata_of(header)))
        repeat = header.get("RepeatPattern")
        if repeat is not None and repeat.lower() not in ("no", "off", "false", "0"):
            warn("STK repeats these rows for ever (RepeatPattern); the history holds one cycle.")
    return histories


def _frames(
    header: Header, form: Form, from_frame: str | None, to_frame: str | None
) -> tuple[str, str]:
    axes, exact = form.axes or header.get("CoordinateAxes"), header.notes.text("from_frame")
    # A keyword that somebody has edited since outranks our note.
    if exact is not None and keyword_value(exact) == axes:
        axes = exact
    if not (axes := axes or from_frame):
        raise FormatError(
            "the file has no CoordinateAxes, so the FROM frame is unknown. Give from_frame=, "
            "such as J2000 or ICRF, or for a sensor the body that carries it."
        )
    return axes, header.notes.text("to_frame") or to_frame or BODY


def _rows(source: Text, header: Header, width: int, time_words: int) -> tuple[Rows, int | None]:
    """Read a block's rows. Also returns where the next block's header starts, if there is one."""
    data = source.data
    end = _END.search(data, header.rows_start - 1)
    span = header.rows_start, len(data) if end is None else end.start()
    rows = read_rows(source, [span], width, time_words=time_words)
    rows = _as_counted(rows, header, ended=end is not None)
    if end is None:
        _require_whole_last_row(source, rows, ours=bool(header.notes))
        return rows, None
    if (following := _BEGIN.search(data, end.end())) is None:
        return rows, None
    return rows, (_STAMP.search(data, end.end(), following.start()) or following).start()


def _as_counted(rows: Rows, header: Header, *, ended: bool) -> Rows:
    """Apply NumberOfAttitudePoints, which to STK is the most rows to read."""
    found, stated = len(rows.times), header.whole_number("NumberOfAttitudePoints")
    if not found or stated == 0:
        reason = "no rows follow" if not found else "NumberOfAttitudePoints is 0"
        raise FormatError(f"{reason}, so there is no attitude.", line=header.form.line)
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
    return Rows(*(column[:stated] for column in rows))  # type: ignore[arg-type]


def _require_whole_last_row(source: Text, rows: Rows, *, ours: bool) -> None:
    """With no END and no line end, only the rows above can show that the last number is whole."""
    last_line = source.data.rfind(b"\n") + 1
    if source.data[-1:].isspace() or rows.offsets[-1] < last_line:
        return

    def ending(offset: int) -> bytes:
        stop = source.data.find(b"\n", offset) + 1 or None
        word = source.data[offset:stop].partition(b"#")[0].split()[-1]
        return word.translate(_ANY_DIGIT).lstrip(b"-0" if b"." in word else b"-")

    above = {ending(offset) for offset in rows.offsets[-9:-1].tolist()}
    if ours or above != {ending(int(rows.offsets[-1]))}:
        raise FormatError(
            "the file stops within a row, with no END Attitude, so its last number may be cut. "
            "Get it again; or, if it is whole, add that line.",
            line=source.line_of(last_line),
        )


def _require_rising(block: Block) -> None:
    try:
        Intervals._checked(block.times, [0])
    except AttitudeError as error:
        if not error.index:
            raise
        before, time = block.times[error.index - 1], block.times[error.index]
        reason = f"times must rise, but {time} follows {before}. Sort the rows and drop repeats."
        raise AttitudeError(reason, index=error.index) from error
