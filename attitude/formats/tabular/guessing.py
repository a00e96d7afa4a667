"""Which columns could play each role, and what is doubtful about a choice made from their looks."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from attitude._units import WEEK
from attitude.advice import keyword
from attitude.formats.tabular import detection, looks
from attitude.formats.tabular.columns import Column, Evidence, Kind, listed
from attitude.formats.tabular.options import FORMS, Options
from attitude.formats.tabular.times import dated_range, expects_numbers, format_name, pattern_of
from attitude.formats.tabular.units import angle_unit, is_part_of_period, rate_unit, time_unit
from attitude.geometry.axes import axis_sequence
from attitude.geometry.styles import STYLES, checked_style
from attitude.time.counts import SECOND

_UNIT_IF_NAMED, _UNIT_IF_NAMELESS = 0.01, 1e-3
"""How far from a rotation's the norm may be: two printed decimals, or three if nameless."""
_DECISIVE = 1000
"""One run of columns wins if its norm is this many times closer to unit than any other's."""


class Candidate(NamedTuple):
    """Columns that could be the value of an option."""

    option: str
    columns: list[Column]
    evidence: Evidence = Evidence.NAMES

    def advice(self) -> str:
        return keyword(self.option, ",".join(str(column.index) for column in self.columns))


def dates(free: list[Column], options: Options, blanks: bool) -> list[list[Column]]:
    """Return the runs of columns that hold whole times, where the options allow those."""
    runs = [[column] for column in free if column.time_scale]
    if not runs and (pattern := pattern_of(options)) is not None:
        runs = detection.pattern_runs(free, pattern)
    if not runs and not expects_numbers(options):
        runs = detection.date_runs(free, adjacent=blanks)
    return runs


def times(free: list[Column], options: Options, blanks: bool) -> list[Candidate]:
    """Dates, or else numbers named as times, or else numbers that rise as times do."""
    numeric = [column for column in free if column.kind is Kind.NUMBER]
    dated = [Candidate("time", run, Evidence.VALUES) for run in dates(free, options, blanks)]
    named = [Candidate("time", run) for run in _named_counts(numeric, options)]
    for found in (dated, named):
        # An epoch or an exposure time is the same in every row.
        if moving := [one for one in found if any(map(looks.moves, one.columns))]:
            return [one for one in moving if not detection.is_duration(one.columns[0])] or moving
    unread = [c for c in free if c.kind is Kind.TIME or (c.typical and detection.is_time_name(c))]
    guessed = [Candidate("time", [c], Evidence.VALUES) for c in unread or _rising(numeric, options)]
    return dated or named or guessed


def _named_counts(numeric: list[Column], options: Options) -> list[list[Column]]:
    runs = detection.count_runs(numeric)
    weeks = [column for column in numeric if time_unit(column) == WEEK and looks.is_whole(column)]
    if len(weeks) == 1 and format_name(options) in ("", "gps") and options.epoch is None:
        parts = [
            column
            for column in numeric
            if is_part_of_period(column) or detection.is_time_name(column)
            if column is not weeks[0]
            if looks.median(column) * (time_unit(column) or SECOND) < WEEK
        ]
        paired = [[weeks[0], part] for part in [*filter(is_part_of_period, parts)] or parts]
        runs = paired + [run for run in runs if not paired or not {*run} & {*weeks, *parts}]
    if options.tick is not None:
        counters = [[c] for c in numeric if detection.is_counter_name(c) and looks.moves(c)]
        runs += [run for run in counters if not any(run[0] in other for other in runs)]
    return runs or [[c] for c in numeric if is_part_of_period(c)]


def _rising(numeric: list[Column], options: Options) -> list[Column]:
    possible = [column for column in numeric if _may_be_time(column, numeric)]
    # Times that were rounded repeat, and may not rise at all within the sample.
    if dated := [c for c in possible if _is_dated(c, options) and looks.is_one_way(c)]:
        return [*filter(looks.is_steady, dated)] or dated
    steady = [column for column in possible if looks.is_steady(column)]
    # A table that has the latest row first starts with its time.
    return [c for c in steady if c.index == 0 or not looks.falls(c)] or steady


def _may_be_time(column: Column, others: list[Column]) -> bool:
    """An "x" alone may be the abscissa of a plot."""
    is_component = detection.axis_of(column) and time_unit(column) is None
    if is_component and column.words == ["x"]:
        is_component = any(other.words == ["y"] for other in others)
    return not (is_component or detection.names_other_quantity(column))


def _is_dated(column: Column, options: Options) -> bool:
    low, high = dated_range(options)
    return low < looks.median(column) < high


def must_be_confirmed(time: Candidate, columns: Sequence[Column], options: Options) -> bool:
    """Under a header that names no time, neither a row number nor a later column is taken."""
    if not _is_from_numbers(time) or not any(column.title for column in columns):
        return False
    if _is_dated(first := time.columns[0], options):
        return False
    return first.index > 0 or (detection.numbers_the_rows(first) and options.tick is None)


def _is_from_numbers(time: Candidate) -> bool:
    first, *others = time.columns or [Column(0)]
    is_number = first.kind is Kind.NUMBER and not (others or first.time_scale)
    return time.evidence is Evidence.VALUES and is_number and not looks.is_date(first)


def doubts(
    time: Candidate,
    attitude: Candidate,
    unread: list[Column],
    rates: list[Column],
    options: Options,
) -> dict[str, str]:
    """Return a warning, by option, for each choice whose evidence is weak."""
    found = {
        "time": _time_doubt(time, unread, options),
        attitude.option: _attitude_doubt(attitude, [*unread, *rates], options),
    }
    return {option: doubt for option, doubt in found.items() if doubt}


def _time_doubt(time: Candidate, unread: list[Column], options: Options) -> str:
    """Return a warning if a time was chosen for its looks, and they do not settle it."""
    if not _is_from_numbers(time) or not looks.moves(column := time.columns[0]):
        return ""
    # Where a column named as a counter is read as seconds, that has a warning of its own.
    is_told = detection.is_counter_name(column) and "_" not in format_name(options)
    if is_told or _is_dated(column, options):
        return ""
    rivals = [
        other
        for other in unread
        if other.kind is Kind.NUMBER and _may_be_time(other, unread)
        if looks.may_be_rounded_time(other) or (other.index < column.index and looks.moves(other))
    ]
    advice = "give " + time.advice() + " to confirm it"
    if options.tick is None and looks.counts_by_one(column):
        why = "it counts by 1, as a sample number does"
        advice += ", or the seconds in one count as " + keyword("tick")
    elif rivals:
        why = f"{rivals[0]} may be one too"
    elif math.isfinite(dated_range(options)[0]):
        why = f"{column.typical} is far from any likely date as {format_name(options)}"
    elif column.title and time_unit(column) is None:
        why = "its name does not say so"
    else:
        return ""
    return f"{column} was taken for the time, though {why}. Name another column, or " + advice + "."


def attitudes(free: list[Column], options: Options, bare: bool) -> list[Candidate]:
    """The readings that the names allow, or failing those the numbers, in the form implied."""
    filled = [column for column in free if column.kind is not Kind.EMPTY]
    if len(filled) < len(free):
        # Where each row has one component, the sample may miss some.
        named = (one for found in _named_attitudes(free, options) for one in found)
        return attitudes(filled, options, bare) or list(named)
    quaternions, matrices, pointings, eulers, mrps = _named_attitudes(free, options)
    if options.axes is not None:
        numeric = [column for column in free if column.kind is Kind.NUMBER]
        if len(angles := [*filter(angle_unit, numeric)]) == 3:
            numeric = angles
        nameless = len(numeric) == 3 and not any(column.title for column in numeric)
        return eulers or ([Candidate("euler", numeric, Evidence.VALUES)] if nameless else [])
    if options.degrees is not None and options.style is None and pointings + eulers:
        return pointings + eulers
    others = matrices + pointings + eulers
    if bare or options.style is not None:
        found = quaternions or _by_shape(free, "quaternion") or others or mrps
        return found or (_by_shape(free, "matrix") if bare else [])
    return (
        quaternions or others or _by_shape(free, "matrix") or _by_shape(free, "quaternion") or mrps
    )


def _named_attitudes(free: list[Column], options: Options) -> list[list[Candidate]]:
    groups = {
        "quaternion": _named_quaternions(free, options),
        "matrix": detection.matrix_groups(free),
        "ra_dec_roll": detection.pointing_groups(free),
        "euler": _named_eulers(free, options),
        "mrp": detection.mrp_groups(free),
    }
    return [[Candidate(form, group) for group in found] for form, found in groups.items()]


def _attitude_doubt(attitude: Candidate, unread: list[Column], options: Options) -> str:
    """Return a warning if columns that nobody named as the attitude may only be filler."""
    moving = sum(map(looks.moves, attitude.columns))
    why = ""
    others = [c for c in unread if c.kind is Kind.NUMBER and looks.moves(c)]
    if attitude.evidence is Evidence.NAMES and not moving:
        named = (one for found in _named_attitudes(unread, options) for one in found)
        if rival := next((one for one in named if any(map(looks.moves, one.columns))), None):
            why = f"they stay the same while {listed(rival.columns)} move"
        elif len(unknown := [c for c in others if not _has_known_role(c)]) >= FORMS["euler"]:
            why = f"they stay the same while {listed(unknown[:4])} move"
    elif attitude.evidence is Evidence.VALUES:
        if moving <= 1 and others:
            why = f"{'all but one' if moving else 'they'} stay the same while {others[0]} moves"
        elif moving == 3 and attitude.option == "quaternion":
            why = "they may be a direction beside a constant"
        elif not (attitude.option == "euler" and all(map(angle_unit, attitude.columns))):
            other = next(filter(detection.names_other_quantity, attitude.columns), None)
            why = f"{other} is named as something else" if other else ""
    return why and (
        f"{listed(attitude.columns)} were taken for the attitude, though {why}. Name other "
        "columns, or give " + attitude.advice() + " to confirm these."
    )


def _has_known_role(column: Column) -> bool:
    """Tell whether a name or a size shows that a column is neither an attitude nor its rate."""
    if angle_unit(column) or rate_unit(column):
        return False
    roles = (detection.is_time_name, detection.is_counter_name, detection.names_other_quantity)
    return (
        any(has_role(column) for has_role in roles) or looks.median(column) > looks.YEARS_OF_SECONDS
    )


def _named_quaternions(free: list[Column], options: Options) -> list[list[Column]]:
    found = [
        (called, looks.norm_of([*group.values()]), group)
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


def _by_shape(free: list[Column], form: str) -> list[Candidate]:
    """Runs of columns, not named as something else, whose numbers keep the norm of a rotation."""
    free = [column for column in free if column.kind is Kind.NUMBER]
    size, norm = FORMS[form], math.sqrt(3) if form == "matrix" else 1.0
    named = {c for _, group in detection.quaternion_groups(free) for c in group.values()}
    # A row of a matrix has norm 1 too, and keeps it beside a small rate.
    named |= {column for group in detection.matrix_groups(free) for column in group}
    if any(column.title for column in free) and form == "matrix":
        return []
    runs = [free[at : at + size] for at in range(len(free) - size + 1)]
    runs = [run for run in runs if run[-1].index - run[0].index == size - 1 and not named & {*run}]
    fitting = [run for run in runs if abs(looks.norm_of(run) - norm) < _UNIT_IF_NAMELESS]
    # Constant filler beside a moving attitude is no rival. An overlap leaves both open.
    moving = [{*run} for run in fitting if all(map(looks.moves, run))]
    fitting = [
        run
        for run in fitting
        if not moving or any(map(looks.moves, run)) or any(other & {*run} for other in moving)
    ]
    if not fitting and len(free) == size and not any(column.title for column in free):
        fitting = runs
    elif len(fitting) > 1:
        errors = [abs(looks.norm_of(run) - norm) for run in fitting]
        closest = fitting[errors.index(min(errors))]
        # Near 1, 0, 0, 0 any run that includes the 1 is close to unit, so closeness proves nothing.
        is_general = sum(abs(column.numbers[0]) > 0.1 for column in closest) > 1
        is_stuck = not any(map(looks.moves, closest)) and any(map(looks.moves, free))
        if is_general and not is_stuck and sorted(errors)[1] > _DECISIVE * max(min(errors), 1e-9):
            fitting = [closest]
    return [Candidate(form, run, Evidence.VALUES) for run in fitting]


def rates(
    free: list[Column], attitude: list[Column], options: Options, bare: bool
) -> list[Candidate]:
    if not looks.has_no_whole_row(attitude):
        free = [column for column in free if column.kind is not Kind.EMPTY]
    if any(column.title for column in free):
        return [Candidate("rates", group) for group in detection.rate_groups(free)]
    free = [column for column in free if column.kind is Kind.NUMBER]
    expected = bare or options.rates_frame is not None
    fit = len(free) == 3 and (free[2].index - free[0].index == 2 or all(map(rate_unit, free)))
    return [Candidate("rates", free, Evidence.VALUES)] if expected and fit else []
