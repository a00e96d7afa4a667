"""One simulated motion in the forms that tables hold, computed with SciPy."""

import numpy as np
from scipy.spatial.transform import Rotation as SciPyRotation

from tests.support import coning, worst

COUNT = 12
SECONDS = np.arange(COUNT) + 1.0
MATRICES, RATES_IN_FROM = coning(SECONDS)
RATES = np.einsum("nij,nj->ni", MATRICES, RATES_IN_FROM)
BODY = SciPyRotation.from_matrix(MATRICES).inv()
XYZW = BODY.as_quat()
WXYZ = np.roll(XYZW, 1, axis=1)
DATES = [f"2024-03-01T12:00:{second:04.1f}" for second in SECONDS]
LAST = {"style": "engineering"}
FIRST = {"style": "engineering_wxyz"}
BODY_RATES = {"rates_frame": "BODY", "rates_unit": "rad/s"}


def rows(*columns, delimiter=","):
    """Join columns (a text for all rows, a list, or an array of several) into lines."""
    parts = [np.full(COUNT, c) if isinstance(c, str) else np.asarray(c) for c in columns]
    cells = np.column_stack([part.astype(object) for part in parts])
    return [delimiter.join(map(str, row)) for row in cells]


def assert_motion(history, *, dated=True, rates=None, atol=1e-14):
    assert worst(history.rotations.as_matrix(), MATRICES) < atol
    assert list(history.times - history.times[0]) == list(SECONDS - 1)
    if dated:
        assert history.times[0].as_iso() == "2024-03-01T12:00:01.000000000"
    if rates is not None:
        assert history.has_rates == rates
    if rates:
        assert worst(history.angular_velocity(frame="J2000"), RATES_IN_FROM) < atol
