"""Holding a reading against what else its file says: redundant data, quality flags and counts."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from attitude.advice import keyword
from attitude.errors import FormatError, counted, warn
from attitude.geometry import Rotation
from attitude.history import AttitudeHistory

_OUTLIER = 10
"""Tolerances by which a single row may be off. A wrong convention moves most of the rows."""
_RATE_FLOOR, _RATE_SHARE = 3e-5, 0.2
"""Rates may be off by this many rad/s plus this share of their size. Sound products are within
1.1e-5 rad/s, and a wrong sign, axis or frame is off by about the whole of the rate."""
_LARGEST_TURN = 0.5
"""Radians in one step, beyond which the mean of its two rates is no measure of it."""
_LARGEST_ANGLE = 720
"""Degrees. More is a fill value."""
_STRETCHES = 15
"""Enough for a median to outvote a slew, and few enough that noise averages out in each."""


def check_agreement(
    what: str, read: Rotation | ArrayLike, stated: Rotation | ArrayLike, tolerance: float
) -> None:
    """Warn if the attitude as it was `read` disagrees with `what` the file has `stated` beside it.

    Both are rotations, or directions of shape (n, 3). They disagree if the median angle between
    them is over `tolerance`, in degrees, or any is over ten times that. NaN rows are passed over.

    >>> check_agreement("its RA and DEC", [[1, 0, 0]], [[2, 0, 1e-6]], tolerance=0.01)
    """
    with np.errstate(all="ignore"):
        if isinstance(read, Rotation) and isinstance(stated, Rotation):
            errors = read.with_frames("A", "B").angle_to(stated.with_frames("A", "B"))
        else:
            a, b = np.asarray(read, float), np.asarray(stated, float)
            errors = np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), (a * b).sum(axis=-1))
    errors = np.degrees(errors[np.isfinite(errors)])
    if errors.size and (np.median(errors) > tolerance or errors.max() > _OUTLIER * tolerance):
        _disagree(
            what,
            f"over {tolerance:g} deg in {(errors > tolerance).sum():,} of "
            f"{counted(errors.size, 'row')}, and up to {errors.max():.3g} deg",
        )


def check_pointing(
    what: str, read: Rotation, angles: ArrayLike, tolerance: float, *, axes: str = "X"
) -> None:
    """Do `check_agreement` with rows of RA and Dec, in degrees, of the nearest of TO's `axes`.

    A third column is the roll about +X, as for `Rotation.from_ra_dec_roll`.

    >>> check_pointing("RA_Z, DEC_Z", Rotation.stack([Rotation.identity()]), [[0, 90]], 1, axes="Z")
    """
    given = np.asarray(angles, float)
    known = (abs(given) <= _LARGEST_ANGLE).all(axis=1)
    ra, dec, *roll = given[known].T
    stated = Rotation.from_ra_dec_roll(ra, dec, roll[0] if roll else 0, degrees=True)
    if roll:
        check_agreement(what, read[known], stated, tolerance)
        return
    matrices, directions = read[known].as_matrix(), stated.as_matrix()[:, 0]
    candidates = (matrices[:, "XYZ".index(axis)] for axis in axes)
    nearest = max(candidates, key=lambda axis: float((axis * directions).sum()))
    check_agreement(what, nearest, directions, tolerance)


def check_rates(history: AttitudeHistory) -> None:
    """Warn if a history's stored rates are not those at which its attitude turns.

    >>> check_rates(attitude.read("sample_data/spinner.aem"))
    """
    if not history.has_rates or len(history) < 2:
        return
    times, rotations = history.times, history.rotations
    seconds, rates = times[1:] - times[:-1], history.angular_velocity(frame="to")
    turns = (rotations[1:] @ rotations[:-1].inverse()).as_rotation_vector()
    usable = (seconds > 0) & (np.linalg.norm(turns, axis=1) < _LARGEST_TURN)
    usable[history.intervals.first[1:] - 1] = False
    if not usable.any():
        return
    seconds, turns, rates = seconds[usable], turns[usable], (rates[1:] + rates[:-1])[usable] / 2
    starts = np.unique(np.arange(_STRETCHES) * len(seconds) // _STRETCHES)
    missed, turned = (
        np.linalg.norm(np.add.reduceat(angles, starts), axis=1) / np.add.reduceat(seconds, starts)
        for angles in (rates * seconds[:, None] - turns, turns)
    )
    if np.median(missed - _RATE_SHARE * turned) > _RATE_FLOOR:
        _disagree(
            "its rates", f"{np.median(missed):.3g} rad/s, turning at {np.median(turned):.3g} rad/s"
        )


def check_flags(flags: Mapping[str, ArrayLike]) -> None:
    """Count, in one warning, the rows whose attitude the file marks as doubtful: `{why: mask}`.

    >>> check_flags({"filled in": [False, False]})
    """
    counts = {why: int(np.count_nonzero(mask)) for why, mask in flags.items()}
    if found := [f"{counted(count, 'row')} {why}" for why, count in counts.items() if count]:
        warn(f"the file flags its attitude as doubtful: {'; '.join(found)}. They were kept.")


def check_count(found: int, declared: str | None, on_bad: str | None) -> None:
    """Refuse a file with fewer records than it has `declared`, and warn of one with more.

    >>> check_count(60, "60", None)
    """
    if declared is None:
        return
    if not (declared.isascii() and declared.isdigit() and len(declared) < 19):
        raise FormatError(f"the count of records, {declared[:40]!r}, is not a whole number.")
    numbers = f"it declares {counted(int(declared), 'record')}, and holds {found:,}"
    if found < int(declared):
        cut_short(numbers, on_bad)
    elif found > int(declared):
        warn(f"the file may have been joined or edited: {numbers}. All were read.")


def cut_short(sign: str, on_bad: str | None) -> None:
    """Refuse a file that `sign` shows to be incomplete; with `on_bad="drop"`, only warn.

    >>> cut_short("it has no END", None)
    Traceback (most recent call last):
    attitude.errors.FormatError: the file is cut short: it has no END. Get it again, ...
    """
    reason = f"the file is cut short: {sign}."
    if on_bad != "drop":
        drop = keyword("on_bad", "drop")
        raise FormatError(f"{reason} Get it again, or to read what is there give " + drop + ".")
    warn(f"{reason} What is there was read.")


def _disagree(what: str, amount: str) -> None:
    warn(
        f"the file's quaternions disagree with {what}, by {amount}. It may be damaged, or follow "
        "another convention than others of its kind. Check it against its documentation."
    )
