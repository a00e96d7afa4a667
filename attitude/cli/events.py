"""A list of events: a table of which one column holds times, and the rest may hold anything."""

import contextlib
import csv
import itertools
import re
from pathlib import Path
from typing import NamedTuple

import attrs
import numpy as np

from attitude.advice import Keyword, Message, keyword, parts_of
from attitude.errors import AttitudeError, FormatError, counted
from attitude.formats import Source
from attitude.formats.other_kinds import refuse_other_kind
from attitude.formats.tabular import guessing
from attitude.formats.tabular.columns import DATA, SAMPLED_ROWS, Column, Evidence, Kind, kind_of
from attitude.formats.tabular.options import Options
from attitude.formats.tabular.selection import catalogue, chosen
from attitude.formats.tabular.time_decoders import NumberDecoder
from attitude.formats.tabular.times import decoder_of
from attitude.time import Time
from attitude.time.instant import wrap_time
from attitude.time.scales import ELAPSED

_FLAGS = {"time": "times_column", "time_format": "times_format", "time_scale": "times_scale"}
"""A table's options are FILE's flags here, so the events have their own."""
_DELIMITERS = "\t;|,"


class Events(NamedTuple):
    titles: list[str]
    rows: list[list[str]]
    times: Time
    scale_assumed: bool = False


def read_events(
    path: Path, scale: str, column: str | None, time_format: str | None, time_scale: str | None
) -> Events:
    """Read events in any order. Dates are on `scale` unless they, or `time_scale`, name one."""
    try:
        with contextlib.closing(Source(path)) as source:
            refuse_other_kind(source, "Give a text table with a column of times.")
            lines, titles, rows = _table(list(source.lines()))
        sample = rows[:: len(rows) // SAMPLED_ROWS + 1]
        columns = [Column(i, title, [row[i] for row in sample]) for i, title in enumerate(titles)]
        options = Options(
            time_format=time_format, time_scale=time_scale or (scale if scale == ELAPSED else None)
        )
        timing = _time_columns(columns, column, options)
        decoder = decoder_of(timing, options, None)
        is_assumed = not time_scale and decoder.evidence["time_scale"] is Evidence.DEFAULT
        if isinstance(decoder, NumberDecoder) and decoder.name.startswith("unix"):
            is_assumed = False
        if is_assumed and scale != ELAPSED != decoder.scale:
            decoder = decoder_of(timing, attrs.evolve(options, time_scale=scale), None)
        cells = [np.array([row[c.index].encode() for row in rows]) for c in timing]
        nanoseconds, (bad, reason) = decoder.decode(cells)
        if bad.any():
            raise FormatError(reason(row := int(bad.argmax())), line=lines[row])
    except AttitudeError as error:
        parts = (
            part._replace(name=_FLAGS.get(part.name, part.name))
            if isinstance(part, Keyword)
            else part
            for part in parts_of(error.reason)
        )
        raise FormatError(
            Message.of(*parts), path=path, line=getattr(error, "line", None)
        ) from None
    titles = [c.title or ("time" if [c] == timing else f"column_{c.index}") for c in columns]
    return Events(titles, rows, wrap_time(nanoseconds, decoder.scale), is_assumed)


def _table(lines: list[str]) -> tuple[list[int], list[str], list[list[str]]]:
    """Return each row's line, the titles (empty with no header), and rows of that width."""
    filled = [(n, line) for n, line in enumerate(lines, 1) if line.strip(" \t,;\x1a")]
    kept = [(n, line) for n, line in filled if not line.lstrip().startswith("#")]
    if not kept:
        raise FormatError("the file holds no times.")
    ends = [re.sub(r'"[^"]*"', "", line) for _, line in (kept[0], kept[-1])]
    delimiter = next((d for d in _DELIMITERS if d in ends[0] and d in ends[1]), None)
    delimiter = delimiter or next((d for end in ends for d in _DELIMITERS if d in end), None)
    # Blanks part the cells, unless the line is one time, such as "1 Mar 2024 12:00 UTC".
    if delimiter is None and not (kind_of(ends[1].strip()) is Kind.TIME and _parses(ends[1])):
        delimiter, kept = " ", [(n, line.expandtabs().strip()) for n, line in kept]
    texts = (text + "\n" for _, text in kept)  # A quoted cell may run over several lines.
    reader = csv.reader(texts, delimiter=delimiter or "\t", skipinitialspace=True)
    try:
        table = [(kept[reader.line_num - 1][0], [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise FormatError(f"{error}.", line=kept[reader.line_num - 1][0]) from None
    # Of the lines of words at the top, the widest is the header, and those before it are a title.
    words = itertools.takewhile(lambda item: not {*map(kind_of, item[1])} & {*DATA}, table)
    widths = [sum(map(bool, row)) for _, row in words]
    titles = [""] * len(table[0][1])
    if widths:
        (_, titles), *table = table[widths.index(max(widths)) :]
    if not table:
        raise FormatError("the file holds no times.")
    for line, row in table:
        if any(row[len(titles) :]):
            reason = f"the row has {counted(len(row), 'cell')}, and the first has {len(titles)}."
            raise FormatError(reason, line=line)
    rows = [(row + [""] * len(titles))[: len(titles)] for _, row in table]
    return [line for line, _ in table], titles, rows


def _parses(text: str) -> bool:
    with contextlib.suppress(AttitudeError):
        return Time(text.strip().strip('"')).shape == ()
    return False


def _time_columns(columns: list[Column], asked: str | None, options: Options) -> list[Column]:
    if asked is not None:
        return chosen(columns, asked, "time", None)
    if len(columns) == 1:
        return columns
    found = guessing.times(columns, options, blanks=False)
    # Numbers that merely rise may be the events' ids.
    if len(found) == 1 and (
        found[0].evidence is Evidence.NAMES or found[0].columns[0].kind is Kind.TIME
    ):
        return found[0].columns
    raise FormatError(
        "say which column holds the times, with " + keyword("time") + ". " + catalogue(columns)
    )
