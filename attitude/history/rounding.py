"""The noise of quaternions that were rounded to a few decimals, or to 16 bits.

In a slow motion that error is no white noise but a sawtooth, which averages out only from one tooth
to the next. A fit would take it for motion, so it counts as white noise of a larger size.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from attitude._math import quaternions
from attitude._math.blocks import Floats

_COUNTS_IN_ONE = (1e3, 1e4, 2.0**15, 1e5, 1e6, 1e7, 1e8, 1e9)
_WHOLE = 1e-5
"""Counts. Further than this from a whole number, a component was not rounded to them."""
_TRIED = 50
_HARMONICS = 3
"""Of the sawtooth. Each is slow where so many steps make nearly a whole number of counts."""
_LONGEST_TOOTH = 600
"""Samples: a quarter of the widest window, which could not average longer teeth."""
_SHARE_OF_TOOTH = 0.5
"""The variance of a fit's term about as long as a tooth, over that of white noise, per sample."""


def noise_of(wxyz: Floats) -> Floats:
    """Radians about each TO axis, shape (3, n); zero unless the quaternions were rounded."""
    variance = np.zeros((3, len(wxyz)))
    moved = np.flatnonzero((wxyz[1:] != wxyz[:-1]).any(axis=1)) + 1
    tried = wxyz[moved[:: len(moved) // _TRIED + 1]]
    for scale in _COUNTS_IN_ONE if len(moved) > 2 else ():
        if _counts(tried, scale)[1].max() < _WHOLE:
            inverse = quaternions.conjugate(list(wxyz.T))
            for unit, nanoseconds in zip(np.eye(4), _counts(wxyz, scale)[0], strict=True):
                share = np.square(quaternions.product(list(unit), inverse)[1:])
                variance += share * _slowness(nanoseconds) / (3 * scale**2)
            break
    return np.sqrt(variance)


def _counts(wxyz: Floats, scale: float) -> tuple[Floats, Floats]:
    """The whole numbers (4, n) that were likeliest normalized to these, and how far each is off."""
    sizes = abs(wxyz.T)
    largest = sizes.max(axis=0)
    nanoseconds, misfit = np.empty_like(sizes), np.full(len(wxyz), np.inf)
    for change in range(-2, 3):
        trial = sizes * ((np.rint(largest * scale) + change) / largest)
        off = abs(trial - np.rint(trial)).max(axis=0) + abs(change) * _WHOLE / 4
        np.copyto(nanoseconds, np.rint(trial), where=off < misfit)
        misfit = np.minimum(misfit, off)
    return nanoseconds, misfit


def _slowness(nanoseconds: Floats) -> Floats:
    """How many times a component's rounding counts in variance, near each sample."""
    slowness = np.zeros(len(nanoseconds))
    for lag in range(1, min(_HARMONICS, (len(nanoseconds) - 1) // 2) + 1):
        # A tooth ends where the counts gained in so many steps change.
        ends = (
            np.flatnonzero(
                nanoseconds[2 * lag :] + nanoseconds[: -2 * lag] != 2 * nanoseconds[lag:-lag]
            )
            + lag
        )
        teeth = np.diff(ends, prepend=0, append=len(nanoseconds))
        # One long tooth is a hold. The second longest of those nearby shows a sawtooth.
        longest, lengths = np.zeros((2, len(teeth)), np.int32)
        for near in sliding_window_view(np.pad(teeth.astype(np.int32) - 1, 2 * lag), len(teeth)):
            lengths = np.maximum(lengths, np.minimum(longest, near))
            longest = np.maximum(longest, near)
        lengths = np.minimum(lengths, _LONGEST_TOOTH)
        slowness = np.maximum(slowness, np.repeat(lengths * _SHARE_OF_TOOTH / lag**2, teeth))
    return slowness
