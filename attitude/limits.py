"""Bounds on what a file or a request may cost, and the way to change them."""

import contextlib
import os
import sys
from collections.abc import Iterator
from contextvars import ContextVar

import attrs

from attitude.advice import either
from attitude.errors import AttitudeError, suggestion

__all__ = ["Limits", "current", "override", "require_memory"]


def _half_of_memory() -> int:
    """Half of the machine's memory, or of the process's allowance where that is less."""
    if sys.platform == "win32":
        return 8 << 30
    import resource

    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    allowance = resource.getrlimit(resource.RLIMIT_AS)[0]
    return (min(physical, allowance) if allowance > 0 else physical) // 2


@attrs.frozen(kw_only=True)
class Limits:
    """The bounds in force. Past one, the work is refused before it is attempted."""

    memory_bytes: int = attrs.field(factory=_half_of_memory)
    """Bytes that one dataset, one text or one resampled history may take."""
    line_length: int = 16_000_000
    """Bytes in one line of text."""
    preamble_lines: int = 100_000
    """Lines above the first row of a table."""
    gzip_ratio: int = 200
    """Size of a packed file's content over its own, once the content passes 16 MiB."""
    nesting_depth: int = 64
    """Levels of nesting in YAML and XML."""
    yaml_alias_nodes: int = 100_000
    """Nodes that YAML aliases may add to a document."""


_overridden: ContextVar[Limits | None] = ContextVar("limits", default=None)


def current() -> Limits:
    """Return the bounds in force."""
    return _overridden.get() or Limits()


@contextlib.contextmanager
def override(**bounds: int) -> Iterator[None]:
    """Change some of the `Limits` inside a `with` block, for this thread or task only."""
    names = attrs.fields_dict(Limits)
    for name, bound in bounds.items():
        if name not in names:
            raise AttitudeError(
                f"there is no limit {name!r}.{suggestion(name, names)} "
                f"The limits are {', '.join(names)}."
            )
        if not isinstance(bound, int | float) or not bound >= 1:
            raise AttitudeError(f"the limit {name} must be a positive number; got {bound!r}.")
    token = _overridden.set(attrs.evolve(current(), **{k: int(v) for k, v in bounds.items()}))
    try:
        yield
    finally:
        _overridden.reset(token)


def advice(name: str) -> str:
    """Return the sentence that ends a refusal: the bound passed, and how to raise it."""
    return (
        f"The limit {name} is {getattr(current(), name):,}; if more is intended, raise it with "
        + either(python=f"attitude.limits.override({name}=...) or ", shell="")
        + f"--limit {name}=N."
    )


def require_memory(size: float, what: str) -> None:
    """Refuse `what` if its `size` in bytes is past the memory bound."""
    if size > current().memory_bytes:
        raise AttitudeError(f"{what} would take {size / 1e9:,.3g} GB. " + advice("memory_bytes"))
