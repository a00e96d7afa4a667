"""Attitude files: a module or folder for each format, and one table of them."""

from attitude.formats.api import read, read_all, write
from attitude.formats.graphs import read_graph, write_graph
from attitude.formats.samples import Samples
from attitude.formats.streaming import Writer, open_writer

__all__ = [
    "Samples",
    "Writer",
    "open_writer",
    "read",
    "read_all",
    "read_graph",
    "write",
    "write_graph",
]
