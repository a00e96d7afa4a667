"""Frame tags: free text, kept as typed, compared ignoring case and outer spaces."""

from typing import Literal, Protocol, TypeAlias

from attitude.advice import either, keyword, printable
from attitude.errors import FrameError

Tag: TypeAlias = str | None
Tags: TypeAlias = tuple[Tag, Tag]
Side: TypeAlias = Literal["from", "to"]

RENAME_FRAMES = either(python=".with_frames(from_frame, to_frame)", shell="--rename-frame OLD=NEW")


class Tagged(Protocol):
    """Anything that runs FROM one frame TO another."""

    @property
    def from_frame(self) -> Tag: ...
    @property
    def to_frame(self) -> Tag: ...


def frame_key(tag: Tag) -> Tag:
    """Return the form in which tags are compared."""
    return tag if tag is None else tag.strip().casefold()


def same_frame(a: Tag, b: Tag) -> bool:
    return a == b or frame_key(a) == frame_key(b)


def same_frames(a: Tagged, b: Tagged) -> bool:
    return same_frame(a.from_frame, b.from_frame) and same_frame(a.to_frame, b.to_frame)


def checked_tag(tag: object, name: str) -> str:
    if not isinstance(tag, str) or not tag.strip():
        raise FrameError(f"{name} must be a frame's name, such as 'J2000'; got {tag!r}.")
    return str(tag)


def checked_tags(from_frame: Tag, to_frame: Tag) -> Tags:
    """Accept two names or none."""
    if from_frame is None and to_frame is None:
        return None, None
    if from_frame is None or to_frame is None:
        given = (
            keyword("from_frame", from_frame) if to_frame is None else keyword("to_frame", to_frame)
        )
        raise FrameError(
            "frames are named both or not at all; got only " + given + ". Name the other one too."
        )
    return checked_tag(from_frame, "from_frame"), checked_tag(to_frame, "to_frame")


def describe(value: Tagged) -> str:
    """Return "J2000 -> BODY", or "untagged", fit to print."""
    tags = printable(f"{value.from_frame} -> {value.to_frame}")
    return "untagged" if value.from_frame is None else tags


def tags_repr(value: Tagged) -> str:
    """Return the tags as trailing keyword arguments."""
    if value.from_frame is None:
        return ""
    return f", from_frame={value.from_frame!r}, to_frame={value.to_frame!r}"


def require_meeting(left: Tagged, right: Tagged) -> None:
    """Check that in `left @ right`, the right one ends where the left one starts."""
    if same_frame(left.from_frame, right.to_frame):
        return
    problem = f"cannot compose ({describe(left)}) @ ({describe(right)})"
    if left.from_frame is None or right.from_frame is None:
        raise FrameError(f"{problem}. Tag the untagged one: " + RENAME_FRAMES + ".")
    if same_frame(left.to_frame, right.from_frame):
        fix = "Swap them: in b @ a, a acts first."
    elif same_frame(left.from_frame, right.from_frame):
        fix = "Invert the right one: b @ ~a."
    elif same_frame(left.to_frame, right.to_frame):
        fix = "Invert the left one: ~b @ a."
    else:
        fix = "Put the rotation that links them between, or rename one with " + RENAME_FRAMES + "."
    raise FrameError(
        f"{problem}: the right one ends in {right.to_frame!r} but the left one starts from "
        f"{left.from_frame!r}. " + fix
    )


def require_same_frames(a: Tagged, b: Tagged, action: str) -> None:
    """Check that two values run between the same frames, the same way round."""
    if same_frames(a, b):
        return
    if same_frame(a.from_frame, b.to_frame) and same_frame(a.to_frame, b.from_frame):
        fix = "They run opposite ways; invert one with ~."
    else:
        fix = "If they are the same frames, tag or rename one: " + RENAME_FRAMES + "."
    raise FrameError(
        f"cannot {action} ({describe(a)}) and ({describe(b)}): their frames differ. " + fix
    )


def require_one_frame(value: Tagged) -> None:
    """Check that a rotation ends in the frame where it starts, so that it has powers."""
    if not same_frame(value.from_frame, value.to_frame):
        raise FrameError(
            f"a power of ({describe(value)}) would end in a frame with no name. For the "
            "inverse use ~r; else remove the tags first: .with_frames(None, None)."
        )


def side_of(value: Tagged, frame: object, name: str = "frame") -> Side:
    """Tell which of a value's two frames is meant. The words "from" and "to" always work."""
    key = frame_key(frame) if isinstance(frame, str) else ""
    if key == "from":
        return "from"
    if key == "to":
        return "to"
    is_from, is_to = key == frame_key(value.from_frame), key == frame_key(value.to_frame)
    if is_from != is_to:
        return "from" if is_from else "to"
    if is_from:
        raise FrameError(
            keyword(name, frame) + f" names both ends of {describe(value)}; say 'from' or 'to'."
        )
    tags = "" if value.from_frame is None else f"{value.from_frame!r}, {value.to_frame!r}, "
    raise FrameError(
        f"{name} must name the frame of the rate's components: {tags}'from' or 'to'; got {frame!r}."
    )
