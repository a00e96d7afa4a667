"""Workbooks. A sheet is read as the text that it would be exported as, with every digit."""

import contextlib
import io
import json
import os
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator

from attitude import limits
from attitude._extras import require
from attitude.advice import indented, keyword
from attitude.errors import FormatError, counted, suggestion, warn
from attitude.formats import packing
from attitude.formats.containers import sheet_texts
from attitude.formats.containers.guards import damaged, library_faults
from attitude.formats.csv.header import names_an_attitude
from attitude.formats.csv.reader import TextTable
from attitude.formats.diagnostics import error_at
from attitude.formats.source import Source

_KIND = "a workbook"
_PIECE = 1 << 20
_NO_RESULT = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_LISTED = 40


class _Sheet(TextTable):
    position_name = "row"


@contextlib.contextmanager
def columns(
    source: Source, sheet: str | int | None = None, time_format: str = ""
) -> Iterator[TextTable]:
    """Give the sheet that is named, or else the only one that could hold an attitude."""
    require("python_calamine", "reading a workbook")
    with source.open() as stream:
        limits.require_memory(size := stream.seek(0, os.SEEK_END), "the workbook")
        stream.seek(0)
        content = stream.read(size)
    if content.startswith(b"PK"):
        _check_zip(content)
    try:
        yield _chosen(_texts(content, sheet, time_format), sheet)
    except FormatError as error:
        if error.line is None:
            raise
        raise error_at(error.line, error.reason, "row") from error


def _check_zip(content: bytes) -> None:
    """Bound the unpacked size, and verify the checksums, which calamine does not read as far as."""
    unsaved = 0
    with library_faults(_KIND), zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        packing.require_room(size, len(content), "zip")
        for member in archive.infolist():
            with archive.open(member) as stream:
                while piece := stream.read(_PIECE):
                    unsaved += len(_NO_RESULT.findall(piece))
    if unsaved:
        warn(
            f"the workbook has {counted(unsaved, 'formula')} with no saved result, read as empty. "
            "To compute them, open it in a spreadsheet program and save it."
        )


def _texts(content: bytes, sheet: str | int | None, time_format: str) -> dict[str, str | None]:
    arguments = [limits.current().memory_bytes, time_format, *([] if sheet is None else [sheet])]
    done = subprocess.run(
        [sys.executable, "-P", sheet_texts.__file__, *map(str, arguments)],
        input=content,
        capture_output=True,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "RUST_BACKTRACE": "0"},
        check=False,
    )
    if not done.returncode:
        texts: dict[str, str | None] = json.loads(done.stdout)
        return texts
    said = done.stderr.decode(errors="replace").strip()
    if re.search("MemoryError|memory allocation|Cell limit", said):
        raise FormatError(
            "a sheet is too large or is damaged. Its size runs to its furthest cell, so clear any "
            "stray one. " + limits.advice("memory_bytes")
        )
    if "PasswordError" in said:
        raise FormatError("the workbook is protected by a password. Save a copy without one.")
    raise damaged(_KIND, said.rpartition("\n")[2] or f"exit status {done.returncode}")


def _chosen(texts: dict[str, str | None], sheet: str | int | None) -> TextTable:
    tables: dict[str, TextTable] = {}
    for name, text in texts.items():
        try:
            if text:
                tables[name] = _Sheet(Source(io.BytesIO(text.encode())))
        except FormatError as error:
            # Only a fault with a place shows that the sheet is a table at all.
            if error.line is not None:
                raise
    likely = [
        name
        for name, table in tables.items()
        if names_an_attitude([*table.columns()]) or not any(c.title for c in table.columns())
    ] or list(tables)
    if len(likely) == 1:
        return tables[likely[0]]
    problem: str
    if likely:
        problem = (
            "more than one sheet could hold the attitude. Choose with " + keyword("sheet") + "."
        )
    elif sheet is not None and not any(text is not None for text in texts.values()):
        problem = f"the workbook has no sheet {sheet!r}.{suggestion(str(sheet), texts)}"
    else:
        where = "any sheet" if sheet is None else f"the sheet {sheet!r}"
        problem = f"found no rows of a time and an attitude in {where}."
    lines = [
        f"{index:3}  {name:24}  {', '.join(c.title for c in tables[name].columns()):.60}"
        if name in tables
        else f"{index:3}  {name}"
        for index, name in enumerate(list(texts)[:_LISTED])
    ]
    raise FormatError(problem + " The sheets are:" + indented(lines))
