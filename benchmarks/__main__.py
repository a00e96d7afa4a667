"""`python -m benchmarks`: print the tables of the manual's performance page."""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import warnings
from importlib.metadata import version
from pathlib import Path

from attitude import AttitudeWarning
from benchmarks import peers, scaling, text


def _archive(count: int, folder: Path) -> None:
    """In a process of its own, so that its peak memory is its own."""
    print(flush=True)
    command = [sys.executable, "-m", "benchmarks.archive", "--samples", str(50 * count)]
    subprocess.run(command, check=True)


PARTS = {"peers": peers.report, "text": text.report, "scaling": scaling.report, "archive": _archive}
PEERS = ("scipy", "numpy-quaternion", "cspyce", "h5py", "ccsds-ndm-py", "pandas", "pyyaml")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", choices=PARTS, help="run one part")
    parser.add_argument("--count", type=int, default=1_000_000, help="items in each batch")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", AttitudeWarning)
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(", ".join(f"{name} {version(name)}" for name in ("numpy", *PEERS)))
    with tempfile.TemporaryDirectory() as folder:
        for name, report in PARTS.items():
            if arguments.only in (None, name):
                report(arguments.count, Path(folder))


if __name__ == "__main__":
    main()
