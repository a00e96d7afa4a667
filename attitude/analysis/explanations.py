"""The causes that a rate mismatch may have, each fitted and put into words."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np

from attitude._math import matrices, turns
from attitude._math.blocks import Floats
from attitude._units import DEGREE
from attitude.analysis import calibration, formatting
from attitude.analysis.calibration import Pair, excused
from attitude.analysis.corrections import INVERSE, Correction
from attitude.analysis.evidence import AS_STATED, Evidence
from attitude.analysis.matching import misfit
from attitude.analysis.steps import TINY, lengths_of, typical
from attitude.geometry.frames import Side
from attitude.geometry.styles import STYLES
from attitude.history.series import ORDINARY_BIAS

UNIT_GAP = 7.5
"""Halfway, as a ratio, from a radian to a degree."""
FEWEST_FOR_TREND = 16
"""Groups below which a correlation, a time offset or a second fault would fit by chance."""
CLEARLY_BETTER = 4.0
"""How many times a cause must shrink what it explains, which a chance fit does not."""

_PROMISING = 0.5
"""A reading that leaves more than this share of the motion is wrong, whatever else is too."""
_LARGEST_BIAS = 0.01
"""Rad/s, half a degree a second: a larger bias is not sought beside another fault."""
_ONE_AXIS_SCALE = 0.5, 2.0
"""The scales of one axis that are tried; far less is a dead axis."""
_CLEAR_OF_NOISE = 2.0
"""Median second differences, or about 4 standard deviations, by which an axis must move."""
_OTHER_END = [
    (read, true)
    for read, true in itertools.permutations(STYLES, 2)
    if STYLES[read].scalar_first != STYLES[true].scalar_first
]


class Explanation(NamedTuple):
    correction: Correction
    faults: int
    """How many things it takes to be wrong."""
    pair: Pair
    """The rates after it."""
    left: float
    """Rad/s of misfit that it leaves, beyond the errors of a working gyro."""
    is_whole: bool = True
    """False if the motion leaves some of its numbers open."""


class Explainer:
    def __init__(self, evidence: Evidence, names: dict[Side, str]) -> None:
        self.evidence, self.names = evidence, names
        self.other: Side = "to" if evidence.side == "from" else "from"

    def conventions(self) -> Iterator[Explanation]:
        """Every other direction, style, frame and unit that comes near, the simplest first."""
        evidence = self.evidence
        stored = evidence.stored[:, evidence.probes]
        for styles, side in itertools.product([None, INVERSE, *_OTHER_END], [None, self.other]):
            implied = evidence.implied(attrs.evolve(AS_STATED, styles=styles, rates_frame=side))
            derived = implied[:, evidence.probes]
            for factor in self._units():
                reading, faults = self._reading(styles, side, factor)
                if faults and _comes_near(derived, factor * stored):
                    yield _explanation(reading, faults, evidence.pair(reading, implied))
            del implied

    def negated(self, inverted: Correction) -> Correction:
        """The reading that no motion can tell from an inversion, which swaps and negates rates."""
        side = None if inverted.rates_frame else self.other
        rest = self._reading(None, side, inverted.factor)[0].description
        words = f"The attitude is right and the rates are negated. {rest}".strip()
        fitted = inverted.description.removeprefix(
            self._reading(INVERSE, inverted.rates_frame, inverted.factor)[0].description
        )
        # What is constant in the TO frame of the inverse is not so in that of the attitude.
        return attrs.evolve(
            inverted, cause="wrong_axes", description=words + fitted * (inverted.bias is None),
            styles=None, rates_frame=side, factor=-inverted.factor, bias=None,
        )  # fmt: skip

    def reordered_instead(self, restyled: Correction) -> Explanation:
        """Some wrong styles change the implied rates just as swapping the X and Z gyros does."""
        factor = restyled.factor if restyled.factor in self._units() else 1.0
        reading, faults = self._reading(None, None, factor)
        pair = self.evidence.pair(reading, self.evidence.implied(reading))
        return self._reordered(_explanation(reading, faults, pair), pair)

    def _units(self) -> list[float]:
        ratio = self.evidence.speed / max(self.evidence.motion, TINY)
        return [1.0] + [DEGREE] * (ratio > UNIT_GAP) + [1 / DEGREE] * (ratio < 1 / UNIT_GAP)

    def _reading(
        self, styles: tuple[str, str] | None, side: Side | None, factor: float
    ) -> tuple[Correction, int]:
        names, faults = self.names, {}
        if styles == INVERSE:
            faults["inverted"] = (
                f"The attitude is inverted: the quaternions run {names['to']} -> {names['from']}, "
                "as when SPICE and engineering styles are confused."
            )
        elif styles:
            faults["wrong_style"] = (
                "The quaternions have their scalar at the other end: "
                f"if read as {styles[0]}, their style is {styles[1]}."
            )
        if side:
            faults["wrong_frame"] = (
                f"The rates are components in {names[side]}, not in {names[self.evidence.side]} "
                "(rates_frame)."
            )
        if factor != 1:
            true, taken = ("deg/s", "rad/s") if factor < 1 else ("rad/s", "deg/s")
            cause = "degrees_for_radians" if factor < 1 else "radians_for_degrees"
            faults[cause] = f"The rates are in {true} but were taken for {taken} (rates_unit)."
        words = " ".join(faults.values())
        return Correction(next(iter(faults), ""), words, styles, side, factor=factor), len(faults)

    def calibrations(self, base: Explanation) -> Iterator[Explanation]:
        """Faults of the rates' source on top of a reading: alone, and beside a bias."""
        varying = base.pair.varying()
        found = [base]
        # A wrong style and frame together only reorder the axes, which a matrix would do again.
        reorders = base.correction.cause == "wrong_style" and base.correction.rates_frame
        for shape in () if reorders else (base.pair, varying):
            found += [self._reordered(base, shape), *self._scaled(base, shape)]
            found.append(self._turned(base, shape))
        # Rates that hide whole turns between samples cannot be interpolated to other times.
        is_resolved = base.correction.factor * self.evidence.turn < math.pi
        if len(base.pair.seconds) >= FEWEST_FOR_TREND and is_resolved:
            found += self._delayed(base)
        for each in found:
            if each is not base:
                yield each
            if biased := self.biased(each):
                yield biased
        yield from self._dead_axes(base)

    def biased(self, base: Explanation) -> Explanation | None:
        """Add a bias, if it is more than ordinary and the motion can tell it from `base`."""
        bias = calibration.bias_of(base.pair)
        size = lengths_of(bias)
        if size <= ORDINARY_BIAS or len(base.pair.seconds) < FEWEST_FOR_TREND:
            return None
        # Any steady misfit can be called a bias. An unlikely one must be borne out by the rest.
        is_huge = size > _LARGEST_BIAS
        if (is_huge or base.faults) and (
            (is_huge and base.faults)
            or CLEARLY_BETTER * excused(base.pair, any_bias=True) >= base.pair.varying().motion
        ):
            return None
        words = f"The rates have a bias of {formatting.vector(bias)} rad/s in {self.names['to']}."
        return _with(base, base.pair.less(bias), "bias", words, bias=tuple(bias.tolist()))

    def _frame(self, base: Explanation) -> str:
        return self.names[base.correction.rates_frame or self.evidence.side]

    def _reordered(self, base: Explanation, shape: Pair) -> Explanation:
        matrix = calibration.best_order(shape)
        columns = ("-" * int(row.sum() < 0) + "xyz"[abs(row).argmax()] for row in matrix)
        words = (
            f"The rates' columns have another order or sign: along the axes of "
            f"{self._frame(base)}, the stored (x, y, z) should be ({', '.join(columns)})."
        )
        return _multiplied(base, matrix, "wrong_axes", words)

    def _scaled(self, base: Explanation, shape: Pair) -> Iterator[Explanation]:
        scale = calibration.best_scale(shape.derived, shape.stored)
        words = (
            f"The rates are {scale:.4g} times what the attitude implies. Check their unit, and "
            "that of the times."
        )
        if TINY**0.25 < scale < TINY**-0.25:
            pair, factor = base.pair.times(np.eye(3) / scale), base.correction.factor / scale
            yield _with(base, pair, "wrong_scale", words, factor=factor)
        axis = int(np.sum((shape.stored - shape.derived) ** 2, axis=1).argmax())
        scale = calibration.best_scale(shape.derived[axis], shape.stored[axis])
        if _ONE_AXIS_SCALE[0] <= scale <= _ONE_AXIS_SCALE[1]:
            words = (
                f"The rate about {self._frame(base)} {'XYZ'[axis]} is {scale:.4g} times what the "
                "attitude implies. Check that gyro's scale factor."
            )
            matrix = np.diag(np.where(np.arange(3) == axis, 1 / scale, 1.0))
            yield _multiplied(base, matrix, "wrong_scale", words)

    def _turned(self, base: Explanation, shape: Pair) -> Explanation:
        matrix, is_whole = calibration.best_turn(shape)
        *axis, angle = turns.to_axis_angle(matrices.to_quaternion(list(matrix.ravel())))
        words = (
            f"The rates are in another frame, such as a sensor's: {self._frame(base)} is "
            f"that frame turned {math.degrees(angle):.3g} deg about "
            f"({', '.join(f'{round(c, 3) + 0.0:.3f}' for c in axis)})"
        ) + (". Rotate them." if is_whole else ", and by any angle about the axis of the motion.")
        return _multiplied(base, matrix, "misaligned", words)._replace(is_whole=is_whole)

    def _delayed(self, base: Explanation) -> Iterator[Explanation]:
        """A time offset alone, and one beside a misalignment, which leaves the speed as it is."""
        evidence, factor = self.evidence, base.correction.factor
        implied, count = evidence.implied(base.correction), len(evidence.steps.sample)
        seconds = evidence.matcher.seconds
        starts = [
            calibration.coarse_lag(seconds, seen(implied), seen(evidence.stored), factor, count)
            for seen in (np.asarray, lambda rates: lengths_of(rates)[None])
        ]
        del implied
        for (lag, spacing), also_turned in zip(starts, (False, True), strict=True):

            def misfit_at(lag: float, also_turned: bool = also_turned) -> float:
                stored, held = evidence.delayed(lag)
                if np.count_nonzero(held) < FEWEST_FOR_TREND // 2:
                    return math.inf
                derived, stored = _centred(base.pair.derived[:, held]), _centred(stored[:, held])
                matrix = calibration.best_rotation(derived, stored) if also_turned else np.eye(3)
                return float(np.mean(np.square(derived - factor * matrix @ stored)))

            # Within a group of steps, the coarse search cannot place an event.
            lag = calibration.refined_lag(misfit_at, lag, max(spacing, float(np.median(seconds))))
            if misfit_at(lag) < math.inf and (found := self._late_by(base, lag)):
                yield self._turned(found, found.pair.varying()) if also_turned else found

    def _late_by(self, base: Explanation, lag: float) -> Explanation | None:
        stored, held = self.evidence.delayed(lag)
        pair = base.pair._replace(stored=base.correction.factor * stored).take(held)
        before, after = base.pair.varying(), pair.varying()
        # The shift itself must help, and not merely push the motion or a fault out of the overlap.
        if (
            abs(lag) <= calibration.ORDINARY_LAG * self.evidence.step
            or after.motion < _PROMISING * before.motion
            or typical(lengths_of(after.stored)) < _PROMISING * typical(lengths_of(before.stored))
            or excused(base.pair.take(held)) < _PROMISING * base.left
        ):
            return None
        words = (
            f"There is a time offset: the rates are tagged {abs(lag):.3g} s "
            f"{'later' if lag > 0 else 'earlier'} than the attitude that they match. Check "
            "that both are on one time scale, and shift one of them."
        )
        return _with(base, pair, "time_offset", words, time_offset=lag)

    def _dead_axes(self, base: Explanation) -> Iterator[Explanation]:
        """Columns that stay at zero, or at any one value, while the body turns about their axes."""
        derived, stored = base.pair.derived, base.pair.stored
        if derived.shape[1] < FEWEST_FOR_TREND:
            return
        noise = _CLEAR_OF_NOISE * np.median(abs(np.diff(derived, 2)), axis=1)
        dead = np.zeros(3, np.bool_)
        for moved, shown in ((derived, stored), (_centred(derived), _centred(stored))):
            motion, response = ([typical(abs(row)) for row in rows] for rows in (moved, shown))
            dead |= motion > np.maximum(noise + ORDINARY_BIAS, UNIT_GAP * np.array(response))
        if dead.any():
            axes = " and ".join(itertools.compress("XYZ", dead))
            words = (
                f"The stored rate about {self._frame(base)} {axes} does not follow the motion: a "
                "dead or stuck gyro, or an empty column. Derive rates from the attitude "
                "(derive_rates, --derive-rates)."
            )
            mended = np.where(dead[:, None], derived + _centred(stored), stored)
            found = _with(base, base.pair._replace(stored=mended), "dead_axis", words)
            yield found._replace(correction=attrs.evolve(found.correction, cause="dead_axis"))


def as_stated(evidence: Evidence) -> Explanation:
    return _explanation(AS_STATED, 0, evidence.stated)


def _explanation(correction: Correction, faults: int, pair: Pair) -> Explanation:
    return Explanation(correction, faults, pair, excused(pair))


def _with(base: Explanation, pair: Pair, cause: str, words: str, **parts: Any) -> Explanation:
    """Add a fault to an explanation. The first gives it its name."""
    before = base.correction
    words = f"{before.description} {words}".strip()
    correction = attrs.evolve(before, cause=before.cause or cause, description=words, **parts)
    return _explanation(correction, base.faults + 1, pair)._replace(is_whole=base.is_whole)


def _multiplied(base: Explanation, matrix: Floats, cause: str, words: str) -> Explanation:
    rows = tuple(map(tuple, matrix.tolist()))
    return _with(base, base.pair.times(matrix), cause, words, matrix=rows)


def _centred(rates: Floats) -> Floats:
    return np.asarray(rates - rates.mean(axis=1, keepdims=True))


def _comes_near(derived: Floats, stored: Floats) -> bool:
    """As they are, or but for a bias."""
    pairs = (derived, stored), (_centred(derived), _centred(stored))
    return any(misfit(a, b) < _PROMISING * typical(lengths_of(a)) for a, b in pairs)
