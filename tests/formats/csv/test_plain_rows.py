"""Plain blocks are read as the tokenizer reads them."""

import random
import warnings

import numpy as np
import pytest

from attitude import FormatError
from attitude.formats.csv import tokenizer
from attitude.formats.csv.plain_rows import plain_rows
from tests.formats.csv.motion import DATES, LAST, XYZW, assert_motion, rows

SCRAPS = [*'\n",;\t #.-+e09tD[]\N{MINUS SIGN}', "", "nan", "1e999", "0" * 100, '""', "null"]


def found_in(text, delimiter=","):
    return plain_rows(text.encode(), 0, len(text.encode()), delimiter, 5, 2)


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_plain_block(delimiter):
    found = found_in("10.5,1,-2.5e-3\n11.0, -0.0 ,4".replace(",", delimiter), delimiter)
    assert found.lines.tolist() == [5, 6]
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
        "11.0,1,-0",
        "11.0,1,0." + "1" * 95,
    ],
)
def test_anything_else_is_left(row):
    assert found_in(f"10.5,1,2\n{row}\n12.0,1,2\n") is None


@pytest.mark.parametrize("delimiter", ",;")
def test_any_change_has_the_same_outcome_either_way(read, monkeypatch, delimiter):
    def outcome(text):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                return read(text, **LAST), [str(warning.message) for warning in caught]
            except FormatError as error:
                return str(error)

    def spy(*arguments):
        taken.append(found := plain_rows(*arguments))
        return found

    header = "time,qx,qy,qz,qw".replace(",", delimiter)
    whole, taken = "\n".join([header, *rows(DATES, XYZW, delimiter=delimiter), ""]), []
    monkeypatch.setattr(tokenizer, "_BLOCK_BYTES", (300, 300))
    monkeypatch.setattr(tokenizer, "plain_rows", spy)
    assert_motion(read(whole, **LAST))
    assert len(taken) > 1
    assert None not in taken
    rng = random.Random(0)
    for _ in range(80):
        at = rng.randrange(len(header), len(whole))
        text = whole[:at] + rng.choice(SCRAPS) + whole[at + rng.choice([0, 1, 1, 20]) :]
        quick = outcome(text)
        with monkeypatch.context() as patch:
            patch.setattr(tokenizer, "plain_rows", lambda *_: None)
            assert outcome(text) == quick, text
