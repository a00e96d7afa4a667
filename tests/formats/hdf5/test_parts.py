"""Windows and summaries, which read only part of a file."""

import h5py
import numpy as np
import pytest

import attitude
from attitude import CoverageError, FormatError
from attitude.formats import Source
from attitude.formats.hdf5 import summaries, summarize, writer
from attitude.history.summary import summary_of
from tests.formats.own_examples import varied
from tests.support import coning_history


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.h5"


def spoil(path, name, keep=()):
    """Damage every chunk of a dataset but those to keep."""
    with h5py.File(path) as file:
        dataset = file[f"histories/0/{name}"].id
        chunks = [
            dataset.get_chunk_info(i) for i in range(dataset.get_num_chunks()) if i not in keep
        ]
    with path.open("rb+") as stream:
        for chunk in chunks:
            stream.seek(chunk.byte_offset)
            stream.write(b"spoilt")


def outcome(call):
    try:
        return call()
    except CoverageError as error:
        return str(error)


@pytest.mark.parametrize("has_index", [True, False])
def test_any_window_equals_that_of_the_whole(path, monkeypatch, has_index):
    monkeypatch.setattr(writer, "CHUNK_ROWS", 16)
    whole, rng = varied(None, size=70), np.random.default_rng(8)
    attitude.write(whole, path)
    if not has_index:
        with h5py.File(path, "r+") as file:
            del file["histories/0/time_index"]
    edges = attitude.Time.concatenate([whole.intervals.start, whole.intervals.stop]).as_seconds()
    starts = [*edges, *rng.uniform(-50, 1450, 30), -100, 2000]
    windows = [(t, t + rng.choice([0, 0.4, 9, 200])) for t in starts] + [(None, 30), (900, None)]
    for start, stop in windows:
        expected = outcome(lambda: whole.between(start, stop, keep_neighbours=True))  # noqa: B023
        assert outcome(lambda: attitude.read(path, start=start, stop=stop)) == expected  # noqa: B023


def test_a_window_among_many_intervals(path):
    whole = coning_history(np.arange(9000.0), breaks=np.arange(3, 9000, 3))
    attitude.write(whole, path)
    assert attitude.read(path, start=3070.5, stop=3080) == whole.between(
        3070.5, 3080, keep_neighbours=True
    )


def test_a_window_touches_only_its_own_chunks(path):
    whole = coning_history(np.arange(5 * 8192.0), rates=True)
    attitude.write(whole, path)
    for name in ("time", "quaternion", "angular_velocity"):
        spoil(path, name, keep=[3])
    assert attitude.read(path, start=25_000, stop=26_000) == whole.between(
        25_000, 26_000, keep_neighbours=True
    )
    with pytest.raises(FormatError, match="damaged"):
        attitude.read(path, start=24_000, stop=26_000)


def test_an_index_left_behind_by_an_edit(path):
    attitude.write(coning_history(np.arange(9000.0)), path)
    with h5py.File(path, "r+") as file:
        for name in ("time", "intervals/start", "intervals/stop"):
            file[f"histories/0/{name}"][:] += 10**12
    with pytest.raises(FormatError, match="time_index"):
        attitude.read(path, start=8500, stop=8600)


def test_a_faulty_window(path):
    attitude.write(varied(), path)
    with pytest.raises(attitude.TimeError, match="plain numbers"):
        attitude.read(path, start=5)


def test_a_summary_equals_that_of_the_loaded_history(path, monkeypatch):
    monkeypatch.setattr(summaries, "_PIECE", 23)
    histories = [varied(), coning_history(np.arange(50) ** 1.2 / 4), coning_history([0])]
    attitude.write(histories, path)
    assert summarize(Source(path)) == [summary_of(history) for history in histories]


@pytest.mark.parametrize(("method", "peak"), [("slerp", 0.5), ("hermite", 0.75)])
def test_a_summary_sees_the_motion_in_a_step_between_two_pieces(path, monkeypatch, method, peak):
    monkeypatch.setattr(summaries, "_PIECE", 23)
    seconds = np.arange(50.0)
    history = attitude.AttitudeHistory(
        attitude.Time.from_seconds(seconds),
        attitude.Rotation.about("Z", 0.5 * (seconds > 22), from_frame="J2000", to_frame="BODY"),
        rates=np.zeros((50, 3)),
        rates_frame="to",
        interpolation=method,
    )
    attitude.write(history, path)
    size, time = summarize(Source(path))[0].peak_rate
    assert (size, time.as_seconds()) == pytest.approx((peak, 22.5))


def test_no_summary_of_a_foreign_file(path):
    with h5py.File(path, "w") as file:
        file["q"] = np.eye(4)
    assert summarize(Source(path)) is None
