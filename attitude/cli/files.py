"""From a command's flags to histories, and the rule on replacing files."""

from pathlib import Path
from typing import Any

from attitude.cli.progress import progress
from attitude.errors import AttitudeError, FrameError
from attitude.formats import read_all
from attitude.formats.api import selected
from attitude.geometry.frames import describe, frame_key
from attitude.history import AttitudeHistory


def given_options(flags: dict[str, Any]) -> dict[str, Any]:
    """Return the flags that were given, as the library takes them."""
    given = {
        name: list(value) if isinstance(value, tuple) else value
        for name, value in flags.items()
        if value is not None and value is not False and value != ()
    }
    if given.pop("radians", False):
        if given.get("degrees"):
            raise AttitudeError("--degrees and --radians contradict each other; give one.")
        given["degrees"] = False
    return given


def load_all(path: Path, reading: dict[str, Any]) -> list[AttitudeHistory]:
    """Read the histories that the flags ask for."""
    options = given_options(reading)
    select, renames = options.pop("select", None), options.pop("rename_frame", [])
    with progress(f"reading {path.name}"):
        histories = read_all(path, **options)
    if select is not None:
        histories = [selected(histories, select, path)]
    return renamed(histories, renames)


def load(path: Path, reading: dict[str, Any]) -> AttitudeHistory:
    """Read the one history that the flags ask for."""
    return selected(load_all(path, reading), None, path)


def renamed(histories: list[AttitudeHistory], renames: list[str]) -> list[AttitudeHistory]:
    """Apply --rename-frame; a name that no history has is an error."""
    present = {frame_key(tag) for h in histories for tag in (h.from_frame, h.to_frame)}
    new_names = {}
    for rename in renames:
        old, equals, new = rename.partition("=")
        if not equals or frame_key(old) not in present:
            held = ", ".join(dict.fromkeys(map(describe, histories)))
            raise FrameError(
                f"--rename-frame takes OLD=NEW, where OLD is a frame of {held}; got {rename!r}."
            )
        new_names[frame_key(old)] = new
    return [
        h.with_frames(*(new_names.get(frame_key(tag), tag) for tag in (h.from_frame, h.to_frame)))
        for h in histories
    ]


def require_new(path: Path, force: bool) -> None:
    """Refuse to replace a file without --force."""
    if path.exists() and not force:
        raise AttitudeError(f"{path} exists already. Add --force to replace it.")
