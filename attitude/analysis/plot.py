"""Pictures of attitude, drawn with matplotlib (the extra `plot`).

Each function draws on `ax`, or on a new figure, and returns the axes. Other keywords go to
matplotlib's `plot`. Lines stop at gaps. A long history is thinned to what the picture can show,
keeping every extreme; to look closer, plot `history.between(start, stop)`.
"""

from __future__ import annotations

import weakref
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from attitude._math import quaternions
from attitude._math.blocks import Floats, Integers
from attitude._units import ARCSECOND, DEGREE
from attitude.analysis import downsampling, drawing
from attitude.analysis.checking import require_history
from attitude.analysis.comparison import Comparison, compare
from attitude.analysis.drawing import literal
from attitude.analysis.layering import winding
from attitude.errors import AttitudeError, FrameError
from attitude.geometry import Vector, frames
from attitude.geometry.arguments import directions
from attitude.geometry.axes import Axes as EulerAxes
from attitude.geometry.axes import axis_sequence, signed_axis
from attitude.geometry.form import RotationForm, checked_form
from attitude.geometry.styles import STYLES, checked_style, restyled
from attitude.history import AttitudeHistory
from attitude.history.history import columns_of, with_columns
from attitude.history.interpolation import rate_at
from attitude.history.sampling import sampled
from attitude.time import Time
from attitude.time.instant import wrap_time

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_ANGLE_UNITS = {"deg": DEGREE, "arcsec": ARCSECOND}
_AXIS_COLOURS = "tab:red", "tab:green", "tab:blue"
_ALL_ROUND = 300
"""Degrees of right ascension past which a track is shown from 0 to 360, however it is cut."""
_TIE = 1e-6
"""Degrees by which rounding may make one chart seem more compact than the other."""
_wound: weakref.WeakKeyDictionary[Axes, list[int]] = weakref.WeakKeyDictionary()
"""The Euler angles that are on the right-hand scale of axes already drawn on."""


def quaternion(
    history: AttitudeHistory, ax: Axes | None = None, *, style: str, **line: Any
) -> Axes:
    """Draw the quaternion's components in `style` against time, with continuous signs."""
    style = checked_style(style)
    trace, times = _traced(history, "quaternion")
    ax = drawing.axes_or_new(ax)
    components = restyled(quaternions.continuous(trace.wxyz), "spice", style)
    names = list("wxyz" if STYLES[style].scalar_first else "xyzw")
    drawing.draw_series(ax, times, components, trace.piece, names, line)
    return _labelled(ax, f"Quaternion, {_frames(history)}", f"component ({style} style)")


def euler(
    history: AttitudeHistory,
    ax: Axes | None = None,
    *,
    axes: EulerAxes,
    degrees: bool = True,
    extrinsic: bool = False,
    **line: Any,
) -> Axes:
    """Draw the Euler angles about `axes`, FROM to TO, against time, without whole-turn jumps.

    An angle that winds so far as to flatten the others is read on a scale of its own, at the right.

    >>> ax = attitude.plot.euler(attitude.read("sample_data/gap.h5"), axes="321")
    >>> ax.figure.savefig("gap.png")
    """
    sequence = axis_sequence(axes)
    trace, times = _traced(history, "euler")
    drawn = sampled(columns_of(history), trace.places.interval, trace.places.nanoseconds)
    angles = with_columns(history, drawn).euler_angles(
        sequence, degrees=degrees, extrinsic=extrinsic
    )
    ax = drawing.axes_or_new(ax)
    order = "first", "second", "third"
    names = [f"{nth}, about {'XYZ'[axis - 1]}" for nth, axis in zip(order, sequence, strict=True)]
    unit = "deg" if degrees else "rad"
    # A second history takes the scales of the first, so that the two can be compared.
    if not ax.lines:
        _wound[ax] = winding(np.radians(angles) if degrees else angles)
    wound = _wound.get(ax, [])
    drawing.draw_series(ax, times, angles, trace.piece, names, line, wound)
    if wound:
        drawing.right_scale(ax).set_ylabel(
            f"{' and '.join(order[i] for i in wound)} angle ({unit})"
        )
    title = f"Euler angles {'-'.join(map(str, sequence))}{' (fixed axes)' * extrinsic}"
    return _labelled(ax, f"{title}, {_frames(history)}", f"angle ({unit})")


def rates(
    history: AttitudeHistory,
    ax: Axes | None = None,
    *,
    frame: str,
    degrees: bool = True,
    **line: Any,
) -> Axes:
    """Draw the angular velocity of TO relative to FROM, in deg/s or rad/s, against time.

    `frame` names the frame of the components. Rates are as stored, or else derived.

    Given axes, it draws on them, and other keywords go to Matplotlib's lines:

    >>> from matplotlib.figure import Figure
    >>> history, panels = attitude.read("sample_data/spinner.aem"), Figure().subplots(2)
    >>> for ax, frame in zip(panels, ["BODY", "J2000"]):
    ...     _ = attitude.plot.rates(history, ax, frame=frame, linewidth=0.5)
    """
    trace, times = _traced(history, "rates")
    side = frames.side_of(history, frame)
    velocity = rate_at(columns_of(history), trace.places, side, stored_first=True)
    if np.isnan(velocity[:, 0]).all():
        raise AttitudeError(
            "there are no rates to draw: none are stored, and every interval has one sample."
        )
    ax = drawing.axes_or_new(ax)
    velocity = np.degrees(velocity, out=velocity) if degrees else velocity
    drawing.draw_series(ax, times, velocity, trace.piece, list("XYZ"), line)
    held = history.intervals.has_rates
    source = "stored" if held.all() else "stored or derived" if held.any() else "derived"
    body, reference = literal(history.to_frame), literal(history.from_frame)
    return _labelled(
        ax,
        f"Angular velocity of {body} relative to {reference} ({source})",
        f"rate in {body if side == 'to' else reference} axes ({'deg' if degrees else 'rad'}/s)",
    )


def sky_track(
    history: AttitudeHistory,
    ax: Axes | None = None,
    *,
    boresight: str | Vector | ArrayLike,
    **line: Any,
) -> Axes:
    """Draw where a direction fixed in TO points in FROM, as right ascension and declination.

    `boresight` is an axis such as "+Z", or TO components of shape (3,). Degrees; east is left.
    """
    trace, _ = _traced(history, "sky_track")
    direction, name = _boresight(boresight, history.to_frame)
    x, y, z = quaternions.rotate_back(list(trace.wxyz.T), direction.tolist())
    ra, dec = np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))
    # The chart runs from 0 to 360, unless the track is more compact from -180 to 180.
    if np.ptp(ra) >= min(np.ptp(ra % 360), _ALL_ROUND) - _TIE:
        ra %= 360
    piece = trace.piece + np.append(0, np.cumsum(abs(np.diff(ra)) > 180))
    chosen, piece = downsampling.footprint(ra, dec, piece)
    ax = drawing.axes_or_new(ax)
    # A legend leaves out a label that starts with an underscore.
    named = {"label": f" {name}" if name.startswith("_") else name}
    track = drawing.draw_line(ax, ra[chosen], dec[chosen], piece, **(named | line))
    for index, marker, label in ((0, "o", "start"), (-1, "s", "end")):
        ends = {"markerfacecolor": "white", "markeredgecolor": track.get_color(), "label": label}
        ax.plot(ra[index], dec[index], marker, **ends)
    ax.xaxis.set_inverted(True)
    drawing.finish(ax)
    reference = literal(history.from_frame)
    ax.set_xlabel(f"right ascension in {reference} (deg)")
    return _labelled(ax, f"Track of {name} on the sky", f"declination in {reference} (deg)")


def comparison(
    a: Comparison | AttitudeHistory,
    b: AttitudeHistory | None = None,
    ax: Axes | None = None,
    **line: Any,
) -> Axes:
    """Draw the turn from `a` to `b` about each TO axis, in arcseconds, against time.

    Takes two histories, or the result of `compare`. Degrees are used past one degree.
    """
    if isinstance(a, Comparison) != (b is None):
        raise TypeError("comparison() takes two histories, or one Comparison; give axes as ax=.")
    result = a if isinstance(a, Comparison) else compare(a, b)  # type: ignore[arg-type]
    errors, piece, unit = difference_series(result)
    size = _ANGLE_UNITS[unit]
    body = literal(result.misalignment.to_frame)
    ax = drawing.axes_or_new(ax)
    drawing.draw_series(ax, result.times, errors, piece, list("XYZ"), line)
    title = f"Difference: max {result.max / size:.4g} {unit}, rms {result.rms / size:.4g} {unit}"
    return _labelled(ax, title, f"turn about {body} axes ({unit})")


def difference_series(result: Comparison) -> tuple[Floats, Integers, str]:
    """The errors in a unit that suits them, the piece of line that each is on, and the unit."""
    unit = "deg" if result.max > DEGREE else "arcsec"
    piece = np.searchsorted(result._breaks, np.arange(len(result.times)), side="right")
    return result.errors / _ANGLE_UNITS[unit], piece, unit


def frame(rotation: RotationForm, ax: Axes | None = None, **line: Any) -> Axes:
    """Draw the axes of one rotation's TO frame as they lie in its FROM frame, in 3-D."""
    single = checked_form(rotation, "rotation").as_rotation()
    if single.shape:
        raise AttitudeError(f"frame() draws one rotation; got shape {single.shape}. Index it.")
    body = literal(single.to_frame or "TO")
    space = _space(ax, single.from_frame, 1.0)
    for axis, name, colour in zip(single.as_matrix(), "XYZ", _AXIS_COLOURS, strict=True):
        _arrows(space, axis, f"{body} {name}", {"color": colour} | line)
    return _labelled(space, f"Axes of {body} in {literal(single.from_frame or 'FROM')}")


def vectors(named: Vector | Mapping[str, Vector], ax: Axes | None = None, **line: Any) -> Axes:
    """Draw vectors of one frame as arrows from the origin, in 3-D. A mapping gives them names."""
    given = dict(named) if isinstance(named, Mapping) else {"": named}
    if not given or not all(isinstance(vector, Vector) for vector in given.values()):
        raise TypeError("vectors() takes a Vector, or a mapping from names to Vectors.")
    tags = {frames.frame_key(vector.frame): vector.frame for vector in given.values()}
    if len(tags) > 1:
        raise FrameError(
            f"the vectors are in different frames ({', '.join(map(str, tags.values()))}). "
            "Rotate them into one."
        )
    (tag,) = tags.values()
    reach = max(float(np.max(vector.norm(), initial=0.0)) for vector in given.values())
    space = _space(ax, tag, reach or 1.0)
    for name, vector in given.items():
        colour = f"C{(4, 1, 9, 5, 6, 8)[len(space.collections) % 6]}"
        _arrows(space, vector.xyz, literal(name), {"color": colour} | line)
    return _labelled(space, space.get_title() or f"Vectors in {literal(tag or 'one frame')}")


def _traced(history: AttitudeHistory, function: str) -> tuple[downsampling.Trace, Time]:
    require_history(history, function)
    trace = downsampling.trace_of(columns_of(history))
    return trace, wrap_time(trace.places.nanoseconds, history.intervals.start.scale)


def _frames(history: AttitudeHistory) -> str:
    return literal(f"{history.from_frame} \N{RIGHTWARDS ARROW} {history.to_frame}")


def _labelled(ax: Axes, title: str, quantity: str | None = None) -> Axes:
    ax.set_title(title)
    if quantity:
        ax.set_ylabel(quantity)
    return ax


def _boresight(boresight: str | Vector | ArrayLike, body: str) -> tuple[Floats, str]:
    """A unit vector in TO, and its name."""
    if isinstance(boresight, str):
        axis, sign = signed_axis(boresight)
        return sign * np.eye(3)[axis - 1], literal(f"{body} {'+-'[sign < 0]}{'XYZ'[axis - 1]}")
    if isinstance(boresight, Vector):
        if boresight.frame is not None and not frames.same_frame(boresight.frame, body):
            raise FrameError(f"the boresight must be in {body}; got one in {boresight.frame}.")
        boresight = boresight.xyz
    direction = directions(boresight, "the boresight")
    if direction.ndim > 1:
        raise AttitudeError(f"the boresight is one vector of shape (3,); got {direction.shape}.")
    return direction, literal(f"{body} ({', '.join(f'{c:.3g}' for c in direction)})")


def _space(ax: Axes | None, tag: str | None, reach: float) -> Any:
    """A cube that holds what is drawn so far and vectors of length `reach`, with its own axes."""
    space = drawing.axes_or_new(ax, "3d")
    name = literal(f"{tag} " if tag else "")
    if space.collections:
        if space.get_zlabel().casefold() != f"{name}Z".casefold():
            raise FrameError(
                f"these axes show {space.get_zlabel()[:-2] or 'an untagged frame'}, not "
                f"{tag or 'an untagged frame'}. Rotate into that frame first."
            )
        reach = max(reach, space.get_zlim()[1])
    for axis in reach * np.eye(3):
        space.plot(*np.column_stack([np.zeros(3), axis]), color="0.6", linestyle=":")
    limits = -reach, reach
    space.set(xlim=limits, ylim=limits, zlim=limits)
    space.set(xlabel=f"{name}X", ylabel=f"{name}Y", zlabel=f"{name}Z")
    space.locator_params(nbins=3)
    space.set_box_aspect((1, 1, 1), zoom=0.9)
    return space


def _arrows(space: Any, xyz: Floats, name: str, style: dict[str, Any]) -> None:
    tips = xyz.reshape(-1, 3)
    space.quiver(*np.zeros_like(tips).T, *tips.T, arrow_length_ratio=0.12, **style)
    if name and len(tips):
        space.text(*(1.2 * tips[0]), name, color=style["color"], ha="center", va="center")
