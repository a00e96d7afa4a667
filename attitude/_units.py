"""Units of angle, duration and angular rate, as files and users spell them."""

import math
import re

DEGREE = math.pi / 180
ARCSECOND = math.pi / 648_000
WEEK = 604_800 * 10**9
"""In nanoseconds."""

RATE_UNITS = {"rad/s": 1.0, "deg/s": DEGREE}
"""The two that attitude files nearly always have, in rad/s."""
LONG_DURATIONS = (("d", "days", 86_400), ("h", "hours", 3600), ("min", "minutes", 60))
"""The symbol, name and seconds of the units in which long times are shown, longest first."""

_RADIANS = {
    name: radians
    for names, radians in (
        ("rad rads radian radians", 1.0),
        ("deg degs degree degrees ° º", DEGREE),
        ("arcsec arcsecs arcsecond arcseconds asec", ARCSECOND),
        ("arcmin arcmins arcminute arcminutes", math.pi / 10_800),
        ("cdeg centideg centidegrees", math.pi / 18_000),
        ("mdeg millideg millidegree millidegrees", math.pi / 180_000),
        ("mrad millirad milliradian milliradians", 1e-3),
        ("urad µrad μrad microrad microradian microradians", 1e-6),
        ("rev", math.tau),
    )
    for name in names.split()
}
_NANOSECONDS = {
    name + plural: nanoseconds
    for names, nanoseconds in (
        ("ns nsec nanosec nanosecond nano", 1),
        ("us µs μs usec microsec microsecond micro", 10**3),
        ("ms msec millisec millisecond milli", 10**6),
        ("s sec second epsec", 10**9),
        ("min minute epmin", 60 * 10**9),
        ("h hr hour ephr", 3600 * 10**9),
        ("d day epday", 86_400 * 10**9),
        ("week", WEEK),
    )
    for name in names.split()
    for plural in (("", "s") if len(name) > 2 else ("",))
}
_RATE = re.compile(r"(\S+?) ?(?:(?:/|per) ?([a-z]+)|[ .*·]([a-z]+) ?(?:\^|\*\*)?(?:-1|⁻¹))")
_SHORT_RATES = {
    **dict.fromkeys(("dps", "degps", "degsec", "degpersec"), "deg/s"),
    **dict.fromkeys(("radps", "radsec", "radpersec"), "rad/s"),
    "mdps": "mdeg/s",
    "rpm": "rev/min",
}


def radians_in(unit: str) -> float | None:
    """Return the size of a unit of angle, or None if it is none."""
    return _RADIANS.get(unit.strip().lower())


def nanoseconds_in(unit: str) -> int | None:
    """Return the size of a unit of time, or None if it is none."""
    return _NANOSECONDS.get(unit.strip().lower())


def radians_per_second_in(unit: str) -> float | None:
    """Read "rad/s", "deg/sec", "rad s^-1", "radians per second", "rpm" and the like."""
    text = " ".join(unit.lower().replace("_", " ").split())
    match = _RATE.fullmatch(_SHORT_RATES.get(text, text))
    angle = match and radians_in(match[1])
    duration = match and nanoseconds_in(match[2] or match[3])
    return angle / (duration / 10**9) if angle and duration else None
