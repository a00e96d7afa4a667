"""Tables of text: CSV and its relatives."""

from attitude.formats.csv.reader import TextTable
from attitude.formats.csv.writer import write

__all__ = ["TextTable", "write"]
