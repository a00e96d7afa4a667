"""The one way from a source of columns to a history."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from attitude._math.blocks import Floats, Integers, Mask
from attitude.errors import warn
from attitude.formats import cleaning
from attitude.formats.cleaning import BadRows, Records
from attitude.formats.dating import dated
from attitude.formats.diagnostics import error_at
from attitude.formats.samples import Samples
from attitude.formats.tabular import account, seams
from attitude.formats.tabular.columns import Evidence, listed
from attitude.formats.tabular.decoding import decoded_rows
from attitude.formats.tabular.guessing import Candidate
from attitude.formats.tabular.reading import Reading, resolve
from attitude.formats.tabular.source import ColumnSource
from attitude.formats.tabular.time_decoders import NumberDecoder
from attitude.geometry import Rotation
from attitude.history import AttitudeHistory
from attitude.time import Time
from attitude.time.counts import seconds_between
from attitude.time.instant import wrap_time

_RATES_AGREE = 3.0
"""Nameless rates within this factor of the attitude's own are believed. Noise seldom does more."""
_STEPS_COMPARED = 1000


def read_columns(source: ColumnSource, **options: Any) -> AttitudeHistory:
    """Make a history from a source of columns, with the options, checks and warnings of a table.

    >>> source = ArrayColumns({"t": [0, 1], "roll": [0, 0], "pitch": [0, 0], "yaw": [0, 90]})
    >>> history = read_columns(
    ...     source, from_frame="LVLH", to_frame="BODY", axes="321", degrees=True,
    ...     time_format="elapsed",
    ... )
    >>> history.at(0.5).as_euler("321").angles.round(3).tolist()[0]
    0.785
    """
    return build(resolve(source, options))


def build(reading: Reading) -> AttitudeHistory:
    """Read the rows as a reading says, which must not be bare."""
    source, conventions, selection = reading.source, reading.conventions, reading.selection
    stated, normalize = source.stated, bool(reading.options.normalize)
    assert conventions is not None
    rows, breaks = _clean_rows(reading)
    first = np.append(0, breaks)
    rotations = conventions.rotations(rows.attitude, selection, normalize=normalize)
    rates, has_rates = rows.rates, None
    if rates is not None and rows.intervals is None:
        rates = cleaning.usable_rates(rates, rotations, f"the rates in {listed(selection.rates)}")
    elif rates is not None:
        has_rates = _intervals_with_rates(rates, first, rows.positions, source.position_name)
    if rates is not None:
        rates *= conventions.rate_factors
        if reading.evidence.get("rates") is Evidence.VALUES:
            _question_rates(rates, rotations, rows.nanoseconds, Candidate("rates", selection.rates))
    account.note(reading)
    samples = Samples(
        wrap_time(rows.nanoseconds, reading.times.scale),
        rotations,
        rates=rates,
        rates_frame=None if rates is None else conventions.rates_frame,
        first=first,
        has_rates=has_rates,
        interpolation=stated.interpolation,
        degree=stated.degree,
        metadata=stated.metadata,
        positions=rows.positions,
        position_name=source.position_name,
    )
    return dated([samples.to_history(copy=False)], reading.epoch)[0]


@attrs.frozen(eq=False)
class Bare:
    """Clean rows in order of time, with no style, frames or rate unit put on them."""

    times: Time
    components: Floats
    """The attitude's columns, in the order of the selection, and not normalised."""
    rates: Floats | None
    """Shape (n, 3), in the file's own unit and frame."""
    breaks: Integers
    """Indices at which a new interval starts."""
    reading: Reading


def read_bare(source: ColumnSource, options: Mapping[str, Any]) -> Bare:
    """Read the times, the attitude's components and rates, knowing no conventions."""
    reading = resolve(source, options, bare=True)
    rows, breaks = _clean_rows(reading)
    rates = None if rows.rates is None else rows.rates * reading.selection.rate_signs
    times = wrap_time(rows.nanoseconds, reading.times.scale)
    return Bare(times, rows.attitude, rates, breaks, reading)


def _clean_rows(reading: Reading) -> tuple[Records, Integers]:
    """Return the rows that are fit to use, and the breaks between their intervals."""
    bad_rows, options = BadRows(reading.source.position_name), reading.options
    rows = cleaning.cleaned(
        seams.renumbered(decoded_rows(reading, bad_rows), reading.source.seams),
        reading.selection.form,
        bad_rows,
        normalize=bool(options.normalize),
        on_bad=options.on_bad,
    )
    if isinstance(reading.times, NumberDecoder):
        reading.times.warn_of_leaps(rows.nanoseconds)
    breaks = cleaning.find_breaks(rows, options.max_gap, bad_rows)
    return rows, breaks if options.max_gap else seams.with_gaps(rows, reading.source.seams, breaks)


def _question_rates(rates: Floats, rotations: Rotation, times: Integers, guess: Candidate) -> None:
    """Three columns that were left over may as well be a position."""
    at = np.arange(0, len(times) - 1, len(times) // _STEPS_COMPARED + 1)
    if not len(at):
        return
    turned = rotations[at].angle_to(rotations[at + 1])
    derived = np.mean(turned / seconds_between(times[at], times[at + 1]).clip(1e-9))
    stored = np.mean(np.linalg.norm(rates[at], axis=1))
    if not derived / _RATES_AGREE <= stored <= derived * _RATES_AGREE:
        warn(
            f"{listed(guess.columns)} were taken for the rates, though they average {stored:.3g} "
            f"rad/s and the attitude turns at {derived:.3g} rad/s. Check their unit, or give "
            + guess.advice()
            + " to confirm them."
        )


def _intervals_with_rates(rates: Floats, first: Integers, positions: Integers, noun: str) -> Mask:
    held = ~np.isnan(rates[:, 0])
    has_rates: Mask = np.logical_or.reduceat(held, first)
    if (lacking := np.repeat(has_rates, np.diff(first, append=len(held))) != held).any():
        reason = "the rates are empty here, but not in the rest of the interval. Fill them in."
        raise error_at(int(positions[lacking.argmax()]), reason, noun)
    return has_rates
