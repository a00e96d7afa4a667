"""Which seams an archive and a streaming writer interpolate across."""

import numpy as np
import pytest

import attitude
from attitude import AttitudeHistory, AttitudeWarning, Rotation, Time, motion

FRAMES = {"from_frame": "J2000", "to_frame": "BODY"}
DAY = 86_400.0


def hold(start, degrees=0):
    return motion.hold(Rotation.about("Z", degrees, degrees=True, **FRAMES), start, duration=DAY)


def sampled(seconds, rate=1e-6):
    seconds = np.asarray(seconds, float)
    return AttitudeHistory(
        Time.from_seconds(seconds),
        Rotation.about("Z", rate * seconds, **FRAMES),
        rates=np.tile([0, 0, rate], (len(seconds), 1)),
        rates_frame="to",
    )


@pytest.fixture(params=["archive", "writer"])
def stitched(request, tmp_path):
    def as_archive(pieces, longest=None):
        for i, piece in enumerate(pieces):
            attitude.write(piece, tmp_path / f"{i}.h5")
        return attitude.open_archive(tmp_path / "*.h5", max_seam=longest)

    def as_one_file(pieces, longest=None):
        with attitude.open_writer(tmp_path / "all.h5", max_gap=longest) as writer:
            for piece in pieces:
                writer.append(piece)
        return attitude.read(tmp_path / "all.h5")

    return as_archive if request.param == "archive" else as_one_file


@pytest.mark.parametrize(
    ("pieces", "missing"),
    [
        ([hold(0), hold(4 * DAY, 90)], 2.5 * DAY),
        ([sampled(range(100)), hold(7200)], 3600),
        ([hold(0), sampled(DAY + 600 + np.arange(100))], DAY + 300),
        ([sampled(np.linspace(day, day + 1, 5) * DAY) for day in (0, 2)], 1.5 * DAY),
        ([sampled(np.array([0, 40_000, 40_100, DAY]) + start) for start in (0, 1.4 * DAY)], 1e5),
        ([sampled(range(50), rate=1), sampled(range(55, 100), rate=1)], 52),
    ],
    ids=["holds", "then a hold", "after a hold", "sparse days", "plans", "whole turn"],
)
def test_missing_time_is_a_gap(stitched, pieces, missing):
    assert not stitched(pieces).covers(missing)


def test_a_missing_day_between_holds_is_no_step_of_a_day(stitched):
    with pytest.warns(AttitudeWarning, match="so it is a gap"):
        assert not stitched([hold(0), hold(2 * DAY, 90)]).covers(1.5 * DAY)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (range(3), range(3, 6)),
        (range(50), range(58, 100)),
        (range(50), [50, 51]),
        (range(50), range(109, 1000, 60)),
        ([0, 1.3, 1.9, 3.4], [4.6, 5.1, 6.5, 7.2]),
    ],
    ids=["short", "dropout", "then a pair", "slower", "uneven"],
)
def test_an_ordinary_step_is_bridged(stitched, first, second):
    middle = (first[-1] + second[0]) / 2
    found = stitched([sampled(first, 0.01), sampled(second, 0.01)]).at(middle)
    assert found.angle_to(Rotation.about("Z", 0.01 * middle, **FRAMES)) < 1e-12


def test_the_user_can_join_what_shows_no_step(stitched):
    joined = stitched([hold(0), hold(4 * DAY, 90)], longest=3 * DAY)
    assert joined.at(2.5 * DAY).angle_to(Rotation.about("Z", np.pi / 4, **FRAMES)) < 1e-12
