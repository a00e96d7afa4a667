"""Pieces of HTML. Whatever is shown goes through `text`, so that a user's words stay words."""

import html
import json
import re
from collections.abc import Iterable, Sequence

from attitude.advice import printable
from attitude.analysis.report.style import Json

_LONGEST_TEXT = 4000
"""Characters. Metadata may hold a whole kernel's comments."""
_DATE = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]*\d")


def text(value: object) -> str:
    words = str(value)
    if len(words) > _LONGEST_TEXT:
        words = f"{words[:_LONGEST_TEXT]}... ({len(words):,} characters in all)"
    return html.escape("\n".join(map(printable, words.split("\n"))))


def sentence(value: object) -> str:
    """Text in which no date breaks at a hyphen."""
    return _DATE.sub(r'<span class="date">\g<0></span>', text(value))


def note(value: object) -> str:
    return f'<p class="note">{sentence(value)}</p>'


def table(rows: Iterable[Sequence[object]], kind: str) -> str:
    """A table whose first column holds labels."""
    lines = (
        f"<tr><th>{text(label)}</th>{''.join(f'<td>{sentence(cell)}</td>' for cell in cells)}</tr>"
        for label, *cells in rows
    )
    return f'<table class="{kind}">{"".join(lines)}</table>'


def script_data(content: Json) -> str:
    """JSON that cannot end the script element that holds it."""
    return json.dumps(content, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
