"""Transfer files (.xc): a C-kernel as text, which NAIF's toxfr writes and its tobin reads.

Numbers are quoted, in base 16: '-1A^2' is -0.1A times 16 squared. The older form is in decimal.
"""

import re
from collections.abc import Iterator

import numpy as np

from attitude._math.blocks import Floats
from attitude.errors import FormatError
from attitude.formats.ck import daf
from attitude.formats.numbers import parse_float
from attitude.formats.source import Source

_START = re.compile(rb"\s*(DAFETF\b|'(NAIF/DAF|DAF/))")
_COMMENTS = re.compile(r"(?ms)^ *~NAIF/SPC BEGIN COMMENTS~ *\n(.*?)(^ *~NAIF/SPC END COMMENTS~|\Z)")
_ITEM = re.compile(r"'(?:[^'\n]|'')*+'|[^\s,]+")
_HEXADECIMAL = re.compile(r"'([+-]?)([0-9A-F]{1,32})\^([+-]?[0-9A-F]{1,3})'", re.IGNORECASE)

Segment = tuple[daf.Descriptor, Floats]


def is_transfer_file(source: Source) -> bool:
    return bool(_START.match(source.text_head))


def as_binary(source: Source) -> bytes:
    """Return the kernel that tobin would make."""
    text, lines = source.text.data.decode(), list[str]()
    if match := _COMMENTS.search(text):
        if not match[2]:
            raise daf.damaged("it is cut short, within its comments")
        text, lines = text[: match.start()], match[1].splitlines()
    return b"".join(daf.encoded(list(_Items(text).segments()), lines))


class _Items:
    """The numbers, quoted texts and keywords of a transfer file, taken in order."""

    def __init__(self, text: str) -> None:
        self._text, self._matches, self._offset = text, _ITEM.finditer(text), 0
        self._is_encoded = text.lstrip().startswith("DAFETF")

    def segments(self) -> Iterator[Segment]:
        while not (kind := self._next()).startswith("'"):
            pass
        if (kind := kind.strip("' ")) not in ("DAF/CK", "NAIF/DAF"):
            raise FormatError(f"this is not a C-kernel: it is a transfer file of a {kind[:8]!r}.")
        self._expect(2, 6)
        self._next()
        count = 0
        if self._is_encoded:
            while (word := self._next()) == "BEGIN_ARRAY":
                yield self._encoded_segment(count := count + 1)
            if word != "TOTAL_ARRAYS":
                raise self._fault(f"{word[:40]!r} stands where BEGIN_ARRAY belongs")
            self._expect(count)
        else:
            while self._integer():
                yield self._decimal_segment()

    def _encoded_segment(self, number: int) -> Segment:
        self._expect(number)
        length, descriptor, words = self._integer(), self._descriptor(), list[float]()
        while len(words) < length:
            words += [self._number() for _ in range(self._integer())]
        self._expect("END_ARRAY", number, len(words))
        return descriptor, np.array(words)

    def _decimal_segment(self) -> Segment:
        descriptor, words = self._descriptor(), list[float]()
        while count := self._integer():
            words += [self._number() for _ in range(count)]
        self._next()
        return descriptor, np.array(words)

    def _descriptor(self) -> daf.Descriptor:
        self._next()
        bounds = self._number(), self._number()
        instrument, base, kind, rates = (self._integer() for _ in range(4))
        if rates not in (0, 1):
            raise self._fault(f"{rates} stands where the flag for rates belongs")
        # The name is left out. Ours is a checksum, which would fail: the text has no minus zero.
        return daf.Descriptor(*bounds, instrument, base, kind, bool(rates), "")

    def _next(self) -> str:
        if (match := next(self._matches, None)) is None:
            raise self._fault("it is cut short")
        self._offset = match.start()
        return match[0]

    def _expect(self, *wanted: object) -> None:
        for item in wanted:
            if (found := self._next()).strip("'") != str(item):
                raise self._fault(f"{found[:40]!r} stands where {item} belongs")

    def _integer(self) -> int:
        item = self._next()
        if re.fullmatch(r"'[+-]?[0-9A-Fa-f]{1,8}'|[+-]?[0-9]{1,10}", item):
            value = int(item[1:-1], 16) if item[0] == "'" else int(item)
            if abs(value) < 2**31:
                return value
        raise self._fault(f"{item[:40]!r} is not a whole number")

    def _number(self) -> float:
        item = self._next()
        if not self._is_encoded and np.isfinite(value := parse_float(item)):
            return value
        if (match := _HEXADECIMAL.fullmatch(item)) and (power := int(match[3], 16)) < 256:
            return float.fromhex(f"{match[1]}0.{match[2]}p{4 * power}")
        raise self._fault(f"{item[:40]!r} is not a number")

    def _fault(self, problem: str) -> FormatError:
        line = self._text.count("\n", 0, self._offset) + 1
        return FormatError(daf.damaged(problem).reason, line=line)
