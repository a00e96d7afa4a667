"""Reading one C-kernel: a history for each instrument and base frame."""

import contextlib
import io
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from attitude import _progress
from attitude._math.blocks import Integers
from attitude.advice import indented, keyword
from attitude.errors import FormatError, counted, suggestion, warn
from attitude.formats.ck import comments, daf, ends, frames, segments, support_kernels, transfer
from attitude.formats.ck.evaluation import Evaluator
from attitude.formats.ck.resampling import Resampled, sampled
from attitude.formats.ck.sclk import SpacecraftClock, clock_id_of, clock_ids, require_leap_seconds
from attitude.formats.ck.segments import Track
from attitude.formats.ck.text_kernels import KERNELS, KernelPool
from attitude.formats.packing import plain_path
from attitude.formats.samples import Samples
from attitude.formats.source import Source
from attitude.geometry.frames import same_frame
from attitude.geometry.rotation import wrap_rotation
from attitude.history import AttitudeHistory
from attitude.history.coverage import Pieces, overlaid, ranges
from attitude.history.intervals import method_names
from attitude.time import Time
from attitude.time.instant import wrap_time

_MICROSECOND = 1000


@contextlib.contextmanager
def opened(source: Source) -> Iterator[daf.Reader]:
    is_text = transfer.is_transfer_file(source)
    stream = io.BytesIO(transfer.as_binary(source)) if is_text else source.open()
    with stream, np.errstate(all="ignore"):
        yield daf.Reader(stream)


def companions_of(source: Source, kernel: daf.Reader) -> list[Path]:
    """Those that the label asks for. Others may be left from an earlier file of this name."""
    text = kernel.comments()
    suffixes = [support_kernels.FRAMES] if comments.has_label(text) else []
    if any(note.own_clock_epoch is not None for note in comments.notes_in(text)):
        suffixes.append(support_kernels.CLOCK)
    # toxfr makes a.xc of a.bc, and the companions keep their names.
    is_text = transfer.is_transfer_file(source)
    path = plain_path(source.path).with_suffix(".bc") if is_text else source.path
    return support_kernels.beside(path, suffixes)


class Contents:
    """The instruments of a kernel, with their names and clocks."""

    def __init__(self, kernel: daf.Reader, pool: KernelPool) -> None:
        self.kernel, self.comments, self.pool = kernel, kernel.comments(), pool
        self.notes = {(n.instrument, n.base): n for n in comments.notes_in(self.comments)}
        self.entries: dict[int, list[daf.Entry]] = defaultdict(list)
        for entry in kernel.entries:
            self.entries[entry.descriptor.instrument].append(entry)
        typed = {note.instrument: note.to_frame for note in self.notes.values()}
        in_spice = {i: frames.instrument_name(i, pool) for i in self.entries}
        self.names = {i: [*filter(None, (typed.get(i), in_spice[i])), str(i)] for i in self.entries}

    def chosen(self, instrument: int | str | None, to_frame: str | None) -> list[int]:
        if instrument is None:
            # Narrowing here spares the clocks of the instruments that are not wanted.
            named = [i for i, names in self.names.items() if same_frame(names[0], to_frame)]
            return named or list(self.entries)
        if (code := frames.as_id(instrument)) in self.entries:
            return [code]
        wanted = str(instrument)
        found = [i for i, names in self.names.items() if any(same_frame(n, wanted) for n in names)]
        if found:
            return found
        advice = ""
        if code is None and frames.code_of(wanted, self.pool) is not None:
            advice = " For the attitude of that frame, give " + keyword("from_frame", "J2000")
            advice += " and " + keyword("to_frame", wanted) + " instead."
        elif code is None:
            advice = suggestion(wanted, (names[0] for names in self.names.values()))
            advice = advice or " A name needs its frame kernel in " + KERNELS + "."
        raise FormatError(
            f"the file has no instrument {instrument!r}." + advice + " " + self.listing()
        )

    def clock(self, instrument: int) -> SpacecraftClock:
        clock_id = clock_id_of(instrument, self.pool)
        clock = SpacecraftClock.find(clock_id, self.pool)
        notes = [note for note in self.notes.values() if note.instrument == instrument]
        epoch = notes[0].own_clock_epoch if notes else None
        if clock is None:
            given = ", ".join(map(str, clock_ids(self.pool)))
            raise FormatError(
                f"no spacecraft clock kernel (SCLK) is given for clock {clock_id}, which "
                f"instrument {instrument} uses. Add to "
                + KERNELS
                + " "
                + (
                    "the .tsc and .tf files that were written with this one. "
                    if epoch is not None
                    else "the mission's .tsc file, a leap-second kernel, and its frame kernel, "
                    "which may name another clock. "
                )
                + (f"The clocks given are {given}. " if given else "")
                + self.listing()
            )
        if epoch is not None and not (
            isinstance(epoch, float)
            and clock.same_as(
                support_kernels.synthetic_clock(clock_id, Time.from_et(epoch).nanoseconds.item())
            )
        ):
            raise FormatError(
                f"the clock {clock_id} that is given is not the one that this file was written "
                "for, so its times would be wrong. Give the .tsc file that was written with it."
            )
        try:
            require_leap_seconds(clock, self.pool)
        except FormatError as error:
            raise FormatError(error.reason + " " + self.listing()) from None
        return clock

    def tags(self, instrument: int) -> Iterator[tuple[int, str, str]]:
        """Each base frame of an instrument, with the FROM and TO of its history."""
        for base in dict.fromkeys(entry.descriptor.base for entry in self.entries[instrument]):
            if note := self.notes.get((instrument, base)):
                yield base, note.from_frame, note.to_frame
            else:
                yield base, self.base_name(base), self.names[instrument][0]

    def base_name(self, base: int) -> str:
        return frames.name_of(base, self.pool) or str(base)

    def listing(self) -> str:
        lines = []
        for instrument, entries in list(self.entries.items())[:20]:
            names = self.names[instrument]
            bases = map(self.base_name, sorted({entry.descriptor.base for entry in entries}))
            types = map(str, sorted({entry.descriptor.type for entry in entries}))
            lines.append(
                f"instrument {instrument}{f' ({names[0]})' if names[1:] else ''} from "
                f"{', '.join(bases)}: {counted(len(entries), 'segment')} of type {', '.join(types)}"
            )
        more = [f"and {len(self.entries) - 20:,} more"] if len(self.entries) > 20 else []
        return "The file holds:" + (indented(lines + more) or " nothing.")


class _Part(NamedTuple):
    """The samples that one track gives, and the places of its spans among all the spans shown."""

    places: Integers
    samples: Resampled
    has_rates: bool


def histories_by_base(
    contents: Contents, instrument: int, normalize: bool
) -> dict[int, AttitudeHistory]:
    """A segment hides earlier ones whatever their base frames, so all are laid out together."""
    clock, entries = contents.clock(instrument), contents.entries[instrument]
    tracks: list[Track] = []
    layer_ends = []
    alike: dict[tuple[int, segments.Interpolant, bool], list[int]] = defaultdict(list)
    for entry in entries:
        _progress.report(entry.number, len(contents.kernel.entries))
        words = contents.kernel.words(entry)
        comments.require_intact(entry, words)
        for track in segments.unpacked(entry, words, normalize=normalize):
            alike[entry.descriptor.base, track.interpolant, track.has_rates].append(len(tracks))
            tracks.append(track)
        layer_ends.append(len(tracks))
    del words
    if repeats := sum(track.repeats for track in tracks):
        warn(
            f"instrument {instrument} has {counted(repeats, 'record')} at the time of the one "
            "before. Where the two differ, the later answers from that time on, as in SPICE."
        )
    edges = np.cumsum([0, *(len(track.lengths) for track in tracks)])
    shown, reported = _shown(tracks, edges[layer_ends], clock)
    parts: dict[int, list[_Part]] = defaultdict(list)
    for (base, _, has_rates), members in alike.items():
        intervals, _ = ranges(edges[members], edges[1:][members])
        places = np.flatnonzero(np.isin(shown.interval, intervals))
        if len(places):
            own = shown.take(places)
            own = own._replace(interval=np.searchsorted(intervals, own.interval))
            evaluator = Evaluator(Track.joined([tracks[i] for i in members]), clock)
            parts[base].append(_Part(places, sampled(evaluator, own), has_rates))
            del evaluator
    del tracks, track
    return {base: _history(contents, instrument, base, reported, parts[base]) for base in parts}


def _shown(
    tracks: list[Track], layer_ends: Integers, clock: SpacecraftClock
) -> tuple[Pieces, Pieces]:
    """The spans in which each interval answers: exactly, and with the ends that SPICE reports.

    Intervals are numbered through all the tracks.
    """
    start, stop, excluded = (
        np.concatenate([getattr(track, name) for track in tracks])
        for name in ("start", "stop", "excludes_start")
    )
    used = np.flatnonzero((start < stop) | ((start == stop) & ~excluded))
    beyond = (start[used] < clock.ticks[0]) | (stop[used] > clock.last_tick)
    if beyond.any():
        needed = np.append(start[used], stop[used])
        start, stop = np.maximum(start, clock.ticks[0]), np.minimum(stop, clock.last_tick)
        if not len(used := used[start[used] <= stop[used]]):
            clock.require_covering(needed)
        count = counted(int(beyond.sum()), "interval")
        warn(f"left out what lies beyond the ends of clock {clock.id}, in {count}.")
    clock.warn_if_set_back(start[used], stop[used])
    spans = Pieces(used, clock.nanoseconds_at(start[used]), clock.nanoseconds_at(stop[used]))
    spans = spans._replace(start=np.minimum(spans.start + excluded[used], spans.stop))
    cuts = np.unique(np.searchsorted(used, np.append(0, layer_ends))).tolist()
    layers = [spans.take(slice(*cut)) for cut in itertools.pairwise(cuts)]
    shown = overlaid(layers) if layers else spans
    start = np.where(excluded, np.nextafter(start, np.inf), start)
    return shown, ends.reported(shown, start[shown.interval], stop[shown.interval], clock)


def _history(
    contents: Contents, instrument: int, base: int, shown: Pieces, parts: list[_Part]
) -> AttitudeHistory:
    places, (nanoseconds, wxyz, rates, lengths, method), _ = parts[0]
    has_rates = np.repeat([part.has_rates for part in parts], [len(part.places) for part in parts])
    if len(parts) > 1:
        places = np.concatenate([part.places for part in parts])
        columns = zip(*(part.samples for part in parts), strict=True)
        nanoseconds, wxyz, rates, lengths, method = map(np.concatenate, columns)
        order, end = np.argsort(places), np.cumsum(lengths)
        rows, _ = ranges((end - lengths)[order], end[order])
        nanoseconds, wxyz, rates = nanoseconds[rows], wxyz[rows], rates[rows]
        places, lengths, method, has_rates = (
            x[order] for x in (places, lengths, method, has_rates)
        )
    spans = shown.take(places)
    ends.move_samples_to(spans, Resampled(nanoseconds, wxyz, rates, lengths, method))
    times = [wrap_time(c, "TDB") for c in (nanoseconds, spans.start, spans.stop)]
    tags = contents.base_name(base), contents.names[instrument][0]
    metadata: dict[str, Any] = {"ck_instrument": instrument}
    if note := contents.notes.get((instrument, base)):
        tags, metadata = (note.from_frame, note.to_frame), note.metadata
        times = _as_written(times, note, lengths)
    elif contents.comments.strip() and not contents.notes:
        metadata["ck_comments"] = contents.comments
    return Samples(
        times[0],
        wrap_rotation(wxyz, *tags),
        rates=rates if has_rates.any() else None,
        rates_frame="from" if has_rates.any() else None,
        first=np.cumsum(lengths) - lengths,
        start=times[1],
        stop=times[2],
        interpolation=method_names(method),
        has_rates=has_rates,
        metadata=metadata,
    ).to_history(copy=False)


def _as_written(times: Iterable[Time], note: comments.LabelEntry, lengths: Integers) -> list[Time]:
    """Restore the scale that a kernel of ours came from, and undo the rounding of its ticks."""
    times = [t.to_scale(note.scale) for t in times]
    found, end = [t.nanoseconds for t in times], np.cumsum(lengths)
    if note.whole_microseconds:
        exact = [
            (nanoseconds + _MICROSECOND // 2) // _MICROSECOND * _MICROSECOND
            for nanoseconds in found
        ]
    elif len(note.ends) == 2 * len(lengths):
        exact = [found[0].copy(), *np.array(note.ends, np.int64).reshape(2, -1)]
        exact[0][end - lengths], exact[0][end - 1] = exact[1:]
        if (exact[1] != exact[2])[lengths == 1].any():
            return times
    else:
        return times
    rises = exact[0][1:] > exact[0][:-1]
    rises[end[:-1] - 1] = True
    moved = max(abs(new - old).max() for new, old in zip(exact, found, strict=True))
    # Segments added later, or the rate changes of a mission's clock, bring times of their own.
    if rises.all() and moved < 0.45 * _MICROSECOND:
        return [wrap_time(nanoseconds, times[0].scale) for nanoseconds in exact]
    return times
