"""Writing histories as type 3 or 5, with the companions that SPICE needs to use them."""

from collections import defaultdict
from collections.abc import Container, Iterable
from pathlib import Path

import numpy as np

from attitude._math.blocks import Floats, Integers, Mask
from attitude.advice import either, keyword
from attitude.errors import AttitudeError, FormatError, TimeError, counted, warn
from attitude.formats import output
from attitude.formats.ck import comments, cubics, daf, segments, support_kernels, trees
from attitude.formats.ck.frames import INSTRUMENT, OWN_CLOCK, FrameIds, Instruments
from attitude.formats.ck.sclk import SpacecraftClock, clock_id_of, clock_ids
from attitude.formats.ck.text_kernels import (
    KERNELS,
    KernelFiles,
    KernelPool,
    Kernels,
    LoadedKernels,
)
from attitude.formats.dating import dated
from attitude.geometry import Rotation
from attitude.history import AttitudeHistory, FrameGraph, sampling, windows
from attitude.history.checks import checked_tolerance
from attitude.history.graph import Link
from attitude.history.history import columns_of, with_columns
from attitude.history.intervals import HERMITE, SLERP
from attitude.time import Time
from attitude.time.scales import CONVERTIBLE, ELAPSED, converted

_MOST_TOUCHES = 1000
"""Touching intervals need a segment each, and SPICE searches segments one by one."""


def write(
    histories: list[AttitudeHistory],
    path: Path,
    *,
    kernels: Kernels | None = None,
    instrument: Instruments | None = None,
    epoch: Time | str | None = None,
    tolerance: float = output.SLERP_TOLERANCE,
    ck_type: int = 3,
) -> None:
    """Write each history with FROM as the base frame and TO as the instrument.

    Without a clock among `kernels`, a clock kernel and a frame kernel are written beside the file.
    `instrument` is an id, a frame's name, or a list with one for each history. `epoch` is the date
    from which ELAPSED times count. Intervals that are not slerp gain samples until slerp follows
    them within `tolerance` radians. With `ck_type=5`, Hermite and Lagrange intervals become cubics
    of type 5 instead, which need far fewer.
    """
    pool = KernelFiles(kernels)
    histories = _dated(histories, epoch)
    ids = FrameIds(histories, instrument, pool)
    clocks, made = _clocks(ids.instruments, pool, histories)
    texts = {}
    if made:
        texts[support_kernels.CLOCK] = support_kernels.clock_kernel(made)
    else:
        _warn_of_old_clock(path, clocks.values())
    if made or ids.needs_definitions or _needs_clock_named(clocks, pool):
        names = ids.definitions()
        clock_of = dict.fromkeys(names, clocks[ids.instruments[0]].id)
        clock_of |= {code: clock.id for code, clock in clocks.items()}
        texts[support_kernels.FRAMES] = support_kernels.frame_kernel(names, clock_of)
    pieces = _encoded(histories, ids, clocks, bool(made), tolerance, ck_type)
    support_kernels.write_with_companions(path, pieces, texts)


def write_links(
    links: Iterable[Link],
    path: Path,
    *,
    kernels: Kernels | None = None,
    epoch: Time | str | None = None,
    tolerance: float = output.SLERP_TOLERANCE,
    ck_type: int = 3,
) -> None:
    """Write a graph's histories as a C-kernel, beside its clock and a kernel of all its frames.

    A clock or a frame that `kernels` define is used, and not written again.
    """
    pool = KernelFiles(kernels)
    outward, turned = trees.from_the_roots(FrameGraph(links), pool)
    histories = _dated([link for link in outward if isinstance(link, AttitudeHistory)], epoch)
    ids = FrameIds(histories, None, pool, [link for link in outward if isinstance(link, Rotation)])
    clocks, made = _clocks(ids.instruments, pool, histories, free=ids.tags)
    names = ids.definitions()
    clock_of = {code: OWN_CLOCK for code in names if code not in ids.mountings}
    clock_of |= {code: clock.id for code, clock in clocks.items()}
    more = trees.variables(ids, names, turned, pool)
    texts = {}
    earlier = KernelFiles(support_kernels.beside(path, [support_kernels.FRAMES]))
    # An earlier graph's frames would come back with this one, unless their kernel is replaced.
    left = earlier.matching(r"(FRAME_-?\d+_NAME)")
    if any(map(pool.own, left)):
        if names:
            raise FormatError(
                "the new frames would replace the frame kernel of this name, whose frames are in "
                + KERNELS
                + ". Choose another name, or leave it out.",
                path=path,
            )
    elif names or left or not kernels:
        texts[support_kernels.FRAMES] = support_kernels.frame_kernel(names, clock_of, more)
    if made:
        texts[support_kernels.CLOCK] = support_kernels.clock_kernel(made)
    else:
        _warn_of_old_clock(path, clocks.values())
    pieces = _encoded(histories, ids, clocks, bool(made), tolerance, ck_type)
    support_kernels.write_with_companions(path, pieces, texts)


def _encoded(
    histories: list[AttitudeHistory],
    ids: FrameIds,
    clocks: dict[int, SpacecraftClock],
    made: bool,
    tolerance: float,
    ck_type: int,
) -> Iterable[bytes | memoryview]:
    """The C-kernel's content. `made` tells whether the clocks were made up for it."""
    if ck_type not in (3, 5):
        raise AttitudeError(keyword("ck_type") + f" is 3 or 5; got {ck_type!r}.")
    alike = defaultdict(list)
    for key, history in zip(zip(ids.instruments, ids.bases, strict=True), histories, strict=True):
        alike[key].append(history)
    _warn_of_overlaps(ids.instruments, histories)
    packed, notes, losses = [], [], list[str]()
    for (code, base), parts in alike.items():
        history = parts[0] if len(parts) == 1 else AttitudeHistory.merge(parts)
        history = _without_oscillation(history, losses)
        smooth = cubics.is_smooth(columns_of(history)) & (ck_type == 5)
        losses += _losses(history, smooth, tolerance)
        history = _as_held(history, smooth, clocks[code], tolerance)
        packed += _segments(history, code, base, clocks[code])
        notes.append(_note(history, code, base, clocks[code] if made else None))
    output.warn_left_out(f"a C-kernel of type {ck_type}", losses)
    _warn_of_segments([descriptor for descriptor, _ in packed], ck_type)
    return daf.encoded(packed, comments.as_comments(notes))


def _dated(histories: list[AttitudeHistory], epoch: Time | str | None) -> list[AttitudeHistory]:
    histories = dated(histories, epoch)
    for history in histories:
        if (scale := history.times.scale) not in CONVERTIBLE:
            fix = (
                "Give the date from which they count as " + keyword("epoch") + "."
                if scale == ELAPSED
                else "Build the history again with its times on one of those."
            )
            raise TimeError(
                f"a C-kernel needs times on {', '.join(CONVERTIBLE)}; these are on {scale}. " + fix
            )
    return histories


def _clocks(
    instruments: list[int],
    pool: KernelPool,
    histories: list[AttitudeHistory],
    free: Container[int] = (),
) -> tuple[dict[int, SpacecraftClock], list[SpacecraftClock]]:
    """Return each instrument's clock, and those of them that were made up.

    A `free` instrument whose own clock is not given takes the first that is.
    """
    ids = {code: clock_id_of(code, pool) or OWN_CLOCK for code in instruments}
    if not (given := clock_ids(pool)):
        starts = (int(h.intervals.start[0].to_scale("TDB").nanoseconds) for h in histories)
        earliest = min(starts, default=0)
        made = {i: support_kernels.synthetic_clock(i, earliest) for i in ids.values()}
        for clock in made.values():
            loaded = SpacecraftClock.find(clock.id, LoadedKernels())
            if loaded and not loaded.same_as(clock):
                warn(
                    f"SPICE has another clock {clock.id} loaded, with which this kernel's times "
                    "would be wrong. To write for that clock, give its kernel in " + KERNELS + "."
                )
        return {code: made[i] for code, i in ids.items()}, list(made.values())
    clocks = {}
    for code, clock_id in ids.items():
        usable = given[0] if code in free and clock_id not in given else clock_id
        if (found := SpacecraftClock.find(usable, pool)) is None:
            raise FormatError(
                f"instrument {code} uses clock {clock_id}, but the clock kernels given are for "
                f"{', '.join(map(str, given))}. Give an "
                + INSTRUMENT
                + f" of that clock, such as {given[0] * 1000}, or the frame kernel that names "
                "the instrument's clock."
            )
        clocks[code] = found
    return clocks, []


def _warn_of_old_clock(path: Path, clocks: Iterable[SpacecraftClock]) -> None:
    """It is left in place, since other kernels may have been written for it."""
    beside = KernelFiles(support_kernels.beside(path, [support_kernels.CLOCK]))
    if any(
        (old := SpacecraftClock.find(clock.id, beside)) and not old.same_as(clock)
        for clock in clocks
    ):
        warn(
            f"{support_kernels.path_of(path, support_kernels.CLOCK)} is left from an earlier "
            "kernel, and would give this one wrong times. Remove it, or do not load it."
        )


def _needs_clock_named(clocks: dict[int, SpacecraftClock], pool: KernelPool) -> bool:
    return any(clock.id != clock_id_of(code, pool) for code, clock in clocks.items())


def _warn_of_overlaps(instruments: list[int], histories: list[AttitudeHistory]) -> None:
    for code in {code for code in instruments if instruments.count(code) > 1}:
        tables = [h.intervals for i, h in zip(instruments, histories, strict=True) if i == code]
        start = Time.concatenate(table.start for table in tables)
        stop = Time.concatenate(table.stop for table in tables).nanoseconds
        order = np.lexsort((stop, start.nanoseconds))
        overlaps = start.nanoseconds[order][1:] < np.maximum.accumulate(stop[order])[:-1]
        if count := int(overlaps.sum()):
            warn(
                f"histories of instrument {code} overlap in {counted(count, 'place')}, where a "
                "C-kernel can give only one of them. To keep both, give each its own "
                + INSTRUMENT
                + "."
            )


def _without_oscillation(history: AttitudeHistory, losses: list[str]) -> AttitudeHistory:
    """Use slerp where a polynomial oscillates: following it could take billions of samples."""
    oscillating = sampling.oscillating(columns_of(history))
    if not oscillating.any():
        return history
    losses.append(
        f"the interpolation of {counted(int(oscillating.sum()), 'interval')}, which oscillates "
        "through many turns between two samples (slerp joins the samples there instead)"
    )
    return with_columns(history, sampling.as_slerp_where(columns_of(history), oscillating))


def _warn_of_segments(descriptors: list[daf.Descriptor], ck_type: int) -> None:
    if lacking := sum(not descriptor.has_rates for descriptor in descriptors):
        warn(
            f"{'the' if lacking == len(descriptors) else 'part of the'} C-kernel has no rates, so "
            "SPICE's sxform and ckgpav find nothing there; pxform and ckgp do. To add them, use "
            + either(python=".derive_rates()", shell="`attitude convert --derive-rates`")
            + "."
        )
    if descriptors and all(descriptor.type != ck_type for descriptor in descriptors):
        warn(
            "type 5 is for hermite and lagrange intervals, and there are none, so the C-kernel is "
            "of type 3. If the motion is smooth, say so with "
            + either(python=".with_interpolation('hermite')", shell="--interpolation hermite")
            + "."
        )


def _as_held(
    history: AttitudeHistory, smooth: Mask, clock: SpacecraftClock, tolerance: float
) -> AttitudeHistory:
    """The samples to write: Hermite for type 5 in the `smooth` intervals, and slerp elsewhere."""
    if not smooth.any():
        return _with_clock_rate_changes(history.as_slerp(tolerance), clock, tolerance)
    columns, straight = columns_of(history), np.flatnonzero(~smooth)
    parts = [cubics.fitted(columns, smooth, clock, checked_tolerance(tolerance))]
    if len(straight):
        rest = with_columns(history, windows.whole_intervals(columns, straight))
        parts.append(columns_of(_as_held(rest, smooth[straight], clock, tolerance)))
    # The intervals of the two kinds do not overlap, so their ends put them in order.
    middles = [p.table.start.nanoseconds // 2 + p.table.stop.nanoseconds // 2 for p in parts]
    return with_columns(history, windows.spliced(*zip(parts, middles, strict=True)))


def _losses(history: AttitudeHistory, smooth: Mask, tolerance: float) -> list[str]:
    table = history.intervals
    losses = [
        f"{method} interpolation (samples were added until slerp is within {tolerance} rad of it)"
        for method in np.unique(table.interpolation[(table.method_code != SLERP) & ~smooth])
    ]
    times = history.times
    if (times[table.first] < table.start).any() or (times[table.end - 1] > table.stop).any():
        losses.append("samples outside the usable spans")
    return losses


def _with_clock_rate_changes(
    history: AttitudeHistory, clock: SpacecraftClock, tolerance: float
) -> AttitudeHistory:
    """SPICE interpolates in ticks. Add samples where a change in the clock's rate would show."""
    columns, scale = columns_of(history), history.times.scale
    changes = converted(clock.record_starts(), "TDB", scale)
    # The clock may also jump there, so the last microsecond before it gets a sample too.
    changes = np.unique(np.append(changes - 1000, changes))
    interval, covered = columns.interval_of(changes)
    places = columns.places_in(interval[covered], changes[covered])
    places = places.take(places.nanoseconds > columns.nanoseconds[places.sample])
    if not len(places.nanoseconds):
        return history
    ends = np.stack(
        [
            columns.nanoseconds[places.sample],
            places.nanoseconds,
            columns.nanoseconds[places.sample + 1],
        ]
    )
    ticks = clock.ticks_at(converted(ends, scale, "TDB"))
    by_time, by_ticks = ((x[1] - x[0]) / np.maximum(x[2] - x[0], 1e-9) for x in (ends, ticks))
    turns = sampling.angles(columns.wxyz[places.sample], columns.wxyz[places.sample + 1])
    # Ticks are themselves good to only a few tenths of a microsecond.
    slack = 500 / (ends[2] - ends[0])
    shows = (abs(by_ticks - by_time) - slack) * turns > 0.5 * tolerance
    if not shows.any():
        return history
    places = places.take(np.isin(places.sample, places.sample[shows]))
    owner = np.repeat(np.arange(len(columns.table)), columns.table.count)
    nanoseconds = np.insert(columns.nanoseconds, places.sample + 1, places.nanoseconds)
    owner = np.insert(owner, places.sample + 1, places.interval)
    return with_columns(history, sampling.sampled(columns, owner, nanoseconds))


def _segments(
    history: AttitudeHistory, instrument: int, base: int, clock: SpacecraftClock
) -> list[tuple[daf.Descriptor, Floats]]:
    """A segment runs until its type or clock rate changes, rates come or go, or intervals touch."""
    table, columns = history.intervals, columns_of(history)
    ticks = clock.ticks_at(history.times.to_scale("TDB").nanoseconds)
    clock.require_covering(ticks)
    packets = output.quaternion_series(history, "spice")
    if history.has_rates:
        packets = np.column_stack([packets, *columns.stored_rates(np.arange(len(ticks)), "from")])
    later = table.first[1:]
    touches = ticks[later] == ticks[later - 1]
    if touches.sum() > _MOST_TOUCHES:
        # No float lies between the two, so SPICE still finds no gap.
        earlier = (later - 1)[touches & (ticks[later - 1] > ticks[table.first[:-1]])]
        ticks[earlier] = np.nextafter(ticks[earlier], 0)
        touches[:] = False
    is_cubic = table.method_code == HERMITE
    middles = (ticks[table.first] + ticks[table.end - 1]) / 2
    tick_seconds = np.where(is_cubic, clock.seconds_per_tick(middles), 0.0)
    cuts = later[touches | np.diff(table.has_rates) | (np.diff(tick_seconds) != 0)].tolist()
    owner = np.repeat(np.arange(len(table)), table.count)
    packed, merged = [], 0
    for rows in map(slice, [0, *cuts], [*cuts, len(ticks)]):
        interval = owner[rows.start]
        has_rates, kind = bool(table.has_rates[interval]), 5 if is_cubic[interval] else 3
        held = packets[rows, : 7 if has_rates else 4]
        held = cubics.packets(held[:, :4], held[:, 4:]) if kind == 5 else held
        parts = ticks[rows], held, owner[rows]
        if not (distinct := np.append(parts[0][:-1] < parts[0][1:], True)).all():
            parts = parts[0][distinct], parts[1][distinct], parts[2][distinct]
            merged += int((~distinct).sum())
        words = segments.packed(*parts[:2], _starts(parts[2]), tick_seconds[interval] or None)
        unnamed = daf.Descriptor(parts[0][0], parts[0][-1], instrument, base, kind, has_rates, "")
        packed.append((unnamed._replace(name=comments.segment_name(unnamed, words)), words))
    if merged:
        warn(f"left out {counted(merged, 'sample')} that the clock cannot tell from the next.")
    return packed


def _starts(owner: Integers) -> Integers:
    return np.flatnonzero(np.diff(owner, prepend=-1))


def _note(
    history: AttitudeHistory, code: int, base: int, made: SpacecraftClock | None
) -> comments.LabelEntry:
    table, whole = history.intervals, not (history.times.nanoseconds % 1000).any()
    # Reading a cubic adds samples, which are not at whole microseconds.
    whole = whole and not (table.method_code == HERMITE).any()
    ends = np.stack([table.start.nanoseconds, table.stop.nanoseconds])
    return comments.LabelEntry(
        instrument=code,
        base=base,
        from_frame=history.from_frame,
        to_frame=history.to_frame,
        scale=history.times.scale,
        whole_microseconds=whole,
        ends=[] if whole else ends.ravel().tolist(),
        own_clock_epoch=float(made.seconds[0]) if made else None,
        metadata=dict(history.metadata),
    )
