"""IGS ORBEX attitude, *_ATT.OBX: a history for each satellite."""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from attitude import AttitudeHistory, FormatError
from attitude.formats import Samples, Source, cut_short, keyword, parse_dates, parse_numbers, warn

_SCALES = {scale: scale for scale in ("GPS", "UTC", "TAI", "TT", "TDB")}
_BEHIND_GPS = {"GAL": 0, "QZS": 0, "IRN": 0, "BDT": 14, "BDS": 14}
"""Seconds. Other constellations steer their times to GPS's."""
_SECONDS = r"\s+(\d\d?|(?=\.\d))(\.\d+)?\.?"
"""Fortran may leave out the zero before the point."""
_EPOCH = re.compile(r"##\s*(\d{4})" + r"\s+(\d\d?)" * 4 + _SECONDS + r"\s+(\d{1,9})", re.ASCII)
_RECORD_TYPES = ("ATT", "PCS", "VCS", "CPC", "CVC", "POS", "VEL", "CLK", "CRT")
_MISSED_EPOCH = 1.5
"""Usual steps between two records, beyond which one is missing."""
_STYLE, _SCALE = keyword("style"), keyword("time_scale")


def read(source: Source, **options: Any) -> list[AttitudeHistory]:
    to_frame, style, given = (options.pop(n, None) for n in ("to_frame", "style", "time_scale"))
    keywords, dates, records = _content(source, options.get("on_bad"))
    system, kind = keywords.get("TIME_SYSTEM", "missing"), keywords.get("FRAME_TYPE", "")
    scale = "GPS" if system in _BEHIND_GPS else _SCALES.get(system, given)
    if scale is None or str(given or scale).upper() != scale.upper():
        advice = "Leave out " if scale else "That fixes no scale; give "
        raise FormatError(f"TIME_SYSTEM is {system}. {advice}" + _SCALE + ".")
    if not (frame := keywords.get("COORD_SYSTEM") or keywords.get("COORD_SYS", kind)):
        raise FormatError("the file names no frame. Add FRAME_TYPE, as ECEF or ECI.")
    frame = kind if kind == "ECI" and re.match("IG[SB]|ITR|WGS", frame) else frame
    style = _style(style, is_inertial=kind == "ECI", is_nameless="" in records)
    epochs, bad = parse_dates(dates, scale)
    epochs += _BEHIND_GPS.get(system, 0)
    if dates[1:] and (step := parse_numbers([keywords.get("EPOCH_INTERVAL", "")], 1)[0, 0]) > 0:
        options.setdefault(
            "max_gap", _MISSED_EPOCH * max(step, np.median(epochs[1:] - epochs[:-1]))
        )
    names = {code: code or to_frame or keywords.get("LEO_SATELLITE", "BODY") for code in records}
    histories = []
    for code in [c for c in records if names[c].upper() == str(to_frame).upper()] or records:
        lines, at, texts = map(list, zip(*records[code], strict=True))
        invalid = {
            f"its epoch is bad: ## needs a {scale} time and a count.": bad[k][at] for k in bad
        }
        name = names[code]
        about: Any = {"from_frame": frame, "to_frame": name, "metadata": {"object": name}}
        rows: Any = {"positions": lines, "position_name": "line", "invalid": invalid}
        quaternions = parse_numbers(texts, 4)
        if options.get("on_bad") == "drop" and not np.nan_to_num(quaternions).any():
            warn(f"left out {name}, whose records hold no attitude.")
            continue
        samples = Samples(epochs[at], quaternions, style=style, **about, **rows)
        histories.append(samples.to_history(**options))
    return histories


def _style(given: str | None, *, is_inertial: bool, is_nameless: bool) -> str:
    if is_nameless and not given:
        reason = "records with no satellite id may be in IGS's style, 'spice', or be copied from "
        raise FormatError(f"{reason}GRACE's, which is 'engineering_wxyz'. Give " + _STYLE + ".")
    if is_inertial and not given:
        doubt = "IGS's style, 'spice', is proven only for ECEF."
        warn(f"{doubt} To confirm it here, give " + _STYLE + ".")
    if not (is_inertial or is_nameless or given in (None, "spice")):
        raise FormatError("IGS's quaternions are in the style 'spice'. Leave out " + _STYLE + ".")
    return given or "spice"


def _content(
    source: Source, on_bad: str | None
) -> tuple[dict[str, str], list[str], dict[str, Any]]:
    """The keywords, the dates, and by satellite each record's line, date's index and numbers."""
    keywords, dates, records = dict[str, str](), list[str](), defaultdict[str, Any](list)
    block, first, code, counts, present = "", "", "", list[tuple[int, int]](), list[set[str]]()
    for number, line in enumerate(source.lines(), 1):
        if not (words := line.upper().split()) or words[0][0] == "*":
            continue
        if re.match(r"[-+%]\D", first := words[0]):
            block = first
        elif block == "+FILE/DESCRIPTION" and words[1:]:
            is_changed = keywords.setdefault(first, words[1]) != words[1]
            if is_changed and first.startswith(("TIME_SYSTEM", "FRAME_TYPE", "COORD_SYS")):
                raise FormatError(f"{first} changes. Split the file here.", line=number)
        elif block == "+EPHEMERIS/DATA" and first[0] == "#":
            epoch = _EPOCH.fullmatch(line.strip())
            date = epoch and "{}-{:0>2}-{:0>2}T{:0>2}:{:0>2}:{:0>2}{}".format(*epoch.groups(""))
            dates.append(date or line[:60])
            counts.append((number, int(epoch[8]) if epoch else 0))
            present.append(set())
        elif block == "+EPHEMERIS/DATA" and dates:
            code = words[1] if words[1:] and not words[1].isdigit() else ""
            present[-1].update([code] if first in _RECORD_TYPES else [])
            if first == "ATT":
                text = " ".join(words[-4:]) if words[-5:-4] == ["4"] else ""
                records[code].append((number, len(dates) - 1, text))
        elif first == "ATT":
            raise FormatError("this record is under no epoch of EPHEMERIS/DATA.", line=number)
    # Converters for low orbiters give no satellite id, and no last line.
    if first != "%END_ORBEX" and not ("" in records and first == "-EPHEMERIS/DATA"):
        cut_short("it does not end with %END_ORBEX", on_bad)
        if first == "ATT":  # Its last number may lack digits.
            records[code].pop()
    if odd := [n for (n, count), codes in zip(counts, present, strict=True) if count != len(codes)]:
        warn(f"the count of satellites is wrong at line {odd[0]} ({len(odd):,} in all). Check it.")
    return keywords, dates, {code: rows for code, rows in records.items() if rows}
