"""Finding how a table is laid out: its delimiter, where its rows start, and its columns."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator

import attrs

from attitude import limits
from attitude.advice import keyword
from attitude.errors import FormatError
from attitude.formats.csv.header import (
    TextColumn,
    cells_of,
    is_numbered,
    named_columns,
    names_an_attitude,
    titles_in,
)
from attitude.formats.csv.tokenizer import COMMENT, plain
from attitude.formats.tabular.columns import DATA, SAMPLED_ROWS, Column, Kind, kind_of
from attitude.formats.text import Text

_DELIMITERS = (";", ",", "\t", "|", None)
_SAMPLED_BYTES = 1 << 16
_MOST_COLUMNS = 20_000
_NEAR_LINES = 200
"""How far from the first row its header, or the rest of a preamble, is sought."""
_MOST_LINES_OF_COUNTS = 3
"""More whole numbers than fill so many lines are rows, whatever follows them."""
_FEWEST_DATA = 3

_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SKIPPED = re.compile(rf"{COMMENT}|[\s,;|\"]*$")
KEY_AND_VALUE = re.compile(r"\s*(- +)?([^\W\d][\w .-]{0,80}(: |:$| = )|\[)")
_CLOSING = re.compile(r"(?!.*\b(?i:nan|null)\b)[^\d,;\t]*+[\s,;]*")


@attrs.frozen
class Dialect:
    delimiter: str | None
    """None for runs of blanks."""
    decimal_mark: str
    above: list[str]
    """The lines above the first row."""
    header: list[str]
    """Those of them that name the columns."""
    body: range
    """The offsets of the rows' bytes."""
    columns: list[TextColumn]
    fewest: int
    """A row with fewer cells than this has lost some."""
    most: int
    """A row with a number after this many cells has gained some."""
    fields: list[TextColumn]
    """A nameless column for each place in a row, of which the first `width` are usual."""
    width: int


def dialect_of(source: Text) -> Dialect:
    """Work out the dialect from a few lines of the start, the middle and the end."""
    data = source.data
    later = [*_lines_from(data, len(data) // 2), *_last_lines(data)]
    shape = _shape(later) or _shape(_lines_from(data, 0))
    if shape is None:
        raise _too_wide(later) or _no_table()
    delimiter, model = shape
    above, start = _lines_above(data, delimiter, model)
    if counts := _lines_of_counts(data, above, start, delimiter, model):
        above += [line for _, line in counts[:-1]]
        start = counts[-1][0]
    _require_one_delimiter(above, delimiter, model)
    lines = dict([*_lines_from(data, start), *(item for item in later if item[0] >= start)])
    rows = [cells_of(line, delimiter) for _, line in sorted(lines.items())]
    rows = [row for row in rows if _is_row(row, model)]
    if not rows:
        raise _no_table()
    width = max(map(len, rows))
    fields = [
        TextColumn(i, "", [row[i] if i < len(row) else "" for row in rows], [i])
        for i in range(width)
    ]
    columns, header = named_columns(fields, len(model), above, delimiter)
    # Where several rows stop short, the last columns are optional.
    lengths = sorted(map(len, rows))
    fewest = max(i for i, kind in enumerate(model) if kind in DATA) + 1
    fewest = min(fewest, lengths[min(len(lengths) // 10 + 1, len(lengths) - 1)])
    if damaged := _damaged_rows(above, header):
        above = above[:-damaged]
        for _ in range(damaged):
            start = data.rfind(b"\n", 0, start - 1) + 1
    named = [column.fields[-1] + 1 for column in columns if column.title]
    most = max([len(model), *named])
    if delimiter is None and model[-1] is Kind.TEXT:
        most = _MOST_COLUMNS
    body = range(start, _end_of_rows(data))
    mark = _decimal_mark(rows, delimiter)
    return Dialect(delimiter, mark, above, header, body, columns, fewest, most, fields, len(model))


def _all_lines(data: bytes, start: int) -> Iterator[tuple[int, str]]:
    while start < len(data):
        end = data.find(b"\n", start) + 1 or len(data)
        yield start, plain(data[start:end]).decode().rstrip("\n")
        start = end


def _lines_from(data: bytes, offset: int) -> list[tuple[int, str]]:
    """The first few lines that are not skipped, from the one that holds a byte."""
    found: list[tuple[int, str]] = []
    start = data.rfind(b"\n", 0, offset) + 1
    for position, line in _all_lines(data, start):
        if len(found) == SAMPLED_ROWS or (position > offset + _SAMPLED_BYTES and found[2:]):
            break
        if not _SKIPPED.match(line):
            found.append((position, line))
    return found


def _last_lines(data: bytes) -> list[tuple[int, str]]:
    lines = _all_lines(data, data.rfind(b"\n", 0, max(len(data) - _SAMPLED_BYTES // 4, 0)) + 1)
    return [item for item in lines if not _SKIPPED.match(item[1])][-SAMPLED_ROWS:]


def _end_of_rows(data: bytes) -> int:
    """Leave out closing lines that are only words, such as "END OF DATA"."""
    end = len(data)
    for offset, line in reversed(_last_lines(data)):
        if not _CLOSING.fullmatch(line):
            break
        end = offset
    return end


def _shape(lines: list[tuple[int, str]]) -> tuple[str | None, list[Kind]] | None:
    """Return the delimiter that makes most lines rows of one width, and the kinds in such a row."""
    best: list[list[Kind]] = []
    chosen = None
    for delimiter in _DELIMITERS:
        split = (cells_of(line, delimiter) for _, line in lines if (delimiter or "") in line)
        rows = [[*map(kind_of, cells)] for cells in split if len(cells) <= _MOST_COLUMNS]
        rows = [kinds for kinds in rows if sum(kind in DATA for kind in kinds) >= _FEWEST_DATA]
        if rows:
            # Later lines are the surer to be rows, so they settle a tie.
            width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
            alike = [kinds for kinds in rows if len(kinds) == width]
            if len(alike) > len(best):
                best, chosen = alike, delimiter
    model = [_usual(kinds) for kinds in zip(*best, strict=True)]
    is_table = sum(kind in DATA for kind in model) >= _FEWEST_DATA
    # Cut at its blanks, a date such as "1 Mar 2024 12:00" passes for a row by itself.
    is_sure = is_table and (chosen is not None or model.count(Kind.NUMBER) >= _FEWEST_DATA)
    if not is_sure or (3 * len(best) <= 2 * len(lines) and chosen):
        for delimiter in [chosen] if is_sure else _DELIMITERS:
            if sparse := _sparse_model(lines, delimiter, needs_holes=is_sure):
                return delimiter, sparse
    return (chosen, model) if is_table else None


def _sparse_model(
    lines: list[tuple[int, str]], delimiter: str | None, *, needs_holes: bool
) -> list[Kind]:
    """Return the kinds in a row that has a time and one value: after its name, or in its column."""
    split = (cells_of(line, delimiter) for _, line in lines if (delimiter or "") in line)
    rows = [[*map(kind_of, cells)] for cells in split if len(cells) <= _MOST_COLUMNS]
    rows = [kinds for kinds in rows if sum(kind in DATA for kind in kinds) >= 2]
    model = [
        Kind.EMPTY if 4 * kinds.count(Kind.EMPTY) > len(kinds) else _usual(kinds)
        for kinds in itertools.zip_longest(*rows, fillvalue=Kind.EMPTY)
    ]
    has_holes = 3 * sum(Kind.EMPTY in kinds for kinds in rows) >= len(rows)
    has_names = not needs_holes and Kind.TEXT in model and _fewest_data(model) == 2
    is_table = 2 * len(rows) > len(lines) > _FEWEST_DATA and _fewest_data(model)
    return model if is_table and (has_holes or has_names) else []


def _fewest_data(model: list[Kind]) -> int:
    return min(_FEWEST_DATA, sum(kind in DATA for kind in model))


def _usual(kinds: tuple[Kind, ...]) -> Kind:
    return Counter(reversed(kinds)).most_common(1)[0][0]


def _agreement(cells: list[str], model: list[Kind]) -> tuple[int, int]:
    """Count the cells that hold what the model's numbers and times do, and those that hold text."""
    pairs = [
        (kind_of(cell), kind) for cell, kind in zip(cells, model, strict=False) if kind in DATA
    ]
    return sum(a is b for a, b in pairs), sum(a is Kind.TEXT for a, _ in pairs)


def _is_row(cells: list[str], model: list[Kind]) -> bool:
    alike, texts = _agreement(cells, model)
    return alike >= _fewest_data(model) and alike > texts and len(cells) <= _MOST_COLUMNS


def _lines_above(data: bytes, delimiter: str | None, model: list[Kind]) -> tuple[list[str], int]:
    """Return the lines above the rows, and the offset of the first row, however damaged it is."""
    expected = sum(kind in DATA for kind in model)
    seen: list[tuple[int, str]] = []
    first = None
    most = limits.current().preamble_lines
    for offset, line in _all_lines(data, 0):
        if len(seen) > most:
            raise FormatError(
                f"found no row in the first {most:,} lines. " + limits.advice("preamble_lines")
            )
        seen.append((offset, line))
        if _SKIPPED.match(line):
            continue
        cells = cells_of(line, delimiter) or [""]
        alike, texts = _agreement(cells, model)
        is_split = len(cells) > 1 or (delimiter is not None and delimiter in line)
        starts_like_a_row = kind_of(cells[0]) is model[0] in DATA and is_split
        is_row = starts_like_a_row or (alike > texts and 2 * alike >= expected)
        if not is_row or is_numbered(cells) or (alike < expected and KEY_AND_VALUE.match(line)):
            # What looked like damaged rows lay above a header, and so were none.
            first = None
            continue
        first = len(seen) - 1 if first is None else first
        if alike >= _fewest_data(model) and alike > 2 * texts and (starts_like_a_row or not texts):
            break
    if first is None:
        raise _no_table()
    # The first row starts earlier if a quoted cell in it holds line ends.
    if seen[first][1].count('"') % 2 and not re.search(r'(^|[,;\t|])"[^"]*$', seen[first][1]):
        earlier = range(first - 1, max(first - 20, 0), -1)
        first = next((at for at in earlier if seen[at][1].count('"') % 2), first)
    return [line for _, line in seen[:first]], seen[first][0]


def _lines_of_counts(
    data: bytes, above: list[str], start: int, delimiter: str | None, model: list[Kind]
) -> list[tuple[int, str]]:
    """If what seemed the first rows only count the samples, return the lines to the true first."""

    def names(line: str) -> list[Column]:
        titles = titles_in(line, delimiter, len(model))
        is_worded = len(titles) >= len(model) and not {*map(kind_of, titles)} & {*DATA}
        return [Column(at, title[:80]) for at, title in enumerate(titles)] if is_worded else []

    lines = list(itertools.islice(_all_lines(data, start), _NEAR_LINES))
    counts: list[str] = []
    has_header = False
    for at, (offset, line) in enumerate(lines):
        cells = cells_of(line, delimiter)
        is_undated = model[0] is Kind.TIME and {*map(kind_of, cells)} == {Kind.NUMBER}
        if _SKIPPED.match(line) or not (is_undated or _is_row(cells, model) or _is_whole(cells)):
            has_header = has_header or bool(names(line))
        elif is_undated or (_is_whole(cells) and not (has_header and _is_row(cells, model))):
            counts += cells
        else:
            if not counts or any(names_an_attitude(names(line)) for line in above[-_NEAR_LINES:]):
                break
            # With no header to mark their end, one of the counts must be that of the rows.
            total = "" if has_header else str(len(re.findall(rb"(?m)^.*\d", data[offset:])))
            is_count = total in counts and (
                at == 1 and (len(counts) < len(model) or model[0] is Kind.TIME)
            )
            is_few = len(counts) <= _MOST_LINES_OF_COUNTS * len(model)
            return lines[: at + 1] if (has_header and is_few) or is_count else []
    return []


def _is_whole(cells: list[str]) -> bool:
    return all(map(str.isdecimal, cells))


def _require_one_delimiter(above: list[str], delimiter: str | None, model: list[Kind]) -> None:
    """Refuse to take a first file for a preamble because a later one has another delimiter."""
    lines = [line for line in above[-_NEAR_LINES:] if not _SKIPPED.match(line)]
    for other in set(_DELIMITERS) - {delimiter}:
        rows = [line for line in lines if [*map(kind_of, cells_of(line, other))] == model]
        if len(rows) > 1 and len(model) > 3:
            raise FormatError(
                "the rows down to here have another delimiter than those below, as if two files "
                "were joined. Split the file, and read each part.",
                line=len(above) - above[::-1].index(rows[-1]),
            )


def _damaged_rows(above: list[str], header: list[str]) -> int:
    """Count the lines, between the header and the first sound row, that are damaged rows."""
    below = above[::-1].index(header[-1]) if header else 0
    for count in range(below, 0, -1):
        line = above[-count]
        if re.search(r"\d", line) and not (_SKIPPED.match(line) or KEY_AND_VALUE.match(line)):
            return count
    return 0


def _decimal_mark(rows: list[list[str]], delimiter: str | None) -> str:
    numbers = [cell for row in rows for cell in row if kind_of(cell) is Kind.NUMBER]
    # A mark before exactly three digits may separate thousands, and so shows nothing.
    telling = [cell for cell in numbers if not _MAYBE_THOUSANDS.fullmatch(cell)]
    points, commas = (sum(mark in cell for cell in telling) for mark in ".,")
    return "," if commas > points or (delimiter == ";" and not points) else "."


def _too_wide(lines: list[tuple[int, str]]) -> FormatError | None:
    width = max((len(re.split(r"[,;|\s]+", line)) for _, line in lines), default=0)
    reason = (
        f"the table has {width:,} columns, and at most {_MOST_COLUMNS:,} are read. Keep only the "
        "time, the attitude and the rates, as with `cut -f`."
    )
    return FormatError(reason) if width > _MOST_COLUMNS else None


def _no_table() -> FormatError:
    return FormatError(
        "found no rows of a time and an attitude, separated by commas, semicolons, tabs or "
        "blanks. If the file is not a table, name its format with " + keyword("format") + "."
    )
