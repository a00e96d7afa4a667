"""What stands between a damaged container and the user."""

import contextlib
from collections.abc import Iterator

from attitude.errors import AttitudeError, FormatError


def damaged(kind: str, why: object) -> FormatError:
    return FormatError(
        f"the file is cut short, damaged or not {kind} ({str(why).strip():.200}). Get it again."
    )


@contextlib.contextmanager
def library_faults(kind: str) -> Iterator[None]:
    """Report as damage whatever a parser raises, which may be of any class."""
    try:
        yield
    except AttitudeError:
        raise
    except Exception as error:
        raise damaged(kind, f"{type(error).__name__}: {error}") from error
