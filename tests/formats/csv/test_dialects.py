import numpy as np
import pytest

from attitude import AttitudeWarning, FormatError, StyleError
from attitude.formats.csv import tokenizer
from tests.formats.csv.motion import (
    BODY_RATES,
    COUNT,
    DATES,
    FIRST,
    LAST,
    RATES,
    SECONDS,
    WXYZ,
    XYZW,
    assert_motion,
    rows,
)

pytestmark = pytest.mark.filterwarnings("error")

HEADER = "time,qx,qy,qz,qw,wx,wy,wz"
ROWS = rows(DATES, XYZW, RATES)
TEXT = "\n".join([HEADER, *ROWS]) + "\n"
BODY_TEXT = "\n".join(ROWS) + "\n"
BLANKS = TEXT.replace(",", " ")


def quoted(text, delimiter=","):
    return "".join(
        '"' + line.replace(delimiter, f'"{delimiter}"') + '"\n' for line in text.splitlines()
    )


def noted(notes):
    return "\n".join([f"note,{HEADER}", *rows(notes, DATES, XYZW, RATES)])


LAYOUTS = {
    "commas": TEXT,
    "commas and blanks": TEXT.replace(",", " , "),
    "semicolons": TEXT.replace(",", ";"),
    "decimal commas": TEXT.replace(",", ";").replace(".", ","),
    "both decimal marks": TEXT.replace(",", ";").replace("-0.", "-0,"),
    "quoted decimal commas": quoted(TEXT).replace(".", ","),
    "tabs and decimal commas": TEXT.replace(",", "\t").replace(".", ","),
    "bars": "".join(f"| {line.replace(',', ' | ')} |\n" for line in [HEADER, "---,---", *ROWS]),
    "blanks": BLANKS,
    "aligned blanks": "".join(f"  {line}  \n" for line in TEXT.replace(",", " \t  ").splitlines()),
    "blanks inside dates too": BLANKS.replace("T", " "),
    "blanks, date and clock named": "date " + BLANKS.replace("T", " "),
    "blanks and month names": BLANKS.replace("2024-03-01T", "1 Mar 2024 "),
    "blanks and quoted dates": quoted(BLANKS, " ").replace("T", " "),
    "blanks and remarks": BLANKS.replace("\n", "  # checked\n"),
    "blanks and units": "time [UTC] qx qy qz qw wx [rad s^-1] wy (rad/s) wz[rad/s]\n"
    + BODY_TEXT.replace(",", " "),
    "quoted": quoted(TEXT),
    "no header": BODY_TEXT,
    "no header, blanks": BODY_TEXT.replace(",", " ").replace("T", " "),
    "numbered header": "0,1,2,3,4,5,6,7\n" + BODY_TEXT,
    "commented header": "# A slew, simulated\n# " + TEXT,
    "commented header, then a remark": f"% {HEADER}\n% made in 2024\n{BODY_TEXT}",
    "commas in the comment only": f"# Columns: {HEADER}\n" + BODY_TEXT.replace(",", " "),
    "units row": f"{HEADER}\nUTC,-,-,-,-,rad/s,rad/s,rad/s\n{BODY_TEXT}",
    "groups above components": "Time,Orientation,,,,Gyroscope (rad/s),,\n,X,Y,Z,W,X,Y,Z\n"
    + BODY_TEXT,
    "title": "Attitude, 1 March\nExported,2024-03-02\n12\n\n" + TEXT,
    "title from a spreadsheet": "Attitude,,,,,,,\n,,,,,,,\n" + TEXT,
    "title and no header": "Attitude, as flown\n" + BODY_TEXT,
    "separator hint": "sep=;\n" + TEXT.replace(",", ";"),
    "YAML above": "---\ninertia: [1, 0, 0, 0, 1, 0, 0, 0, 1]\nby: me\n---\n" + TEXT,
    "comment that lost its mark": "# one\n\n   - two, three\n# four\n\n" + TEXT,
    "comments between rows": TEXT.replace("\n", "\n# so far, so good\n"),
    "empty rows": TEXT.replace("\n", '\n\n,,,\n"",""\n  \n'),
    "delimiter at the end": TEXT.replace("\n", ",\n"),
    "no last line end": TEXT.rstrip(),
    "closing words": TEXT + "END OF DATA\n\n",
    "joined files": "\n".join([HEADER, *ROWS[:5], HEADER, *ROWS[5:]]),
    "unnamed index": "\n".join([f",{HEADER}", *rows(range(COUNT), DATES, XYZW, RATES)]),
    "index without a header cell": "\n".join([HEADER, *rows(range(1, 13), DATES, XYZW, RATES)]),
    "unnamed extras": "\n".join([HEADER, *rows(DATES, XYZW, RATES, SECONDS, "ok")]),
    "a note in one row": TEXT.replace(ROWS[4], ROWS[4] + ",eclipse"),
    "text with delimiters": noted('"safe, ""sun"" mode"'),
    "text with line ends": noted('"one\ntwo"'),
    "text like a key": noted("mode: safe"),
    "text like a comment": noted(["a", "!", *"cdefghijkl"]),
    "descriptions below the names": f"{HEADER}\nTime of sample,a,b,c,the scalar,e,f,g\n{BODY_TEXT}",
    "an optional last column": "\n".join(
        [f"{HEADER},heat", *rows(ROWS, [",5", ",6", ""] * 4, delimiter="")]
    ),
    "stray quote": noted(['5" lens', *"bcdefghijkl"]),
    "ditto marks": noted(["a", '"', "b", '"', *"cdefghij"]),
    "typographic minus": TEXT.replace(",-", ",\u2212"),
    "Fortran": "\n".join([HEADER, *rows(DATES, np.char.mod("%+.17E", np.c_[XYZW, RATES]))]).replace(
        "E", "D"
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_same_history(read, name):
    assert_motion(read(LAYOUTS[name], **LAST, **BODY_RATES), rates=True)


@pytest.mark.parametrize("name", ["text with line ends", "ditto marks", "empty rows", "blanks"])
def test_blocks_may_end_anywhere(read, monkeypatch, name):
    monkeypatch.setattr(tokenizer, "_BLOCK_BYTES", (3, 3))
    assert_motion(read(LAYOUTS[name], **LAST, **BODY_RATES), rates=True)


def test_line_numbers_count_every_line(read, monkeypatch):
    monkeypatch.setattr(tokenizer, "_BLOCK_BYTES", (300, 300))
    text = "# title\n" + LAYOUTS["text with line ends"].replace(DATES[9], "soon")
    with pytest.raises(FormatError, match="'soon' is not a time") as caught:
        read(text, **LAST, **BODY_RATES)
    assert caught.value.line == 2 + 2 * 9 + 1


def test_one_row(read):
    assert len(read([HEADER, ROWS[0]], **LAST, **BODY_RATES)) == 1


@pytest.mark.parametrize("text", [HEADER, "Dear all,\nno data today.", "1,2\n3,4", "\n\n"])
def test_what_is_no_table(read, text):
    with pytest.raises(FormatError, match="found no rows"):
        read(text, **LAST)


def test_a_thousands_mark_is_never_a_decimal_one(read):
    times = ['"1,000"', *(SECONDS[1:] + 1000)]
    with pytest.raises(FormatError, match="line 2: the time"):
        read(["t,qx,qy,qz,qw", *rows(times, XYZW)], **LAST, time_format="elapsed")
    with pytest.raises(FormatError, match="line 3: 'wz' holds '1,250'"):
        read([HEADER, ROWS[0], ROWS[1].rpartition(",")[0] + ',"1,250"'], **LAST, **BODY_RATES)


POSITIONS = np.c_[np.sin(SECONDS), np.cos(SECONDS), SECONDS] * 3
UNIX = 1_709_294_400 + SECONDS.astype(int)


def test_laid_out_like_tum(read):
    above = ["# ground truth trajectory", "# file: 'a.bag'", "# timestamp tx ty tz qx qy qz qw"]
    lines = rows(UNIX, POSITIONS, XYZW.round(4), delimiter=" ")
    assert_motion(read(above + lines, **LAST, time_format="unix"), atol=3e-4, rates=False)
    assert_motion(read(lines, **LAST, time_format="unix"), atol=3e-4, rates=False)


def test_laid_out_like_euroc_whose_biases_are_no_rates(read):
    groups = [("p_RS_R", "xyz", "m"), ("q_RS", "wxyz", ""), ("b_w_RS_S", "xyz", "rad s^-1")]
    names = [f"{stem}_{part} [{unit}]" for stem, parts, unit in groups for part in parts]
    lines = [", ".join(["#timestamp", *names]), *rows(UNIX * 10**9, POSITIONS, WXYZ, RATES)]
    assert_motion(read(lines, **FIRST, time_format="unix_ns"), rates=False)
    with pytest.warns(AttitudeWarning, match="no rates were read"):
        assert not read(lines, **FIRST, **BODY_RATES, time_format="unix_ns").has_rates


def test_laid_out_like_grace_fo(read):
    names = "gps_time GRACEFO_id sca_id quatangle quaticoeff quatjcoeff quatkcoeff qual_rss qualflg"
    above = ["header:", "  dimensions:", "    num_records: 12", "  variables:"]
    for number, name in enumerate(names.split(), 1):
        above += [f"    - {name}:", f"        comment: column {number}", "        valid: 0 1 2 3"]
    seconds = 762_566_400 + SECONDS.astype(int)
    lines = [
        *above,
        "# End of YAML header",
        *rows(seconds, "C", "23", WXYZ, "0", "00000100", delimiter=" "),
    ]
    for options in ({"time_format": "gps"}, {"time": 0, "quaternion": "3,4,5,6"}):
        history = read(lines, format="csv", **FIRST, epoch="2000-01-01T12:00:00", **options)
        assert_motion(history)
        assert history.times.scale == "GPS"
    with pytest.raises(StyleError, match="engineering_wxyz"):
        read(lines, format="csv", **LAST, time_format="gps")


def test_laid_out_like_sentinel_1_whose_rate_axes_are_exchanged(read):
    dates = [f"UTC={date}" for date in DATES]
    lines = ["time,frame,q0,q1,q2,q3,wx,wy,wz,roll,pitch,yaw"]
    lines += rows(dates, "GM2000", XYZW, -RATES[:, [1, 0, 2]], POSITIONS)
    assert_motion(read(lines, **LAST, **BODY_RATES, rates="-wy,-wx,-wz"), rates=True)
