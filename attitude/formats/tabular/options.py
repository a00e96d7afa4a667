"""What a user's options and a store's own words say of its columns, and joining the two."""

import re
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import attrs
import numpy as np

from attitude._units import radians_per_second_in
from attitude.advice import joined, keyword
from attitude.errors import AttitudeError, FormatError, FrameError, StyleError, suggestion
from attitude.formats.cleaning import checked_max_gap, checked_on_bad
from attitude.geometry import Rotation
from attitude.geometry.axes import Axes, axis_sequence
from attitude.geometry.frames import RENAME_FRAMES, frame_key, side_of
from attitude.geometry.styles import checked_style
from attitude.time import Time
from attitude.time.counts import MAX_SECONDS, SECOND
from attitude.time.scales import checked_scale

Choice: TypeAlias = str | int | Sequence[str | int]
"""Columns by name or by index from 0: one, a list, or one text with commas between them."""

FORMS = {"quaternion": 4, "euler": 3, "ra_dec_roll": 3, "matrix": 9, "mrp": 3}
"""The options that name attitude columns, and how many each takes."""
FORMS_TAKING = {
    "style": ("quaternion",),
    "axes": ("euler",),
    "extrinsic": ("euler",),
    "degrees": ("euler", "ra_dec_roll"),
    "normalize": ("quaternion", "matrix"),
}
_SECONDS = re.compile(r"[\d./]+([eE][-+]?\d\d?)?")
_OF_A_TIME_COLUMN = ("time", "time_format", "tick")


@attrs.frozen(kw_only=True, eq=False)
class _Description:
    """Where the numbers are, and what they mean. None is "not said"."""

    from_frame: str | None = None
    to_frame: str | None = None
    time: Choice | None = None
    time_format: str | None = None
    time_scale: str | None = None
    epoch: Time | str | float | None = None
    step: float | str | None = None
    tick: float | str | None = None
    channels: Choice | None = None
    quaternion: Choice | None = None
    style: str | None = None
    euler: Choice | None = None
    axes: Axes | None = None
    extrinsic: bool | None = None
    ra_dec_roll: Choice | None = None
    degrees: bool | None = None
    matrix: Choice | None = None
    mrp: Choice | None = None
    normalize: bool | None = None
    rates: Choice | None = None
    rates_frame: str | None = None
    rates_unit: str | None = None

    def said(self) -> dict[str, Any]:
        """Return the table's options that are set here."""
        names = attrs.fields_dict(_Description)
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    def attitude(self) -> tuple[str, Choice | None]:
        """Return the option that names the attitude's columns, and its value.

        In a table that has one value in each row, that is `channels`, until it has been spread out.
        """
        said, forms = self.said(), ("channels", *FORMS)
        return next(((form, said[form]) for form in forms if form in said), ("quaternion", None))


@attrs.frozen(kw_only=True, eq=False)
class Stated(_Description):
    """What a store says about itself, so that its reader's user need not.

    It takes a table's options, but for `on_bad` and `max_gap`. The user's options may choose other
    columns, and another `time_format` or `epoch`. They may repeat a frame, style, sequence, unit
    or time scale, but not contradict it.

    `intervals` names a column of rising interval numbers. No gap is then guessed, and an interval
    may have no rates. `interpolation`, `degree` and `metadata` are as for `AttitudeHistory`.
    `written_by_us` marks a store that this package wrote, in which no time is a fill value.

    >>> Stated(from_frame="J2000", to_frame="BODY", style="engineering").is_complete
    True
    """

    intervals: str | int | None = None
    interpolation: str = "slerp"
    degree: int | None = None
    metadata: Mapping[str, Any] | None = None
    written_by_us: bool = False

    @property
    def is_complete(self) -> bool:
        """Whether it gives both frames, and what is never guessed of the attitude's numbers."""
        form = (self.style, self.axes, self.ra_dec_roll, self.matrix, self.mrp)
        return None not in (self.from_frame, self.to_frame) and any(f is not None for f in form)


@attrs.frozen(kw_only=True, eq=False)
class Options(_Description):
    """A table's options, each an attribute, with what the store states filled in."""

    on_bad: str = attrs.field(default="error", converter=checked_on_bad)
    max_gap: float | None = attrs.field(default=None, converter=checked_max_gap)


def merged_options(given: Mapping[str, Any], stated: Stated) -> Options:
    """Join the user's options to the store's words, and refuse what would otherwise be ignored."""
    given = {name: value for name, value in given.items() if value is not None}
    known = sorted(attrs.fields_dict(Options))
    if unknown := sorted(given.keys() - known):
        raise AttitudeError(
            keyword(unknown[0]) + f" is not an option here.{suggestion(unknown[0], known)} "
            f"The options are {', '.join(known)}."
        )
    if len(forms := [form for form in FORMS if form in given]) > 1:
        raise AttitudeError(
            joined(" and ", map(keyword, forms)) + " each name the attitude. Give one of them."
        )
    said = stated.said()
    if "step" in given:
        if clash := next((name for name in ("time", "tick") if name in given), None):
            raise AttitudeError(
                keyword("step") + " is for a table with no time; leave out " + keyword(clash) + "."
            )
        said = {name: value for name, value in said.items() if name not in _OF_A_TIME_COLUMN}
    elif "time" in given:
        said.pop("step", None)
    if forms:
        # What is stated of another form of attitude has no bearing on these columns.
        others = [
            *FORMS,
            *(name for name, takers in FORMS_TAKING.items() if forms[0] not in takers),
        ]
        said = {name: value for name, value in said.items() if name not in others}
    binding = _standard_forms(said | given)
    for name, standard in binding.items():
        if name in given and name in said and standard(given[name]) != standard(said[name]):
            raise _contradiction(name, given[name], said[name])
    return Options(**(said | given | {name: said[name] for name in binding if name in said}))


def _standard_forms(options: dict[str, Any]) -> dict[str, Callable[[Any], object]]:
    """For each convention, the function that makes all of its spellings equal."""
    frames = {name: options.get(name) for name in ("from_frame", "to_frame")}

    def side(frame: str) -> str | None:
        if None in frames.values():
            return frame_key(frame)
        return side_of(Rotation.identity(**frames), frame, "rates_frame")

    return {
        **dict.fromkeys(frames, lambda frame: frame_key(str(frame))),
        "style": checked_style,
        "axes": axis_sequence,
        "extrinsic": bool,
        "degrees": bool,
        "time_scale": checked_scale,
        "rates_frame": side,
        "rates_unit": lambda unit: radians_per_second_in(str(unit)),
    }


def _contradiction(name: str, given: object, stated: object) -> AttitudeError:
    reason = f"the file says {stated!r}, not " + keyword(name, given) + ". Leave that out."
    if name in ("from_frame", "to_frame"):
        return FrameError(
            reason + " It names its own frames; to rename them, use " + RENAME_FRAMES + "."
        )
    return StyleError(reason) if name == "style" else FormatError(reason)


def nanoseconds_of(seconds: Any, option: str) -> Fraction:
    """Return a positive number of seconds, a timedelta or a text such as "1/65536", exactly."""
    try:
        if isinstance(seconds, np.timedelta64) or hasattr(seconds, "total_seconds"):
            nanoseconds = Fraction(int(Time.from_seconds(seconds).nanoseconds))
        else:
            # Through its text, 0.02 is a fiftieth and not the float nearest to that.
            text = str(seconds)
            nanoseconds = Fraction(text) * SECOND if _SECONDS.fullmatch(text) else Fraction(0)
    except (ValueError, ZeroDivisionError):
        nanoseconds = Fraction(0)
    if not 0 < nanoseconds < MAX_SECONDS * SECOND:
        raise AttitudeError(
            keyword(option)
            + f" is a positive number of seconds, such as 0.02 or '1/65536'; got {seconds!r}."
        )
    return nanoseconds


def items_of(choice: Choice) -> list[str | int]:
    """Return the names and indices in a choice. Commas inside square brackets separate nothing."""
    if isinstance(choice, str):
        return [item.strip() for item in re.split(r",(?![^\[]*\])", choice)]
    items = np.asarray(choice, object).reshape(-1).tolist()
    return [int(item) if isinstance(item, int | np.integer) else str(item) for item in items]
