import random
import tracemalloc
import warnings

import pytest

import attitude
from attitude import AttitudeWarning, FormatError
from tests.formats.csv.motion import BODY_RATES, COUNT, DATES, LAST, SECONDS, XYZW, rows
from tests.support import FRAMES, coning_history

pytestmark = pytest.mark.filterwarnings("error")

SCRAPS = [
    *(bytes([code]) for code in b'\n",;\t #.-e09:T[\\\xff\0'),
    b"",
    b"nan",
    b"1e999",
    b"9" * 30,
]
OTHERS = {
    "commas": ["Title", "time,qx,qy,qz,qw,note", *rows(DATES, XYZW.round(5), '"a, b"')],
    "blanks": rows([d.replace("T", " ") for d in DATES], XYZW.round(5), delimiter=" "),
    "two rows": ["Time;Orientation;;;", ";X;Y;Z;W", *rows(DATES, XYZW.round(5), delimiter=";")],
}


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 3, 10])):
        at = rng.randrange(min(len(data), rng.choice([80, 400, 10_000])) + 1)
        copied = data[rng.randrange(len(data) + 1) :][:40]
        data = data[:at] + rng.choice([*SCRAPS, copied]) + data[at + rng.choice([0, 1, 1, 30]) :]
    return data


def outcomes(path, data, count, **options):
    rng = random.Random(0)
    for _ in range(count):
        path.write_bytes(mutated(data, rng))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AttitudeWarning)
            try:
                yield type(attitude.read(path, **options, on_bad=rng.choice([None, "drop"])))
            except FormatError:
                yield FormatError


@pytest.mark.parametrize("name", OTHERS)
def test_a_mutated_table_is_a_history_or_a_format_error(tmp_path, name):
    data = "\n".join(OTHERS[name]).encode()
    found = set(outcomes(tmp_path / "a.csv", data, 100, **FRAMES, **LAST))
    assert found == {attitude.AttitudeHistory, FormatError}


def test_so_is_a_mutated_table_of_our_own(tmp_path):
    history = coning_history(SECONDS[:5], rates=True, breaks=[2], metadata={"a": [1, "b"]})
    attitude.write(history, tmp_path / "a.csv")
    found = set(outcomes(tmp_path / "a.csv", (tmp_path / "a.csv").read_bytes(), 200))
    assert found == {attitude.AttitudeHistory, FormatError}


def test_memory_stays_within_three_times_the_text_plus_the_result(tmp_path):
    path, count = tmp_path / "a.csv", 300_000
    path.write_text(
        "t,qx,qy,qz,qw\n" + "".join(f"{i},0.1826,0.3651,0.5477,0.7303\n" for i in range(count))
    )
    tracemalloc.start()
    try:
        assert len(attitude.read(path, **FRAMES, **LAST, time_format="elapsed")) == count
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 3 * path.stat().st_size + count * 5 * 8


def test_our_own_tables_hold_no_fill_times(tmp_path):
    rotations = attitude.Rotation.random(4, rng=1, **FRAMES)
    times = attitude.Time.from_seconds([0, 2e6, 2e6 + 1, 2e6 + 2])
    history = attitude.AttitudeHistory(times, rotations, breaks=[1])
    attitude.write(history, tmp_path / "a.csv")
    assert attitude.read(tmp_path / "a.csv") == history


@pytest.mark.parametrize("form", ["%.3e", "%.4f"])
def test_a_cut_in_a_last_number_of_fixed_length_is_refused(read, form):
    number = form % 0.025
    text = "\n".join(["time,qx,qy,qz,qw,wx,wy,wz", *rows(DATES, XYZW, number, number, number)])
    assert len(read(text, **LAST, **BODY_RATES)) == COUNT
    for lost in range(1, len(number)):
        with pytest.raises(FormatError, match=f"line {COUNT + 1}:"):
            read(text[:-lost], **LAST, **BODY_RATES)
    with pytest.warns(AttitudeWarning, match="left out 1 bad row.*cut short"):
        assert len(read(text[:-1], **LAST, **BODY_RATES, on_bad="drop")) == COUNT - 1


@pytest.mark.parametrize("mark", ["", "# "])
@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        ("qx,qy,qz,qw", "qw,qx,qy,qz", LAST),
        ("roll [deg],pitch [deg],yaw [deg],n", "roll [rad],pitch [rad],yaw [rad],n", {"axes": 321}),
    ],
)
def test_a_header_that_changes_part_way_is_refused(read, mark, first, second, options):
    body = rows(DATES, XYZW)
    lines = [f"{mark}time,{first}", *body[:6], f"{mark}time,{second}", *body[6:]]
    with pytest.raises(FormatError, match="line 8: this header differs"):
        read(lines, **options, on_bad="drop")
    lines[7] = f"# time, {first.replace(',', ', ')}"
    assert len(read(lines, **options)) == COUNT


def test_the_bound_on_lines_above_the_rows_can_be_raised(read):
    text = "#\n" * 100_010 + "\n".join(rows(DATES, XYZW))
    with pytest.raises(FormatError, match="preamble_lines="):
        read(text, **LAST)
    with attitude.limits.override(preamble_lines=200_000):
        assert len(read(text, **LAST)) == COUNT


def is_noticed(read, text, **options):
    try:
        read(text, **options)
    except (FormatError, AttitudeWarning):
        return True
    return False


@pytest.mark.parametrize(
    ("times", "options"),
    [
        ([f"{date}25Z" for date in DATES], {}),
        ([date[:-2].replace("T", " ") for date in DATES], {}),
        ([f'"{date}"' for date in DATES], {}),
        ([f"{1709294400125 + 1000 * i}" for i in range(COUNT)], {"time_format": "unix_ms"}),
        ([f"{second + 0.125:.3f}" for second in SECONDS], {"time_format": "elapsed"}),
    ],
)
def test_a_cut_in_a_last_time_is_noticed(read, times, options):
    text = "\n".join(["qx,qy,qz,qw,time", *rows(XYZW, times)])
    assert len(read(text, **LAST, **options)) == COUNT
    for lost in range(1, len(times[-1])):
        assert is_noticed(read, text[:-lost], **LAST, **options), text[-40:-lost]


def test_a_last_time_that_is_only_short_is_whole(read):
    text = "\n".join(["qx,qy,qz,qw,t", *rows(XYZW, [f"{s / 4:g}" for s in SECONDS])])
    assert len(read(text, **LAST, time_format="elapsed")) == COUNT


def test_a_cut_before_a_column_of_text_is_noticed(read):
    text = "\n".join(
        ["time,qx,qy,qz,qw,mode", *rows(DATES, "0.0000", "0.0000", "0.6000", "0.8001", "ok")]
    )
    assert len(read(text[:-1], **LAST)) == COUNT
    with pytest.raises(FormatError, match="cut short"):
        read(text[:-4], **LAST)


@pytest.mark.parametrize(("whole", "cut"), [(1 / 30, "0.033"), (1e-7 / 3, "3.3333333333333334e-0")])
def test_a_cut_is_noticed_below_short_numbers(read, whole, cut):
    values = ["0.0", "0.0", *(repr(whole * (1 + i / 97)) for i in range(COUNT - 3)), cut]
    text = "\n".join(["time,qx,qy,qz,qw,wx,wy,wz", *rows(DATES, XYZW, "0.5", "0.5", values)])
    assert is_noticed(read, text, **LAST, **BODY_RATES)
    assert not is_noticed(read, text.replace(cut, repr(whole)), **LAST, **BODY_RATES)


@pytest.mark.parametrize("pad", [" " * 12, " " * 3000, "\t" * 200])
@pytest.mark.parametrize("quote", ["", '"'])
def test_padding_of_any_length_is_no_part_of_a_cell(read, pad, quote):
    lines = ["time,qx,qy,qz,qw", *rows(DATES, XYZW)]
    padded = [",".join(pad + quote + c + quote + pad for c in line.split(",")) for line in lines]
    assert read(padded, **LAST) == read(lines, **LAST)


def test_the_limits_on_width_are_named(read):
    with pytest.raises(FormatError, match="20,006 columns, and at most 20,000"):
        read([row + ",1" * 20_001 for row in rows(DATES, XYZW)[:3]], **LAST)
    with pytest.raises(FormatError, match="longer than 96 bytes"):
        read(["time,qx,qy,qz,qw", *rows(DATES, "0", "0", "0", "1." + "0" * 99)], **LAST)
