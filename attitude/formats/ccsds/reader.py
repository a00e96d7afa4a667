"""Reading any attitude message, in either syntax."""

import itertools
import re
from collections.abc import Iterator

from attitude.errors import AttitudeError, FormatError, counted, suggestion
from attitude.formats.bad_records import BadRecords
from attitude.formats.ccsds import acm, aem, apm, grouping, kvn, metadata, segment_checks, xml
from attitude.formats.ccsds.blocks import Block
from attitude.formats.ccsds.epochs import dated
from attitude.formats.ccsds.records import V1_MEANINGS
from attitude.formats.ccsds.segments import ReadContext, Segment, read_records
from attitude.formats.diagnostics import OffsetError, located_in
from attitude.formats.source import Source
from attitude.history import AttitudeHistory
from attitude.time.instant import TimeLike

_READERS = {"AEM": aem.segments, "APM": apm.segments, "ACM": acm.segments}


def read(
    source: Source,
    *,
    v1_rates: str | None = None,
    normalize: bool = False,
    epoch: TimeLike | None = None,
    on_bad: str | None = None,
    max_gap: float | None = None,
) -> list[AttitudeHistory]:
    """Read every attitude in an AEM, APM, ACM or NDM, FROM its frame A TO its frame B.

    `v1_rates` says what version 1.0's rates are: "angular_velocity" or "euler_derivatives".
    `normalize` fixes quaternions and matrices that are off by more than rounding. `epoch` is the
    date of zero for epochs that are durations. `on_bad="drop"` leaves bad records out; a long
    run of them is a gap, unless `max_gap` says which steps are.
    """
    bad = BadRecords(source.text, on_bad, max_gap)
    context = ReadContext(source.text, _checked_meaning(v1_rates), normalize, bad)
    with located_in(source.text):
        file = read_records(_segments(context), context)
        if file is None:
            others = context.warnings.left_out()
            raise FormatError(
                f"the file holds no attitude{others and ', only '}{others}. It needs an AEM's "
                "records, an APM's quaternion, Euler or spin block, or an ACM's ATT block."
            )
        histories = grouping.histories_of(file, segment_checks.make_intervals(file, context))
    context.warnings.issue(source.path.name)
    acm.warn_of_unknown_leaps(histories)
    return bad.split(dated(histories, epoch))


def _checked_meaning(meaning: object) -> str | None:
    word = str(meaning).strip().lower().replace("-", "_")
    if meaning is not None and word not in V1_MEANINGS:
        raise AttitudeError(
            f"v1_rates is {V1_MEANINGS[0]!r} or {V1_MEANINGS[1]!r}; got {meaning!r}."
            f"{suggestion(word, V1_MEANINGS)}"
        )
    return None if meaning is None else word


def _segments(context: ReadContext) -> Iterator[Segment]:
    text, dropping = context.text, context.bad.dropping
    is_xml = re.match(rb"\s*<", text.data)
    blocks = (
        xml.blocks(text, context.warnings, dropping=dropping)
        if is_xml
        else kvn.blocks(text, dropping=dropping)
    )
    for _, message in itertools.groupby(blocks, lambda block: block.message):
        yield from _segments_of(message, context)


def _segments_of(blocks: Iterator[Block], context: ReadContext) -> Iterator[Segment]:
    header = next(blocks)
    others = _all_of(metadata.take_json_comments(header).blocks, header, blocks)
    return _READERS[header.message.kind](header, others, context)


def _all_of(promised: int, header: Block, blocks: Iterator[Block]) -> Iterator[Block]:
    count = 0
    for block in blocks:
        count += block.delimited + 2 * len(block.repeats.offsets)
        yield block
    if count < promised:
        raise OffsetError(
            header.offset,
            f"the message was written with {counted(promised, 'block')} and has {count}, so it is "
            "cut short. Get it again; or if you removed some, also remove the header's COMMENT "
            "that counts them.",
        )
