"""A frame graph as SPICE needs it: trees in which each frame is defined by its one parent."""

import textwrap
from collections import defaultdict
from urllib.parse import quote

from attitude.errors import FrameError
from attitude.formats.ck import built_in_frames, fixed_frames, support_kernels
from attitude.formats.ck.frames import FrameIds
from attitude.geometry import Rotation
from attitude.geometry.form import wxyz_of
from attitude.geometry.frames import Tag, frame_key, same_frame
from attitude.history import FrameGraph
from attitude.history.graph import Link

_SAME_FRAME = 1e-9
"""Radians by which a graph's inertial frame may differ from SPICE's: a matrix of nine digits."""
_NEXT_VALUE = "\n" + 40 * " "
_TEXT_WIDTH = 72
"""SPICE keeps 80 characters of a text, and 132 of a line."""


def from_the_roots(graph: FrameGraph) -> tuple[list[Link], set[Tag]]:
    """Return the links that SPICE lacks, leading from the roots, and the frames of those turned.

    A root is one of SPICE's own frames if there is one, since those cannot be defined again.
    """
    inertial = FrameGraph(fixed_frames.inertial_links().values())
    touching = defaultdict(list)
    for link in graph.links:
        touching[frame_key(link.from_frame)].append(link)
        touching[frame_key(link.to_frame)].append(link)
    targets = {frame_key(link.to_frame) for link in graph.links}

    def rank(frame: str) -> tuple[int, bool]:
        code = built_in_frames.CODES.get(frame.strip().upper())
        return code or 2**31, frame_key(frame) in targets

    outward, turned, seen = [], set(), set()
    for root in sorted(graph.frames, key=rank):
        pending = [] if frame_key(root) in seen else [(root, True)]
        seen.add(frame_key(root))
        for parent, is_still in pending:
            for link in touching[frame_key(parent)]:
                is_outward = same_frame(link.from_frame, parent)
                child = str(link.to_frame if is_outward else link.from_frame)
                if frame_key(child) in seen:
                    continue
                seen.add(frame_key(child))
                stays = is_still and isinstance(link, Rotation)
                pending.append((child, stays))
                if child in inertial:
                    _require_as_in_spice(graph, inertial, root, child, stays)
                    continue
                outward.append(link if is_outward else ~link)
                turned |= set() if is_outward else {frame_key(child)}
    return outward, turned


def _require_as_in_spice(
    graph: FrameGraph, inertial: FrameGraph, root: str, frame: str, is_still: bool
) -> None:
    problem = "moves"
    if is_still:
        angle = float(graph.rotation(root, frame).angle_to(inertial.rotation(root, frame)))
        if angle <= _SAME_FRAME:
            return
        problem = f"is {angle:.3g} rad from SPICE's"
    raise FrameError(
        f"SPICE has its own rotation from {root} to {frame}, which no kernel can change, and the "
        f"graph's ({' -> '.join(graph.path(root, frame))}) {problem}. Leave out a link of that "
        "way, or give the frame that is not SPICE's a name of its own."
    )


def variables(ids: FrameIds, names: dict[int, str], turned: set[Tag]) -> dict[str, object]:
    """The mountings of the fixed frames, and what it takes to read the graph back as it was."""
    found: dict[str, object] = {}
    for code, (parent, link) in ids.mountings.items():
        found |= {
            f"TKFRAME_{code}_RELATIVE": f"'{names.get(parent) or built_in_frames.NAMES[parent]}'",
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
