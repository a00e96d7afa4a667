"""Saving and loading a `FrameGraph`."""

import contextlib
from collections.abc import Iterable
from typing import Any

from attitude.formats import builtin, registry
from attitude.formats.api import PathLike, graph_in, open_source, plug_in_faults, require_known
from attitude.formats.format import Format, hook, writer_options
from attitude.formats.streams import PathOrFile, destination, name_of
from attitude.history import FrameGraph

_WRITE_OPTIONS = "kernels", "epoch", "tolerance", "ck_type"


def read_graph(
    path: PathOrFile,
    *,
    format: str | Format | None = None,
    kernels: PathLike | Iterable[PathLike] | None = None,
) -> FrameGraph:
    """Read a frame graph from YAML, HDF5, or a SPICE C-kernel, frame kernel or meta-kernel.

    Each link runs FROM its `from_frame` TO its `to_frame`. `kernels` are the other SPICE kernels,
    further C-kernels included. From kernels, the graph has every fixed frame, every frame with
    attitude, and SPICE's inertial frames; one warning names the frames that it cannot tie in.
    Raises `FormatError` for any fault in the file, a loop of links in YAML or HDF5 included.

    >>> graph = attitude.read_graph("sample_data/mountings.yaml")
    >>> graph.path("STAR_TRACKER", "DETECTOR")
    ('STAR_TRACKER', 'BODY', 'CAMERA', 'DETECTOR')
    """
    source, chosen = open_source(path, format)
    with contextlib.closing(source):
        # A kernel with no KPL/ line may have more comments than recognition reads.
        if format is None and chosen is builtin.LAST_RESORT and b"\\begindata" in source.text.data:
            chosen = builtin.TEXT_KERNEL
        return graph_in(source, chosen, kernels)


def write_graph(
    graph: FrameGraph, path: PathOrFile, *, format: str | Format | None = None, **options: Any
) -> None:
    """Write a frame graph, histories included: exactly as YAML or HDF5, or as SPICE kernels.

    The suffix or `format` says which. A C-kernel gets a frame kernel and a clock beside it, and
    takes the `options` `epoch`, `tolerance`, `ck_type`, and `kernels` for a mission's own clock
    and frames. The files appear whole or not at all.

    >>> mountings = attitude.read_graph("sample_data/mountings.yaml")
    >>> craft = mountings.with_links(attitude.read("sample_data/slew.yaml"))
    >>> attitude.write_graph(craft, "craft.h5")
    >>> attitude.read("craft.h5", from_frame="J2000", to_frame="CAMERA")
    <AttitudeHistory J2000 -> CAMERA: ...>
    """
    if not isinstance(graph, FrameGraph):
        raise TypeError(
            f"write_graph(graph, path) takes a FrameGraph; got {type(graph).__name__}. "
            "Make one with FrameGraph(links)."
        )
    name = name_of(path, "output")
    chosen = registry.for_writing(name, format, able=lambda f: f.write_graph, what="a frame graph")
    options = {key: value for key, value in options.items() if value is not None}
    accepted = [o for o in writer_options(chosen) if o in _WRITE_OPTIONS and chosen is builtin.CK]
    require_known(options, accepted, f"writing a graph as {chosen.name}")
    with (
        destination(path, binary=chosen.binary) as file,
        plug_in_faults(chosen, "write the file", name),
    ):
        if writer := hook(chosen, "write_graph"):
            writer(graph.links, file, **options)
