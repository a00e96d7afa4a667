"""The variables of text kernels: clocks, frames and leap seconds.

They are held apart from SPICE's own pool, which belongs to the caller and is only ever read.
"""

import math
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

from attitude.advice import keyword
from attitude.errors import AttitudeError, FormatError
from attitude.formats.ck import literals, toolkit
from attitude.formats.other_kinds import refuse_other_kind
from attitude.formats.source import Source
from attitude.formats.streams import is_stream

Kernels: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
Values: TypeAlias = list[float] | list[str]

KERNELS = keyword("kernels")
"""The option, as messages name it."""

_MARKER = re.compile(r"(?m)^[ \t]*\\begin(data|text)[ \t]*$")
# As in SPICE, a line's end also closes a quotation. A file's end does not: it may be a cut.
_TEXT = r"'(?:[^'\n]|'')*+(?:'|(?=\n))"
_ASSIGNMENT = re.compile(
    rf"([^\s=(),']+?)[ \t]*(\+?=)\s*+"
    rf"(?:\(((?:{_TEXT}|[^'()=]++)*+)\)[^\n=]*|((?:{_TEXT}|[^'()=\n]++)++)\)?)\s*"
)
_VALUE = re.compile(r"'(?:[^'\n]|'')*+'?|[^\s,']+")
_BINARY_STARTS = (b"DAF/", b"DAS/", b"NAIF/DA", b"DAFETF", b"DASETF", b"'NAIF/DA", b"'DAF/")
_C_KERNEL_START = re.compile(rb"(DAFETF.*\s+)?'?(DAF/CK|NAIF/DAF)")
_C_KERNEL_SUFFIXES = (".bc", ".ck")
_OTHER_BINARY_SUFFIXES = (".bsp", ".bpc", ".bds", ".bes", ".bdb", ".bep", ".spk")


class PinnedKernels(list[Path]):
    """Kernels that are found from any working folder, as are those that their meta-kernels list."""

    def __init__(self, kernels: Kernels) -> None:
        super().__init__(path.absolute() for path in _paths(kernels))
        self.working_folder = Path.cwd()


class KernelPool:
    """Variables by name, with whatever is not found here looked up in `fallback`."""

    def __init__(self, fallback: "KernelPool | None" = None) -> None:
        self.fallback = fallback
        self._values: dict[str, Values] = {}

    def own(self, name: str) -> Values:
        """The values of a variable in this pool alone; none if it is not set."""
        raise NotImplementedError

    def own_names(self) -> Iterable[str]:
        raise NotImplementedError

    def holding(self, name: str) -> "KernelPool | None":
        """The first pool that sets a variable, so that one clock is never mixed with another."""
        return self if self.own(name) else self.fallback and self.fallback.holding(name)

    def values(self, name: str) -> Values:
        pool = self.holding(name)
        return pool.own(name) if pool else []

    def first(self, name: str) -> float | str | None:
        return values[0] if (values := self.values(name)) else None

    def integer(self, name: str) -> int | None:
        """An id. SPICE takes one that is quoted for none, and rounds halves away from zero."""
        value = self.first(name)
        if value is None or isinstance(value, str):
            return None
        if not abs(value) < 2**31:
            raise FormatError(f"the kernels set {name} to {value!r}, where an id is expected.")
        return int(value + math.copysign(0.5, value))

    def matching(self, pattern: str) -> list[str]:
        """What the pattern's one group captures in each name that it matches."""
        found = [m[1] for name in self.own_names() if (m := re.fullmatch(pattern, name))]
        return [*dict.fromkeys(found + (self.fallback.matching(pattern) if self.fallback else []))]


class LoadedKernels(KernelPool):
    """What the caller has loaded into SPICE."""

    def own(self, name: str) -> Values:
        if name not in self._values:
            self._values[name] = toolkit.pool_values(name)
        return self._values[name]

    def own_names(self) -> Iterable[str]:
        return toolkit.pool_names()


class KernelFiles(KernelPool):
    """What some text kernels and meta-kernels set, after an open one, `first`. The later wins."""

    def __init__(
        self,
        kernels: Kernels | None,
        fallback: KernelPool | None = None,
        first: Source | None = None,
    ) -> None:
        super().__init__(fallback)
        self.has_meta_kernel = False
        self.c_kernels: list[tuple[Path, Path | None]] = []
        """Those met, which are not opened, in rising priority; and the meta-kernel of each."""
        self._assignments: dict[str, list[tuple[str, Path, int]]] = {}
        self._folder = kernels.working_folder if isinstance(kernels, PinnedKernels) else Path()
        if first:
            self._take_in(open_kernel(first.path, None) if first.is_on_disk else first, None)
        for path in _paths(kernels):
            self._load(path, None)

    def own(self, name: str) -> Values:
        if name not in self._values:
            values = [v for parts in self._assignments.get(name, []) for v in _values(*parts)]
            if len(set(map(type, values))) > 1:
                _, path, line = self._assignments[name][-1]
                raise FormatError(f"{name} mixes numbers with text.", path=path, line=line)
            self._values[name] = values
        return self._values[name]

    def own_names(self) -> Iterable[str]:
        return self._assignments

    def _load(self, path: Path, listed_in: Path | None) -> None:
        suffix = path.suffix.lower()
        if listed_in and suffix in _C_KERNEL_SUFFIXES:
            self.c_kernels.append((path, listed_in))
        elif not (listed_in and suffix in _OTHER_BINARY_SUFFIXES):
            source = open_kernel(path, listed_in)
            if not source.head.startswith(_BINARY_STARTS):
                self._take_in(source, listed_in)
            elif _C_KERNEL_START.match(source.head) and suffix not in _OTHER_BINARY_SUFFIXES:
                self.c_kernels.append((path, listed_in))

    def _take_in(self, source: Source, listed_in: Path | None) -> None:
        path = source.path
        self._values.clear()
        for name, appends, values, line in _assignments(source, is_listed=listed_in is not None):
            if not appends:
                self._assignments.pop(name, None)
            self._assignments.setdefault(name, []).append((values, path, line))
        if "KERNELS_TO_LOAD" in self._assignments:
            if listed_in:
                raise FormatError(f"a meta-kernel cannot list another, {path}.", path=listed_in)
            self.has_meta_kernel = True
            for listed_path in self._listed(path):
                self._load(listed_path, path)

    def _listed(self, meta_kernel: Path) -> list[Path]:
        names, symbols, folders = map(
            self._take_texts, ("KERNELS_TO_LOAD", "PATH_SYMBOLS", "PATH_VALUES")
        )
        if len(symbols) != len(folders):
            raise FormatError("PATH_SYMBOLS and PATH_VALUES differ in length.", path=meta_kernel)
        for symbol, folder in sorted(zip(symbols, folders, strict=True), key=lambda p: -len(p[0])):
            names = [name.replace(f"${symbol}", folder) for name in names]
        # SPICE looks only in the working folder, which is seldom the one that the author had.
        return [
            (self._folder if os.path.isfile(self._folder / name) else meta_kernel.parent) / name  # noqa: PTH113
            for name in names
        ]

    def _take_texts(self, name: str) -> list[str]:
        """Remove a variable, and join each text that ends in + to the next."""
        joined = "".join(f"{value}\n" for value in self.own(name)).replace("+\n", "")
        self._assignments.pop(name, None)
        return joined.splitlines()


def open_kernel(path: Path, listed_in: Path | None) -> Source:
    if os.path.isdir(path):  # noqa: PTH112
        raise FormatError(f"{path} is a folder. Name each kernel in it, or a meta-kernel.")
    # Path.is_file raises for a name too long. Only the user may name a pipe, not a meta-kernel.
    if not (os.path.isfile(path) or (not listed_in and is_stream(path))):  # noqa: PTH113
        listed = f", which {listed_in} lists," if listed_in else ""
        raise FormatError(f"the kernel {path}{listed} is not found. Check its path.")
    # Only comments hold anything but ASCII, so any code page will do.
    return Source(path, "latin-1")


def _paths(kernels: Kernels | None) -> list[Path]:
    if kernels is None or isinstance(kernels, str | os.PathLike):
        return [] if kernels is None else [Path(kernels)]
    try:
        return [Path(kernel) for kernel in kernels]
    except TypeError:
        raise AttitudeError(
            KERNELS + f" takes a path or a list of paths; got {kernels!r}."
        ) from None


def _assignments(source: Source, *, is_listed: bool) -> Iterator[tuple[str, bool, str, int]]:
    """Yield each one's name, whether it appends, the text of its values, and its line.

    A kernel that a meta-kernel lists may be a placeholder, which holds only comments.
    """
    if not re.match(rb"\s*KPL/|(?s:.*)\\begindata", source.text_head):
        refuse_other_kind(source, KERNELS + " takes clock, frame, leap-second and meta-kernels.")
    path, parts = source.path, _MARKER.split(source.text.data.decode())
    if "data" not in parts[1::2] and not (is_listed and parts[0].startswith("KPL/")):
        raise FormatError("this is not a SPICE kernel: it has no \\begindata line.", path=path)
    data = "".join(
        part if kind == "data" else "\n" * part.count("\n")
        for kind, part in zip(["text", *parts[1::2]], parts[::2], strict=True)
    )
    position, line, counted_to = len(data) - len(data.lstrip()), 1, 0
    while position < len(data):
        line, counted_to = line + data.count("\n", counted_to, position), position
        match = _ASSIGNMENT.match(data, position)
        if not match or not _VALUE.search(values := match[3] or match[4] or ""):
            raise FormatError(
                f"{data[position : position + 60].splitlines()[0]!r} does not start a whole "
                "NAME = ( values ). The kernel is cut short, or text lacks a \\begintext line.",
                path=path,
                line=line,
            )
        yield match[1], match[2] == "+=", values, line
        position = match.end()


def _values(text: str, path: Path, line: int) -> Iterator[Any]:
    for match in _VALUE.finditer(text):
        token = match[0]
        if token[0] == "'":
            yield re.sub("'('?)", r"\1", token[1:]).rstrip()
            continue
        value = literals.date(token[1:]) if token[0] == "@" else literals.number(token)
        if value is None:
            raise FormatError(
                f"{token[:60]!r} is not a number, a date or quoted text.",
                path=path,
                line=line + text.count("\n", 0, match.start()),
            )
        yield value
