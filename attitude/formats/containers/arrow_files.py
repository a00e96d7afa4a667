"""Parquet, Arrow IPC and Feather files, opened as batches of rows."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import Any

from attitude import limits
from attitude._extras import require
from attitude.errors import library_warnings, warn
from attitude.formats.containers.guards import damaged, library_faults
from attitude.formats.source import Source
from attitude.formats.tabular.options import Choice
from attitude.formats.tabular.source import ColumnSource

_BATCH_ROWS = 1 << 16
_SAMPLED_ROWS = 1 << 13
"""Of every column, from each of three row groups: past most runs of nulls, yet quick to read."""
_END_OF_STREAM = b"\xff\xff\xff\xff\0\0\0\0"


@contextlib.contextmanager
def parquet_columns(source: Source, time: Choice | None = None) -> Iterator[ColumnSource]:
    """Open a Parquet file, of which only the chosen columns are read in full."""
    pyarrow, parquet = (require(name, "reading Parquet") for name in ("pyarrow", "pyarrow.parquet"))
    from attitude.formats.containers.arrow_columns import ArrowColumns

    with source.local_path() as path, pyarrow.OSFile(bytes(path)) as stream:
        with library_faults("Parquet"):
            file = parquet.ParquetFile(stream, pre_buffer=False, page_checksum_verification=True)
            groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
            limits.require_memory(max([0, *(g.total_byte_size for g in groups)]), "a row group")
            filled = [i for i, group in enumerate(groups) if group.num_rows]
            sampled = sorted({*filled[:1], *filled[len(filled) // 2 :][:1], *filled[-1:]})
            runs = (file.iter_batches(_SAMPLED_ROWS, [i], use_threads=False) for i in sampled)
            firsts = [batch for run in runs for batch in itertools.islice(run, 1)]
            sample = pyarrow.Table.from_batches(firsts, file.schema_arrow)
            sample.validate(full=True)
            rows = file.metadata.num_rows

        def batches(names: list[str]) -> Iterator[Any]:
            found = 0
            for batch in file.iter_batches(_BATCH_ROWS, columns=names, use_threads=False):
                batch.validate(full=True)
                found += len(batch)
                yield batch
            if found != rows:
                raise damaged("Parquet", f"it holds {found:,} of its {rows:,} rows")

        yield ArrowColumns("Parquet", sample, rows, batches, time)


def arrow_columns(source: Source, time: Choice | None = None) -> ColumnSource:
    """Load an Arrow IPC file or stream, or a Feather file."""
    pyarrow = require("pyarrow", "reading Arrow")
    from attitude.formats.containers.arrow_columns import ArrowColumns

    with source.open() as stream:
        limits.require_memory(size := stream.seek(0, 2), "the file")
        stream.seek(0)
        content = stream.read(size)
    with library_faults("Arrow"):
        table = _table(pyarrow, content)
        table.validate(full=True)
        starts = 0, len(table) // 2, len(table) - _SAMPLED_ROWS
        is_long = len(table) > 3 * _SAMPLED_ROWS
        parts = [table.slice(start, _SAMPLED_ROWS) for start in starts] if is_long else [table]
        sample = pyarrow.concat_tables(parts)
    if content.startswith(_END_OF_STREAM[:4]) and not content.endswith(_END_OF_STREAM):
        warn("the Arrow stream has no end mark, so it may be cut short. Check its last time.")
    return ArrowColumns("Arrow", sample, len(table), lambda _: table.to_batches(_BATCH_ROWS), time)


def _table(pyarrow: Any, content: bytes) -> Any:
    if content.startswith(b"FEA1"):
        # The first Feather is deprecated, which is nothing that the reader of one can mend.
        with library_warnings("pyarrow", "ignore"):
            feather = require("pyarrow.feather", "reading Feather")
            return feather.read_table(pyarrow.BufferReader(content))
    if content.startswith(b"ARROW1"):
        reader = pyarrow.ipc.open_file(content)
        batches = map(reader.get_batch, range(reader.num_record_batches))
    else:
        batches = reader = pyarrow.ipc.open_stream(content)
    kept, size = [], 0
    for batch in batches:
        limits.require_memory(size := size + batch.get_total_buffer_size(), "the table")
        kept.append(batch)
    return pyarrow.Table.from_batches(kept, reader.schema)
