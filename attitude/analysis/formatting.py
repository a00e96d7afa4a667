"""Numbers as reports print them."""

import math
from collections.abc import Iterable

from attitude._units import ARCSECOND
from attitude.advice import printable
from attitude.time import Time
from attitude.time.scales import ELAPSED

_LARGE_ANGLE = math.radians(0.1)
"""From here, 360 arcseconds, an angle is easier to picture in degrees."""


def number(value: float) -> str:
    """Four significant digits, without an exponent for everyday sizes."""
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value + 0.0:.4g}"


def vector(values: Iterable[float]) -> str:
    """Components in brackets, to three significant digits."""
    return f"({', '.join(f'{value + 0.0:.3g}' for value in values)})"


def angle(radians: float) -> str:
    """An angle in arcseconds, or in degrees from a tenth of one."""
    if abs(radians) >= _LARGE_ANGLE:
        return f"{number(math.degrees(radians))} deg"
    return f"{number(radians / ARCSECOND)} arcsec"


def plain_time(time: Time) -> str | float:
    """A time for JSON: ISO text, or seconds on the ELAPSED scale."""
    return float(time.as_seconds()) if time.scale == ELAPSED else str(time.as_iso())


def table(rows: list[list[str]], *, left: int = 1, indent: str = "  ") -> list[str]:
    """Align cells in columns: the first `left` to the left, the others to the right."""
    rows = [[*map(printable, row)] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        indent
        + "  ".join(
            cell.ljust(width) if i < left else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]
