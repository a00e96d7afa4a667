"""Sentinel-2 datastrips, DATASTRIP/*/MTD_DS.xml, of any level."""

from typing import Any

import erfa
import numpy as np

from attitude import AttitudeHistory, FormatError
from attitude.formats import (
    Samples,
    Source,
    XmlRecords,
    check_agreement,
    check_flags,
    parse_dates,
    parse_numbers,
    read_xml,
)

_VALIDITY, _QUALITY = "QUATERNION_VALIDITY", "ATTITUDE_QUALITY_INDICATOR"
# Raw_Attitudes has the same tags, for each star tracker's own frame.
_WANTED = {
    "General_Info/Datatake_Info": ["SPACECRAFT_NAME"],
    "Satellite_Ancillary_Data_Info/Attitudes/Corrected_Attitudes/Values": [
        *("GPS_TIME", "QUATERNION_VALUES", _VALIDITY, _QUALITY)
    ],
    "Satellite_Ancillary_Data_Info/Ephemeris/GPS_Points_List/GPS_Point": [
        *("GPS_TIME", "POSITION_VALUES")
    ],
}
_ROUTINELY_PROPAGATED = 0.1
"""The share of rows. A sound strip had 2.5%, all in half a second, which gyros bridge well."""
_TOLERANCE = 0.5
"""Degrees. +Z is within 0.007 of nadir, and any wrong convention is off by tens."""


def read(source: Source, to_frame: str | None = None, **rules: Any) -> AttitudeHistory:
    header, records, orbit = read_xml(source, _WANTED)
    if not records.lines:
        raise FormatError("this Sentinel-2 datastrip has no Corrected_Attitudes.")
    times, invalid = parse_dates(records.fields["GPS_TIME"], "GPS")
    not_valid = np.array([text.lower() in ("false", "0") for text in records.fields[_VALIDITY]])
    propagated = np.array([text == "PROPAGATED" for text in records.fields[_QUALITY]])
    flags = {"PROPAGATED, with no star tracker": propagated}
    if propagated.mean() <= _ROUTINELY_PROPAGATED:
        flags = {}
    (invalid if rules.get("on_bad") == "drop" else flags)[f"with {_VALIDITY} false"] = not_valid
    mission = header.first("SPACECRAFT_NAME") or "Sentinel-2"
    history = Samples(
        times,
        parse_numbers(records.fields["QUATERNION_VALUES"], 4),
        style="engineering",
        from_frame="J2000",
        to_frame=to_frame or f"{mission.replace('Sentinel-', 'S')}_BODY",
        metadata={"object": mission},
        positions=records.lines,
        position_name="line",
        invalid=invalid,
    ).to_history(**rules)
    check_flags(flags)
    _check_nadir(history, orbit)
    return history


def _check_nadir(history: AttitudeHistory, orbit: XmlRecords) -> None:
    times, _ = parse_dates(orbit.fields["GPS_TIME"], "GPS")
    if not (covered := history.covers(times)).any():
        return
    times, positions = times[covered], parse_numbers(orbit.fields["POSITION_VALUES"], 3)[covered]
    # Taking GPS time for UT1 turns the Earth by under 0.1 deg.
    days = times.nanoseconds / 86_400e9
    to_earth = erfa.c2t00b(erfa.DJ00, days, erfa.DJ00, days, 0, 0)
    down = np.einsum("nij,nj->ni", to_earth, history.at(times).as_matrix()[:, 2])
    check_agreement("the nadir of its GPS points, as +Z", down, -positions, _TOLERANCE)
