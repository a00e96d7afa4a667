"""A frame graph as SPICE needs it: trees in which each frame is defined by its one parent."""

import contextlib
import textwrap
from collections import defaultdict
from urllib.parse import quote

from attitude.errors import FrameError
from attitude.formats.ck import built_in_frames, support_kernels
from attitude.formats.ck.frames import FrameIds, code_of, instrument_of, name_of
from attitude.formats.ck.mission import MissionFrames
from attitude.formats.ck.text_kernels import KernelPool
from attitude.geometry import Rotation
from attitude.geometry.form import wxyz_of
from attitude.geometry.frames import Tag, frame_key, same_frame
from attitude.history import FrameGraph
from attitude.history.graph import Link

_SAME_FRAME = 1e-9
"""Radians by which a graph's fixed frame may differ from SPICE's: a matrix of nine digits."""
_NEXT_VALUE = "\n" + 40 * " "
_TEXT_WIDTH = 72
"""SPICE keeps 80 characters of a text, and 132 of a line."""


def from_the_roots(graph: FrameGraph, pool: KernelPool) -> tuple[list[Link], set[Tag]]:
    """Return the links that SPICE lacks, leading from the roots, and the frames of those turned.

    A root is one of SPICE's own frames, or else of the kernels', since those cannot be defined
    again.
    """
    fixed = _fixed_in(pool)
    touching = defaultdict(list)
    for link in graph.links:
        touching[frame_key(link.from_frame)].append(link)
        touching[frame_key(link.to_frame)].append(link)
    targets = {frame_key(link.to_frame) for link in graph.links}

    def rank(frame: str) -> tuple[int, bool, bool]:
        code = built_in_frames.CODES.get(frame.strip().upper())
        return code or 2**31, code_of(frame, pool) is None, frame_key(frame) in targets

    outward, turned, seen = [], set(), set()
    for root in sorted(graph.frames, key=rank):
        # With each frame goes its anchor: the nearest to the root of those that it is fixed to.
        pending = [] if frame_key(root) in seen else [(root, root)]
        seen.add(frame_key(root))
        for parent, anchor in pending:
            for link in touching[frame_key(parent)]:
                is_outward = same_frame(link.from_frame, parent)
                child = str(link.to_frame if is_outward else link.from_frame)
                if frame_key(child) in seen:
                    continue
                seen.add(frame_key(child))
                is_still = isinstance(link, Rotation)
                pending.append((child, anchor if is_still else child))
                if _is_settled(child, pool, is_still or _joins(fixed, anchor, child)):
                    _require_as_in_spice(graph, fixed, anchor, child, is_still)
                    continue
                outward.append(link if is_outward else ~link)
                turned |= set() if is_outward else {frame_key(child)}
    return outward, turned


def _fixed_in(pool: KernelPool) -> FrameGraph:
    """The links that SPICE has without any C-kernel."""
    mission = MissionFrames(pool, lambda _: [], {})
    for code in mission.codes(()):
        mission.attach(code)
    return FrameGraph(link for link in mission.links if isinstance(link, Rotation))


def _joins(graph: FrameGraph, one: str, other: str) -> bool:
    with contextlib.suppress(FrameError):
        return bool(graph.path(one, other))
    return False


def _is_settled(frame: str, pool: KernelPool, is_fixed: bool) -> bool:
    """Tell whether a frame is defined already, in a way that leaves its link nothing to say."""
    code = code_of(frame, pool)
    if code is None or code in built_in_frames.NAMES:
        return frame.strip().upper() in ("J2000", *built_in_frames.INERTIAL)
    return is_fixed or instrument_of(code, pool) is None


def _require_as_in_spice(
    graph: FrameGraph, fixed: FrameGraph, anchor: str, frame: str, is_still: bool
) -> None:
    problem = "is fixed, as SPICE's is not" if is_still else "moves"
    if is_still and _joins(fixed, anchor, frame):
        angle = float(graph.rotation(anchor, frame).angle_to(fixed.rotation(anchor, frame)))
        if angle <= _SAME_FRAME:
            return
        problem = f"is {angle:.3g} rad from SPICE's"
    raise FrameError(
        f"SPICE has its own definition of {frame}, built in or from the kernels given, and the "
        f"graph's way to it ({' -> '.join(graph.path(anchor, frame))}) {problem}. Leave out a "
        "link of that way, or give the frame that is not SPICE's a name of its own."
    )


def variables(
    ids: FrameIds, names: dict[int, str], turned: set[Tag], pool: KernelPool
) -> dict[str, object]:
    """The mountings of the fixed frames, and what it takes to read the graph back as it was."""
    found: dict[str, object] = {}
    for code, (parent, link) in ids.mountings.items():
        found |= {
            f"TKFRAME_{code}_RELATIVE": f"'{names.get(parent) or name_of(parent, pool)}'",
            f"TKFRAME_{code}_SPEC": "'QUATERNION'",
            f"TKFRAME_{code}_Q": _NEXT_VALUE.join(map(repr, wxyz_of(~link).tolist())),
        }
    for code, tag in ids.tags.items():
        if tag != names[code]:
            parts = textwrap.wrap(quote(tag, safe="", errors="surrogatepass"), _TEXT_WIDTH)
            found[support_kernels.TYPED.format(code)] = _NEXT_VALUE.join(f"'{p}'" for p in parts)
        if frame_key(tag) in turned:
            found[support_kernels.INVERTED.format(code)] = 1
    return found
