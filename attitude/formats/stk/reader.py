"""Reading the attitude blocks of a file."""

from typing import Any

import attrs
import numpy as np

from attitude._math import vectors
from attitude._math.blocks import Floats, Integers, Mask, run
from attitude.advice import keyword
from attitude.errors import AttitudeError, FormatError, counted, warn
from attitude.formats import registry
from attitude.formats.bad_records import BadRecords
from attitude.formats.diagnostics import STEADY_SPIN_ADVICE, located_in
from attitude.formats.samples import Samples
from attitude.formats.source import Source
from attitude.formats.stk.comments import DAMAGED_COMMENTS, JsonComments
from attitude.formats.stk.data_types import (
    YPR_RATE_ORDERS,
    Attitudes,
    Block,
    DataType,
    Positions,
    data_type_of,
)
from attitude.formats.stk.header import (
    BODY,
    METADATA_KEYWORDS,
    Header,
    keyword_value,
    method_of,
    read_header,
)
from attitude.formats.stk.records import rows_after, sound_rows
from attitude.formats.stk.times import time_format_of
from attitude.history import AttitudeHistory
from attitude.history.intervals import DEGREES, METHODS
from attitude.time import Time
from attitude.time.instant import TimeLike, wrap_time
from attitude.time.scales import ELAPSED, checked_scale, convertible


def read(
    source: Source,
    *,
    from_frame: str | None = None,
    to_frame: str | None = None,
    epoch: TimeLike | None = None,
    normalize: bool = False,
    ypr_rates: str | None = None,
    positions: Positions | None = None,
    on_bad: str | None = None,
    max_gap: float | None = None,
) -> list[AttitudeHistory]:
    """Read each attitude block as a history.

    `from_frame`, `to_frame` and `epoch` stand in for what the file does not say. `ypr_rates` is
    the order of YPR rate columns: "ypr" or "sequence". `positions`, shape (n, 3) or a function of
    the rows' `Time`, is the orbit that the vector forms need. `on_bad="drop"` leaves bad rows out;
    a long run of them is a gap, unless `max_gap` says which steps are.
    """
    if ypr_rates not in (None, *YPR_RATE_ORDERS):
        raise AttitudeError(f"ypr_rates is 'ypr' or 'sequence'; got {ypr_rates!r}.")
    histories = []
    start: int | None = 0
    while start is not None:
        header = read_header(source.text, start)
        data_type, time_format = data_type_of(header), time_format_of(header, epoch)
        frames = _frames(header, data_type, from_frame, to_frame)
        bad = BadRecords(source.text, on_bad, max_gap)
        rows, start = rows_after(header, data_type.width, time_format.words, bad)
        times, time_check = time_format.times(rows.times)
        block = Block(
            header=header,
            times=times,
            columns=rows.numbers,
            frames=frames,
            normalize=normalize,
            ypr_rates=ypr_rates,
            positions=positions,
            kept=sound_rows(rows, times, time_check, data_type, bad, normalize),
            of_sensor=registry.suffix_of(source.path) == ".sp"
            or "CoordinateAxes" not in header.entries,
        )
        history = _history_of(block, data_type, rows.offsets, bad)
        histories += bad.split([history.with_metadata(_metadata_of(header))])
        repeat = header.get("RepeatPattern")
        if repeat is not None and repeat.lower() not in ("no", "off", "false", "0"):
            warn("STK repeats these rows for ever (RepeatPattern); the history holds one cycle.")
    return histories


def _frames(
    header: Header, data_type: DataType, from_frame: str | None, to_frame: str | None
) -> tuple[str, str]:
    axes, exact = data_type.axes or header.get("CoordinateAxes"), header.notes.text("from_frame")
    # A keyword that somebody has edited since outranks our note.
    if exact is not None and keyword_value(exact) == axes:
        axes = exact
    if not (axes := axes or from_frame):
        raise FormatError(
            "the file has no CoordinateAxes, so the FROM frame is unknown. Give "
            + keyword("from_frame")
            + ", such as J2000 or ICRF, or for a sensor the body that carries it."
        )
    return axes, header.notes.text("to_frame") or to_frame or BODY


def _history_of(
    whole: Block, data_type: DataType, offsets: Integers, bad: BadRecords
) -> AttitudeHistory:
    """Build the history of a block's sound rows."""
    notes, kept = whole.header.notes, whole.kept

    def interpreted(rows: Mask | slice) -> Attitudes | AttitudeHistory:
        if not kept.any():
            bad.settle(0)
        part = attrs.evolve(whole, times=whole.times[rows], columns=whole.columns[rows])
        return data_type.interpret(part)

    if data_type.is_integrated:
        with located_in(bad.text, offsets):
            attitudes = interpreted(slice(None))
    else:
        attitudes = bad.tried(offsets, kept, interpreted)
    if isinstance(attitudes, AttitudeHistory):
        return attitudes
    bad.settle(int(kept.sum()))
    lengths = notes.integers("lengths") if "lengths" in notes.values else np.array([len(kept)])
    if len(lengths) == 1 and not kept.all():
        lengths[0] = len(kept)
    if lengths.sum() != len(kept) or not lengths.all():
        raise FormatError(DAMAGED_COMMENTS)
    times, offsets = _true_times(whole.times, notes)[kept], offsets[kept]
    stated = np.repeat(np.arange(len(lengths)), lengths)[kept]
    first = np.flatnonzero(np.diff(stated, prepend=-1))
    first = np.union1d(first, bad.gaps(offsets, times.nanoseconds, first))

    def for_each_interval(values: Any) -> Any:
        if np.size(values) not in (1, len(lengths)):
            raise FormatError(DAMAGED_COMMENTS)
        return values if np.size(values) == 1 else np.asarray(values)[stated[first]]

    method, degree = (
        (notes.values["methods"], notes.integers("degrees"))
        if "methods" in notes.values
        else _stated_method(whole.header)
    )
    partly_has_rates = attitudes.rates is not None and "has_rates" in notes.values
    with located_in(bad.text, offsets):
        history = Samples(
            times,
            attitudes.rotations.with_frames(*whole.frames),
            rates=attitudes.rates,
            rates_frame=None if attitudes.rates is None else "to",
            first=first,
            interpolation=for_each_interval(method),
            degree=for_each_interval(degree),
            has_rates=for_each_interval(notes.integers("has_rates")) if partly_has_rates else None,
        ).to_history(copy=False)
    if attitudes.rates is not None and not notes:
        _warn_of_long_steps(times, attitudes.rates, first)
    return history


def _metadata_of(header: Header) -> dict[str, Any]:
    metadata: dict[str, Any] = {}
    for item in header.notes.values.get("metadata", []):
        metadata |= item
    for key, name in METADATA_KEYWORDS.items():
        if (value := header.get(name)) is not None:
            metadata[key] = value
    if header.comments:
        earlier = metadata.get("comments", [])
        metadata["comments"] = (earlier if type(earlier) is list else [earlier]) + header.comments
    return metadata


def _stated_method(header: Header) -> tuple[str, int]:
    name = (header.get("InterpolationMethod") or "Lagrange").lower()
    if name not in ("lagrange", "hermite"):
        with header.reading("InterpolationMethod"):
            raise AttitudeError(f"expected Lagrange or Hermite; got {name[:40]!r}.")
    order = header.whole_number("InterpolationOrder")
    method, degree = method_of(name == "hermite", order or 1)
    usable = min(degree, DEGREES[method][-1])
    if order == 0 or usable < degree:
        warn(f"InterpolationOrder {order} is read as {METHODS[method]} of degree {usable}.")
    return METHODS[method], usable


def _true_times(times: Time, notes: JsonComments) -> Time:
    rows, early = notes.integers("early_rows"), notes.integers("early_by")
    scale = checked_scale(notes.text("time_scale") or times.scale)
    if scale == ELAPSED:
        # The caller may have dated them.
        scale = times.scale
    if len(rows) != len(early) or (rows >= len(times)).any() or not convertible(times.scale, scale):
        raise FormatError(DAMAGED_COMMENTS)
    if len(rows):
        nanoseconds = times.nanoseconds.copy()
        nanoseconds[rows] += early
        times = wrap_time(nanoseconds, times.scale)
    return times.to_scale(scale)


def _warn_of_long_steps(times: Time, rates: Floats, first: Integers) -> None:
    """STK takes the way round from the rates. A history goes the short way."""
    speeds = run(lambda rate: (vectors.norm(rate),), rates, width=1)[:, 0]
    far = np.minimum(speeds[1:], speeds[:-1]) > np.pi / (times[1:] - times[:-1])
    far[first[1:] - 1] = False
    if far.any():
        warn(
            f"the rates turn the body more than half round in {counted(int(far.sum()), 'step')}, "
            f"the first after {times[int(far.argmax())]}, but interpolation goes the short way. "
            + STEADY_SPIN_ADVICE
        )
