import io
import struct
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

import attitude
from attitude import AttitudeWarning, FormatError
from tests.formats.containers.samples import (
    ANGLES,
    COMPONENTS,
    COUNTED,
    DATES,
    GIVEN,
    MIDNIGHT,
    QUATERNIONS,
    SECONDS,
    assert_is_the_turn,
    read_mutated,
)

pytestmark = pytest.mark.filterwarnings("error")
VERSIONS = pytest.mark.parametrize("version", ["6", "7", "7.3"])
PLAIN = {"t": SECONDS, "q": QUATERNIONS}


def saved(variables, version="7"):
    file = io.BytesIO()
    if version != "7.3":
        layout = "4" if version == "4" else "5"
        scipy.io.savemat(file, variables, format=layout, do_compression=version == "7")
        return io.BytesIO(file.getvalue())
    with h5py.File(file, "w", userblock_size=512) as root:
        for name, value in variables.items():
            put(root, name, value)
    return io.BytesIO(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + file.getvalue()[128:])


def put(group, name, value):
    """Store a value as MATLAB does: with its axes reversed, text as UTF-16, cells by reference."""
    if isinstance(value, dict) or (value := np.atleast_1d(value)).dtype.names:
        item, kind = group.create_group(name), "struct"
        for field in value if isinstance(value, dict) else value.dtype.names:
            put(item, field, value[field])
    elif value.dtype.kind == "O":
        cells = group.file.require_group("#refs#")
        references = [[put(cells, str(len(cells)), cell).ref] for cell in value]
        item, kind = group.create_dataset(name, data=references, dtype=h5py.ref_dtype), "cell"
    elif value.dtype.kind == "U":
        codes = np.array([[*map(ord, text)] for text in value], "u2")
        item, kind = group.create_dataset(name, data=codes.T), "char"
    else:
        item, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
    item.attrs["MATLAB_class"] = np.bytes_(kind)
    return item


@pytest.mark.parametrize("version", ["4", "6", "7", "7.3"])
@pytest.mark.parametrize(
    "variables",
    [
        {"time": SECONDS, **COMPONENTS},
        {"t": SECONDS[:, None], "q": QUATERNIONS, "dt": 0.1, "q0": [0, 0, 0, 1.0], "by": "me"},
        {"t": SECONDS, "q": QUATERNIONS.T, "inertia": np.eye(3), "t_gps": np.arange(50.0)},
        {"tout": SECONDS, **dict(sorted(COMPONENTS.items()))},
    ],
)
def test_arrays_lie_either_way(variables, version):
    assert_is_the_turn(attitude.read(saved(variables, version), **COUNTED))


@VERSIONS
@pytest.mark.parametrize("stack", [np.column_stack, np.vstack])
@pytest.mark.parametrize("name", [None, "data[1:5]"])
def test_one_matrix_for_everything(version, stack, name):
    file = saved({"data": stack([SECONDS, *QUATERNIONS.T])}, version)
    assert_is_the_turn(attitude.read(file, **COUNTED, time="data[0]", quaternion=name))


@VERSIONS
@pytest.mark.parametrize("name", [None, "values", "out.signals.values", "/out/signals/values"])
def test_structs(version, name):
    file = saved({"out": {"time": SECONDS, "signals": {"values": QUATERNIONS}}}, version)
    assert_is_the_turn(attitude.read(file, **COUNTED, quaternion=name))


@VERSIONS
def test_a_struct_for_each_sample(version):
    samples = np.array([*zip(SECONDS, QUATERNIONS, strict=True)], [("t", "O"), ("q", "O")])
    assert_is_the_turn(attitude.read(saved({"log": samples}, version), **COUNTED))


@VERSIONS
@pytest.mark.parametrize("kind", [str, object])
def test_dates_as_text(version, kind):
    file = saved({"utc": DATES.astype(str).astype(kind), "q": QUATERNIONS}, version)
    assert_is_the_turn(attitude.read(file, **GIVEN), MIDNIGHT)


def test_datevec():
    file = saved({"t": [[2024, 3, 1, 0, 0, second] for second in SECONDS], "q": QUATERNIONS})
    assert_is_the_turn(attitude.read(file, **GIVEN), MIDNIGHT)


def test_a_long_table():
    long = {"t": SECONDS.repeat(4), "name": [*COMPONENTS] * 20, "value": QUATERNIONS.ravel()}
    assert_is_the_turn(attitude.read(saved(long), **COUNTED))


def test_datenum():
    days = 739312 + SECONDS / 86400
    history = attitude.read(saved({"t": days, "q": QUATERNIONS}), **GIVEN, time_format="datenum")
    assert_is_the_turn(history, MIDNIGHT, within=6e-6)
    assert attitude.read(saved({"datenum": days, "q": QUATERNIONS}), **GIVEN) == history
    with pytest.raises(FormatError, match="datenum"):
        attitude.read(saved({"t": days, "q": QUATERNIONS}), **GIVEN)


@VERSIONS
@pytest.mark.parametrize("name", [None, "C", ",".join(f"C[{i}]" for i in "036147258")])
def test_pages_of_matrices_are_not_transposed(version, name):
    c, s, zero = np.cos(ANGLES), np.sin(ANGLES), 0 * ANGLES
    pages = np.array([[c, s, zero], [-s, c, zero], [zero, zero, zero + 1]])
    file = saved({"t": SECONDS, "C": pages}, version)
    assert_is_the_turn(attitude.read(file, **COUNTED | {"style": None}, matrix=name))


def test_two_records_need_a_choice():
    variables = {"plan": {"t": SECONDS[:9], "q": QUATERNIONS[:9]}, "flown": PLAIN}
    with pytest.raises(FormatError, match=r"(?s)20 and of 9 samples.*plan.q +9-by-4"):
        attitude.read(saved(variables), **COUNTED)
    with pytest.raises(FormatError, match="plan.q or flown.q"):
        attitude.read(saved(variables), **COUNTED, quaternion="q")
    assert_is_the_turn(attitude.read(saved(variables), **COUNTED, quaternion="flown.q"))


def test_a_square_array_is_doubted():
    with pytest.warns(AttitudeWarning, match="4-by-4"):
        attitude.read(saved({"t": SECONDS[:4], "q": QUATERNIONS[:4]}), **COUNTED)


def test_objects_are_named_with_a_way_out():
    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    names = b"".join(element(1, word) for word in (b"when", b"MCOS", b"datetime"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + names + element(14, b""))
    with pytest.raises(FormatError, match=r"(?s)when +of class datetime.*datenum\(t\)"):
        attitude.read(io.BytesIO(saved({"q": QUATERNIONS}, "6").getvalue() + opaque), **GIVEN)


def test_files_that_matlab_wrote_are_recognised_and_sound():
    """SciPy ships these, from versions 4 to 7.4 and in both byte orders. None holds an attitude."""
    folder = Path(scipy.io.matlab.__file__).parent / "tests" / "data"
    if not (paths := sorted(folder.glob("test*_[4-7].*.mat"))):
        pytest.skip("SciPy was installed without its tests")
    for path in paths:
        with pytest.raises(FormatError, match="The variables are|no array of samples"):
            attitude.read(path, **COUNTED)


def test_expansion_and_nesting_are_bounded():
    with pytest.raises(FormatError, match="gzip_ratio"):
        attitude.read(saved({"zeros": np.zeros(3_000_000)}), **COUNTED)
    for version in "7", "7.3":
        file = saved({"a": {"b": {"c": PLAIN}}}, version)
        with attitude.limits.override(nesting_depth=2), pytest.raises(FormatError, match="nest"):
            attitude.read(file, **COUNTED)


def test_only_old_versions_need_scipy(monkeypatch):
    old, new = saved(PLAIN), saved(PLAIN, "7.3")
    monkeypatch.setitem(sys.modules, "scipy", None)
    assert_is_the_turn(attitude.read(new, **COUNTED))
    with pytest.raises(ImportError, match=r"\[matlab\]"):
        attitude.read(old, **COUNTED)


@pytest.mark.parametrize("version", ["4", "6", "7", "7.3"])
def test_damage_gives_our_errors(version):
    variables = {"t": SECONDS[:5], "q": QUATERNIONS[:5], "by": "me"}
    if version != "4":
        variables = {"s": variables, "notes": np.array(["a", "bc"], object)}
    read_mutated(saved(variables, version).getvalue(), 120, **COUNTED)
