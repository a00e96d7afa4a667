"""Numbers as text, both ways, with the one grammar of numbers in files.

A number is ASCII digits with an optional sign, point and exponent, whose letter is E or Fortran's
D. Python's `float` takes more, such as 1_0 and other scripts' digits, which in a file are damage.

The digits are converted by fastnumbers and orjson, which no other module imports, and in large
tables by pyarrow if it is there. Every result is the float nearest to its text, or the text nearest
to its float.
"""

import functools
import importlib
import math
import re
import struct
import sys
from fractions import Fraction
from typing import Any

import fastnumbers
import numpy as np
import orjson
from numpy.typing import NDArray

from attitude._math.blocks import Floats, Integers
from attitude.time.templates import Characters, windows

DECIMAL = r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?"
"""The grammar as a regular expression, with no groups."""

_DECIMAL = re.compile(DECIMAL)
_NOT_FINITE = re.compile("[-+]?(nan|inf|infinity)", re.IGNORECASE | re.ASCII)
_UNLIKE_JSON = re.compile(rb"(?:^|\s)(?:\+|-?\.)|\d[dD][-+]")
_GLANCE = 8
"""Words that hold about a row's numbers."""
_WORTH_THREADS = 1 << 24
"""Bytes of a table from which pyarrow and its threads gain more than they cost to start."""
_WORTH_AN_IMPORT = 1 << 26
"""Bytes from which they also make up for importing it."""
_LARGEST_POWER = 99
"""Of ten, in an exponent of two digits."""
_SPLITTER = 2.0**27 + 1
_NEAR_TIE = 1e-9
"""In units of the last digit. Dekker's product is good to about 1e-15 of one."""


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
    """Give the results of `parse_float` for ASCII texts, many times sooner."""
    content = texts.tobytes()
    # The library also takes the words nan and inf, which losing their n spoils.
    for old, new in (b"De", b"de", b"n~", b"N~", b",." if decimal_comma else b",~"):
        content = content.replace(bytes([old]), bytes([new]))
    return parse_words(np.frombuffer(content, texts.dtype).tolist())


def parse_words(words: list[bytes]) -> Floats:
    """The same for words that are known to hold only digits, signs, points and the letter E."""
    numbers = np.empty(len(words))
    fastnumbers.try_array(words, numbers, on_fail=math.nan)
    return numbers


def plain_floats(codes: Characters, starts: Integers, ends: Integers) -> Floats | None:
    """Read the words at rising places in a text, twice as fast as cutting them out would allow.

    The text is made a JSON list, whose numbers are a part of the grammar. If any word is something
    else, such as +1, .5 or an empty one, the result is None, and `parse_floats` must decide. Words
    have at least one byte before them, between them and after them.
    """
    # A file's numbers are mostly written alike, so a look at a few saves a vain attempt.
    if not len(starts) or _UNLIKE_JSON.search(codes[starts[0] : ends[:_GLANCE][-1]].tobytes()):
        return None
    content = bytearray(codes[: ends[-1] + 1].data)
    text = np.frombuffer(content, np.uint8)
    wide = np.flatnonzero(starts[1:] - ends[:-1] > 1)
    _blank(text, np.append(0, ends[wide]), starts[np.append(0, wide + 1)])
    text[ends] = ord(",")
    text[0], text[-1] = b"[]"
    numbers = _floats_of(_json_list(content), len(starts))
    return numbers if numbers is None or numbers.all() or not _has_minus_zero(content) else None


def plain_table(
    content: bytearray, line_ends: Integers, label_length: int, width: int
) -> Floats | None:
    """Like `plain_floats`, for lines of a label and `width` numbers, with commas between them all.

    This needs only the places of the line ends, one of which is the first byte. Labels have two
    bytes or more. The content is overwritten.
    """
    text = np.frombuffer(content, np.uint8)
    # Each label becomes "". Where those then stand shows that every line has the same width.
    windows(text, label_length + 1)[line_ends[:-1]] = b',""'.ljust(label_length + 1)
    text[0], text[line_ends[-1]] = b"[]"
    values, count = _json_list(content), len(line_ends) - 1
    if values[:: width + 1] != [""] * count:
        return None
    del values[:: width + 1]
    if (numbers := _floats_of(values, count * width)) is None:
        return None
    is_doubtful = numbers == 0
    is_doubtful[width - 1 :: width] &= text[line_ends[1:] - 2] != ord(",")
    return None if is_doubtful.any() and _has_minus_zero(content) else numbers.reshape(-1, width)


def arrow_pays(size: int) -> bool:
    """Tell whether `arrow_table` can be used, and is the quicker way for so many bytes."""
    if size < (_WORTH_THREADS if "pyarrow" in sys.modules else _WORTH_AN_IMPORT):
        return False
    try:
        importlib.import_module("pyarrow.csv")
    except ImportError:
        return False
    return True


def arrow_table(
    lines: Characters, delimiter: str, label_length: int, width: int
) -> tuple[NDArray[np.bytes_], Floats] | None:
    """Like `plain_table`, with the labels too. It is no faster, but other threads run meanwhile."""
    import pyarrow as pa
    from pyarrow import csv

    # A buffer of Python's could be released by a thread of pyarrow's as Python exits, and abort it.
    content = pa.allocate_buffer(len(lines))
    np.frombuffer(content, np.uint8)[:] = lines
    types = {"label": pa.binary(label_length)} | {str(i): pa.float64() for i in range(width)}
    try:
        table = csv.read_csv(
            content,
            csv.ReadOptions(column_names=[*types], use_threads=False, block_size=len(lines) + 1),
            csv.ParseOptions(delimiter=delimiter, quote_char=False, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=types, null_values=[]),
        )
    except pa.ArrowException:
        return None
    # Asking pyarrow for NumPy arrays would import pandas.
    labels, *columns = (column.chunk(0).buffers()[1] for column in table.combine_chunks().columns)
    numbers = np.array([np.frombuffer(column, count=len(table)) for column in columns]).T
    if not np.isfinite(numbers).all():
        return None
    return np.frombuffer(labels, f"S{label_length}", len(table)).copy(), numbers


def _json_list(content: bytearray) -> list[Any]:
    # JSON's true and false would pass for 1 and 0.
    if b"t" in content or b"f" in content:
        return []
    try:
        values: list[Any] = orjson.loads(content)
    except orjson.JSONDecodeError:
        return []
    return values


def _floats_of(values: list[Any], count: int) -> Floats | None:
    try:
        # Packing is a third faster than NumPy's own ways from a list.
        return np.frombuffer(bytearray(struct.Struct(f"{count}d").pack(*values)))
    except struct.error:
        return None


def _has_minus_zero(content: bytearray) -> bool:
    """JSON takes -0 for an integer, which has no sign."""
    text = np.frombuffer(content, np.uint8)
    found = text[2:] < ord(".")
    found &= text[1:-1] == ord("0")
    found &= text[:-2] == ord("-")
    return bool(found.any()) or content.startswith(b"-0]", content.rfind(b"]") - 2)


def _blank(text: Characters, starts: Integers, ends: Integers) -> None:
    """Overwrite runs with blanks, all those of one length at a time."""
    lengths = ends - starts
    for length in set(lengths.tolist()):
        windows(text, length)[starts[lengths == length]] = b" " * length


def shortest_rows(numbers: NDArray[Any], separator: bytes, *, yaml: bool = False) -> list[bytes]:
    """Write each row of a table with the fewest digits that read back exactly; NaN is left empty.

    The digits are those of `repr`, but its 1.5e-05 is 0.000015, and its 1e-07 is 1e-7. With `yaml`
    that is 1.0e-7, as YAML 1.1 takes an exponent only after a point, and only with a sign.
    """
    text = orjson.dumps(np.ascontiguousarray(numbers), option=orjson.OPT_SERIALIZE_NUMPY)
    if b"n" in text:
        text = text.replace(b"null", b"")
    if yaml and b"e" in text:
        text = _with_yaml_exponents(text)
    if separator != b",":
        text = text.replace(b",", separator)
    return text[2:-2].split(b"]%s[" % separator) if len(numbers) else []


def _with_yaml_exponents(text: bytes) -> bytes:
    return re.sub(rb"e(?=\d)", b"e+", re.sub(rb"e(?<=[,\[-]\de)", b".0e", text))


def sixteen_digits(numbers: Floats) -> NDArray[np.bytes_]:
    """Return what "%.15e" does for each number, several times sooner, with NULs for padding.

    A number without a sign has a NUL in its place, so that all digits lie in fixed columns.
    """
    flat = numbers.reshape(-1)
    size = abs(flat)
    is_ordinary = (size > 10.0**-_LARGEST_POWER) & (size < 10.0**_LARGEST_POWER)
    size = np.where(is_ordinary, size, 2.0)
    power = np.floor(np.log10(size)).astype(np.int64)
    whole, rest = _scaled(size, 15 - power)
    digits = whole + (rest > 0.5)
    # The logarithm can be one out beside a power of ten.
    is_sure = is_ordinary & (whole >= 10**15) & (digits < 10**16) & (abs(rest - 0.5) > _NEAR_TIE)
    digits *= is_sure

    # Each text is six groups of four bytes: sign and "d.d", three of digits, "dde+", and "dd".
    fours, heads, tails, exponents = _groups()
    groups = np.empty((len(flat), 6), np.uint32)
    high = digits // 10**6
    low, head = (digits - high * 10**6).astype(np.uint32), high // 10**8
    middle = (high - head * 10**8).astype(np.uint32)
    upper, lower = middle // 10**4, low // 100
    groups[:, 0] = heads.take(head + 100 * np.signbit(flat))
    groups[:, 1] = fours.take(upper)
    groups[:, 2] = fours.take(middle - upper * 10**4)
    groups[:, 3] = fours.take(lower)
    groups[:, 4] = tails.take(low - lower * 100 + 100 * (power < 0))
    groups[:, 5] = exponents.take(abs(power))
    texts = groups.view("S24")[:, 0]
    hard = np.flatnonzero(~is_sure & (flat != 0))
    texts[hard] = [(b"% .15e" % number).replace(b" ", b"\0") for number in flat[hard].tolist()]
    has_long_exponent = texts[hard].view(np.uint8)[22::24].any()
    return texts.astype("S23" if has_long_exponent else "S22").reshape(numbers.shape)


@functools.cache
def _groups() -> list[NDArray[np.uint32]]:
    pairs = [b"%02d" % number for number in range(100)]
    tables = (
        [first + second for first in pairs for second in pairs],
        [sign + pair[:1] + b"." + pair[1:] for sign in (b"\0", b"-") for pair in pairs],
        [pair + letter for letter in (b"e+", b"e-") for pair in pairs],
        pairs,
    )
    return [np.array(table, "S4").view(np.uint32) for table in tables]


def _scaled(x: Floats, power: Integers) -> tuple[Integers, Floats]:
    """Return the whole part and the fraction of x * 10**power, by Dekker's exact product."""
    p, p_rest = (table.take(power + _LARGEST_POWER) for table in _powers_of_ten())
    (x_high, x_low), (p_high, p_low) = _halves(x), _halves(p)
    product = x * p
    error = ((x_high * p_high - product) + x_high * p_low + x_low * p_high) + x_low * p_low
    whole = np.floor(product)
    rest = (product - whole) + (error + x * p_rest)
    carry = np.floor(rest)
    return whole.astype(np.int64) + carry.astype(np.int64), rest - carry


@functools.cache
def _powers_of_ten() -> tuple[Floats, Floats]:
    """Each power as its nearest float and what that lacks."""
    exact = [Fraction(10) ** power for power in range(-_LARGEST_POWER, _LARGEST_POWER + 17)]
    return np.array(exact, float), np.array([x - Fraction(float(x)) for x in exact], float)


def _halves(x: Floats) -> tuple[Floats, Floats]:
    scaled = _SPLITTER * x
    high = scaled - (scaled - x)
    return high, x - high
