"""Saving and loading a `FrameGraph`."""

from pathlib import Path

from attitude.errors import FormatError, FrameError
from attitude.formats import registry
from attitude.formats.api import PathLike, faults_in, open_source, plug_in_faults
from attitude.formats.format import Format, hook
from attitude.formats.source import Source
from attitude.history import FrameGraph


def read_graph(path: PathLike, *, format: str | Format | None = None) -> FrameGraph:
    """Read a frame graph from YAML or HDF5. Each link runs FROM its `from_frame` TO its `to_frame`.

    Raises `FormatError` for any fault in the file, a loop of links included.
    """
    return graph_in(*open_source(path, format))


def graph_in(source: Source, format: Format) -> FrameGraph:
    """`read_graph`, for a file that is open and whose format is known."""
    with faults_in(source.path, format):
        reader = hook(format, "read_graph")
        if reader is None:
            able = registry.listed(lambda other: other.read_graph)
            raise FormatError(f"a frame graph is not kept in {format.name}, only in {able}.")
        links = reader(source)
        try:
            return FrameGraph(links)
        except FrameError as error:
            raise FormatError(error.message) from error


def write_graph(graph: FrameGraph, path: PathLike, *, format: str | Format | None = None) -> None:
    """Write a frame graph exactly, histories included, as YAML or HDF5.

    The suffix or `format` says which. The file appears whole or not at all.
    """
    if not isinstance(graph, FrameGraph):
        raise TypeError(
            f"write_graph(graph, path) takes a FrameGraph; got {type(graph).__name__}. "
            "Make one with FrameGraph(links)."
        )
    path = Path(path)
    chosen = registry.for_writing(path, format, able=lambda f: f.write_graph, what="a frame graph")
    with plug_in_faults(chosen, "write the file", path):
        if writer := hook(chosen, "write_graph"):
            writer(graph.links, path)
