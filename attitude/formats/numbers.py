"""The one grammar of numbers in files, for one text and for arrays of them.

A number is ASCII digits with an optional sign, point and exponent, whose letter is E or Fortran's
D. Python's `float` takes more, such as 1_0 and other scripts' digits, which in a file are damage.
"""

import functools
import math
import re
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from attitude._math.blocks import Floats, Integers, Mask
from attitude.time.templates import Characters

DECIMAL = r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?"
"""The grammar as a regular expression, with no groups."""

_DECIMAL = re.compile(DECIMAL)
_NOT_FINITE = re.compile("[-+]?(nan|inf|infinity)", re.IGNORECASE | re.ASCII)
_LARGEST_POWER = 250
_LARGEST_MANTISSA = 1.8e19
_SPLITTER = 2.0**27 + 1


def parse_float(text: str, *, decimal_comma: bool = False) -> float:
    """Return the nearest float, which is infinite on overflow; NaN if the text is no number.

    Blanks around it and a typeset minus sign are allowed. With `decimal_comma`, a comma is a point.
    """
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if decimal_comma:
        text = text.replace(",", ".")
    return float(text.lower().replace("d", "e")) if _DECIMAL.fullmatch(text) else math.nan


def is_number(text: str, *, decimal_comma: bool = False) -> bool:
    """Tell whether a text is a number, or a word such as NaN that programs print in its place."""
    value = parse_float(text, decimal_comma=decimal_comma)
    return not math.isnan(value) or bool(_NOT_FINITE.fullmatch(text.strip()))


def parse_floats(texts: NDArray[np.bytes_], *, decimal_comma: bool = False) -> Floats:
    """Give the results of `parse_float` several times sooner.

    The texts are ASCII, without blanks, and shorter than 256 bytes.
    """
    width = texts.dtype.itemsize
    # One row for each place in the texts, so that every step runs over long contiguous rows.
    codes = np.zeros((-(-width // 8) * 8, len(texts)), np.uint8)
    codes[:width] = texts.view(np.uint8).reshape(-1, width).T
    place = np.arange(len(codes), dtype=np.uint8)[:, None]
    digits = codes - np.uint8(ord("0"))
    is_digit = digits < 10
    is_point = codes == ord(".")
    if decimal_comma:
        is_point |= codes == ord(",")
    is_letter = (codes | np.uint8(0x21)) == ord("e")
    is_minus = codes == ord("-")
    is_sign = is_minus | (codes == ord("+"))

    points, letters = _count(is_point), _count(is_letter)
    letter_at = np.where(letters, _count(is_letter.view(np.uint8) * place), np.uint8(255))
    point_at = np.where(points, _count(is_point.view(np.uint8) * place), letter_at)
    in_mantissa = is_digit & (place < letter_at)
    in_exponent = is_digit ^ in_mantissa
    after_letter = is_letter[:-1]
    signs = is_sign[0] + _count(is_sign[1:] & after_letter)
    valid = (points <= 1) & (letters <= 1) & (point_at <= letter_at) & in_mantissa.any(axis=0)
    valid &= _count(is_digit) + points + letters + signs == _count(codes != 0)
    valid &= in_exponent.any(axis=0) == (letters == 1)

    mantissa, fits = _integers(digits, in_mantissa)
    power = -_count(in_mantissa & (place > point_at)).astype(np.int64)
    if len(scaled := np.flatnonzero(letters)):
        exponent, exponent_fits = _integers(digits.take(scaled, 1), in_exponent.take(scaled, 1))
        exponent = np.minimum(exponent, 9999).astype(np.int64)
        is_negative = (is_minus[1:] & after_letter).any(axis=0)[scaled]
        power[scaled] += np.where(is_negative, -exponent, exponent)
        fits[scaled] &= exponent_fits
    fits &= abs(power) <= _LARGEST_POWER
    numbers, certain = _scaled(mantissa * fits, power * fits)
    numbers *= 1.0 - 2.0 * is_minus[0]
    if (hard := valid & ~(fits & certain)).any():
        respelt = texts[hard].tobytes().translate(bytes.maketrans(b",Dd", b".ee"))
        with np.errstate(all="ignore"):
            numbers[hard] = np.frombuffer(respelt, texts.dtype).astype(np.float64)
    numbers[~valid] = np.nan
    return numbers


def _count(found: Mask | Characters) -> Characters:
    total: Characters = found.view(np.uint8).sum(axis=0, dtype=np.uint8)
    return total


def _integers(digits: Characters, used: Mask) -> tuple[NDArray[np.uint64], Mask]:
    """Read the digits in use down each column as an integer, and tell which fit in 64 bits."""
    value: NDArray[Any] = digits * used.view(np.uint8)
    scale: NDArray[Any] = used.view(np.uint8) * np.uint8(9) + np.uint8(1)
    # Joining neighbours three times leaves groups of eight digits, each in the narrowest type.
    for wider in (np.uint8, np.uint16, np.uint32):
        value, scale = value.astype(wider, copy=False), scale.astype(wider, copy=False)
        value, scale = value[0::2] * scale[1::2] + value[1::2], scale[0::2] * scale[1::2]
    exact, rough = value[0].astype(np.uint64), value[0].astype(np.float64)
    for group, factor in zip(value[1:], scale[1:], strict=True):
        exact, rough = exact * factor + group, rough * factor + group
    return exact, rough < _LARGEST_MANTISSA


@functools.cache
def _powers_of_ten() -> tuple[Floats, Floats]:
    """Each power as its nearest float and what that lacks."""
    exact = [Fraction(10) ** power for power in range(-_LARGEST_POWER, _LARGEST_POWER + 1)]
    return np.array(exact, float), np.array([x - Fraction(float(x)) for x in exact], float)


def _halves(x: Floats) -> tuple[Floats, Floats]:
    scaled = _SPLITTER * x
    high = scaled - (scaled - x)
    return high, x - high


def _scaled(mantissa: NDArray[np.uint64], power: Integers) -> tuple[Floats, Mask]:
    """Return mantissa * 10**power, and where it is certain to be the nearest float.

    Dekker's product keeps about 100 bits, which settles the rounding unless it is nearly a tie.
    """
    m = mantissa.astype(np.float64)
    m_rest = (mantissa - m.astype(np.uint64)).view(np.int64)
    p, p_rest = (table[power + _LARGEST_POWER] for table in _powers_of_ten())
    (m_high, m_low), (p_high, p_low) = _halves(m), _halves(p)
    product = m * p
    error = ((m_high * p_high - product) + m_high * p_low + m_low * p_high) + m_low * p_low
    error += m * p_rest + m_rest * p
    nearest = product + error
    left_over = (product - nearest) + error
    return nearest, nearest + left_over * (1 + 1e-9) == nearest
