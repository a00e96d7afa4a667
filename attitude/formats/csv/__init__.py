"""Tables of text: CSV and its relatives."""

import functools
from typing import Any

from attitude.formats.csv import reader
from attitude.formats.csv.dialect import layout_of
from attitude.formats.csv.preamble import own_preamble
from attitude.formats.csv.reader import read_bare
from attitude.formats.csv.writer import write
from attitude.formats.source import Source
from attitude.history import AttitudeHistory

__all__ = ["columns", "read", "read_bare", "write"]


def read(source: Source, **options: Any) -> list[AttitudeHistory]:
    return reader.read(source.text, **options)


def columns(source: Source) -> Any:
    layout = layout_of(source.text)
    is_ours = own_preamble(layout.above, layout.delimiter) is not None
    return None if is_ours else functools.partial(read_bare, source.text)
