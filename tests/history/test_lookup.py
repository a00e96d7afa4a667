"""One time takes a way of its own, and must get the answer that it gets in a batch."""

import pickle
import warnings

import numpy as np
import pytest

from attitude import AttitudeError, AttitudeHistory, FrameGraph, Rotation, Time
from attitude.history import interpolation
from attitude.history.intervals import DEGREES, METHODS

RECIPES = [(name, degree) for name, own in zip(METHODS, DEGREES, strict=True) for degree in own]
STEPS = {
    "even": lambda rng, n: np.ones(n),
    "jittered": lambda rng, n: rng.uniform(0.7, 1.4, n),
    "dropouts": lambda rng, n: rng.choice([1.0, 2.0, 3.0, 9.0], n, p=[0.8, 0.1, 0.05, 0.05]),
    "clustered": lambda rng, n: 10 ** rng.uniform(-2, 0.5, n),
}


def random_history(rng, recipe, steps, speed):
    """Intervals with gaps, shared ends, padding that overlaps, lone samples and rates in some."""
    seconds, first, start, stop, edge = [], [], [], [], 0.0
    for length in rng.permutation([1, 2, 4, 13, 24]):
        own = np.cumsum(STEPS[steps](rng, length)).round(6)
        padding = rng.integers(0, 3) if length > 5 else 0
        own += edge + rng.choice([0.0, 2.5]) - own[padding]
        first.append(len(seconds))
        seconds.extend(own)
        start.append(own[padding])
        stop.append(edge := own[-1 - padding] - 0.003 * padding)
    angles = np.outer(seconds, [speed, 0, 0.4 * speed]) + np.array([0, 0.3, 0])
    angles += rng.normal(0, 1e-4, angles.shape)
    wxyz = Rotation.from_euler("313", angles).as_quaternion("spice").components
    wxyz = wxyz * rng.choice([-1, 1], (len(seconds), 1))
    return AttitudeHistory.from_intervals(
        Time.from_seconds(seconds, since="2024-03-01"),
        Rotation.from_quaternion(wxyz, style="spice", from_frame="J2000", to_frame="BODY"),
        first=first,
        start=Time.from_seconds(start, since="2024-03-01"),
        stop=Time.from_seconds(stop, since="2024-03-01"),
        interpolation=recipe[0],
        degree=recipe[1],
        rates=rng.normal(0, speed, (len(seconds), 3)),
        rates_frame=rng.choice(["from", "to"]),
        has_rates=rng.random(5) < 0.5,
    )


def probing_times(rng, history, count):
    table, samples = history.intervals, history.times
    ends = Time.concatenate([table.start, table.stop])
    middles = samples[:-1] + (samples[1:] - samples[:-1]) / 2
    anywhere = table.start[0] + rng.uniform(-1, table.stop[-1] - table.start[0] + 1, len(samples))
    times = Time.concatenate([ends, ends + 1e-9, ends - 1e-9, samples, middles, anywhere])
    return times[rng.choice(len(times), count, replace=False)]


def outcome(ask, times):
    """The numbers, or the error's kind and words; and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            answer = ask(times).ravel()
        except AttitudeError as error:
            answer = type(error), error.reason.removeprefix("at index 0: ")
    return answer, {str(warning.message) for warning in caught}


def assert_alike(ask, times, tolerance):
    for i, time in enumerate(times):
        (one, said), (batch, said_of_batch) = outcome(ask, time), outcome(ask, times[i : i + 1])
        assert said == said_of_batch
        if isinstance(batch, tuple):
            assert one == batch
        else:
            np.testing.assert_allclose(one, batch, rtol=tolerance, atol=tolerance)


@pytest.mark.parametrize("steps", STEPS)
@pytest.mark.parametrize("recipe", RECIPES, ids=str)
def test_one_time_gets_the_answer_the_warning_or_the_error_of_a_batch(recipe, steps):
    rng = np.random.default_rng([RECIPES.index(recipe), list(STEPS).index(steps)])
    for speed in (0.02, 0.7):
        history = random_history(rng, recipe, steps, speed)
        times = probing_times(rng, history, 24)
        assert_alike(lambda t, h=history: h.at(t).as_matrix(), times, 1e-13)
        for frame, some in (("from", times[:12]), ("to", times[12:])):
            assert_alike(lambda t, h=history, f=frame: h.angular_velocity(t, frame=f), some, 1e-12)


def spin(method, *, rates, count=40):
    seconds = np.arange(float(count))
    turn = Rotation.about("Z", 0.05 * seconds, from_frame="J2000", to_frame="BODY")
    history = AttitudeHistory(Time.from_seconds(seconds, "2024-03-01"), turn, interpolation=method)
    return history.derive_rates() if rates else history


@pytest.mark.parametrize("rates", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_even_steps_need_no_batch_and_follow_the_closed_form(method, rates, monkeypatch):
    history = spin(method, rates=rates)
    monkeypatch.delattr(interpolation, "attitude_at")
    monkeypatch.delattr(interpolation, "rate_at")
    for seconds in (0, 0.25, 17, 17.75, 38.5, 39):
        time = history.times[0] + seconds
        exact = Rotation.about("Z", 0.05 * seconds, from_frame="J2000", to_frame="BODY")
        for asked in (time, time.as_iso(), time.to_scale("TT")):
            assert history.at(asked).angle_to(exact) < 1e-13
            rate = history.angular_velocity(asked, frame="BODY", degrees=True)
            assert np.allclose(rate, [0, 0, np.degrees(0.05)], rtol=0, atol=1e-11)


def test_a_sample_comes_back_exactly_and_cannot_be_changed_through_the_answer():
    history = spin("hermite", rates=True)
    stored, before = history.angular_velocity(frame="to"), pickle.dumps(history)
    assert history.at(history.times[7]) == history.rotations[7]
    rate = history.angular_velocity(history.times[7], frame="to")
    assert np.array_equal(rate, stored[7])
    rate[:] = 0
    assert pickle.dumps(history) == before


@pytest.mark.parametrize("seed", range(4))
def test_a_graph_answers_one_time_as_it_does_a_batch(seed):
    rng = np.random.default_rng(seed)
    body = random_history(rng, ("hermite", 3), "jittered", 0.05)
    dish = random_history(rng, ("slerp", 1), "even", 0.05).with_frames("DISH", "MOUNT")
    mount = Rotation.random(rng=rng, from_frame="BODY", to_frame="MOUNT")
    feed = Rotation.random(rng=rng, from_frame="FEED", to_frame="DISH")
    graph = FrameGraph([body, mount, dish.to_scale("TDB"), feed])
    before, times = pickle.dumps(graph), probing_times(rng, body, 20)
    for ends in (("J2000", "FEED"), ("dish", "j2000"), ("MOUNT", "BODY"), ("FEED", "FEED")):
        assert_alike(lambda t, e=ends: graph.rotation(*e, t).as_matrix(), times, 1e-13)
        assert_alike(lambda t, e=ends: graph.angular_velocity(*e, t, frame="BODY"), times, 1e-12)
    assert pickle.dumps(graph) == before
