"""The "# key: value" lines above a table, in which our own files state their conventions."""

import json
import re
from collections.abc import Iterator
from typing import Any

import attrs

from attitude.errors import AttitudeError, FormatError, FrameError, suggestion
from attitude.geometry.frames import checked_tag, side_of
from attitude.geometry.styles import checked_style
from attitude.history.intervals import METHODS, checked_method
from attitude.history.metadata import Metadata
from attitude.time.scales import checked_scale

VERSION = 1
_MARKER = "attitude_table"

_ENTRY = re.compile(r"\s*#\s*(\w+)\s*:(.*)")
_PLAIN = re.compile(r"\w([\w ./()+-]*[\w)])?")
_JSON_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')
_UNSAFE = re.compile(r'[,;|]|(?<=")[=+@ -]|(?<=attitude)-', re.IGNORECASE)
"""What could start a cell or a formula in a spreadsheet, or pass for our YAML's signature."""


@attrs.frozen(kw_only=True)
class Preamble:
    """What one of our own tables says about itself."""

    from_frame: str
    to_frame: str
    time_scale: str
    quaternion_style: str
    rates_frame: str | None = None
    rates_unit: str | None = None
    interpolation: str = "slerp"
    degree: int | None = None
    metadata: dict[str, Any] | None = None
    rows: int | None = None

    def lines(self) -> Iterator[str]:
        yield f"# {_MARKER}: {VERSION}\n"
        for key, value in attrs.asdict(self, recurse=False).items():
            if value is not None:
                yield f"# {key}: {_inert(value)}\n"


_KEYS = [_MARKER, *attrs.fields_dict(Preamble)]


def _inert(value: object) -> str:
    """Write a value on one line, as it is where that is safe and else as JSON."""
    if isinstance(value, str) and _PLAIN.fullmatch(value):
        return value
    return _JSON_STRING.sub(
        lambda text: _UNSAFE.sub(lambda found: f"\\u{ord(found[0]):04x}", text[0]),
        json.dumps(value),
    )


def own_preamble(lines: list[str], delimiter: str | None) -> Preamble | None:
    """Read the lines above a table's rows; None if it is not one of ours."""
    entries = [
        (number, match[1].lower(), match[2].strip())
        for number, line in enumerate(lines, 1)
        if (match := _ENTRY.match(_as_written(line, delimiter or ",")))
    ]
    keys = {key for _, key, _ in entries}
    if _MARKER not in keys and not keys >= {"quaternion_style", "interpolation", "rows"}:
        return None
    values: dict[str, Any] = {}
    for number, key, text in entries:
        if key not in _KEYS and not suggestion(key, _KEYS):
            continue
        try:
            if key in values:
                raise AttitudeError("it is given twice. Keep one.")
            values[key] = _value(key, text)
        except (ValueError, RecursionError) as error:
            raise FormatError(
                f"cannot read {key}: " + getattr(error, "message", str(error)), line=number
            ) from error
    values.pop(_MARKER, None)
    for field in attrs.fields(Preamble):
        if field.default is attrs.NOTHING and field.name not in values:
            raise FormatError(f"the line '# {field.name}: ...' is missing. Put it back.")
    own = Preamble(**values)
    if (own.rates_frame is None) != (own.rates_unit is None):
        raise FormatError("the lines rates_frame and rates_unit come together. Add the other.")
    if own.rates_frame is not None:
        try:
            side_of(own, own.rates_frame, "rates_frame")
        except FrameError as error:
            raise FormatError(error.message) from error
    return own


def has_remains_of_preamble(data: bytes) -> bool:
    head = data[:4096].decode("latin-1")
    return _MARKER in head or "q_w,interval" in head or sum(f"{k}: " in head for k in _KEYS) > 2


def _as_written(line: str, delimiter: str) -> str:
    """Undo what a spreadsheet does to a comment: cutting it into cells, quoting and padding."""
    mark = re.escape(delimiter)
    cells = re.findall(rf'(?:^|{mark})(?:"((?:[^"]|"")*+)"(?={mark}|$)|([^{mark}]*))', line)
    return ",".join(quoted.replace('""', '"') or plain for quoted, plain in cells).rstrip(", ")


def _value(key: str, text: str) -> Any:
    if key not in _KEYS:
        raise AttitudeError(f"there is no such key.{suggestion(key, _KEYS)} Fix or delete it.")
    if key == "metadata":
        return dict(Metadata(json.loads(text)))
    if key in (_MARKER, "degree", "rows"):
        if not (text.isascii() and text.isdigit()):
            raise AttitudeError(f"expected a whole number; got {text[:40]!r}.")
        if key == _MARKER and int(text) != VERSION:
            raise AttitudeError(f"this release reads version {VERSION}, not {text}. Upgrade it.")
        return int(text)
    value = json.loads(text) if text.startswith('"') else text
    if key == "quaternion_style":
        return checked_style(value)
    if key == "time_scale":
        return checked_scale(value)
    if key == "interpolation":
        return METHODS[checked_method(value)[0]]
    return value if key == "rates_unit" else checked_tag(value, key)
