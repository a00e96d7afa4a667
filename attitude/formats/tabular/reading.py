"""Resolving a table's options, once, into the reading that every later step follows."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import attrs

from attitude.advice import NEW_LINE, joined
from attitude.errors import AttitudeError, FormatError, TimeError, warn
from attitude.formats.tabular.channels import selected
from attitude.formats.tabular.columns import Evidence
from attitude.formats.tabular.conventions import Conventions, conventions_of, unanswered
from attitude.formats.tabular.options import Options, merged_options
from attitude.formats.tabular.selection import Selection, UnclearColumnsError, chosen
from attitude.formats.tabular.source import ColumnSource
from attitude.formats.tabular.time_decoders import NumberDecoder, TimeDecoder
from attitude.formats.tabular.times import decoder_of
from attitude.time.scales import ELAPSED


@attrs.frozen(eq=False, kw_only=True)
class Reading:
    """How a store is read. All of it is settled before any row is."""

    source: ColumnSource
    """The store; or, if it has one value in each row, the store spread out into columns."""
    options: Options
    selection: Selection
    """Without rate columns, if their frame or unit is wanted and unknown."""
    times: TimeDecoder
    conventions: Conventions | None
    """None in a bare reading."""
    epoch: Any
    """The date of zero for times that the store itself calls ELAPSED."""
    evidence: Mapping[str, Evidence]
    """Why each column and convention was chosen, by the name of the option that sets it."""


def resolve(source: ColumnSource, given: Mapping[str, Any], *, bare: bool = False) -> Reading:
    """Settle the columns and every convention, or say at once all that is missing.

    A `bare` reading asks for no style, frames or rate unit, as it serves to find them.
    """
    stated = source.stated
    options = merged_options(given, stated)
    epoch = None
    if stated.written_by_us or stated.time_scale == ELAPSED:
        epoch, options = options.epoch, attrs.evolve(options, epoch=None)
    source, selection = _selection(source, options, bare)
    if any(column.time_scale for column in selection.time) and epoch is None:
        epoch = options.epoch

    errors = [] if bare else [*unanswered(options, selection.form)]
    counted = selection.counts_leaps and options.time_format is None
    timing = attrs.evolve(options, time_format="elapsed") if counted else options
    try:
        times = decoder_of(selection.time, timing, stated.time_scale or selection.time_scale)
    except TimeError as error:
        errors.append(error)
    if errors:
        raise _together(errors)
    if stated.written_by_us and isinstance(times, NumberDecoder):
        times = attrs.evolve(times, may_hold_fills=False)
    if selection.counts_leaps is not None and isinstance(times, NumberDecoder):
        times = attrs.evolve(times, doubts_leaps=False)

    for doubt in selection.doubts.values():
        warn(doubt)
    conventions = None if bare else conventions_of(selection, options)
    evidence = {**times.evidence, **(conventions.evidence if conventions else {})}
    evidence |= selection.evidence
    for name in options.said():
        evidence[name] = Evidence.STATED if given.get(name) is None else Evidence.GIVEN
    if conventions and conventions.rates_frame is None:
        selection = attrs.evolve(selection, rates=[])
    if not selection.rates:
        evidence = {name: why for name, why in evidence.items() if not name.startswith("rates")}
    return Reading(
        source=source,
        options=options,
        selection=selection,
        times=times,
        conventions=conventions,
        epoch=epoch,
        evidence=MappingProxyType(evidence),
    )


def _selection(
    source: ColumnSource, options: Options, bare: bool
) -> tuple[ColumnSource, Selection]:
    try:
        source, selection = selected(source, options, bare)
    except UnclearColumnsError as error:
        rest = [] if bare else unanswered(options, error.form)
        raise _together([FormatError(error.reason), *rest]) from None
    if (name := source.stated.intervals) is None:
        return source, selection
    intervals = chosen(source.columns(), name, "intervals", 1)
    return source, attrs.evolve(selection, intervals=intervals)


def _together(errors: list[AttitudeError]) -> AttitudeError:
    """Return an error of the first one's class that says all of them."""
    return type(errors[0])(joined(NEW_LINE + "Also, ", (error.reason for error in errors)))
