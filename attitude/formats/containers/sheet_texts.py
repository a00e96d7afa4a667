"""A program that prints a workbook's sheets as tab-separated text, in a JSON object by name.

It runs in a process of its own, since calamine ends the process when a cell lies too far out or a
size is damaged. It imports nothing of this package, so as to start quickly. The workbook comes on
the standard input; the arguments are those of `main`.
"""

import contextlib
import datetime
import functools
import io
import json
import re
import sys
import zipfile
from collections.abc import Callable, Sequence
from typing import Any

_MICROSECONDS_IN_DAY = 86_400_000_000
_FINEST_DATE = 10
"""In microseconds. Some programs save 15 digits of a date, of which the last is 8.6 of these."""
_PROGRAM_BYTES = 256 << 20
"""Address space for Python and calamine themselves."""
_BLANKED = str.maketrans('\t\n\r\0"', "    '")
_STYLES = "xl/styles.xml"
_ERROR_CELL = re.compile(rb"""t=["']e["']([^<>]*>(?:<f[^<]*(?:</f>)?)?<v>)#[^<]*""")
_AS_NOT_A_NUMBER = rb't="str"\1NaN'
"""calamine gives an error cell as an empty one, so a row of them would vanish."""


def sheet_texts(content: bytes, wanted: str | None, is_elapsed: bool) -> dict[str, str | None]:
    """Return the text of the sheet with a name or an index, or of each. The others have None."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    @functools.cache
    def unstyled() -> Any:
        """The workbook with its dates as the numbers that they are stored as; None if not .xlsx."""
        return CalamineWorkbook.from_filelike(_zipped(parts, _STYLES)) if _STYLES in parts else None

    def text(name: str) -> str:
        def columns(of: Any) -> list[Sequence[Any]]:
            rows = of.get_sheet_by_name(name).to_python(skip_empty_area=False) if of else []
            return list(zip(*rows, strict=True))

        def cells_of(cells: Sequence[Any]) -> Sequence[Any]:
            return list(map(_since_midnight, cells)) if is_elapsed else cells

        serials = functools.cache(lambda: columns(unstyled()))
        texts = [
            _column_texts(cells_of(cells), lambda at=at: serials()[at : at + 1])  # type: ignore[misc]
            for at, cells in enumerate(columns(book))
            if any(cell != "" for cell in cells)
        ]
        return "".join("\t".join(row) + "\n" for row in zip(*texts, strict=True))

    parts = _xlsx_parts(content)
    book = CalamineWorkbook.from_filelike(_zipped(parts) if parts else io.BytesIO(content))
    names = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    chosen = names if wanted is None else [n for n in names if n.casefold() == wanted.casefold()]
    chosen = chosen or [name for index, name in enumerate(names) if str(index) == wanted]
    return {name: text(name) if name in chosen else None for name in names}


def _xlsx_parts(content: bytes) -> dict[str, bytes]:
    """The members of an .xlsx by name, with its error cells marked; none for other kinds."""
    if not content.startswith(b"PK"):
        return {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist() if "xl/workbook.xml" in archive.namelist() else []
        return {name: _ERROR_CELL.sub(_AS_NOT_A_NUMBER, archive.read(name)) for name in names}


def _zipped(parts: dict[str, bytes], without: str = "") -> io.BytesIO:
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as archive:
        for name in parts.keys() - {without}:
            archive.writestr(name, parts[name])
    copy.seek(0)
    return copy


def _since_midnight(cell: object) -> object:
    """A duration that is shown as mm:ss comes as a time of day."""
    if not isinstance(cell, datetime.time):
        return cell
    return datetime.datetime.combine(datetime.date.min, cell) - datetime.datetime.min


def _column_texts(cells: Sequence[Any], serials: Callable[[], list[Sequence[Any]]]) -> list[str]:
    kinds = set(map(type, cells))
    if kinds & {datetime.datetime, datetime.time, datetime.timedelta}:
        # calamine rounds to the millisecond, which would shift the samples of a 16 Hz record.
        has_fractions = any(getattr(c, "microsecond", getattr(c, "microseconds", 0)) for c in cells)
        stored = serials() if has_fractions else []
        pairs = zip(cells, stored[0] if stored else cells, strict=True)
        return [_time_text(cell, serial, kinds) for cell, serial in pairs]
    return list(map(_text, cells))


def _text(cell: object) -> str:
    if type(cell) is float:
        return repr(cell).removesuffix(".0")
    return str(cell).translate(_BLANKED)


def _time_text(cell: Any, serial: object, kinds: set[type]) -> str:
    rest = datetime.timedelta()
    if isinstance(serial, float):
        microseconds = round(serial % 1 * _MICROSECONDS_IN_DAY / _FINEST_DATE) * _FINEST_DATE
        shown = getattr(cell, "microsecond", getattr(cell, "microseconds", 0))
        rest = datetime.timedelta(microseconds=(microseconds - shown + 500_000) % 10**6 - 500_000)
    if isinstance(cell, datetime.timedelta):
        # A heading such as "time [h]" tells how the cell is shown, so the unit goes with the value.
        return f"{(cell + rest).total_seconds():.6f} s"
    if isinstance(cell, datetime.time):
        moved = datetime.datetime.combine(datetime.date(2000, 1, 1), cell) + rest
        return moved.time().isoformat("microseconds") if moved.day == 1 else cell.isoformat()
    if type(cell) is datetime.date and datetime.datetime in kinds:
        cell = datetime.datetime.combine(cell, datetime.time())
    if isinstance(cell, datetime.datetime):
        return (cell + rest).isoformat(timespec="microseconds")
    return _text(cell)


def main(memory_bytes: str, time_format: str, wanted: str | None = None) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError, OverflowError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (int(memory_bytes) + _PROGRAM_BYTES,) * 2)
    texts = sheet_texts(sys.stdin.buffer.read(), wanted, time_format.lower() == "elapsed")
    sys.stdout.write(json.dumps(texts))


if __name__ == "__main__":
    main(*sys.argv[1:])
