"""What `check` finds in the attitude itself, and what it leaves alone."""

import itertools
import json
import pickle

import numpy as np
import pytest

import attitude
from attitude import AttitudeHistory, Rotation, check
from tests.analysis import simulations as sim
from tests.analysis.simulations import history_of
from tests.support import CORPUS, FRAMES, coning_history, needs_corpus

SECONDS = np.arange(400) * 0.25


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def spans(history):
    return [(f.kind, f.start.as_seconds(), f.stop.as_seconds()) for f in check(history).findings]


@pytest.mark.parametrize("motion", sim.MOTIONS)
def test_sound_data_has_no_findings(motion):
    for seed, (sensor, clock) in enumerate(itertools.product(sim.SENSORS, sim.CLOCKS)):
        rng = np.random.default_rng(seed)
        true_times, tags = sim.CLOCKS[clock](300, rng)
        body, rates = motion(true_times, rng)
        stored = (None, rates, sim.gyro(rates, rng))[seed % 3]
        history = history_of(tags, sim.SENSORS[sensor](body, rng), stored)
        assert check(history).counts == {}, (sensor, clock)


@pytest.mark.parametrize("motion", sim.MOTIONS)
@pytest.mark.parametrize("size", [1e-3, 0.05, 2.5])
@pytest.mark.parametrize(
    ("where", "expected"),
    [
        (slice(374, 375), ("spike", 93.5, 93.5)),
        (slice(374, 377), ("spike", 93.5, 94.0)),
        (slice(374, None), ("jump", 93.25, 93.5)),
    ],
)
def test_a_glitch_is_placed_and_measured(motion, size, where, expected, rng):
    body = sim.noisy(motion(SECONDS, rng)[0], rng, 1e-6)
    history = history_of(SECONDS, sim.kicked(body, where, size, rng).as_quat())
    assert spans(history) == [expected]
    assert check(history).findings[0].size == pytest.approx(size, rel=0.15)


@pytest.mark.parametrize("sigma", [1e-7, 1e-5, 1e-3])
def test_the_threshold_follows_the_noise(sigma, rng):
    body = sim.noisy(sim.hold(SECONDS, rng)[0], rng, sigma)
    body = sim.kicked(sim.kicked(body, 100, 4 * sigma, rng), 200, 30 * sigma, rng)
    history = history_of(SECONDS, body.as_quat())
    assert spans(history) == [("spike", 50, 50)]
    assert check(history).noise == pytest.approx(sigma * 3**0.5, rel=0.35)


def test_spikes_at_the_ends_of_intervals_and_close_together(rng):
    bad = [0, 50, 52, 199, 200, 301, 399]
    body = sim.kicked(sim.wobble(SECONDS, rng)[0], bad, 0.02, rng)
    found = spans(history_of(SECONDS, body.as_quat(), breaks=[200]))
    assert [start for kind, start, _ in found if kind != "gap"] == SECONDS[bad].tolist()
    assert {kind for kind, *_ in found} == {"spike", "gap"}


def test_a_spike_in_an_exact_hold_and_in_rounded_data(rng):
    body = sim.kicked(sim.hold(SECONDS, rng)[0], 100, 2e-3, rng)
    assert spans(history_of(SECONDS, body.as_quat())) == [("spike", 25, 25)]
    assert spans(history_of(SECONDS, body.as_quat().round(4))) == [("spike", 25, 25)]


def test_signs_do_not_matter(rng):
    components = sim.kicked(sim.bang_bang(SECONDS, rng)[0], 10, 0.01, rng).as_quat()
    flipped = components * rng.choice([-1, 1], (400, 1))
    assert spans(history_of(SECONDS, flipped)) == [("spike", 2.5, 2.5)]


def test_a_step_of_the_clock_is_named(rng):
    body, _ = sim.drift(SECONDS * 40 + (SECONDS >= 50), np.random.default_rng(4))
    (found,) = check(history_of(SECONDS * 40, body.as_quat())).findings
    assert (found.kind, found.cause) == ("jump", "clock_step")
    assert "about 1 s" in found.advice


@pytest.mark.parametrize("length", [3, 12, 60])
@pytest.mark.parametrize("motion", [sim.cone, sim.wobble])
def test_stale_values_in_motion_are_one_finding(motion, length, rng):
    components = motion(SECONDS, rng)[0].as_quat()
    components[100 : 100 + length] = components[100]
    assert spans(history_of(SECONDS, components)) == [("frozen", 25, 25 + (length - 1) / 4)]


def test_stale_values_shown_by_noise_or_by_rates(rng):
    components = sim.noisy(sim.hold(SECONDS, rng)[0], rng, 1e-5).as_quat()
    components[300:] = components[300]
    assert spans(history_of(SECONDS, components)) == [("frozen", 75, 99.75)]
    body, rates = sim.cone(SECONDS, rng)
    components = body.as_quat()
    components[300:] = components[300]
    assert spans(history_of(SECONDS, components, rates)) == [("frozen", 75, 99.75)]


def test_gaps_between_intervals_and_inside_one():
    seconds = np.r_[0:10:0.25, 70:80:0.25, 95:105:0.25]
    between, inside = check(coning_history(seconds, breaks=[40], rates=True)).findings
    assert (between.kind, between.size, between.unit) == ("gap", 60.25, "s")
    assert (inside.kind, inside.size) == ("gap", 15.25)
    assert "max_gap" in inside.advice


def test_a_lost_sample_a_change_of_cadence_and_a_planned_hold_are_no_gaps(rng):
    assert spans(coning_history(np.delete(SECONDS, [50, 90, 91]))) == []
    assert spans(coning_history(np.r_[0:5:0.01, 5:60:1.0])) == []
    seconds = np.r_[0:20, 2000:2020] + 0.0
    turn = Rotation.about("Z", 0.01 * np.r_[0:20, 19:39], **FRAMES)
    assert spans(AttitudeHistory(attitude.Time.from_seconds(seconds), turn)) == []


def planned(angle=1.5):
    start, end = Rotation.identity(**FRAMES), Rotation.about("Z", angle, **FRAMES)
    slew = attitude.motion.slew(start, end, 200, max_rate=0.01, max_acceleration=3e-4)
    holds = attitude.motion.hold(start, 0, 200), attitude.motion.hold(end, slew.times[-1], 800)
    return AttitudeHistory.merge([holds[0], slew, holds[1]])


@pytest.mark.parametrize("angle", [0.1, 0.5, 0.8, 1.5, 3.0])
def test_the_coast_of_a_planned_slew_is_no_gap(angle):
    assert spans(planned(angle)) == []


@pytest.mark.parametrize(("sigma", "tolerance"), [(0, 1e-6), (1e-6, 1e-5), (1e-5, 1e-4), (0, 1e-3)])
def test_the_holds_of_a_decimated_history_are_no_gaps(sigma, tolerance, rng):
    seconds = np.arange(800.0)
    scatter = rng.normal(size=(800, 3)) * sigma
    noise = Rotation.from_rotation_vector(scatter, from_frame="BODY", to_frame="BODY")
    history = AttitudeHistory(attitude.Time.from_seconds(seconds), noise @ planned().at(seconds))
    assert spans(history.decimate(tolerance)) == []


@pytest.mark.parametrize("motion", sim.MOTIONS)
def test_lost_samples_are_gaps_wherever_they_fall(motion, rng):
    components = sim.noisy(motion(SECONDS, rng)[0], rng, 1e-6).as_quat()
    for first, count in zip(range(20, 340, 23), itertools.cycle([4, 12, 40])):
        kept = np.r_[:first, first + count : 400]
        gap = ("gap", SECONDS[first - 1], SECONDS[first + count])
        assert gap in spans(history_of(SECONDS[kept], components[kept]))


@pytest.mark.parametrize(("kind", "length", "share"), [("spike", 1, 0.95), ("jump", 200, 0.85)])
def test_glitches_of_twenty_sigma_are_found_even_if_all_are_alike(kind, length, share, rng):
    seconds = np.arange(40_100.0)
    body = sim.noisy(sim.drift(seconds, rng)[0], rng, 1e-5)
    body = sim.kicked(body, seconds % 400 >= 400 - length, 2e-4, rng)
    planted = 100 if kind == "spike" else 200
    counts = check(history_of(seconds, body.as_quat())).counts
    assert counts.keys() == {kind}
    assert share * planted <= counts[kind] <= planted


def test_the_corners_of_a_short_coast_are_no_jumps():
    seconds = np.arange(150.0, 350)
    for angle in np.linspace(0.335, 0.41, 40):
        history = AttitudeHistory(attitude.Time.from_seconds(seconds), planned(angle).at(seconds))
        assert spans(history) == [], angle


def test_a_noisy_motion_that_stops_dead_until_the_end_is_frozen(rng):
    components = sim.noisy(sim.spinner(SECONDS / 10, rng)[0], rng, 1e-5).as_quat()
    components[300:] = components[300]
    assert spans(history_of(SECONDS, components)) == [("frozen", 75, 99.75)]


def test_discrete_pointing_has_only_its_long_gaps_reported():
    seconds = np.r_[0:30, 90:120] + 0.0
    history = coning_history(seconds, breaks=np.arange(1, 60))
    assert spans(history) == [("gap", 29, 90)]
    assert "stands alone" in check(history).notes[0]


def test_intervals_that_meet_with_different_attitudes():
    first, second = coning_history(SECONDS[:201]), coning_history(SECONDS[200:])
    assert spans(AttitudeHistory.merge([first, second])) == []
    tilt = Rotation.about("X", 1e-3, from_frame="BODY", to_frame="BODY")
    (found,) = check(AttitudeHistory.merge([first, tilt @ second])).findings
    assert (found.kind, found.start.as_seconds()) == ("jump", 50)
    assert found.size == pytest.approx(1e-3)


def test_samples_outside_the_usable_span_are_not_judged(rng):
    body = sim.kicked(sim.cone(SECONDS, rng)[0], 201, 0.1, rng)
    assert spans(history_of(SECONDS, body.as_quat()).between(0, 50, keep_neighbours=True)) == []


@pytest.mark.parametrize(("step", "rates"), [(2.0, False), (2.0, True), (6.0, True), (20.0, True)])
def test_undersampling_is_shown_by_the_steps_or_by_the_rates(step, rates):
    seconds = np.arange(50) * step
    spin = Rotation.about("Z", seconds, **FRAMES)
    stored = {"rates": np.tile([0, 0, 1.0], (50, 1)), "rates_frame": "to"} if rates else {}
    history = AttitudeHistory(attitude.Time.from_seconds(seconds), spin, **stored)
    assert spans(history) == [("undersampled", 0, 49 * step)]
    assert check(history).findings[0].size == pytest.approx(step)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rates", [False, True])
def test_short_intervals_give_only_gaps_and_a_note(rates, rng):
    for count in range(1, 12):
        assert check(coning_history(SECONDS[:count], rates=rates)).counts == {}
    breaks = np.flatnonzero(rng.random(399) < 0.3) + 1
    report = check(coning_history(SECONDS, rates=rates, breaks=breaks))
    assert report.counts == {"gap": len(breaks)}
    assert "unexamined" in report.notes[0]


def test_findings_do_not_depend_on_where_blocks_end(rng):
    seconds = np.arange(17_000) * 0.25
    bad = [8191, 16_384]
    body = sim.kicked(sim.noisy(sim.cone(seconds, rng)[0], rng, 1e-6), bad, 1e-3, rng)
    assert spans(history_of(seconds, body.as_quat())) == [("spike", t, t) for t in seconds[bad]]


def test_a_report_prints_briefly_and_keeps_everything():
    report = check(coning_history(SECONDS, since="2024-03-01", breaks=np.arange(10, 400, 10)))
    assert "gap: 39, of which the 5 largest" in str(report)
    assert len(str(report).splitlines()) < 15
    plain = json.loads(json.dumps(pickle.loads(pickle.dumps(report)).as_dict()))
    assert len(plain["findings"]) == 39
    assert plain["findings"][0]["start"] == "2024-03-01T00:00:02.250000000"


def test_a_path_is_refused_with_the_fix():
    with pytest.raises(TypeError, match="attitude.read"):
        check("file.h5")


@needs_corpus
@pytest.mark.parametrize("name", ["bepicolombo_type6", "mex_type5", "chandrayaan1_type3_no_av"])
def test_sound_kernels_have_no_findings(name):
    folder = CORPUS / "ck" / name
    kernels = sorted(folder.glob("*.[tT]*"))
    for history in attitude.read_all(next(folder.glob("*.bc")), kernels=kernels):
        assert check(history).counts == {}


@pytest.mark.parametrize("motion", sim.MOTIONS)
@pytest.mark.parametrize("shares", [(0.5, 1), (0.3, 1), (0.33, 0.67, 1), (0.25, 0.75, 1)])
def test_a_jump_over_a_few_steps_is_one_finding(motion, shares, rng):
    body, _ = motion(SECONDS, rng)
    angle = 0.1 * np.r_[np.zeros(374), shares, np.ones(26 - len(shares))]
    body = sim.kicked(sim.noisy(body, rng, 1e-5), slice(None), angle[:, None], rng)
    (found,) = check(history_of(SECONDS, body.as_quat())).findings
    assert (found.kind, found.start.as_seconds()) == ("jump", 93.25)
    assert found.stop - found.start == 0.25 * len(shares)
    assert found.size == pytest.approx(0.1, rel=0.1)


def test_a_quick_slew_that_the_rates_show_is_no_jump():
    rates = np.zeros((400, 3))
    rates[200:202, 2] = 0.1
    turn = Rotation.about("Z", 0.25 * (np.cumsum(rates[:, 2]) - 0.5 * rates[:, 2]))
    components = turn.as_quaternion("engineering").components
    assert check(history_of(SECONDS, components)).counts == {"jump": 1}
    assert check(history_of(SECONDS, components, rates)).counts == {}


@pytest.mark.parametrize("count", [3, 4, 5, 9, 12])
def test_a_hole_is_found_anywhere_in_a_short_history(count):
    for hole in range(count - 1):
        seconds = np.arange(count) + 3598.0 * (np.arange(count) > hole)
        turn = Rotation.about("Z", 1e-4 * seconds, **FRAMES)
        history = AttitudeHistory(attitude.Time.from_seconds(seconds), turn)
        assert spans(history) == [("gap", hole, hole + 3599)]


def test_a_slew_of_seven_samples_has_no_spikes():
    seconds = np.array([0, 4.2, 10.6, 16.9, 21.1, 27.5, 33.8])
    angle = 3e-4 * np.where(seconds < 16.9, seconds**2, 2 * 16.9**2 - (33.8 - seconds) ** 2)
    turn = Rotation.about("Z", angle, **FRAMES)
    assert spans(AttitudeHistory(attitude.Time.from_seconds(seconds), turn)) == []


@pytest.mark.parametrize("window", [(0, 76), (0, 80), (70, 150), (70, 230)])
def test_a_step_cut_short_by_a_window_makes_no_gap_of_the_others(window):
    level = attitude.Rotation.identity(from_frame="J2000", to_frame="BODY")
    spin = attitude.motion.spin(level, 0, 600, rate=[0, 0.36, 0], frame="to", degrees=True)
    assert not attitude.check(spin.between(*window)).counts


def test_a_hole_is_found_in_a_window_that_ends_between_samples():
    seconds = np.r_[0:50, 200:250].astype(float)
    turns = attitude.Rotation.about("Z", 1e-3 * seconds, from_frame="J2000", to_frame="BODY")
    history = attitude.AttitudeHistory(attitude.Time.from_seconds(seconds), turns)
    assert [found.size for found in attitude.check(history.between(10.5, 220.5)).findings] == [151]
