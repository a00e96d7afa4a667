"""Finding the names and units of the columns in the lines above the rows."""

import itertools
import re
from collections.abc import Sequence

import attrs
import numpy as np

from attitude._units import nanoseconds_in, radians_in, radians_per_second_in
from attitude.formats.csv.tokenizer import COMMENT
from attitude.formats.tabular.columns import DATA, Column, Kind, kind_of
from attitude.formats.tabular.detection import (
    date_runs,
    euler_groups,
    is_time_name,
    matrix_groups,
    numbers_the_rows,
    pointing_groups,
    quaternion_groups,
)

_LONGEST_TITLE = 300
_COMMENTS_TRIED = 6
_OPENING = re.compile(r"\s*[#%/!]+\s*((columns?|fields|format|header)\s*[:=]\s*)?", re.I)
_RULE = re.compile(r"[\s,;|\"]*$|(?=.*(---|===|###|___))[-=#_+:\s,;|]*$")
_WORD_WITH_UNIT = re.compile(r'"[^"]*"|[^\s\[(]*(?:[\[(][^\])]{0,80}[\])])?\S*')
_REMARK = re.compile(r'[ \t]#[^"#]*$')
_NO_UNIT = ("", "-", "--", "---", "1", "none", "n/a", "na", "unitless")
_NOT_A_UNIT = (*_NO_UNIT, "utc", "tai", "tt", "tdb", "gps")


@attrs.frozen(eq=False, slots=False)
class TextColumn(Column):
    fields: Sequence[int] = ()
    """Its places in a row: several where blanks part the cells, and also a date or a unit."""


def cells_of(line: str, delimiter: str | None) -> list[str]:
    """Cut one line into unquoted cells, without the empty ones at its end."""
    if delimiter is None:
        cells = re.findall(r'"[^"]*"(?!\S)|\S+', _REMARK.sub("", line))
    elif '"' in line:
        mark = re.escape(delimiter)
        cells = re.findall(rf'(?:^|{mark})( *+"(?:[^"]|"")*+" *+(?={mark}|$)|[^{mark}]*)', line)
    else:
        cells = line.split(delimiter)
    cells = [cell.strip(" \t\"'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def named_columns(
    fields: list[TextColumn], width: int, above: list[str], delimiter: str | None
) -> tuple[list[TextColumn], list[str]]:
    """Return the columns with their titles, and the lines that gave those.

    `fields` has a nameless column for each place in a row, of which the first `width` are usual.
    """
    units = set() if delimiter else _unit_places(fields[:width])
    fields = (
        [_joined(f.index, fields[f.index : f.index + 1 + (f.index + 1 in units)]) for f in fields]
        if units
        else fields
    )
    shapes = [fields[:width]]
    if delimiter is None:
        shapes.append(_with_dates_whole(fields[:width]))
    # A unit keeps its index as a column, but the header seldom has a name for it.
    whole_shapes = [*shapes, *shapes] if units else shapes
    shapes = shapes + [[c for c in s if c.fields[0] not in units] for s in shapes if units]
    lines = [line for line in above if not _RULE.match(line)]
    found = [
        (position, titles, shape)
        for position in _candidates(lines)
        for shape in shapes
        if (titles := titles_in(lines[position], delimiter, len(shape)))
    ]
    if not found:
        return _titled(fields, _yaml_variables(above, width)), []
    position, titles, shape = max(found, key=lambda item: _promise(item[1]))
    rows = {at: cells for at, cells, other in found if other is shape}
    used = [position]
    if is_units(rows.get(position + 1, [])):
        used.append(position + 1)
    elif is_units(titles) and position - 1 in rows:
        used.insert(0, position - 1)
    if len(used) == 2:
        titles = _with_units(rows[used[0]], rows[used[1]])
    elif len(pair := _two_rows(lines, position, delimiter, len(shape))) == 2:
        used, titles = [*pair], _under_groups(*pair.values())
    if is_numbered(titles):
        titles = []
    if (whole := whole_shapes[shapes.index(shape)]) != shape:
        by_column = dict(zip(shape, titles, strict=False))
        shape, titles = whole, [by_column.get(column, "") for column in whole]
    if shape == shapes[0]:
        shape = fields
    if len(titles) == width - 1 and _has_row_numbers(fields):
        titles = ["", *titles]
    return _titled(shape, titles), [lines[at] for at in used]


def is_numbered(cells: list[str]) -> bool:
    """Tell whether these are the titles of a data frame without names: 0, 1, 2 and so on."""
    numbers = cells if cells[:1] == ["0"] else cells[1:]
    counts_up = len(cells) > 4 and numbers == [str(i) for i in range(len(numbers))]
    return counts_up and (numbers is cells or kind_of(cells[0]) not in DATA)


def names_an_attitude(columns: Sequence[Column]) -> bool:
    finders = euler_groups, pointing_groups, matrix_groups
    return any(quaternion_groups(columns)) or any(any(find(columns)) for find in finders)


def _candidates(lines: list[str]) -> list[int]:
    """The positions of the lines that may be a header, nearest to the rows first."""
    recent = range(len(lines))[::-1][:_COMMENTS_TRIED]
    bare = [at for at in range(len(lines))[::-1] if not re.match(COMMENT, lines[at])][:2]
    return sorted({*recent, *bare}, reverse=True)


def _promise(titles: list[str]) -> tuple[bool, bool]:
    """How much like a header some cells are, beside a remark that has as many."""
    columns = [Column(at, title[:_LONGEST_TITLE]) for at, title in enumerate(titles)]
    return any(called for called, _ in quaternion_groups(columns)), any(map(is_time_name, columns))


def uncommented(line: str) -> str:
    quote, rest = ('"', line[1:]) if line.startswith('"') else ("", line)
    opening = _OPENING.match(rest)
    # MATLAB and ROS put % before the first name; a tab after the mark is a delimiter only there.
    return quote + rest[opening.end() :] if opening else line


def titles_in(line: str, delimiter: str | None, width: int) -> list[str]:
    """Return a line's cells if it could be the header of `width` columns."""
    text = uncommented(line)
    if delimiter is not None and delimiter in text:
        cells = cells_of(text, delimiter)
        enough = len(cells) >= (width if text != line else min(width, 4))
        if enough or (text.count(delimiter) >= width - 1 and sum(map(bool, cells)) > 1):
            return cells if sum(map(bool, cells)) > 1 else []
    words: list[str] = []
    for word in filter(None, _WORD_WITH_UNIT.findall(_REMARK.sub("", text))):
        is_unit = word[0] in "[(" and words and words[-1][0] not in "[("
        words.append(f"{words.pop()} {word}" if is_unit else word.strip('",'))
        words[-1] = words[-1] or "-"
    splits = (
        [] if delimiter else cells_of(text, ","),
        re.split(r"\s{2,}|\t", text.strip()),
        words,
    )
    return next((cells for cells in splits if len(cells) == width), [])


def is_units(cells: list[str]) -> bool:
    def is_unit(cell: str) -> bool:
        readers = (radians_in, nanoseconds_in, radians_per_second_in)
        return cell[0] in "[(" or cell.lower() in _NOT_A_UNIT or any(f(cell) for f in readers)

    filled = [cell for cell in cells if cell]
    return 2 * sum(map(is_unit, filled)) > len(filled)


def _with_units(names: list[str], stated: list[str]) -> list[str]:
    pairs = itertools.zip_longest(names, (unit.strip("[]()") for unit in stated), fillvalue="")
    # A dash in the row of units does not hide a unit in the name above it.
    return [f"{name} [{unit}]" if unit.lower() not in _NO_UNIT else name for name, unit in pairs]


def _two_rows(
    lines: list[str], position: int, delimiter: str | None, width: int
) -> dict[int, list[str]]:
    """Return the rows of a header in which groups stand above components, if this is in one."""
    for upper in (position, position - 1):
        if delimiter is not None and 0 <= upper < len(lines) - 1:
            groups, parts = (
                cells_of(uncommented(lines[at]), delimiter) for at in (upper, upper + 1)
            )
            needs_groups = len(set(parts)) < len(parts) or ("" in parts and "" in groups[1:])
            fits = lines[upper].count(delimiter) >= width - 1 or len(groups) > 2
            short = sum(len(part) <= 2 for part in parts) > len(parts) / 2
            spread = len(set(groups) - {""}) < len(parts)
            if (
                (needs_groups or (short and spread))
                and fits
                and len(parts) >= width
                and len(groups) > 1
            ):
                return {upper: groups, upper + 1: parts}
    return {}


def _under_groups(groups: list[str], parts: list[str]) -> list[str]:
    titles, group = [], Column(0)
    for above, part in itertools.zip_longest(groups, parts, fillvalue=""):
        group = Column(0, above[:_LONGEST_TITLE]) if above else group
        unit = (
            f" [{group.unit}]" if group.unit and not Column(0, part[:_LONGEST_TITLE]).unit else ""
        )
        titles.append(f"{group.name} {part}{unit}".strip() if part else above)
    return titles


def _with_dates_whole(fields: list[TextColumn]) -> list[TextColumn]:
    runs = {run[0].index: run for run in date_runs(fields, adjacent=True)}
    merged: list[TextColumn] = []
    at = 0
    while at < len(fields):
        run = [fields[column.index] for column in runs.get(at, [fields[at]])]
        merged.append(_joined(len(merged), run))
        at += len(run)
    return merged


def _joined(index: int, run: Sequence[TextColumn]) -> TextColumn:
    sample = [" ".join(cells) for cells in zip(*(f.sample for f in run), strict=True)]
    return TextColumn(index, "", sample, [at for field in run for at in field.fields])


def _unit_places(fields: list[TextColumn]) -> set[int]:
    """Where a blank parts a number from its unit: a first time's, or three angles' or rates'."""
    words = {
        after.index: after.typical
        for field, after in itertools.pairwise(fields)
        if field.kind is Kind.NUMBER and after.kind is Kind.TEXT
    }
    # A lone letter is more often a flag, such as GRACE-FO's D.
    is_time = (word := words.get(1, "")) == "s" or (len(word) > 1 and nanoseconds_in(word))
    places = {1} if is_time else set()
    for size_of in (radians_in, radians_per_second_in):
        if len(found := {at for at, word in words.items() if size_of(word)}) >= 3:
            places |= found
    return places


def _has_row_numbers(fields: list[TextColumn]) -> bool:
    """R saves the rows' numbers first, and gives them no header cell."""
    following = fields[1].kind is Kind.TIME or (np.diff(fields[1].numbers[:24]) > 0).all()
    return bool(numbers_the_rows(fields[0]) and following)


def _yaml_variables(above: list[str], width: int) -> list[str]:
    """The names in a YAML block's list of variables, as GRACE-FO's files have."""
    block = re.split(r"(?im)^\s{0,9}variables\s*:\s*$", "\n".join(above))[1:]
    items = re.findall(r"(?m)^( *)- *(\w+) *:", block[-1]) if block else []
    names = [name for indent, name in items if indent == items[0][0]]
    return names if len(names) == width else []


def _titled(columns: list[TextColumn], titles: list[str]) -> list[TextColumn]:
    titles = [title[:_LONGEST_TITLE] for title in titles]
    last = columns[-1].fields[-1]
    blank = [""] * len(columns[0].sample)
    unfilled = [
        TextColumn(len(columns) + i, "", blank, [last + 1 + i])
        for i in range(len(titles) - len(columns))
    ]
    pairs = itertools.zip_longest([*columns, *unfilled], titles, fillvalue="")
    return [attrs.evolve(column, title=title) for column, title in pairs]  # type: ignore[misc]
