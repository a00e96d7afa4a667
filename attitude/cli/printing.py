"""Printing reports, for people and as JSON."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

import click
import numpy as np

from attitude.advice import printable as printable
from attitude.time import Time
from attitude.time.scales import ELAPSED


def echo_json(report: Any) -> None:
    """Print strict JSON: times as ISO text (or seconds if elapsed), and NaN as null."""
    click.echo(json.dumps(plain(report), indent=2, allow_nan=False))


def echo_fields(fields: Iterable[tuple[str, str]]) -> None:
    """Print labels and values in two columns. An empty label continues the one above."""
    rows = list(fields)
    width = max(len(label) for label, _ in rows)
    for label, value in rows:
        click.echo(printable(f"{label:{width}}  {value}".rstrip()))


def plain(value: Any) -> Any:
    """Return a value as the lists, dicts, text and finite numbers that JSON has."""
    if isinstance(value, Time):
        value = value.as_seconds() if value.scale == ELAPSED else value.as_iso()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
