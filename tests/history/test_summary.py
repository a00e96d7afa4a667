"""The largest rate, which `attitude info` reports."""

import numpy as np
import pytest

from attitude import AttitudeHistory, Rotation, Time
from attitude.history.summary import summary_of
from tests.support import FRAMES


def about_z(seconds, angles, rates, method):
    return AttitudeHistory(
        Time.from_seconds(seconds),
        Rotation.about("Z", angles, **FRAMES),
        rates=np.outer(rates, [0, 0, 1]),
        rates_frame="to",
        interpolation=method,
    )


def peak(history):
    size, time = summary_of(history).peak_rate
    return pytest.approx((size, time.as_seconds()), rel=1e-3)


@pytest.mark.parametrize(("method", "size"), [("slerp", 1), ("lagrange", 1), ("hermite", 1.5)])
def test_a_turn_from_rest_to_rest(method, size):
    found = summary_of(about_z([0, 2], [0, 2], [0, 0], method)).peak_rate
    assert found.size == pytest.approx(size)


def test_one_quick_step_among_many():
    seconds = np.arange(20_000.0)
    history = about_z(seconds, 0.1 * seconds + 0.2 * (seconds > 777), 0 * seconds + 0.1, "hermite")
    assert peak(history) == (0.1 + 1.5 * 0.2, 777.5)


def test_padding_counts_only_for_what_it_does_to_the_usable_span():
    seconds = np.arange(4.0)
    speeding = about_z(seconds, 0.1 * seconds**2, 0.2 * seconds, "hermite")
    assert peak(speeding.between(0.5, 1.5)) == (0.3, 1.5)
    carried = about_z(seconds, 0 * seconds, [5, 1, 9, 9], "constant_rate")
    assert peak(carried.between(0.5, 1.5)) == (5, 0.5)
