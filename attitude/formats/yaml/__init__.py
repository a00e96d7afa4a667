"""YAML: the project's own text format, for histories and frame graphs."""

from attitude.formats.yaml.reader import read, read_links
from attitude.formats.yaml.writer import write, write_links

__all__ = ["read", "read_links", "write", "write_links"]
