"""Pickles made by each release load as the values that they held.

To add a release, run this file with that release on the path: it writes pickles/VERSION.pickle.
"""

import pickle
from pathlib import Path

import numpy as np
import pytest

import attitude
from attitude import AttitudeHistory, FrameGraph, Rotation, Time, Vector, errors

FOLDER = Path(__file__).with_name("pickles")
FRAMES = {"from_frame": "J2000", "to_frame": "BODY"}
NOT_VALUES = {"Archive", "Writer"}
"""These stand for files on one machine."""


def values():
    """One of each public class, made with calls that every later release has too."""
    seconds = np.r_[0:20, 40:60].astype(float)
    angle = 0.001 * seconds**2
    spin = Rotation.about("Z", angle + 0.1 * (seconds == 10), **FRAMES)
    rates = np.outer(0.002 * seconds, [0, 0, 1])
    times = Time("2016-12-31T23:59:30") + seconds
    history = AttitudeHistory(
        times, spin, rates=rates, rates_frame="to", breaks=[20], metadata={"orbit": [7, 8]}
    )
    mount = Rotation.from_euler("321", [0.1, 0.2, 0.3], from_frame="BODY", to_frame="CAMERA")
    tilt = Rotation.about("X", 0.01, from_frame="BODY", to_frame="BODY")
    report, identification = attitude.check(history), attitude.identify(history)
    made = [
        *(mount, mount.as_quaternion("engineering"), mount.as_euler("313", extrinsic=True)),
        *(Vector([[1, 2, 3]], "BODY"), times, FrameGraph([history, mount])),
        Rotation.fit_vectors(np.eye(3), np.eye(3)[[1, 2, 0]] + 0.01, [1, 2, 3], **FRAMES),
        *(history, history.intervals, history.intervals[1], history.metadata),
        *(report, report.findings[0], identification, identification.candidates[0]),
        attitude.compare(history, tilt @ history),
        history.when(lambda t: t - times[0] < 5, step=1),
        attitude.limits.Limits(memory_bytes=1000),
        *(getattr(errors, name)("why") for name in errors.__all__ if name != "FormatError"),
        errors.FormatError("why", path="a.csv", line=3),
    ]
    return {type(value).__name__: value for value in made}


def assert_same(old, new):
    """Of one type, and equal to rounding."""
    assert type(old) is type(new)
    if isinstance(new, Rotation):
        assert old.is_close(new).all()
    elif isinstance(new, np.ndarray | float) and np.asarray(new).dtype.kind == "f":
        np.testing.assert_allclose(old, new, rtol=0, atol=1e-12)
    elif isinstance(new, np.ndarray):
        assert np.array_equal(old, new)
    else:
        assert old == new


WHAT_TO_READ = {
    "Quaternion": lambda q: [q.style, q.components, q.as_rotation()],
    "EulerSequence": lambda e: [e.axes, e.extrinsic, e.angles, e.as_rotation()],
    "VectorFit": lambda fit: [fit.rotation, fit.residuals, fit.covariance(frame="from")],
    "AttitudeHistory": lambda h: [
        *(h.times, h.intervals, h.metadata, h.rotations),
        *(h.at(h.times[3] + 0.5), h.angular_velocity(frame="from")),
    ],
    "FrameGraph": lambda g: [g.frames, g.rotation("J2000", "CAMERA", at="2016-12-31T23:59:33.5")],
    "CheckReport": lambda r: [r.samples, r.counts, [(f.kind, f.start) for f in r.findings]],
    "Finding": lambda f: [f.kind, f.start, f.stop, f.size, f.unit, f.cause],
    "Identification": lambda i: [i.motion, i.certain, i.stated.options, len(i.candidates)],
    "Spans": lambda s: [s.start, s.stop],
    "Candidate": lambda c: [c.rates_unit, c.residual],
    "Comparison": lambda c: [c.max, c.rms, c.misalignment, c.common_seconds, c.errors[0]],
    "FormatError": lambda e: [str(e), e.reason, e.message, e.path, e.line],
}


def readings(name, value):
    if name in WHAT_TO_READ:
        return WHAT_TO_READ[name](value)
    return [str(value)] if isinstance(value, Exception) else [value]


@pytest.mark.parametrize("release", ["1.0.0"])
def test_pickles_of_a_release_load_whole(release):
    stored = pickle.loads((FOLDER / f"{release}.pickle").read_bytes())
    fresh = values()
    public = {name for name in attitude.__all__ if isinstance(getattr(attitude, name), type)}
    assert public - NOT_VALUES <= fresh.keys()
    for name, old in stored.items():
        for pair in zip(readings(name, old), readings(name, fresh[name]), strict=True):
            assert_same(*pair)
        # These touch the fields that a later release may have added.
        assert str(old) == str(pickle.loads(pickle.dumps(old)))
        if hasattr(old, "as_dict"):
            assert old.as_dict().keys() == fresh[name].as_dict().keys()


if __name__ == "__main__":
    (FOLDER / f"{attitude.__version__}.pickle").write_bytes(pickle.dumps(values(), protocol=4))
