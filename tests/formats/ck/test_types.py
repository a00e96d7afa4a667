"""Every type of segment, held against ckgp and ckgpav."""

import json
from fractions import Fraction

import numpy as np
import pytest
import spiceypy as spice

import attitude
from attitude import Time
from tests.formats.ck.kernels import (
    CLOCK,
    Kernel,
    assert_as_spice,
    loaded,
    pointing,
    probes,
    read_as_spice,
    support,
    ticks_of,
)
from tests.support import CORPUS, needs_corpus, worst

EXACT = {"angle": 1e-10, "rate": 1e-10}
UNEVEN = np.cumsum(np.random.default_rng(1).integers(4, 24, 230)) / 4


@pytest.mark.parametrize("rates", [True, False])
def test_type_1_is_isolated_samples(tmp_path, kernels, rates):
    with Kernel(tmp_path / "a.bc") as kernel:
        kernel.type_1(UNEVEN, rates)
    history = read_as_spice(kernel, kernels, **EXACT, also=UNEVEN)
    assert len(history) == len(history.intervals) == len(UNEVEN)


@pytest.mark.parametrize("count", [1, 100, 101, 201])
def test_type_2_is_a_constant_rate_interval_for_each_record(tmp_path, kernels, count):
    starts = UNEVEN[:count]
    stops = np.where(np.arange(count) % 2, UNEVEN[1 : count + 1], starts + 0.5)
    with Kernel(tmp_path / "a.bc") as kernel:
        kernel.type_2(starts, stops, speed=2.0)
    history = read_as_spice(kernel, kernels, 1e-9, 1e-14, also=np.r_[starts, stops])
    assert len(history) == len(history.intervals) == count
    assert set(history.intervals.interpolation) == {"constant_rate"}


def test_type_2_with_its_own_clock_rate_keeps_both_attitude_and_rate(tmp_path, kernels):
    with Kernel(tmp_path / "a.bc") as kernel:
        kernel.type_2([0, 300], [250, 400], drift=1.001, speed=2.0)
    assert len(read_as_spice(kernel, kernels, 1e-9, 1e-14)) < 500


@pytest.mark.parametrize("rates", [True, False])
@pytest.mark.parametrize("first", [(0,), (0, 1, 50, 51, 52, 229), tuple(range(0, 230, 2))])
def test_type_3_keeps_its_samples_and_intervals(tmp_path, kernels, rates, first):
    with Kernel(tmp_path / "a.bc") as kernel:
        kernel.type_3(UNEVEN, first, rates)
    history = read_as_spice(kernel, kernels, **EXACT, also=UNEVEN)
    assert len(history) == len(UNEVEN)
    assert tuple(history.intervals.first) == first
    assert (history.from_frame, history.to_frame, history.times.scale) == (
        "J2000",
        "DEMO_BUS",
        "TDB",
    )


@pytest.mark.parametrize("rates", [True, False])
@pytest.mark.parametrize("degrees", [(8, 7, 8, 6, 5, 4, 0), (18,) * 7, (1, 0, 2, 1, 0, 0, 0)])
def test_type_4(tmp_path, kernels, degrees, rates):
    spans = [(0, 30), (30, 45), (50, 90), (90, 91)]
    with Kernel(tmp_path / "a.bc") as kernel:
        kernel.type_4(spans, degrees, rates)
    read_as_spice(kernel, kernels, also=np.ravel(spans))


def test_type_4_with_a_directory(tmp_path, kernels):
    with Kernel(tmp_path / "a.bc") as kernel:
        kernel.type_4(np.c_[0:105, 1:106] / 4, (3,) * 7)
    assert len(read_as_spice(kernel, kernels).intervals) == 105


@pytest.mark.parametrize(
    ("subtype", "degree"),
    [(0, 3), (0, 11), (0, 23), (1, 1), (1, 9), (1, 23), (2, 3), (2, 15), (3, 1), (3, 7)],
)
def test_type_5(tmp_path, kernels, subtype, degree):
    with Kernel(tmp_path / "a.bc") as kernel:
        kernel.type_5(subtype, degree, UNEVEN[:110], first=(0, 1, 3, 6, 60), speed=0.05)
    # The rate of subtype 1 jumps at each node, which the history follows within 2 ms.
    near_nodes = 1e-2 if subtype == 1 else 1e-7
    history = read_as_spice(kernel, kernels, rate=near_nodes, also=UNEVEN[7:60])
    assert len(history.intervals) == 5
    with loaded(*kernels, kernel.path):
        times = history.times[0] + np.random.default_rng(2).uniform(0, 350, 200)
        assert_as_spice(history, Time.from_et(times.as_et()), 1e-7, 1e-7)


@pytest.mark.parametrize("subtype", [2, 3])
def test_stored_rates_need_not_fit_the_attitude(tmp_path, kernels, subtype):
    with Kernel(tmp_path / "a.bc") as kernel:
        kernel.type_5(subtype, 7, UNEVEN[:20], bias=0.01)
    assert len(read_as_spice(kernel, kernels)) < 10_000


def test_short_steps_gain_samples_for_the_rate_alone(tmp_path, kernels):
    with Kernel(tmp_path / "a.bc") as kernel:
        kernel.type_5(0, 11, np.arange(40) * 7 / 32, speed=1.0)
    read_as_spice(kernel, kernels, rate=1e-7)


def test_type_5_without_rates(tmp_path, kernels):
    with Kernel(tmp_path / "a.bc") as kernel:
        kernel.type_5(1, 5, UNEVEN[:20], rates=False)
    assert not read_as_spice(kernel, kernels).has_rates


@pytest.mark.parametrize("later_wins", [True, False])
def test_type_6(tmp_path, kernels, later_wins):
    minis = [
        (0, 7, np.arange(-6, 40, 3)),  # padded at both ends
        (1, 5, np.arange(30, 61, 2)),
        (2, 3, np.arange(55, 76, 4)),  # stops short, which leaves a gap
        (3, 9, np.arange(80, 200.5, 0.5)),
    ]
    with Kernel(tmp_path / "a.bc") as kernel:
        kernel.type_6(minis, [0, 30, 60, 80, 200], later_wins)
    history = read_as_spice(kernel, kernels, rate=1e-5, also=[0, 30, 60, 75, 80, 200])
    assert len(history.intervals) == 4


def test_type_6_with_many_mini_segments(tmp_path, kernels):
    with Kernel(tmp_path / "a.bc") as kernel:
        kernel.type_6([(0, 3, [i, i + 1]) for i in range(100)], range(101), bounds=(2.5, 100))
    assert len(read_as_spice(kernel, kernels).intervals) == 98


def test_the_descriptor_bounds_coverage(tmp_path, kernels):
    with Kernel(tmp_path / "a.bc") as kernel:
        kernel.type_3(np.arange(10.0))
        kernel.type_2([20, 30], [28, 38])
        kernel.type_5(0, 7, np.arange(40.0, 60), bounds=(43.5, 50.25))
    data = kernel.path.read_bytes()
    for old, new in [((0, 9), (2.5, 7.25)), ((20, 38), (22, 31))]:
        data = data.replace(ticks_of(old).tobytes(), ticks_of(new).tobytes(), 1)
    kernel.path.write_bytes(data)
    history = read_as_spice(kernel, kernels, also=[2.5, 7.25, 22, 31])
    assert (history.intervals.stop - history.intervals.start).tolist() == [4.75, 6, 1, 6.75]


def test_later_segments_win_and_their_gaps_fall_through(tmp_path, kernels):
    with Kernel(tmp_path / "a.bc") as kernel:
        kernel.type_5(0, 7, np.arange(0, 100, 3.0))
        kernel.type_3(np.arange(10.0, 40), first=(0, 10, 11), rates=False, phase=1)
        kernel.type_2([35, 50], [45, 60])
        kernel.type_1([5, 15, 55, 99, 120], phase=2)
        kernel.type_3([-10, -5, 0], phase=3)
        kernel.type_4([(70, 80)])
    read_as_spice(kernel, kernels, also=np.arange(-10, 121))


@pytest.mark.parametrize("seed", range(4))
def test_priority_among_many_segments(tmp_path, kernels, seed):
    rng = np.random.default_rng(seed)
    with Kernel(tmp_path / "a.bc") as kernel:
        for phase in range(30):
            seconds = rng.integers(100) + np.cumsum(rng.integers(1, 4, 5))
            kernel.type_3(seconds, (0, rng.integers(1, 5)), bool(rng.integers(2)), phase)
    read_as_spice(kernel, kernels, **EXACT, also=np.arange(0, 115, 0.5))


def test_a_segment_hides_earlier_ones_on_another_base(tmp_path, kernels):
    with Kernel(tmp_path / "a.bc") as kernel:
        kernel.type_3(np.arange(30.0))
        kernel.type_3(np.arange(10.0, 20), base="ECLIPJ2000", phase=1)
    histories = attitude.read_all(kernel.path, kernels=kernels)
    assert [(h.from_frame, len(h.intervals)) for h in histories] == [
        ("J2000", 2),
        ("ECLIPJ2000", 1),
    ]
    with loaded(*kernels, kernel.path):
        for history in histories:
            times = probes(history, 100)
            assert_as_spice(history, times[history.covers(times)], **EXACT, base=history.from_frame)


@pytest.mark.parametrize("system", [1, 2])
@pytest.mark.parametrize("kind", [2, 3, 5])
def test_a_clock_that_bends_and_jumps_between_samples(tmp_path, system, kind):
    a, b, c = ticks_of([11.0, 23.5, 41.0]).tolist()
    at_a = 1e6 + a / 256
    records = [(0, 1e6, 1.0), (a, at_a, 1.01), (b, at_a + 12.6, 0.9999), (c, at_a + 30.1, 1.0)]
    kernels = support(tmp_path, records, system)
    with Kernel(tmp_path / "a.bc") as kernel:
        if kind == 2:
            kernel.type_2([0, 8, 30], [8, 30, 60])
        elif kind == 3:
            kernel.type_3(np.arange(0, 60, 5.0))
        else:
            kernel.type_5(0, 7, np.arange(0, 60, 5.0))
    read_as_spice(kernel, kernels, rate=1e-6)


def test_times_are_exact_to_the_nanosecond_far_along_a_clock(tmp_path):
    kernels = support(tmp_path, [(0, -3e8, 1.0000152587890625)])
    seconds = 1e9 + np.arange(7) / 7
    with Kernel(tmp_path / "a.bc") as kernel:
        kernel.type_3(seconds)
    rate = Fraction(spice.prsdp("1.0000152587890625"))
    exact = [round((Fraction(t) / 256 * rate - 3 * 10**8) * 10**9) for t in ticks_of(seconds)]
    found = attitude.read(kernel.path, kernels=kernels).times.nanoseconds.tolist()
    assert found[1:-1] == exact[1:-1]
    # The ends reach out to SPICE's floats, which are 119 ns apart here.
    assert 0 <= exact[0] - found[0] < 120
    assert 0 <= found[-1] - exact[-1] < 120


@pytest.mark.parametrize("stated", [b"BIG-IEEE", bytes(8)])
def test_big_endian(tmp_path, kernels, stated):
    with Kernel(tmp_path / "a.bc") as kernel:
        kernel.type_3(UNEVEN[:9])
    data = np.fromfile(kernel.path, np.uint8)
    for start, stop, size in [(8, 16, 4), (76, 88, 4), (1024, 1064, 8), (1064, 1088, 4)]:
        data[start:stop].view(f"u{size}").byteswap(inplace=True)
    data[3072:].view("u8").byteswap(inplace=True)
    swapped = tmp_path / "b.bc"
    swapped.write_bytes(data.tobytes().replace(b"LTL-IEEE", b"BIG-IEEE"))
    history = attitude.read(kernel.path, kernels=kernels)
    with loaded(*kernels, swapped):
        assert_as_spice(history, probes(history, 20), **EXACT)
    swapped.write_bytes(swapped.read_bytes().replace(b"BIG-IEEE", stated))
    assert attitude.read(swapped, kernels=kernels) == history


def test_quaternions_far_from_unit_need_normalize(tmp_path, kernels):
    with Kernel(tmp_path / "a.bc") as kernel:
        kernel.type_3(UNEVEN[:9], scale=1.5)
    with pytest.raises(attitude.FormatError, match="segment 1, record 2: .*normalize=True"):
        attitude.read(kernel.path, kernels=kernels)
    history = attitude.read(kernel.path, kernels=kernels, normalize=True)
    with loaded(*kernels, kernel.path):
        assert worst(history.rotations.as_matrix(), pointing(history.times, clock=CLOCK)[1]) < 1e-14


@needs_corpus
@pytest.mark.parametrize("folder", sorted(CORPUS.glob("ck/*/")), ids=lambda folder: folder.name)
def test_mission_kernels(folder):
    facts = json.loads((folder / "expected.json").read_text())
    path, kernels = folder / facts["ck"], [folder / name for name in facts["support_kernels"]]
    ids = {"instrument": facts["instrument_id"], "clock": facts["sclk_id"]}
    history = attitude.read(path, kernels=kernels, instrument=ids["instrument"])
    assert history.from_frame == facts["reference_frame"]
    assert history.to_frame == (facts["instrument_frame"] or str(ids["instrument"]))
    with loaded(*kernels, path):
        if facts["segment_types"] == [1]:
            with spice.no_found_check():
                ticks = [spice.sce2c(ids["clock"], et) for et in history.times.as_et()]
                found = [spice.ckgp(ids["instrument"], t, 0.01, history.from_frame) for t in ticks]
            assert worst(history.rotations.as_matrix(), [m for m, *_ in found]) < 1e-14
        else:
            assert_as_spice(history, probes(history), 1e-7, 1e-4, base=history.from_frame, **ids)
