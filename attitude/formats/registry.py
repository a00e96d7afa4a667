"""The table of formats, and telling which one a file is in.

A format's module is imported on first use. Its `read(source, *, ...)` takes a `Text` (or a `Path`
if binary) and returns a list of histories. Its writer takes that list and a `Path`. The
keyword-only parameters of each are the options that the format accepts.
"""

import importlib
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import attrs

from attitude.errors import FormatError, suggestion


@attrs.frozen
class Format:
    name: str
    module: str
    suffixes: tuple[str, ...]
    signature: bytes
    """A pattern that the start of the content matches, whatever the file is called."""
    binary: bool = False
    writer_name: str | None = "write"

    def reader(self) -> Callable[..., Any]:
        return self._function("read")

    def writer(self) -> Callable[..., Any]:
        if self.writer_name is None:
            raise FormatError(f"the {self.name} format is read but not written. {_writable()}")
        return self._function(self.writer_name)

    def _function(self, name: str) -> Callable[..., Any]:
        module = importlib.import_module(f"attitude.formats.{self.module}")
        function: Callable[..., Any] = getattr(module, name)
        return function


def _ccsds(kind: bytes) -> bytes:
    return rb"(?im)^[ \t]*(CCSDS|CIC)_%s_VERS\b|\A\s*<(?s:.*?)(?<=[<:])%s[\s>]" % (kind, kind)


FORMATS = (
    Format("hdf5", "hdf5", (".h5", ".hdf5", ".he5"), rb"(?s)\A(.{512})*?\x89HDF\r\n\x1a\n", True),
    Format("ck", "ck", (".bc", ".ck"), rb"\A(DAF/|NAIF/DAF|DAFETF )", True),
    Format(
        "yaml",
        "yaml",
        (".yaml", ".yml"),
        rb"""(?im)(^|[{,])[ \t]*["']?format["']?[ \t]*:\s*["']?attitude-""",
    ),
    Format("aem", "ccsds", (".aem", ".xml"), _ccsds(b"AEM"), writer_name="write_aem"),
    Format("apm", "ccsds", (".apm",), _ccsds(b"APM"), writer_name="write_apm"),
    Format("acm", "ccsds", (".acm",), _ccsds(b"(ACM|NDM)"), writer_name=None),
    Format("stk", "stk", (".a", ".sp"), rb"(?im)^[ \t]*(stk\.v\.|BEGIN[ \t]+Attitude\b)"),
    Format("csv", "csv", (".csv", ".tsv", ".txt", ".dat", ".tab"), rb"(?i)\A\W*attitude_table:"),
)

HEAD_SIZE = 16_384
"""How much of a file's start is searched for a signature."""


def named(name: str) -> Format:
    for candidate in FORMATS:
        if candidate.name == str(name).strip().lower():
            return candidate
    names = [candidate.name for candidate in FORMATS]
    raise FormatError(
        f"there is no format {name!r}.{suggestion(str(name), names)} "
        f"The formats are {', '.join(names)}."
    )


def by_content(head: bytes, *, binary: bool) -> Format | None:
    """Return the format whose signature comes first in the start of a file."""
    found = [
        (match.start(), position)
        for position, candidate in enumerate(FORMATS)
        if candidate.binary == binary and (match := re.search(candidate.signature, head))
    ]
    return FORMATS[min(found)[1]] if found else None


def suffix_of(path: Path) -> str:
    """Return the suffix that names the format: ".csv" for both a.CSV and a.csv.gz."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def by_suffix(path: Path) -> Format | None:
    is_apm = path.name.lower().removesuffix(".gz").endswith(".apm.xml")
    suffix = ".apm" if is_apm else suffix_of(path)
    return next((f for f in FORMATS if suffix in f.suffixes), None)


def for_writing(path: Path, name: str | None) -> Format:
    chosen = by_suffix(path) if name is None else named(name)
    if chosen is None:
        raise FormatError(
            f"the suffix does not say which format to write. {_writable()}", path=path
        )
    if chosen.binary and path.suffix.lower() == ".gz":
        raise FormatError(f"only text formats are gzipped, not {chosen.name}. Drop .gz.", path=path)
    return chosen


def options_of(function: Callable[..., Any]) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    return [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]


def _writable() -> str:
    listed = ", ".join(f"{f.name} ({f.suffixes[0]})" for f in FORMATS if f.writer_name)
    return f"Use the suffix of one of these, or give it as format=: {listed}."
