"""SPICE kernels: C-kernels of types 1 to 6 are read, 3 and 5 are written, and frames are both."""

from attitude.formats.ck.kernel_sets import read, read_links, read_listed, read_listed_links
from attitude.formats.ck.writer import write, write_links

__all__ = ["read", "read_links", "read_listed", "read_listed_links", "write", "write_links"]
