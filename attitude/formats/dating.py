"""What formats share about dates: the `epoch` option, and Julian dates beside a leap second."""

from collections.abc import Callable

import numpy as np

from attitude._math.blocks import Integers
from attitude.errors import counted, warn
from attitude.history import AttitudeHistory
from attitude.time.counts import SECOND
from attitude.time.encodings import TimeEncoding
from attitude.time.instant import TimeLike
from attitude.time.scales import ELAPSED


def dated(
    histories: list[AttitudeHistory],
    epoch: TimeLike | None,
    date: Callable[[AttitudeHistory, TimeLike], AttitudeHistory] = AttitudeHistory.with_epoch,
) -> list[AttitudeHistory]:
    """Count the ELAPSED histories from an epoch, if one is given. Having none is an error."""
    if epoch is None:
        return histories
    any_elapsed = any(history.times.scale == ELAPSED for history in histories)
    return [h if any_elapsed and h.times.scale != ELAPSED else date(h, epoch) for h in histories]


def warn_of_leap_days(encoding: TimeEncoding, nanoseconds: Integers, advice: str) -> None:
    """Say that Julian dates were read one of two ways, if for any of them that matters."""
    lag = encoding.leap_day_lag(nanoseconds)
    if count := int(np.count_nonzero(lag)):
        warn(
            f"a UTC day that ends with a leap second holds {counted(count, 'Julian date')}, read "
            "as SPICE does, in a day of 86,400 s. ERFA and Astropy take it as 86,401 s, which "
            f"puts these times up to {lag.max() / SECOND:.3g} s later. " + advice
        )
