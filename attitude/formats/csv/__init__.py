"""Tables of text: CSV and its relatives."""

from attitude.formats.csv.reader import read, read_bare
from attitude.formats.csv.writer import write
from attitude.formats.tabular.build import Bare

__all__ = ["Bare", "read", "read_bare", "write"]
