"""A cut or corrupted kernel gives a FormatError, or at worst a history; nothing else."""

import contextlib

import numpy as np
import pytest

import attitude
from attitude import FormatError, limits
from tests.formats.ck.kernels import Kernel, ticks_of
from tests.support import coning_history

pytestmark = [
    pytest.mark.filterwarnings("error"),
    pytest.mark.filterwarnings("ignore::attitude.AttitudeWarning"),
]
SECONDS = np.arange(6.0) / 8
FILLS = {
    1: lambda kernel: kernel.type_1(SECONDS),
    2: lambda kernel: kernel.type_2(SECONDS, SECONDS + 0.1),
    3: lambda kernel: kernel.type_3(SECONDS, (0, 3)),
    4: lambda kernel: kernel.type_4([(0, 0.5), (0.5, 1)], (2,) * 7),
    5: lambda kernel: kernel.type_5(2, 3, SECONDS, (0, 3)),
    6: lambda kernel: kernel.type_6([(1, 3, SECONDS), (3, 1, SECONDS + 0.5)], [0, 0.5, 1]),
}


def made(folder, kind):
    with Kernel(folder / "a.bc") as kernel:
        FILLS[kind](kernel)
    return kernel.path


@pytest.mark.parametrize("kind", FILLS)
def test_mutated_kernels(tmp_path, kernels, kind):
    path, rng = made(tmp_path, kind), np.random.default_rng(kind)
    whole = np.fromfile(path, np.uint8)
    used = np.r_[0:16, 76:96, 1024:1088, 3072 : np.flatnonzero(whole)[-1] + 1]
    refused = 0
    for trial in range(100):
        data, at = whole.copy(), rng.choice(used)
        if trial % 2:
            data[at] ^= 1 << rng.integers(8)
        else:
            data.view("f8")[at // 8] = rng.choice([0, -1, 1, 2, 0.5, 1e9, 1e99, np.inf, np.nan])
        data.tofile(path)
        try:
            with limits.override(memory_bytes=10**6):
                attitude.read_all(path, kernels=kernels[0])
        except FormatError:
            refused += 1
    assert 20 < refused < 100


def test_mutated_text_kernels(tmp_path, kernels):
    path, rng = made(tmp_path, 3), np.random.default_rng(0)
    pieces = [b"", b"(", b")", b"'", b"=", b"+", b"@", b"\n", b" 0 ", b"-", b"D99", b"\xff", b"'x'"]
    for kernel in kernels[0], kernels[2]:
        whole = kernel.read_bytes()
        for at in rng.integers(len(whole), size=150):
            piece, skipped = pieces[rng.integers(len(pieces))], rng.choice([0, 1, 5, len(whole)])
            kernel.write_bytes(whole[:at] + piece + whole[at + skipped :])
            with contextlib.suppress(FormatError):
                assert len(attitude.read(path, kernels=kernels)) == len(SECONDS)
        kernel.write_bytes(whole)


def test_a_cut_kernel_is_never_a_shorter_history(tmp_path, kernels):
    with Kernel(tmp_path / "a.bc") as kernel:
        for i in range(30):
            kernel.type_3(SECONDS + i)
    whole = kernel.path.read_bytes()
    for size in [3, 8, 100, *range(1000, len(whole.rstrip(b"\0")), 211)]:
        kernel.path.write_bytes(whole[:size])
        with pytest.raises(FormatError):
            attitude.read(kernel.path, kernels=kernels)


def test_a_cut_clock_kernel_names_the_line(tmp_path, kernels):
    kernels[0].write_text(kernels[0].read_text().partition(" 1.0 )")[0])
    with pytest.raises(FormatError, match="demo.tsc, line 12: .*cut short"):
        attitude.read(made(tmp_path, 3), kernels=kernels)


def word(value):
    return np.float64(value).tobytes()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.replace(b"\r\n", b"\n"), "text mode"),
        (lambda d: b"DAF/SPK " + d[8:], "SPK kernel, which holds positions"),
        (lambda d: b"DAFETF NAIF DAF ENCODED TRANSFER FILE\n", "cut short"),
        (lambda d: d.replace(b"LTL-IEEE", b"VAX-GFLT"), "bingo"),
        (lambda d: d[:1040] + word(1) + d[1048:], "more data than its table of segments lists"),
        (lambda d: d[:1024] + word(2) + d[1032:], "table of segments is broken"),
        (lambda d: d[:1072] + b"\x07" + d[1073:], "has type 7"),
        (lambda d: d[:3072] + bytes(32) + d[3104:], "segment 1, record 1: .*zeros"),
        (lambda d: d.replace(word(ticks_of(0.25)), word(1)), "times that do not rise"),
    ],
)
def test_the_message_names_the_fault(tmp_path, kernels, change, message):
    with Kernel(tmp_path / "a.bc") as kernel:
        kernel.type_3(SECONDS)
        kernel.type_3(SECONDS + 1)
    kernel.path.write_bytes(change(kernel.path.read_bytes()))
    with pytest.raises(FormatError, match=f"a.bc[:,] .*{message}"):
        attitude.read(kernel.path, kernels=kernels)


def test_a_kernel_that_needs_too_many_samples_is_refused(tmp_path, kernels):
    with Kernel(tmp_path / "a.bc") as kernel:
        kernel.type_2([0], [1e4], drift=1e12)
    with pytest.raises(FormatError, match="memory_bytes"):
        attitude.read(kernel.path, kernels=kernels)


def test_no_flipped_bit_changes_a_kernel_of_ours(tmp_path):
    history = coning_history(np.arange(8.0), rates=True, since="2024-03-01", breaks=[3])
    path = tmp_path / "a.bc"
    attitude.write(history, path)
    expected, whole = attitude.read(path), np.fromfile(path, np.uint8)
    used = np.r_[np.flatnonzero((whole != 0) & (whole != 32)), 2048:2112]
    for at in np.r_[used[::5], 2088:2104, 1030]:
        data = whole.copy()
        data[at] ^= 1 << at % 8
        data.tofile(path)
        with contextlib.suppress(FormatError):
            assert attitude.read(path) == expected, at
