"""Saving and loading a `FrameGraph`."""

import contextlib

from attitude.errors import FormatError, FrameError
from attitude.formats import registry
from attitude.formats.api import faults_in, open_source, plug_in_faults
from attitude.formats.format import Format, hook
from attitude.formats.source import Source
from attitude.formats.streams import PathOrFile, destination, name_of
from attitude.history import FrameGraph


def read_graph(path: PathOrFile, *, format: str | Format | None = None) -> FrameGraph:
    """Read a frame graph from YAML or HDF5. Each link runs FROM its `from_frame` TO its `to_frame`.

    Raises `FormatError` for any fault in the file, a loop of links included.
    """
    source, chosen = open_source(path, format)
    with contextlib.closing(source):
        return graph_in(source, chosen)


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


def write_graph(graph: FrameGraph, path: PathOrFile, *, format: str | Format | None = None) -> None:
    """Write a frame graph exactly, histories included, as YAML or HDF5.

    The suffix or `format` says which. The file appears whole or not at all.
    """
    if not isinstance(graph, FrameGraph):
        raise TypeError(
            f"write_graph(graph, path) takes a FrameGraph; got {type(graph).__name__}. "
            "Make one with FrameGraph(links)."
        )
    name = name_of(path, "output")
    chosen = registry.for_writing(name, format, able=lambda f: f.write_graph, what="a frame graph")
    with (
        destination(path, binary=chosen.binary) as file,
        plug_in_faults(chosen, "write the file", name),
    ):
        if writer := hook(chosen, "write_graph"):
            writer(graph.links, file)
