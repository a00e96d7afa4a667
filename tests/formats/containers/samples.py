"""A steady turn about Z in closed form, and what the tests of every container do with it."""

import io
import warnings

import numpy as np

import attitude

SECONDS = np.arange(20) / 16
ANGLES = 0.3 + 0.5 * SECONDS
QUATERNIONS = np.column_stack([0 * ANGLES, 0 * ANGLES, np.sin(ANGLES / 2), np.cos(ANGLES / 2)])
COMPONENTS = dict(zip(("qx", "qy", "qz", "qw"), QUATERNIONS.T, strict=True))
MIDNIGHT = "2024-03-01T00:00:00"
DATES = np.datetime64(MIDNIGHT, "us") + (SECONDS * 1e6).astype("m8[us]")
GIVEN = {"from_frame": "J2000", "to_frame": "BODY", "style": "engineering"}
COUNTED = {**GIVEN, "time_format": "elapsed"}


def assert_is_the_turn(history, since=None, within=0):
    zero = history.times.as_seconds() if since is None else history.times - attitude.Time(since)
    np.testing.assert_allclose(zero, SECONDS, rtol=0, atol=within)
    matrices = history.rotations.as_matrix()
    np.testing.assert_allclose(matrices[:, 0, 1], np.sin(ANGLES), rtol=0, atol=2e-15)


def read_mutated(content, count, **options):
    """Read damaged copies, and return the histories of those that are not refused."""
    random, histories = np.random.default_rng(16), []
    for trial in range(count):
        damaged, at = bytearray(content), int(random.integers(len(content)))
        if trial % 5 == 0:
            del damaged[at:]
        elif trial % 5 == 1:
            damaged[at : at + 4] = b"\xff\xff\xff\x7f"
        else:
            damaged[at] ^= 1 << int(random.integers(8))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", attitude.AttitudeWarning)
            try:
                histories.append(attitude.read(io.BytesIO(damaged), **options))
            except attitude.AttitudeError:
                continue
    assert len(histories) < count
    return histories
