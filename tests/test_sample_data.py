import runpy

import numpy as np
import pytest

import attitude
from tests.support import FRAMES, SAMPLE_DATA, worst

pytestmark = pytest.mark.filterwarnings("error:(?!other programs)")

TELEMETRY = {**FRAMES, "style": "engineering_wxyz", "rates_frame": "BODY", "rates_unit": "rad/s"}
HISTORIES = [
    "telemetry.csv",
    "slew.yaml",
    "spinner.aem",
    "gap.h5",
    "leap_second.yaml",
    "nadir.a",
    "plan.h5",
]


def read(name, folder=SAMPLE_DATA):
    return attitude.read(folder / name, **(TELEMETRY if name == "telemetry.csv" else {}))


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sample_data")
    runpy.run_path(str(SAMPLE_DATA / "generate.py"))["main"](folder)
    return folder


def test_every_file_is_labelled_and_described(fresh):
    names = {path.name for path in fresh.iterdir()}
    assert names == {*HISTORIES, "mountings.yaml", "damaged.csv"}
    for name in names:
        label = (
            str(read(name).metadata) if name.endswith(".h5") else (SAMPLE_DATA / name).read_text()
        )
        assert "Simulated" in label
        assert f"`{name}`" in (SAMPLE_DATA / "README.md").read_text("utf-8")


@pytest.mark.parametrize("name", HISTORIES)
def test_the_script_reproduces_each_history(fresh, name):
    # Sines differ in the last bit between machines, which can move the table's ninth decimal.
    limit = 3e-9 if name == "telemetry.csv" else 1e-13
    kept, made = read(name), read(name, fresh)
    assert (kept.times, kept.intervals) == (made.times, made.intervals)
    assert kept.rotations.angle_to(made.rotations).max() < limit
    assert worst(*(h.angular_velocity(frame="BODY") for h in (kept, made))) < limit


def test_the_script_reproduces_the_damaged_table(fresh):
    kept, made = (
        np.genfromtxt(folder / "damaged.csv", delimiter=",", skip_header=2)
        for folder in (SAMPLE_DATA, fresh)
    )
    np.testing.assert_allclose(kept, made, rtol=0, atol=3e-9)


def test_the_script_reproduces_the_mountings(fresh):
    kept, made = (attitude.read_graph(folder / "mountings.yaml") for folder in (SAMPLE_DATA, fresh))
    assert kept.frames == ("BODY", "CAMERA", "STAR_TRACKER", "DETECTOR")
    assert all(a.is_close(b) for a, b in zip(kept.links, made.links, strict=True))


@pytest.mark.parametrize("name", HISTORIES)
def test_stored_rates_are_those_of_the_attitude(name):
    history = read(name)
    rates = history.angular_velocity(frame="BODY")
    turns = (history.rotations[1:] / history.rotations[:-1]).as_rotation_vector()
    expected = 0.5 * (rates[1:] + rates[:-1]) * (history.times[1:] - history.times[:-1])[:, None]
    assert np.linalg.norm(turns - expected) < 0.01 * np.linalg.norm(turns)


def test_the_spinner_keeps_its_angular_momentum():
    history = read("spinner.aem")
    momentum = ~history.rotations @ (history.angular_velocity(frame="BODY") * [1, 1, 1.25])
    assert worst(momentum, momentum[0]) < 1e-9


def test_the_gap_and_the_leap_second_are_there():
    assert not read("gap.h5").covers("2024-03-01T12:25:00")
    assert "2016-12-31T23:59:60.000000000" in read("leap_second.yaml").times.as_iso()
