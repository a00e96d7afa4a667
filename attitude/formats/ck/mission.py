"""A mission's kernels as links between frames, chosen and ranked as SPICE does."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from urllib.parse import unquote

import numpy as np

from attitude.advice import indented
from attitude.errors import AttitudeError, CoverageError, FormatError, counted, warn
from attitude.formats.ck import built_in_frames, fixed_frames, frames, support_kernels
from attitude.formats.ck.text_kernels import KernelPool, Values
from attitude.geometry import Rotation
from attitude.geometry.frames import Tag, frame_key
from attitude.history import AttitudeHistory, FrameGraph, coverage, windows
from attitude.history.graph import Link
from attitude.history.history import columns_of, with_columns
from attitude.time import Time

Layer = tuple[int, AttitudeHistory]
"""A base frame's id, and attitude relative to it."""

_PCK, _CK, _TK, _DYNAMIC, _SWITCH = 2, 3, 4, 5, 6
_NEEDS_MODEL = "dynamic or body-fixed, and so in need of an ephemeris or a planet's model"
_REBASING_TOLERANCE = 1e-9
"""Radians; too little to count beside the 1e-7 within which kernels are read."""
_ALWAYS = -3e9, 3e9
"""Ephemeris times, about 1905 and 2095, for a base of a switch frame that states no span."""


class MissionFrames:
    """Ties frames to their parents, and those to theirs, reading only the attitude that it needs.

    `layers_of` gives an instrument's attitude in rising priority. `typed` has the names that our
    own kernels' labels give to ids.
    """

    def __init__(
        self, pool: KernelPool, layers_of: Callable[[int], list[Layer]], typed: dict[int, str]
    ) -> None:
        self._pool, self._layers_of, self._typed = pool, layers_of, typed
        self.links: list[Link] = []
        self.loose: dict[str, str] = {}
        """Why a frame is not tied to its parent, if the lack of a C-kernel is not the reason."""
        self.unfed: list[str] = []
        """The C-kernel frames for which no file has attitude."""
        self._seen: set[int] = set()
        self._parent: dict[Tag, Tag] = {}
        self._trees: dict[Tag, list[Tag]] = {}
        for link in fixed_frames.inertial_links().values():
            self._add(link)

    def name(self, code: int) -> str:
        """SPICE's name, unless that only stands in for one that SPICE could not take."""
        if spelt := self._pool.values(support_kernels.TYPED.format(code)):
            return unquote("".join(map(str, spelt)), errors="surrogatepass")
        name, typed = frames.name_of(code, self._pool), self._typed.get(code)
        if typed and name in (None, frames.safe_name(typed), f"CK_{code}"):
            return typed
        return name.strip() if name else str(code)

    def codes(self, instruments: Iterable[int]) -> list[int]:
        """Every frame that the kernels define, and the instruments that have no frame."""
        pool = self._pool
        codes = [
            code
            for code in map(int, pool.matching(r"FRAME_(-?\d{1,10})_NAME"))
            if frames.code_of(frames.name_of(code, pool) or "", pool) in (code, None)
        ]
        if pool.matching(r"TKFRAME_(EARTH_FIXED|10081)_RELATIVE"):
            codes.append(built_in_frames.CODES["EARTH_FIXED"])
        named = {frames.instrument_of(code, pool) for code in codes}
        return codes + [i for i in instruments if i not in named and i not in codes]

    def attach(self, code: int) -> None:
        """Add the links that lead from a frame toward the root. Parents come first."""
        pending: list[tuple[int, list[tuple[int, Link]] | None]] = [(code, None)]
        while pending:
            code, ties = pending.pop()
            if ties is not None:
                self._tie(code, [link for _, link in ties])
            elif code not in self._seen:
                self._seen.add(code)
                name = self.name(code)
                ties = [(b, x.with_frames(self.name(b), name)) for b, x in self._definition(code)]
                pending += [(code, ties), *((base, None) for base, _ in ties)]

    def warn_of_loose(self) -> None:
        by_reason = defaultdict(list)
        for name, reason in self.loose.items():
            by_reason[reason].append(name)
        if by_reason:
            warn(
                f"the graph lacks the link from {counted(len(self.loose), 'frame')} toward J2000:"
                + indented(f"{', '.join(names)}: {why}." for why, names in by_reason.items())
            )

    def _class_of(self, code: int) -> int | None:
        if name := built_in_frames.NAMES.get(code):
            return _TK if name == "EARTH_FIXED" else _PCK
        named = frames.name_of(code, self._pool)
        return frames.frame_integer(code, "CLASS", self._pool) if named else _CK

    def _class_id(self, code: int) -> int:
        return frames.frame_integer(code, "CLASS_ID", self._pool) or code

    def _definition(self, code: int) -> list[tuple[int, Link]]:
        """A frame's parents, each with the rotation FROM it: one fixed, or several in turn."""
        if built_in_frames.NAMES.get(code) in ("J2000", *built_in_frames.INERTIAL):
            return []
        kind, name = self._class_of(code), self.name(code)
        if kind == _CK:
            layers = self._layers_of(self._class_id(code))
            self.unfed += [] if layers else [name]
            return [*_showing(layers)]
        try:
            if kind == _TK:
                return [fixed_frames.mounting(self._class_id(code), self._pool)]
            if kind != _SWITCH:
                raise FormatError(
                    _NEEDS_MODEL
                    if kind in (_PCK, _DYNAMIC)
                    else f"its CLASS is {kind or 'not set'}"
                )
            choices = self._choices(code)
        except AttitudeError as error:
            self.loose[name] = error.reason.removesuffix(".")
            return []
        base, span = choices[-1]
        if span is None and self._class_of(base) != _CK:
            return [(base, Rotation.identity())]
        return [*_showing([layer for choice in choices for layer in self._aligned(*choice)])]

    def _choices(self, code: int) -> list[tuple[int, Time | None]]:
        """The bases of a switch frame in rising priority, and the span in which each may serve."""
        keys = code, frames.name_of(code, self._pool)
        bases, start, stop = (
            next(filter(None, (self._pool.values(f"FRAME_{key}_{item}") for key in keys)), [])
            for item in ("ALIGNED_WITH", "START", "STOP")
        )
        codes = [frames.code_of(b, self._pool) if isinstance(b, str) else round(b) for b in bases]
        known = [base for base in codes if base]
        if not known or known != codes or {len(start), len(stop)} not in ({0}, {len(codes)}):
            raise FormatError("ALIGNED_WITH must list known frames, and START and STOP match it")
        if not start:
            return [(base, None) for base in known]
        first, last = _on_tdb(start), _on_tdb(stop)
        if (last <= first).any():
            raise FormatError("each START must come before its STOP")
        return [(base, Time.concatenate([first[i], last[i]])) for i, base in enumerate(known)]

    def _aligned(self, base: int, span: Time | None) -> list[Layer]:
        """Only a C-kernel frame gives way, where it has no attitude, to the bases before it."""
        if self._class_of(base) != _CK:
            level = Rotation.about("Z", [0, 0], from_frame="base", to_frame="switch")
            times = Time.from_et(_ALWAYS) if span is None else span
            return [(base, AttitudeHistory(times, level, rates=np.zeros((2, 3)), rates_frame="to"))]
        layers = []
        for parent, history in self._layers_of(self._class_id(base)):
            try:
                layers.append((parent, history if span is None else history.between(*span)))
            except CoverageError:
                continue
        return layers

    def _tie(self, code: int, links: list[Link]) -> None:
        """A graph has one way between two frames, so bases that are joined must become one."""
        by_tree: dict[int, list[Link]] = defaultdict(list)
        for link in links:
            by_tree[id(self._tree(link.from_frame))].append(link)
        for link, *others in by_tree.values():
            if self._tree(link.from_frame) is self._tree(link.to_frame):
                self.loose[self.name(code)] = f"its tie to {link.from_frame} would close a loop"
                continue
            whole = self._on_one_base([link, *others]) if others else link
            if whole is not None:
                inverted = self._pool.first(support_kernels.INVERTED.format(code))
                self._add(whole, inverted=bool(inverted))

    def _on_one_base(self, links: list[Link]) -> AttitudeHistory | None:
        """Join a frame's histories on the nearest frame from which all their bases hang."""
        graph, bases = FrameGraph(self.links), [str(link.from_frame) for link in links]
        root = min((f for base in bases for f in graph.path(bases[0], base)), key=self._depth)
        parts, name = [], str(links[0].to_frame)
        for link in links:
            try:
                parts.append(
                    graph.with_links(link).history(root, name, tolerance=_REBASING_TOLERANCE)
                )
            except CoverageError:
                self.loose[name] = f"only while its base is {link.from_frame}, which has a gap then"
        return AttitudeHistory.merge(parts) if parts else None

    def _depth(self, frame: str) -> int:
        key, depth = frame_key(frame), 0
        while key := self._parent.get(key):
            depth += 1
        return depth

    def _tree(self, frame: Tag) -> list[Tag]:
        return self._trees.setdefault(frame_key(frame), [frame_key(frame)])

    def _add(self, link: Link, *, inverted: bool = False) -> None:
        small, large = sorted(map(self._tree, (link.from_frame, link.to_frame)), key=len)
        large += small
        self._trees.update(dict.fromkeys(small, large))
        self._parent.setdefault(frame_key(link.to_frame), frame_key(link.from_frame))
        self.links.append(~link if inverted else link)


def _on_tdb(values: Values) -> Time:
    """Numbers are ephemeris times, and text is UTC unless it names a scale."""
    return Time.concatenate(
        Time(value).to_scale("TDB") if isinstance(value, str) else Time.from_et(value)
        for value in values
    )


def _showing(layers: list[Layer]) -> list[Layer]:
    """One history for each base. A later layer hides an earlier one, whatever their bases."""
    if len({base for base, _ in layers}) > 1:
        histories = [history.to_scale(layers[0][1].times.scale) for _, history in layers]
        edges = np.cumsum([0, *(len(history.intervals) for history in histories)])
        spans = [coverage.Pieces.of(history.intervals) for history in histories]
        shown = coverage.overlaid(
            [s._replace(interval=s.interval + n) for s, n in zip(spans, edges, strict=False)]
        )
        owner = np.searchsorted(edges, shown.interval, side="right") - 1
        shown = shown._replace(interval=shown.interval - edges[owner])
        layers = [
            (layers[i][0], with_columns(h, windows.cut(columns_of(h), shown.take(owner == i))))
            for i, h in enumerate(histories)
            if i in owner
        ]
    by_base = defaultdict(list)
    for base, history in layers:
        by_base[base].append(history.with_frames("base", "instrument"))
    return [(base, AttitudeHistory.merge(parts)) for base, parts in by_base.items()]
