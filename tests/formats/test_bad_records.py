"""`on_bad` in CCSDS and STK files: the same damage, in each syntax."""

import re
import warnings

import numpy as np
import pytest

import attitude
from attitude import AttitudeHistory, AttitudeWarning, FormatError, Time
from tests.formats.ccsds import messages as m
from tests.support import coning, coning_history, worst

pytestmark = pytest.mark.filterwarnings("error")

SECONDS = np.arange(60) / 2
START = m.stamp(0)


def text_of(kind, rows):
    """A file of rows, each a time and words. A time that is no number is written as it is."""

    def dated(time):
        return time if isinstance(time, str) else m.stamp(time)

    def lines(shown=str):
        return "".join(f"{' '.join([shown(time), *words])}\n" for time, *words in rows)

    if kind == "xml":
        records = "".join(
            "<attitudeState><record>"
            + m.elements(EPOCH=dated(time), **dict(zip(m.QUATERNION, words, strict=False)))
            + "</record></attitudeState>\n"
            for time, *words in rows
        )
        return m.xml("aem", m.metadata(), records)
    head = "stk.v.11.0\nBEGIN Attitude\nScenarioEpoch 1 Mar 2024 00:00:00\nCoordinateAxes J2000\n"
    return {
        "aem": m.aem(lines(dated)),
        "cic": m.cic(lines(dated)),
        "acm": m.acm(lines()),
        "stk": f"{head}NumberOfAttitudePoints {len(rows)}\nAttitudeTimeQuaternions\n{lines()}END\n",
    }[kind]


def sound_rows():
    return [
        [t, *map(repr, q)] for t, q in zip(SECONDS, m.quaternions(SECONDS).tolist(), strict=True)
    ]


def dropped(path, text=None, **options):
    """The history, and all that the warnings say."""
    if text is not None:
        path.write_text(text)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        history = attitude.read(path, on_bad="drop", **options)
    return history, " ".join(str(warning.message) for warning in caught)


def assert_only(history, seconds):
    assert history.times == Time.from_seconds(seconds, since=START)
    assert worst(history.rotations.as_matrix(), coning(seconds)[0]) < 1e-14


KINDS = pytest.mark.parametrize("kind", ["aem", "xml", "acm", "cic", "stk"])
DAMAGE = {
    "nan": lambda row: [*row[:2], "NaN", *row[3:]],
    "short": lambda row: row[:-1],
    "zeros": lambda row: [row[0], "0", "0", "0", "0"],
    "fill": lambda row: [row[0], *["-999"] * 4],
    "norm": lambda row: [row[0], "0.5", "0", "0", "0.5"],
    "time": lambda row: ["2024-13-01T00:00:00", *row[1:]],
    "words": lambda row: ["signal", "lost"],
}


@KINDS
@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("place", [0, 30, 59])
def test_a_bad_record_is_an_error_or_is_dropped(tmp_path, kind, damage, place):
    rows = sound_rows()
    # Before a CIC file's first record, words could as well be a damaged keyword.
    place += (kind, damage, place) == ("cic", "words", 0)
    rows[place] = DAMAGE[damage](rows[place])
    history, said = dropped(tmp_path / "file", text_of(kind, rows))
    assert_only(history, np.delete(SECONDS, place))
    assert len(history.intervals) == 1
    with pytest.raises(FormatError) as error:
        attitude.read(tmp_path / "file")
    assert "left out 1 bad row" in said
    assert not place or f"at line {error.value.line}:" in said


@KINDS
@pytest.mark.parametrize(("lost", "gap"), [(9, False), (10, True), (58, True)])
def test_a_long_run_of_dropped_records_is_a_gap(tmp_path, kind, lost, gap):
    rows = sound_rows()
    rows[1 : 1 + lost] = map(DAMAGE["nan"], rows[1 : 1 + lost])
    history, said = dropped(tmp_path / "file", text_of(kind, rows))
    assert_only(history, np.delete(SECONDS, slice(1, 1 + lost)))
    assert (history.covers(m.stamp(2)), "1 gap" in said) == (not gap, gap)
    assert dropped(tmp_path / "file", max_gap=60)[0].covers(m.stamp(2))
    assert not dropped(tmp_path / "file", max_gap=1)[0].covers(m.stamp(2))


@KINDS
def test_a_long_step_of_the_files_own_stays_covered(tmp_path, kind):
    rows = sound_rows()
    rows[50] = DAMAGE["zeros"](rows[50])
    assert len(dropped(tmp_path / "file", text_of(kind, rows[:5] + rows[40:]))[0].intervals) == 1


@pytest.mark.parametrize("kind", ["aem", "xml", "acm", "stk"])
@pytest.mark.parametrize(
    ("place", "time", "lost"),
    [(10, 50.0, [10]), (40, 1.25, [40]), (0, 50.0, [0]), (10, 5.5, [10, 11]), (58, 50.0, [58, 59])],
)
def test_no_attitude_is_put_at_a_damaged_time(tmp_path, kind, place, time, lost):
    rows = sound_rows()
    rows[place][0] = time
    rows.insert(20, rows[19])
    assert_only(dropped(tmp_path / "file", text_of(kind, rows))[0], np.delete(SECONDS, lost))
    with pytest.raises(FormatError, match="on_bad='drop'"):
        attitude.read(tmp_path / "file")


@KINDS
def test_a_file_with_no_sound_record_is_refused(tmp_path, kind):
    with pytest.raises(FormatError, match="No row is usable"):
        dropped(tmp_path / "file", text_of(kind, [*map(DAMAGE["nan"], sound_rows())]))


@pytest.mark.parametrize("name", ["a.aem", "a.xml", "a.a"])
def test_our_own_intervals_keep_their_methods_and_rates(tmp_path, name):
    parts = [
        coning_history(np.arange(30.0), since=START, rates=True, interpolation="hermite"),
        coning_history(np.arange(32.0, 35), since=START),
        coning_history(np.arange(40.0, 50), since=START, interpolation="lagrange"),
    ]
    with warnings.catch_warnings(action="ignore"):
        attitude.write(AttitudeHistory.merge(parts), path := tmp_path / name)
    lines = path.read_text().splitlines(keepends=True)
    records = [i for i, line in enumerate(lines) if re.match(r"\s*(\d|<attitudeState)", line)]
    lost = [*range(8, 20), 30, 31, 32]
    for index in lost:
        lines[records[index]] = re.sub(
            r"(?<=[ >-])\d\.\d+(e.\d+)?(?=[<\s])", "nan", lines[records[index]]
        )
    history = dropped(path, "".join(lines))[0]
    assert_only(history, np.r_[0:8, 20:30, 40:50])
    assert history.intervals.interpolation.tolist() == ["hermite", "hermite", "lagrange"]
    assert history.intervals.has_rates.tolist() == [True, True, False]


def test_fill_angles_are_flagged_or_dropped(tmp_path):
    angles = m.angles()
    angles[2] = -999
    text = m.aem(m.rows(angles), ATTITUDE_TYPE="EULER_ANGLE", EULER_ROT_SEQ="ZXY")
    assert_only(dropped(tmp_path / "file", text)[0], np.delete(m.SECONDS, 2))
    with pytest.warns(AttitudeWarning, match="fill value"):
        assert len(attitude.read(tmp_path / "file")) == 4


def test_a_record_that_only_its_meaning_shows_to_be_bad_is_dropped(tmp_path):
    numbers = np.tile([0.0, 80, 45, 1, 5, 999, 0], (4, 1))
    numbers[[1, 2], 5] = 0
    history, said = dropped(
        tmp_path / "file", m.aem(m.rows(numbers), ATTITUDE_TYPE="SPIN/NUTATION")
    )
    assert (len(history), "2 bad rows" in said, "NUTATION_PER" in said) == (2, True, True)


def test_an_apm_loses_only_its_bad_block(tmp_path):
    sound = m.last(m.QUATERNION, m.quaternions())
    blocks = m.block("QUAT", sound | {"Q2": "nan"}, REF_FRAME_B="OTHER") + m.block("QUAT", sound)
    assert_only(dropped(tmp_path / "file", m.apm(blocks))[0], m.SECONDS[-1:])


@pytest.mark.parametrize(("kind", "end"), [("stk", "END\n"), ("aem", "DATA_STOP\n")])
def test_a_second_header_is_never_dropped_as_bad_records(tmp_path, kind, end):
    first, second = (text_of(kind, part) for part in (sound_rows()[:30], sound_rows()[30:]))
    with pytest.raises(FormatError, match="END Attitude|DATA_STOP"):
        dropped(tmp_path / "file", first.replace(end, "") + second)


def test_stk_rates_that_are_integrated_are_never_dropped(tmp_path):
    text = text_of("stk", [[0, "1", "0", "0"], [1, "nan", "0", "0"], [2, "1", "0", "0"]])
    text = text.replace("AttitudeTimeQuaternions", "InitialQuaternion 0 0 0 1\nAttitudeTimeAngVels")
    with pytest.raises(FormatError, match="integrated"):
        dropped(tmp_path / "file", text)


def test_stk_positions_stay_with_their_rows(tmp_path):
    rows = [[0, "1", "0", "0"], [1, "nan", "0", "0"], [2, "0", "0", "0"], [3, "1", "0", "0"]]
    text = text_of("stk", rows).replace("Quaternions", "ECIVector")
    positions = [[0, 0, 1], [0, 0, 1], [0, 0, 1], [0, 1, 0]]
    history = dropped(tmp_path / "file", text, positions=positions)[0]
    assert worst(history.rotations.as_matrix()[:, 2], [[0, 0, -1], [0, -1, 0]]) < 1e-15


def test_an_stk_row_that_may_be_cut_is_dropped(tmp_path):
    text = text_of("stk", sound_rows()).removesuffix("\nEND\n")[:-4]
    assert_only(dropped(tmp_path / "file", text)[0], SECONDS[:-1])


@KINDS
def test_random_damage_gives_a_history_or_a_format_error(tmp_path, kind):
    rng, text, histories = np.random.default_rng(5), text_of(kind, sound_rows()[:8]), 0
    for _ in range(80):
        at = int(rng.integers(len(text)))
        spoilt = (
            text[:at] + rng.choice(["", "x", " ", "\n", "#", "-"]) + text[at + rng.integers(9) :]
        )
        try:
            histories += (
                len(dropped(tmp_path / ("a.a" if kind == "stk" else "a.aem"), spoilt)[0]) > 0
            )
        except FormatError:
            continue
    assert histories > 10


@KINDS
def test_normalize_is_not_offered_for_damage_and_warns_of_it(tmp_path, kind):
    rows = sound_rows()
    rows[7] = DAMAGE["norm"](rows[7])
    (path := tmp_path / "file").write_text(text_of(kind, rows))
    with pytest.raises(FormatError, match="damaged") as error:
        attitude.read(path)
    assert "normalize=" not in str(error.value)
    with pytest.warns(AttitudeWarning, match=f"1 row unlike.*line {error.value.line}"):
        attitude.read(path, normalize=True)
