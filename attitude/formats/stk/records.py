"""A block's rows: finding them, counting them, and sifting out the bad ones."""

import re

import numpy as np

from attitude._math.blocks import Mask
from attitude.errors import FormatError, counted, warn
from attitude.formats.bad_records import DISORDER_ADVICE, BadRecords
from attitude.formats.cleaning import Check
from attitude.formats.diagnostics import is_uncut
from attitude.formats.rows import TextRows, read_rows
from attitude.formats.stk.data_types import DataType
from attitude.formats.stk.header import Header, is_keyword
from attitude.formats.text import Text
from attitude.time import Time

_CUT = (
    "the file stops within a row, with no END Attitude, so its last number may be cut. Get it "
    "again; or, if it is whole, add that line."
)
_END = re.compile(rb"\n[ \t]*[Ee][Nn][Dd]\b.*")
_BEGIN = re.compile(rb"\n[ \t]*(?i:BEGIN[ \t]+Attitude)\b")
_ROW = re.compile(rb"\n[ \t]*[-+.\d].*?([ \t]+[-+.\d]\S*+){2}")
_ANY_BEGIN = re.compile(rb"\n[ \t]*(?i:BEGIN)\b")
_STAMP = re.compile(rb"\n[ \t]*(?i:stk\.v\.)")
_WORD = re.compile(rb"(?:\xef\xbb\xbf)?\s*(\S{0,40})")


def rows_after(
    header: Header, width: int, time_words: int, bad: BadRecords
) -> tuple[TextRows, int | None]:
    """Read a block's rows. Also returns where the next block's header starts, if there is one."""
    text, data = bad.text, bad.text.data
    end = _END.search(data, header.rows_start - 1)
    span = header.rows_start, len(data) if end is None else end.start()
    rows = read_rows(text, [span], width, time_words=time_words)
    _require_no_header(text, rows)
    rows = _as_counted(rows, header, ended=end is not None, dropping=bad.dropping)
    if end is None:
        if _may_be_cut(text, rows, ours=bool(header.notes)):
            if not bad.dropping:
                raise FormatError(_CUT, line=text.line_of(int(rows.offsets[-1])))
            rows.numbers[-1], rows = np.nan, rows._replace(fault=rows.fault or _CUT)
        return rows, None
    following = _BEGIN.search(data, end.end())
    # Other groups, such as DataGroup, have rows of their own.
    group = _ANY_BEGIN.search(data, end.end())
    unread = _ROW.search(data, end.end(), group.start() if group else len(data))
    if unread := unread or (None if following else _STAMP.search(data, end.end())):
        warn(
            f"from line {text.line_of(unread.end())}, rows or the start of another file follow END "
            "Attitude, and were left out. Move any rows above it; if the file is cut, get it again."
        )
    if following is None:
        return rows, None
    return rows, (_STAMP.search(data, end.end(), following.start()) or following).start()


def _as_counted(rows: TextRows, header: Header, *, ended: bool, dropping: bool) -> TextRows:
    """Apply NumberOfAttitudePoints, which to STK is the most rows to read."""
    found, stated = len(rows.times), header.whole_number("NumberOfAttitudePoints")
    if not found or stated == 0:
        reason = "no rows follow" if not found else "NumberOfAttitudePoints is 0"
        raise FormatError(f"{reason}, so there is no attitude.", line=header.data_type.line)
    if stated is None:
        if not ended:
            warn("the file has neither END Attitude nor a count of rows, so it may be cut short.")
        return rows
    # Damage may have split a row in two, or joined two.
    if rows.fault and (ended or found > stated):
        sound = np.flatnonzero(~rows.check()[0])
        if not dropping or len(sound) <= stated:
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
    return TextRows(rows.times[:stated], rows.numbers[:stated], rows.offsets[:stated], rows.fault)


def _may_be_cut(text: Text, rows: TextRows, *, ours: bool) -> bool:
    """With no END and no line end, only the rows above can show that the last number is whole."""
    last_line = text.data.rfind(b"\n") + 1
    if text.data[-1:].isspace() or rows.offsets[-1] < last_line:
        return False

    def last_word(offset: int) -> str:
        stop = text.data.find(b"\n", offset) + 1 or None
        return text.data[offset:stop].partition(b"#")[0].split()[-1].decode()

    if (faulty := rows.check()[0])[-1]:
        return False
    *above, last = map(last_word, rows.offsets[~faulty][-9:].tolist())
    return ours or not is_uncut(last, above)


def sound_rows(
    rows: TextRows,
    times: Time,
    time_check: Check,
    data_type: DataType,
    bad: BadRecords,
    normalize: bool,
) -> Mask:
    """Note the bad rows, and return the others."""
    faulty, fault = rows.check()
    if data_type.is_integrated:
        _require_all(bad.text, rows, [(faulty, fault), time_check])
    kept = bad.passing(rows.offsets, (faulty, fault), time_check)
    if data_type.form and kept.any():
        numbers = rows.numbers if kept.all() else rows.numbers[kept]
        attitude, rates = np.hsplit(numbers, [data_type.attitude_width])
        kept[kept] = bad.plausible(
            rows.offsets[kept], attitude, rates if rates.size else None, data_type.form, normalize
        )
    if not (bad.dropping and kept.any()):
        bad.settle(int(kept.sum()))
    offsets, times = rows.offsets[kept], times[kept]
    if not (stalled := times.nanoseconds[1:] <= times.nanoseconds[:-1]).any():
        return kept
    if bad.dropping and not data_type.is_integrated:
        kept[kept] = bad.in_order(offsets, times.nanoseconds, rows.numbers[kept])
        if not kept.any():
            bad.settle(0)
        return kept
    row = int(stalled.argmax()) + 1
    reason = f"times must rise, but {times[row]} follows {times[row - 1]}."
    advice = " Sort the rows and drop repeats." + (
        "" if data_type.is_integrated else DISORDER_ADVICE
    )
    raise FormatError(reason + advice, line=bad.text.line_of(int(offsets[row])))


def _require_all(text: Text, rows: TextRows, checks: list[Check]) -> None:
    for failed, reason in checks:
        if failed.any():
            row = int(failed.argmax())
            raise FormatError(
                reason(row) + " Every later attitude is integrated from this row, so it cannot be "
                "left out.",
                line=text.line_of(int(rows.offsets[row])),
            )


def _require_no_header(text: Text, rows: TextRows) -> None:
    """The rows below another header may have another epoch, frame or form."""
    for offset in rows.offsets[rows.check()[0]].tolist():
        if (word := _WORD.match(text.data, offset)) and is_keyword(
            word[1].decode(errors="replace")
        ):
            raise FormatError(
                "a header's keyword stands among the rows. If another file starts here, put END "
                "Attitude above it; or else move the keyword up.",
                line=text.line_of(offset),
            )
