"""Resolving a table's options, once, into the reading that every later step follows."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import attrs

from attitude.advice import NEW_LINE, joined
from attitude.errors import AttitudeError, FormatError, TimeError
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

    selection: Selection
    """Without rate columns, if their frame or unit is wanted and unknown."""
    times: TimeDecoder
    conventions: Conventions | None
    """None in a bare reading."""
    normalize: bool
    on_bad: str
    max_gap: float | None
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
    selection = _selection(source, options, bare)
    if selection.time[0].time_scale is not None and epoch is None:
        epoch = options.epoch

    errors = [] if bare else [*unanswered(options, selection.form)]
    try:
        times = decoder_of(selection.time, options, stated.time_scale or selection.time_scale)
    except TimeError as error:
        errors.append(error)
    if errors:
        raise _together(errors)
    if stated.written_by_us and isinstance(times, NumberDecoder):
        times = attrs.evolve(times, may_hold_fills=False)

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
        selection=selection,
        times=times,
        conventions=conventions,
        normalize=bool(options.normalize),
        on_bad=options.on_bad,
        max_gap=options.max_gap,
        epoch=epoch,
        evidence=MappingProxyType(evidence),
    )


def _selection(source: ColumnSource, options: Options, bare: bool) -> Selection:
    try:
        selection = source.select(options, bare=bare)
    except UnclearColumnsError as error:
        rest = [] if bare else unanswered(options, error.form)
        raise _together([FormatError(error.reason), *rest]) from None
    if (name := source.stated.intervals) is None:
        return selection
    return attrs.evolve(selection, intervals=chosen(source.columns(), name, "intervals", 1))


def _together(errors: list[AttitudeError]) -> AttitudeError:
    """Return an error of the first one's class that says all of them."""
    return type(errors[0])(joined(NEW_LINE + "Also, ", (error.reason for error in errors)))
