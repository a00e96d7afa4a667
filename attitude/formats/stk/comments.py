"""Comments in which our own files keep what STK has no keyword for.

Each is `# attitude.KEY [values]`, in JSON. A key may run over several lines.
"""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from attitude._math.blocks import Integers, spans
from attitude.errors import FormatError

_TYPES = {
    "from_frame": str,
    "to_frame": str,
    "time_scale": str,
    "metadata": dict,
    # The samples in each interval; then, for each or for all, its method, degree and rates.
    "lengths": int,
    "methods": str,
    "degrees": int,
    "has_rates": int,
    # Rows, from 0, that were written early to keep the times rising, and by what nanoseconds.
    "early_rows": int,
    "early_by": int,
}
_NOTE = re.compile(rf"#\s*attitude\.({'|'.join(_TYPES)})\b(.*)", re.IGNORECASE)

DAMAGED_COMMENTS = (
    "the '# attitude.' comments are damaged or no longer fit the rows. Get the file again; or "
    "delete those comments, and with them its gaps, frame name and time scale."
)


@attrs.define
class JsonComments:
    """The values of each key that a file has."""

    values: dict[str, list[Any]] = attrs.Factory(dict)

    def take(self, comment: str, line: int) -> bool:
        """Keep a comment if it is one of ours, and tell whether it was."""
        if not (match := _NOTE.match(comment)):
            return False
        key = match[1].lower()
        try:
            values = json.loads(match[2])
        except (ValueError, RecursionError) as error:
            raise FormatError(DAMAGED_COMMENTS, line=line) from error
        if key not in _TYPES or type(values) is not list or {*map(type, values)} != {_TYPES[key]}:
            raise FormatError(DAMAGED_COMMENTS, line=line)
        self.values.setdefault(key, []).extend(values)
        return True

    def text(self, key: str) -> str | None:
        first, *others = self.values.get(key, [None])
        if others:
            raise FormatError(DAMAGED_COMMENTS)
        return None if first is None else str(first)

    def integers(self, key: str) -> Integers:
        values = self.values.get(key, [])
        if not 0 <= min(values, default=0) <= max(values, default=0) < 2**32:
            raise FormatError(DAMAGED_COMMENTS)
        return np.array(values, np.int64)

    def __bool__(self) -> bool:
        return bool(self.values)


def comment_lines(values: Mapping[str, list[Any]]) -> Iterator[str]:
    """Write notes as ASCII, in which no text of the user's can end a line."""
    for key, items in values.items():
        for span in spans(len(items), 1 if key == "metadata" else 16):
            yield f"# attitude.{key} {json.dumps(items[span])}"
