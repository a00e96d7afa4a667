"""How small a departure can mean something, judged from the data alone."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from attitude._math.blocks import Floats, Integers, Mask
from attitude._units import DEGREE
from attitude.geometry.rotation import wrap_rotation

SMALLEST = 4e-8
"""Radians; no data is taken to be finer, since the arithmetic that made it seldom is."""
FINE_GRID = 2.5e-4
"""Radians; a hundredth of a degree, or 16 bits, is the coarsest rounding commonly met."""
COARSE_GRID = 2.5e-3
"""Radians; a tenth of a degree is the coarsest step that can pass for rounding at all."""
ROUNDING_MARGIN = 2.5
"""Quanta that a turn must exceed: rounding each end of a step can make two."""
THIRD_DIFFERENCE_GAIN = math.sqrt(20)
"""By this a third difference, with weights 1, 3, 3 and 1, magnifies white noise."""

_MEDIAN_IN_SIGMAS = 0.6745
"""The median of |x| for normal noise."""
_BLOCK = 24
"""Steps in a block: its median outvotes a few glitches, yet follows a change of sensor."""
_WIDE = 10
"""Blocks over which noise is also judged, since a single block can be quiet by chance."""
_BY_CHANCE = 2.0
"""How much louder than the median the loudest of three blocks may be in steady noise."""
_TAIL_QUANTILE = 0.95
"""High enough to feel a long tail, and low enough that a dozen of 240 steps lie beyond it."""
_PROBES = 200
"""Samples tried against each grid; so many do not fall on one by chance."""
_MOSTLY = 0.9
"""The share of them that must lie on a grid; the rest may be interpolated or bad."""
_FLOAT_ERROR = 2e-15
"""About ten times float64's epsilon: what normalising and scaling back can add."""
_ANGLE_ERROR = 1e-4
"""The share of a unit by which an Euler angle may miss it after conversion there and back."""
_ZERO_ANGLE = 1e-12
"""Radians that such a conversion can make of zero."""
_FEWEST_FLICKERS = 3
"""The fewest sizes whose median outvotes one real jump."""
_UNITS = (1e-3, 1e-4, 1 / 32_767, 2.0**-15, 1e-5, 1e-6, 1e-7)
"""The last place of components with 3 to 7 decimals, or in 16-bit telemetry."""
_ANGLE_UNITS = np.outer([DEGREE, 1.0], 10.0 ** -np.arange(8)).ravel()
_SEQUENCES = [axes for axes in itertools.product((1, 2, 3), repeat=3) if axes[1] not in axes[::2]]


def local_noise(roughness: NDArray[np.float32]) -> Floats:
    """The standard deviation of white noise around each step, from third differences (3, n).

    Returns shape (3, blocks); see `block_of`. Motion that the sampling does not resolve counts
    as noise.
    """
    count = roughness.shape[1]
    size = min(_BLOCK, count)
    whole = roughness[:, : count - count % size].reshape(3, -1, size)
    medians = np.median(whole, axis=2)
    if count % size:
        medians = np.column_stack([medians, np.median(roughness[:, -size:], axis=1)])
    padded = np.pad(medians.astype(np.float64), ((0, 0), (_WIDE, _WIDE)), mode="reflect")
    around = np.lib.stride_tricks.sliding_window_view(padded, 2 * _WIDE + 1, axis=1)
    nearby = around[:, :, _WIDE - 1 : _WIDE + 2].max(axis=2)
    wide, loud = np.stack([np.quantile(axis, [0.5, 0.75], axis=1) for axis in around], axis=1)
    level = np.where(nearby > _BY_CHANCE * wide, nearby, np.maximum(loud, nearby / _BY_CHANCE**0.5))
    noise: Floats = level / (_MEDIAN_IN_SIGMAS * THIRD_DIFFERENCE_GAIN)
    return noise


def tails(score: Floats) -> Floats:
    """The score that one ordinary step in twenty exceeds, near each step; ordinary is below 1."""
    size = min(_WIDE * _BLOCK, len(score))
    blocks = np.pad(score, (0, -len(score) % size), mode="reflect").reshape(-1, size)
    blocks.sort()
    ordinary = np.count_nonzero(blocks < 1, axis=1)
    rank = (_TAIL_QUANTILE * np.maximum(ordinary - 1, 0)).astype(np.int64)
    high = blocks[np.arange(len(blocks)), rank]
    del blocks
    return np.repeat(np.minimum(high, 1.0), size)[: len(score)]


def block_of(step: Integers) -> Integers:
    """The column of `local_noise` that holds for each step."""
    return step // _BLOCK


def resolution(wxyz: Floats) -> float:
    """The turn, in radians, that one unit in the last place of the source's numbers makes."""
    probes = np.unique(wxyz[:: max(len(wxyz) // _PROBES, 1)], axis=0)
    return max(_grid_of_components(abs(probes)), _grid_of_angles(probes), SMALLEST)


def _grid_of_components(probes: Floats) -> float:
    """Normalising has moved the numbers off their grid; look for a scale that puts them back."""
    probes = probes[probes.max(axis=1) < 1]
    if not len(probes):
        return 0.0
    largest = probes.max(axis=1, keepdims=True)

    def restored(unit: float) -> Floats:
        tops = np.rint(largest / unit) + np.array([-1, 0, 1])[:, None, None]
        return np.asarray(probes / largest * tops)

    def mostly(on_grid: Mask) -> bool:
        return bool(on_grid.all(axis=2).any(axis=0).mean() > _MOSTLY)

    for unit in _UNITS:
        counts = restored(unit)
        if mostly(abs(counts - np.rint(counts)) < _FLOAT_ERROR / unit):
            return 2 * unit
    # Single precision is at its coarsest between one half and one.
    counts = restored(2.0**-24)
    is_single = mostly(abs(counts.astype(np.float32) - counts) <= _FLOAT_ERROR * counts)
    return 2.0**-23 if is_single else 0.0


def _grid_of_angles(probes: Floats) -> float:
    """Look for Euler angles that are whole numbers of a decimal unit."""
    rotations = wrap_rotation(probes, None, None)
    for axes in _SEQUENCES:
        angles = rotations.as_euler(axes).angles
        # A turn about one axis by round numbers is more likely a plan than a measurement.
        if np.count_nonzero((abs(angles) > _ZERO_ANGLE).any(axis=0)) < 2:
            continue
        counts = angles / _ANGLE_UNITS[:, None, None]
        fits = (abs(counts - np.rint(counts)) < _ANGLE_ERROR).all(axis=2).mean(axis=1) > _MOSTLY
        if fits.any() and (unit := float(_ANGLE_UNITS[fits].max())) < FINE_GRID:
            return unit
    return 0.0


def flicker(turns: Floats, still: Mask) -> float:
    """The size of the steps of any other grid, judged from how data at rest moves off it."""
    sizes = turns[1:][still[:-1] & ~still[1:]]
    sizes = sizes[sizes < FINE_GRID]
    return float(np.median(sizes)) if len(sizes) >= _FEWEST_FLICKERS else 0.0
