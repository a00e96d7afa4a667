"""Tables with no time, with ticks, with MRPs, or with one component in each row."""

import datetime

import h5py
import numpy as np
import pytest

import attitude
from attitude import AttitudeError, AttitudeWarning, FormatError
from attitude.formats import ArrayColumns, read_columns
from tests.formats.csv.motion import (
    BODY,
    BODY_RATES,
    COUNT,
    DATES,
    LAST,
    RATES,
    SECONDS,
    XYZW,
    assert_motion,
    rows,
)
from tests.support import FRAMES

pytestmark = pytest.mark.filterwarnings("error")

NAMES = ["Q1", "Q2", "Q3", "Q4", "rate_x", "rate_y", "rate_z", "volts"]
VALUES = np.c_[XYZW, RATES, 28 + SECONDS / 10]
READINGS = [(i, k) for i in range(COUNT) for k in range(len(NAMES))]
"""Which sample and which channel each row holds."""


@pytest.fixture(params=["csv", "arrays", "hdf5"])
def stored(request, read, tmp_path):
    """Read named columns from each kind of store. HDF5 needs the options in `named`."""

    def stored(columns, named, **options):
        if request.param == "arrays":
            return read_columns(ArrayColumns(columns), **FRAMES, **options)
        if request.param == "csv":
            cells = zip(*columns.values(), strict=True)
            lines = [",".join(map(str, row)).replace("nan", "") for row in [columns, *cells]]
            return read(lines, **options)
        with h5py.File(tmp_path / "a.h5", "w") as file:
            for name, values in columns.items():
                file[name] = np.array(values, "S" if isinstance(values[0], str) else None)
        return attitude.read(tmp_path / "a.h5", **FRAMES, **named, **options)

    return stored


QUATERNION = dict(zip(NAMES[:4], XYZW.T, strict=True))
NAMED = {"quaternion": "Q1,Q2,Q3,Q4"}


@pytest.mark.parametrize("step", [1, "1/1", datetime.timedelta(seconds=1)])
def test_a_step_stands_for_the_time(stored, step):
    assert_motion(stored(QUATERNION, NAMED, **LAST, step=step, epoch=DATES[0]))


def test_a_step_adds_up_no_rounding_and_a_bad_row_keeps_its_place(read):
    lines = ["0,0,0.6,0.8"] * 3001
    lines[1] = "0,0,0,0"
    with pytest.warns(AttitudeWarning, match="1 bad row"):
        times = read(lines, **LAST, step="1/3", on_bad="drop").times.nanoseconds
    assert times[[1, -1]].tolist() == [666_666_667, 10**12]
    with pytest.warns(AttitudeWarning, match="between lines 2 and 4"):
        read([*lines[2:4], "", *lines[4:9]], **LAST, step=1)


@pytest.mark.parametrize(
    "options",
    [
        *({"step": step} for step in (0, -1, "fast", np.nan, "1/0", 1e30, True)),
        {"step": 1, "time": 0},
        {"step": 1, "time_format": "unix"},
        {"tick": 1, "time": 0},
    ],
)
def test_a_wrong_step_or_tick(read, options):
    with pytest.raises(AttitudeError, match=r"step=|tick="):
        read(rows(DATES, XYZW), **LAST, **options)


def test_ticks(stored):
    columns = {"sclk": 65_536 * SECONDS.astype(int), **QUATERNION}
    assert_motion(stored(columns, NAMED, **LAST, tick="1/65536", epoch="2024-03-01T12:00"))
    columns = {"sec": 1_709_294_400 + SECONDS.astype(int), "subsec": [64] * COUNT, **QUATERNION}
    options = {**LAST, "time": "sec,subsec", "time_format": "unix", "tick": 1 / 256}
    assert str(stored(columns, NAMED, **options).times[0]) == "2024-03-01T12:00:01.25 UTC"


def test_a_counter_that_wraps(read):
    lines = ["counter,qx,qy,qz,qw", *rows((65_300 + 50 * np.arange(COUNT)) % 65_536, XYZW)]
    with pytest.warns(AttitudeWarning, match="1 wrap at 65,536"):
        assert_motion(read(lines, **LAST, tick=0.02), dated=False)


@pytest.mark.parametrize("stem", ["MRP", "sigma_BN_"])
def test_mrps_of_either_set(stored, stem):
    mrps = BODY.as_mrp()
    mrps[::2] /= -np.sum(mrps[::2] ** 2, axis=1, keepdims=True)
    columns = {f"{stem}{i + 1}": mrps[:, i] for i in range(3)}
    assert_motion(stored({"time": DATES, **columns}, {"mrp": list(columns)}))


def wide(readings, lag=0.0):
    columns = {"time": [SECONDS[i] + lag * k for i, k in readings]}
    for at, name in enumerate(NAMES):
        columns[name] = [VALUES[i, k] if k == at else np.nan for i, k in readings]
    return columns, {**NAMED, "rates": NAMES[4:7]}


def long(readings, lag=0.0):
    columns = {
        "time": [SECONDS[i] + lag * k for i, k in readings],
        "mnemonic": [NAMES[k] for _, k in readings],
        "value": [VALUES[at] for at in readings],
    }
    return columns, {"channels": "mnemonic,value"}


OPTIONS = {**LAST, **BODY_RATES, "epoch": "2024-03-01T12:00"}


@pytest.mark.parametrize("layout", [wide, long])
def test_one_component_in_each_row(stored, layout):
    by_channel = sorted(READINGS, key=lambda reading: reading[1])
    for readings in (READINGS, by_channel, READINGS + READINGS[:9]):
        assert_motion(stored(*layout(readings), **OPTIONS), rates=True)
    with pytest.warns(AttitudeWarning, match=r"up to 0\.006 s apart"):
        assert_motion(stored(*layout(READINGS, 0.001), **OPTIONS), rates=True)


@pytest.mark.parametrize("layout", [wide, long])
@pytest.mark.parametrize("lost", [0, 2, 5])
def test_a_lost_component_is_not_borrowed_from_another_sample(stored, layout, lost):
    table = layout([reading for reading in READINGS if reading != (4, lost)])
    with pytest.raises(FormatError, match=f"'{NAMES[lost]}' is empty.*on_bad"):
        stored(*table, **OPTIONS)
    with pytest.warns(AttitudeWarning, match="1 bad row"):
        history = stored(*table, **OPTIONS, on_bad="drop")
    assert history.rotations == stored(*layout(READINGS), **OPTIONS).rotations[SECONDS != 5]


@pytest.mark.parametrize("layout", [wide, long])
def test_components_sampled_in_turn_are_not_joined(stored, layout):
    with pytest.raises(FormatError, match="No row is usable"):
        stored(*layout(READINGS, 0.25), **OPTIONS, on_bad="drop")


def test_two_values_of_a_channel_at_one_time(stored):
    columns, named = long([*READINGS, (3, 1)])
    columns["value"][-1] += 1e-6
    with pytest.raises(FormatError, match="'Q2' has two different values"):
        stored(columns, named, **OPTIONS)


def test_the_scalar_among_channels_goes_where_the_style_has_it(read):
    lines = [f"1 Mar 2024 {DATES[i][11:]},q.{'xyzw'[k]},{XYZW[i, k]}" for i, k in READINGS if k < 4]
    assert_motion(read(lines, **LAST))
    assert_motion(read(lines, style="engineering_wxyz"))


def test_rates_in_rows_of_their_own(read):
    pairs = zip(rows(DATES, XYZW, ",,"), rows(DATES, ",,,", RATES), strict=True)
    lines = ["time,qx,qy,qz,qw,wx,wy,wz", *(line for pair in pairs for line in pair)]
    assert_motion(read(lines, **LAST, **BODY_RATES), rates=True)


def test_a_long_table_with_units_states_and_two_columns_of_values(read):
    units = [""] * 4 + ["deg/s"] * 3 + ["V"]
    values = np.c_[XYZW, np.degrees(RATES), SECONDS]
    lines = [f"P{k + 18},{DATES[i]},{i},{values[i, k]},{units[k]}" for i, k in READINGS]
    lines = ["name,time,raw_value,eng_value,unit", *lines, f"MODE,{DATES[3]},2,SAFE,"]
    options = {**LAST, "rates": "P22,P23,P24", "rates_frame": "to"}
    with pytest.raises(FormatError, match="channels="):
        read(lines, **options)
    assert_motion(read(lines, **options, channels="name,eng_value,unit"), rates=True)


@pytest.mark.parametrize(("lost", "intervals"), [(9, 1), (10, 2)])
def test_a_run_of_dropped_rows_is_a_gap_also_where_intervals_are_stated(tmp_path, lost, intervals):
    still = attitude.Rotation.from_quaternion([[0, 0, 0.6, 0.8]] * 40, **LAST, **FRAMES)
    path = tmp_path / "own.csv"
    attitude.write(attitude.AttitudeHistory(attitude.Time.from_seconds(range(40)), still), path)
    lines = path.read_text().splitlines()
    lines[-20 : lost - 20] = [line.replace("0.8", "nan") for line in lines[-20 : lost - 20]]
    path.write_text("\n".join(lines) + "\n")
    with pytest.warns(AttitudeWarning):
        assert len(attitude.read(path, on_bad="drop").intervals) == intervals


def long_table(names):
    lines = [
        f"{DATES[i]},{name},{XYZW[i, k]}" for i in range(COUNT) for k, name in enumerate(names)
    ]
    return ["time,name,value", *lines]


@pytest.mark.parametrize("names", ["one,two,three,four", "q1,q2,q3,q0"])
def test_channels_whose_order_is_open_are_questioned(read, names):
    table = long_table(names.split(","))
    with pytest.warns(AttitudeWarning, match="read in that order, though"):
        read(table, **LAST)
    assert_motion(read(table, quaternion=names, **LAST))


def test_channels_are_in_the_order_of_their_numbers(read):
    assert_motion(read(long_table(["9", "10", "11", "12"]), **LAST))


def test_an_empty_row_keeps_its_place_in_time(read):
    lines = rows(XYZW)
    lines[0] = lines[5] = ",,,"
    with pytest.warns(AttitudeWarning, match="2 empty rows, the first at line 2"):
        history = read(["qx,qy,qz,qw", *lines, ",,,"], step=2, **LAST)
    kept = np.delete(np.arange(COUNT), [0, 5])
    assert history.times.nanoseconds.tolist() == (kept * 2 * 10**9).tolist()


def test_a_signed_counter_wraps(read):
    counts = (32_300 + 100 * np.arange(COUNT)).astype(np.int16)
    with pytest.warns(AttitudeWarning, match="1 wrap at 65,536"):
        history = read(["count,qx,qy,qz,qw", *rows(counts, XYZW)], tick=0.01, **LAST)
    assert_motion(history, dated=False)


@pytest.mark.parametrize("header", [[], ["time yaw pitch roll wx wy wz"]])
def test_units_set_off_by_blanks_between_blanks(read, header):
    times = [f"{1000 * second} ms" for second in SECONDS]
    angles = [[f"{x} deg" for x in row] for row in BODY.as_euler("ZYX", degrees=True)]
    rates = [[f"{x} deg/s" for x in row] for row in np.degrees(RATES)]
    table = header + rows(times, angles, rates, delimiter=" ")
    options = {"axes": "321", "time_format": "elapsed", "rates_frame": "BODY"}
    assert_motion(read(table, **options), dated=False, rates=True)
    assert_motion(read(table, euler="2,4,6", **options), dated=False, rates=True)


def test_a_letter_after_the_time_is_no_unit(read):
    table = rows(SECONDS, "D", XYZW, delimiter=" ")
    assert_motion(read(table, time_format="elapsed", **LAST), dated=False)


def test_a_counter_that_is_reset_is_not_just_sorted(read):
    counts = np.roll(2 * np.arange(COUNT), 5)
    with pytest.warns(AttitudeWarning) as caught:
        read(["count,qx,qy,qz,qw", *rows(counts, XYZW)], tick=1, **LAST)
    assert "the counter starts again" in str(caught[0].message)


@pytest.mark.parametrize(
    "unit", [" [deg/s^2]", " [deg/s/s]", " [rad/s²]", " [rad/s2]", "_rad_s2", "_deg_per_s_per_s"]
)
def test_angular_accelerations_are_no_rates(read, unit):
    header = "time,qx,qy,qz,qw," + ",".join(f"alpha_{axis}{unit}" for axis in "xyz")
    with pytest.warns(AttitudeWarning, match="no rates were read"):
        history = read([header, *rows(DATES, XYZW, RATES)], rates_frame="BODY", **LAST)
    assert_motion(history, rates=False)
