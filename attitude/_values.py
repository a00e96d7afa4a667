"""What all immutable values share: frozen arrays, batch behaviour and checked input."""

from collections.abc import Iterator
from typing import Any, Self, TypeVar

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from attitude._math.blocks import Floats
from attitude.errors import AttitudeError

_Array = TypeVar("_Array", bound=NDArray[Any])
_Value = TypeVar("_Value", bound="Immutable")
_FIELDS_RENAMED = {"Columns": {"counts": "nanoseconds"}, "Intervals": {"_method": "method_code"}}
"""By class: the name of a field in the pickles of an earlier release, and its name now."""
_ITEMS_INSPECTED = 9
"""Items of a list that are checked for units and masks: those of one matrix, at a fixed cost."""

set_field = object.__setattr__
"""Sets a field of a frozen value that is still being built."""


def read_only(array: _Array) -> _Array:
    """Freeze an array that nobody else holds."""
    array.setflags(write=False)
    return array


class Immutable:
    """Base of the frozen attrs classes; keeps their arrays read-only through pickling."""

    __slots__ = ()
    # Makes `array @ value` and `number * value` reach our operators instead of NumPy's.
    __array_ufunc__ = None

    def _assign(self, **fields: object) -> None:
        for name, value in fields.items():
            if isinstance(value, np.ndarray):
                # write=False, which costs twice as much when it is named.
                value.setflags(False)  # type: ignore[call-arg, unused-ignore]
            set_field(self, name, value)

    def _fields(self) -> dict[str, Any]:
        cls: Any = type(self)
        return {field.name: getattr(self, field.name) for field in attrs.fields(cls)}

    @classmethod
    def _unchecked(cls, **fields: object) -> Self:
        """Build from fields known to be valid, taking ownership of the arrays."""
        value = object.__new__(cls)
        value._assign(**fields)
        return value

    def _replacing(self, **fields: object) -> Self:
        """Copy with some fields replaced by values known to be valid."""
        return self._unchecked(**(self._fields() | fields))

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (type(self), self._fields())


def replaced(value: _Value, **fields: object) -> _Value:
    """Copy with some public fields replaced by values known to be valid."""
    return value._replacing(**fields)


def _restore(cls: type[Immutable], fields: dict[str, Any]) -> Immutable:
    """Pickles name this function, each class's module and its fields, so those must stay known."""
    renamed = _FIELDS_RENAMED.get(cls.__name__, {})
    return cls._unchecked(**{renamed.get(name, name): value for name, value in fields.items()})


class Batched(Immutable):
    """One value, or a batch of any shape."""

    __slots__ = ()

    @property
    def shape(self) -> tuple[int, ...]:
        """Shape of the batch, without component axes: `()` for a single value."""
        raise NotImplementedError

    def __getitem__(self, index: Any) -> Self:
        raise NotImplementedError

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError(f"a single {type(self).__name__} has no length; only a batch has.")
        return self.shape[0]

    def __iter__(self) -> Iterator[Self]:
        return (self[i] for i in range(len(self)))

    def __bool__(self) -> bool:
        return True

    def _require_single_to_hash(self) -> None:
        if self.shape:
            raise TypeError(f"a batch is unhashable; only a single {type(self).__name__} hashes.")


def index_batch(components: Floats, index: Any) -> Floats:
    """Index the batch axes of an array, never its last axis."""
    parts = index if type(index) is tuple else (index,)
    try:
        selected: Floats = components[(*parts, slice(None))]
    except IndexError:
        if components.ndim == 1:
            raise IndexError("a single value cannot be indexed; only a batch can.") from None
        # The same mistake on the batch axes alone, so that NumPy's message counts only those.
        try:
            components[..., 0][index]
        except IndexError as error:
            raise error from None
        raise
    return selected


def as_floats(
    values: ArrayLike,
    trailing: tuple[int, ...],
    what: str,
    error: type[AttitudeError] = AttitudeError,
) -> Floats:
    """View or convert `values` as real numbers of shape (..., *trailing). Does not copy."""
    if type(values) is not np.ndarray:
        _require_plain(values, what, error)
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "fiubO":
            raise TypeError(f"got {array.dtype.name} values")
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as cause:
        raise error(f"{what} must be real numbers in a regular array: {cause}.") from cause
    if trailing and array.shape[-len(trailing) :] != trailing:
        expected = ", ".join(map(str, trailing))
        raise error(
            f"{what} must have shape (..., {expected}), components last; got {array.shape}."
        )
    return array


def _require_plain(values: Any, what: str, error: type[AttitudeError]) -> None:
    """Refuse what NumPy would silently strip of its meaning, also as the items of a list."""
    for value in values[:_ITEMS_INSPECTED] if isinstance(values, list | tuple) else (values,):
        if isinstance(value, float | int | list | tuple):
            continue
        if isinstance(value, Immutable):
            raise error(f"{what} must be plain numbers; got a {type(value).__name__}.")
        if hasattr(value, "mask") and np.ma.is_masked(value):
            raise error(f"{what} must have no masked entries; leave those rows out first.")
        # A table's column can be called "unit" too, but a unit has no shape.
        unit = getattr(value, "unit", None)
        if not hasattr(unit, "shape") and unit:
            raise error(
                f"{what} must be plain numbers; take them out of their unit with .to_value()."
            )


def as_finite(
    values: ArrayLike,
    trailing: tuple[int, ...],
    what: str,
    error: type[AttitudeError] = AttitudeError,
) -> Floats:
    """Like `as_floats`, and refuse NaN and infinity."""
    array = as_floats(values, trailing, what, error)
    finite = np.isfinite(array)
    if not finite.all():
        bad = ~finite.all(axis=tuple(range(-len(trailing), 0)))
        got = array[first_true(bad)].tolist()
        raise fault(error, bad, f"{what} must be finite; got {got}. Leave out or fix such values.")
    return array


def first_true(mask: NDArray[np.bool_] | np.bool_) -> tuple[int, ...]:
    """Return the index of the first true element."""
    return tuple(int(i) for i in np.unravel_index(np.argmax(mask), np.shape(mask)))


def fault(
    error: type[AttitudeError], bad: NDArray[np.bool_] | np.bool_, reason: str
) -> AttitudeError:
    """Build the error for the first bad element of a batch, with its index and the count."""
    if np.ndim(bad) == 0:
        return error(reason, index=0)
    position = first_true(bad)
    place = f"at index {position[0] if len(position) == 1 else position}"
    if others := np.count_nonzero(bad) - 1:
        place += f" (and {others:,} more)"
    return error(reason, index=int(np.argmax(bad)), place=place)


def array_repr(array: NDArray[Any]) -> str:
    """Show an array on one line with all its digits, abridged where it is long."""
    text = np.array2string(
        array, separator=", ", threshold=16, edgeitems=2, formatter={"float_kind": _plain_float}
    )
    return " ".join(text.split())


def _plain_float(number: np.floating[Any]) -> str:
    return repr(float(number) + 0.0)
