"""The layouts of the six types of segment, unpacked into one form and checked."""

from __future__ import annotations

import enum
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from attitude._math import quaternions
from attitude._math.blocks import Floats, Integers, Mask
from attitude.advice import keyword
from attitude.errors import FormatError
from attitude.formats.ck.daf import Descriptor, Entry, damaged
from attitude.formats.diagnostics import located
from attitude.geometry.checks import unit_quaternions

CHEBYSHEV_TERMS = 19
"""The most coefficients that type 4 allows for one component."""
_DIRECTORY_STEP = 100
_LARGEST = 1e100
"""No number of a sound kernel comes near this, and squares of it stay in range."""


class Interpolant(enum.Enum):
    """How attitude runs between nodes, and so what a packet holds; q is a quaternion."""

    SLERP = enum.auto()
    """Types 1 and 3. For each node: q, and the rate if there is one."""
    CONSTANT_RATE = enum.auto()
    """Type 2. For each interval: q, rate, seconds per tick."""
    CHEBYSHEV = enum.auto()
    """Type 4. For each interval: a series for each component of q and the rate."""
    HERMITE = enum.auto()
    """Subtype 0 of types 5 and 6. For each node: q, dq/dt."""
    LAGRANGE = enum.auto()
    """Subtype 1. For each node: q."""
    HERMITE_WITH_RATES = enum.auto()
    """Subtype 2. For each node: q, dq/dt, rate, its derivative."""
    LAGRANGE_WITH_RATES = enum.auto()
    """Subtype 3. For each node: q, rate."""


_SUBTYPES = {
    0: (Interpolant.HERMITE, 8),
    1: (Interpolant.LAGRANGE, 4),
    2: (Interpolant.HERMITE_WITH_RATES, 14),
    3: (Interpolant.LAGRANGE_WITH_RATES, 7),
}
HERMITE_INTERPOLANTS = (Interpolant.HERMITE, Interpolant.HERMITE_WITH_RATES)


@attrs.frozen(eq=False)
class Track:
    """Nodes of one kind of interpolant, in intervals. All times are in ticks."""

    interpolant: Interpolant
    has_rates: bool
    ticks: Floats
    packets: Floats
    # The rest have a value for each interval.
    lengths: Integers
    start: Floats
    stop: Floats
    """Less than `start` where the segment's bounds leave nothing of the interval."""
    excludes_start: Mask
    """Whether the instant of `start` belongs to the interval before, or to the gap after that."""
    window: Integers
    seconds_per_tick: Floats
    repeats: int = attrs.field(kw_only=True)
    """How many records had the time of another."""

    @classmethod
    def of(
        cls,
        interpolant: Interpolant,
        descriptor: Descriptor,
        ticks: Floats,
        packets: Floats,
        first: Integers,
        *,
        bounds: tuple[Any, Any] = (-np.inf, np.inf),
        excludes_start: bool = False,
        window: int = 2,
        seconds_per_tick: float = 1.0,
    ) -> Track:
        repeats = 0
        if interpolant is not Interpolant.CHEBYSHEV:
            repeats, ticks, packets, first = _without_repeats(interpolant, ticks, packets, first)
        end = np.append(first[1:], len(ticks))
        return cls(
            interpolant,
            descriptor.has_rates or interpolant is Interpolant.CONSTANT_RATE,
            ticks,
            packets,
            end - first,
            np.maximum(ticks[first], np.maximum(bounds[0], descriptor.start)),
            np.minimum(ticks[end - 1], np.minimum(bounds[1], descriptor.stop)),
            *(np.full(len(first), value) for value in (excludes_start, window, seconds_per_tick)),
            repeats=repeats,
        )

    @classmethod
    def joined(cls, tracks: Sequence[Track]) -> Track:
        """Put tracks of one kind end to end, so that all are evaluated together."""
        if len(tracks) == 1:
            return tracks[0]
        names = [field.name for field in attrs.fields(cls)[2:-1]]
        columns = (np.concatenate([getattr(track, name) for track in tracks]) for name in names)
        arrays = dict(zip(names, columns, strict=True))
        return attrs.evolve(tracks[0], **arrays, repeats=sum(track.repeats for track in tracks))


def _without_repeats(
    interpolant: Interpolant, ticks: Floats, packets: Floats, first: Integers
) -> tuple[int, Floats, Floats, Integers]:
    """Count and resolve records at one time. As in SPICE, the later answers from then on."""
    if interpolant is Interpolant.CONSTANT_RATE:
        kept = np.append(ticks[:-2:2] < ticks[2::2], True)
        ticks, packets = ticks[kept.repeat(2)], packets[kept]
        _require((ticks[1:] >= ticks[:-1]).all(), "has records that overlap or run backwards")
        return len(kept) - len(packets), ticks, packets, first[: len(packets)]
    again = np.flatnonzero(ticks[1:] == ticks[:-1]) + 1
    if not len(again):
        return 0, ticks, packets, first
    jumps = (packets[again] != packets[again - 1]).any(axis=1)
    _require(interpolant is Interpolant.SLERP or not jumps.any(), "has two attitudes at one time")
    opens, kept = np.zeros(len(ticks), np.bool_), np.ones(len(ticks), np.bool_)
    opens[first], opens[again[jumps]], kept[again[~jumps]] = True, True, False
    rows = np.flatnonzero(kept)
    # The earlier of two that differ is only needed as the end of the step that leads to it.
    rows = rows[~(opens[rows] & np.append(ticks[rows][1:] == ticks[rows][:-1], False))]
    return len(again), ticks[rows], packets[rows], np.flatnonzero(opens[rows])


class _LayoutError(Exception):
    """A segment's numbers do not fit its layout."""


def unpacked(entry: Entry, words: Floats, *, normalize: bool) -> list[Track]:
    """Return a segment's intervals in time order: one track, or one for each mini-segment."""
    descriptor, place = entry.descriptor, f"segment {entry.number}"
    if descriptor.type not in range(1, 7):
        raise FormatError(f"{place} has type {descriptor.type}, and C-kernels have types 1 to 6.")
    unpack = (_type_1, _type_2, _type_3, _type_4, _type_5, _type_6)[descriptor.type - 1]
    try:
        _require(-_LARGEST < words.min() <= words.max() < _LARGEST, "holds a number out of range")
        tracks = unpack(descriptor, _Words(words))
        with located(rows=range(1, len(words)), noun=f"{place}, record"):
            return [_with_rotations(track, normalize) for track in tracks]
    except _LayoutError as error:
        raise damaged(f"{place} (type {descriptor.type}) {error}") from None


def packed(
    ticks: Floats, packets: Floats, first: Integers, seconds_per_tick: float | None = None
) -> Floats:
    """Return the words of a segment, given the indices at which its intervals start.

    It is of type 3; or with `seconds_per_tick` of type 5, with subtype 0 and a window of 2.
    """
    parts = [packets.reshape(-1)]
    for times in (ticks, ticks[first]):
        parts += [times, times[_DIRECTORY_STEP - 1 : -1 : _DIRECTORY_STEP]]
    settings = [] if seconds_per_tick is None else [seconds_per_tick, 0, 2]
    return np.concatenate([*parts, [*settings, len(first), len(ticks)]])


def _require(condition: object, problem: str) -> None:
    if not condition:
        raise _LayoutError(problem)


class _Words:
    """A segment's words, taken from the end, where its counts are."""

    def __init__(self, words: Floats) -> None:
        self.left = words

    def take(self, count: int) -> Floats:
        _require(count <= len(self.left), "is shorter than its counts say")
        self.left, taken = self.left[: len(self.left) - count], self.left[len(self.left) - count :]
        return taken

    def count(self, least: int = 1) -> int:
        value = float(self.take(1)[0])
        _require(value.is_integer() and value >= least, f"has {value:g} where a count belongs")
        return int(value)

    def times(self, count: int, directory: Floats | None = None) -> Floats:
        """Take times that never fall, and the directory of every hundredth after them."""
        if directory is None:
            directory = self.take((count - 1) // _DIRECTORY_STEP)
        times = self.take(count)
        _require((times[1:] >= times[:-1]).all(), "has times that do not rise")
        if len(directory):
            after = _DIRECTORY_STEP * np.arange(1, len(directory) + 1)
            agrees = (times[after - 1] <= directory) & (directory <= times[after])
            _require(agrees.all(), "has a directory that disagrees with its times")
        return times

    def packets(self, count: int, width: int) -> Floats:
        """Take all that is left."""
        _require(len(self.left) == count * width, "is not as long as its counts say")
        return self.left.reshape(count, width)


def _type_1(descriptor: Descriptor, words: _Words) -> list[Track]:
    ticks = words.times(words.count())
    packets = words.packets(len(ticks), 7 if descriptor.has_rates else 4)
    return [Track.of(Interpolant.SLERP, descriptor, ticks, packets, np.arange(len(ticks)))]


def _type_2(descriptor: Descriptor, words: _Words) -> list[Track]:
    # A record takes ten words, and every hundredth adds one to the directory.
    count = max(round(len(words.left) / 10.01), 1)
    directory, stops = words.take((count - 1) // _DIRECTORY_STEP), words.take(count)
    ticks = np.column_stack([words.times(count, directory), stops]).reshape(-1)
    packets = words.packets(count, 8)
    return [Track.of(Interpolant.CONSTANT_RATE, descriptor, ticks, packets, 2 * np.arange(count))]


def _type_3(descriptor: Descriptor, words: _Words) -> list[Track]:
    ticks, first = _nodes_in_intervals(words, words.count(), words.count())
    packets = words.packets(len(ticks), 7 if descriptor.has_rates else 4)
    return [Track.of(Interpolant.SLERP, descriptor, ticks, packets, first)]


def _nodes_in_intervals(words: _Words, count: int, intervals: int) -> tuple[Floats, Integers]:
    starts, ticks = words.times(intervals), words.times(count)
    first = np.minimum(np.searchsorted(ticks, starts), count - 1)
    sound = first[0] == 0 and (ticks[first] == starts).all()
    _require(sound, "has an interval that starts at no record")
    return ticks, np.unique(first)


def _type_4(descriptor: Descriptor, words: _Words) -> list[Track]:
    """A "generic segment": its last words give the offset and the length of each part."""
    whole = words.left
    table = words.take(words.count(least=15) - 1)

    def part(position: int, length: float) -> Floats:
        offset = table[position]
        _require(offset % 1 == 0 and 0 <= offset <= len(whole) - length, "points outside itself")
        return whole[int(offset) : int(offset + length)]

    count = table[11]
    _require(count % 1 == 0 and 1 <= count == table[6] == table[8] - 1, "has counts that disagree")
    references, pointers = part(5, count), part(7, count + 1) + table[10] - 1
    inside = (pointers[:-1] >= 0) & (pointers[:-1] < len(whole) - 3) & (pointers[1:] % 1 == 0)
    _require(inside.all(), "points outside itself")
    _require((references[1:] > references[:-1]).all(), "has times that do not rise")
    at = pointers[:-1].astype(np.int64)
    middle, radius, code = whole[at], whole[at + 1], whole[at + 2]
    # The numbers of coefficients of the seven components are digits in base 128.
    terms = (code[:, None] // 128.0 ** np.arange(7) % 128).astype(np.int64)
    ends = at[:, None] + 3 + np.cumsum(terms, axis=1)
    sound = (radius > 0) & (terms.max(axis=1) <= CHEBYSHEV_TERMS) & (ends[:, -1] <= len(whole))
    sound &= ends[:, -1] + (table[15] if len(table) > 15 else 2) == pointers[1:]
    _require(sound.all(), "has a record that is not as long as its counts say")
    packets = np.zeros((len(at), 7, CHEBYSHEV_TERMS))
    for degree in range(int(terms.max())):
        held = terms > degree
        packets[held, degree] = whole[(ends - terms + degree)[held]]
    begins, stops = middle - radius, middle + radius
    _require((begins[1:] > begins[:-1]).all() and (begins < stops).all(), "has disordered times")
    # Where records overlap, the later one takes over at its reference time.
    handover = np.maximum(np.minimum(references[1:], stops[:-1]), begins[1:])
    _require((handover[1:] >= handover[:-1]).all(), "has disordered times")
    ticks, first = np.column_stack([begins, stops]).reshape(-1), 2 * np.arange(len(at))
    bounds = np.append(-np.inf, handover), np.append(handover, np.inf)
    return [Track.of(Interpolant.CHEBYSHEV, descriptor, ticks, packets, first, bounds=bounds)]


def _type_5(descriptor: Descriptor, words: _Words) -> list[Track]:
    count, intervals = words.count(), words.count()
    interpolant, width, settings = _polynomial_settings(words, count)
    ticks, first = _nodes_in_intervals(words, count, intervals)
    return [
        Track.of(interpolant, descriptor, ticks, words.packets(count, width), first, **settings)
    ]


def _type_6(descriptor: Descriptor, words: _Words) -> list[Track]:
    minis, later_wins = words.count(), words.count(least=-1) == 1
    pointers, edges = words.take(minis + 1) - 1, words.times(minis + 1).tolist()
    sound = pointers[0] == 0 and pointers[-1] == len(words.left) and not (pointers % 1).any()
    _require(sound and (pointers[1:] > pointers[:-1]).all(), "points outside itself")
    _require((np.diff(edges) > 0).all(), "has times that do not rise")
    tracks: list[Track] = []
    for i, part in enumerate(np.split(words.left, pointers[1:-1].astype(np.int64))):
        mini = _Words(part)
        count = mini.count()
        interpolant, width, settings = _polynomial_settings(mini, count)
        ticks = mini.times(count)
        excluded = not later_wins and i > 0 and edges[i] >= descriptor.start
        settings |= {"bounds": edges[i : i + 2], "excludes_start": excluded}
        packets, first = mini.packets(count, width), np.zeros(1, np.int64)
        tracks.append(Track.of(interpolant, descriptor, ticks, packets, first, **settings))
    return tracks


def _polynomial_settings(words: _Words, count: int) -> tuple[Interpolant, int, dict[str, Any]]:
    window, subtype, rate = words.count(), words.count(least=0), float(words.take(1)[0])
    _require(subtype in _SUBTYPES, f"has the unknown subtype {subtype}")
    _require(window <= 24 and (window % 2 == 0 or count == 1), f"has a window of {window} nodes")
    _require(rate > 1 / _LARGEST, "has a clock rate that is not positive")
    return *_SUBTYPES[subtype], {"window": max(window, 2), "seconds_per_tick": rate}


def _with_rotations(track: Track, normalize: bool) -> Track:
    """Check the quaternions. Polynomials pass through the numbers as stored, not as normalised."""
    if track.interpolant is Interpolant.CHEBYSHEV:
        return track
    stored = track.packets[:, :4]
    advice = " SPICE scales it, damaged or not, and so does " + keyword("normalize", True) + "."
    unit = unit_quaternions(stored, "spice", normalize=normalize, advice=advice)
    if track.interpolant in HERMITE_INTERPOLANTS:
        flips = np.einsum("ij,ij->i", stored[1:], stored[:-1]) < 0
        flips[np.cumsum(track.lengths)[:-1] - 1] = False
        _require(not flips.any(), "flips a quaternion's sign, which SPICE refuses for Hermite data")
        return track
    packets = np.array(track.packets, order="F")
    by_polynomial = track.interpolant not in (Interpolant.SLERP, Interpolant.CONSTANT_RATE)
    packets[:, :4] = quaternions.continuous(stored) if by_polynomial else unit
    return attrs.evolve(track, packets=packets)
