"""Choosing the columns to read: those the user names, or else the only ones possible."""

import math
from collections.abc import Sequence
from typing import Any

import attrs

from attitude.errors import FormatError, counted, suggestion
from attitude.formats.tabular import detection
from attitude.formats.tabular.columns import Column, Kind
from attitude.formats.tabular.options import FORMS, Choice, Options, items_of
from attitude.formats.tabular.times import counts_numbers, pattern_of
from attitude.geometry.axes import axis_sequence
from attitude.geometry.styles import STYLES, checked_style

_LISTED = 60


@attrs.frozen
class Selection:
    """The columns to read, each in the order of its components."""

    time: list[Column]
    form: str
    """One of `FORMS`."""
    attitude: list[Column]
    rates: list[Column] = attrs.field(factory=list)
    rate_signs: Sequence[float] = (1.0, 1.0, 1.0)
    other_rates: list[list[Column]] = attrs.field(factory=list)
    """The candidates, where several could be the rates and none was named."""


class UnclearColumnsError(FormatError):
    """The columns must be named. `form` is the form that the attitude seems to have."""

    def __init__(self, reason: str, form: str | None) -> None:
        super().__init__(reason)
        self.form = form


def select(columns: list[Column], options: Options, *, blanks: bool, bare: bool) -> Selection:
    """Choose the columns, or list them and ask. `bare` admits only a quaternion."""
    rates, signs = chosen_rates(columns, options)
    form, attitude = _named_attitude(columns, options)
    questions, candidates = [], []
    times = _times(_without(columns, attitude, rates), columns, options, blanks)
    if not attitude:
        free = _without(columns, rates, *(times if len(times) == 1 else []))
        candidates = _attitudes([c for c in free if c.kind is not Kind.EMPTY], options, bare)
        if len(candidates) == 1:
            form, attitude = candidates[0]
        else:
            form = candidates[0][0] if candidates else form
            questions.append(_attitude_question(candidates, bare))
    if len(times) != 1:
        times = _times(_without(columns, attitude, rates), columns, options, blanks)
    if len(times) != 1:
        questions.append(_question("the time", [("time", run) for run in times], "time="))
    if questions:
        reason = f"{' '.join(questions)} {catalogue(columns)}"
        raise UnclearColumnsError(reason, form if attitude or candidates else None)
    candidates_for_rates = [rates] if rates else _rates(columns, times[0], attitude, options, bare)
    if len(candidates_for_rates) == 1:
        return Selection(times[0], form, attitude, candidates_for_rates[0], signs)
    wanted = bare or options.get("rates_frame") is not None or options.get("rates_unit") is not None
    if candidates_for_rates and wanted:
        question = _question("the rates", [("rates", run) for run in candidates_for_rates], "")
        raise FormatError(f"{question} {catalogue(columns)}")
    return Selection(times[0], form, attitude, other_rates=candidates_for_rates)


def catalogue(columns: list[Column]) -> str:
    lines = [
        f"\n  {c.index:3}  {c.title[:50] or '(no name)':24}  {c.typical[:40]}".rstrip()
        for c in columns[:_LISTED]
    ]
    more = f"\n  and {len(columns) - _LISTED:,} more" if len(columns) > _LISTED else ""
    return f"The columns are:{''.join(lines)}{more}"


def spelt(option: str, columns: Sequence[Column]) -> str:
    """Return the option that picks some columns."""
    return f"{option}='{','.join(str(column.index) for column in columns)}'"


def chosen(columns: list[Column], choice: Choice, option: str, count: int | None) -> list[Column]:
    """Look up the columns that an option names."""
    whole = isinstance(choice, str) and _matching(columns, choice)
    items = [str(choice)] if whole else items_of(choice)
    found = [_column(columns, item, option) for item in items]
    if len(found) != (count or len(found)) or len(set(found)) != len(found) or not found:
        wanted = f"{count} different columns" if count else "one column, or several different ones"
        raise FormatError(f"{option}= takes {wanted}; got {choice!r}. {catalogue(columns)}")
    return found


def signed_items(choice: Choice) -> tuple[list[str | int], list[float]]:
    """Split the minus signs from names of rate columns, as in "-wy,-wx,-wz"."""
    items = items_of(choice)
    negated = [isinstance(i, str) and i.startswith("-") and not i[1:].isdigit() for i in items]
    unsigned = [str(i)[1:] if minus else i for i, minus in zip(items, negated, strict=True)]
    return unsigned, [-1.0 if minus else 1.0 for minus in negated]


def chosen_rates(columns: list[Column], options: Options) -> tuple[list[Column], list[float]]:
    if (choice := options.get("rates")) is None:
        return [], [1.0] * 3
    items, signs = signed_items(choice)
    return chosen(columns, items, "rates", 3), signs


def named_form(options: Options) -> tuple[str, Choice | None]:
    """Return the option that names the attitude's columns, and its value."""
    given: dict[str, Any] = dict(options)
    return next(((f, given[f]) for f in FORMS if given.get(f) is not None), ("quaternion", None))


def _named_attitude(columns: list[Column], options: Options) -> tuple[str, list[Column]]:
    form, choice = named_form(options)
    return form, [] if choice is None else chosen(columns, choice, form, FORMS[form])


def _matching(columns: list[Column], name: str) -> list[Column]:
    def loose(text: str) -> str:
        return " ".join(text.lstrip("#% ").replace("_", " ").casefold().split())

    exact = [column for column in columns if column.title == name != ""]
    return exact or [c for c in columns if loose(name) in {loose(c.title), loose(c.name)} - {""}]


def _column(columns: list[Column], item: str | int, option: str) -> Column:
    text = str(item)
    found = [] if isinstance(item, int) else _matching(columns, text)
    if text.isdecimal() and len(text) < 9 and int(text) < len(columns):
        found = list(dict.fromkeys([*found, columns[int(text)]]))
    if len(found) == 1:
        return found[0]
    if found:
        problem = f"could be any of {counted(len(found), 'column')}. Give its index, as a number."
    else:
        hint = suggestion(text, [column.name for column in columns[:1000] if column.name])
        problem = f"is no column's name or index (from 0).{hint}"
    raise FormatError(f"in {option}=, {item!r} {problem} {catalogue(columns)}")


def _without(columns: list[Column], *taken: list[Column]) -> list[Column]:
    excluded = {column for some in taken for column in some}
    return [column for column in columns if column not in excluded]


def _times(
    free: list[Column], columns: list[Column], options: Options, blanks: bool
) -> list[list[Column]]:
    pattern = pattern_of(options)
    runs = []
    if pattern is not None:
        runs = detection.pattern_runs(free, pattern)
    if not runs and not counts_numbers(options):
        runs = detection.date_runs(free, adjacent=blanks)
    if (choice := options.get("time")) is not None:
        given = chosen(columns, choice, "time", None)
        # Naming one half of a date and clock names both.
        return [run for run in runs if len(given) == 1 and given[0] in run][:1] or [given]
    if runs:
        return runs
    numeric = [column for column in free if column.kind is Kind.NUMBER]
    if runs := detection.count_runs(numeric):
        return runs
    unread = [c for c in free if c.kind is Kind.TIME or (c.typical and detection.is_time_name(c))]
    steady = [column for column in numeric if detection.is_steady(column)]
    if any(column.title for column in columns) and len(steady) == 1:
        # Under a header that names no time, neither a row number nor a later column is one.
        steady = [c for c in steady if c is columns[0] and not detection.numbers_the_rows(c)]
    if str(options.get("time_format")).lower().startswith(("unix", "gps")):
        steady = [column for column in steady if column.numbers[-1] > 1e8] or steady
    return [[column] for column in unread or steady]


def _attitudes(free: list[Column], options: Options, bare: bool) -> list[tuple[str, list[Column]]]:
    """The readings that the names allow, or failing those the numbers, in the form implied."""
    quaternions = [("quaternion", group) for group in _named_quaternions(free, options)]
    pointings = [("ra_dec_roll", group) for group in detection.pointing_groups(free)]
    matrices = [("matrix", group) for group in detection.matrix_groups(free)]
    eulers = [("euler", group) for group in _named_eulers(free, options)]
    if options.get("axes") is not None:
        numeric = [column for column in free if column.kind is Kind.NUMBER]
        nameless = len(numeric) == 3 and not any(column.title for column in numeric)
        return eulers or ([("euler", numeric)] if nameless else [])
    if bare or options.get("style") is not None:
        named = quaternions or _by_shape(free, "quaternion")
        return named or ([] if bare else matrices + pointings + eulers)
    if options.get("degrees") is not None and pointings + eulers:
        return pointings + eulers
    named = quaternions or matrices + pointings + eulers
    return named or _by_shape(free, "matrix") or _by_shape(free, "quaternion")


def _named_quaternions(free: list[Column], options: Options) -> list[list[Column]]:
    found = [
        (called, detection.norm_of([*group.values()]), group)
        for called, group in detection.quaternion_groups(free)
    ]
    # Standard deviations and wheel speeds come in fours too, but keep no norm.
    likely = [g for called, norm, g in found if abs(norm - 1) < 0.01 or (called and norm > 0.5)]
    groups = likely or [group for called, _, group in found if called]
    return [ordered for group in groups if (ordered := _in_order(group, options))]


def _in_order(group: detection.Group, options: Options) -> list[Column]:
    """Keep the file's order, which is what a style describes, unless names show it shuffled."""
    labels = list(group)
    if (scalar := detection.scalar_of(group)) is None:
        rising = sorted(labels)
        turned = (rising, rising[1:] + rising[:1], rising[-1:] + rising[:-1])
        return [*group.values()] if labels in turned else []
    vector = [group[label] for label in sorted(set(labels) - {scalar})]
    first = labels[0] == scalar
    if scalar in labels[1:3] and options.get("style") is not None:
        first = STYLES[checked_style(options["style"])].scalar_first
    return [group[scalar], *vector] if first else [*vector, group[scalar]]


def _named_eulers(free: list[Column], options: Options) -> list[list[Column]]:
    given = options.get("axes")
    axes = (1, 2, 3) if given is None else axis_sequence(given)
    return [
        [group[axis - 1] for axis in axes] if by_axis else group
        for by_axis, group in detection.euler_groups(free)
        if not by_axis or len(set(axes)) == 3
    ]


def _by_shape(free: list[Column], form: str) -> list[tuple[str, list[Column]]]:
    """Runs of columns, not named as something else, whose numbers keep the norm of a rotation."""
    free = [column for column in free if column.kind is Kind.NUMBER]
    size, norm = FORMS[form], math.sqrt(3) if form == "matrix" else 1.0
    named = {c for _, group in detection.quaternion_groups(free) for c in group.values()}
    if any(column.title for column in free) and form == "matrix":
        return []
    runs = [free[at : at + size] for at in range(len(free) - size + 1)]
    runs = [run for run in runs if run[-1].index - run[0].index == size - 1 and not named & {*run}]
    fitting = [run for run in runs if abs(detection.norm_of(run) - norm) < 1e-3]
    if not fitting and len(free) == size and not any(column.title for column in free):
        fitting = runs
    elif len(fitting) > 1:
        errors = [abs(detection.norm_of(run) - norm) for run in fitting]
        closest = fitting[errors.index(min(errors))]
        # Near 1, 0, 0, 0 any run that includes the 1 is close to unit, so closeness proves nothing.
        is_general = sum(abs(column.numbers[0]) > 0.1 for column in closest) > 1
        if is_general and sorted(errors)[1] > 1000 * max(min(errors), 1e-9):
            fitting = [closest]
    return [(form, run) for run in fitting]


def _rates(
    columns: list[Column], time: list[Column], attitude: list[Column], options: Options, bare: bool
) -> list[list[Column]]:
    free = [c for c in _without(columns, time, attitude) if c.kind is not Kind.EMPTY]
    if any(column.title for column in free):
        return detection.rate_groups(free)
    free = [column for column in free if column.kind is Kind.NUMBER]
    expected = bare or options.get("rates_frame") is not None
    return [free] if expected and len(free) == 3 and free[2].index - free[0].index == 2 else []


def _attitude_question(candidates: list[tuple[str, list[Column]]], bare: bool) -> str:
    options = "quaternion=" if bare else "quaternion=, euler= (with axes=), ra_dec_roll= or matrix="
    return _question("the attitude", candidates, options)


def _question(what: str, candidates: list[tuple[str, list[Column]]], options: str) -> str:
    if not candidates:
        return f"Cannot tell which columns hold {what}: give {options}, by name or index."
    choices = " or ".join(spelt(option, columns) for option, columns in candidates[:6])
    return f"More than one choice of columns could be {what}: give {choices}."
