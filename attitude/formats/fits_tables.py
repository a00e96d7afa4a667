"""The tables of a FITS file, with what their keywords say of time and frame. Astropy parses."""

import contextlib
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from attitude import _extras, limits
from attitude._math.blocks import Floats, Mask
from attitude._units import nanoseconds_in
from attitude.advice import keyword
from attitude.errors import AttitudeError, FormatError, library_warnings, warn
from attitude.formats.fields import count_seconds
from attitude.formats.numbers import parse_float
from attitude.formats.samples import Samples
from attitude.formats.source import Source
from attitude.time import Time
from attitude.time.encodings import ENCODINGS, relabelled
from attitude.time.instant import TimeLike
from attitude.time.scales import CONVERTIBLE, ELAPSED, LABELS, checked_scale

_MOST_COLUMNS = 999
"""The standard's bound."""
_BLOCK = 2880
_SCALE_NAMES = {"TDT": "TT", "ET": "TT", "IAT": "TAI", "GMT": "UTC"}
"""The standard's older names. Its ET is the forerunner of TT, and not SPICE's."""
_MISSION_NAMES = {"GLAST": "Fermi", "AXAF": "Chandra", "ASTRO-D": "ASCA"}
"""Files keep the names that these had before launch."""
_MJD_OF_JD_ZERO = -2_400_000.5
_LONGEST_OBSERVATION = 30 * 86_400
"""Seconds. A TSTART that is further from the rows was not written for them."""


@contextlib.contextmanager
def open_fits(source: Source) -> Iterator[list["FitsTable"]]:
    """Give, in a `with` block, the tables of a FITS file. Rows are read when first asked for.

    >>> from astropy.table import Table
    >>> Table({"Time": [0.0, 10.0]}, meta={"MJDREF": 50814, "TIMESYS": "TT"}).write("a.fits")
    >>> with open_fits(Source("a.fits")) as (table,):
    ...     print(table.times("TIME")[0][1])
    1998-01-01T00:00:10 TT
    """
    fits = _extras.require("astropy.io.fits", "reading FITS")
    with source.open() as stream:
        size, end, tables = stream.seek(0, 2), 0, []
        stream.seek(0)
        with _parsing():
            units = fits.open(stream, memmap=False)
            for index, unit in enumerate(units):
                start = unit.fileinfo()["datLoc"]
                if start < end or not 0 <= unit.size <= size - start:
                    raise EOFError(f"extension {index} declares more data than there are")
                end = start + -(-unit.size // _BLOCK) * _BLOCK
                if type(unit) in (fits.BinTableHDU, fits.TableHDU):
                    tables.append(FitsTable(index, unit, units[0].header))
            # Astropy passes over a last header that it cannot parse.
            stream.seek(end)
            if stream.read(_BLOCK).strip(b"\0 \r\n"):
                raise EOFError("its last header is incomplete")
        yield tables


@contextlib.contextmanager
def _parsing() -> Iterator[None]:
    """Astropy meets damage with many kinds of exception, and remarks on harmless flaws."""
    try:
        with library_warnings("astropy", "ignore"), np.errstate(all="ignore"):
            yield
    except (AttitudeError, MemoryError):
        raise
    except Exception as error:
        reason = f"the FITS file is cut short or damaged ({str(error).strip():.200}). Get it again."
        raise FormatError(reason) from error


class FitsTable:
    """A table that `open_fits` gives. Names are in capitals, however the file has them.

    `index` and `name` are its extension's. `units` has each column's unit, or "", by name. A
    keyword that the table's header lacks is taken from the primary one.
    """

    index: int
    name: str
    units: dict[str, str]

    def __init__(self, index: int, unit: Any, primary: Any) -> None:
        header = unit.header
        if not 0 <= header["TFIELDS"] <= _MOST_COLUMNS:
            raise ValueError(f"extension {index} has TFIELDS = {header['TFIELDS']}")
        self.index, self.name = index, str(header.get("EXTNAME", "")).strip().upper()
        self._unit, self._headers = unit, (header, primary)
        numbers = range(1, header["TFIELDS"] + 1)
        self._numbers = {str(header.get(f"TTYPE{n}", n)).strip().upper(): n for n in numbers}
        self.units = {name: self.text(f"TUNIT{n}") for name, n in self._numbers.items()}

    def text(self, *keys: str) -> str:
        """Return the value of the first of some keywords that has one, or ""."""
        with _parsing():
            values = (header.get(key) for header in self._headers for key in keys)
            return next((str(v).strip() for v in values if v not in (None, "")), "")

    def number(self, *keys: str) -> float | None:
        """Return the same as a number, which may have been written as text; or None."""
        if (text := self.text(*keys)) and not math.isfinite(parse_float(text)):
            raise FormatError(f"{' or '.join(keys)} is {text!r}, not a number.")
        return parse_float(text) if text else None

    def array(self, name: str) -> NDArray[Any]:
        """Return a column, scaled, and masked where it holds its TNULL."""
        if name not in self.units:
            raise FormatError(f"the table {self.name} has no column {name}.")
        rows, number = self._rows, self._numbers[name]
        with _parsing():
            values = np.asarray(rows.field(number - 1))
            null, stored = self._headers[0].get(f"TNULL{number}"), np.asarray(rows)
            stored = stored[stored.dtype.names[number - 1]]  # type: ignore[index]
            if isinstance(null, int) and stored.dtype.kind in "iu":
                return np.ma.masked_array(values, stored == null)
            return values

    def numbers(self, *names: str, width: int | None = None) -> Floats:
        """Return columns side by side: `width` numbers in a row, by default one for each name."""
        arrays, width = [self.array(name) for name in names], width or len(names)
        sizes = [math.prod(array.shape[1:]) for array in arrays]
        if sum(sizes) != width or any(array.dtype.kind not in "fiu" for array in arrays):
            raise FormatError(f"{', '.join(names)} must hold {width} numbers in each row.")
        with np.errstate(all="ignore"):
            floats = [np.ma.filled(array.astype(np.float64), np.nan) for array in arrays]
        return np.hstack([a.reshape(len(a), n) for a, n in zip(floats, sizes, strict=True)])

    def mission(self) -> str:
        """Return the name of the mission, or ""."""
        name = self.text("TELESCOP", "MISSION")
        return _MISSION_NAMES.get(name.upper(), name)

    def reference_frame(self) -> str:
        """Return the frame of RADESYS and EQUINOX, with J2000 for FK5 at 2000 or for silence."""
        system = self.text("RADESYS", "RADECSYS").upper()
        equinox = self.text("EQUINOX").upper().lstrip("JB")
        year = parse_float(equinox) if equinox else 1950 if system == "FK4" else 2000
        if system not in ("", "FK4", "FK5"):
            return system
        return f"{'B' if system == 'FK4' or (not system and year < 1984) else 'J'}{year:g}"

    def time_scale(self) -> str | None:
        """Return the scale that TIMESYS names, if it names one."""
        scale = self.text("TIMESYS").upper().partition("(")[0]
        return _SCALE_NAMES.get(scale, scale if scale in (*CONVERTIBLE, *LABELS) else None)

    def julian_dates(self, column: str) -> tuple[Floats, Time] | None:
        """Return a column of Julian dates in two parts, as Astropy saves its times, or else None.

        They are given as seconds, and the time from which those count.
        """
        scale = self.text(f"TCTYP{self._numbers[column]}").lower()
        is_julian = self.units[column] == "d" and self.number("JDREF") == 0
        if not (is_julian and scale and self.array(column).shape[1:] == (2,)):
            return None
        days, astropy = self.numbers(column, width=2), _extras.require("astropy.time", "FITS")
        seconds, known = np.full(len(days), np.nan), np.isfinite(days).all(axis=1)
        with _parsing():
            times = Time.from_astropy(astropy.Time(*days[known].T, format="jd", scale=scale))
            seconds[known] = times - times[0]
        return seconds, times[0]

    def timezero(self) -> float:
        """Return TIMEZERO or TIMEOFFS in seconds."""
        parts = self._parts("TIMEZERO", "TIMEZERI", "TIMEZERF") or [self.number("TIMEOFFS") or 0]
        return sum(parts) * self._seconds_in("") if any(parts) else 0.0

    def seconds(self, column: str) -> Floats:
        """Return a column of times in seconds, by its own unit or TIMEUNIT, without TIMEZERO."""
        with np.errstate(all="ignore"):
            return self.numbers(column)[:, 0] * self._seconds_in(self.units[column])

    def zero(self, column: str, epoch: TimeLike = None, scale: str | None = None) -> Time:
        """Return the time at which a column of times is 0, which is ELAPSED if nothing dates it.

        It is MJDREF, JDREF or DATEREF on TIMESYS, or else `epoch` on `scale`, plus TIMEZERO. Where
        UTCFINIT gives a clock correction that is yet to be applied, it includes that, on UTC.
        """
        offset, stated = self.timezero(), self.time_scale()
        if scale and stated and checked_scale(scale) != stated:
            raise FormatError(f"TIMESYS is {stated}. Leave out " + keyword("time_scale") + ".")
        if epoch is not None:
            if self.text("MJDREF", "MJDREFI", "JDREF", "JDREFI", "DATEREF"):
                raise FormatError(
                    "the file dates its own times. Leave out " + keyword("epoch") + "."
                )
            own = epoch if isinstance(epoch, Time) else Time(epoch, scale or stated or "UTC")
            return own + offset
        day = self._parts("MJDREF", "MJDREFI", "MJDREFF")
        if not day and (day := self._parts("JDREF", "JDREFI", "JDREFF")):
            day[0] += _MJD_OF_JD_ZERO
        if not (day or self.text("DATEREF")):
            return Time.from_seconds(offset)
        if not (scale or stated):
            warn(
                "TIMESYS names no time scale, so UTC was taken, as FITS has it. If that is wrong, "
                "give " + keyword("time_scale") + "."
            )
        scale = scale or stated or "UTC"
        if not day:
            return Time(self.text("DATEREF"), scale) + offset
        correction = self.number("UTCFINIT")
        if correction is None or self.text("CLOCKAPP").upper() in ("T", "TRUE"):
            return _date(day[0], scale) + 86_400 * sum(day[1:]) + offset
        # The correction holds at TSTART, in days of 86,400 s. The clock then runs through leaps.
        seconds = self.seconds(column) + offset
        first = next(iter(seconds[np.isfinite(seconds)]), 0.0)
        start = self.number("TSTART")
        start = round(start if start and abs(start - first) < _LONGEST_OBSERVATION else first)
        shown = _date(math.floor(day[0]), "TAI") + float(start) + correction
        then = Time.from_nanoseconds(relabelled(shown.nanoseconds, "TAI", "UTC"), "UTC")
        return then - float(start) + offset

    def times(
        self, column: str, epoch: TimeLike = None, scale: str | None = None
    ) -> tuple[Time, dict[str, Mask]]:
        """Return a column counted from its `zero`, and its bad rows, as `count_seconds` does."""
        return count_seconds(self.seconds(column), self.zero(column, epoch, scale))

    def samples(
        self,
        clock: tuple[Time, dict[str, Mask]],
        *quaternion: str,
        to_frame: str | None = None,
        **more: Any,
    ) -> Samples:
        """Return `Samples`, with the frames and the mission's name, from what `times` gives.

        `quaternion` names columns in the engineering style, as FITS products have it. `more` are
        further arguments of `Samples`.
        """
        (times, invalid), mission = clock, self.mission()
        if times.scale == ELAPSED:
            warn(
                "nothing dates the file's times, so they are ELAPSED. Give "
                + keyword("epoch")
                + "."
            )
        return Samples(
            times,
            self.numbers(*quaternion, width=4),
            style="engineering",
            from_frame=self.reference_frame(),
            to_frame=to_frame or f"{mission or 'SC'}_BODY".upper(),
            metadata={"object": mission} if mission else None,
            positions=np.arange(len(times)) + 1,
            invalid=invalid,
            **more,
        )

    @cached_property
    def _rows(self) -> Any:
        header = self._headers[0]
        with _parsing():
            limits.require_memory(self._unit.size, f"the table {self.name}")
            width = self._unit.columns.dtype.itemsize
            if header["XTENSION"] != "TABLE" and not 0 < width == header["NAXIS1"]:
                raise ValueError("the columns do not add up to the width of a row")
            is_altered = "DATASUM" in header and self._is_altered()
            rows = self._unit.data
        if is_altered:
            warn(
                f"the table {self.name} does not match its checksum, DATASUM, so it was edited or "
                "is damaged. Unless you edited it, get the file again."
            )
        return rows

    def _is_altered(self) -> bool:
        try:
            return bool(self._unit.verify_datasum() == 0)
        except (ValueError, TypeError):
            return False  # Some writers leave it blank, or omit the padding that it covers.

    def _parts(self, name: str, whole: str, fraction: str) -> list[float]:
        """A number that may be written in two parts, which then come first; empty if absent."""
        if (first := self.number(whole)) is not None:
            return [first, self.number(fraction) or 0.0]
        return [] if (both := self.number(name)) is None else [both]

    def _seconds_in(self, unit: str) -> float:
        unit = unit or self.text("TIMEUNIT") or "s"
        if not (nanoseconds := nanoseconds_in(unit.split()[0])):
            raise FormatError(f"the times are in {unit!r}, which is not a unit of time.")
        return nanoseconds / 1e9


def _date(mjd: float, scale: str) -> Time:
    nanoseconds, valid = ENCODINGS["mjd"].on(scale).decode(np.array([mjd], np.float64))
    if not valid[0]:
        raise FormatError(f"the times count from MJD {mjd:g}, which is out of range.")
    return Time.from_nanoseconds(nanoseconds[0], scale)
