"""Finding datasets in somebody else's file: by the name given, or by their looks."""

import posixpath
import re

import attrs
import h5py

from attitude.advice import indented, keyword
from attitude.errors import FormatError, suggestion
from attitude.formats.hdf5 import access, cf
from attitude.formats.tabular import detection
from attitude.formats.tabular.columns import Column
from attitude.formats.tabular.options import Choice, items_of
from attitude.formats.tabular.selection import array_part

_LISTED = 12
_ATTITUDE_WORD = re.compile(r"quat|att|orient|euler|angle|rot|dcm|matrix|point|(^|/)q", re.I)
_RATE_WORD = re.compile(r"rate|omega|gyro|ang.*vel", re.I)


@attrs.define
class Catalogue:
    file: h5py.File
    datasets: dict[str, h5py.Dataset]
    group: str = ""
    """Where the attitude is, with a final slash. Short names are sought there first."""

    def has_quaternions(self) -> bool:
        return any(_option_for(*item) == "quaternion" for item in self.datasets.items())

    def likely(self) -> str:
        """List the datasets that could serve each option; failing that, any."""
        found: dict[str, list[str]] = {"quaternion": [], "matrix": [], "euler": [], "rates": []}
        for path, dataset in self.datasets.items():
            if option := _option_for(path, dataset):
                found[option].append(path)
        sizes = {size for paths in found.values() for p in paths for size in self._shape(p)}
        found["time"] = [
            path for path in self._times() if not sizes or max(self._shape(path)) in sizes
        ]
        likely = {path for paths in found.values() for path in paths}
        if not (found["quaternion"] and found["time"]):
            found["others"] = [p for p in self.datasets if p not in likely and self._shape(p)]
        lines = [
            (option if option == "others" else keyword(option))
            + " " * (12 - len(option))
            + f"{path}  {_described(self.datasets[path])}"
            for option, paths in found.items()
            for path in sorted(paths, key=lambda p: not _ATTITUDE_WORD.search(p))[:_LISTED]
        ]
        return (
            " The likely datasets are:" + indented(lines) if lines else " The file holds no arrays."
        )

    def rates_beside(self) -> str | None:
        """Return a dataset beside the attitude that looks like its rates."""
        return next(
            (p for p in self._beside() if _option_for(p, self.datasets[p]) == "rates"), None
        )

    def _shape(self, path: str) -> tuple[int, ...]:
        return tuple(self.datasets[path].shape or ())

    def _beside(self) -> list[str]:
        return [path for path in self.datasets if path[: path.rfind("/") + 1] == self.group]

    def _times(self) -> list[str]:
        return [
            path
            for path, dataset in self.datasets.items()
            if (shape := self._shape(path))
            and (max(shape) == dataset.size or dataset.dtype == "S1")
            if detection.is_time_name(Column(0, path.rpartition("/")[2])) or cf.is_time(dataset)
            if not cf.is_bare_dimension(dataset)
        ]

    def only_time(self, attitude: str) -> str:
        """Return the time among the attitude's dimensions or coordinates, or else beside it."""
        times, dataset = self._times(), self.datasets[attitude]
        scales = set().union(*cf.dimensions_of(dataset))
        listed = (access.text_attribute(dataset, "coordinates") or "").split()
        names = {
            posixpath.normpath(f"/{start}{name}").strip("/")
            for name in listed
            for start in ("", self.group)
        }
        for found in (
            [p for p in times if self.datasets[p].id in scales],
            names.intersection(times),
        ):
            if len(found) == 1:
                return next(iter(found))
        beside = sorted(set(times) & set(self._beside()))
        if len(beside) != 1:
            raise FormatError(
                "cannot tell which dataset holds the time: give "
                + keyword("time")
                + "."
                + self.likely()
            )
        return beside[0]

    def items(self, choice: Choice) -> list[str | int]:
        return [choice] if isinstance(choice, str) and choice in self.datasets else items_of(choice)

    def _path(self, name: str) -> str | None:
        """Find a dataset by its path, from the root or from the attitude, or by the path's end."""
        for path in (name, self.group + name)[:: -1 if "/" not in name else 1]:
            if isinstance(found := access.member(self.file, path), h5py.Dataset):
                self.datasets.setdefault(path.strip("/"), found)
                return path.strip("/")
        ending = "/" + name.strip("/").casefold()
        paths = [path for path in self.datasets if f"/{path.casefold()}".endswith(ending)]
        if len(paths) > 1:
            raise FormatError(f"{name!r} could be {' or '.join(paths[:_LISTED])}. Give one path.")
        return paths[0] if paths else None

    def locate(self, item: str | int, option: str) -> tuple[str, str | None, slice]:
        """Read "path", "path/field", "path[2]" or "path[1:5]" as a dataset, field and columns."""
        name, part = array_part(str(item))
        if name != str(item) and self._path(str(item)):
            name, part = str(item), slice(None)
        if path := self._path(name):
            if cf.is_bare_dimension(self.datasets[path]):
                raise FormatError(
                    f"{path} is a NetCDF dimension, and holds no values." + self.likely()
                )
            return path, None, part
        table, _, field = name.rpartition("/")
        paths = [self._path(table)] if table else list(self.datasets)
        having = [p for p in paths if p and field in (self.datasets[p].dtype.names or ())]
        if len(having) == 1:
            return having[0], field, part
        hint = suggestion(field, [path.rpartition("/")[2] for path in self.datasets])
        raise FormatError(
            "in " + keyword(option) + f", {item!r} names no one dataset.{hint}" + self.likely()
        )


def _described(dataset: h5py.Dataset) -> str:
    fields = f" with fields {', '.join(dataset.dtype.names[:40])}" if dataset.dtype.names else ""
    return f"{dataset.shape}{fields} {cf.unit_of(dataset)}".rstrip()


def _option_for(path: str, dataset: h5py.Dataset) -> str | None:
    shape = dataset.shape or ()
    if dataset.dtype.kind not in "fiu" or len(shape) < 2:
        return None
    if shape[1:] in ((3, 3), (9,)):
        return "matrix"
    if len(shape) == 2 and 4 in shape and 3 not in shape[1:]:
        return "quaternion"
    if len(shape) == 2 and 3 in shape:
        name = path.rpartition("/")[2]
        if _RATE_WORD.search(name):
            return "rates"
        return "euler" if _ATTITUDE_WORD.search(name) else None
    return None
