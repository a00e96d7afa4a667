import numpy as np
import pytest

from attitude import AttitudeWarning, FormatError
from tests.formats.csv.motion import (
    BODY_RATES,
    COUNT,
    DATES,
    LAST,
    MATRICES,
    RATES,
    SECONDS,
    XYZW,
    assert_motion,
    rows,
)
from tests.support import worst

pytestmark = pytest.mark.filterwarnings("error")

HEADER = "time,qx,qy,qz,qw,wx,wy,wz"
ROWS = rows(DATES, XYZW, RATES)
OPTIONS = {**LAST, **BODY_RATES}

BAD_ROWS = {
    "{t},0,0,0,0,0,0,0": "fill value",
    "{t},-999,-999,-999,-999,0,0,0": "fill value",
    "{t},0,0,0,1,-9999.9,0,0": "fill value",
    "{t},0,0,0,1,0,-1e31,0": "fill value",
    "{t},0,0,0,1.01,0,0,0": "norm 1.01",
    "{t},NaN,NaN,NaN,NaN,NaN,NaN,NaN": "'qx' holds 'NaN'",
    "{t},0,0,0,1,1e999,0,0": "'wx' holds '1e999'",
    "{t},,,,,,,": "'qx' is empty",
    "{t}": "1 cell where",
    "x7f;;": "1 cell where",
    "{t},0,,0,1,0,0,0": "'qy' is empty",
    "{t},n/a,n/a,n/a,n/a,n/a,n/a,n/a": "'qx' holds 'n/a'",
    "{t},0,0,0,1,0,0": "7 cells where others have 8",
    "{t},0,0,0,1,0,0,0,5": "9 cells where others have 8",
    ",0,0,0,1,0,0,0": "time, or a part of it, is missing",
    "#N/A,0,0,0,1,0,0,0": "is not a time",
    "2024-02-30T00:00,0,0,0,1,0,0,0": "not a date of the calendar",
}


@pytest.mark.parametrize("at", [0, 5, COUNT - 1])
@pytest.mark.parametrize("row", BAD_ROWS)
def test_a_bad_row_is_named_or_dropped(read, row, at):
    lines = [HEADER, *ROWS[:at], row.format(t=DATES[at]), *ROWS[at + 1 :]]
    with pytest.raises(FormatError, match=f"line {at + 2}: .*{BAD_ROWS[row]}.*on_bad='drop'"):
        read(lines, **OPTIONS)
    with pytest.warns(AttitudeWarning, match=f"left out 1 bad row.*line {at + 2}"):
        history = read(lines, **OPTIONS, on_bad="drop")
    assert worst(history.rotations.as_matrix(), np.delete(MATRICES, at, axis=0)) < 1e-14


def test_bad_rows_are_counted_and_the_earliest_is_told(read):
    lines = [HEADER, *ROWS, "2024-03-02,0,0,0,2,0,0,0", "never,0,0,0,1,0,0,0"]
    with pytest.raises(FormatError, match=r"line 14: .*norm 2.* 2 rows are bad"):
        read(lines, **OPTIONS)


def test_a_cut_inside_the_last_number_is_suspected(read):
    with pytest.warns(AttitudeWarning, match="may be cut short"):
        read("\n".join([HEADER, *ROWS])[:-9], **OPTIONS)


def test_dropping_every_row_is_an_error(read):
    with pytest.raises(FormatError, match=r"normalize=True.*No row is usable"):
        read(rows(DATES, 2 * XYZW), **LAST, on_bad="drop")


def test_normalizing_does_not_turn_a_fill_value_into_an_attitude(read):
    counts = XYZW * 2e9
    counts[3, 0] = 999
    with pytest.warns(AttitudeWarning, match="1 row unlike the rest in size, the first at line 4"):
        assert len(read(rows(DATES, counts), **LAST, normalize=True)) == COUNT
    for fill in ([-999] * 4, [0] * 4, [0, 0, 0, -1e31], [1e200] * 4):
        counts[3] = fill
        with pytest.raises(FormatError, match=r"line 4: .*fill value"):
            read(rows(DATES, counts), **LAST, normalize=True)


def test_a_spin_may_pass_through_999_degrees(read):
    angles = np.c_[SECONDS + 993, 0 * SECONDS, 0 * SECONDS]
    assert len(read(rows(DATES, angles), axes="321", degrees=True)) == COUNT
    angles[2, 1] = -999
    with pytest.raises(FormatError, match=r"line 3: .*fill value"):
        read(rows(DATES, angles), axes="321", degrees=True)


def test_a_time_of_zero_among_unix_times_is_a_fill_value(read):
    times = np.where(SECONDS == 4, 0, SECONDS + 1.7e9)
    with pytest.raises(FormatError, match=r"line 4: .*fill value"):
        read(rows(times, XYZW), **LAST, time=0, time_format="unix")


@pytest.mark.parametrize(
    ("factor", "message"), [(-1, "determinant -1"), (0, "determinant 0"), (1.1, "orthonormal")]
)
def test_a_matrix_that_is_no_rotation(read, factor, message):
    matrices = MATRICES.reshape(-1, 9) * np.where(SECONDS == 3, factor, 1)[:, None]
    with pytest.raises(FormatError, match=f"line 3: .*{message}"):
        read(rows(DATES, matrices))


def test_rows_are_sorted_and_repeats_dropped(read):
    shuffled = np.random.default_rng(1).permutation(ROWS + rows(DATES, -XYZW, RATES)[:3])
    with pytest.warns(AttitudeWarning) as caught:
        assert_motion(read([HEADER, *shuffled], **OPTIONS), rates=True)
    assert ["sorted" in str(caught[0].message), "3 rows" in str(caught[1].message)] == [True, True]


def test_two_attitudes_at_one_time(read):
    lines = [HEADER, *ROWS[:5], f"{DATES[4]},0,0,0,1,0,0,0", *ROWS[5:]]
    with pytest.raises(FormatError, match="line 6: this row and line 7 have the same time"):
        read(lines, **OPTIONS)
    with pytest.warns(AttitudeWarning, match="2 bad rows"):
        assert len(read(lines, **OPTIONS, on_bad="drop")) == COUNT - 1


def test_a_long_step_starts_an_interval(read):
    lines = rows(SECONDS + 9 * (SECONDS > 3) + 9.5 * (SECONDS > 8), XYZW)
    options = {**LAST, "time_format": "elapsed"}
    with pytest.warns(AttitudeWarning, match=r"1 gap .* 10\.5 s"):
        assert list(read(lines, **options).intervals.first) == [0, 8]
    assert list(read(lines, **options, max_gap=5).intervals.first) == [0, 3, 8]
    assert len(read(lines, **options, max_gap=np.inf).intervals) == 1


def test_rates_of_zero_on_a_moving_attitude_are_absent(read):
    with pytest.warns(AttitudeWarning, match="all zero"):
        assert not read([HEADER, *rows(DATES, XYZW, "0,0,0")], **OPTIONS).has_rates
    assert read([HEADER, *rows(DATES, "0,0,0,1,0,0,0")], **OPTIONS).has_rates
