import pickle
from functools import reduce

import numpy as np
import pytest
import spiceypy

from attitude import (
    AttitudeError,
    AttitudeHistory,
    CoverageError,
    FrameError,
    FrameGraph,
    Rotation,
    Time,
    TimeError,
    motion,
)
from tests.support import coning, coning_history, worst

SECONDS = np.arange(0, 20, 0.25)
MOUNT = Rotation.from_euler("321", [0.4, -0.2, 1.1], from_frame="BODY", to_frame="Camera")
FEED = Rotation.about("Y", 0.7, from_frame="FEED", to_frame="DISH")
GIMBAL_RATE = np.array([0.1, 0.0, 0.0])


def gimbal(times):
    turn = Rotation.about("X", 0.1 * SECONDS, from_frame="BODY", to_frame="DISH")
    return AttitudeHistory(times, turn, rates=np.tile(GIMBAL_RATE, (80, 1)), rates_frame="BODY")


@pytest.fixture
def graph():
    body = coning_history(SECONDS, rates=True)
    return FrameGraph([body, MOUNT, gimbal(body.times), FEED])


def state_from_j2000(frame, second):
    """SPICE's 6 x 6 state transformation, chained without the graph."""
    (matrix,), (velocity,) = coning(second)
    body = spiceypy.rav2xf(matrix.copy(), velocity)
    dish = spiceypy.rav2xf(spiceypy.rotate(0.1 * second, 1), GIMBAL_RATE) @ body
    return {
        "J2000": np.eye(6),
        "BODY": body,
        "Camera": spiceypy.rav2xf(MOUNT.as_matrix(), np.zeros(3)) @ body,
        "DISH": dish,
        "FEED": spiceypy.rav2xf(FEED.as_matrix().T.copy(), np.zeros(3)) @ dish,
    }[frame]


def test_every_pair_of_frames_agrees_with_spice_in_every_frame(graph):
    states = {frame: state_from_j2000(frame, 7.25) for frame in graph.frames}
    for a in graph.frames:
        for b in graph.frames:
            matrix, in_a = spiceypy.xf2rav(states[b] @ spiceypy.invstm(states[a]))
            rotation = graph.rotation(a, b, at=7.25)
            assert (rotation.from_frame, rotation.to_frame) == (a, b)
            assert worst(rotation.as_matrix(), matrix) < 1e-14
            for word, c in [("from", a), ("to", b), *zip(graph.frames, graph.frames, strict=True)]:
                in_c = states[c][:3, :3] @ states[a][:3, :3].T @ in_a
                assert worst(graph.angular_velocity(a, b, 7.25, frame=word), in_c) < 1e-14


@pytest.mark.parametrize("ends", [("Camera", "FEED"), ("BODY", "Camera"), ("BODY", "BODY")])
@pytest.mark.parametrize("shape", [(), (0,), (2, 3)])
def test_results_take_the_shape_of_the_times(graph, ends, shape):
    at = np.full(shape, 1.1)
    assert graph.rotation(*ends, at).shape == shape
    assert graph.covers(*ends, at).shape == shape
    assert graph.angular_velocity(*ends, at, frame="J2000").shape == (*shape, 3)


def test_only_a_fixed_way_needs_no_time(graph):
    assert graph.rotation("body", " CAMERA ") == MOUNT
    assert graph.angular_velocity("BODY", "CAMERA", frame="to").tolist() == [0, 0, 0]
    with pytest.raises(TimeError, match="J2000 -> BODY changes with time"):
        graph.rotation("J2000", "CAMERA")


def test_degrees(graph):
    rate = graph.angular_velocity("BODY", "DISH", 1, frame="DISH", degrees=True)
    assert worst(rate, np.degrees(GIMBAL_RATE)) < 1e-14


def test_frames_and_paths_keep_the_first_spelling(graph):
    assert graph.frames == ("J2000", "BODY", "Camera", "DISH", "FEED")
    assert graph.path("camera", "feed") == ("Camera", "BODY", "DISH", "FEED")
    assert "CAMERA" in graph
    assert "MOON" not in graph


def test_a_gap_names_its_link_and_spares_other_ways():
    body = coning_history(SECONDS, breaks=[40])
    graph = FrameGraph([body, gimbal(body.times)])
    assert graph.covers("J2000", "DISH", [1, 9.9, 30]).tolist() == [True, False, False]
    assert graph.covers("BODY", "DISH", 9.9)
    with pytest.raises(CoverageError, match=r"J2000 -> BODY: at index 1.*gap") as caught:
        graph.angular_velocity("DISH", "J2000", [1, 9.9], frame="DISH")
    assert caught.value.index == 1


def test_links_on_different_scales_are_asked_about_one_instant():
    body = coning_history(SECONDS, since="2024-03-01")
    graph = FrameGraph([body, gimbal(body.times.to_scale("TAI"))])
    found = graph.rotation("J2000", "DISH", Time("2024-03-01T00:00:03"))
    assert worst(found.as_matrix(), state_from_j2000("DISH", 3)[:3, :3]) < 1e-14
    assert graph.rotation("J2000", "BODY", "2024-03-01T00:00:03") == body.rotations[12]
    with pytest.raises(TimeError, match="TAI and UTC"):
        graph.rotation("J2000", "DISH", "2024-03-01T00:00:03")


def test_no_way_lists_the_known_frames():
    graph = FrameGraph([MOUNT, FEED])
    with pytest.raises(FrameError, match=r"no way.*BODY, Camera and, not .* FEED, DISH"):
        graph.rotation("BODY", "DISH")
    with pytest.raises(FrameError, match=r"Did you mean 'Camera'.*BODY, Camera, FEED, DISH"):
        graph.rotation("BODY", "CAMRA")


@pytest.mark.parametrize(
    ("ends", "loop"),
    [
        (("Camera", "FEED"), "Camera -> FEED -> DISH -> BODY -> Camera"),
        (("BODY", "J2000"), "BODY -> J2000 -> BODY"),
        (("MOON", "moon"), "MOON -> moon"),
    ],
)
def test_a_loop_is_named(graph, ends, loop):
    with pytest.raises(FrameError, match=f"closes the loop {loop},"):
        graph.with_links(MOUNT.with_frames(*ends))


def test_links_are_single_and_tagged():
    assert FrameGraph([MOUNT.as_quaternion("engineering")]).links == (MOUNT,)
    with pytest.raises(FrameError, match="link 1 is untagged"):
        FrameGraph([MOUNT, Rotation.identity()])
    with pytest.raises(AttitudeError, match="batch of shape"):
        FrameGraph([MOUNT[None]])
    with pytest.raises(TypeError, match="ndarray"):
        FrameGraph([np.eye(3)])


def test_it_is_a_value(graph):
    assert pickle.loads(pickle.dumps(graph)) == graph == FrameGraph(graph.links[::-1])
    assert graph != FrameGraph(graph.links[1:])
    assert FrameGraph([MOUNT]) != FrameGraph([Rotation.identity().with_frames("BODY", "Camera")])
    assert "BODY -> Camera: fixed" in repr(graph)
    with pytest.raises(AttributeError):
        graph.links = ()


def test_a_long_chain_needs_no_recursion():
    links = [
        Rotation.about("Z", 1e-3, from_frame=f"F{i}", to_frame=f"F{i + 1}") for i in range(1500)
    ]
    assert abs(FrameGraph(links).rotation("F0", "F1500").as_axis_angle()[1] - 1.5) < 1e-12


def spinning(axis, rate, from_frame, to_frame, start=0):
    level = Rotation.identity(from_frame=from_frame, to_frame=to_frame)
    return motion.spin(level, start, 100, rate=rate * np.eye(3)[axis], frame="to")


@pytest.mark.parametrize("tolerance", [1e-3, 1e-7, 1e-12])
def test_a_chain_as_one_history(tolerance):
    tilt = Rotation.about("X", 0.4, from_frame="ECLIPTIC", to_frame="J2000")
    feed = Rotation.about("Y", 0.7, from_frame="FEED", to_frame="DISH")
    moving = spinning(2, 0.1, "J2000", "BODY"), spinning(0, 0.03, "ARM", "BODY")
    graph = FrameGraph([tilt, *moving, spinning(1, 0.2, "ARM", "DISH", start=10), feed])
    history = graph.history("ecliptic", "feed", tolerance=tolerance)
    assert (history.from_frame, history.to_frame) == ("ECLIPTIC", "FEED")
    assert history.covers([9.9, 10, 100]).tolist() == [False, True, True]
    t = np.arange(10, 100, 0.0073).round(9)
    turns = [("Y", 0.2 * (t - 10) - 0.7), ("X", -0.03 * t), ("Z", 0.1 * t), ("X", 0.4)]
    truth = reduce(np.matmul, [Rotation.about(*turn).as_matrix() for turn in turns])
    assert worst(history.at(t).as_matrix(), truth) < tolerance
    rates = graph.angular_velocity("ECLIPTIC", "FEED", at=history.times, frame="to")
    assert worst(history.angular_velocity(frame="to"), rates) < 1e-14


def test_the_history_of_a_way_with_one_moving_link_or_none():
    body = spinning(2, 0.1, "J2000", "BODY")
    mount = Rotation.about("Y", 0.7, from_frame="BODY", to_frame="CAMERA")
    graph = FrameGraph([body, mount])
    assert graph.history("J2000", "CAMERA") == mount @ body
    with pytest.raises(TimeError, match="nothing moves"):
        graph.history("BODY", "CAMERA")
    with pytest.raises(AttitudeError, match="radians"):
        graph.history("J2000", "CAMERA", tolerance=0)


def test_a_look_up_visits_only_the_frames_on_its_way(monkeypatch):
    from attitude.history import graph as module

    def link(a, b):
        return Rotation.about("Z", 0.001, from_frame=f"F{a}", to_frame=f"F{b}")

    chain = FrameGraph(link(i, i + 1) if i % 2 else ~link(i, i + 1) for i in range(5000))
    assert chain.rotation("F0", "F3000").magnitude() == pytest.approx(3)
    asked = []
    monkeypatch.setattr(module, "frame_key", lambda tag: asked.append(tag) or tag.casefold())
    assert chain.path("F4002", "F4000") == ("F4002", "F4001", "F4000")
    assert set(asked) == {"F4002", "F4001", "F4000"}
