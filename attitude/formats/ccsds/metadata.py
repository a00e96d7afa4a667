"""Between a history's metadata and a message's keywords and comments, in both directions.

What no keyword can hold exactly travels as JSON in marked comments, called notes here.
"""

import contextlib
import json
import re
import textwrap
import unicodedata
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

from attitude.formats.ccsds.blocks import Block

Description: TypeAlias = dict[str, Any]

HEADER_KEYWORDS = {
    "classification": "CLASSIFICATION",
    "creation_date": "CREATION_DATE",
    "originator": "ORIGINATOR",
    "message_id": "MESSAGE_ID",
}
OBJECT_KEYWORDS = {"object": "OBJECT_NAME", "object_id": "OBJECT_ID", "center": "CENTER_NAME"}
COMMENT_KEYS = ("header_comments", "comments", "data_comments")
FRAME_KEYS = ("from_frame", "to_frame")
UNKNOWN = "UNKNOWN"
"""The standard's value for a keyword that must be there and is not known."""

_KEY_OF_KEYWORD = {
    **{keyword: key for key, keyword in (HEADER_KEYWORDS | OBJECT_KEYWORDS).items()},
    "INTERNATIONAL_DESIGNATOR": "object_id",
}
_NOTE = "attitude-json:"
_DEGREE = "interpolation_degree"
_WIDTH = 220
"""With its keyword, a line stays within the standard's 254 characters."""
_MARKUP = str.maketrans("=[]", "-()")


class JsonComments(NamedTuple):
    metadata: Description
    """What has no keyword."""
    exact: Description
    """The true form of what had to be respelt."""
    blocks: int = 0
    """How many blocks follow the header, since a file cut between two would look whole."""

    def frames(self, found: tuple[str, str]) -> tuple[str, str]:
        def true_name(key: str, name: str) -> str:
            exact = self.exact.get(key)
            is_name = isinstance(exact, str) and exact.strip()
            return str(exact) if is_name and self._stands(key, name) else name

        return true_name("from_frame", found[0]), true_name("to_frame", found[1])

    def with_degree(self, written: int, true: int) -> "JsonComments":
        """Note an interval's degree, if its segment has too few records to state that."""
        exact = self.exact if written == true else self.exact | {_DEGREE: [written, true]}
        return self._replace(exact=exact)

    def degree(self, found: int | None) -> int | None:
        match self.exact.get(_DEGREE):
            case [int(written), int(true)] if written == found:
                return true
        return found

    def applied(self, found: Description, header: Description) -> Description:
        """Return a block's description with the notes; they may also concern the `header`."""
        restored = {
            key: value
            for key, value in self.exact.items()
            if key not in FRAME_KEYS and self._stands(key, found.get(key, header.get(key)))
        }
        return found | restored | self.metadata

    def _stands(self, key: str, found: Any) -> bool:
        """A respelling is undone only if nobody has edited the keyword since."""
        return key in self.exact and _filled(found) == _filled(_as_ascii(key, self.exact[key]))

    def as_comments(self) -> list[str]:
        content = {name: value for name, value in self._asdict().items() if value}
        text = json.dumps(content, separators=(",", ":")) if content else ""
        pieces = (text[start : start + 200] for start in range(0, len(text), 200))
        # Readers trim a comment's ends.
        return [f"{_NOTE} " + re.sub("^ | $", r"\\u0020", piece) for piece in pieces]


def take_json_comments(block: Block) -> JsonComments:
    """Remove our notes from a block's comments. Damaged ones stay there, as any comment."""
    text = "".join(line[len(_NOTE) :].strip() for line in block.comments if line.startswith(_NOTE))
    if text:
        with contextlib.suppress(ValueError, TypeError, RecursionError):
            notes = JsonComments(**{"metadata": {}, "exact": {}, **json.loads(text)})
            if [*map(type, notes)] == [dict, dict, int]:
                block.comments = [line for line in block.comments if not line.startswith(_NOTE)]
                return notes
    return JsonComments({}, {})


def described(block: Block, comment_key: str, without: tuple[str, ...] = ()) -> Description:
    """Return a block's keywords and comments under the keys of a history's metadata."""
    description: Description = {
        _KEY_OF_KEYWORD.get(keyword) or keyword.lower(): entry.value
        for keyword, entry in block.entries.items()
        if keyword not in without and entry.value != UNKNOWN
    }
    for key in COMMENT_KEYS:
        if key in description:
            description[key] = [description[key]]
    return with_comments(description, comment_key, block.comments)


def with_comments(description: Description, key: str, comments: list[str]) -> Description:
    return description | {key: description.get(key, []) + comments} if comments else description


def as_written(
    description: Mapping[str, Any], places: tuple[str, ...], *, xml: bool
) -> tuple[Description, JsonComments]:
    """Split metadata into safe text for the keys that have `places`, and notes for the rest."""
    written, notes = {}, JsonComments({}, {})
    for key, value in description.items():
        if key not in places:
            notes.metadata[key] = value
            continue
        text = value if xml and _fits_xml(key, value) else _as_ascii(key, value)
        # Orekit fails on an empty element.
        text = _filled(text) if xml else text
        if text is not None:
            written[key] = text
        if text != value or text is None:
            notes.exact[key] = value
    return written, notes


def _filled(text: Any) -> Any:
    """Return comments without the blank ones, and anything else as it is."""
    return ([line for line in text if line] or None) if isinstance(text, list) else text


def _fits_xml(key: str, value: Any) -> bool:
    lines = value if key in COMMENT_KEYS else [value]
    return (
        isinstance(lines, list)
        and bool(lines)
        and all(isinstance(line, str) and line.isprintable() for line in lines)
        and all(line == line.strip() not in ("", UNKNOWN) for line in lines)
        and not any(line.startswith(_NOTE) for line in lines)
    )


def _as_ascii(key: str, value: Any) -> Any:
    """Return what a reader finds in the keyword or comments: short lines of ASCII, or None."""
    if key in COMMENT_KEYS:
        items = value if isinstance(value, list) else [] if value is None else [value]
        lines = (_ascii(line) for item in items for line in str(item).splitlines() or [""])
        pieces = (piece for line in lines for piece in _wrapped(line))
        return [f"'{piece}" if piece.startswith(_NOTE) else piece for piece in pieces] or None
    text = "" if value is None else _ascii(str(value)).translate(_MARKUP)[:_WIDTH].strip()
    if key in FRAME_KEYS:
        return text or "?"
    return text if text not in ("", UNKNOWN) else None


def _wrapped(line: str) -> list[str]:
    pieces = [line] if len(line) <= _WIDTH else textwrap.wrap(line, _WIDTH)
    # Readers take COMMENT = for a keyword.
    return [f"'{piece}" if re.match("=(?!=)", piece) else piece for piece in pieces]


def _ascii(text: str) -> str:
    if not (text.isascii() and text.isprintable()):
        letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
        text = "".join(" " if c.isspace() else c if " " <= c <= "~" else "?" for c in letters)
    return text.strip()
