"""Attitude files: reading and writing them, and all that a plug-in needs to add a format."""

import importlib
from typing import TYPE_CHECKING, Any

from attitude.advice import keyword
from attitude.errors import FormatError, warn
from attitude.formats.api import read, read_all, write
from attitude.formats.format import Format
from attitude.formats.graphs import read_graph, write_graph
from attitude.formats.options import Option
from attitude.formats.output import replacing
from attitude.formats.own import HoldsGraphError
from attitude.formats.registry import known_formats, register_format, unregister_format
from attitude.formats.samples import Samples
from attitude.formats.source import Source
from attitude.formats.streaming import Writer, open_writer
from attitude.geometry import EulerSequence, Quaternion, Rotation
from attitude.history import AttitudeHistory
from attitude.time import Time

if TYPE_CHECKING:
    from attitude.formats.tabular.arrays import ArrayColumns
    from attitude.formats.tabular.build import read_columns
    from attitude.formats.tabular.columns import Column
    from attitude.formats.tabular.options import Stated
    from attitude.formats.tabular.selection import Selection
    from attitude.formats.tabular.source import Block, ColumnSource

__all__ = [
    "ArrayColumns",
    "AttitudeHistory",
    "Block",
    "Column",
    "ColumnSource",
    "EulerSequence",
    "Format",
    "FormatError",
    "HoldsGraphError",
    "Option",
    "Quaternion",
    "Rotation",
    "Samples",
    "Selection",
    "Source",
    "Stated",
    "Time",
    "Writer",
    "keyword",
    "known_formats",
    "open_writer",
    "read",
    "read_all",
    "read_columns",
    "read_graph",
    "register_format",
    "replacing",
    "unregister_format",
    "warn",
    "write",
    "write_graph",
]

_TABULAR = {
    "ArrayColumns": "arrays",
    "Block": "source",
    "Column": "columns",
    "ColumnSource": "source",
    "Selection": "selection",
    "Stated": "options",
    "read_columns": "build",
}


def __getattr__(name: str) -> Any:
    """Import the reading of tables on first use, which keeps `import attitude` quick."""
    if name not in _TABULAR:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.tabular.{_TABULAR[name]}"), name)
