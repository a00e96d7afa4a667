"""The attitude and rate that SPICE gives for a track, at any time in its intervals."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from attitude._math import kinematics, polynomials, quaternions, vectors
from attitude._math.blocks import Components, Floats, Integers, empty_planar, gather, spans
from attitude.formats.ck.daf import damaged
from attitude.formats.ck.sclk import SpacecraftClock
from attitude.formats.ck.segments import HERMITE_INTERPOLANTS, Interpolant, Track
from attitude.history.columns import Columns
from attitude.history.intervals import table_of_lengths
from attitude.time.instant import wrap_time


class _Places(NamedTuple):
    interval: Integers
    node: Integers
    """The node at which the step that holds each place starts."""
    since: Floats
    """Ticks from that node."""


class Evaluator:
    """A track on its clock. Times are TDB nanoseconds; rates are rad/s in the base frame."""

    def __init__(self, track: Track, clock: SpacecraftClock) -> None:
        self.track, self.clock = track, clock
        nanoseconds, end = clock.nanoseconds_at(track.ticks), np.cumsum(track.lengths)
        start, stop = (wrap_time(nanoseconds[i], "TDB") for i in (end - track.lengths, end - 1))
        unused = np.zeros(len(end), np.bool_)
        table = table_of_lengths(track.lengths, start, stop, unused, unused, unused)
        self.nodes = Columns.of(nanoseconds, np.empty((len(nanoseconds), 0)), None, "from", table)
        """Only the times of the nodes, for finding a place among them."""

    def at(self, interval: Integers, nanoseconds: Integers) -> tuple[Floats, Floats]:
        """Return unit quaternions as ckgp does, shape (n, 4), and rates as ckgpav does, (n, 3)."""
        wxyz, rates = empty_planar(len(nanoseconds), 4), empty_planar(len(nanoseconds), 3)
        for span in spans(len(nanoseconds)):
            places = self._places(interval[span], nanoseconds[span])
            if self.track.interpolant is Interpolant.SLERP:
                wxyz.T[:, span], rates.T[:, span] = self._slerp(places)
            elif self.track.interpolant is Interpolant.CONSTANT_RATE:
                wxyz.T[:, span], rates.T[:, span] = self._constant_rate(places)
            else:
                q, _, rates.T[:, span] = self._polynomial(places)
                wxyz.T[:, span] = quaternions.normalized(q)
        if not (np.isfinite(wxyz).all() and np.isfinite(rates).all()):
            raise damaged("its polynomials do not give a rotation at every time")
        return wxyz, rates

    def rate_mismatch(self, interval: Integers, nanoseconds: Integers) -> Floats:
        """How far, in rad/s, a polynomial's stated rate is from the way its attitude moves."""
        mismatch = np.empty(len(nanoseconds))
        for span in spans(len(nanoseconds)):
            places = self._places(interval[span], nanoseconds[span])
            q, per_tick, stated = self._polynomial(places)
            seconds = self.clock.seconds_per_tick(self.track.ticks[places.node] + places.since)
            actual = kinematics.rate_in_from(q, list(per_tick / seconds))
            mismatch[span] = np.linalg.norm(stated - actual, axis=0)
        return mismatch

    def turn_angle(self, interval: Integers, start: Integers, stop: Integers) -> Floats:
        """The radians, whole turns included, through which type 2 records turn between times."""
        packets = self.track.packets[interval]
        ticks = self._places(interval, stop).since - self._places(interval, start).since
        turn: Floats = abs(np.linalg.norm(packets[:, 4:7], axis=1) * packets[:, 7] * ticks)
        return turn

    def _places(self, interval: Integers, nanoseconds: Integers) -> _Places:
        ticks, table = self.track.ticks, self.nodes.table
        sample = self.nodes.places_in(interval, nanoseconds).sample
        between = self.nodes.nanoseconds[sample] != nanoseconds
        node = sample
        if self.track.interpolant is not Interpolant.SLERP:
            # At a node, SPICE uses the polynomial of the step that ends there.
            node = np.maximum(sample - ~between, table.first[interval])
        since = ticks[sample] - ticks[node]
        if between.any():
            start = ticks[node[between]]
            length = ticks[np.minimum(node + 1, table.end[interval] - 1)[between]] - start
            since[between] = np.clip(self.clock.ticks_since(start, nanoseconds[between]), 0, length)
        return _Places(interval, node, since)

    def _slerp(self, places: _Places) -> tuple[Components, Components]:
        ticks, moved = self.track.ticks, places.since > 0
        before = gather(self.track.packets, places.node)
        if moved.any():
            following = places.node + moved
            after = gather(self.track.packets, following)
            part = places.since / np.where(moved, ticks[following] - ticks[places.node], 1.0)
            rates = [a + part * (b - a) for a, b in zip(before[4:], after[4:], strict=True)]
            between = [*quaternions.slerp(before[:4], after[:4], [part]), *rates]
            before = list(np.where(moved, between, before))
        return before[:4], before[4:] if self.track.has_rates else [np.zeros(len(moved))] * 3

    def _constant_rate(self, places: _Places) -> tuple[Components, Components]:
        packet = gather(self.track.packets, places.interval)
        turn = vectors.scaled(packet[4:7], places.since * packet[7])
        return quaternions.turned(packet[:4], turn), packet[4:7]

    def _polynomial(self, places: _Places) -> tuple[Components, Floats, Floats]:
        """Return q, its derivative for each tick, and the rate; components along the first axis."""
        interpolant = self.track.interpolant
        evaluate = self._chebyshev if interpolant is Interpolant.CHEBYSHEV else self._through_window
        values, slopes = evaluate(places)
        q, per_tick = list(values[:4]), slopes[:4]
        if len(values) > 4:
            return q, per_tick, values[4:]
        per_second = per_tick / self.track.seconds_per_tick[places.interval]
        return q, per_tick, np.array(kinematics.rate_in_from(q, list(per_second)))

    def _chebyshev(self, places: _Places) -> tuple[Floats, Floats]:
        radius = 0.5 * (self.track.ticks[places.node + 1] - self.track.ticks[places.node])
        series, x = self.track.packets[places.interval].T, places.since / radius - 1.0
        slopes = chebyshev.chebval(x, chebyshev.chebder(series[:, :4]), tensor=False) / radius
        return np.asarray(chebyshev.chebval(x, series, tensor=False), np.float64), slopes

    def _through_window(self, places: _Places) -> tuple[Floats, Floats]:
        """Half of the window lies on each side of the step, less what the interval lacks."""
        track, table = self.track, self.nodes.table
        half = track.window[places.interval] // 2
        low = np.maximum(places.node + 1 - half, table.first[places.interval])
        sizes = np.minimum(places.node + 1 + half, table.end[places.interval]) - low
        width = 4 if track.interpolant in (Interpolant.HERMITE, Interpolant.LAGRANGE) else 7
        values, slopes = np.empty((2, width, len(low)))
        for size in np.unique(sizes).tolist():
            rows = np.flatnonzero(sizes == size)
            # Newton's form loses the fewest digits with the nearest nodes first.
            nodes = low[rows] + np.arange(size)[:, None]
            order = np.argsort(abs(nodes - places.node[rows] - 0.25), axis=0)
            nodes = np.take_along_axis(nodes, order, axis=0)
            packet, given = gather(track.packets, nodes), None
            if track.interpolant in HERMITE_INTERPOLANTS:
                rate = track.seconds_per_tick[places.interval[rows]]
                given = [component * rate for component in (*packet[4:8], *packet[11:])]
                packet = [*packet[:4], *packet[8:11]]
            offsets = track.ticks[nodes] - track.ticks[places.node[rows]]
            fit = polynomials.through(offsets, packet, places.since[rows], given)
            values[:, rows], slopes[:, rows] = fit
        return values, slopes
