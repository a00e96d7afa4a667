"""What the commands say of a table's columns, and identify on forms other than quaternions."""

import json
import shlex

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.spatial.transform import Rotation as SciPyRotation

import attitude
from attitude.cli import main

SECONDS = np.arange(200) / 20
NAMES = "--from-frame REF --to-frame BODY --time-format elapsed"


def body_at(t):
    return SciPyRotation.from_euler("ZYX", np.c_[0.9 * t, 0.6 * np.sin(1.1 * t), np.cos(0.7 * t)])


BODY = body_at(SECONDS)
RATES = (body_at(SECONDS - 1e-5).inv() * body_at(SECONDS + 1e-5)).as_rotvec() / 2e-5
ELEMENTS = ",".join(f"m{i}{j}" for i in "123" for j in "123")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line, status=0):
    result = CliRunner().invoke(main, shlex.split(line))
    assert result.exit_code == status, result.output
    return result


def save(names, values, time="time", times=SECONDS):
    table = np.c_[times, values, np.degrees(RATES)]
    np.savetxt("a.csv", table, "%.15g", ",", header=f"{time},{names},wx,wy,wz", comments="")


@pytest.mark.parametrize("command", ["info a.csv", "check a.csv", "convert a.csv a.h5"])
def test_commands_tell_which_columns_were_read_as_what(command):
    save("roll,pitch,yaw", BODY.as_euler("ZYX")[:, ::-1], "time_ms", 1000 * SECONDS)
    line = f"{command} {NAMES} --epoch 2024-03-01 --axes 321 --rates-frame to --rates-unit deg/s"
    shown = run(line).stdout
    assert "time = time_ms; format elapsed, unit ms, scale UTC (assumed); from the col" in shown
    assert "euler = yaw, pitch, roll; axes 321, unit rad (assumed)" in shown
    assert "rates = wx, wy, wz; unit deg/s, frame BODY" in shown
    if "convert" not in command:
        time, euler, rates = json.loads(run(f"{line} --json").stdout)["columns"].values()
        assert (time["unit"], time["scale"], time["chosen"]) == ("ms", "UTC", "names")
        assert (euler["indices"], euler["assumed"], rates["unit"]) == ([3, 2, 1], ["unit"], "deg/s")


@pytest.mark.parametrize(
    ("names", "values"),
    [
        ("roll,pitch,yaw", BODY.as_euler("ZYX", degrees=True)[:, ::-1]),
        ("yaw_mrad,roll_mrad,pitch_mrad", 1000 * BODY.as_euler("ZXY")),
        ("euler1,euler2,euler3", BODY.as_euler("ZXZ")),
        ("angle1,angle2,angle3", BODY.as_euler("xzy", degrees=True)),
        ("roll,dec,ra", BODY.as_euler("ZYX", degrees=True)[:, ::-1] * [1, -1, 1]),
        ("mrp1,mrp2,mrp3", BODY.as_mrp()),
        (ELEMENTS, BODY.inv().as_matrix().reshape(-1, 9)),
        (ELEMENTS, BODY.as_matrix().reshape(-1, 9)),
    ],
)
def test_identify_finds_flags_for_every_form(names, values):
    save(names, values)
    found = json.loads(run(f"identify a.csv {NAMES} --json").stdout)
    run(f"convert a.csv a.h5 {shlex.join(found['flags'])}")
    history = attitude.read("a.h5")
    np.testing.assert_allclose(history.rotations.as_matrix(), BODY.inv().as_matrix(), atol=1e-12)
    np.testing.assert_allclose(history.angular_velocity(frame="to"), RATES, atol=1e-12)


@pytest.mark.parametrize(
    ("names", "values"),
    [
        ("yaw,pitch,roll", BODY.inv().as_euler("ZYX")),
        ("mrp1,mrp2,mrp3", BODY.inv().as_mrp()),
        (ELEMENTS, BODY.as_matrix().reshape(-1, 9)),
    ],
)
def test_identify_finds_flags_for_an_inverse(names, values):
    test_identify_finds_flags_for_every_form(names, values)
    assert attitude.read("a.h5").to_frame == "BODY"


def test_a_row_of_a_matrix_beside_a_small_rate_is_no_quaternion():
    table = np.c_[100 * SECONDS, BODY.inv().as_matrix().reshape(-1, 9), RATES / 100]
    np.savetxt("a.csv", table, "%.15g", ",", header=f"time,{ELEMENTS},wx,wy,wz", comments="")
    assert "--rates-unit rad/s" in run(f"identify a.csv {NAMES}").stdout


def test_identify_gives_no_flags_for_a_wrong_sequence_or_an_inverse_without_frames():
    save("yaw,pitch,roll", BODY.as_euler("ZYX"))
    assert "No reading fits" in run(f"identify a.csv {NAMES} --axes 123", 1).stdout
    save("yaw,pitch,roll", BODY.inv().as_euler("ZYX"))
    shown = run("identify a.csv --time-format elapsed").stdout
    assert "Euler 321 in radians, inverted" in shown
    assert "Flags" not in shown


def test_identify_is_unsure_of_the_unit_when_the_time_may_be_a_counter():
    save("qx,qy,qz,qw", BODY.as_quat(), "Counter", 700 + np.arange(200))
    assert "--rates-unit" not in run(f"identify a.csv {NAMES}", 1).stdout
    assert "--rates-unit deg/s" in run(f"identify a.csv {NAMES} --tick 0.05").stdout


def test_identify_does_not_offer_to_scale_a_damaged_row():
    save("qx,qy,qz,qw", BODY.as_quat() * np.where(SECONDS == 5, 0.9, 1)[:, None])
    assert "--normalize" not in run(f"identify a.csv {NAMES}").stdout


def test_identify_in_python_takes_other_forms():
    found = attitude.identify(SECONDS, BODY.as_euler("YXY"), BODY.apply(RATES), form="euler")
    rates = {"rates_frame": "from", "rates_unit": "rad/s"}
    assert found.best.options == {"axes": "212", "extrinsic": False, "degrees": False, **rates}
    assert attitude.identify(SECONDS, BODY.as_matrix(), RATES, form="matrix").best.inverse
