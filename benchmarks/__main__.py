"""`python -m benchmarks`: print the tables of the manual's performance page."""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

from attitude import AttitudeWarning
from benchmarks import measure, peers, scaling, text
from benchmarks.peers import Contest


def _archive(count: int, folder: Path) -> None:
    """In a process of its own, so that its peak memory is its own."""
    print(flush=True)
    command = [sys.executable, "-m", "benchmarks.archive", "--samples", str(50 * count)]
    subprocess.run(command, check=True)


PARTS = {"peers": peers.report, "text": text.report, "scaling": scaling.report, "archive": _archive}
CONTESTS = {"peers": peers.contests, "text": text.contests}
PEERS = (
    "numba",
    "spiceypy",
    "scipy",
    "numpy-quaternion",
    "cspyce",
    "h5py",
    "ccsds-ndm-py",
    "pandas",
    "pyyaml",
)


def _chosen(words: list[str], only: str | None, count: int, folder: Path) -> Iterator[Contest]:
    unused = set(words)
    for part in [only] if only else CONTESTS:
        for contest in CONTESTS[part](count, folder):
            if found := {word for word in words if word.lower() in contest.work.lower()}:
                unused -= found
                yield contest
    if unused:
        sys.exit(f"no row has {' or '.join(map(repr, sorted(unused)))} in its name")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", choices=PARTS, help="run one part")
    parser.add_argument("--count", type=int, default=1_000_000, help="items in each batch")
    parser.add_argument(
        "--rows", nargs="+", metavar="WORDS", help="run the rows beside peers that have these words"
    )
    parser.add_argument("--processor-time", action="store_true", help="for a busy machine")
    arguments = parser.parse_args()
    if arguments.rows and arguments.only not in (None, *CONTESTS):
        parser.error(f"--rows chooses among the rows of {' and '.join(CONTESTS)}")
    if arguments.processor_time:
        measure.clock = measure.processor_time
    warnings.simplefilter("ignore", AttitudeWarning)
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(", ".join(f"{name} {version(name)}" for name in ("numpy", *PEERS)))
    with tempfile.TemporaryDirectory() as folder:
        if arguments.rows:
            peers.run_all(_chosen(arguments.rows, arguments.only, arguments.count, Path(folder)))
            return
        for name, report in PARTS.items():
            if arguments.only in (None, name):
                report(arguments.count, Path(folder))


if __name__ == "__main__":
    main()
