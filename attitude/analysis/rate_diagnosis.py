"""Whether stored rates disagree with the attitude, and what would explain it."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from attitude._math import fitting, quaternions, turns
from attitude._math.blocks import Floats, Integers, Mask, spans
from attitude._units import DEGREE
from attitude.analysis.corrections import INVERSE, Correction
from attitude.analysis.matching import (
    FEWEST_STEPS,
    ORDINARY_BIAS,
    PROBES,
    Matcher,
    misfit,
    over_steps,
)
from attitude.analysis.steps import TINY, Steps, lengths_of, stretches, typical, without_outliers
from attitude.geometry.frames import Side
from attitude.geometry.styles import STYLES, restyle
from attitude.history.columns import Columns

_CONVENTIONS = "inverted", "wrong_frame", "degrees_for_radians", "radians_for_degrees"

# Whether the rates disagree. A share is one of the typical motion, unless it says otherwise.
_NEGLIGIBLE = 0.002
"""A misfit below this share is not looked into: a gyro's scale factor can be off by as much."""
_GROSS = 0.25
"""A misfit above this share is reported even without an explanation; no calibration is so bad."""
_EXACT = 1e-10
"""Rad/s of misfit that the rounding of arithmetic can make."""
_LEEWAY = 0.55
"""A step's true mean rate is within half the change between its ends; this adds a tenth."""
_NOISE_MARGIN = 1.5
"""Noise misfits by 0.71 of its change from step to step; twice that is more than noise."""
_FEWEST_FOR_NOISE = 8
"""Groups of steps below which that change cannot be measured."""
_FEWEST_FOR_TREND = 16
"""Groups below which a correlation, or a time offset, would fit by chance."""
_CLEAR_MOTION = 3.0
"""How many times the attitude's noise a motion must be, for rates to have to follow it."""
_CLEAR_OF_BIAS = 2 * ORDINARY_BIAS
"""Rad/s that it must reach too, so that no bias can cancel half of it."""
_MISSED_SHARE = 0.5
"""Rates that miss over half of it on average are nearer to none than to the right ones."""
_SIGMAS = 5.0
"""Multiples of the noise by which such an average, or a bad stretch, must stand out."""
_QUIET_QUANTILE = 0.1
"""The misfit of the best tenth of the steps is noise, even if most of the rest are faulty."""
_SHORTEST_STRETCH = 8
"""Steps in a row that make a faulty stretch, which is more than any spike spoils."""
_PEAK_SHARE = 0.6
"""Of the peak rate, what a stretch's misfit must pass unless a convention explains it."""

# What explains it.
_CLEARLY_BETTER = 4.0
"""How many times an explanation must shrink the misfit, which a chance fit does not."""
_CONVINCING = 0.04
"""An explanation that leaves less than this share ends the search: sampling leaves as much."""
_AS_GOOD = 2.0
"""A simpler explanation is preferred unless it leaves this many times the least misfit."""
_EXACT_SHARE = 1e-9
"""A share within which rounding must not decide between explanations."""
_TIE, _TIE_FLOOR = 1.01, 1e-12
"""The ratio, and the rad/s, within which two styles fit alike but for rounding."""
_BEST_AGREEMENT = 0.001
"""The least share that a message claims, since it prints tenths of a percent."""
_UNIT_GAP = 7.5
"""Halfway, as a ratio, from a radian to a degree."""
_SLOWEST_MOTION = 0.05 * ORDINARY_BIAS
"""Rad/s, 2 degrees an hour; zeros may be the rounded rates of a body that drifts more slowly."""
_MISCALIBRATED = 0.1
"""The share from which a scale or an alignment is fitted; either would absorb a smaller one."""
_SHORTEST_LAG = 0.55
"""Steps; rates that are means over the step before or after are half of one off, and right."""
_LAG_POINTS = 1 << 16
"""The most points of the coarse search for a time offset, which bounds its memory."""
_LAG_REFINEMENTS = 5
"""Each quarters the spacing, so these reach a thousandth of it: the three digits printed."""
_AS_GOOD_A_LAG = 0.05
"""Periodic motion matches at many lags; within this share of the best gain, the least wins."""
_EMPTY_OVERLAP = 1e-6
"""The share of the greatest power below which an overlap holds no motion to compare."""


class Mismatch(NamedTuple):
    first: int
    last: int
    """The first and the last sample concerned."""
    size: float
    """Rad/s."""
    cause: str
    advice: str
    corrections: tuple[Correction, ...] = ()
    certain: bool = False


class _Explanation(NamedTuple):
    misfit: float
    cause: str
    advice: str
    correction: Correction | None = None


def mismatch(columns: Columns, usable: Mask, names: dict[Side, str]) -> Mismatch | None:
    """Judge the steps after the `usable` samples: all together, then the worst stretches alone."""
    if np.count_nonzero(usable) < FEWEST_STEPS:
        return None
    whole = _Evidence(columns, usable, names)
    found = whole.verdict()
    if found is not None and found.cause != "unknown":
        return found
    worst, floor = whole.worst_stretches(), _PEAK_SHARE * whole.peak
    del whole
    if _SHORTEST_STRETCH <= np.count_nonzero(worst) < np.count_nonzero(usable):
        part = _Evidence(columns, worst, names).verdict()
        # Near rest, interpolation alone can make a misfit as large as the motion there.
        if part and (part.size > floor or part.cause in _CONVENTIONS):
            return part._replace(certain=False)
    return found


class _Evidence:
    """Rates as stored and as the attitude implies them, over some steps, in the stored frame."""

    def __init__(self, columns: Columns, usable: Mask, names: dict[Side, str]) -> None:
        assert columns.rates is not None
        self.columns, self.names, self.side = columns, names, columns.rates_side
        self.steps = steps = Steps.of(columns.counts, usable)
        leeway = _LEEWAY * lengths_of(np.diff(columns.rates, axis=0).T)[steps.sample]
        derived = steps.mean_rates(columns.wxyz, self.side)
        stored = over_steps(steps, columns.rates)
        self.matcher = matcher = Matcher(steps, derived, stored)
        self.derived, self.stored = matcher.averaged(derived), matcher.averaged(stored)
        error = np.empty_like(derived)
        for span in spans(len(steps.sample)):
            error[:, span] = derived[:, span] - _as_sampled(stored[:, span], steps.seconds[span])
        del derived, stored
        self.error = error = matcher.averaged(error)
        self.excess = np.maximum(lengths_of(error) - self._grouped_leeway(leeway), 0.0)
        del leeway
        self.misfit = typical(lengths_of(error))
        self.motion = typical(lengths_of(self.derived))
        self.peak = float(without_outliers(lengths_of(self.derived)).max())

    def _grouped_leeway(self, leeway: Floats) -> Floats:
        if self.matcher.size == 1:
            return leeway
        # Within a group the leeway of the steps cancels, but for that of its two ends.
        change = np.gradient(self.stored, axis=1)
        return _LEEWAY * lengths_of(change) / self.matcher.size

    def verdict(self) -> Mismatch | None:
        excess = typical(self.excess)
        # Rates that are far too large bring a leeway that is far too large.
        too_large = typical(lengths_of(self.stored)) > _UNIT_GAP * self.motion
        if (excess <= _NEGLIGIBLE * self.motion and not too_large) or self.misfit < _EXACT:
            return None
        best: _Explanation | None = None
        for explanations in (self._conventions, self._time_offset, self._calibration):
            limit = min(self.misfit, self.motion, best.misfit if best else math.inf)
            if fits := [e for e in explanations() if e.misfit * _CLEARLY_BETTER < limit]:
                best = self._simplest(fits)
            if best and best.misfit < _CONVINCING * self.motion:
                break
        if best:
            share = max(best.misfit / self.motion, _BEST_AGREEMENT)
            agreement = f" They then agree within {share:.1%}." if self.stored.any() else ""
            found = self._mismatch(best.cause, best.advice + agreement)
            if best.correction:
                return found._replace(corrections=(best.correction,), certain=True)
            return found
        beyond_noise = self.misfit > self._scatter() + ORDINARY_BIAS
        if excess <= _GROSS * self.motion or not (beyond_noise or self._misses_the_motion()):
            return None
        advice = (
            "No change of frame, unit, style or timing reconciles the two. Check that the rates "
            f"are those of {self.names['to']} relative to {self.names['from']} and come from the "
            "right columns; or derive rates from the attitude (derive_rates, --derive-rates)."
        )
        return self._mismatch("unknown", advice)

    def worst_stretches(self) -> Mask:
        """The samples that start steps in long stretches where the misfit rivals the motion."""
        speed = np.maximum(lengths_of(self.derived), lengths_of(self.stored))
        noise = float(np.quantile(lengths_of(self.error), _QUIET_QUANTILE))
        floor = max(ORDINARY_BIAS, _SIGMAS * noise)
        bad = without_outliers(self.excess - np.maximum(_GROSS * speed, floor)) > 0
        surplus = lengths_of(self.stored) - _UNIT_GAP * lengths_of(self.derived)
        bad |= without_outliers(surplus) > floor
        chosen = np.repeat(bad, np.diff(self.matcher.first, append=len(self.steps.sample)))
        first, last = stretches(chosen, self.steps)
        # The groups at the ends of a stretch may be partly sound.
        first, last = first + self.matcher.size - 1, last - self.matcher.size + 1
        long = last - first + 1 >= max(_SHORTEST_STRETCH, 2 * self.matcher.size)
        marks = np.zeros(len(self.columns.counts), np.int8)
        marks[self.steps.sample[first[long]]] = 1
        marks[self.steps.sample[last[long]] + 1] = -1
        return np.cumsum(marks[:-1], dtype=np.int8) > 0

    def _scatter(self) -> float:
        """The largest misfit that noise could make, which unlike a fault changes at every step."""
        if self.error.shape[1] < _FEWEST_FOR_NOISE:
            return 0.0
        return _NOISE_MARGIN * misfit(self.error[:, 1:], self.error[:, :-1])

    def _misses_the_motion(self) -> bool:
        """Tell whether rates, however noisy, fail on average to follow a clear motion."""
        noise = float(np.median(lengths_of(np.diff(self.derived, axis=1))))
        faint = self.motion < max(_CLEAR_MOTION * noise, _CLEAR_OF_BIAS)
        if faint or self.error.shape[1] < _FEWEST_FOR_TREND:
            return False
        power = np.einsum("ij,ij->", self.derived, self.derived)
        shortfall = abs(np.einsum("ij,ij->", self.error, self.derived)) / power
        return bool(shortfall > max(_MISSED_SHARE, _SIGMAS * self.misfit / math.sqrt(power)))

    def _simplest(self, fits: list[_Explanation]) -> _Explanation:
        """Explanations come simplest first; a later one must fit clearly better to displace one."""
        limit = _AS_GOOD * min(found.misfit for found in fits) + _EXACT_SHARE * self.motion
        return next(found for found in fits if found.misfit <= limit)

    def _mismatch(self, cause: str, advice: str) -> Mismatch:
        first, last = self.steps.sample[[0, -1]].tolist()
        return Mismatch(first, last + 1, self.misfit, cause, advice)

    def _derived(self, side: Side, read: str = "spice", true: str = "spice") -> Floats:
        """The rates that the attitude implies, if it was `read` in a style not its `true` one."""
        wxyz = self.columns.wxyz
        return self.matcher.averaged(
            self.steps.mean_rates(
                wxyz, side, lambda q: restyle(true, "spice", restyle("spice", read, q))
            )
        )

    def _conventions(self) -> Iterator[_Explanation]:
        """Every other frame, direction, style and unit, the simplest first."""
        side, names = self.side, self.names
        other: Side = "to" if side == "from" else "from"
        ratio = typical(lengths_of(self.stored)) / max(self.motion, TINY)
        scale, unit_cause, unit_advice = 1.0, "", ""
        if ratio > _UNIT_GAP:
            scale, unit_cause = DEGREE, "degrees_for_radians"
            unit_advice = "The rates are in deg/s but were taken for rad/s (rates_unit)."
        elif ratio < 1 / _UNIT_GAP:
            scale, unit_cause = 1 / DEGREE, "radians_for_degrees"
            unit_advice = "The rates are in rad/s but were taken for deg/s (rates_unit)."

        def explanation(derived: Floats, cause: str, advice: str, sign: int = 1) -> _Explanation:
            both = f"{advice} {unit_advice}".strip()
            moved = other if (derived is not self.derived) == (sign > 0) else None
            styles = INVERSE if sign < 0 else None
            fix = Correction(cause or unit_cause, both, styles, moved, factor=scale)
            return _Explanation(misfit(derived, self.stored, sign * scale), fix.cause, both, fix)

        frame = f"The rates are components in {names[other]}, not in {names[side]} (rates_frame)."
        inverted = (
            f"The attitude is inverted: the quaternions run {names['to']} -> {names['from']}, as "
            "when SPICE and engineering styles are confused."
        )
        if unit_cause:
            yield explanation(self.derived, "", "")
        in_other = self._derived(other)
        yield explanation(in_other, "wrong_frame", frame)
        # Inverting an attitude negates its rates and swaps their frames.
        yield explanation(in_other, "inverted", inverted, -1)
        either = f"{inverted} {frame} Or else the attitude is right and the rates are negated."
        yield explanation(self.derived, "inverted", either, -1)
        del in_other
        for rates_side, note in ((side, ""), (other, f" {frame}")):
            left = {
                f"if read as {read}, their style is {true}": misfit(
                    self._derived(rates_side, read, true), self.stored, scale
                )
                for read, true in itertools.permutations(STYLES, 2)
                if STYLES[read].scalar_first != STYLES[true].scalar_first
            }
            # Readings that differ by a constant turn of one frame fit alike.
            least = min(left.values())
            cases = "; ".join(
                case for case, size in left.items() if size <= _TIE * least + _TIE_FLOOR
            )
            advice = f"The quaternions have their scalar at the other end: {cases}.{note}"
            yield _Explanation(least, "wrong_style", f"{advice} {unit_advice}".strip())

    def _time_offset(self) -> Iterator[_Explanation]:
        seconds = self.matcher.seconds
        if len(seconds) < _FEWEST_FOR_TREND:
            return
        # Gaps are closed up, which only spoils the few steps beside them.
        elapsed = np.cumsum(seconds) - 0.5 * seconds
        lag, spacing = _coarse_lag(elapsed, self.derived, self.stored)
        probes = np.arange(0, len(elapsed), max(len(elapsed) // PROBES, 1))

        def overlap(lag: float) -> Integers:
            shifted = elapsed[probes] + lag
            return np.asarray(probes[(shifted >= elapsed[0]) & (shifted <= elapsed[-1])])

        def misfit_at(lag: float) -> float:
            kept = overlap(lag)
            shifted = [np.interp(elapsed[kept] + lag, elapsed, row) for row in self.stored]
            return misfit(self.derived[:, kept], np.array(shifted))

        for _ in range(_LAG_REFINEMENTS):
            lag = min((lag + spacing * np.linspace(-1, 1, 9)).tolist(), key=misfit_at)
            spacing /= 4
        # The shift itself must help, and not merely push a noisy end out of the overlap.
        helps = _CLEARLY_BETTER * misfit_at(lag) < typical(lengths_of(self.error[:, overlap(lag)]))
        if helps and abs(lag) > _SHORTEST_LAG * np.median(self.steps.seconds):
            advice = (
                f"There is a time offset: the rates are tagged {abs(lag):.3g} s "
                f"{'later' if lag > 0 else 'earlier'} than the attitude that they match. Check "
                "that both are on one time scale, and shift one of them."
            )
            yield _Explanation(misfit_at(lag), "time_offset", advice)

    def _calibration(self) -> Iterator[_Explanation]:
        """Faults of the rates' source. Those that would fit any small misfit must be large."""
        if not self.stored.any():
            advice = (
                "The stored rates are all zero, which some files use to mean absent. Derive "
                "rates from the attitude (derive_rates, --derive-rates)."
            )
            if self.misfit > self._scatter() + _SLOWEST_MOTION:
                yield _Explanation(0.0, "zero_rates", advice)
            return
        bias = np.median(self.error, axis=1, keepdims=True)
        unbiased = misfit(self.error, np.broadcast_to(bias, self.error.shape))
        if unbiased * _CLEARLY_BETTER < self.misfit < ORDINARY_BIAS:
            return
        # There are too few orders of three columns for one of them to fit by chance.
        yield self._reordered()
        if typical(self.excess) < _MISCALIBRATED * self.motion:
            return
        factor = typical(lengths_of(self.stored)) / max(self.motion, TINY)
        advice = (
            f"The rates are {factor:.4g} times what the attitude implies. Check their unit, and "
            "that of the times."
        )
        yield _Explanation(misfit(self.derived, self.stored, 1 / factor), "wrong_scale", advice)
        stride = max(self.stored.shape[1] // PROBES, 1)
        stored, derived = self.stored[:, ::stride].T, self.derived[:, ::stride].T
        largest = max(abs(stored).max(), abs(derived).max(), TINY)
        turn, unsure = fitting.best_fit(stored / largest, derived / largest, np.ones(len(stored)))
        if not unsure:
            *axis, angle = turns.to_axis_angle(list(turn))
            advice = (
                f"The rates are in another frame, such as a sensor's: {self.names[self.side]} is "
                f"that frame turned {math.degrees(angle):.3g} deg about "
                f"({', '.join(f'{round(c, 3) + 0.0:.3f}' for c in axis)}). Rotate them."
            )
            matrix = np.array(quaternions.rotate(list(turn), list(np.eye(3))))
            yield _Explanation(misfit(self.derived, self.stored, matrix), "misaligned", advice)

    def _reordered(self) -> _Explanation:
        """The order and signs of the rates' columns that fit best."""
        overlap = np.einsum("ik,jk->ij", self.derived, self.stored)
        orders = map(list, itertools.permutations(range(3)))
        order = max(orders, key=lambda order: abs(overlap[range(3), order]).sum())
        signs = np.where(overlap[range(3), order] < 0, -1.0, 1.0)
        columns = ("-" * int(sign < 0) + "xyz"[i] for sign, i in zip(signs, order, strict=True))
        advice = (
            f"The rates' columns have another order or sign: along the axes of "
            f"{self.names[self.side]}, the stored (x, y, z) should be ({', '.join(columns)})."
        )
        matrix = signs[:, None] * np.eye(3)[order]
        return _Explanation(misfit(self.derived, self.stored, matrix), "wrong_axes", advice)


def _as_sampled(rates: Floats, seconds: Floats) -> Floats:
    """What samples would show of steady rates: a turn past half a circle looks shorter."""
    turn = lengths_of(rates) * seconds
    fast = np.flatnonzero(turn > math.pi)
    if len(fast):
        rates = rates.copy()
        rates[:, fast] *= 1 - math.tau * np.rint(turn[fast] / math.tau) / turn[fast]
    return rates


def _coarse_lag(elapsed: Floats, derived: Floats, stored: Floats) -> tuple[float, float]:
    """The smallest delay of `stored` that about matches best, and the spacing of those tried."""
    count = min(len(elapsed), _LAG_POINTS)
    grid, spacing = np.linspace(elapsed[0], elapsed[-1], count, retstep=True)
    a, b = (np.array([np.interp(grid, elapsed, row) for row in rows]) for rows in (derived, stored))

    def correlation(first: Floats, second: Floats) -> Floats:
        spectra = np.fft.rfft(first, 2 * count).conj() * np.fft.rfft(second, 2 * count)
        sums: Floats = np.fft.irfft(spectra)[lags]
        return sums

    lags: Integers = np.arange(-(count // 3), count // 3 + 1)
    ones = np.ones(count)
    power = correlation((a * a).sum(axis=0), ones) + correlation(ones, (b * b).sum(axis=0))
    # An axis at a time: the spectra of all three together would be the peak of a diagnosis.
    shared = np.sum(list(map(correlation, a, b)), axis=0)
    # Relative to the power, or sliding a lone slew out of the overlap would look like a match.
    cost = 1 - 2 * shared / np.maximum(power, _EMPTY_OVERLAP * power.max() + TINY)
    dips = np.append(True, cost[1:] <= cost[:-1]) & np.append(cost[:-1] <= cost[1:], True)
    good = lags[dips & (cost <= cost.min() + _AS_GOOD_A_LAG * (cost[count // 3] - cost.min()))]
    return float(good[abs(good).argmin()] * spacing), float(spacing)
