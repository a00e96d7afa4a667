import itertools
from decimal import Decimal

import numpy as np
import pytest
import yaml

from attitude.formats.numbers import (
    arrow_table,
    is_number,
    parse_float,
    parse_floats,
    plain_floats,
    plain_table,
    shortest_rows,
    sixteen_digits,
)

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


EDGES = [0.0, -0.0, 5e-324, 2.2e-308, 1e-7, 1e-5, 1.5e-5, 1e-4, 1e15, 1e16, 1e22, 1e23, 1.7e308]


def floats_of_every_size(count=20_000):
    rng = np.random.default_rng(1)
    anything = rng.integers(0, 0x7FF0 << 48, count // 4).view(np.float64)
    ordinary = rng.normal(size=count) * 10.0 ** rng.integers(-20, 20, count)
    powers = np.array([float(f"1e{power}") for power in range(-110, 111)])
    beside = [np.nextafter(powers, toward) for toward in (0, np.inf)]
    ties = np.append(2.0 ** np.arange(-60, 60), 10**15 + np.arange(40) / 2)
    values = np.concatenate([EDGES, anything, ordinary, powers, *beside, ties])
    return np.stack([values, -values], axis=1)


def in_place(words):
    text = "\nlabel " + " \t".join(words) + "\n"
    ends = 5 + np.cumsum([len(word) + 2 for word in words])
    return plain_floats(np.frombuffer(text.encode(), np.uint8), ends - [*map(len, words)], ends)


def as_table(rows, width):
    content = bytearray("".join(["\n", *(f"label,{row}\n" for row in rows)]).encode())
    return plain_table(content, np.flatnonzero(np.array(content) == ord("\n")), 5, width)


def by_arrow(rows, width):
    pytest.importorskip("pyarrow")
    content = "".join(f"label,{row}\n" for row in rows).encode()
    table = arrow_table(np.frombuffer(content, np.uint8), ",", 5, width)
    return table and table[1]


@pytest.mark.parametrize("word", ["nan", "NaN", "inf", "-Infinity", "1_0", "0x10", "1 2", "1\xb5"])
def test_the_library_takes_no_more_than_the_grammar(word):
    assert np.isnan(parse_floats(np.array([word.encode()]), decimal_comma=True)).all()


@pytest.mark.parametrize("form", ["%r", "%.18e", "%.15g", "%.25E", "%.0f"])
def test_plain_numbers_are_read_to_the_bit(form):
    words = [form % value for value in floats_of_every_size().ravel().tolist()]
    words = [word for word in words if word != "-0"]
    expected = np.array([*map(float, words)]).tobytes()
    assert in_place(words).tobytes() == expected
    assert as_table(words, 1).tobytes() == expected
    assert by_arrow(words, 1).tobytes() == expected


def test_the_quick_ways_give_the_grammars_result_or_none():
    words = ["".join(t) for size in range(5) for t in itertools.product('10.,-e"', repeat=size)]
    words += ["true", "false", "null", "[1]", "[", "]", "{}", "1e999", "NaN", "+1", "-0 ", "1 2"]
    taken = 0
    for word, place in itertools.product(words, range(2)):
        pair = ["7", "7"]
        pair[place] = word
        expected = np.array([*map(parse_float, pair)])
        for found in (in_place(pair), as_table([",".join(pair)], 2)):
            assert found is None or found.tobytes() == expected.tobytes(), word
            taken += found is not None
    assert taken > 200


def test_pyarrow_gives_the_grammars_result_or_none():
    words = ["".join(t) for size in range(5) for t in itertools.product("10.+-e ", repeat=size)]
    words += ["true", "null", "nan", "inf", "nan(1)", "0x1", "1_0", "1d0", '"1"', "1f", "1e999"]
    words += ["-1e-999", "2.4703282292062328e-324", str(2**53 + 1), str(2**64 + 1)]
    found = {word: by_arrow([word], 1) for word in words}
    taken = {word: numbers for word, numbers in found.items() if numbers is not None}
    assert len(taken) > 200
    for word, numbers in taken.items():
        assert numbers.tobytes() == np.float64(parse_float(word)).tobytes(), word


@pytest.mark.parametrize("rows", [["1", "2,3,4"], ["1,2,3", "4"], ['1,2,"",3,4', "5,6"]])
def test_a_plain_table_has_one_width(rows):
    assert as_table(rows, 2) is None


def test_the_shortest_digits_are_those_of_repr():
    values = floats_of_every_size()
    words = b" ".join(shortest_rows(values, b" ")).decode().split()
    assert np.array([*map(float, words)]).tobytes() == values.tobytes()
    for word, value in zip(words, values.ravel().tolist(), strict=True):
        assert Decimal(word) == Decimal(repr(value))
        assert word == repr(value) or not 1e-4 <= abs(value) < 1e16


def test_nan_is_left_empty_and_integers_have_no_point():
    assert shortest_rows(np.array([[np.nan, 1], [2, np.nan]]), b"\t") == [b"\t1.0", b"2.0\t"]
    assert shortest_rows(np.array([[0], [12]]), b",") == [b"0", b"12"]


def test_yaml_takes_every_number_for_a_float():
    values = floats_of_every_size(400)
    rows = shortest_rows(values, b", ", yaml=True)
    loaded = yaml.safe_load(b"[[%s]]" % b"], [".join(rows))
    assert {type(number) for row in loaded for number in row} == {float}
    assert np.array(loaded).tobytes() == values.tobytes()


@pytest.mark.parametrize("largest", [1e90, np.inf])
def test_sixteen_digits_are_pythons(largest):
    values = floats_of_every_size().ravel()
    values = values[(values == 0) | ((1 / largest < abs(values)) & (abs(values) < largest))]
    found = [text.lstrip(b"\0") for text in sixteen_digits(values).tolist()]
    assert found == [b"%.15e" % value for value in values.tolist()]
