"""Measuring and refining against functions of time that are made to hide from probes."""

import numpy as np
import pytest

from attitude import AttitudeError, AttitudeWarning, Rotation, limits
from attitude.history import probing
from attitude.history.coverage import Pieces
from attitude.history.intervals import HERMITE, SLERP
from attitude.history.refinement import Motion, motion_of, refined
from attitude.history.sampling import angles

pytestmark = pytest.mark.filterwarnings("error")

ENDS, ONE_SPAN = np.array([0, 10**9]), np.array([0, 0])
DENSE = np.arange(0, 10**9, 12_347)


def about_z(angle, rate=None, **more):
    """A motion from its angle, and perhaps its rate, as functions of seconds."""
    return Motion(
        lambda span, nanoseconds: Rotation.about("Z", angle(nanoseconds / 1e9))._wxyz,
        rate and (lambda span, nanoseconds: np.outer(rate(nanoseconds / 1e9), [0, 0, 1])),
        **more,
    )


def miss(motion, columns):
    interval = columns.interval_of(DENSE)[0]
    ours = motion_of(columns).attitude(interval, DENSE)
    return angles(ours, motion.attitude(0 * DENSE, DENSE)).max()


@pytest.mark.parametrize("tolerance", [0.3, 1e-6])
@pytest.mark.parametrize(
    "angle",
    [
        *(lambda t, turns=turns: 2 * np.pi * turns * t for turns in (1, 2, 4, 52)),
        lambda t: t * (t - 0.5) * (t - 1),
        lambda t: 0.5 * np.sin(4 * np.pi * t),
        lambda t: abs(t - 0.35),
        lambda t: 1.0 * (t > 0.61),
    ],
    ids=["1 turn", "2 turns", "4 turns", "52 turns", "odd", "waves", "corner", "jump"],
)
def test_a_bare_function_is_followed(angle, tolerance):
    motion = about_z(angle)
    assert miss(motion, refined(motion, ENDS, ONE_SPAN, "ELAPSED", tolerance)[0]) < tolerance


@pytest.mark.parametrize("turns", [2, 1000, 7921])
def test_the_rate_shows_whole_turns(turns):
    speed = 2 * np.pi * turns
    motion = about_z(lambda t: speed * t, lambda t: 0 * t + speed)
    columns, _ = refined(motion, ENDS, ONE_SPAN, "ELAPSED", 1e-9)
    assert miss(motion, columns) < 1e-9
    assert len(columns.nanoseconds) <= 4 * turns + 2


def test_hermite_is_taken_only_where_the_rates_help():
    def outcome(rate):
        motion = about_z(np.sin, rate)
        columns, _ = refined(motion, ENDS, ONE_SPAN, "ELAPSED", 1e-8)
        assert miss(motion, columns) < 1e-8
        return columns.table.method_code.tolist(), len(columns.nanoseconds) < 50

    assert outcome(np.cos) == ([HERMITE], True)
    assert outcome(lambda t: np.cos(t) + 0.1) == ([SLERP], False)


def test_too_many_samples_are_refused_and_rounding_is_not_chased():
    with limits.override(memory_bytes=10**6), pytest.raises(AttitudeError, match="memory_bytes"):
        refined(about_z(np.sin), ENDS, ONE_SPAN, "ELAPSED", 1e-12)
    with pytest.warns(AttitudeWarning, match="rounding"):
        columns, _ = refined(about_z(lambda t: t), ENDS, ONE_SPAN, "ELAPSED", 1e-18)
    assert len(columns.nanoseconds) == 2


def test_a_peak_between_the_probes_is_found():
    def bump(span, nanoseconds):
        t = nanoseconds / 1e9
        return ((1 + span / 1000) * t * (1 - t) ** 2)[:, None]

    steps = Pieces(np.arange(1000), np.zeros(1000, np.int64), np.full(1000, 10**9))
    size, span, count = probing.peak(bump, steps, np.zeros(1000), 0.0)
    assert (size, span) == (pytest.approx(1.999 * 4 / 27, rel=1e-7), 999)
    assert count / 1e9 == pytest.approx(1 / 3, abs=1e-3)
    assert probing.peak(bump, steps, np.zeros(1000), 0.3) is None
