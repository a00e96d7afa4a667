"""Every way in which bare columns may be meant as an attitude, for `identify` to try."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

from attitude._math.blocks import Floats
from attitude._units import DEGREE
from attitude.geometry import EulerSequence, Rotation
from attitude.geometry.axes import Axes, axis_sequence
from attitude.geometry.checks import quaternions_of_matrices, unit_quaternions
from attitude.geometry.form import wxyz_of
from attitude.geometry.styles import STYLES

WIDTHS = {"quaternion": 4, "matrix": 9, "euler": 3, "xyz": 3, "ra_dec_roll": 3, "mrp": 3}
_SEQUENCES = [axes for axes in itertools.product((1, 2, 3), repeat=3) if axes[1] not in axes[::2]]


class FormReading(NamedTuple):
    name: str
    """A style, or the reading in words."""
    conventions: tuple[tuple[str, Any], ...] | None
    """The reader's options. None for a quaternion, whose inverse is one of the styles."""
    wxyz: Floats


def readings_of(
    given: Floats,
    form: str,
    *,
    axes: Axes | None = None,
    extrinsic: bool | None = None,
    degrees: bool | None = None,
) -> Iterator[FormReading]:
    """Yield the readings one at a time, as each is as large as the table."""
    if form == "quaternion":
        for style in STYLES:
            yield FormReading(style, None, unit_quaternions(given, style, normalize=True))
    elif form == "matrix":
        wxyz = quaternions_of_matrices(given.reshape(-1, 3, 3), normalize=True)
        yield FormReading("the matrix", (), wxyz)
    elif form == "mrp":
        yield FormReading("the MRPs", (), wxyz_of(Rotation.from_mrp(given)))
    else:
        # Degrees come first, since the first reading measures the noise and these never add any.
        for in_degrees in (True, False) if degrees is None else (bool(degrees),):
            angles, unit = (given * DEGREE, "degrees") if in_degrees else (given, "radians")
            for name, options, wxyz in _of_angles(angles, form, axes, extrinsic):
                yield FormReading(f"{name} in {unit}", (*options, ("degrees", in_degrees)), wxyz)


def _of_angles(
    angles: Floats, form: str, axes: Axes | None, extrinsic: bool | None
) -> Iterator[tuple[str, list[tuple[str, Any]], Floats]]:
    if form == "ra_dec_roll":
        ra, dec, roll = angles.T
        yield "RA, Dec and roll", [], wxyz_of(Rotation.from_ra_dec_roll(ra, dec, roll))
        return
    # Turns about fixed axes are those about moving ones in reverse, so for "xyz" they add nothing.
    is_open = extrinsic is None and axes is None and form == "euler"
    for sequence in _SEQUENCES if axes is None else [axis_sequence(axes)]:
        if form == "xyz" and len(set(sequence)) < 3:
            continue
        applied = angles[:, [axis - 1 for axis in sequence]] if form == "xyz" else angles
        text = "".join(map(str, sequence))
        for fixed in (False, True) if is_open else (bool(extrinsic),):
            wxyz = wxyz_of(EulerSequence(text, applied, extrinsic=fixed).as_rotation())
            yield (
                f"{'extrinsic' if fixed else 'Euler'} {text}",
                [("axes", text), ("extrinsic", fixed)],
                wxyz,
            )
