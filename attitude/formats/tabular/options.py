"""The options of the readers of tables and of other people's HDF5."""

import inspect
import math
import re
from collections.abc import Callable, Sequence
from typing import TypeAlias, TypedDict, TypeVar, cast

import numpy as np

from attitude.errors import AttitudeError
from attitude.geometry.axes import Axes
from attitude.time import Time

Choice: TypeAlias = str | int | Sequence[str | int]
"""Columns by name or by index from 0: one, a list, or one text with commas between them."""

_Reader = TypeVar("_Reader", bound=Callable[..., object])

FORMS = {"quaternion": 4, "euler": 3, "ra_dec_roll": 3, "matrix": 9}
"""The options that name attitude columns, and how many each takes."""


class BareOptions(TypedDict, total=False):
    """Where the numbers are, how times are written, and what to do about dirty rows."""

    time: Choice | None
    time_scale: str | None
    time_format: str | None
    epoch: Time | str | float | None
    quaternion: Choice | None
    rates: Choice | None
    normalize: bool | None
    on_bad: str | None
    max_gap: float | None


class Options(BareOptions, total=False):
    """All that, the other forms of attitude, and what the numbers mean."""

    from_frame: str | None
    to_frame: str | None
    style: str | None
    euler: Choice | None
    axes: Axes | None
    extrinsic: bool | None
    ra_dec_roll: Choice | None
    degrees: bool | None
    matrix: Choice | None
    rates_frame: str | None
    rates_unit: str | None


def taking(options: type) -> Callable[[_Reader], _Reader]:
    """Show a reader's `**options` as keyword-only parameters, which is how they are looked up."""

    def decorate(reader: _Reader) -> _Reader:
        signature = inspect.signature(reader)
        keywords = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
            for name in options.__annotations__
        ]
        source = next(iter(signature.parameters.values()))
        reader.__dict__["__signature__"] = signature.replace(parameters=[source, *keywords])
        return reader

    return decorate


def widened(options: BareOptions) -> Options:
    return cast(Options, options)


def require_valid(options: BareOptions, accepted: type) -> None:
    """Refuse what would otherwise be ignored, before any row is read."""
    given = {name for name, value in options.items() if value is not None}
    if unknown := given - set(accepted.__annotations__):
        raise AttitudeError(
            f"{min(unknown)}= is not an option here. "
            f"The options are {', '.join(sorted(accepted.__annotations__))}."
        )
    if len(forms := [f"{form}=" for form in FORMS if form in given]) > 1:
        raise AttitudeError(f"{' and '.join(forms)} each name the attitude. Give one of them.")
    if options.get("on_bad") not in (None, "error", "drop"):
        raise AttitudeError(f"on_bad= is 'error' or 'drop'; got {options['on_bad']!r}.")
    longest_step(options)


def longest_step(options: BareOptions) -> float | None:
    """Return `max_gap` in seconds."""
    given = options.get("max_gap")
    if given is None:
        return None
    try:
        if isinstance(given, np.timedelta64) or hasattr(given, "total_seconds"):
            return longest_step({"max_gap": float(Time.from_seconds(given).as_seconds())})
        seconds = float(given)
    except (TypeError, ValueError):
        seconds = math.nan
    if not seconds > 0:
        raise AttitudeError(f"max_gap= is a positive number of seconds; got {given!r}.")
    return seconds


def items_of(choice: Choice) -> list[str | int]:
    """Return the names and indices in a choice. Commas inside square brackets separate nothing."""
    if isinstance(choice, str):
        return [item.strip() for item in re.split(r",(?![^\[]*\])", choice)]
    items = np.asarray(choice, object).reshape(-1).tolist()
    return [int(item) if isinstance(item, int | np.integer) else str(item) for item in items]
