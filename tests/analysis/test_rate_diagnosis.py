"""Rates that disagree with the attitude, and the cause that `check` names."""

import itertools
import json
import pickle
import re
import tracemalloc

import numpy as np
import pytest

import attitude
from attitude import check
from tests.analysis import simulations as sim
from tests.analysis.simulations import history_of
from tests.support import CORPUS, FRAMES, needs_corpus

SECONDS = np.arange(600) * 0.25


def flown(motion):
    rng = np.random.default_rng(3)
    body, rates = motion(SECONDS, rng)
    return sim.noisy(body, rng, 1e-5).as_quat(), sim.gyro(rates, rng)


def mismatch(history):
    (found,) = check(history).findings
    assert found.kind == "rate_mismatch"
    return found


@pytest.mark.parametrize("motion", [sim.cone, sim.wobble, sim.bang_bang])
@pytest.mark.parametrize(
    ("spoiled", "options", "cause", "words"),
    [
        (np.array, {"style": "spice_xyzw"}, "inverted", "run BODY -> J2000"),
        (np.array, {"style": "spice_xyzw", "frame": "from"}, "inverted", "in BODY, not in J2000"),
        (np.array, {"frame": "from"}, "wrong_frame", "in BODY, not in J2000"),
        (np.degrees, {"frame": "from"}, "wrong_frame", "are in deg/s"),
        (np.negative, {}, "inverted", "negated"),
        (np.degrees, {}, "degrees_for_radians", "are in deg/s"),
        (np.radians, {}, "radians_for_degrees", "are in rad/s"),
        (np.zeros_like, {}, "zero_rates", "derive_rates"),
        (lambda rates: 2 * rates, {}, "wrong_scale", "times what the attitude implies"),
        (lambda rates: rates[:, [1, 2, 0]], {}, "wrong_axes", "should be (z, x, y)"),
        (lambda rates: rates * [1, -1, 1], {}, "wrong_axes", "should be (x, -y, z)"),
        (lambda rates: attitude.Rotation.about("X", 1) @ rates, {}, "misaligned", "turned 57."),
    ],
)
def test_the_cause_is_named(motion, spoiled, options, cause, words):
    components, rates = flown(motion)
    found = mismatch(history_of(SECONDS, components, spoiled(rates), **options))
    assert found.cause == cause
    assert words in found.advice


@pytest.mark.parametrize(
    ("read", "true"),
    list(itertools.product(["spice", "engineering_wxyz"], ["spice_xyzw", "engineering"])),
)
def test_a_misplaced_scalar_is_traced_to_the_true_style(read, true):
    components, rates = flown(sim.wobble)
    numbers = history_of(SECONDS, components).rotations.as_quaternion(true).components
    found = mismatch(history_of(SECONDS, numbers, rates, style=read))
    assert found.cause == "wrong_style"
    assert re.search(f"read as {read}, their style is {true}[.;]", found.advice)


@pytest.mark.parametrize("motion", [sim.cone, sim.wobble, sim.bang_bang])
@pytest.mark.parametrize(("lag", "words"), [(1.1, "1.1 s later"), (-7.0, "7 s earlier")])
def test_a_time_offset_is_measured(motion, lag, words):
    fine = np.arange(-200, 3200) * 0.05
    body, rates = motion(fine, np.random.default_rng(3))
    rows = np.arange(200, 3200, 5)
    found = mismatch(history_of(SECONDS, body[rows].as_quat(), rates[rows - round(lag / 0.05)]))
    assert found.cause == "time_offset"
    assert words in found.advice


def test_rates_differenced_from_the_attitude_are_not_an_offset():
    body, _ = sim.wobble(SECONDS, np.random.default_rng(3))
    backward = (body[:-1].inv() * body[1:]).as_rotvec() / 0.25
    assert check(history_of(SECONDS[1:], body[1:].as_quat(), backward)).counts == {}


@pytest.mark.parametrize("motion", [sim.wobble, sim.bang_bang])
def test_resampling_finely_makes_no_mismatch(motion):
    body, rates = motion(SECONDS[::4], np.random.default_rng(3))
    assert check(history_of(SECONDS[::4], body.as_quat(), rates).resample(0.07)).counts == {}


@pytest.mark.parametrize(
    ("step", "factor", "expected"), [(2, 180 / np.pi, "degrees_for_radians"), (9, 1, None)]
)
def test_degrees_are_told_from_hidden_whole_turns(step, factor, expected):
    seconds = np.arange(60.0) * step
    body, rates = sim.cone(seconds, None)
    (found,) = check(history_of(seconds, body.as_quat(), factor * rates)).findings
    assert (found.kind, found.cause) == ("rate_mismatch" if expected else "undersampled", expected)


def test_a_fault_in_one_part_is_placed():
    components, rates = flown(sim.cone)
    rates[200:300] = np.degrees(rates[200:300])
    found = mismatch(history_of(SECONDS, components, rates))
    assert found.cause == "degrees_for_radians"
    assert [found.start.as_seconds(), found.stop.as_seconds()] == pytest.approx([50, 75], abs=0.6)


def test_swapped_columns_are_found_though_the_spin_dwarfs_them():
    tilted = attitude.Rotation.about("X", 0.3, **FRAMES)
    precession = {"precession": [0, 0, 0.03], "precession_frame": "from", "step": 0.25}
    top = attitude.motion.spin(tilted, 0, 150, rate=[0, 0, 0.2], frame="to", **precession)
    swapped = top.angular_velocity(frame="to")[:, [1, 0, 2]]
    history = attitude.AttitudeHistory(top.times, top.rotations, rates=swapped, rates_frame="to")
    assert "should be (y, x, z)" in mismatch(history).advice


@pytest.mark.parametrize("motion", sim.MOTIONS)
@pytest.mark.parametrize("error", [0.5, -999.0])
def test_one_wild_rate_is_placed_and_measured(motion, error):
    components, rates = flown(motion)
    rates[560, 1] += error
    found = mismatch(history_of(SECONDS, components, rates))
    assert (found.cause, found.start.as_seconds()) == ("rate_spike", 140)
    assert found.size == pytest.approx(abs(error), rel=0.05)


def test_a_brief_turn_that_the_attitude_shows_is_no_wild_rate():
    rates = np.zeros((600, 3))
    rates[300, 2] = 0.1
    turn = attitude.Rotation.about("Z", 0.25 * (np.cumsum(rates[:, 2]) - 0.5 * rates[:, 2]))
    history = history_of(SECONDS, turn.as_quaternion("engineering").components, rates)
    assert "rate_mismatch" not in check(history).counts


def test_a_diagnosis_takes_at_most_three_times_the_history():
    seconds = np.arange(300_000) * 0.25
    body, rates = sim.spinner(seconds, np.random.default_rng(3))
    history = history_of(seconds, body.as_quat(), attitude.Rotation.about("X", 1) @ rates)
    tracemalloc.start()
    try:
        assert mismatch(history).cause == "misaligned"
        assert tracemalloc.get_traced_memory()[1] < 3 * 64 * len(history)
    finally:
        tracemalloc.stop()


def test_unrelated_rates_have_no_cause_invented():
    components, _ = flown(sim.cone)
    noise = np.random.default_rng(0).normal(size=(600, 3)) * 0.5
    assert mismatch(history_of(SECONDS, components, noise)).cause == "unknown"


def test_a_slow_motion_is_seen_through_fast_noisy_samples():
    rng = np.random.default_rng(0)
    seconds = np.arange(8000) * 0.1
    body, rates = sim.wobble(seconds / 100, rng)
    components = sim.noisy(body, rng, 1e-4).as_quat()
    assert check(history_of(seconds, components, rates / 100)).counts == {}
    assert mismatch(history_of(seconds, components, -rates / 100)).cause == "inverted"


@needs_corpus
def test_the_iss_kernel_is_inverted_and_its_source_has_three_clock_steps():
    folder = CORPUS / "ck" / "iss_type3"
    kernel = attitude.read(next(folder.glob("*.bc")), kernels=sorted(folder.glob("*.t*")))
    assert [f.cause for f in check(kernel).findings] == ["inverted", *["clock_step"] * 3]
    options = {"style": "engineering_wxyz", "rates_frame": "to", "rates_unit": "rad/s", **FRAMES}
    table = attitude.read(CORPUS / "tables" / "iss_tsis1_quat_rates.csv", **options)
    assert check(table).counts == {"jump": 3}


HOUR = np.arange(3600.0)
TRACKER = np.array([2.5e-5, 2.5e-5, 2e-4])
BIAS = np.array([6e-4, -3e-4, 2e-4])
MOUNT = attitude.Rotation.from_rotation_vector([0.1, -0.2, 0.05])


def tracked(motion, seconds=HOUR):
    rng = np.random.default_rng(1)
    body, rates = motion(seconds, rng)
    return sim.noisy(body, rng, TRACKER), rates + rng.normal(size=rates.shape) * 1e-6


@pytest.mark.parametrize(
    ("factor", "options", "cause"),
    [
        (1, {"style": "spice_xyzw"}, "inverted"),
        (1, {"frame": "from"}, "wrong_frame"),
        (180 / np.pi, {}, "degrees_for_radians"),
        (1.04, {}, "wrong_scale"),
    ],
)
def test_one_slew_in_an_hour_shows_the_fault_and_its_cure(factor, options, cause):
    body, rates = tracked(sim.one_slew)
    history = history_of(HOUR, body.as_quat(), factor * (rates + 3e-5), **options)
    found = mismatch(history)
    assert (found.cause, found.is_certain) == (cause, True)
    fixed = found.corrections[0].applied_to(history)
    assert attitude.compare(fixed, history_of(HOUR, body.as_quat())).max < 1e-14
    np.testing.assert_allclose(fixed.angular_velocity(frame="to"), rates + 3e-5, atol=1e-4)


@pytest.mark.parametrize("style", ["spice", "spice_xyzw"])
@pytest.mark.parametrize("frame", ["to", "from"])
def test_every_reading_that_is_listed_mends_the_history(style, frame):
    components, rates = flown(sim.wobble)
    history = history_of(SECONDS, components, rates, style=style, frame=frame)
    found = mismatch(history)
    swaps = (style, frame) == ("spice", "to")  # The X and Z gyros, swapped, would do the same.
    assert len(found.corrections) == 2 + swaps
    for correction in found.corrections:
        assert check(correction.applied_to(history)).counts == {}
    assert pickle.loads(pickle.dumps(found)) == found
    assert json.loads(json.dumps(found.as_dict()))["corrections"][0]["cause"] == found.cause


def test_negated_body_rates_do_not_make_an_inversion_certain():
    components, rates = flown(sim.wobble)
    assert not mismatch(history_of(SECONDS, components, -rates)).is_certain


@pytest.mark.parametrize("frame", ["to", "from"])
@pytest.mark.parametrize(("size", "cause"), [(0.1, None), (1, "bias")])
def test_a_bias_is_measured_in_body_axes(frame, size, cause):
    body, rates = tracked(sim.slow_wobble)
    rates = rates + size * BIAS
    stored = rates if frame == "to" else body.apply(rates)
    report = check(history_of(HOUR, body.as_quat(), stored, frame=frame))
    assert [found.cause for found in report.findings] == [cause] * bool(cause)
    assert report.rate_bias == pytest.approx(size * BIAS, abs=2e-6)
    assert report.as_dict()["rate_bias_rad_per_s"] == report.rate_bias.tolist()
    assert "Rate bias" in str(report)


@pytest.mark.parametrize("mounted", [False, True])
@pytest.mark.parametrize("style", ["engineering", "spice_xyzw"])
def test_a_bias_and_an_offset_are_numbers_beside_other_faults(mounted, style):
    body, rates = tracked(sim.slow_wobble, np.arange(-4.0, 1200))
    late = rates[:-4] + BIAS
    history = history_of(
        HOUR[:1200], body[4:].as_quat(), MOUNT @ late if mounted else late, style=style
    )
    report = check(history)
    (correction, *_) = report.findings[0].corrections
    assert correction.time_offset == pytest.approx(4, abs=0.02)
    assert report.rate_bias == pytest.approx(BIAS, abs=1e-5)
    fixed = correction.applied_to(history).angular_velocity(frame="to")
    np.testing.assert_allclose(fixed[:-5], rates[4:-5], atol=3e-5)


def test_a_steady_rate_cannot_tell_a_bias_from_a_misalignment():
    nadir = attitude.Rotation.about("Y", -1.1e-3 * HOUR).as_quaternion("engineering").components
    report = check(history_of(HOUR, nadir, np.tile([3e-4, -1.1e-3, 0], (3600, 1))))
    (found,) = report.findings
    assert (found.cause, found.is_certain) == ("ambiguous", False)
    assert {each.cause for each in found.corrections} == {"bias", "misaligned"}
    assert report.rate_bias == pytest.approx([3e-4, 0, 0], abs=1e-9)


@pytest.mark.parametrize("motion", [sim.wobble, sim.spinner, sim.cone])
@pytest.mark.parametrize("scale", [1.03, 0.95, [1, 1.2, 1]])
def test_a_small_error_of_scale_is_found(motion, scale):
    components, rates = flown(motion)
    history = history_of(SECONDS, components, rates * scale)
    found = mismatch(history)
    assert found.cause == "wrong_scale"
    fixed = found.corrections[0].applied_to(history).angular_velocity(frame="to")
    assert abs(fixed - rates).max() < 0.004 * abs(rates).max()


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize(("value", "noise"), [(0, 0), (0, 1e-5), (0.02, 0)])
def test_a_dead_or_stuck_gyro_is_named(axis, value, noise):
    components, rates = flown(sim.wobble)
    rates[:, axis] = value + np.random.default_rng(0).normal(size=600) * noise
    found = mismatch(history_of(SECONDS, components, rates))
    assert (found.cause, found.is_certain, found.corrections) == ("dead_axis", False, ())
    assert f"BODY {'XYZ'[axis]} does not" in found.advice
