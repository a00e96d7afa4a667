"""Reading and writing text files, beside the peers."""

from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import ccsds_ndm
import numpy as np
import pandas as pd
import yaml

import attitude
from attitude import AttitudeHistory
from benchmarks.motion import coning
from benchmarks.peers import Contest, run_all, with_rows


def _written(path: Path, samples: int, intervals: int = 1) -> Path:
    attitude.write(coning(samples, intervals=intervals).derive_rates(), path)
    return path


def _table(path: Path, **options: Any) -> pd.DataFrame:
    return pd.read_csv(path, comment="#", parse_dates=["time"], **options)


def writing(rows: int, folder: Path) -> Iterator[Contest]:
    """Each of our formats against pandas writing the same rows as CSV."""
    history, theirs = coning(rows).derive_rates(), folder / "pandas.csv"
    attitude.write(history, folder / "a.csv")
    frame = _table(folder / "a.csv", float_precision="round_trip")

    def read_back(ours: Path, *_: None) -> tuple[Any, Any]:
        return with_rows(
            attitude.read(ours), _table(theirs).filter(like="q_").to_numpy(), "engineering"
        )

    for name, suffix in (
        ("a CSV", "csv"),
        ("YAML", "yaml"),
        ("an AEM", "aem"),
        ("an XML AEM", "xml"),
        ("an STK file", "a"),
    ):
        path = folder / f"a.{suffix}"
        yield Contest(
            f"write {name} of {rows:,} rows with rates",
            "pandas, as CSV",
            6,
            partial(attitude.write, history, path),
            partial(frame.to_csv, theirs, index=False),
            partial(read_back, path),
            64 * rows,
        )


def reading(count: int, folder: Path) -> Iterator[Contest]:
    def contest(work: str, peer: str, target: float, path: Path, *theirs: Any) -> Contest:
        ours = partial(attitude.read, path)
        return Contest(work, peer, target, ours, *theirs, input_bytes=path.stat().st_size)

    table = _written(folder / "a.csv", count // 5)

    yield contest(
        f"read a CSV of {count // 5:,} rows with rates and dates",
        "pandas",
        0.6,
        table,
        partial(_table, table),
        lambda ours, theirs: with_rows(ours, theirs.filter(like="q_").to_numpy(), "engineering"),
    )

    def with_segments(ours: AttitudeHistory, message: Any) -> tuple[Any, Any]:
        rows = np.vstack([segment.data.attitude_states_numpy for segment in message.segments])
        return with_rows(ours, rows[:, :4], "engineering")

    for segments, target in ((1, 0.7), (count // 100, 0.4)):
        aem = _written(folder / "a.aem", count // 10, segments)
        yield contest(
            f"read an AEM of {count // 10:,} records"
            + (f" in {segments:,} segments" if segments > 1 else ""),
            "ccsds-ndm-py",
            target,
            aem,
            partial(ccsds_ndm.from_file, str(aem)),
            with_segments,
        )
    text = _written(folder / "a.yaml", count * 3 // 100)
    yield contest(
        f"read YAML of {count * 3 // 100:,} samples",
        "PyYAML's C loader",
        3,
        text,
        lambda: yaml.load(text.read_bytes(), yaml.CSafeLoader),
        lambda ours, theirs: with_rows(
            ours,
            np.array([row[1:5] for row in theirs["samples"]], float),
            theirs["quaternion_style"],
        ),
    )


def contests(count: int, folder: Path) -> Iterator[Contest]:
    return chain(writing(count // 5, folder), reading(count, folder))


def report(count: int, folder: Path) -> None:
    run_all(contests(count, folder))
