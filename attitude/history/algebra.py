"""Products and inverses of histories, with their rates."""

from functools import reduce

import numpy as np

from attitude._math import quaternions, vectors
from attitude._math.blocks import Components, Floats, Integers, Mask, run
from attitude._values import replaced
from attitude.errors import CoverageError, warn
from attitude.history import coverage, refinement, sampling
from attitude.history.columns import Columns
from attitude.history.coverage import Pieces
from attitude.history.interpolation import OSCILLATION, attitude_at, rate_at
from attitude.history.intervals import CONSTANT_RATE, HERMITE, SLERP
from attitude.history.refinement import Motion

_SMALL_STEP = 0.25
"""The sine of half a step's turn, up to which `_slerp_miss` is a safe bound."""


def inverted(columns: Columns) -> Columns:
    """FROM turns relative to TO as TO does relative to FROM, but backwards."""
    wxyz = run(quaternions.conjugate, columns.wxyz, width=4, planar=True)
    if columns.rates is None:
        return replaced(columns, wxyz=wxyz)
    side = "to" if columns.rates_side == "from" else "from"
    return replaced(columns, wxyz=wxyz, rates=0.0 - columns.rates, rates_side=side)


def followed_by(columns: Columns, fixed: Floats) -> Columns:
    """fixed @ history."""
    rates = columns.rates
    if rates is not None and columns.rates_side == "to":
        rates = run(quaternions.rotate, fixed, rates, width=3, planar=True)
    wxyz = run(quaternions.compose, fixed, columns.wxyz, width=4, planar=True)
    return replaced(columns, wxyz=wxyz, rates=rates)


def preceded_by(columns: Columns, fixed: Floats) -> Columns:
    """history @ fixed."""
    rates = columns.rates
    if rates is not None and columns.rates_side == "from":
        rates = run(quaternions.rotate_back, fixed, rates, width=3, planar=True)
    wxyz = run(quaternions.compose, columns.wxyz, fixed, width=4, planar=True)
    return replaced(columns, wxyz=wxyz, rates=rates)


def product(factors: list[Columns], tolerance: float) -> Columns:
    """Compose histories on one scale, innermost first, wherever all of them have coverage.

    The result is on the times of them all, and on more only if no method there meets `tolerance`.
    """
    parts = _common_spans(factors)
    motion = _product_motion(factors, parts)
    draft, doubtful = _on_all_times(factors, parts, motion, tolerance)
    if doubtful.any():
        pairs = zip(factors, parts, strict=True)
        wild = np.any([sampling.oscillating(f)[part.interval] for f, part in pairs], axis=0)
        if wild.any():
            warn("the product is right only at its samples where, in a factor, " + OSCILLATION)
            doubtful &= ~np.repeat(wild, draft.table.count)
    return refinement.followed(motion, draft, tolerance, doubtful)


def _common_spans(factors: list[Columns]) -> list[Pieces]:
    """The spans that all cover, as parts of each factor's intervals."""
    parts = [Pieces.of(factors[0].table)]
    for factor in factors[1:]:
        so_far = parts[0]._replace(interval=np.arange(len(parts[0].start)))
        own, shared = coverage.common(Pieces.of(factor.table), so_far)
        if not len(own.start):
            extents = (f"from {f.table.start[0]} to {f.table.stop[-1]}" for f in factors[::-1])
            raise CoverageError(
                f"the histories cover no time in common: one runs {', another '.join(extents)}. "
                "Check their dates, scales and gaps."
            )
        parts = [*(own._replace(interval=part.interval[shared.interval]) for part in parts), own]
    return parts


def _product_motion(factors: list[Columns], parts: list[Pieces]) -> Motion:
    motions = [refinement.motion_of(f, p.interval) for f, p in zip(factors, parts, strict=True)]
    jumps = [motion.jump for motion in motions if motion.jump is not None]

    def attitude(span: Integers, nanoseconds: Integers) -> Floats:
        return _composed([motion.attitude(span, nanoseconds) for motion in motions])

    def rate(span: Integers, nanoseconds: Integers) -> Floats:
        total = None
        for factor, part in zip(factors[::-1], parts[::-1], strict=True):
            places = factor.places_in(part.interval[span], nanoseconds)
            own = rate_at(factor, places, "from", stored_first=True)
            if total is not None:
                wxyz = attitude_at(factor, places, trial=True)
                own += run(quaternions.rotate_back, wxyz, total, width=3, planar=True)
            total = own
        return own

    return Motion(
        attitude,
        rate,
        sweep=lambda steps: np.sum([motion.swept(steps) for motion in motions], axis=0),
        jump=(lambda steps: np.sum([jump(steps) for jump in jumps], axis=0)) if jumps else None,
    )


def _on_all_times(
    factors: list[Columns], parts: list[Pieces], motion: Motion, tolerance: float
) -> tuple[Columns, Mask]:
    """The product at the factors' own times, and which of those open a step that may be off."""
    own_times = [sampling.times_within(f, part) for f, part in zip(factors, parts, strict=True)]
    nanoseconds, span = sampling.in_order(own_times)
    first = np.flatnonzero(np.diff(span, prepend=-1))
    attitudes, recipes, shared_grid = [], [], np.ones(len(first), np.bool_)
    for factor, part in zip(factors, parts, strict=True):
        table = factor.table
        recipes.append(
            [c[part.interval] for c in (table.method_code, table.degree, table.has_rates)]
        )
        if np.array_equal(nanoseconds, factor.nanoseconds) and np.array_equal(first, table.first):
            attitudes.append(factor.wxyz)
            continue
        places = factor.places_in(part.interval[span], nanoseconds)
        attitudes.append(attitude_at(factor, places))
        shared_grid &= np.logical_and.reduceat(sampling.on_sample(factor, places), first)
    methods, degrees, stored = map(np.array, zip(*recipes, strict=True))
    # A fit through interpolated samples, some perhaps very close, would magnify their errors.
    # So off a shared grid the rates come from each factor, and the method is a local one.
    keeps_method = (methods == methods[0]).all(axis=0) & (methods[0] != CONSTANT_RATE)
    keeps_method &= shared_grid | (methods[0] == SLERP)
    method = np.where(keeps_method, methods[0], HERMITE)
    degree = np.where(keeps_method, degrees.max(axis=0), 3)
    scale, no_rates = factors[0].table.start.scale, np.zeros(len(first), np.bool_)
    table = sampling.table_over(nanoseconds, first, scale, method, degree, no_rates)
    draft = Columns.of(nanoseconds, _composed(attitudes), None, "from", table)
    draft = refinement.with_rates(draft, motion, stored.any(axis=0) | ~(shared_grid & keeps_method))

    doubtful = span[1:] == span[:-1]
    if len(factors) == 2 and (method == SLERP).any():
        ends = (wxyz[rows] for wxyz in attitudes for rows in (slice(-1), slice(1, None)))
        miss = run(_slerp_miss, *ends, width=1)[:, 0]
        doubtful &= (miss > tolerance) | (method != SLERP)[span[1:]]
    return draft, np.append(doubtful, False)


def _slerp_miss(a0: Components, a1: Components, b0: Components, b1: Components) -> Components:
    """A bound on how far slerp lies from the product of two steady turns, a and then b.

    It is an eighth of the cross product of the turns, taken in the frame between the two. The
    vector parts of quaternions are half the turns, and a tenth more covers the higher terms.
    """
    _, *inner = quaternions.product(a1, quaternions.conjugate(a0))
    _, *outer = quaternions.product(quaternions.conjugate(b0), b1)
    cross = vectors.cross(inner, outer)
    small = np.maximum(vectors.dot(inner, inner), vectors.dot(outer, outer)) < _SMALL_STEP**2
    return (np.where(small, 0.55 * np.sqrt(vectors.dot(cross, cross)), np.inf),)


def _composed(attitudes: list[Floats]) -> Floats:
    return reduce(lambda a, b: run(quaternions.compose, b, a, width=4, planar=True), attitudes)
