"""Writing AEMs and APMs: always quaternions, from frame A (FROM) to frame B (TO)."""

import itertools
import operator
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from attitude._math.blocks import Floats, Mask
from attitude.advice import either, joined, keyword
from attitude.errors import AttitudeError, FormatError, warn
from attitude.formats.ccsds import epochs, metadata_writer, other_readers
from attitude.formats.ccsds.markup import NUMBER, Markup, markup_for
from attitude.formats.ccsds.metadata_writer import MetadataWriter
from attitude.formats.ccsds.records import ANGVEL, QUATERNION, QUATERNION_DOT, Names
from attitude.formats.numbers import sixteen_digits
from attitude.formats.output import (
    quaternion_series,
    row_spans,
    text_output,
    warn_left_out,
    without_constant_rate,
)
from attitude.geometry import Quaternion
from attitude.history import AttitudeHistory
from attitude.history.history import columns_of
from attitude.history.interpolation import rates_of_samples
from attitude.history.intervals import SLERP
from attitude.history.resampling import cost_of_method
from attitude.time.instant import TimeLike, on_scale
from attitude.time.printing import printed
from attitude.time.scales import ELAPSED

_METHOD_WORDS = ("LINEAR", "HERMITE", "LAGRANGE")
_INTERVAL = operator.itemgetter(0)
_SCALAR_FIRST = [3, 0, 1, 2]


def write_aem(
    histories: list[AttitudeHistory],
    path: Path,
    *,
    version: str | float = "2.0",
    xml: bool | None = None,
    rates: bool | None = None,
    epoch: TimeLike | None = None,
) -> None:
    """Write each interval as a segment, in order of time, with stored rates as ANGVEL in TO.

    `version` 1.0 is written as GMAT takes it: no rates, and LINEAR interpolation. With
    `rates=True` it keeps both instead, the rates as derivatives; `rates=False` leaves them out of
    any version. `xml` overrides the suffix. `epoch` is the date of zero for ELAPSED times.
    """
    markup = markup_for("AEM", _checked_version(version), path, xml)
    histories, losses = epochs.dated(histories, epoch), list[str]()
    for_gmat = markup.version == 1 and not rates
    if markup.version == 1 and len({metadata_writer.time_system(h) for h in histories}) > 1:
        reason = (
            "AEM 1.0 has one time system. Use "
            + either(python=".to_scale()", shell="--output-scale")
            + ", or write a file for each history."
        )
        raise FormatError(reason, path=path)
    if for_gmat and rates is None and any(history.has_rates for history in histories):
        losses.append(
            "rates in the form that GMAT reads ("
            + keyword("rates", True)
            + " writes them all the same)"
        )
    histories = [_with_methods_held(history, for_gmat, losses) for history in histories]
    with_rates, for_gmat = not for_gmat and rates is not False, for_gmat and not markup.is_xml
    if markup.version == 1:
        histories = other_readers.fit_for_version_1(histories, for_gmat=for_gmat)
    doubts = [d for h in histories for d in other_readers.segment_doubts(h, for_gmat=for_gmat)]
    if (order := other_readers.segment_order(histories)) is None:
        order = np.repeat(np.arange(len(histories)), [len(h.intervals) for h in histories])
        doubts.append(
            "other programs may refuse segments that overlap in time, as the standard forbids "
            "them (write a file for each history)"
        )
    keywords = MetadataWriter(markup, histories[0])
    segments = [_segments(h, markup, keywords, with_rates, losses) for h in histories]
    with text_output(path) as stream:
        stream.write(markup.opening(keywords.header(2 * len(order) * (len(order) > 1))).encode())
        for index in order.tolist():
            stream.writelines(next(segments[index]))
        stream.write(markup.closing.encode())
    warn_left_out(f"AEM {markup.version}.0", losses)
    _warn_of_others(histories, keywords, doubts, for_gmat=for_gmat)


def write_apm(
    histories: list[AttitudeHistory],
    path: Path,
    *,
    version: str | float = "2.0",
    xml: bool | None = None,
    at: TimeLike | None = None,
    epoch: TimeLike | None = None,
) -> None:
    """Write the attitude, and any stored rate, at one time: `at`, or the first that all cover.

    Version 2.0 holds several histories of one object; 1.0 holds one. `xml` overrides the suffix.
    `epoch` is the date of zero for ELAPSED times.
    """
    markup = markup_for("APM", _checked_version(version), path, xml)
    histories, losses = epochs.dated(histories, epoch), list[str]()
    first = histories[0]
    objects = {(repr(h.metadata.get("object")), metadata_writer.time_system(h)) for h in histories}
    if len(objects) > 1 or (markup.version == 1 and len(histories) > 1):
        raise FormatError(
            "an APM has one object and time system, and in version 1.0 one attitude. Write each "
            "history to its own file ("
            + either(python="select=N", shell="--select N")
            + " picks one), or write an AEM.",
            path=path,
        )
    scale = first.times.scale
    time = max(h.intervals.start[0] for h in histories) if at is None else on_scale(at, scale)
    if time.shape:
        raise AttitudeError(
            keyword("at") + f" is one time; got shape {time.shape}. For more, write an AEM."
        )
    if at is None and any(h.intervals.start[0] < h.intervals.stop[-1] for h in histories):
        losses.append(
            f"more than one epoch, so only {time} was written ("
            + keyword("at")
            + " chooses another)"
        )
    if any(history.metadata != first.metadata for history in histories):
        losses.append("the metadata of any history but the first")
    states = [history.resample(time[None]) for history in histories]

    keywords = MetadataWriter(markup, first)
    # Version 1.0's one block has no place of its own for notes on its frames.
    frame_notes = keywords.frames(first)[2] if markup.version == 1 else None
    description = next(metadata_writer.descriptions(states[0], losses))
    metadata, comments = keywords.segment(description, frame_notes)
    metadata["TIME_SYSTEM"] = metadata_writer.time_system(first)
    stamp = printed(time.nanoseconds[None], scale)[0].decode()
    data = {"COMMENT": comments, **_apm_blocks(states, stamp, markup, keywords)}
    blocks = len(states) + sum(state.has_rates for state in states) if markup.version == 2 else 1
    text = markup.opening(keywords.header(blocks * (blocks > 1)))
    text += markup.segment_start(metadata, data) + markup.segment_stop() + markup.closing
    with text_output(path) as stream:
        stream.write(text.encode())
    warn_left_out("An APM", losses)
    _warn_of_others(histories, keywords, [], for_gmat=False)


def _checked_version(version: object) -> int:
    if (number := {"1": 1, "1.0": 1, "2": 2, "2.0": 2}.get(str(version).strip())) is None:
        raise AttitudeError(f"version is '2.0' or '1.0'; got {version!r}.")
    return number


def _with_methods_held(
    history: AttitudeHistory, only_slerp: bool, losses: list[str]
) -> AttitudeHistory:
    history = without_constant_rate(history, losses)
    if only_slerp and (history.intervals.method_code != SLERP).any():
        losses.append(
            "Hermite or Lagrange interpolation for GMAT, so LINEAR was written"
            + cost_of_method(columns_of(history))
        )
        return history.with_interpolation("slerp")
    return history


def _form(markup: Markup, has_rates: bool) -> tuple[str, str, dict[str, Names]]:
    """The ATTITUDE_TYPE; and for XML, the name of a record and its groups of numbers."""
    if markup.version == 2:
        if has_rates:
            groups: dict[str, Names] = {"quaternion": QUATERNION, "angVel": ANGVEL}
            return "QUATERNION/ANGVEL", "quaternionAngVel", groups
        return "QUATERNION", "quaternionEphemeris", {"quaternion": QUATERNION}
    order = _SCALAR_FIRST if markup.is_xml else range(4)
    groups = {"quaternion": tuple(QUATERNION[i] for i in order)}
    if has_rates:
        groups["quaternionRate"] = tuple(QUATERNION_DOT[i] for i in order)
        return "QUATERNION/DERIVATIVE", "quaternionDerivative", groups
    return "QUATERNION", "quaternionState", groups


def _numbers(history: AttitudeHistory, markup: Markup, with_rates: bool) -> list[Floats]:
    """The quaternions, then any rates, in the order of `_form`'s groups."""
    numbers = [quaternion_series(history, "engineering")]
    if with_rates and history.has_rates:
        rates = np.nan_to_num(rates_of_samples(columns_of(history), "to"), copy=False)
        if markup.version == 2:
            numbers.append(np.degrees(rates, out=rates))
        else:
            q = Quaternion(numbers[0], style="engineering")
            numbers.append(q.derivative(rates, frame="to").components.copy())
    for part in numbers:
        part += 0.0  # The standard has no negative zero.
    return (
        [n[:, _SCALAR_FIRST] for n in numbers] if markup.is_xml and markup.version == 1 else numbers
    )


def _segments(
    history: AttitudeHistory,
    markup: Markup,
    keywords: MetadataWriter,
    with_rates: bool,
    losses: list[str],
) -> Iterator[Iterable[bytes]]:
    """Yield the text of each segment, which must be used up before the next is asked for."""
    table, scale = history.intervals, history.times.scale
    degrees = other_readers.degrees_held(table)
    has_rates = table.has_rates & with_rates
    stamps = printed(history.times.nanoseconds, scale)
    records = itertools.groupby(_records(history, markup, has_rates, stamps), _INTERVAL)
    frame_a, frame_b, frame_notes = keywords.frames(history)
    is_v1, rates_frame = markup.version == 1, metadata_writer.name_for_b(frame_a, frame_b)
    system, stop = metadata_writer.time_system(history), markup.segment_stop().encode()
    usable = [printed(ends.nanoseconds, scale) for ends in (table.start, table.stop)]
    for i, description in enumerate(metadata_writer.descriptions(history, losses)):
        first, end = int(table.first[i]), int(table.end[i])
        times = [t.decode() for t in (stamps[first], usable[0][i], usable[1][i], stamps[end - 1])]
        is_padded = times[0] != times[1] or times[2] != times[3]
        notes = frame_notes.with_degree(int(degrees[i]), int(table.degree[i]))
        metadata, comments = keywords.segment(description, notes)
        metadata |= {
            "REF_FRAME_A": frame_a,
            "REF_FRAME_B": frame_b,
            "ATTITUDE_DIR": "A2B" if is_v1 else None,
            "TIME_SYSTEM": system,
            "START_TIME": times[0],
            "USEABLE_START_TIME": times[1] if is_padded else None,
            "USEABLE_STOP_TIME": times[2] if is_padded else None,
            "STOP_TIME": times[3],
            "ATTITUDE_TYPE": _form(markup, bool(has_rates[i]))[0],
            "QUATERNION_TYPE": "LAST" if is_v1 else None,
            "ANGVEL_FRAME": rates_frame if has_rates[i] and not is_v1 else None,
            "INTERPOLATION_METHOD": _METHOD_WORDS[table.method_code[i]],
            "INTERPOLATION_DEGREE": str(degrees[i]),
        }
        start = markup.segment_start(metadata, {"COMMENT": comments}).encode()
        yield itertools.chain([start], (text for _, text in next(records)[1]), [stop])


def _records(
    history: AttitudeHistory, markup: Markup, has_rates: Mask, stamps: NDArray[np.bytes_]
) -> Iterator[tuple[int, bytes]]:
    """Yield pieces of text with their intervals. Neighbours of one type are formatted together."""
    table, numbers = history.intervals, _numbers(history, markup, bool(has_rates.any()))
    templates = [markup.record(*_form(markup, held)[1:]) for held in (False, True)]
    intervals = np.repeat(np.arange(len(table)), table.count)
    for span in row_spans(len(history)):
        cells = [stamps[span], *sixteen_digits(np.hstack([part[span] for part in numbers])).T]
        own = intervals[span]
        held = has_rates[own]
        lines = {kind: _filled(templates[kind], cells) for kind in np.unique(held).tolist()}
        edges = np.flatnonzero(np.diff(own, prepend=-1, append=-1)).tolist()
        for start, stop in itertools.pairwise(edges):
            yield own[start], lines[held[start]][start:stop].tobytes().replace(b"\0", b"")


def _filled(template: str, cells: list[NDArray[np.bytes_]]) -> NDArray[np.void]:
    """Return a line for each row, with as many columns as the template takes, padded with NULs."""
    first, *literals = re.split(f"%s|{re.escape(NUMBER)}", template)
    pairs = zip(cells, (np.bytes_(literal) for literal in literals), strict=False)
    fields: list[Any] = [np.bytes_(first), *itertools.chain.from_iterable(pairs)]
    lines = np.empty(len(cells[0]), [("", field.dtype) for field in fields])
    for name, field in zip(lines.dtype.names or (), fields, strict=True):
        lines[name] = field
    return lines


def _apm_blocks(
    states: list[AttitudeHistory], stamp: str, markup: Markup, keywords: MetadataWriter
) -> dict[str, Any]:
    attitudes, velocities = [], []
    for state in states:
        frame_a, frame_b, notes = keywords.frames(state)
        forms = _form(markup, state.has_rates)[2].items()
        groups = {
            group: {name: NUMBER % value for name, value in zip(names, values[0], strict=True)}
            for (group, names), values in zip(forms, _numbers(state, markup, True), strict=True)
        }
        if markup.version == 1:
            frames = {"Q_FRAME_A": frame_a, "Q_FRAME_B": frame_b, "Q_DIR": "A2B"}
            return {"quaternionState": {"EPOCH": stamp, **frames, **groups}}
        frames = {"REF_FRAME_A": frame_a, "REF_FRAME_B": frame_b}
        attitudes.append(
            {"COMMENT": notes.as_comments(), **frames, "quaternion": groups["quaternion"]}
        )
        if state.has_rates:
            rates_frame = metadata_writer.name_for_b(frame_a, frame_b)
            velocities.append({**frames, "ANGVEL_FRAME": rates_frame, **groups["angVel"]})
    return {"EPOCH": stamp, "quaternionState": attitudes, "angularVelocity": velocities}


def _warn_of_others(
    histories: list[AttitudeHistory], keywords: MetadataWriter, doubts: list[str], *, for_gmat: bool
) -> None:
    """Say what other programs will not understand, although this package reads it back."""
    warnings = []
    for history in histories:
        frame_a, frame_b, notes = keywords.frames(history)
        if notes.exact:
            warnings.append(f"other programs will see the frames as {frame_a!r} and {frame_b!r}")
        warnings += other_readers.frame_doubts(frame_a, frame_b, for_gmat=for_gmat)
        if history.times.scale == ELAPSED and "time_system" not in history.metadata:
            warnings.append(
                "the times have no date, and are written as MET ("
                + keyword("epoch")
                + " dates them)"
            )
    if warnings := warnings + doubts:
        warn(joined("; ", dict.fromkeys(warnings)) + ".")
