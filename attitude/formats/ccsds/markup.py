"""The text of a message in KVN or in XML. Every value that arrives here is one safe line."""

from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any, TypeAlias

from attitude.formats import registry
from attitude.formats.ccsds.records import UNITS, Names

Content: TypeAlias = Mapping[str, Any]
"""Keywords and their text; COMMENT holds a list, and a group (a key not in capitals) a Content."""

NUMBER = "%.15e"
"""The standard allows 16 digits, with one on each side of the point."""

_BLOCK_OF_GROUP = {"metadata": "META", "quaternionState": "QUAT", "angularVelocity": "ANGVEL"}
_SCHEMA_OF_VERSION = {1: "2.0.0-master-2.0", 2: "4.0.0-master-4.0"}


class Kvn:
    is_xml = False
    closing = ""

    def __init__(self, kind: str, version: int) -> None:
        self.kind, self.version = kind, version

    def opening(self, header: Content) -> str:
        return f"CCSDS_{self.kind}_VERS = {self.version}.0\n{self._lines(header)}"

    def segment_start(self, metadata: Content, data: Content) -> str:
        if self.kind == "APM":
            return f"\n{self._lines(metadata)}\n{self._lines(data)}"
        return f"{self._lines({'metadata': metadata})}\nDATA_START\n{self._lines(data)}"

    def segment_stop(self) -> str:
        return "DATA_STOP\n" if self.kind == "AEM" else ""

    def record(self, name: str, groups: Mapping[str, Names]) -> str:
        """Return a template with %s for the epoch and a place for each number."""
        return "%s" + f" {NUMBER}" * sum(map(len, groups.values())) + "\n"

    def _lines(self, content: Content) -> str:
        lines = []
        for key, value in content.items():
            if key == "COMMENT":
                lines += [f"COMMENT {comment}\n" for comment in value]
            elif isinstance(value, str):
                lines.append(f"{key} = {value}{f' [{UNITS[key]}]' if key in UNITS else ''}\n")
            elif value is not None:
                block = _BLOCK_OF_GROUP.get(key)
                if (self.kind, self.version) == ("APM", 1):
                    block = None
                for part in value if isinstance(value, list) else [value]:
                    inner = self._lines(part)
                    lines.append(f"\n{block}_START\n{inner}{block}_STOP\n" if block else inner)
        return "".join(lines)


class Xml:
    is_xml = True

    def __init__(self, kind: str, version: int) -> None:
        self.kind, self.version = kind, version
        self.closing = f"  </body>\n</{kind.lower()}>\n"

    def opening(self, header: Content) -> str:
        schema = f"ndmxml_unqualified/ndmxml-{_SCHEMA_OF_VERSION[self.version]}.xsd"
        return (
            '<?xml version="1.0" encoding="UTF-8"?>\n'
            f'<{self.kind.lower()} xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"\n'
            f'     xsi:noNamespaceSchemaLocation="https://sanaregistry.org/r/{schema}"\n'
            f'     id="CCSDS_{self.kind}_VERS" version="{self.version}.0">\n'
            f"{self._elements({'header': header}, 1)}  <body>\n"
        )

    def segment_start(self, metadata: Content, data: Content) -> str:
        described = self._elements({"metadata": metadata}, 3)
        return f"    <segment>\n{described}      <data>\n{self._elements(data, 4)}"

    def segment_stop(self) -> str:
        return "      </data>\n    </segment>\n"

    def record(self, name: str, groups: Mapping[str, Names]) -> str:
        """Return a template of one line, with %s for the epoch and a place for each number."""
        numbers = {group: dict.fromkeys(names, NUMBER) for group, names in groups.items()}
        lines = self._elements({"attitudeState": {name: {"EPOCH": "%s", **numbers}}}, 0)
        return " " * 8 + "".join(map(str.strip, lines.splitlines())) + "\n"

    def _elements(self, content: Content, depth: int) -> str:
        lines, indent = [], "  " * depth
        for key, value in content.items():
            for part in value if isinstance(value, list) else [value]:
                if isinstance(part, str):
                    units = f' units="{UNITS[key]}"' if key in UNITS else ""
                    lines.append(f"{indent}<{key}{units}>{escape(part, quote=False)}</{key}>\n")
                elif part is not None:
                    inner = self._elements(part, depth + 1)
                    lines.append(f"{indent}<{key}>\n{inner}{indent}</{key}>\n")
        return "".join(lines)


Markup: TypeAlias = Kvn | Xml


def markup_for(kind: str, version: int, path: Path, xml: bool | None) -> Markup:
    is_xml = registry.suffix_of(path) == ".xml" if xml is None else xml
    return Xml(kind, version) if is_xml else Kvn(kind, version)
