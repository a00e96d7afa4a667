"""The ways in which a message writes an epoch."""

import re
from typing import Any, Literal, NamedTuple

import numpy as np

from attitude._math.blocks import Integers, Mask
from attitude.errors import TimeError
from attitude.formats import dating
from attitude.formats.ccsds.blocks import Block, Entry
from attitude.formats.cleaning import Check
from attitude.formats.diagnostics import OffsetError
from attitude.formats.numbers import DECIMAL
from attitude.formats.rows import LONGEST_TIME, checked_dates
from attitude.history import AttitudeHistory
from attitude.time import Time
from attitude.time.counts import DAY, MAX_SECONDS, SECOND
from attitude.time.encodings import ENCODINGS, Decimals, TimeEncoding
from attitude.time.instant import TimeLike, as_time, wrap_time
from attitude.time.parsing import counts_of_texts
from attitude.time.printing import printed
from attitude.time.scales import ELAPSED, checked_scale
from attitude.time.templates import Texts, by_layout, number_in, text_at

COUNTED_SYSTEMS = ("MET", "MRT", "SCLK", ELAPSED)
"""The time systems that count from a zero which the message does not give."""

_SECONDS = re.compile(DECIMAL.encode())
_DAY_AND_SECONDS = re.compile(rb"(\d{1,6}(\.0*+)?|\d\.\d*+[eE]\+?0*+4)\s++[\d.]++([eE][-+]?\d++)?")
_STARTS_DURATION = re.compile(rb"[-+]?(0000-|\d{1,5}[Tt]\d\d:)")
_DURATION = re.compile(
    r"(?P<sign>[-+]?)(?P<no_date>0000-(?:00-)?)?(?P<day>0{1,5})T(?P<hour>00):(?P<minute>00):"
    r"(?P<second>00)(?:\.(?P<fraction>0*))?Z?"
)


class EpochFormat(NamedTuple):
    """How the epochs of some records are written, and what they count from."""

    form: Literal["date", "mjd", "seconds", "duration"]
    scale: str
    origin: int = 0

    def decode(self, texts: Texts) -> tuple[Integers, Check]:
        """Return nanoseconds, and which texts are not of this form."""
        if self.form == "date":
            return checked_dates(texts, self.scale)
        if self.form == "mjd":
            nanoseconds, valid = _modified_julian(texts, self.scale)
        elif self.form == "seconds":
            nanoseconds, valid = TimeEncoding(SECOND, self.origin, self.scale).decode(texts)
        else:
            nanoseconds, valid = _durations(texts)
        return nanoseconds, (
            ~valid,
            lambda row: (
                f"{text_at(texts, row)!r} is not {_DESCRIPTIONS[self.form]}, or is out of range. "
                "Write all the epochs of a segment in one form."
            ),
        )

    def required(self, texts: Texts) -> Integers:
        """Raises `TimeError` with the index of the first text that is not of this form."""
        nanoseconds, (bad, reason) = self.decode(texts)
        if bad.any():
            raise TimeError(reason(int(bad.argmax())), index=int(bad.argmax()))
        return nanoseconds


_DESCRIPTIONS = {
    "mjd": "a modified Julian day and its seconds",
    "seconds": "a number of seconds",
    "duration": "a duration such as 0000-001T02:03:04.5",
}


def time_system(meta: Block) -> str:
    entry = meta.require("TIME_SYSTEM")
    try:
        return checked_scale(entry.value[:60])
    except TimeError as error:
        raise OffsetError(entry.offset, f"TIME_SYSTEM: {error.reason}") from None


def format_of(epoch: bytes, system: str, zero: Time | None = None) -> EpochFormat:
    """Tell the form from one epoch. `zero` is what bare seconds count from, if a message says."""
    if _SECONDS.fullmatch(epoch):
        if zero is not None:
            return EpochFormat("seconds", zero.scale, int(zero.nanoseconds))
        if system in COUNTED_SYSTEMS:
            return EpochFormat("seconds", ELAPSED)
    elif _DAY_AND_SECONDS.fullmatch(epoch) and system != ELAPSED:
        return EpochFormat("mjd", system)
    elif _STARTS_DURATION.match(epoch) and system in COUNTED_SYSTEMS:
        return EpochFormat("duration", ELAPSED)
    return EpochFormat("seconds" if system == ELAPSED else "date", system)


def time_words(words: list[bytes], width: int, *, mjd_allowed: bool) -> int:
    """Tell from a record whether epochs take two words: day and seconds, or date and clock."""
    if len(words) != width + 2:
        return 1
    is_mjd = mjd_allowed and _DAY_AND_SECONDS.fullmatch(b" ".join(words[:2]))
    return 2 if is_mjd or (b":" in words[1] and b":" not in words[0]) else 1


def text_of(entry: Entry) -> bytes:
    """Return a keyword's epoch, spoilt rather than shortened if it is too long to be one."""
    text = entry.value.encode()
    return text if len(text) <= LONGEST_TIME else text[:LONGEST_TIME] + b"..."


def time_of(entry: Entry, system: str) -> Time:
    text = text_of(entry)
    found = format_of(text, system)
    try:
        return wrap_time(found.required(np.array([text]))[0], found.scale)
    except TimeError as error:
        raise OffsetError(entry.offset, error.reason) from None


def _modified_julian(texts: Texts, scale: str) -> tuple[Integers, Mask]:
    parts = np.char.partition(np.char.replace(texts, b"\t", b" "), b" ")
    days = Decimals.of(parts[:, 0])
    midnight, valid = ENCODINGS["mjd"].on(scale).decode_sum(days)
    seconds, seconds_valid = TimeEncoding().decode(parts[:, 2])
    valid &= seconds_valid & (days.fraction == 0) & (seconds >= 0)
    # Some programs keep one day and let the seconds run on.
    valid &= midnight // SECOND + seconds // SECOND < MAX_SECONDS
    return midnight + seconds, valid


def _durations(texts: Texts) -> tuple[Integers, Mask]:
    nanoseconds, valid = np.zeros(len(texts), np.int64), np.zeros(len(texts), np.bool_)
    for layout, rows, characters in by_layout(texts):
        if not (match := _DURATION.fullmatch(layout)):
            continue
        day, hour, minute, second, tenths = (
            number_in(characters, range(*match.span(name))[:10])
            for name in ("day", "hour", "minute", "second", "fraction")
        )
        tenths *= 10 ** max(10 - len(match["fraction"] or ""), 0)
        whole = day * DAY + ((hour * 60 + minute) * 60 + second) * SECOND
        nanoseconds[rows] = (whole + (tenths + 5) // 10) * (-1 if match["sign"] == "-" else 1)
        undated = (characters[:, range(*match.span("no_date"))] <= ord("0")).all(axis=1)
        valid[rows] = undated & (hour < 24) & (minute < 60) & (second < 60)
    return nanoseconds, valid


def dated(histories: list[AttitudeHistory], epoch: TimeLike | None) -> list[AttitudeHistory]:
    """Count the ELAPSED histories, and the spans noted in their metadata, from any epoch given."""
    return dating.dated(histories, epoch, _with_epoch)


def _with_epoch(history: AttitudeHistory, epoch: TimeLike) -> AttitudeHistory:
    history = history.with_epoch(epoch)
    metadata = {key: value for key, value in history.metadata.items() if key != "time_system"}
    if (spans := segment_spans(metadata.get("segments"), ELAPSED)) is not None:
        moved = as_time(epoch) + spans.nanoseconds.view("m8[ns]")
        for entry, span in zip(metadata["segments"], span_labels(moved), strict=True):
            entry.update(span)
    return history.with_metadata(metadata)


def span_labels(spans: Time) -> list[dict[str, str]]:
    """Write times of shape (n, 2) as the entries of the metadata "segments" hold them."""
    texts = printed(spans.nanoseconds, spans.scale).astype(str).tolist()
    return [{"start": f"{a} {spans.scale}", "stop": f"{b} {spans.scale}"} for a, b in texts]


def segment_spans(entries: Any, scale: str) -> Time | None:
    """The inverse of `span_labels`, onto a scale; None if the entries are anything else."""
    try:
        labels = [entry[key].split() for entry in entries for key in ("start", "stop")]
        (stated,) = {label for _, label in labels}
        nanoseconds = counts_of_texts(np.array([text for text, _ in labels]), checked_scale(stated))
        return wrap_time(nanoseconds.reshape(-1, 2), checked_scale(stated)).to_scale(scale)
    except (AttributeError, KeyError, TypeError, ValueError):
        return None
