"""Seeded motions and sensors, made with SciPy alone, on which the checks are tried."""

import numpy as np
from scipy.spatial.transform import Rotation as SciPyRotation

import attitude
from tests.support import FRAMES, coning


def _about_axes(rng, profiles):
    """Turn about a random body axis by each profile, (angle, rate), in turn."""
    body, rate = SciPyRotation.random(rng=rng), 0.0
    for angle, speed in profiles:
        axis = SciPyRotation.random(rng=rng).apply([1.0, 0, 0])
        turn = SciPyRotation.from_rotvec(angle[:, None] * axis)
        body, rate = body * turn, turn.inv().apply(np.zeros((len(angle), 3)) + rate)
        rate = rate + speed[:, None] * axis
    return body, rate


def _slews(t, rng, shape):
    starts = t[0] + (t[-1] - t[0]) * (np.array([0.1, 0.4, 0.7]) + rng.uniform(0, 0.05, 3))
    profiles = []
    for start in starts:
        length = (t[-1] - t[0]) * rng.uniform(0.06, 0.2)
        size, x = rng.uniform(0.02, 1.5), np.clip((t - start) / length, 0, 1)
        angle, speed = shape(x)
        profiles.append((size * angle, size / length * speed * ((x > 0) & (x < 1))))
    return _about_axes(rng, profiles)


def bang_bang(t, rng):
    return _slews(
        t, rng, lambda x: (np.where(x < 0.5, 2 * x**2, 1 - 2 * (1 - x) ** 2), 2 - abs(4 * x - 2))
    )


def steady_slews(t, rng):
    return _slews(t, rng, lambda x: (x, 1.0))


def one_slew(t, rng):
    """Twenty degrees in a twentieth of the time, or in a minute if that is less."""
    length = min((t[-1] - t[0]) / 20, 60)
    start = t[0] + (t[-1] - t[0]) * rng.uniform(0.1, 0.8)
    phase, size = 2 * np.pi * np.clip((t - start) / length, 0, 1), np.radians(20)
    profile = size * (phase - np.sin(phase)) / (2 * np.pi), size / length * (1 - np.cos(phase))
    return _about_axes(rng, [profile])


def hold(t, rng):
    return _about_axes(rng, [(0 * t, 0 * t)])


def drift(t, rng):
    rate = 10 ** rng.uniform(-7, -3)
    return _about_axes(rng, [(rate * t, rate + 0 * t)])


def spinner(t, rng):
    spin, precession = rng.uniform(0.1, 0.6), rng.uniform(0.01, 0.2)
    return _about_axes(rng, [(precession * t, precession + 0 * t), (spin * t, spin + 0 * t)])


def wobble(t, rng):
    waves = zip(rng.uniform(0.01, 0.3, 3), rng.uniform(0.02, 0.3, 3), strict=True)
    return _about_axes(rng, [(a * np.sin(w * t), a * w * np.cos(w * t)) for a, w in waves])


def slow_wobble(t, rng):
    body, rates = wobble(t / 5, rng)
    return body, rates / 5


def cone(t, rng):
    matrices, in_reference = coning(t)
    body = SciPyRotation.from_matrix(matrices).inv()
    return body, body.inv().apply(in_reference)


MOTIONS = (hold, drift, bang_bang, steady_slews, spinner, wobble, cone)
"""Each gives the body's orientation at times in seconds, and its rate in body axes."""


def noisy(body, rng, sigma):
    return body * SciPyRotation.from_rotvec(rng.normal(size=(len(body), 3)) * sigma)


SENSORS = {
    "exact": lambda body, rng: body.as_quat(),
    "white": lambda body, rng: noisy(body, rng, 10 ** rng.uniform(-7, -3)).as_quat(),
    "star tracker": lambda body, rng: noisy(body, rng, np.array([1e-5, 1e-5, 1e-4])).as_quat(),
    "float32": lambda body, rng: body.as_quat().astype(np.float32),
    "four decimals": lambda body, rng: body.as_quat().round(4),
    "dithered": lambda body, rng: noisy(body, rng, 10 ** rng.uniform(-5, -4)).as_quat().round(4),
    "16 bits": lambda body, rng: np.rint(noisy(body, rng, 1e-5).as_quat() * 32767) / 32767,
    "rounded angles": lambda body, rng: SciPyRotation.from_euler(
        "ZYX", body.as_euler("ZYX", degrees=True).round(3), degrees=True
    ).as_quat(),
}
"""Each gives quaternions in the engineering style."""


def _with_tag_errors(n, rng):
    return np.arange(n) + 0.0, np.arange(n) + rng.normal(size=n) * 1e-3


CLOCKS = {
    "even": lambda n, rng: (np.arange(n) + 0.0,) * 2,
    "jittered": lambda n, rng: ((np.arange(n) + rng.uniform(-0.2, 0.2, n)).round(6),) * 2,
    "uneven": lambda n, rng: (np.cumsum(rng.uniform(0.1, 1.5, n)).round(6),) * 2,
    "tag errors": _with_tag_errors,
}
"""Each gives the true times of n samples about a second apart, and their tags."""


def history_of(seconds, components, rates=None, *, style="engineering", frame="to", **options):
    rotations = attitude.Rotation.from_quaternion(components, style=style, normalize=True, **FRAMES)
    if rates is not None:
        options.update(rates=rates, rates_frame=frame)
    return attitude.AttitudeHistory(attitude.Time.from_seconds(seconds), rotations, **options)


def gyro(rates, rng):
    """Add a bias of up to 10 degrees an hour on each axis, and white noise."""
    return (
        rates
        + rng.uniform(-5e-5, 5e-5, 3)
        + rng.normal(size=rates.shape) * 10 ** rng.uniform(-7, -4)
    )


def kicked(body, where, angle, rng):
    """Turn the samples at `where` about one random body axis."""
    turns = np.zeros((len(body), 3))
    turns[where] = angle * SciPyRotation.random(rng=rng).apply([1.0, 0, 0])
    return body * SciPyRotation.from_rotvec(turns)
