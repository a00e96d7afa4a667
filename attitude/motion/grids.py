"""The times at which a manoeuvre is sampled."""

import math

import numpy as np

from attitude import limits
from attitude._math.blocks import Integers
from attitude.errors import TimeError
from attitude.history.sampling import BYTES_PER_SAMPLE
from attitude.motion.arguments import positive
from attitude.time import Time
from attitude.time.counts import MAX_SECONDS, SECOND

_STEADY_TURN = math.radians(30)
"""The largest turn between samples of a steady spin, which any reader can follow."""
_CURVED_TURN = math.radians(5)
"""The same where the rate changes."""
_CURVED_STEPS = 8
"""The fewest steps in a stretch where the rate changes."""


def divided(length: int, speed: float, step: float | None, *, curved: bool) -> Integers:
    """Nanoseconds from 0 to `length`, evenly spaced and close enough for a motion's speed."""
    seconds = length / SECOND
    if seconds > MAX_SECONDS:
        raise TimeError("the motion would last for centuries. Check the unit of its duration.")
    wanted = max(
        seconds * speed / (_CURVED_TURN if curved else _STEADY_TURN),
        0.0 if step is None else seconds / positive(step, "step"),
    )
    limits.require_memory(wanted * BYTES_PER_SAMPLE, f"a motion of {wanted:.3g} samples")
    if wanted > length:
        raise TimeError("samples would be less than a nanosecond apart. Check the step and rates.")
    steps = min(max(math.ceil(wanted * (1 - 1e-12)), _CURVED_STEPS if curved else 1), length)
    whole, rest = divmod(length, max(steps, 1))
    index = np.arange(steps + 1, dtype=np.int64)
    return index * whole + index * rest // max(steps, 1)


def after(begin: Time, offsets: Integers) -> Time:
    return begin + offsets.view("m8[ns]")
