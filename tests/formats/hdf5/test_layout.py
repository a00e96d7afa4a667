"""The description in schemas/, the writer and the reader agree."""

import json
import shutil

import h5py
import numpy as np
import pytest
import spiceypy

import attitude
from attitude import FormatError
from tests.formats.own_examples import VERSION_1, graph, varied
from tests.support import ROOT, coning, coning_history, worst

LAYOUT = json.loads((ROOT / "schemas" / "hdf5-layout-1.json").read_text())
READERS = {"histories": attitude.read_all, "graph": attitude.read_graph}


def described(item, spec=None):
    """Yield every group and dataset with its description, failing on any that has none."""
    spec = spec or LAYOUT["files"][item.attrs["format"].decode()]
    if "extends" in spec:
        base = LAYOUT["definitions"][spec["extends"]]
        spec = base | {"attributes": base["attributes"] | spec["attributes"]}
    yield item, spec
    for name, child in item.items() if isinstance(item, h5py.Group) else ():
        if "numbered" in spec:
            kind = f"{child.attrs['kind'].decode()} link" if "kind" in child.attrs else "history"
            assert kind in spec["numbered"]
            yield from described(child, LAYOUT["definitions"][kind])
        else:
            yield from described(
                child, spec["groups" if isinstance(child, h5py.Group) else "datasets"][name]
            )


def require_fit(item, spec):
    attributes = spec.get("attributes", {})
    assert {name for name, a in attributes.items() if a["required"] is True} <= set(item.attrs)
    for name, value in item.attrs.items():
        is_text = attributes[name]["type"] == "text"
        assert item.attrs.get_id(name).dtype.kind == ("S" if is_text else "i")
        value = value.decode() if is_text else value
        assert value in attributes[name].get("values", [value])
    if isinstance(item, h5py.Group):
        assert {n for n, d in spec.get("datasets", {}).items() if d["required"] is True} <= set(
            item
        )
        return
    assert item.fletcher32
    assert item.dtype.kind == "S" if spec["dtype"] == "text" else item.dtype == spec["dtype"]
    sizes = {"n": len(item.parent.get("time", [])), "m": len(item.parent.get("first", []))}
    sizes["ceil(n / step)"] = -(-sizes["n"] // item.attrs.get("step", 1))
    assert item.shape == tuple(sizes.get(size, size) for size in spec["shape"])


def test_written_files_fit_the_layout(tmp_path):
    attitude.write([varied(), coning_history([0])], tmp_path / "a.h5", style="engineering")
    attitude.write_graph(graph(), tmp_path / "b.h5")
    with attitude.open_writer(tmp_path / "c.h5") as writer:
        writer.append(varied(size=1100))
    for path in [*tmp_path.iterdir(), *VERSION_1.glob("*.h5")]:
        with h5py.File(path) as file:
            for item, spec in described(file):
                require_fit(item, spec)


@pytest.mark.parametrize("name", READERS)
def test_the_reader_needs_just_what_the_layout_requires(tmp_path, name):
    original, path = VERSION_1 / f"{name}.h5", tmp_path / "a.h5"
    with h5py.File(original) as file:
        items = [(item.name, list(item.attrs), spec) for item, spec in described(file)]
    cases = [
        (at, key, spec["attributes"][key]["required"]) for at, keys, spec in items for key in keys
    ]
    cases += [(at, None, spec["required"]) for at, _, spec in items if "dtype" in spec]
    window = (
        {"start": attitude.Time("2017-01-01"), "to_frame": "BODY"} if name == "histories" else {}
    )
    for at, key, required in cases:
        if at.startswith("/histories/1") or (key == "step" and not window):
            continue
        shutil.copyfile(original, path)
        with h5py.File(path, "r+") as file:
            del (file[at].attrs if key else file)[key or at]
        if required:
            with pytest.raises(FormatError):
                READERS[name](path, **window)
        else:
            assert READERS[name](path, **window)


def test_h5py_alone_is_enough(tmp_path):
    seconds = np.arange(40.0)
    attitude.write(coning_history(seconds, rates=True, since="2024-03-01T06:00"), tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5") as file:
        time, quaternion, rates = (
            file[f"histories/0/{n}"] for n in ("time", "quaternion", "angular_velocity")
        )
        dates = np.datetime64(time.attrs["epoch"].decode()) + time[:].astype("m8[ns]")
        assert dates[-1] == np.datetime64("2024-03-01T06:00:39")
        assert (quaternion.attrs["style"], rates.attrs["frame"]) == (b"spice", b"J2000")
        assert worst([spiceypy.q2m(q) for q in quaternion], coning(seconds)[0]) < 1e-14
        assert worst(rates, coning(seconds)[1]) == 0


def test_a_file_made_from_the_layout_alone(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.attrs.update(format="attitude-history", version=1, remark="ignored")
        group = file.create_group("histories/0")
        group.attrs.update(from_frame="A", to_frame="B")
        group["time"] = np.array([0, 10**9], ">i4")
        group["time"].attrs.update(units="ns", scale="TAI", epoch="2024-03-01")
        group["quaternion"] = np.array([[0, 0, 0, 1], [0, 0, 0.6, 0.8]], np.float32)
        group["quaternion"].attrs["style"] = "engineering"
        group["metadata"] = ['{"a": 1}']
        row = {
            "first": 0,
            "start": 0,
            "stop": 10**9,
            "interpolation": 0,
            "degree": 1,
            "has_rates": 0,
        }
        for name, value in row.items():
            group[f"intervals/{name}"] = [value]
    history = attitude.read(tmp_path / "a.h5", start="2024-03-01T00:00:00.5")
    assert worst(history.at("2024-03-01T00:00:01") @ [1, 0, 0], [0.28, -0.96, 0]) < 1e-7
    assert history.metadata == {"a": 1}


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ("/@version", 2, "version 2, which is newer"),
        ("time@units", "s", "must be 'ns'"),
        ("time@epoch", "yesterday", "not a time"),
        ("angular_velocity@units", "deg/s", "must be 'rad/s'"),
        ("angular_velocity@frame", "ICRF", "'J2000', 'BODY'"),
        ("quaternion@style", "jpl", "not a quaternion style"),
        ("quaternion", np.ones((6, 3)), r"shape \(6, 4\)"),
        ("quaternion", np.eye(6, 4), "row 4: /histories/0: a quaternion of zeros"),
        ("time", np.arange(6.0), "integers"),
        ("time", np.full(6, 2**64 - 1, np.uint64), "out of range"),
        ("time", np.zeros(6, int), "rise strictly"),
        ("intervals/first", [0, 9], "rising"),
        ("intervals/interpolation", [0, 256], "not the code"),
        ("intervals/has_rates", [1, 2], "0 and 1"),
        ("intervals/has_rates", [1, 1], "rates must be finite"),
        ("metadata", [b"[" * 100_000], "JSON object"),
        ("metadata", [b"[1]"], "mapping"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_content_against_the_layout_is_refused(tmp_path, place, value, message):
    path = shutil.copyfile(VERSION_1 / "histories.h5", tmp_path / "a.h5")
    name, _, attribute = place.partition("@")
    with h5py.File(path, "r+") as file:
        group = file["histories/0"]
        if attribute:
            group[name].attrs[attribute] = value
        else:
            attributes = dict(group.pop(name).attrs)
            group.create_dataset(name, data=value).attrs.update(attributes)
    with pytest.raises(FormatError, match=f"a.h5: .*{message}"):
        attitude.read_all(path)
