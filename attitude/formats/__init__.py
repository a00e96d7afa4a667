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
from attitude.formats.text import Text
from attitude.geometry import EulerSequence, Quaternion, Rotation
from attitude.history import AttitudeHistory
from attitude.time import Time

if TYPE_CHECKING:
    from attitude.formats.fields import count_seconds, parse_dates, parse_numbers
    from attitude.formats.fits_tables import FitsTable, open_fits
    from attitude.formats.tabular.arrays import ArrayColumns
    from attitude.formats.tabular.build import read_columns
    from attitude.formats.tabular.columns import Column
    from attitude.formats.tabular.options import Stated
    from attitude.formats.tabular.source import Block, ColumnSource
    from attitude.formats.verification import (
        check_agreement,
        check_count,
        check_flags,
        check_pointing,
        check_rates,
        cut_short,
    )
    from attitude.formats.xml_records import XmlRecords, read_xml

__all__ = [
    "ArrayColumns",
    "AttitudeHistory",
    "Block",
    "Column",
    "ColumnSource",
    "EulerSequence",
    "FitsTable",
    "Format",
    "FormatError",
    "HoldsGraphError",
    "Option",
    "Quaternion",
    "Rotation",
    "Samples",
    "Source",
    "Stated",
    "Text",
    "Time",
    "Writer",
    "XmlRecords",
    "check_agreement",
    "check_count",
    "check_flags",
    "check_pointing",
    "check_rates",
    "count_seconds",
    "cut_short",
    "keyword",
    "known_formats",
    "open_fits",
    "open_writer",
    "parse_dates",
    "parse_numbers",
    "read",
    "read_all",
    "read_columns",
    "read_graph",
    "read_xml",
    "register_format",
    "replacing",
    "unregister_format",
    "warn",
    "write",
    "write_graph",
]

_NAMES_IN_MODULE = {
    "fields": ("count_seconds", "parse_dates", "parse_numbers"),
    "fits_tables": ("FitsTable", "open_fits"),
    "tabular.arrays": ("ArrayColumns",),
    "tabular.build": ("read_columns",),
    "tabular.columns": ("Column",),
    "tabular.options": ("Stated",),
    "tabular.source": ("Block", "ColumnSource"),
    "verification": (
        "check_agreement",
        "check_count",
        "check_flags",
        "check_pointing",
        "check_rates",
        "cut_short",
    ),
    "xml_records": ("XmlRecords", "read_xml"),
}


def __getattr__(name: str) -> Any:
    """Import what only some readers need on first use, which keeps `import attitude` quick."""
    for home, names in _NAMES_IN_MODULE.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
