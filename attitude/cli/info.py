"""`attitude info`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np

from attitude.analysis import description
from attitude.cli.inputs import Input
from attitude.cli.options import FILE, Command, json_option
from attitude.cli.printing import echo_fields, echo_json, plain
from attitude.cli.progress import progress
from attitude.formats.api import faults_in
from attitude.formats.format import hook
from attitude.formats.own import HoldsGraphError
from attitude.formats.tabular import account
from attitude.geometry.frames import describe
from attitude.history import AttitudeHistory, FrameGraph
from attitude.history.coverage import gap_follows
from attitude.history.summary import Summary, summary_of

_METADATA_SHOWN = 12


@click.command(cls=Command, short_help="Show a file's frames, span, step, gaps and largest rate.")
@click.argument("path", metavar="FILE", type=FILE)
@json_option
def info(path: Path, as_json: bool, reading: dict[str, Any]) -> None:
    """Show the frames, span, sample count, step, gaps and largest rate of each history in FILE.

    For a frame graph, show its links.

    \b
      attitude info sample_data/gap.h5
    """
    file = Input.open(path, reading)
    try:
        with account.listening() as roles:
            summaries = _summaries(file, reading)
    except HoldsGraphError:
        _show_graph(file.graph(reading), path, as_json)
        return
    if as_json:
        facts = [_facts(summary) for summary in summaries]
        echo_json({"file": str(path), "histories": facts} | account.as_dict(roles))
        return
    for index, summary in enumerate(summaries):
        heading = ("file", str(path)) if len(summaries) == 1 else ("history", f"{index} of {path}")
        if index:
            click.echo()
        columns = [("" if at else "columns", str(role)) for at, role in enumerate(roles)]
        echo_fields([heading, *([] if index else columns), *_fields(summary)])


def _summaries(file: Input, reading: dict[str, Any]) -> list[Summary]:
    if not reading and (summarize := hook(file.format, "summarize")):
        with progress(f"reading {file.source.path.name}"), faults_in(file.source.path):
            if summaries := summarize(file.source):
                return list(summaries)
    histories = file.histories(reading)
    with progress("measuring"):
        return [summary_of(history) for history in histories]


def _show_graph(graph: FrameGraph, path: Path, as_json: bool) -> None:
    links = graph.links
    kinds = ["history" if isinstance(link, AttitudeHistory) else "fixed" for link in links]
    pairs = list(zip(kinds, links, strict=True))
    if as_json:
        listed = [{"kind": k, "from_frame": x.from_frame, "to_frame": x.to_frame} for k, x in pairs]
        echo_json({"file": str(path), "links": listed})
    else:
        echo_fields([("file", str(path)), *((kind, describe(link)) for kind, link in pairs)])


def _facts(summary: Summary) -> dict[str, Any]:
    table, peak = summary.intervals, summary.peak_rate
    before = np.flatnonzero(gap_follows(table))
    edges = table.stop[before], table.start[before + 1]
    columns = (*map(plain, edges), plain(edges[1] - edges[0]))
    return {
        "from_frame": summary.from_frame,
        "to_frame": summary.to_frame,
        "time_scale": table.start.scale,
        "start": table.start[0],
        "stop": table.stop[-1],
        "seconds": table.stop[-1] - table.start[0],
        "samples": table.end[-1],
        "intervals": len(table),
        "step_seconds": summary.steps and summary.steps._asdict(),
        "gaps": [{"start": a, "stop": b, "seconds": s} for a, b, s in zip(*columns, strict=True)],
        "interpolation": description.methods(summary),
        "has_rates": table.has_rates.any(),
        "largest_rate": peak and {"rad_per_s": peak.size, "time": peak.time},
        "metadata": summary.metadata,
    }


def _fields(summary: Summary) -> Iterator[tuple[str, str]]:
    yield from description.fields(summary)
    for index, (key, value) in enumerate(summary.metadata.items()):
        if index == _METADATA_SHOWN:
            yield "", f"and {len(summary.metadata) - index:,} more; --json lists all"
            break
        text = f"{key}: {value}"
        yield "" if index else "metadata", text if len(text) <= 84 else f"{text[:81]}..."
