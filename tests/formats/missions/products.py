"""Files of each product, written from a closed-form motion without the package."""

import io
import json
import warnings

import numpy as np
from astropy.io import fits
from scipy.spatial.transform import Rotation as SciPyRotation

import attitude
from tests.support import worst

START = SciPyRotation.from_rotvec([0.4, -0.9, 1.3])
RATE = np.array([1e-3, -4e-4, 6e-4])
"""In the body's axes."""
SECONDS = np.arange(12.0)
MOUNTING = SciPyRotation.from_rotvec([0.2, 0.1, -0.5]).as_matrix()
SWIFT_CLOCK = {"MJDREFI": 51910, "MJDREFF": 0.00074287037, "TIMESYS": "TT", "CLOCKAPP": False}


def body(seconds=SECONDS):
    """The body's orientation, whose `as_quat` is in the engineering style."""
    return START * SciPyRotation.from_rotvec(np.outer(seconds, RATE))


def matrices(seconds=SECONDS):
    return body(seconds).as_matrix().swapaxes(-1, -2)


def ra_dec_roll(seconds=SECONDS):
    return body(seconds).as_euler("ZYX", degrees=True) * [1, -1, 1]


def ra_dec(axis, seconds=SECONDS):
    x, y, z = matrices(seconds)[:, axis].T
    return np.degrees([np.arctan2(y, x), np.arcsin(z)])


def read(content, **options):
    return attitude.read(io.BytesIO(content), **options)


def warnings_of(content, **options):
    """The histories, and the text of all warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        histories = attitude.read_all(io.BytesIO(content), **options)
    assert all(one.category is attitude.AttitudeWarning for one in caught)
    return histories, " ".join(str(one.message) for one in caught)


def assert_follows(history, start, scale, seconds=SECONDS, mounting=None):
    """Hold a history against the motion, at its samples and half a second after the first."""
    mounting = np.eye(3) if mounting is None else mounting
    zero = attitude.Time(start, scale)
    assert history.times.scale == scale
    assert worst(history.times - zero, seconds) < 1e-6
    assert worst(history.rotations.as_matrix(), mounting @ matrices(seconds)) < 1e-9
    if len(seconds) > 1:
        assert worst(history.at(zero + 0.5).as_matrix(), mounting @ matrices([0.5])) < 1e-8


def table(name, columns, units=None, **keywords):
    unit = fits.BinTableHDU.from_columns(
        [
            values
            if isinstance(values, fits.Column)
            else fits.Column(key, f"{np.size(values[0])}D", (units or {}).get(key), array=values)
            for key, values in columns.items()
        ],
        name=name,
    )
    unit.header.update({key: value for key, value in keywords.items() if value is not None})
    return unit


def fits_file(*tables, checksum=False, **primary):
    stream, first = io.BytesIO(), fits.PrimaryHDU()
    first.header.update(primary)
    fits.HDUList([first, *tables]).writeto(stream, checksum=checksum)
    return stream.getvalue()


def swift(seconds=SECONDS, since=600_000_000, columns=None, more=(), **keywords):
    """By default from 2020-01-06T10:39:35.5 UTC."""
    usual = {
        "TIME": since + seconds,
        "QPARAM": body(seconds).as_quat(),
        "POINTING": ra_dec_roll(seconds) * [1, 1, -1],
    }
    keywords = {"TELESCOP": "SWIFT", "UTCFINIT": -24.5, **SWIFT_CLOCK, **keywords}
    columns = {k: v for k, v in (usual | (columns or {})).items() if v is not None}
    return fits_file(table("ATTITUDE", columns, **keywords), *more, checksum=True)


def chandra(roll_sign=1):
    ra, dec, roll = ra_dec_roll().T
    columns = {"time": 86_400 + SECONDS, "ra": ra, "dec": dec, "roll": roll_sign * roll}
    columns |= {"q_att": body().as_quat(), "dtheta": SECONDS}
    keywords = {"MJDREF": 50814.0, "TIMESYS": "TT", "TELESCOP": "CHANDRA", "RADECSYS": "ICRS"}
    return fits_file(table("ASPSOL", columns, **keywords), checksum=True)


def fermi(name, columns, seconds):
    columns = {f"QSJ_{i + 1}": q for i, q in enumerate(body(seconds).as_quat().T)} | columns
    keywords = {**SWIFT_CLOCK, "MJDREFF": "7.428703703703703D-4", "TELESCOP": "GLAST"}
    return fits_file(table(name, columns, **keywords), checksum=True)


def lat(seconds=SECONDS, length=1, **changes):
    columns = {"START": seconds, "STOP": seconds + length}
    for axis, name in (0, "SCX"), (2, "SCZ"):
        columns[f"RA_{name}"], columns[f"DEC_{name}"] = ra_dec(axis, seconds)
    return fermi("SC_DATA", columns | changes, seconds)


def gbm(rate=RATE):
    rates = {f"WSJ_{i + 1}": np.full(len(SECONDS), w) for i, w in enumerate(rate)}
    return fermi("GLAST POS HIST", {"SCLK_UTC": SECONDS, **rates}, SECONDS)


def element(name, content):
    if isinstance(content, dict):
        content = "".join(element(*item) for item in content.items())
    return f"<{name}>{content}</{name.split()[0]}>\n"


def sentinel1(rate=RATE, roll_sign=-1, count=12):
    records = ""
    angles = body().as_euler("YXZ", degrees=True) * [-1, roll_sign, 1]
    for second, q, (pitch, roll, yaw) in zip(SECONDS, body().as_quat(), angles, strict=True):
        fields = {"time": f"2021-04-01T05:26:{second:09.6f}", "frame": "GM2000"}
        fields |= {f"q{i}": q[i] for i in range(4)}
        fields |= {"wx": -rate[1], "wy": -rate[0], "wz": -rate[2]}
        records += element("attitude", fields | {"roll": roll, "pitch": pitch, "yaw": yaw})
    content = {
        "adsHeader": {"missionId": "S1C"},
        "generalAnnotation": {f'attitudeList count="{count}"': records},
    }
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{element("product", content)}'.encode()


def sentinel2(level="1C", positions=(), filler=""):
    values = points = ""
    for second, q in zip(SECONDS, body().as_quat(), strict=True):
        fields = {"QUATERNION_VALUES": " ".join(map(str, q)), "QUATERNION_VALIDITY": "true"}
        fields["GPS_TIME"] = f"2020-08-16T12:02:{second:02.0f}"
        values += element("Values", fields | {"ATTITUDE_QUALITY_INDICATOR": "TWO_VALID_STR"})
    for second, position in enumerate(positions):
        fields = {"GPS_TIME": f"2020-08-16T12:02:{second:02}"}
        points += element("GPS_Point", fields | {"POSITION_VALUES": " ".join(map(str, position))})
    raw = {"Values": {"QUATERNION_VALUES": "0 0 0 1", "GPS_TIME": "2020-08-16T12:02:00.5"}}
    content = {
        "n1:General_Info": {"Datatake_Info": {"SPACECRAFT_NAME": "Sentinel-2B"}},
        "n1:Image_Data_Info": filler,
        "n1:Satellite_Ancillary_Data_Info": {
            "Ephemeris": {"GPS_Points_List": points},
            "Attitudes": {"Corrected_Attitudes": values, "Raw_Attitudes": raw},
        },
    }
    return element(f'n1:Level-{level}_DataStrip_ID xmlns:n1="urn:psd-14"', content).encode()


def isd(seconds=SECONDS, **changes):
    pointing = {
        "time_dependent_frames": [-74000, -74900, 1],
        "reference_frame": 1,
        "ephemeris_times": (86_400 + seconds).tolist(),
        "quaternions": (body(seconds).as_quat(scalar_first=True) * [1, -1, -1, -1]).tolist(),
        "angular_velocities": body(seconds).apply(RATE).tolist(),
        "constant_frames": [-74021, -74000],
        "constant_rotation": MOUNTING.ravel().tolist(),
    }
    content = {
        "name_platform": "ORBITER",
        "body_rotation": pointing | {"quaternions": [[1, 0, 0, 0]] * len(seconds)},
        "instrument_pointing": {k: v for k, v in (pointing | changes).items() if v is not ...},
        "naif_keywords": {"FRAME_-74021_NAME": "CAMERA"},
    }
    return json.dumps(content, indent=1).encode()


def orbex(codes=("G01", "E11"), signs=(1, -1, -1, -1), absent=(), **changes):
    keywords = {"TIME_SYSTEM": "GPS", "EPOCH_INTERVAL": "1.000", "COORD_SYSTEM": "IGS20"}
    keywords |= {"FRAME_TYPE": "ECEF", **changes}
    lines = ["%=ORBEX  0.09", "%%", "+FILE/DESCRIPTION"]
    lines += [f" {key:20}{value}" for key, value in keywords.items() if value]
    lines += ["-FILE/DESCRIPTION", "+EPHEMERIS/DATA", "*REC ID_ N q0 q1 q2 q3"]
    for second, q in zip(SECONDS, body().as_quat(scalar_first=True) * signs, strict=True):
        present = codes[:1] if second in absent else codes
        lines.append(f"## 2021  7 29  0  0 {second:15.12f} {len(present):3}")
        for code in present:
            lines.append(f" POS {code:17}3 1.0 2.0 3.0")
            lines.append(f" ATT {code:17}4" + "".join(f" {value:19.16f}" for value in q))
    return "\n".join([*lines, "-EPHEMERIS/DATA", "%END_ORBEX", ""]).encode()


def grace(kind="text", flags=(0,) * 12, count=12):
    """From 2003-09-14T00:00:00 GPS. `kind` is text, binary or yaml."""
    keywords = {
        "PRODUCER AGENCY": "NASA",
        "FILE TYPE ipSCA1BF": 6,
        "FILE FORMAT 0=BINARY 1=ASCII": int(kind != "binary"),
        "TIME EPOCH (GPS TIME)": "2000-01-01 12:00:00",
        "NUMBER OF DATA RECORDS": count,
    }
    lines = [*(f"{key:30}: {value}" for key, value in keywords.items()), "END OF HEADER"]
    header = "".join(f"{line:80}\n" for line in lines)
    if kind == "yaml":
        header = f"header:\n  dimensions:\n    num_records: {count}\n# End of YAML header\n"
    rows = zip(116_769_600 + np.arange(12), body().as_quat(scalar_first=True), flags, strict=True)
    if kind == "binary":
        records = [(t, b"B", 4, q, 1e-5, flag) for t, q, flag in rows]
        return header.encode() + np.array(records, ">i4, S1, u1, (4,)>f8, >f8, u1").tobytes()
    name = "C 23" if kind == "yaml" else "B 4"
    text = (f"{t} {name} {' '.join(map(str, q))} 1e-05 {flag:08b}\n" for t, q, flag in rows)
    return (header + "".join(text)).encode()


EXAMPLES = {
    "swift": swift,
    "chandra": chandra,
    "lat": lat,
    "gbm": gbm,
    "sentinel1": sentinel1,
    "sentinel2": sentinel2,
    "isd": isd,
    "orbex": orbex,
    "grace": grace,
    "grace_fo": lambda: grace("yaml"),
    "grace_binary": lambda: grace("binary"),
}
TEXTS = "sentinel1", "sentinel2", "isd", "orbex", "grace", "grace_fo"
