"""What each operator returns, in every pairing: the same at run time and to a type checker."""

import itertools
from pathlib import Path

import numpy as np
import pytest

SETUP = """\
import datetime
from typing import assert_type
import numpy as np
from numpy.typing import NDArray
from attitude import AttitudeHistory, EulerSequence, Quaternion, Rotation, Time, Vector

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
r = Rotation.about("Z", [0.1, 0.2], from_frame="A", to_frame="A")[0]
q, e, v = r.as_quaternion("spice"), r.as_euler("321"), Vector([1, 2, 3], "A")
t = Time.from_seconds([0, 1])
h = AttitudeHistory(t, Rotation.stack([r, r]))
xyz: Floats = np.ones(3)
pair: Floats = np.ones(2)
number: np.float64 = np.float64(2)
delta = datetime.timedelta(seconds=1)
"""
CLASS = {"r": "Rotation", "q": "Quaternion", "e": "EulerSequence", "h": "AttitudeHistory"}
REFUSED = [
    *("v @ r", "v @ h", "r * 2", "2 * e", "h * 2", "r * v", "h / v", "v * v", "v * q", "2 / q"),
    *("r + r", "q + r", "v + xyz", "t + t", "1 - t", "t < 1", "r @ t", "h @ t", "-r", "q**2"),
]


def accepted():
    for a, sign, b in itertools.product(CLASS, "@*/", CLASS):
        result = "h" if "h" in (a, b) else "q" if a == b == "q" else "r"
        yield f"{a} {sign} {b}", CLASS[result]
    for a, name in CLASS.items():
        yield from [(f"~{a}", name), (f"{a} @ v", "Vector"), (f"{a} == {a}", "bool")]
        yield from [(f"{a} @ xyz", "Floats"), (f"{a} @ [1, 0, 0]", "Floats")]
        yield f"{a}[{':' if a == 'h' else '...'}]", name
    for a, name in {"q": "Quaternion", "v": "Vector"}.items():
        yield from [(f"{a} + {a}", name), (f"{a} - {a}", name), (f"-{a}", name)]
        for x in ("2", "0.5", "number", *["pair"] * (a == "v")):
            yield from [(f"{a} * {x}", name), (f"{x} * {a}", name), (f"{a} / {x}", name)]
    for x in ("2", "0.5", "number", "pair", "[1, 2]", "delta", "np.timedelta64(1, 's')"):
        yield from [(f"t + {x}", "Time"), (f"{x} + t", "Time"), (f"t - {x}", "Time")]
    yield from ((f"t {sign} t", "Mask") for sign in ("<", "<=", ">", ">="))
    yield from [("t - t", "Floats"), ("t[0]", "Time"), ("v[...]", "Vector")]
    yield from [("r**2", "Rotation"), ("r**pair", "Rotation")]


@pytest.fixture(scope="module")
def names():
    found = {}
    exec(SETUP, found)
    return found


def test_results_have_the_stated_types(names):
    for expression, name in accepted():
        result = eval(expression, names)
        if name in ("Floats", "Mask"):
            assert result.dtype == (np.float64 if name == "Floats" else np.bool_), expression
        else:
            assert type(result).__name__ == name, expression


@pytest.mark.parametrize("expression", REFUSED)
def test_other_pairings_are_type_errors(names, expression):
    with pytest.raises(TypeError):
        eval(expression, names)


def test_mypy_agrees(tmp_path, monkeypatch):
    api = pytest.importorskip("mypy.api")
    lines = [f"assert_type({expression}, {name})" for expression, name in accepted()]
    # Under --strict, an ignore that is not needed is an error.
    lines += [f"{expression}  # type: ignore" for expression in REFUSED]
    script = tmp_path / "operators.py"
    script.write_text(SETUP + "\n".join(lines) + "\n")
    # From the root, mypy finds the project's settings and its cache.
    monkeypatch.chdir(Path(__file__).parent.parent)
    report, errors, status = api.run(["--strict", "--pretty", str(script)])
    assert status == 0, report + errors
