"""Attitude files: reading and writing them, and all that a plug-in needs to add a format."""

from attitude.errors import FormatError, warn
from attitude.formats.api import read, read_all, write
from attitude.formats.format import Format
from attitude.formats.graphs import read_graph, write_graph
from attitude.formats.options import Option
from attitude.formats.registry import known_formats, register_format, unregister_format
from attitude.formats.samples import Samples
from attitude.formats.source import Source
from attitude.formats.streaming import Writer, open_writer

__all__ = [
    "Format",
    "FormatError",
    "Option",
    "Samples",
    "Source",
    "Writer",
    "known_formats",
    "open_writer",
    "read",
    "read_all",
    "read_graph",
    "register_format",
    "unregister_format",
    "warn",
    "write",
    "write_graph",
]
