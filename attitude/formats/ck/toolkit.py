"""The only calls into CSPICE, which is not thread safe: reading the caller's pool, and rare dates.

They take turns under one lock and change no setting of SpiceyPy's.
"""

import sys
import threading
from typing import Any

from attitude._extras import require

_lock = threading.Lock()
_NAME_ROOM = 33
"""A variable's name has at most 32 characters."""


def pool_values(name: str) -> list[Any]:
    """The numbers or texts of a variable in SPICE's pool; none if it is not set."""
    if not _is_in_use():
        return []
    with _lock:
        if not (variable := _if_found("dtpool", name)):
            return []
        count, kind = variable
        values = _if_found("gdpool" if kind == "N" else "gcpool", name, 0, count)
    return list(map(float if kind == "N" else str, values))


def pool_names() -> list[str]:
    names: list[str] = []
    if _is_in_use():
        with _lock:
            while page := list(_if_found("gnpool", "*", len(names), 64 + len(names), _NAME_ROOM)):
                names += page
    return names


def parsed_date(text: str) -> float | None:
    """Seconds past J2000 of a date in any of the forms that SPICE takes."""
    spice = require("spiceypy", f"the form of the date @{text} in a text kernel")
    with _lock:
        seconds, problem = spice.tparse(text)
    return None if problem else float(seconds)


def _is_in_use() -> bool:
    """Nothing can be loaded in a process that has not imported SpiceyPy."""
    return sys.modules.get("spiceypy") is not None


def _if_found(function: str, *arguments: object) -> Any:
    """A look-up's result, or an empty one, whichever way the process has set `found_check`."""
    spice = require("spiceypy", "reading SPICE's pool")
    try:
        result = getattr(spice, function)(*arguments)
    except spice.utils.exceptions.NotFoundError:
        return ()
    if not (isinstance(result, tuple) and isinstance(result[-1], bool)):
        return result
    *values, found = result
    return () if not found else values[0] if len(values) == 1 else values
