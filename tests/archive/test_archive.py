import pickle
from itertools import pairwise
from operator import methodcaller

import numpy as np
import pytest

import attitude
from attitude import AttitudeError, AttitudeHistory, CoverageError, Rotation, _progress
from attitude.archive import sources
from tests.formats.own_examples import varied
from tests.support import coning_history, worst

SECONDS = np.arange(300) / 4 + 0.05 * np.sin(np.arange(300))
CUTS = [0, 90, 93, 94, 97, 200, 300]


def archive_of(folder, histories, suffixes=("h5",), **options):
    paths = [folder / f"part{i}.{suffixes[i % len(suffixes)]}" for i in range(len(histories))]
    for history, path in zip(histories, paths, strict=True):
        attitude.write(history, path)
    return attitude.open_archive(paths, **options)


def slices(history, shared=0):
    return [history[a : b + shared] for a, b in pairwise(CUTS)]


def require_same_answers(archive, whole, rates=True):
    probes = whole.times[0] + np.random.default_rng(8).uniform(
        -1, whole.times[-1] - whole.times[0] + 5, 400
    )
    probes = attitude.Time.concatenate(
        [probes, whole.times, whole.intervals.start, whole.intervals.stop]
    )
    assert np.array_equal(archive.covers(probes), whole.covers(probes))
    probes = probes[whole.covers(probes)]
    assert worst(archive.at(probes).as_matrix(), whole.at(probes).as_matrix()) < 1e-15
    if rates:
        assert (
            worst(
                archive.angular_velocity(probes, frame="to"),
                whole.angular_velocity(probes, frame="to"),
            )
            < 1e-15
        )


@pytest.mark.parametrize(
    ("suffixes", "shared", "method", "degree"),
    [
        (["h5"], 0, "hermite", 9),
        (["h5"], 1, "slerp", None),
        (["h5", "yaml"], 20, "hermite", 9),
        (["yaml", "h5"], 0, "lagrange", 9),
    ],
)
def test_seams_equal_one_big_file(tmp_path, suffixes, shared, method, degree):
    whole = coning_history(SECONDS, interpolation=method, degree=degree)
    archive = archive_of(tmp_path, slices(whole, shared), suffixes)
    assert archive.between() == whole
    require_same_answers(archive, whole)
    for sample in (75, 80, 89, 93, 108, 199):
        window = SECONDS[sample] + 0.05, SECONDS[sample] + 0.1
        for keep in (True, False):
            assert archive.between(*window, keep_neighbours=keep) == whole.between(
                *window, keep_neighbours=keep
            )


@pytest.mark.parametrize("shared", [0, 2])
def test_files_in_any_order(tmp_path, shared):
    whole = coning_history(SECONDS, rates=True)
    assert archive_of(tmp_path, slices(whole, shared)[::-1]).between() == whole


@pytest.mark.parametrize("suffix", ["h5", "yaml"])
def test_a_history_of_every_kind(tmp_path, suffix):
    whole = varied(size=50)
    archive = archive_of(tmp_path, [whole], [suffix])
    assert archive.between() == whole.between()
    require_same_answers(archive, whole, rates=False)


@pytest.mark.parametrize("suffix", ["h5", "yaml"])
def test_the_later_file_wins(tmp_path, suffix):
    whole = coning_history(SECONDS)
    offset = Rotation.about("X", 0.01, from_frame="BODY", to_frame="BODY")
    patch = offset @ whole[140:160]
    first, second = whole[:150], whole[150:]
    archive = archive_of(tmp_path, [first, second, patch], [suffix])
    require_same_answers(archive, AttitudeHistory.merge([whole, patch]), rates=False)
    assert archive_of(tmp_path, [patch, first, second], [suffix]).between(0, 30) == whole.between(
        0, 30
    )


def test_a_file_that_fills_a_gap_in_another(tmp_path):
    whole = coning_history(SECONDS)
    holed = AttitudeHistory.merge([whole[:100], whole[200:]])
    assert archive_of(tmp_path, [holed, whole[100:200]]).between() == whole


def test_a_missing_file_is_a_gap(tmp_path):
    whole = coning_history(SECONDS)
    parts = [whole[:100], whole[200:]]
    archive = archive_of(tmp_path, parts)
    require_same_answers(archive, AttitudeHistory.merge(parts))
    with pytest.raises(
        CoverageError, match="at index 1: no attitude at 30 s.*stops at 24.*starts at 49"
    ):
        archive.at([1, 30])
    with pytest.raises(CoverageError):
        archive.between(30, 31)
    assert "2 files" in repr(archive)
    assert "1 gap" in repr(archive)
    assert archive_of(tmp_path, parts, max_seam=30).covers(30)
    assert not archive_of(tmp_path, [whole[:100], whole[100:]], max_seam=0.1).covers(24.8)


def test_the_sampling_rate_may_change_at_a_seam(tmp_path):
    fast, slow, late = (
        coning_history(s) for s in (np.arange(10) / 100, np.arange(1, 9.0), np.arange(5, 9.0))
    )
    assert archive_of(tmp_path, [fast, slow]).covers(0.5)
    assert not archive_of(tmp_path, [fast, late]).covers(0.5)


def test_scales_are_converted_and_frames_must_match(tmp_path):
    whole = coning_history(SECONDS, since="2016-12-31T23:59:30")
    archive = archive_of(tmp_path, [whole[:100], whole[100:].to_scale("GPS")])
    assert archive.between() == whole
    assert archive.at("2016-12-31T23:59:60.5") == whole.at("2016-12-31T23:59:60.5")
    with pytest.raises(attitude.FrameError, match="part0.h5 and .*part1.h5"):
        archive_of(tmp_path, [whole, ~whole])
    with pytest.raises(attitude.TimeError, match="part1.h5"):
        archive_of(tmp_path, [whole, coning_history(SECONDS)])


def test_options_choose_among_histories(tmp_path):
    whole = coning_history(SECONDS)
    pairs = [[~part, part] for part in slices(whole)]
    assert archive_of(tmp_path, pairs, to_frame="body").between() == whole
    assert archive_of(tmp_path, pairs, select=0).between() == ~whole
    with pytest.raises(attitude.FormatError, match="several"):
        archive_of(tmp_path, pairs)


def test_tables_with_options(tmp_path):
    (tmp_path / "a.csv").write_text(
        "time,qx,qy,qz,qw\n2024-03-01T00:00:00,0,0,0,1\n2024-03-01T00:00:01,0,0,0.6,0.8\n"
    )
    archive = attitude.open_archive(
        tmp_path / "*.csv", from_frame="A", to_frame="B", style="engineering"
    )
    assert worst(archive.at("2024-03-01T00:00:01") @ [1, 0, 0], [0.28, -0.96, 0]) < 1e-15


def test_patterns(tmp_path):
    archive_of(tmp_path, [coning_history([i, i + 0.5]) for i in range(11)])
    archive = attitude.open_archive(f"{tmp_path}/**/*.h5")
    assert [path.name for path in archive.paths] == [f"part{i}.h5" for i in range(11)]
    with pytest.raises(FileNotFoundError, match="yaml"):
        attitude.open_archive(tmp_path / "*.yaml")
    with pytest.raises(AttitudeError, match="folder"):
        attitude.open_archive(tmp_path)


def test_only_the_files_needed_are_read(tmp_path):
    whole = coning_history(SECONDS)
    archive = pickle.loads(pickle.dumps(archive_of(tmp_path, slices(whole))))
    archive.paths[0].unlink()
    assert archive.covers(1.0)
    assert archive.between(60, 61) == whole.between(60, 61)
    attitude.write(whole, archive.paths[-1])
    with pytest.raises(attitude.FormatError, match="changed"):
        archive.at(60)


def test_a_large_file_is_read_in_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "_SAMPLES_PER_BLOCK", 8192)
    whole = coning_history(np.arange(40_000) / 4)
    times = np.array([[9999.75, 2047.9], [0.1, 2048]])
    with attitude.limits.override(memory_bytes=500_000):
        archive = archive_of(tmp_path, [whole])
        assert archive.at(times) == whole.at(times)
        assert archive.at([]).shape == (0,)
        with pytest.raises(AttitudeError, match="memory_bytes"):
            archive.between()


def test_windows_cover_each_sample_once(tmp_path):
    whole = coning_history(np.r_[0:100, 400:501] / 4, breaks=[100])
    archive, fractions = archive_of(tmp_path, [whole[:50], whole[50:]]), []
    with _progress.listening(fractions.append):
        windows = list(archive.windows(12.5))
    assert fractions == [0, 0.25, 0.5, 0.75]
    rates = [w.angular_velocity(frame="to")[w.covers(w.times)] for w in windows]
    assert np.array_equal(np.concatenate(rates), whole.angular_velocity(frame="to"))
    assert next(archive.windows(10, overlap=2)).covers(11.9)
    with pytest.raises(AttitudeError, match="positive"):
        archive.windows(0)


def test_map_on_a_cluster_equals_one_process(tmp_path):
    distributed = pytest.importorskip("distributed")
    whole = coning_history(SECONDS)
    archive = archive_of(tmp_path, slices(whole), ["h5", "yaml"])
    smooth = methodcaller("derive_rates", order=3, window=41)
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            local_directory=tmp_path,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        pieces = client.gather(client.compute(archive.map(smooth, window=20, overlap=8)))
        sizes = client.gather(client.compute(archive.map(len, window=20)))
    assert sizes == [len(window) for window in archive.windows(20)]
    with attitude.open_writer(tmp_path / "rates.h5") as writer:
        for piece in pieces:
            writer.append(piece)
    result, expected = attitude.read(tmp_path / "rates.h5"), smooth(whole)
    assert (result.times, result.intervals) == (expected.times, expected.intervals)
    assert worst(result.angular_velocity(frame="to"), expected.angular_velocity(frame="to")) < 1e-14


@pytest.mark.parametrize("kernels", ["meta/all.tm", iter(["a.tsc"])])
def test_kernels_are_found_from_another_working_folder(tmp_path, monkeypatch, kernels):
    monkeypatch.chdir(tmp_path)
    history = coning_history(SECONDS, rates=True, since="2024-03-01")
    attitude.write(history, "a.bc", instrument=-999000)
    attitude.write(history, "b.bc", instrument=-999000, kernels="a.tsc")
    (tmp_path / "meta").mkdir()
    (tmp_path / "meta/all.tm").write_text("\\begindata\nKERNELS_TO_LOAD = 'a.tsc'\n")
    expected = attitude.read("b.bc", kernels="a.tsc")
    archive = attitude.open_archive("b.bc", kernels=kernels)
    monkeypatch.chdir(tmp_path / "meta")
    assert pickle.loads(pickle.dumps(archive)).between() == archive.between() == expected


def bounds_in_force(_):
    return attitude.limits.current().gzip_ratio, attitude.limits.current().nesting_depth


@pytest.mark.parametrize("scheduler", ["synchronous", "threads", "processes"])
def test_overridden_limits_reach_the_tasks(tmp_path, scheduler):
    dask = pytest.importorskip("dask")
    archive = archive_of(tmp_path, [coning_history(SECONDS)])
    with attitude.limits.override(gzip_ratio=7, nesting_depth=8):
        tasks = archive.map(bounds_in_force, window=40)
    assert dask.compute(*tasks, scheduler=scheduler, num_workers=1) == ((7, 8), (7, 8))
    if scheduler == "threads" and tuple(map(int, dask.__version__.split(".")[:2])) < (2026, 3):
        pytest.skip("this Dask does not pass the caller's context on to its threads")
    with attitude.limits.override(nesting_depth=9):
        assert dask.compute(*tasks, scheduler=scheduler, num_workers=1) == ((7, 9), (7, 9))
