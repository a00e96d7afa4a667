"""Joining, reshaping, averaging and interpolating arrays of unit SPICE quaternions."""

import numpy as np
from numpy.typing import ArrayLike

from attitude._math import fitting, quaternions
from attitude._math.blocks import Floats, run
from attitude._values import as_finite, fault
from attitude.errors import AttitudeError
from attitude.geometry import arguments


def concatenate(parts: list[Floats], axis: int) -> Floats:
    parts = [np.atleast_2d(part) for part in parts]
    along = _batch_axis(axis, parts[0].ndim - 1)
    shapes = [part.shape[:-1] for part in parts]
    if len({(len(shape), shape[:along], shape[along + 1 :]) for shape in shapes}) > 1:
        raise AttitudeError(
            f"batches to concatenate may differ only along axis {axis}; got {_listed(shapes)}."
        )
    return np.concatenate(parts, along)


def stack(parts: list[Floats], axis: int) -> Floats:
    shapes = [part.shape[:-1] for part in parts]
    if len(set(shapes)) > 1:
        raise AttitudeError(
            f"batches to stack must have one shape; got {_listed(shapes)}. To join them end "
            "to end, use Rotation.concatenate."
        )
    return np.stack(parts, _batch_axis(axis, parts[0].ndim))


def reshape(wxyz: Floats, shape: tuple[int | tuple[int, ...], ...]) -> Floats:
    sizes = [size for part in shape for size in np.atleast_1d(part).tolist()]
    try:
        fitted = np.broadcast_to(0, wxyz.shape[:-1]).reshape(sizes).shape
    except (TypeError, ValueError):
        raise AttitudeError(
            f"a batch of shape {wxyz.shape[:-1]} does not fit the shape {tuple(sizes)}."
        ) from None
    return wxyz.reshape(*fitted, 4)


def mean(wxyz: Floats, weights: ArrayLike | None, axis: int | None) -> Floats:
    shape = wxyz.shape[:-1]
    if axis is None:
        wxyz = wxyz.reshape(-1, 4)
        given = arguments.checked_weights(weights, shape, "rotation").reshape(-1)
    else:
        along = _batch_axis(axis, len(shape))
        wxyz = np.moveaxis(wxyz, along, -2)
        if weights is not None and np.ndim(weights) == 1:
            given = arguments.checked_weights(weights, wxyz.shape[-2:-1], "rotation")
        else:
            given = arguments.checked_weights(weights, shape, "rotation")
            given = np.moveaxis(given, along, -1)
    if not wxyz.shape[-2]:
        raise AttitudeError("an empty batch has no mean.")
    mean, undetermined = fitting.mean(wxyz, arguments.relative_weights(given))
    if undetermined.any():
        reason = (
            "these rotations have no single mean: they balance each other, as two do that "
            "are half a turn apart. Average a narrower set, or give weights."
        )
        raise fault(AttitudeError, undetermined, reason)
    return mean


def slerp(start: Floats, end: Floats, fraction: ArrayLike) -> Floats:
    given = as_finite(fraction, (), "fraction")[..., None]
    return run(quaternions.slerp, start, end, given, width=4, planar=True)


def _batch_axis(axis: int, count: int) -> int:
    if not -count <= axis < count:
        raise AttitudeError(f"there is no axis {axis} in a batch with {count} axes.")
    return axis % count


def _listed(shapes: list[tuple[int, ...]]) -> str:
    return "shapes " + " and ".join(map(str, list(dict.fromkeys(shapes))[:4]))
