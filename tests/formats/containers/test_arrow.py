import datetime
import decimal
import io
import json
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import attitude
from attitude import AttitudeHistory, AttitudeWarning, FormatError, Rotation, Time
from tests.formats.containers.samples import (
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
LISTS = QUATERNIONS.tolist()


def saved(table, kind="parquet"):
    table, file = pa.table(table), io.BytesIO()
    if kind == "parquet":
        pq.write_table(table, file, row_group_size=3)
    else:
        new = pa.ipc.new_stream if kind == "stream" else pa.ipc.new_file
        options = pa.ipc.IpcWriteOptions(compression="lz4" if kind == "feather" else None)
        with new(file, table.schema, options=options) as writer:
            writer.write_table(table, 3)
    return io.BytesIO(file.getvalue())


def turn(times, **more):
    rotations = Rotation.from_quaternion(QUATERNIONS, **GIVEN)
    return AttitudeHistory(times, rotations, **more)


@pytest.mark.parametrize("kind", ["parquet", "file", "stream", "feather"])
def test_each_kind_is_known_by_its_content(kind):
    others = {"note": ["é"] * 20, "blob": [b"\xff"] * 20, "ok": [True] * 20, "no": [None] * 20}
    others["spectrum"] = [[0.0] * 500] * 20
    file = saved({**others, "time": DATES, **COMPONENTS}, kind)
    assert_is_the_turn(attitude.read(file, **GIVEN), MIDNIGHT)


@pytest.mark.parametrize(
    "times",
    [
        {"time": DATES.astype("M8[ns]")},
        {"time": DATES.astype(str)},
        {"time": pa.array(DATES.astype(str)).dictionary_encode()},
        {"time_EST": pa.array(DATES, pa.timestamp("us", "America/New_York"))},
        {"date": [datetime.date(2024, 3, 1)] * 20, "time": [d.time() for d in DATES.tolist()]},
        {"exposure": np.arange(20).astype("m8[s]"), "stamp": DATES},
        {"unix": [1709251200 + decimal.Decimal(second) for second in SECONDS]},
    ],
)
def test_forms_of_time(times):
    assert_is_the_turn(attitude.read(saved({**times, **COMPONENTS}), **GIVEN), MIDNIGHT)


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_timestamps_and_durations_of_any_unit(unit):
    steps = np.arange(20).astype(f"m8[{unit}]")
    for times in steps, steps + np.datetime64(MIDNIGHT, unit):
        found = attitude.read(saved({"a": times, **COMPONENTS}), **GIVEN).times.nanoseconds
        assert (found - found[0] == steps.astype("m8[ns]").astype(int)).all()


@pytest.mark.parametrize("options", [{}, {"quaternion": "q"}])
@pytest.mark.parametrize(
    "column",
    [
        LISTS,
        pa.array(LISTS, pa.list_(pa.float64(), 4)),
        pa.array(map(tuple, LISTS), pa.struct([(name, pa.float64()) for name in "xyzw"])),
    ],
)
def test_lists_and_structs(column, options):
    file = saved({"time": SECONDS, "q": column})
    assert_is_the_turn(attitude.read(file, **COUNTED, **options))


def test_a_matrix_as_lists_of_rows_in_a_struct():
    matrices = Rotation.from_quaternion(QUATERNIONS, **GIVEN).as_matrix().tolist()
    file = saved({"time": SECONDS, "pose": [{"dcm": matrix} for matrix in matrices]})
    assert_is_the_turn(attitude.read(file, **COUNTED | {"style": None}, matrix="pose.dcm"))


@pytest.mark.parametrize("bad", [None, [], [0, 0, 1], [0, 0, 0, 1, 0], [0, 0, None, 1]])
def test_a_null_or_a_list_of_another_length_is_a_bad_row(bad):
    table = {"time": SECONDS, "q": [*LISTS[:7], bad, *LISTS[8:]]}
    with pytest.raises(FormatError, match="row 8"):
        attitude.read(saved(table), **COUNTED)
    with pytest.warns(AttitudeWarning):
        history = attitude.read(saved(table), **COUNTED, on_bad="drop")
    assert history.rotations == turn(Time.from_seconds(SECONDS)).rotations[np.arange(20) != 7]


def test_a_null_leaves_whole_nanoseconds_exact():
    counts = pa.array(1709251200 * 10**9 + np.arange(20), mask=np.arange(20) == 19)
    with pytest.warns(AttitudeWarning):
        history = attitude.read(
            saved({"time": counts, **COMPONENTS}), **GIVEN, time_format="unix_ns", on_bad="drop"
        )
    assert (np.diff(history.times.nanoseconds) == 1).all()


@pytest.mark.parametrize("missing", ["NaT", "9999-12-31", "0001-01-01"])
def test_a_missing_date_is_a_bad_row(missing):
    times = np.where(np.arange(20) == 7, np.datetime64(missing, "us"), DATES)
    with pytest.raises(FormatError, match="row 8: the time"):
        attitude.read(saved({"time": times, **COMPONENTS}), **GIVEN)


def test_an_exposure_is_not_the_time():
    with pytest.raises(FormatError, match="time"):
        attitude.read(saved({"exposure": np.arange(20).astype("m8[s]"), **COMPONENTS}), **GIVEN)


def test_the_index_of_pandas():
    def read(index, **options):
        content = pd.DataFrame(COMPONENTS, index=index).to_parquet()
        return attitude.read(io.BytesIO(content), **GIVEN, **options)

    assert_is_the_turn(read(pd.DatetimeIndex(DATES)), MIDNIGHT)
    assert_is_the_turn(read(pd.to_timedelta(SECONDS, "s")))
    history = read(pd.RangeIndex(5, 45, 2, name="time"), time_format="elapsed")
    assert history.times.as_seconds().tolist() == [*range(5, 45, 2)]


def test_units_in_the_metadata_of_fields():
    table = pa.table({"time": SECONDS * 1000, **COMPONENTS, "rate": [[0, 0, 90.0]] * 20})
    units = {"time": {"unit": "ms"}, "rate": {"Units": "deg/s"}}
    schema = pa.schema([field.with_metadata(units.get(field.name, {})) for field in table.schema])
    history = attitude.read(saved(table.cast(schema)), **COUNTED, rates_frame="BODY")
    assert_is_the_turn(history)
    assert history.angular_velocity(frame="BODY")[0].tolist() == [0, 0, np.pi / 2]


@pytest.mark.parametrize("suffix", ["parquet", "arrow"])
@pytest.mark.parametrize(
    "start",
    [
        Time("2016-12-31T23:59:59.900000001"),
        Time("2024-03-01T00:00:00.000000001", "TAI"),
        Time("2280-01-01", "TDB"),
        Time.from_seconds(-1),
    ],
)
def test_ours_read_back_exactly(tmp_path, start, suffix):
    times = start + SECONDS
    rates = {"rates": np.tile([0, 0, 0.5], (20, 1)), "rates_frame": "J2000"}
    whole = turn(times, **rates, interpolation="hermite", metadata={"object": "Ünï"})
    history = AttitudeHistory.from_intervals(
        times, whole.rotations, first=[0, 9], **rates, has_rates=[True, False]
    )
    for one in whole, history:
        attitude.write(one, path := tmp_path / f"a.{suffix}", style="spice")
        back = attitude.read(path)
        assert back == one
        assert back.metadata == one.metadata


def test_pandas_takes_ours_and_gives_it_back(tmp_path):
    attitude.write(history := turn(Time(DATES)), path := tmp_path / "a.parquet")
    frame = pd.read_parquet(path)
    assert [*frame] == ["time", *COMPONENTS, "interval"]
    assert frame.time[1] == pd.Timestamp("2024-03-01T00:00:00.0625Z")
    np.testing.assert_allclose(frame[[*COMPONENTS]], QUATERNIONS, atol=1e-16)
    assert AttitudeHistory.from_dataframe(frame, time="time") == history
    history.as_dataframe(style="spice").to_parquet(path)
    assert attitude.read(path) == history
    with pytest.raises(attitude.StyleError):
        attitude.read(path, style="engineering")


def test_what_cannot_be_held_is_named(tmp_path):
    plain = turn(Time(DATES))
    mixed = AttitudeHistory.from_intervals(
        plain.times, plain.rotations, first=[0, 9], interpolation=["slerp", "lagrange"]
    )
    with pytest.warns(AttitudeWarning, match="Parquet cannot hold a different interpolation"):
        attitude.write(mixed, tmp_path / "a.parquet")


@pytest.mark.parametrize(
    ("change", "words"), [({"version": 2}, "Upgrade"), ({"style": 3}, "schema's metadata")]
)
def test_conventions_that_cannot_be_read(tmp_path, change, words):
    attitude.write(turn(Time(DATES)), path := tmp_path / "a.parquet")
    table = pq.read_table(path)
    said = json.loads(table.schema.metadata[b"attitude"]) | change
    with pytest.raises(FormatError, match=words):
        attitude.read(saved(table.replace_schema_metadata({"attitude": json.dumps(said)})))


def test_a_stream_cut_between_batches_is_doubted():
    content = saved({"time": SECONDS, **COMPONENTS}, "stream").getvalue()
    with pytest.warns(AttitudeWarning, match="cut short"):
        attitude.read(io.BytesIO(content[:-8]), **COUNTED)


@pytest.mark.parametrize("kind", ["parquet", "feather"])
def test_memory_is_bounded(kind):
    file = saved({"time": SECONDS, **COMPONENTS}, kind)
    with attitude.limits.override(memory_bytes=700), pytest.raises(FormatError, match="memory_b"):
        attitude.read(file, **COUNTED)


def test_a_missing_library_is_named(monkeypatch):
    file = saved({"time": SECONDS})
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ImportError, match=r"\[arrow\]"):
        attitude.read(file)


@pytest.mark.parametrize("kind", ["parquet", "stream", "feather"])
def test_damage_gives_our_errors(kind):
    table = {"time": DATES, "q": LISTS, "note": ["a"] * 20}
    read_mutated(saved(table, kind).getvalue(), 120, **GIVEN)


def test_damage_never_changes_the_numbers_of_our_parquet():
    attitude.write(turn(Time(DATES)), file := io.BytesIO(), format="parquet")
    for history in read_mutated(file.getvalue(), 120):
        assert_is_the_turn(history, MIDNIGHT)
