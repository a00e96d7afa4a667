"""Tables joined end to end."""

import gzip
import re

import numpy as np
import pytest

import attitude
from attitude import AttitudeWarning, FormatError
from tests.formats.csv.motion import COUNT, DATES, LAST, SECONDS, WXYZ, XYZW, assert_motion, rows
from tests.support import FRAMES, coning_history

pytestmark = pytest.mark.filterwarnings("error")

HEADER = "time,qx,qy,qz,qw"
BODY = rows(DATES, XYZW)


def own(first=0, **options):
    return coning_history(first + np.arange(6.0), since="2024-03-01", **options)


@pytest.fixture
def join(tmp_path):
    def join(*histories, styles=("spice",) * 3, counts=True):
        text = ""
        for history, style in zip(histories, styles, strict=False):
            attitude.write(history, tmp_path / "part.csv", style=style)
            text += (tmp_path / "part.csv").read_text()
        (tmp_path / "all.csv").write_text(text if counts else re.sub("# rows.*\n", "", text))
        return tmp_path / "all.csv"

    return join


@pytest.mark.parametrize("counts", [True, False])
def test_our_own_tables_keep_their_intervals(join, counts):
    parts = own(breaks=[3]), own(6), own(86_400, breaks=[2])
    history = attitude.read(join(*parts, counts=counts))
    assert history.intervals.count.tolist() == [3, 3, 6, 2, 4]
    assert history.rotations[-6:] == parts[-1].rotations
    with pytest.warns(AttitudeWarning, match="sorted"):
        assert attitude.read(join(*parts[::-1], counts=counts)) == history


def test_one_table_twice_is_that_table(join):
    with pytest.warns(AttitudeWarning, match="sorted|repeated"):
        assert attitude.read(join(own(breaks=[3]), own(breaks=[3]))) == own(breaks=[3])


def test_each_table_is_held_to_its_count_of_rows(join):
    path = join(own(), own(10))
    path.write_text(path.read_text().rsplit("\n", 2)[0] + "\n")
    with pytest.raises(FormatError, match=r"line 15: .* 6 rows but holds 5"):
        attitude.read(path)


@pytest.mark.parametrize(
    ("later", "style", "named"),
    [
        (own(9), "engineering_wxyz", "quaternion_style"),
        (own(9), "engineering", "header"),
        (own(9).with_frames("J2000", "CAMERA"), "spice", "to_frame"),
        (own(9).to_scale("TAI"), "spice", "time_scale"),
        (own(9).with_interpolation("lagrange", degree=3), "spice", "interpolation"),
        (own(9, rates=True), "spice", "header"),
    ],
)
def test_other_conventions_are_refused(join, later, style, named):
    with pytest.raises(FormatError, match=named):
        attitude.read(join(own(), later, styles=("spice", style)), on_bad="drop")


@pytest.mark.parametrize(
    "later",
    [
        [HEADER],
        ["TIME,QX,QY,QZ,QW"],
        ['\ufeff"Timestamp","q_x","q_y","q_z","q_w"'],
        ["# time, quat.x, quat.y, quat.z, quat.w"],
        ["END OF DATA", "", "Pass 2 of 9", "Station: Kiruna", "-----", HEADER, "-----"],
        ["\x1a" + HEADER],
    ],
)
def test_a_header_that_means_the_same_is_skipped(read, later):
    history = read([HEADER, *BODY[:5], *later, *BODY[5:]], **LAST)
    assert_motion(history)
    assert len(history.intervals) == 1


@pytest.mark.parametrize("count", [2, 10])
@pytest.mark.parametrize(
    "later",
    [
        "TIME,QW,QX,QY,QZ",
        "\ufefftime,q_w,q_x,q_y,q_z",
        "% Time, QW, QX, QY, QZ",
        "# time qw qx qy qz",
        "time,q0,q1,q2,q3",
        "Zeit,Skalar,Eins,Zwei,Drei",
        "time_tai,qx,qy,qz,qw",
        "time,mode,qx,qy,qz,qw",
        "time,roll,pitch,yaw",
        "time;qx;qy;qz;qw",
    ],
)
def test_a_header_that_may_mean_something_else_is_no_bad_row(read, later, count):
    lines = [HEADER, *BODY[:count], later, *rows(DATES, WXYZ)[count:]]
    with pytest.raises(FormatError, match=f"line {count + 2}: this header differs"):
        read(lines, **LAST, on_bad="drop")


@pytest.mark.parametrize("names", [["time,roll,pitch,yaw"], []])
def test_a_later_row_of_units_counts(read, names):
    body = rows(DATES, XYZW[:, :3])
    lines = ["time,roll,pitch,yaw", "-,deg,deg,deg", *body[:6], *names, "-,deg,deg,deg", *body[6:]]
    assert len(read(lines, axes=321)) == COUNT
    lines[-7] = "-,rad,rad,rad"
    with pytest.raises(FormatError, match="header differs"):
        read(lines, axes=321, on_bad="drop")


def test_a_dash_for_a_unit_leaves_the_one_in_the_name(read):
    lines = [
        "time,roll [deg],pitch [deg],yaw_deg",
        "[UTC],[-],[-],[-]",
        *rows(DATES, "0", "0", "90"),
    ]
    assert read(lines, axes=321).rotations[0].magnitude() == pytest.approx(np.pi / 2)


@pytest.mark.parametrize("count", [3, 9])
def test_a_first_file_with_another_delimiter_is_no_preamble(read, count):
    later = [line.replace(",", ";") for line in [HEADER, *BODY[count:]]]
    with pytest.raises(FormatError, match="[Ss]plit the file"):
        read([HEADER, *BODY[:count], *later], **LAST, on_bad="drop")


@pytest.mark.parametrize("count", [3, 9])
def test_a_later_file_may_add_a_column_that_is_not_read(read, count):
    later = [f"{HEADER},volts", *rows(DATES, XYZW, "28.1")[count:]]
    assert_motion(read([HEADER, *BODY[:count], *later], **LAST))


def test_a_header_on_the_line_of_a_row_is_refused(read):
    body = rows(DATES, XYZW, "ok")
    lines = [f"{HEADER},mode", *body[:5], body[5] + "time,qw,qx,qy,qz,mode", *body[6:]]
    with pytest.raises(FormatError, match="line 7: a header follows a row"):
        read(lines, **LAST, on_bad="drop")


def test_a_damaged_row_above_a_later_header_is_still_bad(read):
    with pytest.raises(FormatError, match="line 7"):
        read([HEADER, *BODY[:5], ",0.1,,,", HEADER, *BODY[6:]], **LAST)


def test_later_statements_are_held_against_the_first(read):
    def lines(first, later):
        return [first, HEADER, *BODY[:6], later, HEADER, *BODY[6:]]

    with pytest.raises(FormatError, match=r"line 9: .*'TAI'.*'UTC'"):
        read(lines("# Time system: UTC", "# Time system: TAI"), **LAST)
    with pytest.warns(AttitudeWarning, match="line 9: the times below are called TAI"):
        read(lines("# Pass 1", "# Time system: TAI"), **LAST)
    with pytest.warns(AttitudeWarning, match="line 9: reference_frame is 'itrf'"):
        read(lines("Reference frame = J2000", "Reference frame = ITRF"), **LAST)
    assert_motion(read(lines("Created: 1 May 2024", "Created: 2 June 2024"), **LAST))


@pytest.mark.parametrize("start", [[HEADER + "\n"], ["\ufeff"], ["# Logger 7\n"]])
def test_samples_missing_between_files_are_a_gap(read, start):
    text = "".join([*start, *(f"{r}\n" for r in BODY[:5]), *start, *(f"{r}\n" for r in BODY[7:])])
    with pytest.warns(AttitudeWarning, match="1 gap between joined files, the longest 3 s"):
        assert read(text, **LAST).intervals.count.tolist() == [5, 5]
    assert len(read(text, **LAST, max_gap=3).intervals) == 1


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("first", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("second", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_each_file_may_have_its_own_encoding(tmp_path, first, second, pack):
    def saved(lines, encoding):
        mark = "\ufeff" * (encoding == "utf-16-be")
        return pack((mark + "\r\n".join([HEADER, *lines, ""])).encode(encoding))

    (tmp_path / "a.csv").write_bytes(saved(BODY[:5], first) + saved(BODY[5:], second))
    assert_motion(attitude.read(tmp_path / "a.csv", **FRAMES, **LAST))


@pytest.mark.parametrize(
    "preamble",
    [
        ["# Points:", "12,12,12,12,48", "# Channels:", "4", f"# {HEADER}"],
        ["Counts", "12,12,12,12,12", HEADER],
        ["12,5", f"# {HEADER}"],
        ["12,5"],
    ],
)
@pytest.mark.parametrize("times", [DATES, SECONDS])
def test_a_line_of_counts_is_no_row(read, preamble, times):
    body, options = rows(times, XYZW), {} if times is DATES else {"time_format": "elapsed"}
    assert_motion(read([*preamble, *body], **LAST, **options), dated=False)
    if preamble[1:]:
        lines = [*preamble, *body[:6], *preamble, *body[6:]]
        assert_motion(read(lines, **LAST, **options), dated=False)


def test_rows_of_whole_numbers_are_no_counts(read):
    lines = ["t,qx,qy,qz,qw", "0,0,0,0,1", "t,qx,qy,qz,qw", "1,0,0,0,1", "2,0,0,0.6,0.8"]
    assert len(read(lines, **LAST, time=0, time_format="elapsed")) == 3
    lines = ["0,0,0,0,1", "# burn", "1,0,0,0,1", "2,0,0,0.6,0.8"]
    assert len(read(lines, **LAST, time=0, time_format="elapsed")) == 3


def test_a_join_in_a_table_with_no_times_is_questioned(read):
    lines = ["qx,qy,qz,qw", *rows(XYZW)]
    with pytest.warns(AttitudeWarning, match="between lines 13 and 15"):
        assert len(read(lines * 2, **LAST, step=1)) == 2 * COUNT


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("n/a,n/a,n/a,n/a,n/a", "left out 1 bad row"),
        ("-,-,-,-,-", "left out 1 bad row"),
        ("timeout,retry,failed,abort,reset", "line 7 was left out. If it is a header"),
    ],
)
def test_words_that_name_no_column_can_be_dropped(read, line, warning):
    table = [HEADER, *BODY[:5], line, *BODY[5:]]
    with pytest.raises(FormatError, match="line 7"):
        read(table, **LAST)
    with pytest.warns(AttitudeWarning, match=warning):
        assert_motion(read(table, on_bad="drop", **LAST))
