"""Whether stored rates disagree with the attitude, and which cause the motion singles out."""

import math
from typing import NamedTuple

import numpy as np

from attitude._math.blocks import Floats, Mask
from attitude.analysis.calibration import bias_of
from attitude.analysis.corrections import INVERSE, Correction
from attitude.analysis.evidence import Evidence
from attitude.analysis.explanations import (
    CLEARLY_BETTER,
    FEWEST_FOR_TREND,
    UNIT_GAP,
    Explainer,
    Explanation,
    as_stated,
)
from attitude.analysis.matching import FEWEST_STEPS, misfit
from attitude.analysis.steps import lengths_of, stretches, typical, without_outliers
from attitude.geometry.frames import Side
from attitude.history.columns import Columns
from attitude.history.series import ORDINARY_BIAS

_CONVENTIONS = "inverted", "wrong_frame", "degrees_for_radians", "radians_for_degrees"
_DISCRETE = *_CONVENTIONS, "wrong_style", "wrong_axes", "dead_axis"
"""Causes with no number to fit, so that they seldom fit by chance."""
_FITTED = "time_offset", "wrong_scale", "misaligned", "bias"

# Whether the rates disagree. A share is one of the typical motion, unless it says otherwise.
_NEGLIGIBLE = 0.002
"""A misfit below this share is not looked into: a good gyro's scale can be off by as much."""
_GROSS = 0.25
"""A misfit above this share is reported even without an explanation; no calibration is so bad."""
_EXACT = 1e-10
"""Rad/s of misfit that the rounding of arithmetic can make."""
_RESOLVED_TURN = 1.0
"""Radians in a step beyond which the samples cannot show a small error of the rates."""
_NOISE_MARGIN = 1.5
"""Noise misfits by 0.71 of its change from step to step; twice that is more than noise."""
_FEWEST_FOR_NOISE = 8
"""Groups of steps below which that change cannot be measured."""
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
_SLOWEST_MOTION = 0.05 * ORDINARY_BIAS
"""Rad/s, 2 degrees an hour; zeros may be the rounded rates of a body that drifts more slowly."""

# Which cause it is.
_CONVINCING = 0.04
"""A convention that leaves less than this share is no coincidence: sampling leaves as much."""
_NEAR = 0.1
"""The share within which a discrete cause outweighs a bias; 1 bias in 500 would come so near."""
_CHANCE_GAIN = 200.0
"""Over n groups a cause must shrink the squared misfit 1 + this / n times; chance gives 8."""
_LEAST_GAIN = 1.5
"""But the misfit at least this many times, since errors are seldom white."""
_BEST_AGREEMENT = 0.001
"""The least share that a message claims, since it prints tenths of a percent."""


class Mismatch(NamedTuple):
    first: int
    last: int
    """The first and the last sample concerned."""
    size: float
    """Rad/s."""
    cause: str
    advice: str
    corrections: tuple[Correction, ...] = ()
    is_certain: bool = False


class Diagnosis(NamedTuple):
    mismatch: Mismatch | None = None
    bias: Floats | None = None
    """Rad/s in TO components, once any mismatch is mended."""


def diagnose(columns: Columns, usable: Mask, names: dict[Side, str]) -> Diagnosis:
    """Judge the steps after the `usable` samples: all together, then the worst stretches alone."""
    if np.count_nonzero(usable) < FEWEST_STEPS:
        return Diagnosis()
    whole = Evidence(columns, usable)
    found = _verdict(whole, names)
    if found.mismatch and found.mismatch.cause != "unknown":
        return found
    worst = _worst_stretches(whole)
    floor = _PEAK_SHARE * float(without_outliers(lengths_of(whole.derived)).max())
    del whole
    if _SHORTEST_STRETCH <= np.count_nonzero(worst) < np.count_nonzero(usable):
        part = _verdict(Evidence(columns, worst), names).mismatch
        # Near rest, interpolation alone can make a misfit as large as the motion there.
        if part and (part.size > floor or part.cause in (*_CONVENTIONS, "dead_axis")):
            return Diagnosis(part._replace(is_certain=False))
    return found


def _verdict(evidence: Evidence, names: dict[Side, str]) -> Diagnosis:
    stated, motion = as_stated(evidence), evidence.motion
    # Rates that are far too large bring a leeway that is far too large.
    is_off = typical(evidence.excess) > _NEGLIGIBLE * motion or evidence.speed > UNIT_GAP * motion
    is_resolved = evidence.turn < _RESOLVED_TURN
    is_suspect = is_off or (is_resolved and stated.left > _tolerance(evidence))
    if evidence.misfit < _EXACT or not is_suspect:
        return Diagnosis(None, bias_of(stated.pair))
    if not evidence.stored.any() and evidence.misfit > _scatter(evidence) + _SLOWEST_MOTION:
        advice = (
            "The stored rates are all zero, which some files use to mean absent. Derive "
            "rates from the attitude (derive_rates, --derive-rates)."
        )
        return Diagnosis(_mismatch(evidence, "zero_rates", advice))
    explainer = Explainer(evidence, names)
    fits = _simplest(evidence, _candidates(explainer, stated, is_off))
    if fits and fits[0].faults:
        return _named(explainer, fits)
    beyond_noise = evidence.misfit > _scatter(evidence) + ORDINARY_BIAS
    if typical(evidence.excess) <= _GROSS * motion or not (
        beyond_noise or _misses_the_motion(evidence)
    ):
        return Diagnosis(None, bias_of(stated.pair))
    advice = (
        "No change of frame, unit, style or timing reconciles the two. Check that the rates "
        f"are those of {names['to']} relative to {names['from']} and come from the "
        "right columns; or derive rates from the attitude (derive_rates, --derive-rates)."
    )
    return Diagnosis(_mismatch(evidence, "unknown", advice))


def _tolerance(evidence: Evidence) -> float:
    """Rad/s of misfit that call for no cause, and decide between none."""
    return evidence.sampling + _NEGLIGIBLE * evidence.motion


def _candidates(explainer: Explainer, stated: Explanation, is_off: bool) -> list[Explanation]:
    evidence = explainer.evidence
    readings = [*explainer.conventions()] if is_off else []
    limit = min(_CONVINCING * evidence.motion, evidence.misfit / CLEARLY_BETTER)
    found = [reading for reading in readings if reading.pair.misfit < limit]
    if not found:
        found = [stated, *readings, *filter(None, map(explainer.biased, readings))]
        if stated.left <= _tolerance(evidence):
            return found
        found += explainer.calibrations(stated._replace(pair=evidence.plain))
    if readings:
        best = min(readings, key=lambda reading: reading.left)
        if best.left > _tolerance(evidence):
            found += explainer.calibrations(best)
    return found


def _simplest(evidence: Evidence, candidates: list[Explanation]) -> list[Explanation]:
    """Of those that fit as well as any, the ones with the fewest faults; the likeliest first."""
    gain = np.clip(math.sqrt(1 + _CHANCE_GAIN / len(evidence.probes)), _LEAST_GAIN, CLEARLY_BETTER)
    stated = next((found.left for found in candidates if not found.faults), math.inf)

    def explains(found: Explanation) -> bool:
        if found.correction.cause == "wrong_style" and found.faults > 1 and _is_steady(found):
            # A steady rate is three numbers, which one of so many readings meets by chance.
            return False
        whole = evidence.misfit if found.correction.cause == "bias" else evidence.motion
        # Shrinking the rates shrinks their noise too, which explains nothing.
        unshrunk = found.left / min(abs(found.correction.factor), 1.0)
        helps = CLEARLY_BETTER * found.left < whole and gain * unshrunk < stated
        return helps or not found.faults

    if not (candidates := [*filter(explains, candidates)]):
        return []
    limit = gain * min(found.left for found in candidates) + _tolerance(evidence)
    fits = [found for found in candidates if found.left <= limit]
    # An inversion that needs the rates' frame changed too is the single fault of negated rates.
    counts = [found.faults - _is_negation(found.correction) for found in fits]
    fits = [found for found, count in zip(fits, counts, strict=True) if count == min(counts)]
    order = (*_DISCRETE, *_FITTED, "")
    fits.sort(key=lambda f: (order.index(f.correction.cause), f.faults, not f.is_whole))
    kinds: dict[object, Explanation] = {}
    for found in fits:
        kinds.setdefault((found.correction.cause, found.correction.styles), found)
    return [*kinds.values()]


def _is_steady(found: Explanation) -> bool:
    return typical(lengths_of(found.pair.varying().stored)) < _NEAR * found.pair.motion


def _is_negation(correction: Correction) -> bool:
    return correction.styles == INVERSE and correction.rates_frame is not None


def _named(explainer: Explainer, fits: list[Explanation]) -> Diagnosis:
    evidence, (best, *others) = explainer.evidence, fits
    first, motion = best.correction, evidence.motion
    is_near = first.cause in _DISCRETE and best.pair.misfit < _NEAR * motion
    if is_near and (first.styles or first.cause in _CONVENTIONS):
        # Free numbers can mimic any convention in a simple motion, but only by coincidence.
        others = [o for o in others if o.correction.cause in (*_CONVENTIONS, "wrong_style")]
    rivals = [o.correction for o in others if not (is_near or _outweighs(first, o.correction))]
    corrections = [first, *(other.correction for other in others)]
    if first.styles == INVERSE:
        corrections.insert(1, explainer.negated(first))
    elif first.styles and all(each.cause != "wrong_axes" for each in corrections):
        swapped = explainer.reordered_instead(first)
        if swapped.left <= _LEAST_GAIN * best.left + _tolerance(evidence):
            corrections.append(swapped.correction)
    mends = tuple(each for each in corrections if each.cause != "dead_axis")
    share = max(best.pair.misfit / max(motion, _EXACT), _BEST_AGREEMENT)
    alternatives = "".join(f" Or else: {each}" for each in corrections[1:])
    if rivals:
        advice = (
            f"The motion cannot tell {len(corrections)} causes apart; turns at varying rates, "
            f"about more than one axis, would. Either: {first}{alternatives}"
        )
        biased = next((each.bias for each in rivals if each.cause == "bias"), None)
        found = _mismatch(evidence, "ambiguous", advice)._replace(corrections=mends)
        return Diagnosis(found, None if biased is None else np.array(biased))
    if first.cause == "dead_axis":
        return Diagnosis(_mismatch(evidence, first.cause, first.description))
    agreement = f" They then agree within {share:.1%}." if share < _GROSS else ""
    if in_part := _spoils_a_stretch(evidence, best):
        agreement = " But that is not so throughout: it would spoil a stretch in which they agree."
    advice = f"{first}{agreement}{alternatives}"
    found = _mismatch(evidence, first.cause, advice)._replace(
        corrections=mends, is_certain=best.is_whole and not in_part and _is_safe(first, others)
    )
    return Diagnosis(found, np.array(first.bias) if first.bias else bias_of(best.pair))


def _spoils_a_stretch(evidence: Evidence, found: Explanation) -> bool:
    """Tell whether a correction that helps on the whole makes some sound rates wrong."""
    stated, pair = evidence.plain, found.pair
    if len(pair.seconds) != len(stated.seconds) or len(pair.seconds) < FEWEST_FOR_TREND:
        return False
    error = pair.derived - pair.stored
    floor = ORDINARY_BIAS + _CLEAR_MOTION * float(np.median(lengths_of(np.diff(error, axis=1))))
    before = CLEARLY_BETTER * lengths_of(stated.derived - stated.stored)
    limit = np.maximum(np.maximum(before, _GROSS * lengths_of(pair.derived)), floor)
    return bool(without_outliers(lengths_of(error) - limit).max() > 0)


def _outweighs(first: Correction, other: Correction) -> bool:
    """Tell whether a cause is far likelier than a later one that fits as well."""
    if first.cause == "wrong_scale" and first.matrix:
        # With a choice of axis, a scale can mimic a rotation as well.
        return False
    # A rotation has three numbers with which to mimic a simpler cause.
    return other.cause == "misaligned" or other.cause == first.cause


def _is_safe(first: Correction, others: list[Explanation]) -> bool:
    """Rivals that keep the attitude mend the rates alike; those that change it do not."""
    # This pair is one slip: telemetry put into a C-kernel as it came, as in one of the ISS.
    is_raw = _is_negation(first) and first.rates_frame == "to"
    if first.styles and (first.matrix or (first.rates_frame and not is_raw)):
        # Other signs or axes of the rates do as much with no more faults, and keep the attitude.
        return False
    styles = {first.styles, *(other.correction.styles for other in others)}
    # Two styles always fit alike. They presume different readings, which the user can tell apart.
    twins = first.cause == "wrong_style" and not styles & {None, INVERSE} and len(styles) == 2
    return len(styles) == 1 or twins


def _mismatch(evidence: Evidence, cause: str, advice: str) -> Mismatch:
    first, last = evidence.steps.sample[[0, -1]].tolist()
    return Mismatch(first, last + 1, evidence.misfit, cause, advice)


def _worst_stretches(evidence: Evidence) -> Mask:
    """The samples that start steps in long stretches where the misfit rivals the motion."""
    steps, derived, stored = evidence.steps, *map(lengths_of, (evidence.derived, evidence.stored))
    floor = max(ORDINARY_BIAS, _SIGMAS * float(np.quantile(evidence.error_sizes, _QUIET_QUANTILE)))
    limit = np.maximum(_GROSS * np.maximum(derived, stored), floor)
    bad = without_outliers(evidence.excess - limit) > 0
    bad |= without_outliers(stored - UNIT_GAP * derived) > floor
    counts = np.diff(evidence.matcher.first, append=len(steps.sample))
    first, last = stretches(np.repeat(bad, counts), steps)
    # The groups at the ends of a stretch may be partly sound.
    opening, closing = (
        counts[np.searchsorted(evidence.matcher.first, step, side="right") - 1]
        for step in (first, last)
    )
    first, last = first + opening - 1, last - closing + 1
    long = last - first + 1 >= np.maximum(_SHORTEST_STRETCH, opening + closing)
    marks = np.zeros(len(evidence.columns.nanoseconds), np.int8)
    marks[steps.sample[first[long]]] = 1
    marks[steps.sample[last[long]] + 1] = -1
    return np.cumsum(marks[:-1], dtype=np.int8) > 0


def _scatter(evidence: Evidence) -> float:
    """The largest misfit that noise could make, which unlike a fault changes at every step."""
    if evidence.derived.shape[1] < _FEWEST_FOR_NOISE:
        return 0.0
    error = evidence.derived - evidence.stored
    return _NOISE_MARGIN * misfit(error[:, 1:], error[:, :-1])


def _misses_the_motion(evidence: Evidence) -> bool:
    """Tell whether rates, however noisy, fail on average to follow a clear motion."""
    noise = float(np.median(lengths_of(np.diff(evidence.derived, axis=1))))
    derived, stored = evidence.stated.derived, evidence.stated.stored
    faint = evidence.motion < max(_CLEAR_MOTION * noise, _CLEAR_OF_BIAS)
    if faint or derived.shape[1] < FEWEST_FOR_TREND:
        return False
    power = np.sum(derived**2)
    shortfall = abs(np.sum((derived - stored) * derived)) / power
    return bool(shortfall > max(_MISSED_SHARE, _SIGMAS * evidence.misfit / math.sqrt(power)))
