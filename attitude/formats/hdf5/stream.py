"""The file beneath the HDF5 library, which is never allowed to see a write fail.

After a failed write the library cannot close the file, and crashes the process on its way out. So
a failure is noted here, and raised later from a safe place. Signals wait for that place too, since
Ctrl-C would otherwise break into a write.
"""

import contextlib
import io
import os
import signal
import threading
from collections.abc import Iterator
from typing import Any

_SIGNALS = [
    getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP", "SIGALRM") if hasattr(signal, n)
]


class Sink(io.FileIO):
    """An empty file for h5py to write to. Use the library only inside `guarded`."""

    def __init__(self, path: os.PathLike[str]) -> None:
        super().__init__(path, "w+")
        self._failure: OSError | None = None
        self._unwritten: list[tuple[int, bytes]] = []
        self._handlers: dict[int, Any] = {}
        self._signals: list[int] = []

    @contextlib.contextmanager
    def guarded(self) -> Iterator[None]:
        """Hold signals back inside the block, and `check` at its end."""
        is_main = threading.current_thread() is threading.main_thread()
        self._handlers = {n: h for n in _SIGNALS if is_main and callable(h := signal.getsignal(n))}
        try:
            for number in self._handlers:
                signal.signal(number, lambda number, frame: self._signals.append(number))
            yield
        finally:
            for number, handler in self._handlers.items():
                signal.signal(number, handler)
        self.check()

    def check(self) -> None:
        """Act on any signal that has come, and raise the error of any write that has failed."""
        while self._signals:
            number = self._signals.pop(0)
            self._handlers[number](number, None)
        if self._failure is not None:
            raise self._failure

    def write(self, data: Any) -> int:
        view, offset, done = memoryview(data).cast("B"), self.tell(), 0
        with self._noting_failure():
            while self._failure is None and done < len(view):
                done += super().write(view[done:])
        if self._failure is not None:
            # The library may read this back before the next check.
            self._unwritten.append((offset, bytes(view)))
            self.seek(offset + len(view))
        return len(view)

    def readinto(self, buffer: Any) -> int:
        view, offset, count = memoryview(buffer).cast("B"), self.tell(), 0
        with self._noting_failure():
            count = super().readinto(view) or 0
        view[count:] = bytes(len(view) - count)
        for start, data in self._unwritten:
            low, high = max(start, offset), min(start + len(data), offset + len(view))
            if low < high:
                view[low - offset : high - offset] = data[low - start : high - start]
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        with self._noting_failure():
            super().truncate(size)
        return size or 0

    @contextlib.contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._failure = self._failure or error
