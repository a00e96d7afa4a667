"""Choosing the columns to read: those the user names, or else the only ones possible."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from attitude.advice import indented, joined, keyword
from attitude.errors import FormatError, counted, suggestion
from attitude.formats.tabular import detection, zones
from attitude.formats.tabular.columns import Column, Evidence, Kind
from attitude.formats.tabular.options import FORMS, Choice, Options, items_of
from attitude.formats.tabular.times import expects_numbers, pattern_of
from attitude.geometry.axes import axis_sequence
from attitude.geometry.styles import STYLES, checked_style

_LISTED = 60
_CHOICES_OFFERED = 6
_UNIT_IF_NAMED, _UNIT_IF_NAMELESS = 0.01, 1e-3
"""How far from a rotation's the norm may be: two printed decimals, or three if nameless."""
_YEARS_OF_SECONDS = 1e8
"""Three years. Unix and GPS times of real records lie above it, and few other numbers do."""
_DECISIVE = 1000
"""One run of columns wins if its norm is this many times closer to unit than any other's."""
_PART = re.compile(r"(.+)\[(?::\s*,)?\s*(?:(\d{1,9})|(\d{0,9}):(\d{0,9}))\s*\]")
RATE_CONVENTIONS = keyword("rates_frame") + " and " + keyword("rates_unit")


@attrs.frozen(eq=False)
class Selection:
    """The columns to read, each list in the order of its components. Iterating yields them all.

    `form` is "quaternion", "euler", "ra_dec_roll" or "matrix". `rate_signs` has -1 for a rate that
    is to be negated. `unread_rates` is a warning about rates that are there but were not chosen.
    `time_scale` is a scale or zone that the store mentions, and that the user may overrule.
    `evidence` tells, by option, why the columns that no option names were chosen.
    """

    time: list[Column]
    form: str
    attitude: list[Column]
    rates: list[Column] = attrs.field(factory=list)
    rate_signs: Sequence[float] = attrs.field(default=(1.0, 1.0, 1.0), kw_only=True)
    intervals: list[Column] = attrs.field(factory=list, kw_only=True)
    unread_rates: str = attrs.field(default="", kw_only=True)
    time_scale: str | None = attrs.field(default=None, kw_only=True)
    evidence: Mapping[str, Evidence] = attrs.field(factory=dict, kw_only=True)

    def __iter__(self) -> Iterator[Column]:
        return iter(dict.fromkeys([*self.time, *self.attitude, *self.rates, *self.intervals]))


class _Candidate(NamedTuple):
    """Columns that could be the value of an option."""

    option: str
    columns: list[Column]
    evidence: Evidence = Evidence.NAMES

    def advice(self) -> str:
        return keyword(self.option, ",".join(str(column.index) for column in self.columns))


class UnclearColumnsError(FormatError):
    """The columns must be named. `form` is the form that the attitude seems to have."""

    def __init__(self, reason: str, form: str | None) -> None:
        super().__init__(reason)
        self.form = form


def select(
    columns: Sequence[Column], options: Options, *, bare: bool, blanks: bool = False
) -> Selection:
    """Choose the columns, or list them and ask.

    `bare` admits only a quaternion. With `blanks`, a date may be spread over adjacent columns.
    """
    rates, signs = _named_rates(columns, options)
    form, choice = options.attitude()
    attitude = [] if choice is None else chosen(columns, choice, form, FORMS[form])
    attitudes = [_Candidate(form, attitude)]
    times = _times(_without(columns, attitude, rates), columns, options, blanks)
    if not attitude:
        free = _without(columns, rates, times[0].columns if len(times) == 1 else [])
        attitudes = _attitudes([c for c in free if c.kind is not Kind.EMPTY], options, bare)
        attitude = attitudes[0].columns if len(attitudes) == 1 else []
    if len(times) != 1:
        times = _times(_without(columns, attitude, rates), columns, options, blanks)
    questions = [] if attitude else [_question("the attitude", attitudes, attitude_options(bare))]
    questions += [] if len(times) == 1 else [_question("the time", times, keyword("time"))]
    if questions:
        reason = joined(" ", [*questions, catalogue(columns)])
        raise UnclearColumnsError(reason, attitudes[0].option if attitudes else None)

    time, unread = times[0].columns, ""
    found = [] if rates else _rates(_without(columns, time, attitude), options, bare)
    if len(found) == 1:
        rates = found[0].columns
    elif found and (bare or options.rates_frame is not None or options.rates_unit is not None):
        raise FormatError(_question("the rates", found, "") + " " + catalogue(columns))
    elif found:
        unread = "no rates were read. For them, give " + _any_of(found)
        unread += ", with " + RATE_CONVENTIONS + "."
    return Selection(
        time,
        attitudes[0].option,
        attitude,
        rates,
        rate_signs=signs,
        unread_rates=unread,
        time_scale=zones.stated_beside(time, columns),
        evidence={one.option: one.evidence for one in [*times, *attitudes, *found[:1]]},
    )


def catalogue(columns: Sequence[Column]) -> str:
    lines = [
        f"{c.index:3}  {c.title[:50] or '(no name)':24}  {c.typical[:40]}".rstrip()
        for c in columns[:_LISTED]
    ]
    more = [f"and {len(columns) - _LISTED:,} more"] if len(columns) > _LISTED else []
    return "The columns are:" + indented(lines + more)


def chosen(
    columns: Sequence[Column], choice: Choice, option: str, count: int | None
) -> list[Column]:
    """Look up the columns that an option names."""
    whole = isinstance(choice, str) and _matching(columns, choice)
    items = [str(choice)] if whole else items_of(choice)
    found = [column for item in items for column in _named(columns, item, option)]
    if len(found) != (count or len(found)) or len(set(found)) != len(found) or not found:
        wanted = f"{count} different columns" if count else "one column, or several different ones"
        raise FormatError(
            keyword(option) + f" takes {wanted}; got {choice!r}. " + catalogue(columns)
        )
    return found


def signed_items(choice: Choice) -> tuple[list[str | int], list[float]]:
    """Split the minus signs from names of rate columns, as in "-wy,-wx,-wz"."""
    items = items_of(choice)
    negated = [isinstance(i, str) and i.startswith("-") and not i[1:].isdigit() for i in items]
    unsigned = [str(i)[1:] if minus else i for i, minus in zip(items, negated, strict=True)]
    return unsigned, [-1.0 if minus else 1.0 for minus in negated]


def _named_rates(columns: Sequence[Column], options: Options) -> tuple[list[Column], list[float]]:
    if options.rates is None:
        return [], [1.0] * 3
    items, signs = signed_items(options.rates)
    widths = [len(_named(columns, item, "rates")) for item in items]
    return chosen(columns, items, "rates", 3), np.repeat(signs, widths).tolist()


def _matching(columns: Sequence[Column], name: str) -> list[Column]:
    def loose(text: str) -> str:
        return " ".join(text.lstrip("#% ").replace("_", " ").casefold().split())

    exact = [column for column in columns if column.title == name != ""]
    return exact or [c for c in columns if loose(name) in {loose(c.title), loose(c.name)} - {""}]


def _named(columns: Sequence[Column], item: str | int, option: str) -> list[Column]:
    """Return the one column with a name or an index, or else the components of an array."""
    text = str(item)
    found = [] if isinstance(item, int) else _matching(columns, text)
    if text.isdecimal() and len(text) < 9 and int(text) < len(columns):
        found = list(dict.fromkeys([*found, columns[int(text)]]))
    if len(found) == 1:
        return found
    if found:
        problem = f"could be any of {counted(len(found), 'column')}. Give its index, as a number."
    elif components := _components(columns, text):
        return components
    else:
        hint = suggestion(text, [column.name for column in columns[:1000] if column.name])
        problem = f"is no column's name or index (from 0).{hint}"
    raise FormatError("in " + keyword(option) + f", {item!r} {problem} " + catalogue(columns))


def _components(columns: Sequence[Column], text: str) -> list[Column]:
    for name, part in ((text, slice(None)), array_part(text)):
        exact = [column for column in columns if column.array == name != ""]
        if found := exact or [c for c in columns if c.array.casefold() == name.casefold() != ""]:
            return found[part]
    return []


def array_part(text: str) -> tuple[str, slice]:
    """Split "data[2]", "data[1:5]" or "data[:, 1:5]" into a name and its components."""
    if not (match := _PART.fullmatch(text)):
        return text, slice(None)
    name, only, first, end = match.groups()
    if only:
        return name, slice(int(only), int(only) + 1)
    return name, slice(int(first or 0), int(end) if end else None)


def _without(columns: Sequence[Column], *taken: list[Column]) -> list[Column]:
    excluded = {column for some in taken for column in some}
    return [column for column in columns if column not in excluded]


def _times(
    free: list[Column], columns: Sequence[Column], options: Options, blanks: bool
) -> list[_Candidate]:
    runs = [[column] for column in free if column.time_scale]
    if not runs and (pattern := pattern_of(options)) is not None:
        runs = detection.pattern_runs(free, pattern)
    if not runs and not expects_numbers(options):
        runs = detection.date_runs(free, adjacent=blanks)
    if options.time is not None:
        given = chosen(columns, options.time, "time", None)
        # Naming one half of a date and clock names both.
        runs = [run for run in runs if len(given) == 1 and given[0] in run][:1] or [given]
    if runs:
        return [_Candidate("time", run, Evidence.VALUES) for run in runs]
    numeric = [column for column in free if column.kind is Kind.NUMBER]
    if runs := detection.count_runs(numeric):
        return [_Candidate("time", run) for run in runs]
    unread = [c for c in free if c.kind is Kind.TIME or (c.typical and detection.is_time_name(c))]
    steady = [column for column in numeric if detection.is_steady(column)]
    if any(column.title for column in columns) and len(steady) == 1:
        # Under a header that names no time, neither a row number nor a later column is one.
        steady = [c for c in steady if c is columns[0] and not detection.numbers_the_rows(c)]
    if str(options.time_format).lower().startswith(("unix", "gps")):
        steady = [column for column in steady if column.numbers[-1] > _YEARS_OF_SECONDS] or steady
    return [_Candidate("time", [column], Evidence.VALUES) for column in unread or steady]


def _attitudes(free: list[Column], options: Options, bare: bool) -> list[_Candidate]:
    """The readings that the names allow, or failing those the numbers, in the form implied."""
    quaternions = [_Candidate("quaternion", group) for group in _named_quaternions(free, options)]
    pointings = [_Candidate("ra_dec_roll", group) for group in detection.pointing_groups(free)]
    matrices = [_Candidate("matrix", group) for group in detection.matrix_groups(free)]
    eulers = [_Candidate("euler", group) for group in _named_eulers(free, options)]
    if options.axes is not None:
        numeric = [column for column in free if column.kind is Kind.NUMBER]
        nameless = len(numeric) == 3 and not any(column.title for column in numeric)
        return eulers or ([_Candidate("euler", numeric, Evidence.VALUES)] if nameless else [])
    if bare or options.style is not None:
        named = quaternions or _by_shape(free, "quaternion")
        return named or ([] if bare else matrices + pointings + eulers)
    if options.degrees is not None and pointings + eulers:
        return pointings + eulers
    named = quaternions or matrices + pointings + eulers
    return named or _by_shape(free, "matrix") or _by_shape(free, "quaternion")


def _named_quaternions(free: list[Column], options: Options) -> list[list[Column]]:
    found = [
        (called, detection.norm_of([*group.values()]), group)
        for called, group in detection.quaternion_groups(free)
    ]
    # Standard deviations and wheel speeds come in fours too, but keep no norm.
    likely = [
        g for called, norm, g in found if abs(norm - 1) < _UNIT_IF_NAMED or (called and norm > 0.5)
    ]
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
    if scalar in labels[1:3] and options.style is not None:
        first = STYLES[checked_style(options.style)].scalar_first
    return [group[scalar], *vector] if first else [*vector, group[scalar]]


def _named_eulers(free: list[Column], options: Options) -> list[list[Column]]:
    axes = (1, 2, 3) if options.axes is None else axis_sequence(options.axes)
    return [
        [group[axis - 1] for axis in axes] if by_axis else group
        for by_axis, group in detection.euler_groups(free)
        if not by_axis or len(set(axes)) == 3
    ]


def _by_shape(free: list[Column], form: str) -> list[_Candidate]:
    """Runs of columns, not named as something else, whose numbers keep the norm of a rotation."""
    free = [column for column in free if column.kind is Kind.NUMBER]
    size, norm = FORMS[form], math.sqrt(3) if form == "matrix" else 1.0
    named = {c for _, group in detection.quaternion_groups(free) for c in group.values()}
    if any(column.title for column in free) and form == "matrix":
        return []
    runs = [free[at : at + size] for at in range(len(free) - size + 1)]
    runs = [run for run in runs if run[-1].index - run[0].index == size - 1 and not named & {*run}]
    fitting = [run for run in runs if abs(detection.norm_of(run) - norm) < _UNIT_IF_NAMELESS]
    if not fitting and len(free) == size and not any(column.title for column in free):
        fitting = runs
    elif len(fitting) > 1:
        errors = [abs(detection.norm_of(run) - norm) for run in fitting]
        closest = fitting[errors.index(min(errors))]
        # Near 1, 0, 0, 0 any run that includes the 1 is close to unit, so closeness proves nothing.
        is_general = sum(abs(column.numbers[0]) > 0.1 for column in closest) > 1
        if is_general and sorted(errors)[1] > _DECISIVE * max(min(errors), 1e-9):
            fitting = [closest]
    return [_Candidate(form, run, Evidence.VALUES) for run in fitting]


def _rates(free: list[Column], options: Options, bare: bool) -> list[_Candidate]:
    free = [column for column in free if column.kind is not Kind.EMPTY]
    if any(column.title for column in free):
        return [_Candidate("rates", group) for group in detection.rate_groups(free)]
    free = [column for column in free if column.kind is Kind.NUMBER]
    expected = bare or options.rates_frame is not None
    are_adjacent = len(free) == 3 and free[2].index - free[0].index == 2
    return [_Candidate("rates", free, Evidence.VALUES)] if expected and are_adjacent else []


def attitude_options(bare: bool) -> str:
    quaternion, euler, pointing, matrix = map(keyword, FORMS)
    others = ", " + euler + " (with " + keyword("axes") + "), " + pointing + " or " + matrix
    return quaternion if bare else quaternion + others


def _question(what: str, candidates: list[_Candidate], options: str) -> str:
    if not candidates:
        return f"Cannot tell which columns hold {what}: give " + options + ", by name or index."
    return f"More than one choice of columns could be {what}: give " + _any_of(candidates) + "."


def _any_of(candidates: list[_Candidate]) -> str:
    return joined(" or ", (candidate.advice() for candidate in candidates[:_CHOICES_OFFERED]))
