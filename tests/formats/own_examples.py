"""Histories that use every part of the model, and ways to damage and to bound a reading."""

import subprocess
import sys
from pathlib import Path

import numpy as np

from attitude import AttitudeHistory, FrameGraph, Rotation, Time
from tests.support import ROOT, coning_history

VERSION_1 = Path(__file__).parent / "version_1"
METADATA = {
    "object": "NO",
    "digits": "007",
    "orbit": 7,
    "mass": 1e-5,
    "deployed": True,
    "retired": None,
    "notes": ["é 星", {"Key": [], "key": {}}, ""],
}
METHODS = [("slerp", None), ("hermite", 5), ("lagrange", 9), ("constant_rate", None)]


def varied(since="2016-12-31T23:59:50.000000001", size=20):
    """Each method with and without rates; trimmed, touching and run-on spans; a lone sample."""
    parts = []
    for i, (method, degree) in enumerate(METHODS * 2):
        seconds = 2 * size * i + np.arange(size) + 0.3 * np.sin(np.arange(size))
        part = coning_history(
            seconds, rates=i < 4, since=since, interpolation=method, degree=degree
        )
        middle = part.times[size // 2] + 0.25
        parts += (
            [part.between(part.times[1] + 0.5, middle), part.between(middle)] if i % 2 else [part]
        )
    parts.append(coning_history([20.0 * size], since=since))
    merged = AttitudeHistory.merge(parts)
    table = merged.intervals
    runs_on = (table.interpolation == "constant_rate") & table.has_rates
    runs_on[:-1] &= table.stop[:-1] < table.start[1:]
    return AttitudeHistory.from_intervals(
        merged.times,
        merged.rotations,
        rates=merged._columns.rates,
        rates_frame="from",
        first=table.first,
        start=table.start,
        stop=table.stop + 3.0 * runs_on,
        interpolation=table.interpolation,
        degree=table.degree,
        has_rates=table.has_rates,
        metadata=METADATA,
    )


def graph():
    return FrameGraph(
        [
            Rotation.from_euler("321", [0.1, 0.2, 0.3], from_frame="BODY", to_frame="CAMERA"),
            coning_history(np.arange(5.0), rates=True, since="2024-03-01", metadata={"a": 1}),
            Rotation.about("X", 2e-5, from_frame="STAR TRACKER", to_frame="BODY"),
        ]
    )


def tagged(from_frame, to_frame, **options):
    rotations = Rotation.about("Z", [0.0, 0.1], from_frame=from_frame, to_frame=to_frame)
    return AttitudeHistory(Time.from_seconds([0, 1]), rotations, **options)


_CAPPED_READER = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (15, 15))
import attitude
for path in sys.argv[1:]:
    try:
        print(attitude.read(path))
    except attitude.FormatError as error:
        print(error.reason)
"""


def read_under_caps(paths):
    """What reading each file gives, in a process with 1 GiB of memory and 15 s of processor."""
    done = subprocess.run(
        [sys.executable, "-c", _CAPPED_READER, *map(str, paths)],
        capture_output=True,
        text=True,
        cwd=ROOT,
        env={"OPENBLAS_NUM_THREADS": "1"},
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()
