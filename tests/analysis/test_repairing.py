"""Faults put into a closed-form motion, and what `repair` and its command make of them."""

import itertools
import json
import shlex
import warnings

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.spatial.transform import Rotation as SciPyRotation

import attitude
from attitude import AttitudeError, AttitudeHistory, Quaternion, Rotation, Time
from attitude.cli import main
from tests.support import CORPUS, FRAMES, coning, needs_corpus, worst

pytestmark = pytest.mark.filterwarnings("error")

ARCSECOND = np.radians(1 / 3600)
SECONDS = np.arange(1500.0)
SLOW = 0.02
STYLES = {
    "spice": (1, 1),
    "spice_xyzw": (0, 1),
    "engineering": (0, -1),
    "engineering_wxyz": (1, -1),
}
"""Whether the scalar is first, and the sign of the vector."""


def truth(seconds):
    """Matrices, and rates in BODY, of a slow coning whose speed varies."""
    matrices, rates = coning(SLOW * (seconds + 20 * np.sin(seconds / 60)))
    speed = SLOW * (1 + np.cos(seconds / 60) / 3)
    return matrices, np.einsum("nij,nj,n->ni", matrices, rates, speed)


def measured(seconds=SECONDS, seed=0):
    """Scalar-last quaternions in SPICE's sense, with an arcsecond of noise, and rates."""
    rng, (matrices, rates) = np.random.default_rng(seed), truth(seconds)
    noise = SciPyRotation.from_rotvec(rng.normal(0, ARCSECOND, (len(seconds), 3)))
    xyzw = (noise * SciPyRotation.from_matrix(matrices)).as_quat()
    return xyzw[:, [3, 0, 1, 2]], rates + rng.normal(0, 1e-7, rates.shape)


def history_of(wxyz, rates, seconds=SECONDS, style="spice", **options):
    if rates is not None:
        options = {"rates": rates, "rates_frame": "BODY"} | options
    return AttitudeHistory(
        Time.from_seconds(seconds), Quaternion(wxyz, style=style, **FRAMES), **options
    )


def errors(history):
    """The largest errors of the samples, in arcseconds and in rad/s."""
    matrices, rates = truth(history.times.as_seconds())
    apart = history.rotations.angle_to(Rotation.from_matrix(matrices, **FRAMES))
    return apart.max() / ARCSECOND, worst(history.angular_velocity(frame="BODY"), rates)


def kinds(result):
    return [action.kind for action in result.actions]


def repaired_once_for_all(history, **options):
    result = attitude.repair(history, **options)
    again = attitude.repair(result.history, **options)
    assert again.history == result.history
    assert not again.actions
    return result


def damaged(fault=None):
    """Spikes, a freeze, a wild rate and a hole, beside one fault of the whole history."""
    (wxyz, rates), options = measured(), {}
    wxyz[[200, 700, 701]] = wxyz[[230, 650, 655]]
    wxyz[901:931] = wxyz[900]
    rates[400] += 0.5
    if fault in ("inverted", "inverted in degrees"):
        options["style"] = "engineering_wxyz"
    if fault in ("degrees", "inverted in degrees"):
        rates = np.degrees(rates)
    if fault == "radians":
        rates = np.radians(rates)
    if fault == "frame":
        options["rates_frame"] = "J2000"
    if fault == "bias":
        rates += [6e-4, -4e-4, 5e-4]
    if fault == "offset":
        rates += truth(SECONDS - 7)[1] - truth(SECONDS)[1]
    kept = np.r_[0:1200, 1240:1500]
    return history_of(wxyz[kept], rates[kept], SECONDS[kept], **options)


@pytest.mark.parametrize(
    "fault", [None, "inverted", "degrees", "radians", "frame", "inverted in degrees"]
)
def test_faults_that_hide_each_other_are_all_mended(fault):
    result = repaired_once_for_all(damaged(fault))
    angle, rate = errors(result.history)
    assert angle < 6
    assert rate < 1e-6
    lost = np.setdiff1d(damaged().times.as_seconds(), result.history.times.as_seconds())
    assert lost.tolist() == [200, 400, 700, 701, *range(901, 931)]
    assert result.history.covers([200, 700.5, 915, 1220]).tolist() == [True, True, False, False]
    assert result.remaining.counts == {"gap": 2}
    assert any(action.correction for action in result.actions) == (fault is not None)


@pytest.mark.parametrize(("fault", "cause"), [("bias", "bias"), ("offset", "time_offset")])
def test_a_bias_or_an_offset_is_taken_out_of_the_rates_and_of_the_gyros(fault, cause):
    result = repaired_once_for_all(damaged(fault), fill_gaps=35)
    assert [action.cause for action in result.actions if action.correction] == [cause]
    assert result.history.covers(915)
    # At the end of an interval, an offset leaves only rates derived from the noisy attitude.
    angle, rate = errors(result.history.between(0, 1190))
    assert angle < 6
    assert rate < 1e-5


@pytest.mark.parametrize(("read", "true"), [*itertools.permutations(STYLES, 2)])
def test_any_style_taken_for_another_is_mended_given_the_one_that_was_read(read, true):
    wxyz, rates = measured()
    (w, *vector), (scalar_first, sign) = wxyz.T, STYLES[true]
    vector = [sign * component for component in vector]
    history = history_of(
        np.transpose([w, *vector] if scalar_first else [*vector, w]), rates, style=read
    )
    assert errors(attitude.repair(history, style=read).history)[0] < 6
    guesses = {read, true} == {"spice", "engineering"}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = attitude.repair(history)
    assert errors(result.history)[0] < 6 or "half a turn apart" in str(caught[0].message)
    assert caught or not guesses
    (action,) = result.actions
    readings = action.correction, *action.alternatives
    assert min(errors(reading.applied_to(history))[0] for reading in readings) < 6


@pytest.mark.parametrize("signs", [*itertools.product([1, -1], repeat=3)])
def test_swapped_gyros_are_not_mended_by_turning_a_right_attitude(signs):
    wxyz, rates = measured()
    history = history_of(wxyz, rates[:, ::-1] * signs)
    (finding,) = attitude.check(history).findings
    (swap,) = (each for each in finding.corrections if each.cause == "wrong_axes")
    assert errors(swap.applied_to(history))[1] < 1e-6
    # With these signs, no motion can tell the swap from a scalar that is last.
    if signs != (1, -1, 1):
        assert errors(attitude.repair(history, style="spice").history)[0] < 6


def slews(seconds):
    """A hold with a slew of 20 degrees and a later one of 1: quaternions and rates."""
    shares = np.clip((seconds[:, None] - [500, 1200]) / [120, 50], 0, 1)
    axes = np.array([[0.14, 0.28, -0.14], [0, 0.02, 0]])
    turns = np.sin(shares * np.pi / 2).T[:, :, None] ** 2 * axes[:, None]
    body = SciPyRotation.from_rotvec([0.4, -0.9, 1.3])
    for turn in turns:
        body = body * SciPyRotation.from_rotvec(turn)
    rates = np.sin(shares * np.pi) * np.pi / 2 / [120, 50] @ axes
    return body.inv().as_quat()[:, [3, 0, 1, 2]], rates


def test_a_correction_that_would_spoil_a_sound_stretch_is_not_applied():
    wxyz, rates = slews(SECONDS)
    assert not attitude.check(history_of(wxyz, rates)).findings
    rates[:1000] = np.degrees(rates[:1000])
    result = attitude.repair(history := history_of(wxyz, rates))
    assert result.history == history
    assert [finding.cause for finding in result.remaining.findings] == ["degrees_for_radians"]


def test_rates_relative_to_an_orbit_frame_do_not_make_the_attitude_turn():
    wxyz, rates = slews(SECONDS[:1100])
    orbit = SciPyRotation.from_rotvec([0.4, -0.9, 1.3]).apply([0, 0.0011, 0])
    rates += SciPyRotation.from_quat(wxyz[:, [1, 2, 3, 0]]).apply(orbit)
    history = history_of(wxyz, rates, SECONDS[:1100])
    assert attitude.repair(history).history.rotations == history.rotations


def test_an_attitude_that_is_held_for_every_four_rows_keeps_its_coverage():
    wxyz, rates = measured()
    result = attitude.repair(history_of(wxyz[np.arange(len(wxyz)) // 4 * 4], rates))
    assert set(kinds(result)) == {"frozen"}
    assert result.history.covers(SECONDS[:-4]).all()


@pytest.mark.parametrize("rates", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_sound_data_come_back_equal(rates, seed):
    wxyz, stored = measured(seed=seed)
    history = history_of(wxyz, stored if rates else None, breaks=[500], metadata={"a": 1})
    result = attitude.repair(history, attitude.check(history))
    assert result.history == history
    assert str(result).startswith("Nothing was changed")


def test_what_is_uncertain_is_reported_and_left():
    wxyz, rates = measured()
    jumped = history_of(wxyz, None).rotations
    reset = Rotation.about("X", 0.01 * (SECONDS >= 800), from_frame="BODY", to_frame="BODY")
    rates[1000:1200] = np.degrees(rates[1000:1200])
    for history, kind in (
        (AttitudeHistory(Time.from_seconds(SECONDS), reset @ jumped), "jump"),
        (history_of(wxyz, rates), "rate_mismatch"),
    ):
        result = attitude.repair(history)
        assert result.history == history
        assert kind in result.remaining.counts
        assert "Left as it is" in str(result)


@pytest.mark.parametrize("suffix", [".h5", ".yaml", ".csv", ".aem"])
def test_the_record_survives_a_file_and_holds_the_other_reading(suffix, tmp_path):
    wxyz, rates = measured()
    wxyz[300] = wxyz[320]
    history = history_of(wxyz * [1, -1, -1, -1], rates, metadata={"repairs": "by the operator"})
    result = attitude.repair(
        history.with_epoch("2024-03-01T00:00:00").with_frames("EME2000", "SC_BODY_1")
    )
    attitude.write(result.history, tmp_path / f"a{suffix}")
    earlier, first, second = attitude.read(tmp_path / f"a{suffix}").metadata["repairs"]
    assert [earlier, first, second] == result.history.metadata["repairs"]
    assert earlier == "by the operator"
    assert "negated" in str(first)
    assert second["places"] == [["2024-03-01T00:05:00.000000000"] * 2]


def test_a_fast_spin_is_not_interpolated_the_wrong_way_round_a_lost_sample():
    angles = 1.2 * SECONDS[:200]
    spikes = Rotation.about(
        "X", 0.05 * np.isin(SECONDS[:200], [80, 81]), from_frame="BODY", to_frame="BODY"
    )
    spin = spikes @ Rotation.about("Z", angles, **FRAMES)
    result = repaired_once_for_all(AttitudeHistory(Time.from_seconds(SECONDS[:200]), spin))
    assert kinds(result) == ["spike", "gap"]
    assert not result.history.covers(80.5)


def test_spans_and_padding_are_kept():
    window = damaged().with_interpolation("lagrange").between(100.5, 800.5)
    result = repaired_once_for_all(window)
    assert result.history.intervals.start == window.intervals.start
    assert result.history.intervals.stop == window.intervals.stop
    inside = np.arange(100.5, 800)
    assert worst(result.history.at(inside).as_matrix(), truth(inside)[0]) < 15 * ARCSECOND


def test_gaps_are_filled_from_rates_that_get_the_same_correction():
    gyros = SECONDS, np.degrees(measured()[1])
    result = repaired_once_for_all(damaged("inverted in degrees"), fill_gaps=35)
    assert result.history.covers([915, 1220]).tolist() == [True, False]
    result = attitude.repair(damaged("inverted in degrees"), fill_gaps=60, gyros=gyros)
    assert kinds(result)[-1] == "fill"
    assert not result.remaining.counts
    assert errors(result.history)[0] < 6


def test_bad_arguments_are_refused():
    sound = history_of(*measured())
    with pytest.raises(AttitudeError, match="another history"):
        attitude.repair(sound, attitude.check(history_of(*measured(), style="engineering_wxyz")))
    with pytest.raises(TypeError, match="check"):
        attitude.repair(sound, "report")
    with pytest.raises(AttitudeError, match="stores none"):
        attitude.repair(history_of(measured()[0], None), fill_gaps=10)
    with pytest.raises(AttitudeError, match="fill_gaps"):
        attitude.repair(sound, gyros=(SECONDS, measured()[1]))


@pytest.mark.parametrize("count", [1, 2, 3])
def test_the_shortest_histories_pass_through(count):
    history = history_of(*measured())[:count]
    assert attitude.repair(history, fill_gaps=10).history == history


TABLE = shlex.split(
    "--from-frame J2000 --to-frame BODY --style spice --rates-frame BODY --rates-unit deg/s "
    "--time-format elapsed --epoch 2024-03-01T00:00:00"
)


def command(*arguments):
    return CliRunner().invoke(main, ["repair", *map(str, arguments)])


@pytest.mark.parametrize("absent", ["", "NaN", "0", "-999", "rows of their own"])
def test_the_command_fills_gaps_from_rows_with_rates_alone(absent, tmp_path):
    wxyz, rates = measured()
    cells = np.char.mod("%.12f", np.c_[SECONDS, wxyz, np.degrees(rates)])
    cells[600:650, 1:5] = absent
    if absent == "rows of their own":
        attitudes, cells = np.delete(cells, np.s_[600:650], axis=0), cells.copy()
        attitudes[:, 5:], cells[:, 1:5] = "", ""
        cells = np.vstack([attitudes, cells])
        cells = cells[np.argsort(cells[:, 0].astype(float), kind="stable")]
    source, target = tmp_path / "in.csv", tmp_path / "out.h5"
    source.write_text("\n".join(["t,qw,qx,qy,qz,wx,wy,wz", *map(",".join, cells), ""]))
    result = command(source, target, *TABLE, "--fill-gaps", 60, "--json")
    assert result.exit_code == 0, result.output
    assert [a["kind"] for a in json.loads(result.stdout)["histories"][0]["actions"]] == ["fill"]
    inside = np.arange(599.5, 650)
    found = attitude.read(target).at(Time("2024-03-01T00:00:00") + inside)
    assert worst(found.as_matrix(), truth(inside)[0]) < 5 * ARCSECOND
    unasked = command(source, target, *TABLE, "--on-bad", "drop", "--force")
    assert "Nothing was changed" in unasked.stdout
    assert len(attitude.read(target).intervals) == 2


def test_the_command_guards_its_output_and_tells_of_what_is_left(tmp_path):
    wxyz, _ = measured()
    wxyz[800:] = measured(SECONDS + 5)[0][800:]
    attitude.write(history_of(wxyz, None), source := tmp_path / "in.h5")
    assert "--force" in command(source, source).output
    assert (
        "--fill-gaps needs measured rates"
        in command(source, tmp_path / "a.h5", "--fill-gaps", 9).output
    )
    assert not (tmp_path / "a.h5").exists()
    piped = command(source, "-", "--output-format", "yaml")
    assert piped.exit_code == 1
    assert "jump" in piped.stderr
    assert "jump" not in piped.stdout


@needs_corpus
def test_the_space_stations_inverted_kernel_is_turned_round():
    folder = CORPUS / "ck" / "iss_type3"
    stored = attitude.read(next(folder.glob("*.bc")), kernels=sorted(folder.glob("*.t[slf]*")))
    result = repaired_once_for_all(stored)
    assert [action.cause for action in result.actions] == ["inverted"]
    assert result.history.rotations.as_matrix() == pytest.approx((~stored.rotations).as_matrix())
    assert "rate_mismatch" not in result.remaining.counts
