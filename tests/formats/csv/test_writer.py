import csv
import io
import warnings

import numpy as np
import pandas as pd
import pytest

import attitude
from attitude import AttitudeError, AttitudeWarning, FormatError, Time
from tests.formats.csv.motion import (
    COUNT,
    DATES,
    LAST,
    SECONDS,
    XYZW,
)
from tests.support import FRAMES, coning_history, worst

pytestmark = pytest.mark.filterwarnings("error")

HOSTILE = '=cmd|x\n# to_frame: X\r"a",=1+1;@b\t-c {"format": "attitude-history"} é'


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.csv"


def full_history():
    metadata = {"object": "NO", "list": [1, -2.5, None, "x, y"], "deep": {"é": True}}
    return coning_history(
        np.r_[0:6, 500:506] * 1.0, rates=True, since="2016-12-31T23:59:57.000000001",
        breaks=range(1, 12), metadata=metadata,
    )  # fmt: skip


@pytest.mark.parametrize("name", ["a.csv", "a.tsv", "a.csv.gz"])
@pytest.mark.parametrize("style", [None, "spice"])
def test_it_reads_back_with_no_options(tmp_path, name, style):
    attitude.write(full_history(), tmp_path / name, style=style)
    assert attitude.read(tmp_path / name) == full_history()


@pytest.mark.parametrize(
    "history",
    [
        coning_history([-1.5, 0, 1, 2, 900]),
        coning_history([7.0], rates=True),
        coning_history([0, 1, 1, 2], breaks=[2]),
        coning_history(SECONDS, rates=True, interpolation="hermite", degree=5),
        coning_history(SECONDS, since=Time("2024-03-01", "TDB")),
        coning_history(SECONDS, since=Time("2024-03-01", "ONBOARD")),
        coning_history(SECONDS, rates=True).with_frames("to", "to"),
        attitude.AttitudeHistory.merge(
            [coning_history(SECONDS), coning_history([20, 21], rates=True)]
        ),
    ],
)
def test_every_kind_of_history_reads_back(path, history):
    attitude.write(history, path)
    assert attitude.read(path) == history


def test_pandas_reads_the_numbers_that_scipy_gives(path):
    attitude.write(coning_history(SECONDS, since="2024-03-01T12:00"), path)
    frame = pd.read_csv(path, comment="#", parse_dates=["time"])
    assert list(frame["time"]) == list(pd.to_datetime(DATES))
    written = frame[["q_x", "q_y", "q_z", "q_w"]].to_numpy()
    assert worst((written * XYZW).sum(axis=1) ** 2, 1) < 1e-14
    assert (written[1:] * written[:-1]).sum(axis=1).min() > 0


@pytest.mark.parametrize("delimiter", [",", ";"])
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_it_survives_a_spreadsheet(path, delimiter, quoting):
    attitude.write(full_history(), path)
    padded = [row + [""] * (9 - len(row)) for row in csv.reader(path.read_text().splitlines())]
    with path.open("w", newline="", encoding="utf-8-sig") as stream:
        csv.writer(stream, delimiter=delimiter, quoting=quoting).writerows(padded)
    assert attitude.read(path) == full_history()


def test_a_cut_anywhere_is_noticed(path):
    attitude.write(full_history(), path)
    data = path.read_bytes()
    for size in [*range(1, len(data) - 30, 23), *range(len(data) - 30, len(data) - 1)]:
        path.write_bytes(data[:size])
        with warnings.catch_warnings(action="ignore"), pytest.raises(FormatError):
            attitude.read(path)


def test_users_text_stays_text(path):
    history = coning_history(SECONDS, metadata={HOSTILE: [HOSTILE, "+1"], "format": "attitude-x"})
    history = history.with_frames("=A1", HOSTILE)
    attitude.write(history, path)
    assert attitude.read(path) == history
    for delimiter in ",;\t":
        above = [*csv.reader(io.StringIO(path.read_text()), delimiter=delimiter)][:-COUNT]
        assert not [c for row in above for c in row if c.strip(' "').startswith(tuple("=+-@"))]


def test_options_may_repeat_the_file_but_not_contradict_it(path):
    attitude.write(full_history(), path)
    assert attitude.read(path, **FRAMES, **LAST, rates_frame="from") == full_history()
    for option in (
        {"style": "spice"},
        {"time_scale": "TAI"},
        {"rates_unit": "deg/s"},
        {"to_frame": "X"},
    ):
        with pytest.raises(AttitudeError, match=r"file says|names its own frames"):
            attitude.read(path, **option)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("table: 1", "table: 2", "Upgrade"),
        ("# rows", "# rowz", "Did you mean 'rows'"),
        ("# rows", "# to_frame: X\n# rows", "given twice"),
        ("# time_scale: UTC\n", "", "time_scale: ...' is missing"),
    ],
)
def test_a_faulty_preamble(path, old, new, message):
    attitude.write(full_history(), path)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(FormatError, match=message):
        attitude.read(path)


def test_what_a_table_cannot_hold_is_named(path):
    smooth = coning_history(SECONDS + 20, interpolation="lagrange")
    history = attitude.AttitudeHistory.merge([coning_history(SECONDS), smooth])
    with pytest.warns(AttitudeWarning, match="usable spans.*different interpolation"):
        attitude.write(history.between(2.5, 30, keep_neighbours=True), path)
    assert list(attitude.read(path).covers([2.4, 2.5, 15, 30, 30.1])) == [0, 1, 0, 1, 0]
