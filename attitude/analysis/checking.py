"""`check`: what looks wrong in a history."""

import math
from collections.abc import Iterator

import numpy as np

from attitude._math import quaternions
from attitude._math.blocks import Floats, Integers, Mask, gather, spans
from attitude._values import read_only
from attitude.advice import printable
from attitude.analysis import glitches, rate_diagnosis
from attitude.analysis.dropouts import dropouts
from attitude.analysis.findings import UNIT_OF_KIND, CheckReport, Group
from attitude.analysis.freezes import freezes
from attitude.analysis.matching import FEWEST_STEPS, over_steps
from attitude.analysis.rate_spikes import rate_spikes, step_misfits
from attitude.analysis.rate_steps import rate_steps
from attitude.analysis.steps import (
    Steps,
    lengths_of,
    repeated,
    stretches,
    within_intervals,
    without_outliers,
)
from attitude.errors import counted
from attitude.history import AttitudeHistory, coverage
from attitude.history.history import columns_of, with_columns
from attitude.history.intervals import CONSTANT_RATE
from attitude.history.sampling import angles, trimmed
from attitude.time.counts import SECOND
from attitude.time.instant import wrap_time

_WIDEST_STEP = 1.001 * math.pi / 2
"""Past a quarter turn in a step, a little more speed would reverse the apparent motion."""
_FEWEST_SNAPSHOTS = 10
"""So many intervals of one sample each are discrete pointing, and no accident."""
_SMALLEST_SEAM = 1e-5
"""Radians by which intervals that were fitted apart may ordinarily miss each other."""
_FEWEST_SEAMS = 5
"""Seams from which their median is the usual miss: it outvotes two faulty ones."""
_UNUSUAL_SEAM = 8.0
"""How many times that median a seam must be, to stand out among them."""
_SEAM_SHARE_OF_STEP = 0.5
"""Usual misses are excused up to this share of a step's turn, as holding a sample makes them."""
_SEAM_AT_REST = 1e-3
"""Radians up to which they are excused even at rest: about a coarse sensor's error."""
_NOISIEST_SEAM = 0.01
"""Radians past which noise excuses no seam, since unresolved motion nanoseconds as noise too."""
_MISSED_SHARE = 0.6
"""Of a glitch, what true rates miss at its two ends is 2, and rates differenced from it 1."""
_FLOWN_SHARE = 0.3
"""Rates that show this share of a quick shift are those of a slew; its ramp may hide the rest."""

_ADVICE = {
    "gap": "There is no attitude here, and none is interpolated. Keep to the times on "
    "either side, or fill the gap from another source.",
    "dropout": "Samples are missing inside an interval, so the attitude is interpolated across "
    "the hole. To forbid that, read with a shorter max_gap (--max-gap).",
    "spike": "The attitude leaves its path and comes back, as with a bad measurement or time "
    "tag. Leave these samples out before interpolating or deriving rates.",
    "jump": "The attitude shifts in one to three steps and stays shifted: a filter reset, a "
    "change of sensor, a clock step, or a slew quicker than the sampling. Do not interpolate "
    "across it.",
    "clock_step": "The attitude shifts along its own path, as it would if the time tags stepped by "
    "about {:.2g} s. Check the clock, and any leap second.",
    "seam": "Two intervals meet here with different attitudes; the later one answers. Check that "
    "they come from one solution and use the same conventions.",
    "frozen": "The attitude repeats exactly while the data around it shows motion or noise: "
    "stale values. Leave the repeats out.",
    "rate_spike": "A single stored rate is far from its neighbours, and the attitude does not "
    "show it: a bad measurement or a fill value. Leave these samples out, or derive the rates.",
    "undersampled": "The body turns more than a quarter turn between samples. Interpolation "
    "takes the short way round, and past half a turn that is the wrong way. Use denser samples.",
}


def check(history: AttitudeHistory) -> CheckReport:
    """Look for gaps, spikes, jumps, freezes, undersampling, rate steps and rate mismatches.

    Thresholds follow the history's own noise and rounding, so there is nothing to tune. The
    result has `.findings`, each with a `.kind`, `.start`, `.stop`, `.size` and `.advice`.

    >>> (finding,) = attitude.check(attitude.read("sample_data/gap.h5")).findings
    >>> print(finding.kind, finding.start, finding.size, finding.unit)
    gap 2024-03-01T12:20:00 UTC 600.0 s
    """
    require_history(history, "check")
    inspection = _Inspection(history)
    groups = [group for group in inspection.groups() if len(group.size)]
    groups.sort(key=lambda group: list(UNIT_OF_KIND).index(group.kind))
    bias = None if inspection.rate_bias is None else read_only(inspection.rate_bias)
    notes = tuple(inspection.notes())
    return CheckReport(tuple(groups), len(history), inspection.noise, notes, bias)


def require_history(value: object, function: str) -> None:
    if not isinstance(value, AttitudeHistory):
        raise TypeError(
            f"{function}() takes an AttitudeHistory; got {type(value).__name__}. For a file, "
            "use attitude.read(path) first; for an archive, .between() or .windows()."
        )


class _Inspection:
    """One pass over a history without padding. Each fault is kept out of the later checks."""

    def __init__(self, history: AttitudeHistory) -> None:
        padded = columns_of(history)
        self.columns = trimmed(padded)
        self.history = with_columns(history, self.columns)
        self.nanoseconds, self.table = self.columns.nanoseconds, self.columns.table
        joined = within_intervals(self.columns)
        self.dropouts = dropouts(self.nanoseconds, self.columns.wxyz, joined)
        if self.columns is not padded and len(long := np.flatnonzero(self.dropouts)):
            # A step that a window's end cut short is no evidence of the usual step.
            uncut = dropouts(padded.nanoseconds, padded.wxyz, within_intervals(padded))
            places = self.columns.places_of(long)
            self.dropouts[long] = uncut[
                padded.places_in(places.interval, places.nanoseconds).sample
            ]
        self.steps = Steps.of(self.nanoseconds, joined & ~self.dropouts)
        self.sound = np.ones(len(self.steps.sample), np.bool_)
        self.noise: float | None = None
        self.rate_bias: Floats | None = None

    def groups(self) -> Iterator[Group]:
        gaps = coverage.gap_follows(self.table)
        if self._is_snapshots():
            gaps = dropouts(self.nanoseconds, None, gaps)
        before = self.table.first[1:][gaps] - 1
        yield self._with_duration("gap", before, before + 1, _ADVICE["gap"])
        before = np.flatnonzero(self.dropouts)
        yield self._with_duration("gap", before, before + 1, _ADVICE["dropout"])
        if len(self.steps.sample):
            yield from self._motion()
        else:
            yield self._seams(None, np.empty(0))

    def notes(self) -> Iterator[str]:
        lengths = np.diff(self.steps.first)
        examined = int((lengths[lengths >= glitches.FEWEST_STEPS] + 1).sum())
        if self._is_snapshots():
            yield (
                "every sample stands alone, with no attitude between them, so only unusually "
                "long gaps can be found."
            )
            return
        if missed := len(self.nanoseconds) - examined:
            yield (
                f"spikes and jumps cannot be seen among fewer than {glitches.FEWEST_STEPS + 1} "
                f"samples in a row, which leaves {counted(missed, 'sample')} unexamined."
            )
        if not self.history.has_rates:
            yield "no rates are stored, so nothing can show a wrong style or direction."
        elif np.count_nonzero(self._holds_rates()) < FEWEST_STEPS:
            yield "too few samples in a row have rates for these to be set against the attitude."

    def _is_snapshots(self) -> bool:
        """Tell whether this is discrete pointing, in which a gap after each sample is normal."""
        return len(self.table) == len(self.nanoseconds) >= _FEWEST_SNAPSHOTS

    def _motion(self) -> Iterator[Group]:
        steps, wxyz = self.steps, self.columns.wxyz
        rates = steps.mean_rates(wxyz, "to")
        still = repeated(wxyz, steps.sample)
        rates[:, still] = 0.0
        survey = glitches.survey(steps, wxyz, rates, still)
        if np.diff(steps.first).max() >= glitches.FEWEST_STEPS:
            self.noise = float(np.median(lengths_of(survey.noise)))
        first, last = freezes(steps, rates, self._stored_in_to(), still, survey)
        yield self._with_duration("frozen", steps.sample[first], steps.sample[last] + 1)
        # The leap at the end of a freeze is part of it.
        self._exclude(first, np.minimum(last + 1, steps.bounds(last)[1]))
        yield from self._glitches(survey)
        turns = lengths_of(rates) * steps.seconds
        del rates
        yield (seams := self._seams(survey, turns))
        yield rate_steps(self.columns, seams)
        yield from self._rates_and_sampling(turns)

    def _glitches(self, survey: glitches.Survey) -> Iterator[Group]:
        spikes, jumps = survey.spikes, survey.jumps
        spikes = spikes.take(
            self.sound[spikes.first]
            & self.sound[spikes.last]
            & ~self._is_flown(spikes, spread=False)
        )
        yield self._group("spike", *glitches.bad_samples(self.steps, spikes), spikes.size)
        before, along = self.steps.sample[jumps.first], ~np.isnan(survey.clock_steps)
        real = self.sound[jumps.first] & ~self._is_flown(jumps, spread=True)
        chosen = real & ~along
        after = self.steps.sample[jumps.last] + 1
        yield self._group("jump", before[chosen], after[chosen], jumps.size[chosen])
        if (chosen := real & along).any():
            advice = _ADVICE["clock_step"].format(np.median(abs(survey.clock_steps[chosen])))
            group = self._group(
                "jump", before[chosen], before[chosen] + 1, jumps.size[chosen], advice
            )
            yield group._replace(cause="clock_step")
        self._exclude(spikes.first, spikes.last)
        self._exclude(jumps.first, jumps.last)

    def _is_flown(self, jumps: glitches.Glitches, *, spread: bool) -> Mask:
        """Tell which glitches the stored rates bear out: quick or coarsely sampled slews."""
        if self.columns.rates is None:
            return np.zeros(len(jumps.first), np.bool_)
        sample, rates = self.steps.sample[jumps.first], self.columns.rates
        inside = np.minimum(sample + 1, len(rates) - 1)
        seconds = self.steps.seconds[jumps.first] * (jumps.last - jumps.first + 1)
        claimed = lengths_of((rates[inside] - rates[np.maximum(sample - 1, 0)]).T) * seconds
        ends = np.array([jumps.first, jumps.last])
        missed = (step_misfits(self.columns, self.steps, ends) * self.steps.seconds[ends]).sum(0)
        quick = spread & (jumps.last > jumps.first) & (claimed > _FLOWN_SHARE * jumps.size)
        return np.asarray(quick | (missed < _MISSED_SHARE * jumps.size))

    def _rates_and_sampling(self, turns: Floats) -> Iterator[Group]:
        steps, stored = self.steps, self.columns.rates
        if stored is not None:
            usable = np.zeros(len(self.nanoseconds) - 1, np.bool_)
            usable[steps.sample] = self.sound & self._holds_rates()
            wild, sizes = rate_spikes(self.columns, usable)
            group = self._group("rate_mismatch", wild, wild, sizes, _ADVICE["rate_spike"])
            yield group._replace(cause="rate_spike")
            usable[wild] = usable[wild - 1] = False
            names = printable(self.history.from_frame), printable(self.history.to_frame)
            found, self.rate_bias = rate_diagnosis.diagnose(
                self.columns, usable, {"from": names[0], "to": names[1]}
            )
            if found is None:
                # Rates that agree reveal the whole turns that the samples hide.
                claimed = lengths_of(over_steps(steps, stored)) * steps.seconds
                turns = np.fmax(turns, np.minimum(claimed, without_outliers(claimed)))
            else:
                ends = np.array([found.first]), np.array([found.last])
                group = self._group("rate_mismatch", *ends, np.array([found.size]), found.advice)
                yield group._replace(
                    cause=found.cause, corrections=found.corrections, is_certain=found.is_certain
                )
        carried = (self.table.method_code == CONSTANT_RATE) & self.table.has_rates
        wide = (turns > _WIDEST_STEP) & self.sound & ~self._of_steps(carried)
        first, last = stretches(wide, steps)
        sizes = np.maximum.reduceat(np.where(wide, turns, 0.0), first)
        yield self._group("undersampled", steps.sample[first], steps.sample[last] + 1, sizes)

    def _seams(self, survey: glitches.Survey | None, turns: Floats) -> Group:
        """Jumps where one interval stops just as the next starts."""
        after = self.table.first[1:][~coverage.gap_follows(self.table)]
        sizes = angles(self.columns.wxyz[after - 1], self.columns.wxyz[after])
        limit: Floats | float = _SMALLEST_SEAM
        if survey is not None and len(after):
            step = np.minimum(np.searchsorted(self.steps.sample, after), len(turns) - 1)
            # Short pieces that all miss each other a little are a way of sampling, not a fault.
            habit = _UNUSUAL_SEAM * np.median(sizes) if len(sizes) >= _FEWEST_SEAMS else 0.0
            usual = np.minimum(habit, np.maximum(_SEAM_SHARE_OF_STEP * turns[step], _SEAM_AT_REST))
            noise = np.minimum(survey.threshold(step), _NOISIEST_SEAM)
            limit = np.maximum(np.maximum(noise, usual), limit)
        wide = sizes > limit
        return self._group("jump", after[wide], after[wide], sizes[wide], _ADVICE["seam"])

    def _stored_in_to(self) -> Floats | None:
        if self.columns.rates is None:
            return None
        stored = over_steps(self.steps, self.columns.rates)
        if self.columns.rates_side == "from":
            for span in spans(stored.shape[1]):
                attitude = gather(self.columns.wxyz, self.steps.sample[span])
                stored[:, span] = quaternions.rotate(attitude, list(stored[:, span]))
        return stored

    def _holds_rates(self) -> Mask:
        return self._of_steps(self.table.has_rates)

    def _of_steps(self, of_intervals: Mask) -> Mask:
        return np.repeat(of_intervals, self.table.count)[self.steps.sample]

    def _exclude(self, first: Integers, last: Integers) -> None:
        self.sound[coverage.ranges(first, last + 1)[0]] = False

    def _with_duration(self, kind: str, first: Integers, last: Integers, advice: str = "") -> Group:
        seconds = (self.nanoseconds[last] - self.nanoseconds[first]) / SECOND
        return self._group(kind, first, last, seconds, advice)

    def _group(
        self, kind: str, first: Integers, last: Integers, size: Floats, advice: str = ""
    ) -> Group:
        scale = self.table.start.scale
        start, stop = (
            wrap_time(self.nanoseconds[first], scale),
            wrap_time(self.nanoseconds[last], scale),
        )
        return Group(kind, start, stop, size, advice or _ADVICE[kind])
