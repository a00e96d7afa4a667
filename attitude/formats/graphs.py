"""Saving and loading a `FrameGraph`, in the project's own two formats."""

import importlib
from pathlib import Path
from typing import Any

from attitude.errors import FormatError, FrameError
from attitude.formats import registry
from attitude.formats.api import PathLike, faults_in, open_source
from attitude.history import FrameGraph


def read_graph(path: PathLike, *, format: str | None = None) -> FrameGraph:
    """Read a frame graph from YAML or HDF5. Each link runs FROM its `from_frame` TO its `to_frame`.

    Raises `FormatError` for any fault in the file, a loop of links included.
    """
    path = Path(path)
    with faults_in(path):
        chosen, source = open_source(path, format)
        links = _module(chosen, path).read_links(source)
        try:
            return FrameGraph(links)
        except FrameError as error:
            raise FormatError(str(error)) from error


def write_graph(graph: FrameGraph, path: PathLike, *, format: str | None = None) -> None:
    """Write a frame graph exactly, histories included, as YAML or HDF5.

    The suffix or `format` says which. The file appears whole or not at all.
    """
    if not isinstance(graph, FrameGraph):
        raise TypeError(
            f"write_graph(graph, path) takes a FrameGraph; got {type(graph).__name__}. "
            "Make one with FrameGraph(links)."
        )
    path = Path(path)
    _module(registry.for_writing(path, format), path).write_links(graph.links, path)


def _module(chosen: registry.Format, path: Path) -> Any:
    if chosen.name not in ("yaml", "hdf5"):
        raise FormatError(
            f"a frame graph is kept in YAML (.yaml) or HDF5 (.h5), not in {chosen.name}.", path=path
        )
    return importlib.import_module(f"attitude.formats.{chosen.module}")
