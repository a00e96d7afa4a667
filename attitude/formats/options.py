"""`Option`, and the options that mean the same in every format that has them."""

import contextlib
import math
import re
from collections.abc import Callable
from typing import Any

import attrs

from attitude._units import radians_in
from attitude.errors import AttitudeError, suggestion
from attitude.geometry.styles import STYLES

CONVENTIONS = "Conventions that the file does not state"
COLUMNS = "Columns or datasets, by name or by index from 0, with commas between"
KERNELS = "SPICE kernels"
READING = "Reading"
TOPICS = CONVENTIONS, COLUMNS, KERNELS, READING


@attrs.frozen
class Option:
    """A keyword that a format's reader or writer takes, and its flag on the command line.

    A reader's `star_tracker` is `--star-tracker`; a writer's is `--output-star-tracker`. `type`
    makes the value from the flag's text. `bool` is a flag with no value, and None is no flag.
    An option that is not given is not passed, so its default belongs in the function.

    >>> Option("star_tracker", "Which star tracker: 1 or 2.", type=int).flag
    '--star-tracker'
    """

    name: str = attrs.field()
    help: str
    type: Callable[[str], Any] | None = attrs.field(default=str, kw_only=True)
    metavar: str | None = attrs.field(default=None, kw_only=True)
    """What the help calls the value."""
    repeatable: bool = attrs.field(default=False, kw_only=True)
    """The flag may be given several times, and the value is a list."""
    opposite: "Option | None" = attrs.field(default=None, kw_only=True)
    """For a `bool`: the flag that gives False."""
    topic: str | None = attrs.field(default=None, kw_only=True)
    """The heading in the help; by default one that names the format."""

    @name.validator
    def _require_keyword(self, _: object, name: str) -> None:
        if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
            raise AttitudeError(f"an option is named in lower case, as on_bad is; got {name!r}.")

    @property
    def flag(self) -> str:
        """The flag for reading."""
        return "--" + self.name.replace("_", "-")


def angle(text: str) -> float:
    """Return radians, from a number of them or from one with a unit."""
    size, unit, *_ = [*re.split(r"([^\d\s.]+)$", text.strip()), "rad"]
    with contextlib.suppress(ValueError):
        if 0 <= (radians := float(size) * (radians_in(unit) or math.nan)) < math.inf:
            return radians
    raise AttitudeError(
        f"expected an angle such as 1e-6 (radians), 5arcsec or 0.1deg; got {text!r}."
    )


def _under(topic: str, *options: Option) -> tuple[Option, ...]:
    return tuple(attrs.evolve(option, topic=topic) for option in options)


TABLE_OPTIONS = (
    *_under(
        CONVENTIONS,
        Option("from_frame", "The reference frame, such as J2000.", metavar="NAME"),
        Option("to_frame", "The body frame.", metavar="NAME"),
        Option("style", f"How quaternions are written: {', '.join(STYLES)}."),
        Option("axes", "Euler axes in the order applied, such as 321."),
        Option("extrinsic", "Euler turns are about the fixed axes.", type=bool),
        Option(
            "degrees",
            "Angles are in degrees.",
            type=bool,
            opposite=Option("radians", "Angles are in radians.", type=bool),
        ),
        Option(
            "rates_frame",
            "The frame of the rates' components: a frame, 'from' or 'to'.",
            metavar="NAME",
        ),
        Option("rates_unit", "rad/s or deg/s.", metavar="UNIT"),
        Option(
            "time_scale",
            "UTC (the default for dates), TAI, TT, GPS, TDB, UTC-05:00, ...",
            metavar="SCALE",
        ),
        Option(
            "time_format",
            "elapsed or unix (also _ms, _us, _ns), gps, et, jd, mjd, gmat_mjd, datenum, "
            "or a pattern.",
            metavar="FORM",
        ),
        Option("epoch", "The date from which elapsed times count.", metavar="TIME"),
        Option("step", "The time between rows, if no column holds it.", metavar="SECONDS"),
        Option("tick", "One count of the time column, such as 0.02 or 1/65536.", metavar="SECONDS"),
    ),
    *(
        Option(name, meaning, metavar="COLUMNS", topic=COLUMNS)
        for name, meaning in {
            "time": "The time; or the date and the time of day.",
            "quaternion": "Four components, in the order of --style.",
            "euler": "Three angles, in the order of --axes.",
            "ra_dec_roll": "Right ascension, declination and roll of the +X axis.",
            "matrix": "Nine elements, row by row, of the matrix FROM to TO.",
            "mrp": "Three modified Rodrigues parameters.",
            "rates": "Three components of the angular velocity.",
            "channels": "With one value in each row: its name, the value, and any unit.",
        }.items()
    ),
    *_under(
        READING,
        Option("normalize", "Accept quaternions and matrices that are far from unit.", type=bool),
        Option("on_bad", "For a bad row: error (the default) or drop.", metavar="ACTION"),
        Option("max_gap", "A longer step between samples is a gap.", type=float, metavar="SECONDS"),
    ),
)
"""What any store of columns takes."""

WINDOW_OPTIONS = _under(
    READING,
    Option("start", "Leave out what is before this time; end it with Z for UTC.", metavar="TIME"),
    Option("stop", "Leave out what is after this time.", metavar="TIME"),
)
KERNEL_OPTIONS = _under(
    KERNELS,
    Option(
        "kernels",
        "A clock, leap-second, frame or meta-kernel, or a further C-kernel. Repeat for each.",
        metavar="FILE",
        repeatable=True,
    ),
    Option("instrument", "The C-kernel's instrument: its id or its frame's name.", metavar="ID"),
)
"""These have one flag for reading and writing, which serves whichever file can use it."""

STANDARD_READ_OPTIONS = (*TABLE_OPTIONS, *WINDOW_OPTIONS, *KERNEL_OPTIONS)
STANDARD_WRITE_OPTIONS = (
    Option("style", "The quaternion style, where the format leaves it open."),
    # On the command line, --epoch dates a history as it is read.
    Option("epoch", "The date from which elapsed times count.", type=None),
    *KERNEL_OPTIONS,
)


def resolved(option: Option | str, standard: tuple[Option, ...]) -> Option:
    """Return an option, or the standard one that has this name."""
    if isinstance(option, Option):
        return option
    by_name = {candidate.name: candidate for candidate in standard}
    if option not in by_name:
        raise AttitudeError(
            f"there is no standard option {option!r}.{suggestion(option, by_name)} "
            f"Declare a new one as Option({option!r}, 'what it means')."
        )
    return by_name[option]
