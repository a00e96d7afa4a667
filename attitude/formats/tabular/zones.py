"""What a table says of its time scale or zone: above it, in a column's name, or in a column."""

import re
from collections.abc import Sequence

from attitude.advice import keyword
from attitude.errors import TimeError, suggestion, warn
from attitude.formats.tabular.columns import Column
from attitude.time.counts import SECOND
from attitude.time.scales import CONVERTIBLE, ELAPSED, LABELS, checked_scale

A1 = "A1"
A1_AHEAD_OF_TAI = 34_381_700
"""Nanoseconds. Times on the US Naval Observatory's A.1, which is GMAT's default, become TAI."""

_KNOWN = (*CONVERTIBLE, *LABELS, ELAPSED, A1)
_GMAT_TIME = re.compile(r"(?<![A-Z])(A\.?1|TAI|UTC|TT|TDB)[ _]?(GREGORIAN|MOD[ _]?JULIAN|MJD)")
_SCALE = "|".join((*CONVERTIBLE, *LABELS, "TDT", "GPST", "GMT"))
_OFFSET = r"(?:UTC|GMT) ?([-+]) ?(0?\d|1[0-4])(?::?([0-5]\d))?(?: ?H\b)?"
_SHIFTED = r"(?:UTC|GMT) ?[-+] ?[\d.:]+(?: ?(?:H|S|SEC[A-Z]*|MIN[A-Z]*)\b)?"
# ET is Eastern Time to some and ephemeris time to others.
_ZONE = r"(?:[ECMP]|AK|AE)[SD]T|[CEW]ES?T|[BHIJK]ST|MSK|ET|LOCAL|LCLG"
_ANY = rf"{_SHIFTED}|{_SCALE}|{_ZONE}"
# In a sentence, only capitals tell a scale from a word such as "met".
_ENTRY = re.compile(
    r"\W*(?:time[ _]?(?:scale|system|sys|zone)\W+"
    r"|(?:all )?time(?:stamp)?s are(?: given)?(?: in)? (?-i:(?=[A-Z])))"
    rf"({_ANY}|A\.?1|[A-Z]{{4,}}/[A-Z_]+)\b",
    re.IGNORECASE | re.ASCII,
)
# STK ends the scale of a calendar date with G.
_SCALE_IN_NAME = re.compile(r"(?<![A-Z])(UTC|GMT|TAI|TT|TDT|TDB|GPS|UT1|TCB|TCG)(?=TIME|[TG]?\b|_)")
_SCALE_COLUMN = re.compile(r"(time[ _]?)?(scale|system|sys|zone)|tz", re.I)


def known_scale(given: str) -> str:
    """Return a scale's standard name. Any word is a valid label, so a typo must be caught here."""
    scale = A1 if given.upper() == "A.1" else checked_scale(given)
    if scale not in _KNOWN:
        raise TimeError(
            keyword("time_scale", given) + f" is not a time scale.{suggestion(scale, _KNOWN)} "
            f"The scales are {', '.join(_KNOWN)}; dates may also be in a zone such as UTC-05:00."
        )
    return scale


def ahead_of_utc(zone: str | None) -> int | None:
    """Return the nanoseconds in a zone such as "UTC+2" or "UTC-05:30"; None for anything else."""
    if not (match := re.fullmatch(_OFFSET, str(zone).strip(), re.I)):
        return None
    return int(f"{match[1]}60") * (60 * int(match[2]) + int(match[3] or 0)) * SECOND


def is_zone(stated: str | None) -> bool:
    return stated is not None and bool(re.fullmatch(rf"{_SHIFTED}|{_ZONE}|.*/.*", stated))


def stated_above(lines: list[str]) -> str | None:
    """Return the scale or zone that the lines above somebody else's table name, if any."""
    found = {_standard(match[1]) for line in lines if (match := _ENTRY.match(line))}
    # "Time zone: UTC" beside "Time system: GPS" only says that no offset was added.
    return "/".join(sorted(found - {"UTC"} or found)) or None


def stated_beside(time: Sequence[Column], columns: Sequence[Column]) -> str | None:
    """Return the scale or zone in a column named for it, or in a nameless one after the time."""
    for column in columns:
        follows = bool(time) and column.index == time[-1].index + 1 and not column.title
        cells = {cell.upper() for cell in column.sample if cell}
        is_candidate = cells and (follows or _SCALE_COLUMN.fullmatch(column.name))
        if is_candidate and all(re.fullmatch(_ANY, cell) for cell in cells):
            return "/".join(sorted(set(map(_standard, cells))))
    return None


def _stated_in_names(columns: Sequence[Column]) -> str | None:
    words = " ".join(f"{c.title} {' '.join(c.words)} {c.unit}" for c in columns).upper()
    if gmat := _GMAT_TIME.search(words):
        # The spacecraft's name, which comes first, may be such as GPS.
        return _standard(gmat[1])
    if re.search(r"\bA\.1\b|[\[(]A1[\])]|\b(TIME|EPOCH)[ _]A1\b", words):
        return A1
    if offset := re.search(_SHIFTED, words):
        return _standard(offset[0])
    if found := set(map(_standard, _SCALE_IN_NAME.findall(words))):
        return found.pop() if len(found) == 1 else None
    for column in columns:
        # In lower case, "est" is more often an estimate than a zone.
        named = [column.unit.upper(), *re.split(r"[\W_]+", column.name)]
        named += ["LOCAL"] * ("local" in column.words)
        if zone := next((word for word in named if re.fullmatch(_ZONE, word)), None):
            return zone
    return None


def stated_for(columns: Sequence[Column], elsewhere: str | None) -> str | None:
    """A zone stated elsewhere may be only the writer's, so a scale in the names comes first."""
    named = _stated_in_names(columns)
    if is_zone(elsewhere) and not is_zone(named):
        return named or elsewhere
    return elsewhere or named


def settled_scale(given: str | None, stated: str | None) -> str:
    """Return the user's scale or zone, or else the file's, or else UTC."""
    is_vague = is_zone(stated) and ahead_of_utc(stated) is None
    if is_vague and given is None:
        raise TimeError(
            f"the file calls its times {stated}, which does not fix them. Give "
            + keyword("time_scale")
            + ": a "
            f"zone such as 'UTC-05:00', or one of {', '.join(CONVERTIBLE)}."
        )
    same = (ahead_of_utc(given) or given) == (ahead_of_utc(stated) or stated)
    if given and stated and not (same or is_vague):
        warn(
            f"the file calls its times {stated}, but they were read as "
            + keyword("time_scale", given)
            + " says."
        )
    return given or stated or "UTC"


def _standard(word: str) -> str:
    name = word.upper().replace("GMT", "UTC").replace("A.1", A1)
    if ahead_of_utc(name) == 0:
        return "UTC"
    return name if is_zone(name) else checked_scale(name)
