"""The CF conventions, against the netCDF4 library; and files that are in use or need a filter."""

import contextlib
import subprocess
import sys

import h5py
import numpy as np
import pytest

import attitude
from attitude import AttitudeWarning, FormatError, Time

netCDF4 = pytest.importorskip("netCDF4")

pytestmark = pytest.mark.filterwarnings("error")

NAMES = {"quaternion": "q", "style": "spice", "from_frame": "A", "to_frame": "B"}
RATES = {"rates": "w", "rates_frame": "to", **NAMES}
SINCE = "seconds since 2024-03-01"
COUNTS = np.array([[100, -200, 300]] * 6)
ANGLES = np.arange(6) / 10
WXYZ = np.column_stack([np.cos(ANGLES), 0 * ANGLES, np.sin(ANGLES), 0 * ANGLES])


@contextlib.contextmanager
def netcdf(path, count=6, **of_time):
    with netCDF4.Dataset(path, "w") as file:
        for name, size in {"time": None, "four": 4, "three": 3}.items():
            file.createDimension(name, size)
        file.createVariable("time", "f8", "time")[:] = 10 * np.arange(count)
        file["time"].setncatts({"units": SINCE} | of_time)
        file.createVariable("q", "f8", ("time", "four"))[:] = WXYZ[:count]
        yield file


def with_rates(path, counts, kind="i2", fill=None, **attributes):
    with netcdf(path) as file:
        rates = file.createVariable("w", kind, ("time", "three"), fill_value=fill)
        rates.set_auto_maskandscale(False)
        rates[:] = counts
        rates.setncatts({"units": "rad s-1", "scale_factor": 1e-4} | attributes)
    return path


@pytest.mark.parametrize(
    ("mark", "marking"),
    [
        (-5, {"fill": -5}),
        (-32767, {}),
        (-6, {"missing_value": np.array([-5, -6], "i2")}),
        (301, {"valid_range": np.array([-200, 300], "i2"), "add_offset": 0.5}),
        (-201, {"valid_min": np.int16(-200)}),
        (301, {"valid_max": np.int16(300)}),
        (301, {"valid_range": np.array([-200.0, 300.0])}),
        (-1, {"fill": -1, "_Unsigned": "true"}),
        (-100, {"valid_range": np.array([0, -150], "i2"), "_Unsigned": "true"}),
    ],
)
def test_missing_and_packed_values_are_as_netcdf4_reads_them(tmp_path, mark, marking):
    counts = COUNTS.copy()
    counts[2, 1] = mark
    path = with_rates(tmp_path / "a.nc", counts, **marking)
    with netCDF4.Dataset(path) as file:
        expected = np.ma.compress_rows(file["w"][:])
    with pytest.raises(FormatError, match="index 2"):
        attitude.read(path, **RATES)
    with pytest.warns(AttitudeWarning, match="1 bad row"):
        history = attitude.read(path, on_bad="drop", **RATES)
    np.testing.assert_allclose(history.angular_velocity(frame="to"), expected, rtol=1e-15)


@pytest.mark.parametrize(
    "marking",
    [{"valid_range": [-0.05, 0.05]}, {"valid_range": [-1.0, 1.0]}, {"missing_value": 100.5}],
)
def test_sound_values_are_not_taken_for_missing(tmp_path, marking):
    assert len(attitude.read(with_rates(tmp_path / "a.nc", COUNTS, **marking), **RATES)) == 6


def test_packing_may_have_a_number_for_each_component(tmp_path):
    path = with_rates(tmp_path / "a.nc4", COUNTS, scale_factor=[1, 2, 3], add_offset=[0, 0, 5])
    history = attitude.read(path, **RATES | {"rates": "w[2],w[0],w[1]"})
    assert history.angular_velocity(frame="to")[0].tolist() == [905, 100, -400]


@pytest.mark.parametrize("packing", [[1, 2], "small", 0, np.nan])
def test_packing_that_makes_no_sense_is_refused(tmp_path, packing):
    with pytest.raises(FormatError, match="scale_factor"):
        attitude.read(with_rates(tmp_path / "a.nc", COUNTS, scale_factor=packing), **RATES)


@pytest.mark.parametrize(
    ("attributes", "last"),
    [
        ({"calendar": "UTC"}, Time("2017-01-01T00:00:44")),
        ({"calendar": "tai"}, Time("2017-01-01T00:00:45", "TAI")),
        ({"units_metadata": "leap_seconds: utc"}, Time("2017-01-01T00:00:45")),
        ({"calendar": "utc", "units": "s since 2016-12-31 23:59:60"}, Time("2017-01-01T00:00:49")),
    ],
)
def test_the_calendar_says_whether_leap_seconds_count(tmp_path, attributes, last):
    with netcdf(tmp_path / "a.nc", **{"units": "seconds since 2016-12-31 23:59:55"} | attributes):
        pass
    assert attitude.read(tmp_path / "a.nc", **NAMES).times[-1] == last


@pytest.mark.parametrize(
    ("unit", "zero"),
    [
        ("days since 2020-1-2 0:0:0 UTC", "2020-01-02"),
        ("days since 2020-1-2", "2020-01-02"),
        ("hours after 2020-1-2 3:4:5", "2020-01-02T03:04:05"),
        ("s @ 2020-01-02T03:04Z", "2020-01-02T03:04"),
        ("seconds since 2020-10-8 15:15:42.5 -6:00", "2020-10-08T21:15:42.5"),
        ("seconds since 2020-12-31 18:00:00 -6", "2021-01-01"),
        ("seconds since 2020-1-1 6:0:0 530", "2020-01-01T00:30"),
        ("seconds since 2020-1-1 12:0:0+11", "2020-01-01T01:00"),
        ("seconds since 2020-1-1 12:00:00 0:00", "2020-01-01T12:00"),
    ],
)
def test_the_date_in_a_unit_may_be_terse(tmp_path, unit, zero):
    with netcdf(tmp_path / "a.nc", units=unit):
        pass
    assert attitude.read(tmp_path / "a.nc", **NAMES).times[0] == Time(zero)


def test_dimensions_give_the_time_and_the_axis_of_samples(tmp_path):
    with netcdf(path := tmp_path / "a.nc", 4) as file:
        group = file.createGroup("tracker")
        group.createVariable("q", "f8", ("four", "time"))[:] = WXYZ[:4].T
        group.createVariable("receipt_time", "f8", "time")[:] = np.arange(4)
    history = attitude.read(path, **NAMES | {"quaternion": "tracker/q"})
    assert history == attitude.read(path, **NAMES | {"quaternion": "/q"})
    np.testing.assert_allclose(history.rotations.as_quaternion("spice").components, WXYZ[:4])


def test_a_dimension_without_a_variable_is_no_time(tmp_path):
    dates = np.array([f"2024-03-01T00:00:0{second}" for second in range(6)], "S19")
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w") as file:
        for name, size in {"time": 6, "four": 4, "letters": 19}.items():
            file.createDimension(name, size)
        file.createVariable("utc", "S1", ("time", "letters"))[:] = dates.view("S1").reshape(6, 19)
        file.createVariable("receipt_time", "f8", "time")[:] = np.arange(6)
        file.createVariable("q", "f8", ("time", "four"))[:] = WXYZ
        file["q"].coordinates = "utc"
    assert attitude.read(path, **NAMES).times == Time(dates)
    with pytest.raises(FormatError, match="holds no values"):
        attitude.read(path, time="time", **NAMES)


def test_records_that_were_never_written_are_left_out(tmp_path):
    with netcdf(tmp_path / "a.nc") as file:
        file["time"][6] = 60
    with pytest.warns(AttitudeWarning, match="last 1 row"):
        assert len(attitude.read(tmp_path / "a.nc", **NAMES)) == 6


@contextlib.contextmanager
def being_written(path, swmr):
    code = (
        "import h5py, sys\n"
        "with h5py.File(sys.argv[1], 'w', libver='latest') as file:\n"
        "    file.create_dataset('time', data=[0.0, 1.0, 2.0], maxshape=(None,))\n"
        "    file.create_dataset('q', data=[[1.0, 0, 0, 0]] * 2, maxshape=(None, 4))\n"
        f"    {'file.swmr_mode = True' if swmr else 'file.flush()'}\n"
        "    print(flush=True)\n"
        "    sys.stdin.read()\n"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, path], **pipes) as writer:
        writer.stdout.readline()
        yield path


def test_a_live_file_is_read_as_far_as_it_goes(tmp_path):
    with being_written(tmp_path / "a.h5", swmr=True) as path, pytest.warns(match="SWMR|last 1 row"):
        assert len(attitude.read(path, time_format="elapsed", **NAMES)) == 2


def test_a_file_that_its_writer_holds_is_not_called_damaged(tmp_path):
    with being_written(tmp_path / "a.h5", swmr=False) as path:
        (left := tmp_path / "left.h5").write_bytes(path.read_bytes())
        with pytest.raises((BlockingIOError, FormatError), match="open for writing"):
            attitude.read(path, time_format="elapsed", **NAMES)
    with pytest.raises(FormatError, match="h5clear"):
        attitude.read(left, time_format="elapsed", **NAMES)


def test_a_missing_filter_is_named(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["time"] = [0.0, 1.0]
        options = {"chunks": (2, 4), "compression": 411, "allow_unknown_filter": True}
        file.create_dataset("q", (2, 4), "f8", **options).id.write_direct_chunk((0, 0), bytes(64))
    with pytest.raises(FormatError, match="filter 411.*hdf5plugin"):
        attitude.read(tmp_path / "a.h5", time_format="elapsed", **NAMES)
