"""Spacecraft attitude: frame-tagged rotations, attitude histories and their files."""

import importlib as _importlib
import typing as _typing

from attitude import limits
from attitude._math.blocks import set_backend
from attitude.errors import (
    AttitudeError,
    AttitudeWarning,
    CoverageError,
    FormatError,
    FrameError,
    NotARotationError,
    StyleError,
    TimeError,
)
from attitude.geometry import EulerSequence, Quaternion, Rotation, Vector, VectorFit
from attitude.history import AttitudeHistory, FrameGraph, Spans
from attitude.time import Time

if _typing.TYPE_CHECKING:
    from attitude import motion, plot
    from attitude.analysis import check, compare, identify, repair
    from attitude.archive import Archive, open_archive
    from attitude.formats import open_writer, read, read_all, read_graph, write, write_graph
    from attitude.reporting import report
else:
    # These load on first use, which keeps `import attitude` quick.
    _NAMES_IN_MODULE = {
        "analysis": ("check", "compare", "identify", "repair"),
        "archive": ("Archive", "open_archive"),
        "formats": ("open_writer", "read", "read_all", "read_graph", "write", "write_graph"),
        "motion": (),
        "plot": (),
        "reporting": ("report",),
    }

    def __getattr__(name: str) -> object:
        for home, names in _NAMES_IN_MODULE.items():
            if name == home or name in names:
                module = _importlib.import_module(f"attitude.{home}")
                return module if name == home else getattr(module, name)
        raise AttributeError(f"module 'attitude' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__version__ = "1.1.0"

__all__ = [
    "Archive",
    "AttitudeError",
    "AttitudeHistory",
    "AttitudeWarning",
    "CoverageError",
    "EulerSequence",
    "FormatError",
    "FrameError",
    "FrameGraph",
    "NotARotationError",
    "Quaternion",
    "Rotation",
    "Spans",
    "StyleError",
    "Time",
    "TimeError",
    "Vector",
    "VectorFit",
    "check",
    "compare",
    "identify",
    "limits",
    "motion",
    "open_archive",
    "open_writer",
    "plot",
    "read",
    "read_all",
    "read_graph",
    "repair",
    "report",
    "set_backend",
    "write",
    "write_graph",
]
