"""Reading a C-kernel, frame kernel or meta-kernel with the kernels that go with it."""

import contextlib
import functools
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from attitude.advice import joined
from attitude.errors import FormatError, FrameError, suggestion
from attitude.formats import chains
from attitude.formats.api import faults_in
from attitude.formats.ck import built_in_frames, comments, daf, frames, reader
from attitude.formats.ck.mission import Layer, MissionFrames
from attitude.formats.ck.text_kernels import (
    KERNELS,
    KernelFiles,
    Kernels,
    LoadedKernels,
    open_kernel,
)
from attitude.formats.own import GRAPH_ADVICE, HoldsGraphError
from attitude.formats.source import Source
from attitude.geometry.frames import Tag, frame_key, same_frame
from attitude.history import AttitudeHistory, FrameGraph
from attitude.history.graph import Link

_File = Source | tuple[Path, Path | None]
"""A C-kernel that is open; or its path, and that of the meta-kernel that lists it."""


def read(
    source: Source,
    *,
    kernels: Kernels | None = None,
    instrument: int | str | None = None,
    from_frame: str | None = None,
    to_frame: str | None = None,
    normalize: bool = False,
) -> list[AttitudeHistory]:
    """Read histories FROM a base frame TO an instrument, as ckgp answers with no tolerance.

    `kernels` are the clock, leap-second and frame kernels, or a meta-kernel. What they lack is
    sought in the companions written with the file, then among the kernels loaded in SPICE.
    `instrument` is an id or a frame's name. A frame that no kernel names is called by its id,
    unless `from_frame` or `to_frame` names it. If no history runs between those two, the result is
    the chain from one to the other.
    """
    with reader.opened(source) as kernel:
        companions = KernelFiles(reader.companions_of(source, kernel), LoadedKernels())
        pool = KernelFiles(kernels, companions)
        contents = reader.Contents(kernel, pool)
        chosen = contents.chosen(instrument, to_frame)
        tags = {(i, base): ends for i in chosen for base, *ends in contents.tags(i)}
        for side, name in enumerate((from_frame, to_frame)):
            _give_name(list(tags.values()), side, name, pool)
        if any(_fits(ends, from_frame, to_frame) for ends in tags.values()) or all(
            _fits(ends, to_frame, from_frame) and len(chosen) == len(contents.entries)
            for ends in tags.values()
        ):
            return [
                history.with_frames(*tags[i, base])
                for i in chosen
                for base, history in reader.histories_by_base(contents, i, normalize).items()
            ]
        listing = contents.listing()
    return _KernelSet(pool, source, normalize, alone=True).chain(from_frame, to_frame, listing)


def read_links(source: Source, *, kernels: Kernels | None = None) -> list[Link]:
    """Read every frame of a C-kernel, which outranks any other in `kernels`."""
    return _KernelSet(KernelFiles(kernels), source).links()


def read_listed_links(source: Source, *, kernels: Kernels | None = None) -> list[Link]:
    """Read every frame of a text kernel, and of `kernels`, which are loaded after it."""
    return _KernelSet(KernelFiles(kernels, first=source)).links()


def read_listed(
    source: Source,
    *,
    kernels: Kernels | None = None,
    from_frame: str | None = None,
    to_frame: str | None = None,
    normalize: bool = False,
) -> list[AttitudeHistory]:
    """Read the chain between two frames from a meta-kernel's C-kernels."""
    pool = KernelFiles(kernels, first=source)
    kind = "meta-kernel" if pool.has_meta_kernel else "frame kernel"
    if not pool.c_kernels:
        advice = "Read a C-kernel (.bc), and give this file in " + KERNELS + "."
        fault = FormatError if from_frame and to_frame else HoldsGraphError
        raise fault(f"the file is a SPICE {kind}, with no attitude of its own. " + advice)
    if not (from_frame or to_frame):
        raise HoldsGraphError(f"the file is a SPICE {kind}, so a graph. " + GRAPH_ADVICE + ".")
    return _KernelSet(pool, normalize=normalize).chain(from_frame, to_frame)


def _fits(ends: list[str], *asked: Tag) -> bool:
    return all(same_frame(tag, name or tag) for tag, name in zip(ends, asked, strict=True))


def _give_name(tags: list[list[str]], side: int, name: str | None, pool: KernelFiles) -> None:
    """Give the caller's name to the one frame on a side that has only an id, if it is free."""
    held = {ends[side] for ends in tags}
    unnamed = [tag for tag in held if frames.as_id(tag) is not None]
    if name is None or frames.as_id(name) is not None or len(unnamed) != 1:
        return
    in_spice = name.strip().upper()
    is_taken = in_spice in built_in_frames.CODES or pool.own(f"FRAME_{in_spice}")
    if is_taken and str(frames.code_of(name, pool)) != unnamed[0]:
        return
    if not any(same_frame(tag, name) for tag in held):
        for ends in tags:
            ends[side] = name if ends[side] == unnamed[0] else ends[side]


class _KernelSet:
    """C-kernels in rising priority, of which one is open at a time, and the frames of them all.

    `main` ranks highest. If it stands `alone`, the rest give only the instruments that it lacks.
    """

    def __init__(
        self,
        pool: KernelFiles,
        main: Source | None = None,
        normalize: bool = False,
        *,
        alone: bool = False,
    ) -> None:
        self._pool, self._normalize = pool, normalize
        self._files: dict[int, list[_File]] = defaultdict(list)
        companions, notes = [], []
        files: list[_File] = [*pool.c_kernels]
        for file in [*files, main] if main else files:
            with _opened(file) as (source, kernel):
                companions += reader.companions_of(source, kernel)
                notes += comments.notes_in(kernel.comments())
                for instrument in dict.fromkeys(e.descriptor.instrument for e in kernel.entries):
                    earlier = [] if alone and file is main else self._files[instrument]
                    self._files[instrument] = [*earlier, file]
        pool.fallback = KernelFiles(companions, LoadedKernels())
        typed = {n.base: n.from_frame for n in notes} | {n.instrument: n.to_frame for n in notes}
        self._frames = MissionFrames(pool, functools.cache(self._layers), typed)
        self._codes = self._frames.codes(self._files)
        self._labelled = typed

    def links(self) -> list[Link]:
        for code in self._codes:
            self._frames.attach(code)
        self._frames.warn_of_loose()
        return self._frames.links

    def chain(self, from_frame: Tag, to_frame: Tag, listing: str = "") -> list[AttitudeHistory]:
        """The histories on the way between two frames. No other attitude is read."""
        mission, ends = self._frames, []
        for code in [self._code(name, listing) for name in (from_frame, to_frame) if name]:
            mission.attach(code)
            ends.append(mission.name(code))
        graph = FrameGraph(mission.links)
        if from_frame and to_frame:
            with contextlib.suppress(FrameError):
                legs = chains.legs(graph, *ends)
                asked = dict(zip(ends, (from_frame, to_frame), strict=True))
                spelt = {own: name for own, name in asked.items() if not same_frame(own, name)}
                return [
                    leg.with_frames(*(spelt.get(t, t) for t in (leg.from_frame, leg.to_frame)))
                    for leg in legs
                ]
            reasons = [f"the kernels do not join {from_frame} to {to_frame}."]
            reasons += [f"{name}: {why}." for name, why in mission.loose.items()]
            if mission.unfed:
                reasons.append(
                    f"No attitude is given for {', '.join(mission.unfed)}; add its C-kernel to "
                    + KERNELS
                    + "."
                )
        else:
            verb = "reaches" if to_frame else "leaves"
            reasons = [f"to follow a chain of frames that {verb} {ends[0]}, give both "]
            reasons[0] += chains.BOTH_ENDS + "."
            with contextlib.suppress(FrameError):
                if to_frame and len(way := graph.path("J2000", ends[0])) > 1:
                    reasons.append(f"One is {' -> '.join(way)}.")
        raise chains.SeparateFramesError(joined(" ", filter(None, [*reasons, listing])))

    def _code(self, name: str, listing: str) -> int:
        names = {self._frames.name(code): code for code in self._codes}
        names = {tag: code for code, tag in self._labelled.items()} | names
        by_key = {frame_key(tag): code for tag, code in names.items()}
        code = by_key.get(frame_key(name)) or frames.code_of(name, self._pool) or frames.as_id(name)
        if code is None:
            raise FrameError(
                f"the file names its own frames, and no kernel defines {name!r}."
                f"{suggestion(name, [*names, 'J2000'])} Give its frame kernel in "
                + KERNELS
                + ". "
                + listing
            )
        return code

    def _layers(self, instrument: int) -> list[Layer]:
        layers: list[Layer] = []
        for file in self._files.get(instrument, []):
            with _opened(file) as (_, kernel):
                contents = reader.Contents(kernel, self._pool)
                layers += reader.histories_by_base(contents, instrument, self._normalize).items()
        return layers


@contextlib.contextmanager
def _opened(file: _File) -> Iterator[tuple[Source, daf.Reader]]:
    with contextlib.ExitStack() as stack:
        if not isinstance(file, Source):
            file = stack.enter_context(contextlib.closing(open_kernel(*file)))
        with faults_in(file.path), reader.opened(file) as kernel:
            yield file, kernel
