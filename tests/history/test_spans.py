import pickle

import numpy as np
import pytest

from attitude import AttitudeError, AttitudeHistory, Rotation, Time, motion

LEVEL = Rotation.identity(from_frame="J2000", to_frame="BODY")


def held(*ends):
    return AttitudeHistory.merge([motion.hold(LEVEL, *pair) for pair in ends])


def pairs(spans):
    return [(float(start.as_seconds()), float(stop.as_seconds())) for start, stop in spans]


def test_edges_match_the_closed_form_in_few_calls_across_a_leap_second():
    start = Time("2016-12-31T12:00:00")
    spin = motion.spin(LEVEL, start, duration=86400, rate=[0, 0, 0.1], frame="to")
    calls = []

    def near_y(t):
        calls.append(len(t))
        return (~spin.at(t) @ [1, 0, 0])[:, 1] > np.cos(0.3)

    spans = spin.when(near_y, step=5)
    centres = np.arange(np.pi / 2, 8640, 2 * np.pi) / 0.1
    assert abs(spans.start - start - (centres - 3)).max() < 1e-8
    assert abs(spans.duration - 6).max() < 1e-8
    assert len(calls) < 40


def test_a_gap_ends_a_span_and_a_seam_does_not():
    history = held((0, 10), (10, 20), (20.5, 30), (40, 40), (50, 60))

    def condition(t):
        assert history.covers(t).all()
        return (t.as_seconds() >= 3) & (t.as_seconds() <= 55)

    assert pairs(history.when(condition, step=100)) == [(3, 20), (20.5, 30), (40, 40), (50, 55)]


def test_a_change_at_a_seam_or_across_a_gap():
    history = AttitudeHistory.merge([held((0, 20), (30, 40)), held((5, 10))])
    assert pairs(history.when(lambda t: t.as_seconds() >= 5, step=3)) == [(5, 20), (30, 40)]
    assert pairs(history.when(lambda t: t.as_seconds() <= 10, step=3)) == [(0, 10)]
    assert pairs(history.when(lambda t: t.as_seconds() > 25, step=3)) == [(30, 40)]


def test_spans_are_a_value():
    history = held((0, 10), (20, 25))
    spans = history.when(history.covers, step=1)
    assert repr(spans) == "<Spans: 2 spans, 15 s in all, 0 s to 25 s>"
    assert pairs(spans[spans.duration < 6]) == pairs([spans[-1]]) == [(20, 25)]
    assert spans.covers([-1, 0, 10, 15, 25, 26]).tolist() == [0, 1, 1, 0, 1, 0]
    assert pickle.loads(pickle.dumps(spans)) == spans != spans[:1]
    with pytest.raises(AttitudeError, match="in order"):
        spans[::-1]
    never = history.when(lambda t: ~history.covers(t), step=1)
    assert (len(never), list(never), repr(never)) == (0, [], "<Spans: none>")
    assert not never.covers(5)


@pytest.mark.parametrize(
    ("condition", "step", "words"),
    [
        (lambda t: t.as_seconds() - 5, 1, "got float64"),
        (lambda t: np.linalg.norm(t.as_seconds()) > 5, 1, "along the last axis"),
        (np.ones(3, bool), 1, "function of a Time"),
        (lambda t: t == t, 0, "step must be a positive"),
        (lambda t: t == t, 1e-9, "samples needed"),
    ],
)
def test_bad_arguments_are_explained(condition, step, words):
    with pytest.raises(AttitudeError, match=words):
        held((0, 1000)).when(condition, step=step)
