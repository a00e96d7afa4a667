"""Timing and weighing one piece of work."""

import gc
import math
import os
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

Work = Callable[[], Any]

clock: Callable[[], float] = time.perf_counter


def processor_time() -> float:
    """A clock that others on a busy machine disturb less. It counts child processes too."""
    used = os.times()
    return time.process_time() + used.children_user + used.children_system


def best_seconds(*works: Work, rounds: int = 5, budget: float = 6.0) -> list[float]:
    """The best time of each. They take turns, so that a busy moment hits all alike."""
    best = [math.inf] * len(works)
    deadline = time.perf_counter() + budget
    for done in range(rounds):
        if done >= 2 and time.perf_counter() > deadline:
            break
        for index, work in enumerate(works):
            gc.collect()
            start = clock()
            work()
            best[index] = min(best[index], clock() - start)
    return best


def memory_use(work: Work, input_bytes: int) -> str:
    """The most that the work held at once, alone and as a multiple of its input plus its result.

    This is what Python and NumPy allocate; the small buffers of C libraries are not seen.
    """
    gc.collect()
    tracemalloc.start()
    try:
        result = work()
        gc.collect()
        kept, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    del result
    return f"{peak / 1e6:,.0f} MB ({peak / (input_bytes + kept):.1f})"


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e9:.3g} ns"


def print_row(*cells: object) -> None:
    """Print a row of a Markdown table, ready for the manual."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*titles: str) -> None:
    print()
    print_row(*titles)
    print("|" + "---|" * len(titles))
