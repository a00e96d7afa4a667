"""Kernels that we write, as SPICE reads them and as we read them back."""

import errno
import os
import subprocess
import sys

import numpy as np
import pytest
import spiceypy as spice

import attitude
from attitude import AttitudeError, AttitudeHistory, AttitudeWarning, FormatError, Time
from attitude.formats.ck.text_kernels import LoadedKernels
from tests.formats.ck.kernels import Kernel, assert_as_spice, loaded, pointing, probes, support
from tests.support import coning_history, worst

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*C-kernel has no rates")
IDS = {"instrument": -999000, "clock": -999}
EARLY = "2000-01-13T00:00:00"
"""A date at which floats of time are fine enough to judge by."""


def sample(since="2024-03-01T00:00:00", rates=True, **options):
    seconds = np.r_[0:110:0.5, 200, 260:270:0.5]
    return coning_history(seconds, rates=rates, since=since, breaks=[220, 221], **options)


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("rates", [True, False])
@pytest.mark.parametrize(
    "since", [EARLY, "2024-03-01T00:00:00.1", "1977-09-05", "2016-12-31T23:59"]
)
def test_spice_needs_only_what_one_call_writes(tmp_path, since, rates):
    history = sample(since, rates)
    attitude.write(history, tmp_path / "a.bc", instrument=-999000)
    assert sorted(files(tmp_path)) == ["a.bc", "a.tf", "a.tsc"]
    error = 1e-9 if since == EARLY else 2e-7
    with loaded(*tmp_path.iterdir()):
        assert_as_spice(history, probes(history, 100), error, error, **IDS)
        found, matrices, _ = pointing(history.times, **IDS)
        assert found.all()
        assert worst(matrices, history.rotations.as_matrix()) < 1e-14
        assert worst(spice.pxform("J2000", "BODY", history.times[7].as_et()), matrices[7]) < 1e-14
        assert spice.scs2e(-999, spice.sce2s(-999, 8e8)) == 8e8
    assert attitude.read(tmp_path / "a.bc") == history


def test_finer_times_come_back_within_the_resolution_of_ephemeris_time(tmp_path):
    history = sample("2024-03-01T00:00:00.123456789").to_scale("GPS")
    attitude.write(history, tmp_path / "a.bc")
    back = attitude.read(tmp_path / "a.bc")
    assert back.times.scale == "GPS"
    assert worst(back.times - history.times, 0) < 6.2e-8


@pytest.mark.parametrize("count", [30, 1500])
def test_touching_intervals_and_mixed_rates(tmp_path, count):
    seconds = np.repeat(np.arange(count + 1.0), 2)[1:-1]
    turned = coning_history(np.arange(2.0 * count), rates=True)
    history = AttitudeHistory.from_intervals(
        Time.from_seconds(seconds, since=EARLY),
        turned.rotations,
        rates=turned.angular_velocity(frame="from"),
        rates_frame="from",
        first=np.arange(0, 2 * count, 2),
        has_rates=np.arange(count) < 20,
    )
    attitude.write(history, tmp_path / "a.bc", instrument=-999000)
    with loaded(*tmp_path.iterdir()):
        times = history.times[0] + np.r_[0:30, 0.3:30]
        assert_as_spice(history, times.to_scale("TDB"), 1e-9, 1e-9, **IDS)
    assert attitude.read(tmp_path / "a.bc") == history


@pytest.mark.parametrize("method", ["hermite", "lagrange", "constant_rate"])
def test_other_methods_are_followed_within_the_tolerance(tmp_path, method):
    history = coning_history(np.arange(10.0), rates=True, since=EARLY, interpolation=method)
    with pytest.warns(AttitudeWarning, match=f"cannot hold {method} interpolation") as caught:
        attitude.write(history, tmp_path / "a.bc", instrument=-999000, tolerance=1e-6)
    assert len(caught) == 1
    with loaded(*tmp_path.iterdir()):
        times = history.times[0] + np.linspace(0.001, 8.999, 200)
        assert_as_spice(history, times.to_scale("TDB"), 1e-6, 1e-3, **IDS)


def test_samples_that_the_clock_cannot_part_are_counted(tmp_path):
    history = coning_history([0, 1, 1 + 1e-9, 2], since=Time.from_et(8e8))
    with pytest.warns(AttitudeWarning, match="left out 1 sample"):
        attitude.write(history, tmp_path / "a.bc")
    assert len(attitude.read(tmp_path / "a.bc")) == 3


@pytest.mark.parametrize("system", [1, 2])
def test_a_missions_clock_and_frames(tmp_path, system):
    bend = 1e6 + 30.2
    kernels = support(tmp_path, [(0, 0.0, 1.0), (256 * bend, bend, 1.01)], system)
    history = sample(Time.from_et(1e6)).with_frames("ECLIPJ2000", "demo_mast")
    attitude.write(history, tmp_path / "a.bc", kernels=[kernels[0], kernels[2]])
    assert [path.name for path in tmp_path.glob("a.*")] == ["a.bc"]
    with loaded(*kernels, tmp_path / "a.bc"):
        ids = {"instrument": -7001, "base": "ECLIPJ2000"}
        times = Time.concatenate([probes(history), Time.from_et([bend - 0.1, bend + 0.1])])
        assert_as_spice(history, times, 1e-8, 1e-8, **ids)
        assert pointing(history.times, **ids)[0].all()
    assert attitude.read(tmp_path / "a.bc", kernels=kernels).to_frame == "demo_mast"


def test_a_missions_clock_must_fit(tmp_path, kernels):
    with pytest.raises(FormatError, match="uses clock -999, .* such as -82000"):
        attitude.write(sample(), tmp_path / "a.bc", kernels=kernels)
    with pytest.raises(FormatError, match="Give the clock kernel for these times"):
        attitude.write(sample("1999-01-01"), tmp_path / "a.bc", kernels=kernels, instrument=-82000)
    assert not list(tmp_path.glob("a.*"))


def test_elapsed_times_need_an_epoch(tmp_path):
    with pytest.raises(attitude.TimeError, match="epoch="):
        attitude.write(sample(None), tmp_path / "a.bc")
    with pytest.raises(AttitudeError, match="these have dates"):
        attitude.write(sample(), tmp_path / "a.bc", epoch=EARLY)
    with pytest.raises(attitude.TimeError, match="these are on UT1"):
        attitude.write(sample(Time(EARLY, "UT1")), tmp_path / "a.bc")
    attitude.write(sample(None), tmp_path / "a.bc", epoch=EARLY)
    assert attitude.read(tmp_path / "a.bc") == sample(EARLY)


@pytest.mark.parametrize("base", ["EME2000", "ICRF"])
def test_an_unknown_base_frame_is_not_taken_for_j2000(tmp_path, base):
    history = sample().with_frames(base, "BODY")
    with pytest.warns(AttitudeWarning, match=f"SPICE has no frame '{base}'"):
        attitude.write(history, tmp_path / "a.bc")
    et = history.times[3].as_et()
    with loaded(*tmp_path.iterdir()):
        assert (
            worst(spice.sxform(base, "BODY", et)[:3, :3], history.rotations[3].as_matrix()) < 1e-14
        )
        with pytest.raises(spice.utils.exceptions.SpiceyError, match="NOFRAMECONNECT"):
            spice.pxform("J2000", "BODY", et)
    assert attitude.read(tmp_path / "a.bc") == history


def test_several_histories_form_a_chain(tmp_path):
    histories = [sample().with_frames("BODY", "Camera"), sample()]
    attitude.write(histories, tmp_path / "a.bc")
    assert attitude.read_all(tmp_path / "a.bc") == histories
    assert attitude.read(tmp_path / "a.bc", instrument="camera") == histories[0]
    matrix = histories[1].rotations[5].as_matrix()
    with loaded(*tmp_path.iterdir()):
        chained = spice.pxform("J2000", "CAMERA", histories[0].times[5].as_et())
    assert worst(chained, matrix @ matrix) < 1e-14
    with pytest.raises(AttitudeError, match="each frame needs its own instrument"):
        attitude.write(histories, tmp_path / "a.bc", instrument=-5000)
    attitude.write(histories, tmp_path / "a.bc", instrument=[-5001, "7000"])
    assert sorted(spice.ckobj(str(tmp_path / "a.bc"))) == [-5001, 7000]
    assert attitude.read_all(tmp_path / "a.bc") == histories


def test_a_chain_through_a_missions_frame_under_another_name(tmp_path, kernels):
    histories = [sample(), sample().with_frames("BODY", "DEMO_MAST")]
    attitude.write(histories, tmp_path / "a.bc", kernels=kernels, instrument=[-82000, -7001])
    matrix = histories[0].rotations[5].as_matrix()
    with loaded(*kernels, tmp_path / "a.bc"):
        chained = spice.pxform("J2000", "DEMO_MAST", histories[0].times[5].as_et())
    assert worst(chained, matrix @ matrix) < 1e-14


def test_overlapping_histories_of_one_frame_are_reported(tmp_path):
    histories = [sample(), sample("2024-03-01T00:00:10")]
    with pytest.warns(AttitudeWarning) as caught:
        attitude.write(histories, tmp_path / "a.bc")
    assert "overlap" in str(caught[0].message)
    t = histories[1].times[3]
    assert attitude.read(tmp_path / "a.bc").at(t).is_close(histories[1].at(t), atol=1e-7)


def test_kernels_written_apart_load_together(tmp_path):
    histories = [sample(), sample("2031-01-01"), sample().with_frames("J2000", "OTHER")]
    for i, history in enumerate(histories):
        attitude.write(history, tmp_path / f"{i}.bc")
    with loaded(*tmp_path.iterdir()):
        for history in histories:
            matrix = spice.pxform("J2000", history.to_frame, history.times[9].as_et())
            assert worst(matrix, history.rotations[9].as_matrix()) < 1e-14


def test_a_made_up_clock_can_be_used_again(tmp_path):
    attitude.write(sample("1990-01-01"), tmp_path / "a.bc")
    history = sample().with_frames("J2000", "OTHER")
    attitude.write(history, tmp_path / "b.bc", kernels=tmp_path / "a.tsc")
    with loaded(*tmp_path.iterdir()):
        matrix = spice.pxform("J2000", "OTHER", history.times[0].as_et())
    assert worst(matrix, history.rotations[0].as_matrix()) < 1e-14


def test_a_companion_left_from_an_earlier_kernel_is_not_used(tmp_path, kernels):
    attitude.write(sample(), tmp_path / "a.bc", instrument=-82000)
    with pytest.warns(AttitudeWarning, match="a.tsc is left from an earlier kernel"):
        attitude.write(sample(), tmp_path / "a.bc", instrument=-82000, kernels=kernels)
    with pytest.raises(FormatError, match="no spacecraft clock kernel"):
        attitude.read(tmp_path / "a.bc")
    assert attitude.read(tmp_path / "a.bc", kernels=kernels) == sample()


def test_the_wrong_made_up_clock_is_noticed(tmp_path):
    attitude.write(sample(), tmp_path / "a.bc")
    attitude.write(sample("1990-01-01"), tmp_path / "b.bc")
    with pytest.raises(FormatError, match="not the one that this file was written for"):
        attitude.read(tmp_path / "a.bc", kernels=tmp_path / "b.tsc")
    (tmp_path / "a.tsc").unlink()
    with pytest.raises(FormatError, match="clock kernel .*that were written with this one"):
        attitude.read(tmp_path / "a.bc")


def test_spice_can_add_to_a_kernel_of_ours(tmp_path, kernels):
    parts = [coning_history([i, i + 1], since=EARLY) for i in range(25)]
    attitude.write(parts, tmp_path / "a.bc")
    kernel = Kernel.__new__(Kernel)
    kernel.handle = spice.dafopw(str(tmp_path / "a.bc"))
    with kernel:
        kernel.type_3(np.arange(5.0))
        spice.dafac(kernel.handle, ["More was added."] * 100)
    ours, added = attitude.read_all(tmp_path / "a.bc", kernels=kernels)
    assert ours == AttitudeHistory.merge(parts)
    assert len(added) == 5


@pytest.mark.parametrize(
    "text",
    [
        "A'\n\\begindata\nEVIL = 1\n",
        "x' )\nEVIL = ( 'y",
        "=1+1",
        "\x00\x04\x7f é 星",
        "-999000_NAME",
        "iau earth",
        "long " * 500,
    ],
)
def test_users_text_adds_no_keyword(tmp_path, text):
    history = sample(metadata={text: [text]}).with_frames(text, f"{text}.")
    with pytest.warns(AttitudeWarning):
        attitude.write(history, tmp_path / "a.bc", instrument=-999000)
    with loaded(*tmp_path.iterdir()):
        names = list(LoadedKernels().own_names())
        assert len(names) == 10 + 2 * 6
        assert all(name.startswith(("SCLK", "FRAME_", "CK_")) for name in names)
        assert spice.namfrm(spice.frmnam(-999000)) == -999000
        _, comments, _ = spice.dafec(spice.kdata(0, "CK")[3], 200, 100)
    assert not any(line.strip().startswith(("\\", "EVIL")) for line in comments)
    assert attitude.read(tmp_path / "a.bc") == history


def test_long_paths_with_blanks(tmp_path):
    folder = tmp_path.joinpath(*[" a földer " + "x" * 100] * 4)
    folder.mkdir(parents=True)
    for name in "my kernel.bc", "my kernel.ck":
        attitude.write(sample(), folder / name)
        assert attitude.read(folder / name) == sample()
    assert len(files(folder)) == 6


@pytest.mark.parametrize("name", ["a.tsc", "a.tf"])
def test_only_unedited_companions_are_replaced(tmp_path, name):
    attitude.write(sample(), tmp_path / "a.bc")
    attitude.write(sample("1990-01-01"), tmp_path / "a.bc", instrument=-5000)
    ours = (tmp_path / name).read_text()
    for text, message in [(ours + "Mine.\n", "has been edited"), ("KPL/FK\n", "not one of ours")]:
        (tmp_path / name).write_text(text)
        before = files(tmp_path)
        with pytest.raises(FormatError, match=message):
            attitude.write(sample(), tmp_path / "a.bc")
        assert files(tmp_path) == before


@pytest.mark.parametrize("failing", range(3))
def test_a_full_disk_under_any_of_the_three_leaves_all_as_they_were(tmp_path, monkeypatch, failing):
    old, new = sample("1990-01-01"), sample().with_frames("J2000", "NEW")
    attitude.write(old, tmp_path / "a.bc")
    before, calls = files(tmp_path), []

    def fsync(descriptor):
        calls.append(descriptor)
        if len(calls) > failing:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OSError, match="No space"):
        attitude.write(new, tmp_path / "a.bc")
    assert files(tmp_path) == before


def test_a_killed_writer_leaves_the_old_files(tmp_path):
    attitude.write(sample("1990-01-01"), tmp_path / "a.bc")
    attitude.write(sample(), tmp_path / "new.bc")
    before = files(tmp_path)
    script = (
        "import os, attitude; os.fsync = lambda _: os._exit(9);"
        "attitude.write(attitude.read('new.bc'), 'a.bc')"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == 9
    assert {name: files(tmp_path)[name] for name in before} == before


def test_the_command_line_finds_the_companions(tmp_path):
    attitude.write(sample(), tmp_path / "a.h5")
    for source, target, *flags in [("a.h5", "b.bc", "--instrument=-7000"), ("b.bc", "c.h5")]:
        command = ["-m", "attitude", "convert", source, target, *flags]
        subprocess.run([sys.executable, *command], cwd=tmp_path, check=True, capture_output=True)
    assert attitude.read(tmp_path / "c.h5") == sample()


def test_a_polynomial_that_oscillates_between_samples_is_not_followed(tmp_path):
    seconds = np.r_[0, 2000, 2001, 1e5, 2e5 + np.arange(4)]
    times = Time.from_seconds(seconds, since=EARLY)
    turns = attitude.Rotation.about("Z", [0, 0, 2, 0, 0, 0.1, 0.4, 0.9]).with_frames("J2000", "B")
    rates = np.outer([0, 1, 1, 0, 0, 0.2, 0.4, 0.6], [0, 0, 1])
    history = AttitudeHistory(
        times, turns, rates=rates, rates_frame="to", breaks=[4], interpolation="hermite"
    )
    with pytest.warns(AttitudeWarning, match="1 interval, which oscillates"):
        attitude.write(history, tmp_path / "a.bc")
    back = attitude.read(tmp_path / "a.bc")
    assert back.intervals.count[0] == 4
    assert back.at(times).angle_to(turns).max() < 1e-9
    assert back.at(times[5] + 0.4).angle_to(history.at(times[5] + 0.4)) < 1e-7


def test_intervals_keep_their_ends_to_the_nanosecond(tmp_path):
    history = sample("2024-03-01T00:00:00.123456789")
    attitude.write(history, tmp_path / "a.bc")
    back = attitude.read(tmp_path / "a.bc")
    assert back.intervals.start == history.intervals.start
    assert back.intervals.stop == history.intervals.stop
    assert back.at(history.times).angle_to(history.rotations).max() < 1e-7


def test_a_history_to_a_frame_of_spice_is_told_to_invert(tmp_path):
    with pytest.warns(AttitudeWarning) as caught:
        attitude.write(~sample(), tmp_path / "a.bc")
    assert any("write the inverse" in str(warning.message) for warning in caught)
