"""Kernels that are odd, or in another form, and that SPICE reads all the same."""

import contextlib
import random

import numpy as np
import pytest
import spiceypy as spice

import attitude
from attitude import AttitudeWarning, FormatError, Time
from attitude.formats.ck import built_in_frames, literals
from tests.formats.ck.kernels import (
    CLOCK,
    INSTRUMENT,
    Kernel,
    as_transfer_file,
    loaded,
    read_as_spice,
    support,
    ticks_of,
)
from tests.formats.ck.test_damage import FILLS, made, word
from tests.support import CORPUS, coning_history, needs_corpus, worst

pytestmark = pytest.mark.filterwarnings("error")


def test_the_built_in_frames_are_the_toolkits():
    assert {code: spice.frmnam(code) for code in spice.bltfrm(-1)} == built_in_frames.NAMES


def test_numbers_have_the_last_bit_that_spice_gives_them():
    rng = random.Random(0)

    def digits(most):
        return "0" * rng.choice([0, 0, 3]) + "".join(rng.choices("0123456789", k=most))

    for _ in range(3000):
        whole = rng.choice(["", "0", digits(1), digits(9), digits(rng.randint(14, 22))])
        exponent = rng.choice(["", f"{rng.choice('eEdD')}{rng.randint(-40, 40):+03}"])
        text = f"{rng.choice(['', '+', '-'])}{whole}.{digits(rng.randint(1, 24))}{exponent}"
        assert literals.number(text) == spice.prsdp(text), text
    assert [literals.number(text) for text in ("", ".", "1e999", "1 2", "nan")] == [None] * 5


def test_dates_have_the_last_bit_that_spice_gives_them():
    rng = random.Random(0)
    days = ["1972-JAN-1", "01-jan-2000", "2017-06-21", "2031-Dec-31", "2017-JUNE-21", "1999-12-31"]
    for _ in range(300):
        clock = f"{rng.randrange(24):02}:{rng.randrange(60):02}:{rng.uniform(0, 60):09.6f}"
        text = rng.choice(days) + rng.choice(["", f"/{clock}", f"-{clock}", f"/{clock[:5]}"])
        assert literals.date(text) == spice.tparse(text)[0], text
    assert literals.date("2017-XYZ-21") is None


@pytest.mark.parametrize("value", ["'-82'", "'-7'", "'BUS'", "-81.5"])
def test_a_clock_id_that_is_quoted_is_ignored(tmp_path, kernels, value):
    with kernels[2].open("a") as frames:
        frames.write(f"CK_-82000_SCLK = {value}\nFRAME_-5_NAME = 'ODD'\nFRAME_-5_CLASS = '3'\n")
    with loaded(*kernels):
        assert spice.ckmeta(INSTRUMENT, "SCLK") == CLOCK
    with Kernel(tmp_path / "a.bc") as kernel:
        kernel.type_3(np.arange(5.0))
    warns = pytest.warns(AttitudeWarning, match="which SPICE ignores, so clock -82")
    with warns if value in ("'-7'", "'BUS'") else contextlib.nullcontext():
        read_as_spice(kernel, kernels)


@pytest.mark.parametrize("items", [["CLASS "], ["CLASS_ID"], ["CLASS", "CENTER"]])
def test_a_frame_defined_under_its_name(tmp_path, kernels, items):
    text = kernels[2].read_text()
    for item in items:
        text = text.replace(f"FRAME_-82500_{item}", f"FRAME_DEMO_MAST_{item}")
    kernels[2].write_text(text)
    history = coning_history(np.arange(5.0), rates=True, since="2024-03-01")
    attitude.write(history.with_frames("J2000", "DEMO_MAST"), tmp_path / "a.bc", kernels=kernels)
    with loaded(*kernels, tmp_path / "a.bc"):
        matrix = spice.pxform("J2000", "DEMO_MAST", history.times[2].as_et())
    assert worst(matrix, history.rotations[2].as_matrix()) < 1e-14
    with Kernel(tmp_path / "b.bc") as kernel:
        kernel.type_3(np.arange(5.0), instrument=-7001)
    assert attitude.read(kernel.path, kernels=kernels).to_frame == "DEMO_MAST"


@pytest.mark.parametrize("at", [0, 2, 4])
@pytest.mark.parametrize("kind", ["1", "2", "3", "3 at a start", "3 thrice"])
def test_two_records_at_one_time(tmp_path, kernels, kind, at):
    seconds = np.arange(7.0 if kind == "3 thrice" else 6.0)
    with Kernel(tmp_path / "a.bc") as kernel:
        if kind == "1":
            kernel.type_1(seconds)
        elif kind == "2":
            kernel.type_2(seconds, seconds + 0.5)
        else:
            kernel.type_3(seconds, (0, at + 1) if kind == "3 at a start" else (0,))
    data = kernel.path.read_bytes()
    for step in [1, 1.5, 2] if kind == "3 thrice" else [1, 1.5]:
        data = data.replace(word(ticks_of(at + step)), word(ticks_of(at + step % 1)))
    kernel.path.write_bytes(data)
    with pytest.warns(AttitudeWarning, match="at the time of the one before"):
        read_as_spice(kernel, kernels, also=[at])


@pytest.mark.parametrize("kind", [3, 5])
def test_an_exact_repeat_changes_nothing(tmp_path, kernels, kind):
    def write(name, seconds):
        with Kernel(tmp_path / name) as kernel:
            kernel.type_3(seconds) if kind == 3 else kernel.type_5(3, 3, seconds)
        return kernel.path

    expected = attitude.read(write("a.bc", [0, 1, 2, 3, 4]), kernels=kernels)
    words = np.fromfile(path := write("b.bc", [0, 1, 2, 2.5, 3, 4]))
    words[words == ticks_of(2.5)] = ticks_of(2)
    words.tofile(path)
    if kind == 5:
        with pytest.raises(FormatError, match="two attitudes at one time"):
            attitude.read(path, kernels=kernels)
    records = words[384 : 384 + 6 * 7].reshape(6, 7)
    records[3] = records[2]
    words.tofile(path)
    with pytest.warns(AttitudeWarning, match="1 record at the time"):
        found = attitude.read(path, kernels=kernels)
    assert found.times == expected.times
    assert worst(found.rotations.as_matrix(), expected.rotations.as_matrix()) < 1e-15


def ends_that_spice_answers(path, instrument, base):
    clock, answers = spice.ckmeta(instrument, "SCLK"), {}
    for et in spice.ckcov(str(path), instrument, False, "INTERVAL", 0.0, "TDB"):
        with contextlib.suppress(spice.utils.exceptions.NotFoundError):
            answers[et] = spice.ckgp(instrument, spice.sce2c(clock, et), 0, base)[0]
    return Time.from_et(list(answers)), np.array(list(answers.values()))


@pytest.mark.parametrize("system", [1, 2])
@pytest.mark.parametrize("kind", [1, 2, 3, 4, 5, 6])
def test_the_ends_that_ckcov_gives_are_covered(tmp_path, kind, system):
    kernels = support(tmp_path, [(0, 7.5e8, 1.0000031)], system)
    seconds = 4.1e8 + 0.37 * np.arange(60.0)
    if kind > 1:
        seconds -= 4.1e8
    with Kernel(tmp_path / "a.bc") as kernel:
        for part in seconds.reshape(-1, 4):
            [
                lambda t: kernel.type_1(t),
                lambda t: kernel.type_2(t[::2], t[1::2]),
                lambda t: kernel.type_3(t, (0, 2)),
                lambda t: kernel.type_4([t[:2]]),
                lambda t: kernel.type_5(0, 3, t, (0, 2)),
                lambda t: kernel.type_6([(1, 3, t)], t[[0, -1]]),
            ][kind - 1](part)
    if kind == 1:
        # Only where ticks are as coarse as times does SPICE find a lone record again.
        kernels = support(tmp_path, [(0, 1e7, 1.0000031)], system)
    history = attitude.read(kernel.path, kernels=kernels)
    with loaded(*kernels, kernel.path):
        times, matrices = ends_that_spice_answers(kernel.path, INSTRUMENT, "J2000")
    assert len(times) > 5
    assert worst(history.at(times).as_matrix(), matrices) < 1e-7
    assert kind > 3 or len(history) == 60


@needs_corpus
def test_the_ends_of_mission_kernels_are_covered_and_their_transfer_files_read(tmp_path):
    paths = list(CORPUS.glob("ck/*/*.bc"))
    assert paths
    for path in paths:
        kernels = list(path.parent.glob("*.[tT]*"))
        histories = attitude.read_all(path, kernels=kernels)
        text = as_transfer_file(path, tmp_path / f"{path.stem}.xc")
        assert attitude.read_all(text, kernels=kernels) == histories
        with loaded(*kernels, path):
            for history in histories:
                instrument = history.metadata["ck_instrument"]
                times, _ = ends_that_spice_answers(path, instrument, history.from_frame)
                assert np.any([h.covers(times) for h in histories], axis=0).all(), path


@pytest.mark.parametrize("kind", FILLS)
def test_a_transfer_file_is_its_kernel(tmp_path, kernels, kind):
    path = made(tmp_path, kind)
    text = as_transfer_file(path, tmp_path / "a.xc")
    assert attitude.read(text, kernels=kernels) == attitude.read(path, kernels=kernels)


def test_the_older_decimal_transfer_file(tmp_path, kernels):
    with Kernel(tmp_path / "a.bc") as kernel:
        kernel.type_3(np.arange(40.0))
        kernel.type_3(np.arange(50.0, 60))
    text = as_transfer_file(kernel.path, tmp_path / "a.xc", "dafb2t_")
    found, expected = (attitude.read(path, kernels=kernels) for path in (text, kernel.path))
    assert found.times == expected.times
    assert found.rotations.angle_to(expected.rotations).max() < 1e-8


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_a_kernel_of_ours_through_a_transfer_file(tmp_path, encoding):
    history = coning_history(np.arange(200.0), rates=True, since="2024-03-01", metadata={"a": 1})
    attitude.write(history, tmp_path / "a.bc")
    text = as_transfer_file(tmp_path / "a.bc", tmp_path / "a.xc")
    text.write_text(text.read_text(), encoding, newline="\r\n")
    assert attitude.read(text) == history


@pytest.mark.filterwarnings("ignore::attitude.AttitudeWarning")
def test_a_damaged_transfer_file_is_refused(tmp_path, kernels):
    path = as_transfer_file(made(tmp_path, 3), tmp_path / "a.xc")
    lines, rng = path.read_text().splitlines(keepends=True), random.Random(0)
    for at in range(1, len(lines)):
        for changed in lines[:at], lines[:at] + lines[at + 1 :]:
            path.write_text("".join(changed))
            with pytest.raises(FormatError):
                attitude.read(path, kernels=kernels)
        item = rng.choice(["'F^FF'", "-1", "'", "'7FFFFFFF'", "'1^-FFF'", "é", "9" * 30])
        path.write_text("".join([*lines[:at], f"{item}\n", *lines[at + 1 :]]))
        with contextlib.suppress(FormatError):
            attitude.read(path, kernels=kernels)
    path.write_text("".join(lines).replace("DAF/CK ", "DAF/SPK"))
    with pytest.raises(FormatError, match="not a C-kernel"):
        attitude.read(path)
    path.write_text("".join([*lines[:20], "'1G^0'\n", *lines[21:]]))
    with pytest.raises(FormatError, match="a.xc, line 21: .* is not a number"):
        attitude.read(path)
