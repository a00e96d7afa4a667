"""The keywords and comments that describe a history in a message that we write."""

import datetime
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from attitude.errors import counted
from attitude.formats.ccsds import epochs
from attitude.formats.ccsds.blocks import standard_spelling
from attitude.formats.ccsds.markup import Content, Markup
from attitude.formats.ccsds.metadata import (
    FRAME_KEYS,
    HEADER_KEYWORDS,
    OBJECT_KEYWORDS,
    UNKNOWN,
    Description,
    JsonComments,
    as_written,
)
from attitude.history import AttitudeHistory
from attitude.time.scales import ELAPSED

_DATE = re.compile(r"\d{4}-(\d\d-\d\d|\d{3})T\d\d:\d\d:\d\d(\.\d{1,20})?Z?", re.ASCII)
_OWN_COMMENTS = ("comments", "data_comments")


class MetadataWriter:
    """Writes one message's header from its first history, and any history's segments."""

    def __init__(self, markup: Markup, first: AttitudeHistory) -> None:
        self._markup = markup
        keys = [*HEADER_KEYWORDS] if markup.version == 2 else ["creation_date", "originator"]
        self._header = {k: v for k, v in first.metadata.items() if k in (*keys, "header_comments")}
        if not _DATE.fullmatch(str(self._header.get("creation_date"))):
            self._header.pop("creation_date", None)

    def header(self, blocks: int) -> Content:
        """`blocks` is the number that follow, if a cut between two of them would not show."""
        written, _ = as_written(self._header, (*self._header,), xml=self._markup.is_xml)
        now = datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%S")
        written = {"creation_date": now, "originator": UNKNOWN} | written
        count = JsonComments({}, {}, 0 if self._markup.is_xml else blocks)
        return {
            "COMMENT": written.get("header_comments", []) + count.as_comments(),
            **{keyword: written.get(key) for key, keyword in HEADER_KEYWORDS.items()},
        }

    def segment(
        self, description: Description, frame_notes: JsonComments | None = None
    ) -> tuple[dict[str, Any], list[str]]:
        """Return the metadata's comments and the keywords for the object; and the data comments."""
        in_header = [k for k, v in self._header.items() if k in description and description[k] == v]
        places = (*in_header, *OBJECT_KEYWORDS, *_OWN_COMMENTS)
        written, notes = as_written(description, places, xml=self._markup.is_xml)
        if frame_notes:
            notes.exact.update(frame_notes.exact)
        written = {"object": UNKNOWN, "object_id": UNKNOWN} | written
        keywords = {keyword: written.get(key) for key, keyword in OBJECT_KEYWORDS.items()}
        comments = written.get("comments", []) + notes.as_comments()
        return {"COMMENT": comments, **keywords}, written.get("data_comments", [])

    def frames(self, history: AttitudeHistory) -> tuple[str, str, JsonComments]:
        """Return the names of frames A and B, and notes that keep any that were respelt."""
        names = dict(zip(FRAME_KEYS, (history.from_frame, history.to_frame), strict=True))
        written, notes = as_written(names, FRAME_KEYS, xml=self._markup.is_xml)
        return written["from_frame"], written["to_frame"], notes


def name_for_b(frame_a: str, frame_b: str) -> str:
    """Return what ANGVEL_FRAME must say to mean frame B and no other."""
    word = standard_spelling(frame_b)
    is_unclear = word == standard_spelling(frame_a) or word.endswith("_FRAME_A")
    return "REF_FRAME_B" if is_unclear else frame_b


def time_system(history: AttitudeHistory) -> str:
    if history.times.scale != ELAPSED:
        return history.times.scale
    label = history.metadata.get("time_system")
    return str(label) if label in epochs.COUNTED_SYSTEMS else "MET"


def descriptions(history: AttitudeHistory, losses: list[str]) -> Iterator[Description]:
    """Yield each interval's metadata. A later one has the object's, and what "segments" gives."""
    first, table = dict(history.metadata), history.intervals
    if history.times.scale == ELAPSED and first.get("time_system") == time_system(history):
        del first["time_system"]
    extras: dict[int, Description] = {}
    if (spans := epochs.segment_spans(first.get("segments"), history.times.scale)) is not None:
        low, high = spans.nanoseconds.T
        start, stop = table.start.nanoseconds, table.stop.nanoseconds
        same = np.minimum(np.searchsorted(start, low), len(table) - 1)
        overlapping = np.minimum(np.searchsorted(stop, low, side="right"), len(table) - 1)
        interval = np.where((start[same] == low) & (stop[same] <= high), same, overlapping)
        found = (start[interval] == low) | ((start[interval] < high) & (stop[interval] > low))
        for index, entry in zip(np.where(found, interval, -1), first.pop("segments"), strict=True):
            extras[int(index)] = _joined(extras.get(index, {}), entry)
        if gone := np.count_nonzero(~found):
            losses.append(f"the metadata of {counted(int(gone), 'segment')} outside the coverage")
    later = {key: first[key] for key in OBJECT_KEYWORDS if key in first}
    for index in range(len(table)):
        base = later if index else first
        yield _joined(base, extras[index]) if index in extras else base


def _joined(base: Description, entry: Description) -> Description:
    added = {k: v for k, v in entry.items() if k not in ("start", "stop", "object", "object_id")}
    for key in _OWN_COMMENTS:
        if isinstance(base.get(key), list) and isinstance(added.get(key), list):
            added[key] = base[key] + added[key]
    return base | added
