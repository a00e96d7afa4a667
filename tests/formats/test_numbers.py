import itertools

import numpy as np
import pytest

from attitude.formats.numbers import is_number, parse_float, parse_floats

pytestmark = pytest.mark.filterwarnings("error")


def assert_as_float(texts):
    expected = np.array([float(text) for text in texts])
    assert parse_floats(np.array(texts, "S")).tobytes() == expected.tobytes()


@pytest.mark.parametrize("form", ["%r", "%.18e", "%.6f", "%.15g", "%+.25E", "%.17g"])
def test_every_bit_equals_pythons(form):
    rng = np.random.default_rng(0)
    anything = rng.integers(0, 0x7FF0 << 48, 5000).view(np.float64)
    ordinary = rng.normal(size=20_000) * 10.0 ** rng.integers(-9, 9, 20_000)
    values = ordinary if "f" in form else np.append(ordinary, anything)
    assert_as_float([form % value for value in values.tolist()])


def test_ties_and_extremes():
    ties = [f"{2**53 + odd}{tail}" for odd in (1, 3, 5) for tail in ("", ".0", ".001", "00e-2")]
    edges = [
        "-0.0",
        "4.9e-324",
        "1e400",
        "1e-400",
        "1e23",
        "18446744073709551616",
        "0e99999999999999999999",
    ]
    assert_as_float([*ties, *edges, "1.", ".5", "1.6232e-035", "0." + "0" * 80 + "1"])


def test_exactly_what_python_refuses_is_nan():
    def python(text):
        try:
            return float(text)
        except ValueError:
            return np.nan

    texts = ["".join(t) for size in range(6) for t in itertools.product("1.e-+x", repeat=size)]
    assert np.array_equal(parse_floats(np.array(texts, "S")), [*map(python, texts)], equal_nan=True)


def test_decimal_marks_and_fortran():
    texts = np.array([b"1,5D1", b"1.5d1", b"1_5"])
    assert np.array_equal(parse_floats(texts, decimal_comma=True), [15, 15, np.nan], equal_nan=True)
    assert np.array_equal(parse_floats(texts), [np.nan, 15, np.nan], equal_nan=True)


@pytest.mark.parametrize("text", ["1_0", "\N{ARABIC-INDIC DIGIT ONE}", "0x1", "1e", ".", "1 2", ""])
def test_what_is_no_plain_decimal_is_no_number(text):
    assert np.isnan(parse_float(text))
    assert not is_number(text)


def test_one_text_is_read_as_an_array_of_them_is():
    texts = ["".join(letters) for letters in itertools.product("10.,+-eD_", repeat=4)]
    for comma in (False, True):
        singly = [parse_float(text, decimal_comma=comma) for text in texts]
        together = parse_floats(np.array(texts, "S"), decimal_comma=comma)
        assert np.array_equal(singly, together, equal_nan=True)


def test_typeset_and_fortran_numbers_and_words_for_none():
    assert parse_float(" \N{MINUS SIGN}1.5D+2 ") == -150
    assert all(is_number(word) and np.isnan(parse_float(word)) for word in ("NaN", "-inf"))
