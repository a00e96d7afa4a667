"""STK attitude (.a) and sensor pointing (.sp) files."""

from attitude.formats.stk.reader import read
from attitude.formats.stk.writer import write

__all__ = ["read", "write"]
