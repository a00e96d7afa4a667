"""Frames joined by fixed rotations and histories, and the way between any two."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np

from attitude._math import quaternions
from attitude._math.blocks import Floats, Mask, run
from attitude._values import Immutable
from attitude.advice import either, keyword
from attitude.errors import (
    AttitudeError,
    CoverageError,
    FrameError,
    TimeError,
    counted,
    suggestion,
)
from attitude.geometry import Rotation
from attitude.geometry.form import RotationForm, wxyz_of
from attitude.geometry.frames import RENAME_FRAMES, Tag, checked_tag, describe, frame_key
from attitude.geometry.rotation import wrap_rotation
from attitude.history.algebra import product
from attitude.history.checks import checked_tolerance
from attitude.history.history import AttitudeHistory, columns_of, with_columns
from attitude.time import Time
from attitude.time.instant import TimeLike, as_time, on_scale
from attitude.time.interop import states_scale

Link: TypeAlias = Rotation | AttitudeHistory

_ROUTES_KEPT = 256
"""More pairs of frames than a loop asks about, and few enough to take no memory."""


class _Step(NamedTuple):
    """A link, walked FROM -> TO or against its direction."""

    link: Link
    forward: bool

    @property
    def origin(self) -> str:
        return str(self.link.from_frame if self.forward else self.link.to_frame)

    @property
    def target(self) -> str:
        return str(self.link.to_frame if self.forward else self.link.from_frame)

    def wxyz(self, times: Time | None) -> Floats:
        """The link's own quaternions, FROM to TO, whichever way it is walked."""
        if not isinstance(self.link, AttitudeHistory):
            return wxyz_of(self.link)
        try:
            return wxyz_of(self.link.at(times))
        except (CoverageError, TimeError) as error:
            raise type(error)(error.message, index=error.index, place=describe(self.link)) from None

    def carried(self, vectors: Floats, times: Time | None) -> Floats:
        """Take components from the frame that the step leaves to the one that it reaches."""
        formula = quaternions.rotate if self.forward else quaternions.rotate_back
        return run(formula, self.wxyz(times), vectors, width=3)


_Exits: TypeAlias = dict[Tag, list[_Step]]
"""The steps that leave each frame, by the frame's key."""


class _Node(NamedTuple):
    """A frame's place in its tree, with the steps to its parent and back. A root has neither."""

    depth: int
    parent: _Node | None = None
    steps: tuple[_Step, ...] = ()


@attrs.frozen(init=False, eq=False, repr=False, getstate_setstate=False)
class FrameGraph(Immutable):
    """Frames joined by links: single tagged rotations, which are fixed, and histories.

    A link serves in both directions. There is at most one way between two frames, so a link that
    would close a loop is refused. Times (`at`) are a `Time`; or text on the scale of the histories
    on the way; or, on the ELAPSED scale only, plain seconds.

    >>> mount = Rotation.about("Y", 20, degrees=True, from_frame="BODY", to_frame="CAMERA")
    >>> graph = FrameGraph([attitude.read("sample_data/slew.yaml"), mount])
    >>> graph.path("CAMERA", "J2000")
    ('CAMERA', 'BODY', 'J2000')
    >>> graph.rotation("CAMERA", "J2000", at="2024-03-01T12:01:30").to_frame
    'J2000'
    """

    links: tuple[Link, ...]
    frames: tuple[str, ...]
    """Every frame's name as first typed, in order of appearance."""
    _exits: _Exits

    def __init__(self, links: Iterable[RotationForm | AttitudeHistory] = ()) -> None:
        if isinstance(links, RotationForm | AttitudeHistory):
            links = [links]
        checked = tuple(_checked_link(link, i) for i, link in enumerate(links))
        exits = _joined(checked)
        names = tuple(steps[0].origin for steps in exits.values())
        self._assign(links=checked, frames=names, _exits=exits)

    def with_links(self, *links: RotationForm | AttitudeHistory) -> FrameGraph:
        """Return a graph that has these links too."""
        return FrameGraph([*self.links, *links])

    def path(self, from_frame: str, to_frame: str) -> tuple[str, ...]:
        """Return the frames on the way from one to another, both ends included."""
        steps = self._steps(from_frame, to_frame)
        return (self._name(from_frame), *(self._name(step.target) for step in steps))

    def rotation(self, from_frame: str, to_frame: str, at: TimeLike | None = None) -> Rotation:
        """Return the rotation FROM one frame TO another, in the shape of `at`.

        Each link is evaluated at the times themselves. `at` may be left out only where every link
        on the way is fixed. Raises `CoverageError` where a link has a gap.
        """
        steps, origin, target = self._route(from_frame, to_frame)
        times = self._times(at, steps)
        wxyz = steps[0].wxyz(times) if steps else wxyz_of(Rotation.identity())
        if steps and not steps[0].forward:
            wxyz = run(quaternions.conjugate, wxyz, width=4, planar=True)
        for step in steps[1:]:
            formula = quaternions.compose if step.forward else quaternions.difference
            wxyz = run(formula, step.wxyz(times), wxyz, width=4, planar=True)
        if times is not None and wxyz.shape[:-1] != times.shape:
            wxyz = np.tile(wxyz, (*times.shape, 1))
        return wrap_rotation(wxyz, origin, target)

    def angular_velocity(
        self,
        from_frame: str,
        to_frame: str,
        at: TimeLike | None = None,
        *,
        frame: str,
        degrees: bool = False,
    ) -> Floats:
        """Return the angular velocity of TO relative to FROM, shape (..., 3), in rad/s or deg/s.

        `frame` names the frame of the components: "from", "to", or any frame joined to those two.
        """
        steps = self._steps(from_frame, to_frame)
        ends: dict[Tag, str] = {"from": from_frame, "to": to_frame}
        onward = self._steps(to_frame, ends.get(frame_key(checked_tag(frame, "frame")), frame))
        times = self._times(at, steps + onward)
        rate = np.zeros((3,) if times is None else (*times.shape, 3))
        for step in steps:
            rate = step.carried(rate, times)
            if isinstance(step.link, AttitudeHistory):
                own = step.link.angular_velocity(times, frame="to" if step.forward else "from")
                rate = rate + own if step.forward else rate - own
        for step in onward:
            rate = step.carried(rate, times)
        return np.degrees(rate) if degrees else rate

    def history(
        self, from_frame: str, to_frame: str, *, tolerance: float = 1e-7
    ) -> AttitudeHistory:
        """Return the way FROM one frame TO another as one history, wherever all links cover.

        It is within `tolerance` radians of `rotation` at every time. It has the sample times of all
        the histories on the way, and more only if it needs them, on the time scale of the first.
        Raises `TimeError` if every link is fixed, and `CoverageError` if they share no time.

        >>> level = Rotation.identity(from_frame="J2000", to_frame="BODY")
        >>> stowed = Rotation.identity(from_frame="BODY", to_frame="DISH")
        >>> body = motion.spin(level, 0, 60, rate=[0, 0, 0.1], frame="to")
        >>> graph = FrameGraph([body, motion.spin(stowed, 0, 60, rate=[0.03, 0, 0], frame="to")])
        >>> dish = graph.history("J2000", "DISH", tolerance=1e-9)
        >>> bool(dish.at(12.3).angle_to(graph.rotation("J2000", "DISH", at=12.3)) < 1e-9)
        True
        """
        tolerance, steps = checked_tolerance(tolerance), self._steps(from_frame, to_frame)
        moving: list[AttitudeHistory] = []
        leading: Rotation | None = None
        for step in steps:
            link = step.link if step.forward else ~step.link
            if isinstance(link, AttitudeHistory):
                moving.append(link if moving or leading is None else link @ leading)
            elif moving:
                moving[-1] = link @ moving[-1]
            else:
                leading = link if leading is None else link @ leading
        if not moving:
            raise TimeError(
                f"nothing moves on the way from {from_frame!r} to {to_frame!r}. "
                + either(
                    python="Use .rotation(from_frame, to_frame); motion.hold makes it a history.",
                    shell="Choose frames with a history between them.",
                )
            )
        whole = moving[0]
        if len(moving) > 1:
            factors = [columns_of(history.to_scale(whole.times.scale)) for history in moving]
            metadata = {key: value for part in moving for key, value in part.metadata.items()}
            whole = with_columns(whole, product(factors, tolerance)).with_metadata(metadata)
        return whole.with_frames(self._name(from_frame), self._name(to_frame))

    def covers(self, from_frame: str, to_frame: str, at: TimeLike) -> Mask:
        """Tell, in the shape of `at`, when every link on the way has an attitude."""
        steps = self._steps(from_frame, to_frame)
        times = self._times(at, steps)
        covered = np.ones(() if times is None else times.shape, np.bool_)
        for history in _histories(step.link for step in steps):
            covered &= history.covers(times)
        return covered[()]

    def __contains__(self, frame: object) -> bool:
        return isinstance(frame, str) and frame_key(frame) in self._exits

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, FrameGraph):
            return NotImplemented
        return _by_ends(self.links) == _by_ends(other.links)

    def __repr__(self) -> str:
        lines = [
            f"  {describe(link)}: "
            + ("fixed" if isinstance(link, Rotation) else counted(len(link), "sample"))
            for link in self.links
        ]
        return "\n".join([f"<FrameGraph of {counted(len(self.frames), 'frame')}", *lines]) + ">"

    def _name(self, frame: str) -> str:
        """The graph's own spelling of a frame that it must know."""
        exits = self._exits.get(frame_key(checked_tag(frame, "a frame")))
        if exits is None:
            raise FrameError(
                f"the graph has no frame {frame!r}.{suggestion(frame, self.frames)} "
                f"The known frames are: {', '.join(self.frames) or 'none'}."
            )
        return exits[0].origin

    @cached_property
    def _nodes(self) -> dict[Tag, _Node]:
        """No field, since pickles hold those, and older ones lack this."""
        return _rooted(self._exits, self._exits)

    @cached_property
    def _routes(self) -> dict[tuple[str, str], tuple[list[_Step], str, str]]:
        return {}

    def _route(self, from_frame: str, to_frame: str) -> tuple[list[_Step], str, str]:
        """The steps, and the graph's spellings of the ends; kept, since loops ask again."""
        routes, ends = self._routes, (from_frame, to_frame)
        if type(from_frame) is type(to_frame) is str and (route := routes.get(ends)):
            return route
        origin, target = self._name(from_frame), self._name(to_frame)
        if len(routes) >= _ROUTES_KEPT:
            routes.clear()
        route = routes[ends] = self._search(origin, target), origin, target
        return route

    def _steps(self, from_frame: str, to_frame: str) -> list[_Step]:
        return self._route(from_frame, to_frame)[0]

    def _search(self, origin: str, target: str) -> list[_Step]:
        steps = _way(self._nodes, origin, target)
        if steps is None:
            reached = _rooted(self._exits, [frame_key(origin)])
            joined = [name for name in self.frames if frame_key(name) in reached]
            apart = [name for name in self.frames if frame_key(name) not in reached]
            raise FrameError(
                f"there is no way from {origin!r} to {target!r}. The known frames are "
                f"{', '.join(joined)} and, not joined to those, {', '.join(apart)}. Add a link; "
                "if two names are one frame, "
                + either(
                    python="Rotation.identity(from_frame=, to_frame=)", shell="an identity link"
                )
                + " says so."
            )
        return steps

    def _times(self, at: TimeLike | None, steps: list[_Step]) -> Time | None:
        """Read `at` once, so that every link is asked about the same instants."""
        if isinstance(at, Time):
            return at
        moving = _histories(step.link for step in steps)
        if at is None and moving:
            raise TimeError(
                f"the link {describe(moving[0])} changes with time; give " + keyword("at") + "."
            )
        if at is None:
            return None
        # Only the shape matters on a fixed way.
        if not moving:
            return as_time(at)
        scales = sorted({history.intervals.start.scale for history in moving})
        if len(scales) > 1 and states_scale(at):
            return as_time(at)
        if len(scales) > 1:
            raise TimeError(
                f"the histories on the way are on {' and '.join(scales)}, so the scale of "
                + keyword("at")
                + " is unclear. "
                + either(python="Give a Time(text, scale), or put", shell="Put")
                + " the scale after the time, as in '2024-03-01T12:00:00 UTC'."
            )
        return on_scale(at, scales[0])


def _checked_link(link: object, index: int) -> Link:
    if isinstance(link, AttitudeHistory):
        return link
    if not isinstance(link, RotationForm):
        raise TypeError(
            f"link {index} must be a tagged rotation or an AttitudeHistory; got "
            f"{type(link).__name__}."
        )
    if link.from_frame is None:
        raise FrameError(
            f"link {index} is untagged. Name its frames: " + RENAME_FRAMES + ".",
            index=index,
        )
    if link.shape:
        raise AttitudeError(
            f"link {index} ({describe(link)}) is a batch of shape {link.shape}. A fixed link is "
            "one rotation; for one that moves, give AttitudeHistory(times, rotations).",
            index=index,
        )
    return link.as_rotation()


def _joined(links: tuple[Link, ...]) -> _Exits:
    """Index the links by frame, refusing the first that closes a loop."""
    exits: _Exits = {}
    groups: dict[Tag, list[Tag]] = {}
    for index, link in enumerate(links):
        steps = _Step(link, forward=True), _Step(link, forward=False)
        keys = [frame_key(step.origin) for step in steps]
        small, large = sorted((groups.setdefault(key, [key]) for key in keys), key=len)
        if small is large:
            way = _way(_rooted(exits, keys), steps[0].target, steps[0].origin) or []
            loop = [steps[0].origin, steps[0].target, *(step.target for step in way)]
            raise FrameError(
                f"link {index} ({describe(link)}) closes the loop {' -> '.join(loop)}, so two "
                "ways could disagree. Leave out one link of the loop, or join histories of the "
                "same frames" + either(python=" with AttitudeHistory.merge.", shell=" into one."),
                index=index,
            )
        large += small
        groups.update(dict.fromkeys(small, large))
        for key, step in zip(keys, steps, strict=True):
            exits.setdefault(key, []).append(step)
    return exits


def _rooted(exits: _Exits, roots: Iterable[Tag]) -> dict[Tag, _Node]:
    """Hang each frame that is joined to one of `roots` from the first such root."""
    nodes: dict[Tag, _Node] = {}
    for root in roots:
        pending = [] if root in nodes else [root]
        nodes.setdefault(root, _Node(0))
        while pending:
            parent = nodes[key := pending.pop()]
            for down in exits.get(key, ()):
                if (child := frame_key(down.target)) not in nodes:
                    up = _Step(down.link, not down.forward)
                    nodes[child] = _Node(parent.depth + 1, parent, (up, down))
                    pending.append(child)
    return nodes


def _way(nodes: dict[Tag, _Node], origin: str, target: str) -> list[_Step] | None:
    """Climb from both ends until they meet, which costs only the length of the way."""
    ends = [nodes[frame_key(origin)], nodes[frame_key(target)]]
    halves: tuple[list[_Step], list[_Step]] = [], []
    while ends[0] is not ends[1]:
        side = int(ends[1].depth > ends[0].depth)
        _, parent, steps = ends[side]
        if parent is None:
            return None
        halves[side].append(steps[side])
        ends[side] = parent
    return halves[0] + halves[1][::-1]


def _histories(links: Iterable[Link]) -> list[AttitudeHistory]:
    return [link for link in links if isinstance(link, AttitudeHistory)]


def _by_ends(links: tuple[Link, ...]) -> dict[tuple[Tag, Tag], Link]:
    return {(frame_key(link.from_frame), frame_key(link.to_frame)): link for link in links}
