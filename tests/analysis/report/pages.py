"""Histories to report on, and what a report holds."""

import base64
import io
import json
import re

import numpy as np

import attitude
from tests.support import coning_history

GAPPED = np.r_[0:40:0.25, 70:110:0.25]
HOSTILE = '</script><img src=x onerror="alert(1)"><a href="x">%{x}</a> $x$ &amp; <!--'


def damaged(since="2024-03-01", **options):
    """Coning with a gap from 39.75 to 70 s, and a spike at 20 s."""
    sound = coning_history(GAPPED, rates=True, since=since, breaks=[160])
    tags = {"from_frame": "BODY", "to_frame": "BODY"}
    spiked = attitude.Rotation.about("X", 0.05 * (GAPPED == 20), **tags) @ sound.rotations
    rates = {"rates": sound.angular_velocity(frame="BODY"), "rates_frame": "BODY"}
    return attitude.AttitudeHistory(sound.times, spiked, breaks=[160], **rates, **options)


class Page:
    def __init__(self, history, **options):
        file = io.BytesIO()
        self.checked = attitude.report(history, file, **options)
        self.size = file.tell()
        self.html, _, rest = file.getvalue().decode().partition('<script type="application/json"')
        content = json.loads(re.match(r"[^>]*>([^<]*)</script>", rest)[1])
        self.figures, self.epoch, self.stops = (content[k] for k in ("figures", "epoch", "stops"))
        self.layout = self.figures["timeline"]["layout"]

    def series(self, title, name, mode="lines"):
        """The x and y of a line of the panel whose title starts so."""
        titles = [note["text"].removeprefix("<b>") for note in self.layout["annotations"]]
        (row,) = (row for row, text in enumerate(titles) if text.startswith(title))
        wanted = f"y{row + 1 if row else ''}", name, mode
        (trace,) = (
            trace
            for trace in self.figures["timeline"]["data"]
            if (trace.get("yaxis"), trace["name"], trace["mode"]) == wanted
        )
        return np.array(trace["x"], float), numbers(trace["y"])

    def row(self, label):
        """The numbers in a table's row."""
        cells = re.search(f"<th>{re.escape(label)}</th>(.*?)</tr>", self.html)[1]
        return [float(cell.replace(",", "")) for cell in re.findall("<td>([^<]+)", cells)]

    def axes(self, first=0):
        """The tips of three axes at each stop of the slider."""
        frames = self.figures["space"]["frames"]
        tips = [[[t[c][1] for c in "xyz"] for t in f["data"][first : first + 3]] for f in frames]
        return np.array(tips, float)


def numbers(packed):
    return np.frombuffer(base64.b64decode(packed["bdata"]), "<f8")
