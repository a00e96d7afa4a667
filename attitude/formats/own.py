"""What the project's two formats share: their kinds, their version and their words."""

from attitude.advice import either
from attitude.errors import FormatError
from attitude.formats.numbers import parse_float
from attitude.geometry.frames import frame_key, same_frame
from attitude.history import AttitudeHistory
from attitude.history.history import columns_of

HISTORY = "attitude-history"
GRAPH = "attitude-graph"
VERSION = 1

GRAPH_ADVICE = either(
    python="Read it with attitude.read_graph(), or give from_frame= and to_frame=",
    shell="Only `attitude info` and `convert` take it whole; give --from-frame and --to-frame",
)
_CONTENT_AND_ADVICE = {
    HISTORY: (
        "attitude histories",
        either(
            python="Read it with attitude.read() or attitude.read_all()",
            shell="Give it where a history is expected",
        ),
    ),
    GRAPH: ("a frame graph", GRAPH_ADVICE),
}


class HoldsGraphError(FormatError):
    """Histories were asked of a file that holds a frame graph."""


def require_kind(stated: str, version: str | None, expected: str) -> None:
    """Check a file's `format` and `version`, before anything else in it is interpreted."""
    kind = stated.strip().lower()
    if kind not in _CONTENT_AND_ADVICE:
        raise FormatError(
            f"the format is {stated[:60]!r}; expected {expected}. Correct it, or upgrade "
            "spacecraft-attitude if a newer release wrote the file."
        )
    if version is None:
        raise FormatError(f"the file states no version, so it may be cut. Add version: {VERSION}.")
    number = version.strip().removesuffix(".0")
    if not parse_float(number) >= 1:
        raise FormatError(f"the version is a whole number from 1; got {version[:60]!r}.")
    if parse_float(number) > VERSION:
        raise FormatError(
            f"the file is in format version {number[:20]}, which is newer than this release reads "
            f"(version {VERSION}). Upgrade spacecraft-attitude."
        )
    if kind != expected:
        content, advice = _CONTENT_AND_ADVICE[kind]
        raise (HoldsGraphError if kind == GRAPH else FormatError)(
            f"the file holds {content}, not {_CONTENT_AND_ADVICE[expected][0]}. " + advice + "."
        )


def rates_frame_of(history: AttitudeHistory) -> str:
    """Name the frame of the stored rates: by its tag, or "from" or "to" where that is unclear."""
    side = columns_of(history).rates_side
    tag = history.from_frame if side == "from" else history.to_frame
    unclear = same_frame(history.from_frame, history.to_frame) or frame_key(tag) in ("from", "to")
    return side if unclear else tag


def utf8(text: str) -> bytes:
    """Encode a user's text, which may hold the lone surrogates of a badly decoded file name."""
    try:
        return text.encode()
    except UnicodeEncodeError:
        raise FormatError(f"{text[:60]!r} is not valid Unicode text. Replace it.") from None
