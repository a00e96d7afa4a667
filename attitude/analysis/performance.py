"""Statistics of a pointing error over time: the indices of ECSS-E-ST-60-10C, and the spectrum."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any, NamedTuple

import attrs
import numpy as np

from attitude._math.blocks import Floats, Integers, spans
from attitude._units import ARCSECOND
from attitude._values import read_only
from attitude.advice import keyword
from attitude.analysis import formatting
from attitude.errors import AttitudeError, CoverageError, warn
from attitude.history import coverage
from attitude.history.checks import checked_duration
from attitude.time.counts import SECOND

THREE_SIGMA = 0.997

_PHASE = 0.01
"""A step that holds this share of the time is a phase of a plan; its ends cannot stand for it."""
_PIECE = 1e-4
"""The share of the time in each piece of such a step, which resolves a confidence of 0.999."""
_FEWEST_WINDOWS = 200_000
"""Pairs of a time and a window around it. Of so many, 600 lie beyond a confidence of 0.997."""
_GOLDEN = (math.sqrt(5) - 1) / 2
"""The fractional parts of its multiples spread evenly over (0, 1), in any run of them."""
_SEGMENTS = 4
"""By default a segment is this part of the data: seven overlap, and leave about 40% of scatter."""
_LEFT_OUT = 0.1
"""The share of the time that may lie in stretches too short for the default segment."""
_SHORTEST_SEGMENT = 8
"""Samples; with fewer, the window's main lobe covers most of the spectrum."""
_JITTER = 0.25
"""The share by which a regular step may vary; a lost sample adds a whole one."""
_DENSEST_GRID = 8
"""Points of the even grid for each sample, at most, so that a burst cannot exhaust the memory."""


@attrs.frozen(eq=False)
class Pointing:
    """The result of `Comparison.pointing`. Print it for a table.

    Each index has shape (3,): the radians about each TO axis that its size stays within, for the
    share `confidence` of the time.
    """

    ape: Floats
    """Absolute performance error: the error at an instant."""
    mpe: Floats
    """Mean performance error: its mean over a window."""
    rpe: Floats
    """Relative performance error: the error less its mean over a window that holds the instant."""
    window: float
    """Seconds."""
    confidence: float
    frame: str
    too_short: float
    """Seconds in stretches shorter than the window, which count toward `ape` alone."""

    def as_dict(self) -> dict[str, Any]:
        """Return plain values for JSON; each key names its unit."""
        return {
            "window_s": self.window,
            "confidence": self.confidence,
            "axes_frame": self.frame,
            **{f"{name}_arcsec": sizes for name, sizes in self._arcseconds().items()},
            "too_short_s": self.too_short,
        }

    def __str__(self) -> str:
        rows = [["arcsec", *(f"{self.frame} {axis}" for axis in "XYZ")]]
        words = "absolute", "mean", "relative"
        for word, (name, sizes) in zip(words, self._arcseconds().items(), strict=True):
            rows.append(
                [f"{word} ({name.upper()})", *(formatting.number(round(s, 6)) for s in sizes)]
            )
        title = f"Pointing error for {100 * self.confidence:g}% of the time"
        lines = [f"{title}, in windows of {self.window:g} s:", "", *formatting.table(rows)]
        if self.too_short:
            seconds = formatting.number(self.too_short)
            lines += ["", f"MPE and RPE leave out {seconds} s in stretches shorter than that."]
        return "\n".join(lines)

    def _arcseconds(self) -> dict[str, list[float]]:
        return {name: (getattr(self, name) / ARCSECOND).tolist() for name in ("ape", "mpe", "rpe")}


class Errors(NamedTuple):
    """An error that runs straight from each time to the next, in stretches parted by gaps."""

    counts: Integers
    values: Floats
    """Shape (n, 3)."""
    breaks: Integers
    """The index at which each stretch but the first starts."""

    def steps(self) -> Integers:
        """Nanoseconds from each time to the next in its stretch, or 0 from the last."""
        steps = np.diff(self.counts, append=self.counts[-1])
        steps[self.breaks - 1] = 0
        return steps

    def stretches(self) -> tuple[Integers, Integers]:
        """The index of the first and of the last time of each."""
        return np.append(0, self.breaks), np.append(self.breaks, len(self.counts)) - 1

    def after(self, sample: Integers, nanoseconds: Floats | Integers) -> Floats:
        """The error some way into the steps that start at `sample`."""
        following = np.minimum(sample + 1, len(self.counts) - 1)
        share = nanoseconds / np.maximum(self.counts[following] - self.counts[sample], 1)
        before: Floats = self.values[sample]
        return np.asarray(before + share[:, None] * (self.values[following] - before))

    def sample_at(self, counts: Integers) -> tuple[Integers, Integers]:
        """The last sample by each time, and the nanoseconds since."""
        sample = np.searchsorted(self.counts, counts, side="right") - 1
        return sample, counts - self.counts[sample]


def pointing(errors: Errors, window: float, confidence: float, frame: str) -> Pointing:
    """Take the indices in the temporal interpretation, over every window that fits between gaps."""
    length = checked_duration(window, "the window")
    if isinstance(confidence, bool) or not isinstance(confidence, Real) or not 0 < confidence <= 1:
        raise AttitudeError(
            keyword("confidence")
            + f" is a share of the time, above 0 and up to 1, such as 0.997; got {confidence!r}."
        )
    first, last = errors.stretches()
    lengths = errors.counts[last] - errors.counts[first]
    if length > lengths.max():
        raise CoverageError(
            f"no window of {length / SECOND:g} s fits: the longest stretch without a gap is "
            f"{lengths.max() / SECOND:.9g} s. Give a shorter " + keyword("window") + "."
        )
    errors = _with_phases_cut(errors)
    steps = errors.steps()
    if length < (usual := np.median(steps[steps > 0])):
        warn(
            f"the window of {length / SECOND:g} s is shorter than the usual step of "
            f"{usual / SECOND:.3g} s, so the relative error holds none of the jitter within it."
        )
    weights = 0.5 * (steps + np.roll(steps, 1))
    sample, start, share = _windows(errors, length)
    means = _means(errors, start, length)
    return Pointing(
        _bound(errors.values, weights, confidence),
        _bound(means, weights[sample] * share, confidence),
        _bound(errors.values[sample] - means, weights[sample] * share, confidence),
        length / SECOND,
        float(confidence),
        frame,
        float(lengths[lengths < length].sum() / SECOND),
    )


def _with_phases_cut(errors: Errors) -> Errors:
    steps = errors.steps()
    shares = steps / steps.sum()
    parts = np.where(shares > _PHASE, np.minimum(np.ceil(shares / _PIECE), steps), 1).astype(int)
    part, sample = coverage.ranges(np.zeros_like(parts), parts)
    since = (part / parts[sample] * steps[sample]).astype(np.int64)
    breaks = np.cumsum(parts)[errors.breaks - 1]
    return Errors(errors.counts[sample] + since, errors.after(sample, since), breaks)


def _windows(errors: Errors, length: int) -> tuple[Integers, Integers, Floats]:
    """Pair samples with the starts of windows that hold them, each sample anywhere in its window.

    Also return the time for which each start stands, which is less near the end of a stretch.
    """
    counts, (first, last) = errors.counts, errors.stretches()
    stretch = np.repeat(np.arange(len(first)), last - first + 1)
    earliest = np.maximum(counts - length, counts[first][stretch])
    room = np.minimum(counts, counts[last][stretch] - length) - earliest
    fits = np.flatnonzero(room >= 0)
    repeats = -(-_FEWEST_WINDOWS // len(fits))
    sample = np.repeat(fits, repeats)
    share = np.arange(len(sample)) * _GOLDEN % 1.0
    return sample, earliest[sample] + (share * room[sample]).astype(np.int64), room[sample] + 1.0


def _means(errors: Errors, start: Integers, length: int) -> Floats:
    """The mean over each window, as the difference of a running integral."""
    # Without its offset the integral stays small, and keeps its digits.
    offset = errors.values.mean(axis=0)
    errors = errors._replace(values=(values := errors.values - offset))
    areas = 0.5 * (values + np.roll(values, -1, axis=0)) * errors.steps()[:, None]
    so_far = np.cumsum(areas, axis=0) - areas

    def integral(counts: Integers) -> Floats:
        sample, since = errors.sample_at(counts)
        return np.asarray(so_far[sample] + since[:, None] * errors.after(sample, since / 2))

    return np.asarray(offset + (integral(start + length) - integral(start)) / length)


def _bound(values: Floats, weights: Floats, confidence: float) -> Floats:
    """The least size that each column stays within, for a share of the weight."""
    bounds = []
    for sizes in abs(values.T):
        order = np.argsort(sizes)
        within = np.cumsum(weights[order])
        bounds.append(sizes[order[np.searchsorted(within, confidence * within[-1])]])
    return read_only(np.array(bounds))


def spectrum(errors: Errors, segment: float | None) -> tuple[Floats, Floats]:
    """Welch's estimate, from Hann windows that overlap by at least half and cross no gap."""
    step = _grid_step(errors.steps())
    first, last = errors.stretches()
    points = np.rint((errors.counts[last] - errors.counts[first]) / step).astype(np.int64) + 1
    if segment is None:
        ranked = np.sort(points)
        shortest = ranked[np.searchsorted(np.cumsum(ranked), _LEFT_OUT * ranked.sum())]
        size = max(int(min(shortest, points.sum() // _SEGMENTS)), _SHORTEST_SEGMENT)
    else:
        size = round(checked_duration(segment, "the segment") / step)
    if not _SHORTEST_SEGMENT <= size <= points.max():
        raise CoverageError(
            f"a spectrum needs segments of at least {_SHORTEST_SEGMENT} samples that fit between "
            f"gaps. These have {size:,}, and the longest stretch has {points.max():,}, at steps of "
            f"{step / SECOND:.6g} s."
        )
    first, last, points = (column[points >= size] for column in (first, last, points))
    point, stretch = coverage.ranges(np.zeros_like(points), points)
    counts = errors.counts[first][stretch] + np.rint(point * step).astype(np.int64)
    even = errors.after(*errors.sample_at(np.minimum(counts, errors.counts[last][stretch])))
    origin = np.cumsum(points) - points
    even -= (np.add.reduceat(even, origin) / points[:, None])[stretch]
    hops = -(-2 * (points - size) // size)
    hop, stretch = coverage.ranges(np.zeros_like(hops), hops + 1)
    starts = origin[stretch] + hop * (points - size)[stretch] // np.maximum(hops, 1)[stretch]
    weights = (points / (hops + 1))[stretch] / points.sum()
    taper = np.hanning(size + 1)[:-1]
    density = np.zeros((size // 2 + 1, 3))
    for span in spans(len(starts), _FEWEST_WINDOWS // size + 1):
        pieces = even[starts[span, None] + np.arange(size)] * taper[:, None]
        density += np.tensordot(weights[span], abs(np.fft.rfft(pieces, axis=1)) ** 2, 1)
    density *= step / SECOND / (taper @ taper)
    # One-sided: each frequency but zero and Nyquist's stands for its negative too.
    density[1 : (size + 1) // 2] *= 2
    return np.asarray(np.fft.rfftfreq(size, step / SECOND), np.float64), density


def _grid_step(steps: Integers) -> float:
    """The usual step; a mean, so that the grid does not drift off samples whose times jitter."""
    if not len(steps := steps[steps > 0]):
        raise CoverageError("a spectrum needs samples in a row, but each of these stands alone.")
    usual = np.quantile(steps, 0.5, method="lower")
    regular = steps[abs(steps - usual) <= _JITTER * usual]
    return float(max(regular.mean(), steps.mean() / _DENSEST_GRID))
