"""Segments that repeat their metadata are read as if each were read in full."""

import random
import warnings

import numpy as np
import pytest

import attitude
from attitude import FormatError
from attitude.formats.ccsds import aem, kvn
from tests.formats.ccsds import messages as m
from tests.support import coning, worst


def segments(count=12, **changes):
    def bounds(first):
        times = (first, first + 1, first + 3)
        keys = ("START_TIME", "USEABLE_START_TIME", "STOP_TIME")
        return dict(zip(keys, map(m.stamp, times), strict=True))

    return [m.span(4 * at, 4 * at + 3, **bounds(4 * at) | changes) for at in range(count)]


def outcome(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = [(history, history.metadata) for history in attitude.read_all(path)]
        except FormatError as error:
            return str(error)
    return result, [str(warning.message) for warning in caught]


def test_only_a_few_are_read_in_full(tmp_path, monkeypatch):
    in_full, original = [], aem._segment
    monkeypatch.setattr(aem, "_segment", lambda *parts: in_full.append(1) or original(*parts))
    history = m.read(tmp_path, m.header() + "\n".join(segments(COLOUR="red")), warns="12 keywords")
    assert len(in_full) == 3
    assert worst(history.rotations.as_matrix(), coning(np.arange(48.0))[0]) < 1e-14
    assert history.intervals.start == history.times[1::4]
    assert history.intervals.stop == history.times[3::4]


def test_comments_at_the_end_belong_to_the_last_alone(tmp_path):
    history = m.read(tmp_path, m.header() + "".join(segments()) + "COMMENT the end\n")
    assert [entry["data_comments"] for entry in history.metadata["segments"]] == [["the end"]]


@pytest.mark.parametrize("between", ["", "\nCOMMENT a pass\n"])
def test_any_change_has_the_same_outcome_either_way(tmp_path, monkeypatch, between):
    rng, path = random.Random(0), tmp_path / "a.aem"
    lines = (m.header() + between.join(segments(7))).splitlines(keepends=True)
    results = set()
    for _ in range(80):
        changed, at = lines.copy(), rng.randrange(len(lines) // 4, len(lines))
        place = rng.randrange(len(line := lines[at]))
        typo = line[:place] + rng.choice("019 Z:#") + line[place + 1 :]
        others = [
            "",
            line.lower(),
            rng.choice(lines) + line,
            "COMMENT x\n" + line,
            m.header() + line,
        ]
        changed[at] = rng.choice([typo, typo, typo, line.replace("BODY", "CAM"), *others])
        path.write_text("".join(changed))
        quick = outcome(path)
        with monkeypatch.context() as patch:
            patch.setattr(kvn, "take_repeats", lambda data, start, stop, *blocks: stop)
            assert outcome(path) == quick, changed[at]
        results.add(type(quick))
    assert results == {str, tuple}
