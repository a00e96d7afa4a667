"""HDF5: the project's own layout, and the way in to other people's files."""

from attitude.formats.hdf5.reader import read, read_links
from attitude.formats.hdf5.summaries import summarize
from attitude.formats.hdf5.writer import write, write_links

__all__ = ["read", "read_links", "summarize", "write", "write_links"]
