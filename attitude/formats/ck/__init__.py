"""SPICE C-kernels: types 1 to 6 are read, and types 3 and 5 are written."""

from attitude.formats.ck.reader import read
from attitude.formats.ck.writer import write

__all__ = ["read", "write"]
