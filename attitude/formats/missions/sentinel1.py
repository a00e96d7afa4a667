"""Sentinel-1 annotations, annotation/s1*.xml in a SAFE folder."""

from typing import Any

import numpy as np

from attitude import AttitudeHistory, FormatError, Rotation
from attitude.formats import (
    Samples,
    Source,
    check_agreement,
    check_count,
    check_rates,
    parse_dates,
    parse_numbers,
    read_xml,
)

_QUATERNION = ("q0", "q1", "q2", "q3")
"""q3 is the scalar."""
_RATES = ("wy", "wx", "wz")
"""Negated, these are the rates about the quaternion's axes, which are those of ESA's EO-CFI."""
_ANGLES = ("pitch", "roll", "yaw")
_WANTED = {
    "adsHeader": ["missionId"],
    "generalAnnotation/attitudeList": ["count"],
    "generalAnnotation/attitudeList/attitude": ["time", "frame", *_QUATERNION, *_RATES, *_ANGLES],
}
_TOLERANCE = 0.01
"""Degrees. The quaternion has seven digits, and the angles agree with it to 1e-5."""


def read(source: Source, to_frame: str | None = None, **rules: Any) -> AttitudeHistory:
    header, listing, records = read_xml(source, _WANTED)
    if not records.lines:
        raise FormatError("this Sentinel-1 annotation has no attitude in its attitudeList.")
    check_count(len(records.lines), listing.first("count"), rules.get("on_bad"))
    frames, counts = np.unique([f[:80] for f in records.fields["frame"]], return_counts=True)
    frame = str(frames[counts.argmax()])
    if not frame:
        raise FormatError("the attitude names no frame.", line=records.lines[0])
    times, invalid = parse_dates(records.fields["time"], "UTC")
    invalid[f"the frame is not {frame}, as in the other records."] = np.array(
        [name != frame for name in records.fields["frame"]]
    )
    quaternions = parse_numbers(records.joined(*_QUATERNION), 4)
    has_rates = any(records.fields["wx"])
    mission = header.first("missionId") or "S1"
    samples = Samples(
        times,
        quaternions,
        style="engineering",
        from_frame=frame,
        to_frame=to_frame or f"{mission}_BODY_EOCFI",
        rates=-parse_numbers(records.joined(*_RATES), 3) if has_rates else None,
        rates_frame="to" if has_rates else None,
        metadata={"object": mission.replace("S1", "Sentinel-1", 1)},
        positions=records.lines,
        position_name="line",
        invalid=invalid,
    )
    history = samples.to_history(**rules)
    check_rates(history)
    angles = parse_numbers(records.joined(*_ANGLES), 3)[samples.rows_of(history)]
    known = np.isfinite(angles).all(axis=1)
    stated = Rotation.from_euler("213", angles[known] * [-1, -1, 1], degrees=True)
    check_agreement("its roll, pitch and yaw", history.rotations[known], stated, _TOLERANCE)
    return history
