"""Telling which columns were read as what, to whoever is listening: the command line, or nobody."""

import contextlib
import math
from collections.abc import Iterable, Iterator, Sequence
from contextvars import ContextVar
from fractions import Fraction
from typing import Any

import attrs

from attitude._units import RATE_UNITS, nanoseconds_in, radians_in
from attitude.advice import printable
from attitude.formats.tabular import zones
from attitude.formats.tabular.columns import Column, Evidence
from attitude.formats.tabular.reading import Reading
from attitude.formats.tabular.time_decoders import DateDecoder, NumberDecoder
from attitude.formats.tabular.units import SizeOf
from attitude.geometry.axes import axis_sequence
from attitude.time.counts import SECOND

_roles: ContextVar[list["Role"] | None] = ContextVar("roles", default=None)


@attrs.frozen
class Role:
    """Some columns, the option that would name them, and the conventions put on them."""

    option: str
    columns: Sequence[Column]
    evidence: Evidence
    conventions: dict[str, Any]
    assumed: Sequence[str] = ()
    """The conventions that neither the file nor an option gave."""

    def as_dict(self) -> dict[str, Any]:
        return {
            "names": [column.name for column in self.columns],
            "indices": [column.index for column in self.columns],
            "chosen": self.evidence.name.lower(),
            **self.conventions,
            "assumed": list(self.assumed),
        }

    def __str__(self) -> str:
        names = ", ".join(column.name[:80] or f"column {column.index}" for column in self.columns)
        said = [
            (name if value is True else f"{name} {value}") + " (assumed)" * (name in self.assumed)
            for name, value in self.conventions.items()
            if value
        ]
        parts = [f"{self.option} = {names or 'the number of the row'}", ", ".join(said)]
        return str(printable("; ".join([*filter(None, parts), self.evidence.value])))


@contextlib.contextmanager
def listening() -> Iterator[list[Role]]:
    """Gather the roles of the columns of each table that is read inside a `with` block."""
    roles: list[Role] = []
    token = _roles.set(roles)
    try:
        yield roles
    finally:
        _roles.reset(token)


def as_dict(roles: list[Role]) -> dict[str, Any]:
    """Return the entry of a report in JSON; none if no table was read."""
    return {"columns": {role.option: role.as_dict() for role in roles}} if roles else {}


def note(reading: Reading) -> None:
    """Tell the listener of a table that was read. Our own leave nothing to be guessed."""
    if (roles := _roles.get()) is not None and not reading.source.stated.written_by_us:
        roles += [_time(reading), *_attitude_and_rates(reading)]


def _time(reading: Reading) -> Role:
    times, why = reading.times, reading.evidence
    conventions: dict[str, Any] = {"format": "dates", "unit": None, "scale": times.scale}
    if isinstance(times, NumberDecoder):
        units = [times.encoding.unit, *times.further_units]
        conventions |= {"format": times.name, "unit": " + ".join(map(_duration_name, units))}
    elif isinstance(times, DateDecoder):
        conventions["format"] = times.pattern or "dates"
    if ahead := getattr(times, "ahead", 0):
        own = zones.A1 if times.scale == "TAI" else f"UTC{ahead / SECOND / 3600:+g}"
        conventions["converted_from"] = own
    assumed = ["scale"] * (why.get("time_scale") is Evidence.DEFAULT and times.scale != "ELAPSED")
    return Role(
        "time", reading.selection.time, why.get("time", Evidence.STATED), conventions, assumed
    )


def _attitude_and_rates(reading: Reading) -> Iterator[Role]:
    selection, known, why = reading.selection, reading.conventions, reading.evidence
    assert known is not None
    conventions: dict[str, Any] = {"style": known.style} if known.style else {}
    if known.axes is not None:
        axes = "".join(map(str, axis_sequence(known.axes)))
        conventions |= {"axes": axes, "extrinsic": known.extrinsic}
    if known.angle_units:
        sizes = [unit or 1.0 for unit in known.angle_units]
        conventions["unit"] = _unit_names(sizes, selection.attitude, ("rad", "deg"), radians_in)
    assumed = ["unit"] * (None in known.angle_units)
    evidence = why.get(selection.form, Evidence.STATED)
    yield Role(selection.form, selection.attitude, evidence, conventions, assumed)
    if selection.rates:
        sizes = [abs(factor) for factor in known.rate_factors]
        conventions = {
            "unit": _unit_names(sizes, selection.rates, RATE_UNITS, RATE_UNITS.get),
            "frame": {"to": known.to_frame, "from": known.from_frame}.get(
                str(known.rates_frame), known.rates_frame
            ),
        }
        if min(known.rate_factors) < 0:
            conventions["signs"] = "".join("-" if f < 0 else "+" for f in known.rate_factors)
        yield Role("rates", selection.rates, why.get("rates", Evidence.STATED), conventions)


def _unit_names(
    sizes: list[float], columns: Sequence[Column], usual: Iterable[str], size_of: SizeOf
) -> str:
    """Name each unit: as one of the usual two, as the column spells it, or by its size."""
    base = next(iter(usual))
    names = (
        next((name for name in usual if math.isclose(size_of(name) or 0, size)), column.unit)
        or f"{size:.6g} {base}"
        for size, column in zip(sizes, columns, strict=True)
    )
    return ", ".join(dict.fromkeys(names))


def _duration_name(nanoseconds: int | Fraction | None) -> str:
    if nanoseconds is None:
        return "a fraction"
    usual = ("s", "ms", "us", "ns", "min", "h", "days", "weeks")
    named = (name for name in usual if nanoseconds_in(name) == nanoseconds)
    return next(named, f"{float(nanoseconds / SECOND):.9g} s")
