import inspect
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as SciPyRotation

import attitude
from attitude import AttitudeError, AttitudeHistory, Rotation, Time
from attitude._math import blocks, compiled, quaternions, vectors


@pytest.fixture(autouse=True)
def _restore_the_back_end(monkeypatch):
    monkeypatch.setattr(blocks, "_backend", blocks._backend)


def on_both(work, monkeypatch):
    """The answers of NumPy and of numba, having seen that a kernel ran for the second alone."""
    calls, fill = [], compiled.fill
    monkeypatch.setattr(compiled, "fill", lambda *given: calls.append(fill(*given)))
    attitude.set_backend("numpy")
    plain = work()
    assert not calls
    attitude.set_backend("numba")
    fast = work()
    assert calls
    return plain, fast


def awkward_quaternions(seed):
    """Random ones, some a little off unit, and then no turn and half turns."""
    wxyz = Rotation.random(200, seed).as_quaternion("spice").components.copy()
    wxyz[::3] *= 1 + 1e-14
    return np.concatenate([wxyz, np.roll(np.eye(4), seed, axis=0), -np.eye(4)])


def test_arithmetic_gives_the_same_bits_in_every_layout(monkeypatch):
    p, q = awkward_quaternions(0), awkward_quaternions(1)
    p.setflags(write=False)

    def work():
        pairs = [(p, q), (p[3], q[::-1]), (p[:5, None], q[:7]), (p[:0], q[:1]), (p[:1], q[:1])]
        results = [blocks.run(quaternions.compose, *pair, width=4) for pair in pairs]
        planar = map(np.asfortranarray, (p, q))
        return [*results, blocks.run(quaternions.compose, *planar, width=4, planar=True)]

    for plain, fast in zip(*on_both(work, monkeypatch), strict=True):
        assert np.array_equal(plain, fast)
        assert plain.flags.c_contiguous == fast.flags.c_contiguous


def test_rotations_agree_with_scipy():
    attitude.set_backend("numba")
    a, xyz = SciPyRotation.random(100, rng=0), np.random.default_rng(0).normal(size=(100, 3))
    assert abs(Rotation.from_scipy(a).as_matrix() - a.as_matrix()).max() < 1e-15
    assert abs(Rotation.from_scipy(a) @ xyz - a.apply(xyz)).max() < 4e-15


def test_vectors_may_be_stored_in_any_way(monkeypatch):
    turns, xyz = Rotation.random(6, 0), np.arange(18.0).reshape(6, 3)
    unaligned = np.frombuffer(b" " + xyz.tobytes(), offset=1).reshape(6, 3)
    stored = [unaligned, xyz.astype(">f8"), xyz.astype("f4"), xyz.astype(int), xyz[::-1, ::-1]]
    stored += [np.broadcast_to(xyz[1], (6, 3)), np.where(xyz == 4, np.nan, xyz)]
    plain, fast = on_both(lambda: [turns @ given for given in stored], monkeypatch)
    assert np.array_equal(plain, fast, equal_nan=True)


def test_slerp_takes_the_same_way_round_a_half_turn(monkeypatch):
    p, q = awkward_quaternions(0), awkward_quaternions(1)
    fraction = np.linspace(-1, 2, len(p))[:, None]
    answers = on_both(lambda: blocks.run(quaternions.slerp, p, q, fraction, width=4), monkeypatch)
    np.testing.assert_allclose(*answers, rtol=0, atol=2e-15)


@pytest.mark.parametrize("method", ["slerp", "hermite", "lagrange", "constant_rate"])
def test_interpolation_and_rates_agree_to_rounding(method, monkeypatch):
    seconds = np.cumsum(np.random.default_rng(0).uniform(0.8, 1.2, 300))
    angles = np.outer(seconds, [0.1, 0.002, 0.04])
    samples = Rotation.from_euler("313", angles, from_frame="J2000", to_frame="BODY")
    history = AttitudeHistory(Time.from_seconds(seconds), samples, interpolation=method)

    def work():
        derived, times = history.derive_rates(), seconds[:-1] + 0.3
        matrices = derived.at(times).as_matrix().reshape(-1, 9)
        return np.hstack([matrices, derived.angular_velocity(times, frame="to")])

    np.testing.assert_allclose(*on_both(work, monkeypatch), rtol=0, atol=4e-15)


def test_threads_that_need_one_kernel_compile_it_once(monkeypatch):
    built, build = [], compiled._compiled
    monkeypatch.setattr(compiled, "_compiled", lambda *key: built.append(key) or build(*key))
    monkeypatch.setattr(compiled, "_kernels", {})
    monkeypatch.setattr(blocks, "_compilable", {vectors.cross})
    attitude.set_backend("numba")
    pairs = np.random.default_rng(0).normal(size=(8, 2, 1000, 3))
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda pair: blocks.run(vectors.cross, *pair, width=3), pairs))
    assert np.array_equal(results, np.cross(pairs[:, 0], pairs[:, 1]))
    assert len(built) == 1


def test_a_formula_that_branches_on_a_value_is_refused_rather_than_traced_one_way():
    with pytest.raises(TypeError, match="cannot branch"):
        compiled.fill(np.empty((2, 1)), lambda a: [a[0] if a[0] > 0 else 0.0], [[np.ones(2)]])


@pytest.mark.parametrize("name", ["nunba", "", None])
def test_an_unknown_name_is_refused_and_changes_nothing(name):
    attitude.set_backend(" NumPy ")
    with pytest.raises(AttitudeError, match="not a back end.* numpy and numba"):
        attitude.set_backend(name)
    assert blocks._backend == "numpy"


@pytest.mark.parametrize(
    ("name", "before", "expected"),
    [
        ("", "", "numba loaded: False"),
        ("numba", "", "numba loaded: True"),
        ("numba", "attitude.set_backend('numpy')", "numba loaded: False"),
        ("jax", "", "ATTITUDE_BACKEND='jax' is not a back end"),
        ("numba", "sys.modules['numba'] = None", "needs numba. Install it: pip install numba"),
    ],
)
def test_the_environment_chooses_at_the_first_batch(name, before, expected):
    program = f"""
        import sys, attitude
        {before}
        try:
            attitude.Rotation.random(3)
            print("numba loaded:", "numba" in sys.modules)
        except attitude.AttitudeError as error:
            print(error)
    """
    command = [sys.executable, "-c", inspect.cleandoc(program)]
    done = subprocess.run(command, env=os.environ | {"ATTITUDE_BACKEND": name}, capture_output=True)
    assert expected in done.stdout.decode()
