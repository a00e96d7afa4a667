"""What `check` reports."""

from __future__ import annotations

import functools
import textwrap
from collections import Counter
from typing import Any, NamedTuple, cast

import attrs
import numpy as np

from attitude._math.blocks import Floats
from attitude.analysis import formatting
from attitude.analysis.corrections import Correction
from attitude.errors import counted
from attitude.time import Time

UNIT_OF_KIND = {
    "rate_mismatch": "rad/s",
    "undersampled": "rad",
    "frozen": "s",
    "jump": "rad",
    "rate_step": "rad/s",
    "spike": "rad",
    "gap": "s",
}
"""Every kind of finding, the gravest first, and the unit of its size."""

_LISTED = 5
"""Findings of one kind that a summary lists, so that it fits on a screen."""
NO_NOISE = 1e-9
"""Radians of scatter, or rad/s of bias; less comes from arithmetic, and is not worth a mention."""


class _Growing:
    """Unpickles with the defaults of the fields that an earlier release lacked."""

    __slots__ = ()

    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(cast(Any, self), recurse=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        for field in attrs.fields(cast(Any, type(self))):
            object.__setattr__(self, field.name, state.get(field.name, field.default))


@attrs.frozen(getstate_setstate=False)
class Finding(_Growing):
    """One thing that looks wrong in a history, from `start` to `stop`."""

    kind: str
    """One of gap, spike, jump, frozen, undersampled, rate_step and rate_mismatch."""
    start: Time
    stop: Time
    size: float
    """In `unit`: the length of a gap or freeze, the angle of a spike, a jump or the largest
    undersampled step, the change in a rate step, or the root mean square of a rate mismatch."""
    advice: str
    cause: str | None = None
    """A word for the likely cause of a rate mismatch or a jump, which `advice` spells out."""
    corrections: tuple[Correction, ...] = ()
    """For a rate mismatch, every reading that would mend it, the simplest first."""
    is_certain: bool = False
    """Whether the first of them holds throughout, and is safe to apply. Any others then differ
    from it in a way that no motion could show, as negated rates do from an inverted attitude."""

    @property
    def unit(self) -> str:
        """The unit of `size`: "s", "rad" or "rad/s"."""
        return UNIT_OF_KIND[self.kind]

    def as_dict(self) -> dict[str, Any]:
        """Return plain values for JSON."""
        times = {
            "start": formatting.plain_time(self.start),
            "stop": formatting.plain_time(self.stop),
        }
        added = {"unit": self.unit, "corrections": [each.as_dict() for each in self.corrections]}
        return attrs.asdict(self, recurse=False) | times | added

    def __str__(self) -> str:
        return f"{self.kind} of {self._size()} {self._when()}. {self.advice}"

    def _size(self) -> str:
        if self.unit == "rad":
            return formatting.angle(self.size)
        return f"{formatting.number(self.size)} {self.unit}"

    def _when(self) -> str:
        return (
            f"at {self.start}" if self.start == self.stop else f"from {self.start} to {self.stop}"
        )


class Group(NamedTuple):
    """Findings that share their advice, as columns, since there may be 100,000 of them."""

    kind: str
    start: Time
    stop: Time
    size: Floats
    advice: str
    cause: str | None = None
    corrections: tuple[Correction, ...] = ()
    is_certain: bool = False

    def finding(self, i: int) -> Finding:
        shared = self.advice, self.cause, self.corrections, self.is_certain
        return Finding(self.kind, self.start[i], self.stop[i], float(self.size[i]), *shared)

    def lines(self) -> list[str]:
        count = len(self.size)
        largest = np.sort(np.argsort(-self.size, kind="stable")[:_LISTED])
        rows = [[found._size(), found._when()] for found in map(self.finding, largest.tolist())]
        title = self.kind + (f" ({self.cause})" if self.cause else "")
        if count > 1:
            title += f": {count:,}" + (f", of which the {_LISTED} largest" * (count > _LISTED))
        advice = textwrap.wrap(self.advice, 88, initial_indent="  ", subsequent_indent="  ")
        return ["", title, *formatting.table(rows, left=2), *advice]


@attrs.frozen(eq=False, repr=False, getstate_setstate=False)
class CheckReport(_Growing):
    """The result of `check`. Print it for a summary."""

    _groups: tuple[Group, ...]
    samples: int
    noise: float | None
    """The typical scatter of a sample, in radians; None if there are too few to tell."""
    notes: tuple[str, ...]
    """What could not be checked."""
    rate_bias: Floats | None = None
    """The stored rates less the true ones, in rad/s and TO components; None if unknown."""

    @functools.cached_property
    def findings(self) -> tuple[Finding, ...]:
        """Every finding, in order of time."""
        found = [group.finding(i) for group in self._groups for i in range(len(group.size))]
        return tuple(sorted(found, key=lambda finding: int(finding.start.nanoseconds)))

    @property
    def counts(self) -> dict[str, int]:
        """The number of findings of each kind that has any."""
        counts: Counter[str] = Counter()
        for group in self._groups:
            counts[group.kind] += len(group.size)
        return dict(counts)

    def as_dict(self) -> dict[str, Any]:
        """Return plain values for JSON."""
        return {
            "samples": self.samples,
            "noise_rad": self.noise,
            "rate_bias_rad_per_s": None if self.rate_bias is None else self.rate_bias.tolist(),
            "counts": self.counts,
            "findings": [finding.as_dict() for finding in self.findings],
            "notes": list(self.notes),
        }

    def __str__(self) -> str:
        lines = [self._headline() + "."]
        if self.noise is not None and self.noise > NO_NOISE:
            lines[0] += f" Scatter from sample to sample: {formatting.angle(self.noise)}."
        if self.rate_bias is not None and abs(self.rate_bias).max() > NO_NOISE:
            lines.append(f"Rate bias, in TO axes: {formatting.vector(self.rate_bias)} rad/s.")
        lines += [f"Note: {note}" for note in self.notes]
        return "\n".join(lines + [line for group in self._groups for line in group.lines()])

    def __repr__(self) -> str:
        kinds = ", ".join(f"{kind} {count:,}" for kind, count in self.counts.items())
        return f"<CheckReport: {self._headline()}{f' ({kinds})' if kinds else ''}>"

    def _headline(self) -> str:
        total = sum(self.counts.values())
        found = counted(total, "finding") if total else "No findings"
        return f"{found} in {counted(self.samples, 'sample')}"


def groups_of(report: CheckReport) -> tuple[Group, ...]:
    return report._groups


def size_and_time(finding: Finding) -> tuple[str, str]:
    """How large a finding is, and when, in words."""
    return finding._size(), finding._when()
