"""Single stored rates that neither their neighbours nor the attitude bear out."""

import numpy as np

from attitude._math.blocks import Floats, Integers, Mask, spans
from attitude.analysis.matching import over_steps
from attitude.analysis.steps import Steps, lengths_of, reflected
from attitude.history.columns import Columns
from attitude.history.series import ORDINARY_BIAS

_CLEAR = 10.0
"""How many times a bad rate must exceed the misfits near it: beyond any tail of noise."""
_CORNER_SHARE = 0.25
"""Asks a wild rate to lie 2.5 times the change across it off the line; a ramp's corner is 0.5."""
_SPOILED_SHARE = 0.4
"""A wild rate spoils the mean of both steps that touch it by half its size, less any noise."""
_AROUND = np.r_[-13:-1, 1:13]
"""Steps near a sample, counted from the one that leaves it, but for the two that touch it."""


def rate_spikes(columns: Columns, usable: Mask) -> tuple[Integers, Floats]:
    """The samples, between two `usable` steps, whose rate is wild, and by how many rad/s."""
    rates = columns.rates
    assert rates is not None
    steps = Steps.of(columns.nanoseconds, usable)
    found: list[tuple[Integers, Floats]] = [(np.empty(0, np.int64), np.empty(0))]
    for span in spans(len(steps.sample)):
        step = np.arange(span.start, span.stop)
        low, high = steps.bounds(step)
        sample = steps.sample[step]
        before, own, after = (rates[np.maximum(sample + i, 0)].T for i in (-1, 0, 1))
        size = lengths_of(own - 0.5 * (before + after))
        lone = size > _CLEAR * np.maximum(_CORNER_SHARE * lengths_of(after - before), ORDINARY_BIAS)
        chosen = np.flatnonzero(lone & (step > low) & (high - low >= len(_AROUND)))
        near = reflected(step[chosen, None] + _AROUND, low[chosen, None], high[chosen, None])
        misfits = step_misfits(columns, steps, near)
        touching = step_misfits(columns, steps, step[chosen, None] + np.array([-1, 0]))
        wild = touching.min(axis=1) > _SPOILED_SHARE * size[chosen]
        wild &= size[chosen] > 2 * _CLEAR * np.quantile(misfits, 0.75, axis=1)
        found.append((sample[chosen[wild]], size[chosen[wild]]))
    samples, sizes = map(np.concatenate, zip(*found, strict=True))
    return samples, sizes


def step_misfits(columns: Columns, steps: Steps, step: Integers) -> Floats:
    assert columns.rates is not None
    some = steps.take(step.ravel())
    derived = some.mean_rates(columns.wxyz, columns.rates_side)
    return lengths_of(derived - over_steps(some, columns.rates)).reshape(step.shape)
