"""Choosing the columns to read: those the user names, or else the only ones possible."""

import re
from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np

from attitude.advice import indented, joined, keyword
from attitude.errors import FormatError, counted, suggestion
from attitude.formats.tabular import guessing, zones
from attitude.formats.tabular.columns import Column, Evidence, Kind
from attitude.formats.tabular.guessing import Candidate
from attitude.formats.tabular.options import FORMS, Choice, Options, items_of

_LISTED = 60
_CHOICES_OFFERED = 6
_PART = re.compile(r"(.+)\[(?::\s*,)?\s*(?:(\d{1,9})|(\d{0,9}):(\d{0,9}))\s*\]")
RATE_CONVENTIONS = keyword("rates_frame") + " and " + keyword("rates_unit")


@attrs.frozen(eq=False)
class Selection:
    """The columns to read, each list in the order of its components. Iterating yields them all.

    `form` is the option that names the attitude, such as "quaternion". `time` is empty where the
    option `step` gives the times. `rate_signs` has -1 for a rate that is to be negated.
    `unread_rates` is a warning about rates that are there but were not chosen.
    `time_scale` is a scale or zone that the store mentions, and that the user may overrule.
    `counts_leaps` is whether a unit such as "seconds since 2000-01-01" does, if the store says.
    `evidence` tells, by option, why the columns that no option names were chosen, and `doubts`
    has a warning for each choice whose evidence is weak.
    """

    time: list[Column]
    form: str
    attitude: list[Column]
    rates: list[Column] = attrs.field(factory=list)
    rate_signs: Sequence[float] = attrs.field(default=(1.0, 1.0, 1.0), kw_only=True)
    intervals: list[Column] = attrs.field(factory=list, kw_only=True)
    unread_rates: str = attrs.field(default="", kw_only=True)
    time_scale: str | None = attrs.field(default=None, kw_only=True)
    counts_leaps: bool | None = attrs.field(default=None, kw_only=True)
    evidence: Mapping[str, Evidence] = attrs.field(factory=dict, kw_only=True)
    doubts: Mapping[str, str] = attrs.field(factory=dict, kw_only=True)

    def __iter__(self) -> Iterator[Column]:
        return iter(dict.fromkeys([*self.time, *self.attitude, *self.rates, *self.intervals]))


class UnclearColumnsError(FormatError):
    """The columns must be named. `form` is the form that the attitude seems to have."""

    def __init__(self, reason: str, form: str | None) -> None:
        super().__init__(reason)
        self.form = form


def select(
    columns: Sequence[Column], options: Options, *, bare: bool, blanks: bool = False
) -> Selection:
    """Choose the columns, or list them and ask.

    `bare` is as for `ColumnSource.select`. With `blanks`, a date may be spread over several.
    """
    rates, signs = _named_rates(columns, options)
    form, choice = options.attitude()
    attitude = [] if choice is None else chosen(columns, choice, form, FORMS.get(form))
    attitudes = [Candidate(form, attitude, Evidence.GIVEN)]
    times = _times(_without(columns, attitude, rates), columns, options, blanks)
    if not attitude:
        taken = times[0].columns if len(times) == 1 else []
        attitudes = guessing.attitudes(_without(columns, rates, taken), options, bare)
        if not attitudes and taken and times[0].evidence is Evidence.VALUES:
            # In a table with no time, a component that rises may have passed for it.
            attitudes = guessing.attitudes(_without(columns, rates), options, bare)
        attitude = attitudes[0].columns if len(attitudes) == 1 else []
        times = _times(_without(columns, attitude, rates), columns, options, blanks)
    questions = [] if attitude else [_question("the attitude", attitudes, attitude_options())]
    if len(times) != 1 or guessing.must_be_confirmed(times[0], columns, options):
        questions.append(_time_question(times))
    if questions:
        reason = joined(" ", [*questions, catalogue(columns)])
        raise UnclearColumnsError(reason, attitudes[0].option if attitudes else None)

    time, unread = times[0].columns, ""
    found = (
        [] if rates else guessing.rates(_without(columns, time, attitude), attitude, options, bare)
    )
    if len(found) == 1:
        rates = found[0].columns
    elif found and (bare or options.rates_frame is not None or options.rates_unit is not None):
        raise FormatError(_question("the rates", found, "") + " " + catalogue(columns))
    elif found:
        unread = "no rates were read. For them, give " + _any_of(found)
        unread += ", with " + RATE_CONVENTIONS + "."
    left = _without(columns, time, attitude, rates)
    return Selection(
        time,
        attitudes[0].option,
        attitude,
        rates,
        rate_signs=signs,
        unread_rates=unread,
        time_scale=zones.stated_beside(time, columns),
        evidence={one.option: one.evidence for one in [*times, *attitudes, *found[:1]]},
        doubts=guessing.doubts(times[0], attitudes[0], left, rates, options),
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
) -> list[Candidate]:
    if options.step is not None:
        return [Candidate("time", [], Evidence.GIVEN)]
    if options.time is None:
        return guessing.times(free, options, blanks)
    given = chosen(columns, options.time, "time", None)
    # Naming one half of a date and clock names both.
    runs = [run for run in guessing.dates(free, options, blanks) if given[0] in run]
    return [Candidate("time", runs[0] if runs and len(given) == 1 else given, Evidence.GIVEN)]


def attitude_options() -> str:
    quaternion, euler, *others, last = map(keyword, FORMS)
    euler += " (with " + keyword("axes") + ")"
    return joined(", ", [quaternion, euler, *others]) + " or " + last


def _time_question(times: list[Candidate]) -> str:
    question = _question("the time", times, keyword("time"))
    if len(times) == 1:
        question = f"No column is named as the time. If it is {times[0].columns[0]}, give "
        question += times[0].advice() + "."
    if any(time.evidence is Evidence.NAMES or time.columns[0].kind is Kind.TIME for time in times):
        return question
    counter = " For a counter, give the seconds in one count as " + keyword("tick") + "."
    no_time = " If there is none, give the seconds between rows as " + keyword("step") + "."
    return question + (counter if times else "") + no_time


def _question(what: str, candidates: list[Candidate], options: str) -> str:
    if not candidates:
        return f"Cannot tell which columns hold {what}: give " + options + ", by name or index."
    return f"More than one choice of columns could be {what}: give " + _any_of(candidates) + "."


def _any_of(candidates: list[Candidate]) -> str:
    return joined(" or ", (candidate.advice() for candidate in candidates[:_CHOICES_OFFERED]))
