from pathlib import Path

import numpy as np
import pytest

from attitude import FormatError, Time
from attitude.formats.bad_records import BadRecords
from attitude.formats.diagnostics import located_in
from attitude.formats.rows import read_rows
from attitude.formats.text import Text


def text_of(content):
    return Text(Path("rows.txt"), content.encode())


def rows_of(content, width, **options):
    source = text_of(content)
    rows = read_rows(source, [(0, len(source.data))], width, **options)
    bad = BadRecords(source, "error", None)
    bad.settle(bad.passing(rows.offsets, rows.check()).sum())
    return rows


def test_times_stay_text_and_numbers_take_any_spelling():
    content = "# title\n\n  0.10\t1 +2. # remark\n  #1 2 3\n1e2 1.5D+002\u00a0\u2212.5d0"
    rows = rows_of(content, 2)
    assert rows.times.tolist() == [b"0.10", b"1e2"]
    assert rows.numbers.tolist() == [[1, 2], [150, -0.5]]
    assert [text_of(content).line_of(offset) for offset in rows.offsets] == [3, 5]


def test_a_time_may_have_several_words():
    rows = rows_of("1 Dec 2024 00:00:00 7\n10  Dec 2024 00:00:00.5 8\n", 1, time_words=4)
    assert rows.times.tolist() == [b"1 Dec 2024 00:00:00", b"10  Dec 2024 00:00:00.5"]
    assert rows.numbers.tolist() == [[7], [8]]


def test_floats_are_exact_across_blocks():
    rng = np.random.default_rng(1)
    numbers = rng.normal(size=(20_000, 2)) * 10.0 ** rng.integers(-300, 300, (20_000, 2))
    rows = rows_of("".join(f"{i} {a!r} {b!r}\n" for i, (a, b) in enumerate(numbers.tolist())), 2)
    assert np.array_equal(rows.numbers, numbers)
    assert np.array_equal(rows.times.astype(int), np.arange(20_000))


def test_only_the_spans_are_read():
    rows = read_rows(text_of("a 1\nskip me too\nb 2\nc 3"), [(0, 3), (16, 16), (16, 23)], 1)
    assert rows.times.tolist() == [b"a", b"b", b"c"]
    assert rows.offsets.tolist() == [0, 16, 20]


def test_no_rows_give_empty_columns():
    assert rows_of("\n # nothing\n", 3).numbers.shape == (0, 3)


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("t 1", "1 value after the time, not 2"),
        ("t 1 2 3", "3 values"),
        ("t" * 65 + " 1 2", "does not start with a time"),
        *((f"t 1 {word}", "finite number") for word in ("nan", "1e999", "1_0", "0,5", "2#", "-")),
    ],
)
def test_a_bad_row_gives_its_line(row, problem):
    with pytest.raises(FormatError, match=problem) as caught:
        rows_of("time 1.000 2.000\n" * 20_000 + f"\n{row}\nt 1 2\n", 2)
    assert caught.value.line == 20_002


def test_a_later_fault_is_traced_to_its_row():
    content = "2024-01-01 1\n\n2024-13-01 2\n"
    rows = rows_of(content, 1)
    with pytest.raises(FormatError, match="line 3"), located_in(text_of(content), rows.offsets):
        Time(rows.times)
