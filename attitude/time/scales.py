"""Time scales and the conversions between them."""

import numpy as np

from attitude._math.blocks import Integers, Number, sin
from attitude.advice import either
from attitude.errors import TimeError
from attitude.time.counts import SECOND

ELAPSED = "ELAPSED"
CONVERTIBLE = ("UTC", "TAI", "TT", "GPS", "TDB")
LABELS = ("UT1", "TCB", "TCG", "GMST", "MET", "MRT", "SCLK")
"""Scales that files name, and that keep their label but convert to no other."""

TAI_MINUS_UTC_IN_2000 = 32

_ALIASES = {"TDT": "TT", "ET": "TDB", "GPST": "GPS"}
_AHEAD_OF_TAI = {
    "TAI": 0,
    "UTC": -TAI_MINUS_UTC_IN_2000 * SECOND,
    "GPS": -19 * SECOND,
    "TT": 32_184_000_000,
}
"""The UTC count includes leap seconds, so like the others it differs from TAI by a constant."""


def checked_scale(scale: object) -> str:
    """Return a scale's name in its standard spelling. Any one word is a valid label."""
    if type(scale) is str and scale in CONVERTIBLE:
        return scale
    name = scale.strip().upper() if isinstance(scale, str) else ""
    if not (name.isascii() and name.replace("-", "_").isidentifier()):
        raise TimeError(
            f"a time scale is one word, such as {', '.join(CONVERTIBLE)} or {ELAPSED}; "
            f"got {scale!r}."
        )
    return _ALIASES.get(name, name)


def convertible(a: str, b: str) -> bool:
    return a == b or (a in CONVERTIBLE and b in CONVERTIBLE)


def converted(nanoseconds: Integers, old: str, new: str) -> Integers:
    """Return the same instants as nanoseconds on another scale."""
    if old == new:
        return nanoseconds
    if not convertible(old, new):
        fix = (
            "Date the elapsed times"
            + either(
                python=": history.with_epoch(date) or Time.from_seconds(s, since=date).",
                shell=" with --epoch.",
            )
            if ELAPSED in (old, new)
            else f"Only {', '.join(CONVERTIBLE)} convert; give both times on one scale."
        )
        raise TimeError(f"a time on the {old} scale cannot be related to {new}. " + fix)
    return np.asarray(_shifted(nanoseconds if nanoseconds.ndim else int(nanoseconds), old, new))


def _shifted(nanoseconds: Number, old: str, new: str) -> Number:
    if old == "TDB":
        # The difference changes so slowly that two passes settle it.
        terrestrial = nanoseconds - _tdb_minus_tt(nanoseconds - _tdb_minus_tt(nanoseconds))
        return _shifted(terrestrial, "TT", new)
    if new == "TDB":
        terrestrial = _shifted(nanoseconds, old, "TT")
        return terrestrial + _tdb_minus_tt(terrestrial)
    return nanoseconds + (_AHEAD_OF_TAI[new] - _AHEAD_OF_TAI[old])


def _tdb_minus_tt(terrestrial: Number) -> Number:
    """The model of SPICE's leap-second kernels, so that times agree with C-kernels."""
    mean_anomaly = 6.239996 + 1.99096871e-7 * (terrestrial / float(SECOND))
    eccentric_anomaly = mean_anomaly + 0.01671 * sin(mean_anomaly)
    ahead = 1_657_000 * sin(eccentric_anomaly)
    return round(ahead) if type(ahead) is float else np.rint(ahead).astype(np.int64)
