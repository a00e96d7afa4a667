"""Decimal numbers read exactly, since a float cannot hold a date to the nanosecond."""

import re

import numpy as np

from attitude._math.blocks import Integers, Mask
from attitude.time.counts import MAX_SECONDS, SECOND
from attitude.time.templates import Characters, Texts, by_layout, number_in

FRACTION_DIGITS = 18

_NUMBER = re.compile(
    r"\s*(?P<sign>[-+]?)(?=[.,]?0)(?P<whole>0*)(?:[.,](?P<fraction>0*))?"
    r"(?:[ED](?P<exponent_sign>[-+]?)(?P<exponent>0{1,3}))?\s*"
)


def parse_decimals(texts: Texts) -> tuple[Integers, Integers, Mask]:
    """Return whole parts, fractions in units of 1e-18, and which texts are numbers within int64.

    Both parts carry the number's sign. A decimal comma and a Fortran exponent are understood.
    """
    whole, fraction = np.zeros((2, len(texts)), np.int64)
    valid = np.zeros(len(texts), np.bool_)
    for layout, rows, characters in by_layout(texts):
        if not (match := _NUMBER.fullmatch(layout)):
            continue
        digits = [*range(*match.span("whole")), *range(*match.span("fraction"))]
        exponents = number_in(characters, range(*match.span("exponent")))
        if match["exponent_sign"] == "-":
            exponents = -exponents
        positions = np.arange(rows.start, rows.stop) if isinstance(rows, slice) else rows
        sign = -1 if match["sign"] == "-" else 1
        for exponent in np.unique(exponents).tolist():
            chosen = exponents == exponent
            parts = _split(characters[chosen], digits, len(match["whole"]) + exponent)
            at = positions[chosen]
            whole[at], fraction[at], valid[at] = sign * parts[0], sign * parts[1], parts[2]
    return whole, fraction, valid


def _split(
    characters: Characters, digits: list[int], point: int
) -> tuple[Integers, Integers, Mask]:
    """Split the digits at a decimal point that may lie beyond either end of them."""

    def between(first: int, stop: int) -> Integers:
        present = digits[max(first, 0) : max(stop, 0)]
        zeros_after = stop - max(len(digits), first) if stop > len(digits) else 0
        number: Integers = number_in(characters, present) * 10**zeros_after
        return number

    too_high = digits[: max(point - 19, 0)]
    billions = between(point - 19, point - 9)
    fits = (characters[:, too_high] == ord("0")).all(axis=1) & (billions < 9_223_372_036)
    whole = np.where(fits, billions, 0) * 10**9 + between(point - 9, point)
    return whole, between(point, point + FRACTION_DIGITS), fits


def parse_seconds(texts: Texts) -> tuple[Integers, Mask]:
    """Return decimal seconds as nanoseconds, and which texts are numbers within range."""
    whole, fraction, valid = parse_decimals(texts)
    valid &= abs(whole) < MAX_SECONDS
    rounded = np.sign(fraction) * ((abs(fraction) + SECOND // 2) // SECOND)
    return np.where(valid, whole * SECOND + rounded, 0), valid
