"""Our time beside each peer's, on the same data, with the answers checked against each other."""

import compileall
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import cspyce
import h5py
import numpy as np
import quaternion
import spiceypy
from scipy.spatial.transform import Rotation as SciPyRotation
from scipy.spatial.transform import Slerp

import attitude
from attitude import AttitudeHistory, FrameGraph, Rotation, Time
from benchmarks import measure
from benchmarks.measure import Work
from benchmarks.motion import STEP, coning

CALLS = 10_000
"""Repeats of work too short to time alone."""


class Contest(NamedTuple):
    work: str
    peer: str
    target: float | None
    """The least acceptable ratio of the peer's time to ours, where one is set."""
    ours: Work
    theirs: Work
    answers: Callable[[Any, Any], tuple[Any, Any]]
    """Turns the two results into arrays that must agree."""
    input_bytes: int = 0
    tolerance: float = 1e-13
    calls: int = 1
    backend: str = "numpy"

    def compiled(self, target: float | None) -> "Contest":
        return self._replace(work=f"compiled: {self.work}", target=target, backend="numba")


def as_given(ours: Any, theirs: Any) -> tuple[Any, Any]:
    return ours, theirs


def as_matrices(ours: Any, theirs: Any) -> tuple[Any, Any]:
    return ours.as_matrix(), theirs.as_matrix()


def with_quaternions(ours: Rotation, wxyz: Any) -> tuple[Any, Any]:
    return as_matrices(ours, SciPyRotation.from_quat(wxyz, scalar_first=True))


def with_rows(ours: AttitudeHistory, rows: Any, style: str) -> tuple[Any, Any]:
    return as_matrices(ours.rotations, Rotation.from_quaternion(rows, style=style))


def repeated(work: Work) -> Work:
    return lambda: [work() for _ in range(CALLS)][-1]


def geometry(count: int) -> Iterator[Contest]:
    random = np.random.default_rng(0)
    p, q = (SciPyRotation.random(count, rng=random) for _ in range(2))
    b = Rotation.from_scipy(p, from_frame="BODY", to_frame="CAMERA")
    a = Rotation.from_scipy(q, from_frame="J2000", to_frame="BODY")
    compiled_p, compiled_q = (
        quaternion.as_quat_array(r.as_quat(scalar_first=True)) for r in (p, q)
    )
    vectors, matrices = random.normal(size=(count, 3)), q.as_matrix()
    angles = random.uniform(-1.5, 1.5, (count, 3))
    first, second, third = np.ascontiguousarray(angles.T)

    yield Contest("compose", "SciPy", 20, lambda: b @ a, lambda: p * q, as_matrices, 64 * count)
    compose = Contest(
        "compose",
        "numpy-quaternion",
        None,
        lambda: b @ a,
        lambda: compiled_p * compiled_q,
        lambda ours, theirs: with_quaternions(ours, quaternion.as_float_array(theirs)),
        64 * count,
    )
    works = (lambda: a @ vectors), (lambda: q.apply(vectors))
    rotate = Contest("rotate vectors", "SciPy", 1.5, *works, as_given, 56 * count)
    to_matrix = Contest("to matrices", "SciPy", 1.2, a.as_matrix, q.as_matrix, as_given, 32 * count)
    for contest, compiled_target in ((compose, 0.9), (rotate, 8), (to_matrix, 2.5)):
        yield from (contest, contest.compiled(compiled_target))
    yield Contest(
        "from matrices",
        "cspyce",
        1.5,
        lambda: Rotation.from_matrix(matrices),
        lambda: cspyce.m2q_vector(matrices),
        with_quaternions,
        matrices.nbytes,
    )
    yield Contest(
        "from Euler angles",
        "cspyce",
        3,
        lambda: Rotation.from_euler("321", angles),
        lambda: cspyce.eul2m_vector(third, second, first, 1, 2, 3),
        lambda ours, theirs: (ours.as_matrix(), theirs),
        angles.nbytes,
    )
    orientation = q.inv()
    yield Contest(
        "to Euler angles",
        "SciPy",
        3,
        lambda: a.as_euler("321").angles,
        lambda: orientation.as_euler("ZYX"),
        as_given,
        32 * count,
        tolerance=1e-11,
    )
    one_b, one_a, one_p, one_q, one_orientation = b[0], a[0], p[0], q[0], orientation[0]
    works = repeated(lambda: one_b @ one_a), repeated(lambda: one_p * one_q)
    yield Contest("one composition", "SciPy", 5, *works, as_matrices, calls=CALLS)
    works = repeated(one_a.as_matrix), repeated(one_q.as_matrix)
    yield Contest("one matrix", "SciPy", None, *works, as_given, calls=CALLS)
    works = (
        repeated(lambda: one_a.as_euler("321").angles),
        repeated(lambda: one_orientation.as_euler("ZYX")),
    )
    yield Contest("one set of Euler angles", "SciPy", 0.8, *works, as_given, calls=CALLS)


def histories(count: int) -> Iterator[Contest]:
    history, seconds = coning(count), np.arange(count) * STEP
    rotations, samples = history.rotations, history.rotations.as_scipy()
    asked = seconds[:-1] + STEP / 2

    def slerp() -> Rotation:
        return AttitudeHistory(Time.from_seconds(seconds), rotations).at(asked)

    interpolate = Contest(
        "slerp, with set-up",
        "SciPy",
        10,
        slerp,
        lambda: Slerp(seconds, samples)(asked),
        as_matrices,
        48 * count,
    )
    orientation = rotations.as_quaternion("engineering_wxyz").components.copy()
    series = quaternion.unflip_rotors(quaternion.as_quat_array(orientation))
    derive = Contest(
        "derive rates",
        "numpy-quaternion",
        1.5,
        history.derive_rates,
        lambda: quaternion.angular_velocity(series, seconds),
        lambda ours, theirs: (ours.angular_velocity(frame="from"), theirs),
        40 * count,
        tolerance=1e-4,
    )
    for contest in (interpolate, derive):
        yield from (contest, contest.compiled(None))


def look_ups(folder: Path) -> Iterator[Contest]:
    """One time after another, as in a loop, while SPICE reads the same history from a C-kernel."""
    slerp = coning(2 * CALLS).derive_rates()
    hermite = slerp.with_interpolation("hermite").with_frames("J2000", "CUBIC")
    mount = Rotation.about("X", 0.1, from_frame="BODY", to_frame="MOUNT")
    camera = Rotation.about("Y", 0.2, from_frame="MOUNT", to_frame="CAMERA")
    graph = FrameGraph([slerp, mount, camera])
    attitude.write(slerp, folder / "slerp.bc")
    attitude.write(hermite, folder / "cubic.bc", ck_type=5)
    batch = slerp.times[1::2] - 0.4 * STEP
    times, texts, ets = list(batch), batch.as_iso().tolist(), batch.as_et().tolist()
    pxform, sxform, str2et = spiceypy.pxform, spiceypy.sxform, spiceypy.str2et

    def contest(work: str, peer: str, target: float | None, ours: Work, theirs: Work) -> Contest:
        # SPICE holds a time to 0.1 microsecond, in which this body turns by 1e-7 rad.
        return Contest(work, f"SpiceyPy's {peer}", target, ours, theirs, stacked, 0, 1e-6, CALLS)

    def stacked(ours: list[Any], theirs: list[Any]) -> tuple[Any, Any]:
        if isinstance(ours[0], Rotation):
            return Rotation.stack(ours).as_matrix(), theirs
        return ours, [spiceypy.xf2rav(transform)[1] for transform in theirs]

    kernels = [str(path) for name in ("slerp", "cubic") for path in folder.glob(f"{name}.*")]
    with spiceypy.KernelPool(kernels):
        _load_leap_seconds()
        _load_fixed_frame(mount, 1_400_001)
        _load_fixed_frame(camera, 1_400_002)
        yield contest(
            "one `at(Time)`",
            "`pxform`",
            0.7,
            lambda: [slerp.at(time) for time in times],
            lambda: [pxform("J2000", "BODY", et) for et in ets],
        )
        yield contest(
            "one `at(text)`",
            "`str2et` and `pxform`",
            0.7,
            lambda: [slerp.at(text) for text in texts],
            lambda: [pxform("J2000", "BODY", str2et(text)) for text in texts],
        )
        yield contest(
            "one `at(Time)`, Hermite",
            "`pxform`",
            None,
            lambda: [hermite.at(time) for time in times],
            lambda: [pxform("J2000", "CUBIC", et) for et in ets],
        )
        yield contest(
            "one `angular_velocity`",
            "`sxform`",
            None,
            lambda: [slerp.angular_velocity(time, frame="from") for time in times],
            lambda: [sxform("J2000", "BODY", et) for et in ets],
        )
        yield contest(
            "one rotation through three links",
            "`pxform`",
            None,
            lambda: [graph.rotation("J2000", "CAMERA", time) for time in times],
            lambda: [pxform("J2000", "CAMERA", et) for et in ets],
        )


def _load_fixed_frame(link: Rotation, code: int) -> None:
    spiceypy.pipool(f"FRAME_{link.to_frame}", [code])
    spiceypy.pcpool(f"FRAME_{code}_NAME", [link.to_frame])
    for name, value in (("CLASS", 4), ("CLASS_ID", code), ("CENTER", 399)):
        spiceypy.pipool(f"FRAME_{code}_{name}", [value])
    spiceypy.pcpool(f"TKFRAME_{code}_RELATIVE", [link.from_frame])
    spiceypy.pcpool(f"TKFRAME_{code}_SPEC", ["MATRIX"])
    spiceypy.pdpool(f"TKFRAME_{code}_MATRIX", link.as_matrix().ravel().tolist())


def _load_leap_seconds() -> None:
    """What `str2et` needs of a leap-second kernel for dates since 2017."""
    for name, values in (
        ("DELTA_T_A", [32.184]),
        ("K", [1.657e-3]),
        ("EB", [1.671e-2]),
        ("M", [6.239996, 1.99096871e-7]),
        ("DELTA_AT", [37.0, spiceypy.tparse("2017-01-01")[0]]),
    ):
        spiceypy.pdpool(f"DELTET/{name}", values)


def files(count: int, folder: Path) -> Iterator[Contest]:
    hdf5 = folder / "a.h5"
    attitude.write(coning(count).derive_rates(), hdf5)

    def bare_h5py() -> dict[str, Any]:
        with h5py.File(hdf5) as file:
            names: list[str] = []
            file.visit(names.append)
            datasets = (file[name] for name in names if isinstance(file[name], h5py.Dataset))
            return {dataset.name.rsplit("/")[-1]: dataset[()] for dataset in datasets}

    yield Contest(
        "read HDF5",
        "bare h5py",
        0.4,
        lambda: attitude.read(hdf5),
        bare_h5py,
        lambda ours, theirs: with_rows(ours, theirs["quaternion"], "spice"),
        hdf5.stat().st_size,
    )


def start_up() -> Contest:
    # An installed package is compiled already; a checkout may not be.
    compileall.compile_dir(Path(attitude.__file__).parent, quiet=1)

    def importing(module: str) -> Work:
        return lambda: subprocess.run([sys.executable, "-c", f"import {module}"]).returncode

    works = importing("attitude"), importing("scipy.spatial.transform")
    return Contest("start Python and import", "scipy.spatial.transform", 2, *works, as_given)


def contests(count: int, folder: Path) -> Iterator[Contest]:
    yield from chain(geometry(count), histories(count), look_ups(folder), files(count, folder))
    yield start_up()


def report(count: int, folder: Path) -> None:
    run_all(contests(count, folder))


def run_all(contests: Iterable[Contest]) -> None:
    measure.print_header(
        "work", "peer", "ours", "peer's", "ratio", "target", "answers differ by", "our peak memory"
    )
    for contest in contests:
        attitude.set_backend(contest.backend)
        _run(contest)
        attitude.set_backend("numpy")


def _run(contest: Contest) -> None:
    one, other = contest.answers(contest.ours(), contest.theirs())
    difference = float(np.abs(np.asarray(one) - np.asarray(other)).max())
    if not difference <= contest.tolerance:
        sys.exit(f"{contest.work}: our answer and {contest.peer}'s differ by {difference:.1e}")
    del one, other
    ours, theirs = measure.best_seconds(contest.ours, contest.theirs, rounds=9)
    memory = target = ""
    if contest.target:
        target = f"{contest.target:g}" + ("" if theirs / ours >= contest.target else " (missed)")
    if contest.input_bytes:
        memory = measure.memory_use(contest.ours, contest.input_bytes)
    measure.print_row(
        contest.work,
        contest.peer,
        measure.duration(ours / contest.calls),
        measure.duration(theirs / contest.calls),
        f"**{theirs / ours:.3g}**",
        target,
        f"{difference:.0e}" if difference else "0",
        memory,
    )
