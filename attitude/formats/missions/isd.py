"""Image support data (ISD): the JSON that USGS's ALE writes for the Community Sensor Model."""

import json
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from attitude import AttitudeHistory, FormatError, Rotation, Time
from attitude.formats import Samples, Source, check_rates, count_seconds

_INERTIAL = {1: "J2000", 2: "B1950", 3: "FK4", 13: "GALACTIC", 17: "ECLIPJ2000", 18: "ECLIPB1950"}
_RATES = "angular_velocities", "angular_velocity"
"""The second is the name in earlier files."""


def read(source: Source, to_frame: str | None = None, **rules: Any) -> AttitudeHistory:
    isd = _parsed(source)
    pointing = isd["instrument_pointing"]
    chain = [*_frames(isd, "time_dependent_frames"), *_frames(isd, "reference_frame")]
    if len(chain) < 2:
        raise FormatError("instrument_pointing needs time_dependent_frames, to name its frames.")
    times, invalid = count_seconds(_numbers(pointing, "ephemeris_times"), Time.from_et(0))
    rates = None
    if key := next(filter(pointing.get, _RATES), None):
        rates = _numbers(pointing, key, 3)
        rates = rates if rates.any() else None  # ALE writes zeros where the kernels have none.
    names = {"object": isd.get("name_platform"), "instrument": isd.get("name_sensor")}
    history = Samples(
        times,
        _numbers(pointing, "quaternions", 4),
        style="spice",
        from_frame=chain[-1],
        to_frame=chain[0],
        rates=rates,
        rates_frame=None if rates is None else "from",
        metadata={key: name for key, name in names.items() if isinstance(name, str)},
        invalid=invalid,
        # The samples cover one image, and may have been thinned unevenly.
    ).to_history(**{"max_gap": math.inf, **rules})
    check_rates(history)
    if pointing.get("constant_rotation") in (None, []) or str(to_frame).upper() == chain[0].upper():
        return history
    matrix, sensor = _numbers(pointing, "constant_rotation"), _frames(isd, "constant_frames")
    if matrix.size != 9:
        raise FormatError(f"constant_rotation holds {matrix.size} numbers, not 9.")
    frames: Any = {"from_frame": chain[0], "to_frame": next(iter(sensor), "SENSOR")}
    normalize = bool(rules.get("normalize"))
    return Rotation.from_matrix(matrix.reshape(3, 3), normalize=normalize, **frames) @ history


def _parsed(source: Source) -> dict[str, Any]:
    try:
        isd = json.loads(source.text.data, parse_int=float)
    except (json.JSONDecodeError, RecursionError) as error:
        reason = f"the JSON is cut short or damaged ({getattr(error, 'msg', 'nested too deep')})."
        raise FormatError(f"{reason} Get it again.", line=getattr(error, "lineno", None)) from None
    if not (isinstance(isd, dict) and isinstance(isd.get("instrument_pointing"), dict)):
        raise FormatError("the JSON has no instrument_pointing. Make the ISD with a current ALE.")
    return isd


def _numbers(pointing: dict[str, Any], key: str, *width: int) -> NDArray[np.float64]:
    """A list of numbers, or of rows of `width` of them. Null stands for NaN."""
    cells = np.array(pointing.get(key) if isinstance(pointing.get(key), list) else None, object)
    is_numeric = cells.ndim and set(map(type, cells.ravel())) <= {float, type(None)}
    if not is_numeric or cells.shape[1:] != width:
        shape = f"rows of {width[0]} numbers" if width else "numbers"
        raise FormatError(f"{key} of instrument_pointing must be a list of {shape}.")
    return cells.astype(np.float64)


def _frames(isd: dict[str, Any], key: str) -> list[str]:
    """Name the frames whose NAIF ids stand under a key, by the kernels' words where it has them."""
    given, keywords = isd["instrument_pointing"].get(key), isd.get("naif_keywords")
    codes = given if isinstance(given, list) else [] if given is None else [given]
    if not all(isinstance(code, float) and code.is_integer() for code in codes):
        raise FormatError(f"{key} of instrument_pointing must hold NAIF frame ids.")
    keywords = keywords if isinstance(keywords, dict) else {}
    names = [_INERTIAL.get(code) or keywords.get(f"FRAME_{code:.0f}_NAME") for code in codes]
    return [n if isinstance(n, str) else f"{c:.0f}" for n, c in zip(names, codes, strict=True)]
