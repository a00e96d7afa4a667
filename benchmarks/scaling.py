"""How time and memory grow with the number of samples and of intervals."""

from collections.abc import Iterator
from pathlib import Path

import attitude
from attitude import AttitudeHistory
from benchmarks import measure
from benchmarks.measure import Work
from benchmarks.motion import coning, with_noise

_CALLS = 200


def _work_on(history: AttitudeHistory, path: Path) -> Iterator[tuple[str, Work, int]]:
    """Each job's name, the job, and the bytes of its input."""
    size = 40 * len(history)
    shifted = history.times + 0.1
    asked = shifted[history.covers(shifted)]
    smooth, inverse = history.with_interpolation("lagrange", 7), ~history
    noisy = with_noise(history)
    one = asked[len(asked) // 2]
    yield f"{_CALLS} single `at` calls", lambda: [history.at(one) for _ in range(_CALLS)], 0
    yield "`at` between all samples", lambda: history.at(asked), size + 8 * len(asked)
    yield "the same, Lagrange of degree 7", lambda: smooth.at(asked), size + 8 * len(asked)
    yield "`derive_rates`", history.derive_rates, size
    yield '`derive_rates("auto")`, noisy', lambda: noisy.derive_rates("auto"), size
    yield "`derive_rates(2, 1001)`", lambda: history.derive_rates(2, 1001), size
    yield "history @ history", lambda: inverse @ history, 2 * size
    yield "`decimate`", lambda: history.decimate(1e-2), size
    yield "write HDF5", lambda: attitude.write(history, path), size
    yield "read HDF5", lambda: attitude.read(path), size


def report(count: int, folder: Path) -> None:
    sizes = [(count, 1), (10 * count, 1), (count, count // 10)]
    rows: dict[str, list[str]] = {}
    for samples, intervals in sizes:
        for name, work, size in _work_on(coning(samples, intervals=intervals), folder / "b.h5"):
            (seconds,) = measure.best_seconds(work, rounds=3, budget=3)
            memory = f"; {measure.memory_use(work, size)}" if size else ""
            rows.setdefault(name, []).append(measure.duration(seconds) + memory)
    titles = (f"{n:,} samples" + (f" in {m:,} intervals" if m > 1 else "") for n, m in sizes)
    measure.print_header("work", *titles)
    for name, cells in rows.items():
        measure.print_row(name, *cells)
    _report_text(count, folder)


def _report_text(count: int, folder: Path) -> None:
    sizes = (count // 10, count)
    measure.print_header("work", *(f"{n:,} samples with rates" for n in sizes))
    histories = [coning(n).derive_rates() for n in sizes]
    for suffix in ("csv", "yaml", "aem", "xml", "a"):
        cells = [_write_and_read(history, folder / f"b.{suffix}") for history in histories]
        for action, row in zip(("write", "read"), zip(*cells, strict=True), strict=True):
            measure.print_row(f"{action} `.{suffix}`", *row)


def _write_and_read(history: AttitudeHistory, path: Path) -> list[str]:
    def cell(work: Work, input_bytes: int) -> str:
        (seconds,) = measure.best_seconds(work, rounds=1)
        return f"{measure.duration(seconds)}; {measure.memory_use(work, input_bytes)}"

    writing = cell(lambda: attitude.write(history, path), 64 * len(history))
    return [writing, cell(lambda: attitude.read(path), path.stat().st_size)]
