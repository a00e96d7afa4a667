import datetime
import io
import sys
import zipfile

import numpy as np
import openpyxl
import pytest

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


def table(times=None):
    times = SECONDS.tolist() if times is None else times
    return [["time", *COMPONENTS], *([t, *q] for t, q in zip(times, QUATERNIONS, strict=True))]


def workbook(rows=None, epoch=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for name, content in (sheets or {"Sheet1": rows}).items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return io.BytesIO(file.getvalue())


def rezipped(file, change):
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(copy := io.BytesIO(), "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return io.BytesIO(copy.getvalue())


@pytest.mark.parametrize("formula", [b"", b"<f>NA()</f>", b'<f t="shared" si="0"/>'])
def test_a_row_of_error_cells_is_a_bad_row(formula):
    rows = table()
    file = workbook([*rows[:3], ["#N/A"] * 5, *rows[3:]])
    content = rezipped(file, lambda xml: xml.replace(b"<v>#", formula + b"<v>#")).getvalue()
    with pytest.raises(FormatError, match="row 4"):
        attitude.read(io.BytesIO(content), **COUNTED)
    with pytest.warns(AttitudeWarning, match="1 bad row"):
        assert_is_the_turn(attitude.read(io.BytesIO(content), on_bad="drop", **COUNTED))


def test_titles_units_margins_and_empty_rows():
    rows = [[None, 1000 * t, 0, 0, a] for t, a in zip(SECONDS, np.degrees(ANGLES), strict=True)]
    above = [["Pass 12, day 61; draft"], [], [None, "time", "roll", "pitch", "yaw\n"]]
    above.append([None, "ms", "deg", "deg", "deg"])
    file = workbook([*above, *rows[:9], [], *rows[9:], [], ["End"]])
    assert_is_the_turn(attitude.read(file, **COUNTED | {"style": None}, axes="321"))


@pytest.mark.parametrize("epoch", [None, datetime.datetime(1904, 1, 1)])
def test_date_cells_keep_less_than_a_millisecond(epoch):
    assert_is_the_turn(attitude.read(workbook(table(DATES.tolist()), epoch), **GIVEN), MIDNIGHT)


def test_a_date_beside_a_time_of_day():
    header, *rows = table([date.time() for date in DATES.tolist()])
    rows = [["date", *header], *([datetime.date(2024, 3, 1), *row] for row in rows)]
    assert_is_the_turn(attitude.read(workbook(rows), **GIVEN), MIDNIGHT)


def test_durations_and_dates_that_show_as_numbers():
    durations = [datetime.timedelta(seconds=second) for second in SECONDS]
    for cells in durations, [date.time() for date in DATES.tolist()]:
        rows = [["time [h]", *COMPONENTS], *table(cells)[1:]]
        assert_is_the_turn(attitude.read(workbook(rows), **COUNTED))
    file = workbook(table(45352 + SECONDS / 86400))
    history = attitude.read(file, **GIVEN, time_format="days since 1899-12-30")
    assert_is_the_turn(history, MIDNIGHT, within=1e-6)


def test_the_sheet_with_an_attitude_is_found():
    power = [["time", "volts", "amps"], *([t, 28.1, 2.5] for t in SECONDS)]
    file = workbook(Notes=[["Read me"]], Empty=[], Power=power, Attitude=table())
    assert_is_the_turn(attitude.read(file, **COUNTED))


def test_several_sheets_need_a_choice():
    def file():
        return workbook(Plan=table(SECONDS + 5), Flown=table())

    with pytest.raises(FormatError, match=r"(?s)more than one sheet.*Plan.*Flown"):
        attitude.read(file(), **COUNTED)
    with pytest.raises(FormatError, match="no sheet 'Flwn'"):
        attitude.read(file(), **COUNTED, sheet="Flwn")
    for sheet in "flown", 1:
        assert_is_the_turn(attitude.read(file(), **COUNTED, sheet=sheet))


def test_an_error_cell_is_a_bad_row_under_the_sheets_own_number():
    rows = [[], ["Title"], *table()]
    rows[6][3] = "#DIV/0!"
    with pytest.raises(FormatError, match="row 7"):
        attitude.read(workbook(rows), **COUNTED)
    with pytest.warns(AttitudeWarning, match="row 7"):
        assert len(attitude.read(workbook(rows), **COUNTED, on_bad="drop")) == 19


def test_formulas_give_their_saved_results():
    rows = table()
    rows[2][0] = "=1/16"
    with pytest.warns(AttitudeWarning, match="1 formula with no"), pytest.raises(FormatError):
        attitude.read(workbook(rows), **COUNTED)

    def computed(xml):
        return xml.replace(b"<v />", b"<v>0.0625</v>").replace(b"<v></v>", b"<v>0.0625</v>")

    assert_is_the_turn(attitude.read(rezipped(workbook(rows), computed), **COUNTED))


def test_an_opendocument_spreadsheet():
    def cell(value):
        kind = "string" if isinstance(value, str) else "float"
        said = f'office:value="{value}"' * (kind == "float")
        return f'<table:table-cell office:value-type="{kind}" {said}><text:p>{value}</text:p>'

    end = "</table:table-cell>"
    rows = (f"<table:table-row>{end.join(map(cell, r))}{end}</table:table-row>" for r in table())
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml", f'<table:table table:name="A">{"".join(rows)}</table:table>'
        )
    assert_is_the_turn(attitude.read(io.BytesIO(file.getvalue()), **COUNTED))


@pytest.mark.parametrize("suffix", ["xls", "mat"])
def test_text_under_such_a_name_is_still_text(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    path.write_text("".join("\t".join(map(str, row)) + "\n" for row in table()))
    assert_is_the_turn(attitude.read(path, **COUNTED))


def test_expansion_is_bounded():
    with pytest.raises(FormatError, match="gzip_ratio"):
        attitude.read(rezipped(workbook(table()), lambda xml: xml + b" " * 20_000_000), **COUNTED)


def test_a_cell_in_the_far_corner_does_not_end_the_process():
    far = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    file = rezipped(workbook(table()), lambda xml: xml.replace(b"</sheetData>", far))
    with pytest.raises(FormatError, match="furthest cell"):
        attitude.read(file, **COUNTED)


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ImportError, match=r"\[excel\]"):
        attitude.read(workbook(table()))


def test_damage_never_changes_the_numbers():
    for history in read_mutated(workbook(table()).getvalue(), 60, **COUNTED):
        assert_is_the_turn(history)


@pytest.mark.parametrize("end", [10, 700, 1500])
def test_a_sheet_cut_short_in_a_sound_zip(end):
    with pytest.raises(FormatError):
        attitude.read(rezipped(workbook(table()), lambda xml: xml[:end]), **COUNTED)
