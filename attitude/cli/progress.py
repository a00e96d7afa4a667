"""A progress bar on a terminal, and nothing in a pipe."""

import contextlib
import shutil
import sys
import threading
import time
from collections.abc import Iterator

from attitude import _progress
from attitude.advice import printable

QUIET_SECONDS = 0.5
"""Work that ends sooner shows no bar."""
_WIDTH = 24


@contextlib.contextmanager
def progress(label: str) -> Iterator[None]:
    """Show how far the work in a `with` block is; until it reports that, only that it goes on."""
    if not sys.stderr.isatty():
        yield
        return
    fractions: list[float | None] = [None]
    finished, started = threading.Event(), time.monotonic()

    def draw() -> None:
        wait = QUIET_SECONDS
        while not finished.wait(wait):
            line = _line(printable(label), fractions[0], time.monotonic() - started)
            sys.stderr.write(f"\r{line[: shutil.get_terminal_size().columns - 1]}\x1b[K")
            sys.stderr.flush()
            wait = 0.1

    painter = threading.Thread(target=draw, daemon=True)
    painter.start()
    try:
        with _progress.listening(lambda fraction: fractions.__setitem__(0, fraction)):
            yield
    finally:
        finished.set()
        painter.join()
        clear_line()


def clear_line() -> None:
    """Remove any bar, so that a message starts on a clean line."""
    if sys.stderr.isatty():
        sys.stderr.write("\r\x1b[K")
        sys.stderr.flush()


def _line(label: str, fraction: float | None, seconds: float) -> str:
    if fraction is None:
        bar = ("-" * (int(10 * seconds) % (_WIDTH - 2)) + "###").ljust(_WIDTH, "-")
        return f"[{bar}]      {seconds:3.0f} s  {label}"
    bar = ("#" * int(fraction * _WIDTH)).ljust(_WIDTH, "-")
    return f"[{bar}] {fraction:4.0%} {seconds:3.0f} s  {label}"
