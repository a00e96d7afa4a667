"""Spacecraft clocks: between ticks and nanoseconds of TDB, for whole arrays."""

from __future__ import annotations

import attrs
import numpy as np

from attitude._math.blocks import Floats, Integers, spans
from attitude.errors import FormatError, counted, warn
from attitude.formats.ck.text_kernels import KERNELS, KernelPool
from attitude.time.counts import MAX_SECONDS, SECOND, advanced, as_seconds
from attitude.time.instant import wrap_time
from attitude.time.scales import converted

_TDB_MODEL = {
    "DELTET/K": [1.657e-3],
    "DELTET/EB": [1.671e-2],
    "DELTET/M": [6.239996, 1.99096871e-7],
}


def clock_id_of(instrument: int, pool: KernelPool) -> int:
    """The clock that a frame kernel names, or else the one that the id implies (0 for none)."""
    variable, implied = f"CK_{instrument}_SCLK", -(max(-instrument, 0) // 1000)
    if isinstance(text := pool.first(variable), str) and text.strip() != str(implied):
        warn(
            f"{variable} is the text {text!r}, which SPICE ignores, so clock {implied} is used as "
            "it is there. If another clock is meant, give its id without quotes."
        )
    named = pool.integer(variable)
    return implied if named is None else named


def clock_ids(pool: KernelPool) -> list[int]:
    return [-int(number) for number in pool.matching(r"SCLK_DATA_TYPE_(-?\d{1,10})")]


@attrs.frozen(eq=False)
class SpacecraftClock:
    """A clock of SPICE's type 1: records, each a straight line from ticks to TT or TDB."""

    id: int
    scale: str
    ticks: Floats
    """At which each record starts."""
    seconds: Floats
    """Past J2000 on `scale`, at which each record starts."""
    rates: Floats
    """Seconds for each count of the clock's first field."""
    ticks_per_count: float
    last_tick: float
    set_back: Floats = attrs.field(factory=lambda: np.empty((0, 2)))
    """Ranges of ticks that the clock shows more than once, shape (k, 2)."""
    _starts: Integers = attrs.field(init=False)

    @_starts.default
    def _record_nanoseconds(self) -> Integers:
        return advanced(0, self.seconds)

    @classmethod
    def find(cls, clock_id: int, pool: KernelPool) -> SpacecraftClock | None:
        source = pool.holding(f"SCLK_DATA_TYPE_{-clock_id}")
        if source is None:
            return None

        def faulty(problem: str) -> FormatError:
            return FormatError(f"the kernel of clock {clock_id} is faulty or cut short: {problem}.")

        def numbers(stem: str, default: list[float] | None = None) -> Floats:
            values = source.own(f"{stem}_{-clock_id}") or default
            if not values or isinstance(values[0], str) or not np.isfinite(values).all():
                raise faulty(f"it has no numbers for {stem}_{-clock_id}")
            return np.array(values, np.float64)

        system, moduli = numbers("SCLK01_TIME_SYSTEM", [1.0])[0], numbers("SCLK01_MODULI")
        if numbers("SCLK_DATA_TYPE")[0] != 1 or system not in (1, 2):
            raise faulty("its type must be 1, and its time system 1 or 2")
        if len(moduli) != numbers("SCLK01_N_FIELDS")[0] or not 1 <= moduli.min() <= 1e30:
            raise faulty("it needs a modulus of 1 or more for each field")
        begins, ends = numbers("SCLK_PARTITION_START"), numbers("SCLK_PARTITION_END")
        records = numbers("SCLK01_COEFFICIENTS")
        if len(records) % 3 or len(begins) != len(ends):
            raise faulty("its coefficients must come in threes, and its partitions have two ends")
        records, last_tick = records.reshape(-1, 3), float((ends - begins).sum())
        if len(records) > 1 and records[-1, 2] == 0:
            # The clock stops there, so later ticks have no time of their own.
            records, last_tick = records[:-1], min(last_tick, float(records[-1, 0]))
        records, set_back = _in_order(records)
        ticks, seconds, rates = records.T
        if not ((rates > 0) & (rates < 1e30) & (abs(seconds) < MAX_SECONDS)).all():
            raise faulty("a rate is not positive, or a time is out of range")
        scale, per_count = "TDB" if system == 1 else "TT", float(moduli[1:].prod())
        return cls(clock_id, scale, ticks, seconds, rates, per_count, last_tick, set_back)

    def same_as(self, other: SpacecraftClock) -> bool:
        return all(
            np.array_equal(getattr(self, name), getattr(other, name))
            for name in ("scale", "ticks", "seconds", "rates", "ticks_per_count")
        )

    def record_starts(self) -> Integers:
        """The times, after the first record's, at which the clock's rate may change."""
        return converted(self._starts[1:], self.scale, "TDB")

    def record_stops(self) -> Integers:
        """When each record but the last runs out of ticks; early, if the next one jumps ahead."""
        return self.nanoseconds_at(np.nextafter(self.ticks[1:], -np.inf))

    def nanoseconds_at(self, ticks: Floats) -> Integers:
        """Like sct2e, but to the nanosecond, and never backwards where records overlap."""
        nanoseconds = np.empty(len(ticks), np.int64)
        latest = np.append(self._starts[1:] - 1, MAX_SECONDS * SECOND)
        for span in spans(len(ticks)):
            record = _last_reached(self.ticks, ticks[span])
            on_line = np.minimum(self._on_line(record, ticks[span]), latest[record])
            nanoseconds[span] = converted(on_line, self.scale, "TDB")
        return nanoseconds

    def ticks_at(self, nanoseconds: Integers) -> Floats:
        """Like sce2c, rounding included, so that SPICE finds a sample at its own time."""
        return self.ticks_at_et(as_seconds(nanoseconds))

    def et_at(self, ticks: Floats) -> Floats:
        """Like sct2e, rounding included: the times that ckcov gives."""
        record = _last_reached(self.ticks, ticks)
        rate = self.rates[record] / self.ticks_per_count
        seconds: Floats = self.seconds[record] + rate * (ticks - self.ticks[record])
        return seconds if self.scale == "TDB" else seconds + _tdb_minus_tt(seconds)

    def ticks_at_et(self, ephemeris: Floats) -> Floats:
        seconds = ephemeris if self.scale == "TDB" else _tt_seconds(ephemeris)
        record = _last_reached(self.seconds, seconds)
        rate = 1.0 / (self.rates[record] / self.ticks_per_count)
        ticks = self.ticks[record] + rate * (seconds - self.seconds[record])
        return np.asarray(np.minimum(ticks, np.append(self.ticks[1:], np.inf)[record]))

    def ticks_since(self, ticks: Floats, nanoseconds: Integers) -> Floats:
        """From some ticks to some times; finer than a difference of two large floats can be."""
        own = converted(nanoseconds, "TDB", self.scale)
        record = _last_reached(self._starts, own)
        seconds: Floats = (own - self._on_line(record, ticks)) / SECOND
        return seconds * self.ticks_per_count / self.rates[record]

    def seconds_per_tick(self, ticks: Floats) -> Floats:
        return self.rates[_last_reached(self.ticks, ticks)] / self.ticks_per_count

    def warn_if_set_back(self, start: Floats, stop: Floats) -> None:
        """Report where some spans of ticks have no single time."""
        met = [((start < high) & (stop > low)).any() for low, high in self.set_back]
        if count := int(np.count_nonzero(met)):
            warn(
                f"clock {self.id} is set back in {counted(count, 'place')} within the attitude. "
                "Ticks that it shows twice are taken for the later time."
            )

    def require_covering(self, ticks: Floats) -> None:
        if len(ticks) and not self.ticks[0] <= ticks.min() <= ticks.max() <= self.last_tick:
            start = wrap_time(self._starts[0], self.scale)
            raise FormatError(
                f"clock {self.id} starts at {start} and runs from tick "
                f"{self.ticks[0]:.17g} to {self.last_tick:.17g}, but the attitude needs ticks "
                f"{ticks.min():.17g} to {ticks.max():.17g}. Give the clock kernel for these times."
            )

    def _on_line(self, record: Integers, ticks: Floats) -> Integers:
        whole, part = np.divmod(ticks - self.ticks[record], self.ticks_per_count)
        rate = self.rates[record]
        if not (abs(self.seconds[record] + (whole + 1) * rate) < MAX_SECONDS).all():
            raise FormatError(
                f"clock {self.id} puts the attitude outside the years 1712 to 2287. The C-kernel "
                "is damaged, or this is the wrong clock kernel."
            )
        # Numbers of 24 bits multiply exactly, and what they leave over is too small to lose 1 ns.
        coarse_whole, coarse_rate = (x.astype(np.float32).astype(np.float64) for x in (whole, rate))
        seconds, rest = np.divmod(coarse_whole * coarse_rate, 1.0)
        rest += (whole - coarse_whole) * coarse_rate + whole * (rate - coarse_rate)
        rest += part / self.ticks_per_count * rate
        elapsed = seconds.astype(np.int64) * SECOND + np.rint(rest * SECOND).astype(np.int64)
        return np.asarray(self._starts[record] + elapsed)


def require_leap_seconds(clock: SpacecraftClock, pool: KernelPool) -> None:
    """A clock on TT reaches TDB through constants of the leap-second kernel."""
    if clock.scale == "TDB":
        return
    for name, expected in _TDB_MODEL.items():
        if (source := pool.holding(name)) is None:
            raise FormatError(
                f"no leap-second kernel (LSK, such as naif0012.tls) is given, and clock "
                f"{clock.id} needs one. Add it to " + KERNELS + "."
            )
        values = source.own(name)
        if len(values) != len(expected) or not all(
            isinstance(value, float) and abs(value / wanted - 1) < 1e-9
            for value, wanted in zip(values, expected, strict=True)
        ):
            raise FormatError(
                f"the leap-second kernel sets {name} to {values}, not {expected} as NAIF's do. "
                "Use one of theirs, such as naif0012.tls."
            )


def _tt_seconds(ephemeris: Floats) -> Floats:
    """TT in floats, to the same last bit as in SPICE; whole nanoseconds would round differently."""
    seconds = ephemeris
    for _ in range(3):
        seconds = ephemeris - _tdb_minus_tt(seconds)
    return seconds


def _tdb_minus_tt(seconds: Floats) -> Floats:
    (amplitude,), (eccentricity,), (phase, speed) = _TDB_MODEL.values()
    anomaly = phase + speed * seconds
    return amplitude * np.sin(anomaly + eccentricity * np.sin(anomaly))


def _last_reached(starts: Floats | Integers, values: Floats | Integers) -> Integers:
    return np.maximum(np.searchsorted(starts, values, side="right") - 1, 0)


def _in_order(records: Floats) -> tuple[Floats, Floats]:
    """Return the records that lead forward, and the ranges of ticks where the clock is set back."""
    soonest_later = np.minimum.accumulate(records[:0:-1, :2])[::-1]
    forward = (records[:-1, :2] < soonest_later).all(axis=1) & (records[:-1, 2] > 0)
    ranges = np.sort(np.column_stack([records[:-1, 0], soonest_later[:, 0]])[~forward])
    return records[np.append(forward, True)], ranges[ranges[:, 0] < ranges[:, 1]]
