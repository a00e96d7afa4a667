"""Plain blocks are read as the tokenizer reads them."""

import random
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from attitude import FormatError
from attitude.formats.csv import plain_rows, tokenizer
from tests.formats.csv.motion import DATES, LAST, XYZW, assert_motion, rows

SCRAPS = [*'\n",;\t #.-+e09tD[]\N{MINUS SIGN}', "", "nan", "1e999", "0" * 100, '""', "null"]


@pytest.fixture(params=["orjson", "pyarrow"])
def parser(request, monkeypatch):
    pytest.importorskip(request.param)
    monkeypatch.setattr(plain_rows, "arrow_pays", lambda _: request.param == "pyarrow")


def found_in(text, delimiter=","):
    (found,) = plain_rows.plain_blocks(text.encode(), [range(len(text.encode()))], delimiter, 2)
    return found


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_plain_block(parser, delimiter):
    found = found_in("10.5,1,-2.5e-3\n11.0, -0.0 ,4".replace(",", delimiter), delimiter)
    assert found.times.tolist() == [b"10.5", b"11.0"]
    assert found.numbers.tobytes() == np.array([[1, -2.5e-3], [-0.0, 4]]).tobytes()


@pytest.mark.parametrize(
    "row",
    [
        "",
        "#1.0,1,2",
        "1,.0,1,2",
        "11.00,1,2",
        "11. ,1,2",
        "11.0,1",
        "11.0,1,2,3",
        "11.0,1,",
        "11.0,1,nan",
        '11.0,1,"2"',
        "11.0,1,0." + "1" * 95,
    ],
)
def test_anything_else_is_left(parser, row):
    assert found_in(f"10.5,1,2\n{row}\n12.0,1,2\n") is None


@pytest.mark.parametrize("delimiter", ",;")
def test_any_change_has_the_same_outcome_either_way(parser, read, monkeypatch, delimiter):
    def outcome(text):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                return read(text, **LAST), [str(warning.message) for warning in caught]
            except FormatError as error:
                return str(error)

    def spy(*arguments):
        taken.extend(found := [*plain_rows.plain_blocks(*arguments)])
        return found

    header = "time,qx,qy,qz,qw".replace(",", delimiter)
    whole, taken = "\n".join([header, *rows(DATES, XYZW, delimiter=delimiter), ""]), []
    monkeypatch.setattr(tokenizer, "_BLOCK_BYTES", (300, 300))
    monkeypatch.setattr(tokenizer, "plain_blocks", spy)
    assert_motion(read(whole, **LAST))
    assert len(taken) > 1
    assert None not in taken
    rng = random.Random(0)
    for _ in range(80):
        at = rng.randrange(len(header), len(whole))
        text = whole[:at] + rng.choice(SCRAPS) + whole[at + rng.choice([0, 1, 1, 20]) :]
        quick = outcome(text)
        with monkeypatch.context() as patch:
            patch.setattr(tokenizer, "plain_blocks", lambda _, spans, *__: [None] * len(spans))
            assert outcome(text) == quick, text


def test_no_thread_outlives_a_read_that_is_given_up(parser):
    before = threading.active_count()
    blocks = plain_rows.plain_blocks(b"10.5,1,2\n", 9 * [range(9)], ",", 2)
    assert next(blocks).numbers.tolist() == [[1, 2]]
    del blocks
    assert threading.active_count() == before


def test_pyarrow_is_imported_only_for_a_large_table_and_is_not_needed():
    program = (
        "import sys, attitude; from attitude.formats.numbers import arrow_pays;"
        "assert not arrow_pays(5 * 10**7) and 'pyarrow' not in sys.modules;"
        "sys.modules['pyarrow'] = None; assert not arrow_pays(10**9)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("granted", [0, 5])
def test_every_block_is_read_once_when_threads_are_refused(parser, monkeypatch, granted):
    def submit(*arguments, start=ThreadPoolExecutor.submit):
        if not next(grants, False):
            raise RuntimeError("cannot schedule new futures after interpreter shutdown")
        return start(*arguments)

    grants = iter([True] * granted)
    monkeypatch.setattr(ThreadPoolExecutor, "submit", submit)
    text = b"".join(b"10.5,%d,2\n" % row for row in range(9))
    blocks = plain_rows.plain_blocks(text, [range(at, at + 9) for at in range(0, 81, 9)], ",", 2)
    assert [block.numbers[0, 0] for block in blocks] == [*range(9)]
