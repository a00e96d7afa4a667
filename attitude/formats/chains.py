"""Choosing a file's histories by their frames, and the chain of them where none matches."""

import itertools
from collections import defaultdict
from pathlib import Path

from attitude.advice import either, keyword
from attitude.errors import FrameError
from attitude.geometry.frames import Tag, describe, frame_key, same_frame
from attitude.history import AttitudeHistory, FrameGraph

BOTH_ENDS = keyword("from_frame") + " and " + keyword("to_frame")


class SeparateFramesError(FrameError):
    """The file knows the frames asked for, so no other frame of it may be renamed as one."""


def matching(
    histories: list[AttitudeHistory], from_frame: Tag, to_frame: Tag
) -> list[AttitudeHistory]:
    return [
        history
        for history in histories
        if same_frame(history.from_frame, from_frame or history.from_frame)
        and same_frame(history.to_frame, to_frame or history.to_frame)
    ]


def legs(graph: FrameGraph, from_frame: Tag, to_frame: Tag) -> list[AttitudeHistory]:
    """The histories on a graph's way, with the fixed links folded in, which loses nothing."""
    way = graph.path(str(from_frame), str(to_frame))
    moving = {
        frozenset(map(frame_key, (link.from_frame, link.to_frame)))
        for link in graph.links
        if isinstance(link, AttitudeHistory)
    }
    starts = [a for a, b in itertools.pairwise(way) if {frame_key(a), frame_key(b)} in moving]
    return [graph.history(a, b) for a, b in itertools.pairwise([way[0], *starts[1:], way[-1]])]


def way_through(
    histories: list[AttitudeHistory], from_frame: Tag, to_frame: Tag, path: Path
) -> list[AttitudeHistory]:
    """The histories that lead from one frame to another, each in either direction."""
    held = ", ".join(dict.fromkeys(map(describe, histories)))
    problem = f"{path} names its own frames, and holds {held}, not "
    problem += f"{from_frame or 'any'} -> {to_frame or 'any'}. "
    known = {frame_key(tag) for h in histories for tag in (h.from_frame, h.to_frame)}
    if unknown := [tag for tag in (from_frame, to_frame) if tag and frame_key(tag) not in known]:
        raise FrameError(
            f"{problem}Another frame needs the rotation to it, in a frame graph. Only if "
            f"{' or '.join(map(repr, unknown))} is another name for one of those very frames, ask "
            "by the file's name, and use "
            + either(python=".with_frames() after reading.", shell="--rename-frame OLD=NEW.")
        )
    # With no chain to choose, swapped frames show that the direction is mistaken.
    if len(matching(histories, to_frame, from_frame)) == len(histories):
        raise SeparateFramesError(
            f"{problem}It runs the other way. Read it as it is; for the inverse, use "
            + either(python="~history.", shell="`attitude convert --invert`.")
        )
    if not (from_frame and to_frame):
        raise SeparateFramesError(problem + "To follow a chain, give both " + BOTH_ENDS + ".")
    way = _shortest(histories, from_frame, to_frame)
    if not way:
        raise SeparateFramesError(problem + "No chain of its histories joins those two.")
    for leg in way:
        if _shortest([h for h in histories if h is not leg], from_frame, to_frame):
            raise SeparateFramesError(
                f"{problem}More than one chain joins them, as {describe(leg)} is not the only "
                "history that could serve. "
                + either(
                    python="Choose from read_all(), or merge, and make a FrameGraph.",
                    shell="Take each history with --select N.",
                )
            )
    return way


def _shortest(histories: list[AttitudeHistory], origin: str, target: str) -> list[AttitudeHistory]:
    """A search of its own, since a file's histories may form the loops that a graph refuses."""
    exits = defaultdict(list)
    for history in histories:
        for a, b in itertools.permutations(map(frame_key, (history.from_frame, history.to_frame))):
            exits[a].append((b, history))
    ways: dict[Tag, list[AttitudeHistory]] = {frame_key(origin): []}
    for frame in (pending := list(ways)):
        for onward, history in exits[frame]:
            if onward not in ways:
                ways[onward] = [*ways[frame], history]
                pending.append(onward)
    return ways.get(frame_key(target), [])
