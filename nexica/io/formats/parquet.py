"""Parquet files, read a few columns at a time."""

import json
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from nexica.errors import InputError
from nexica.io.files.streams import File, damaged
from nexica.io.formats.columnar import TypedTable
from nexica.traffic.gridding.assemble import MAX_CELLS

MAGIC = b"PAR1"


@contextmanager
def reading_parquet(file: object) -> Iterator[None]:
    """Turn the failures of the Parquet library into an error that names the file."""
    try:
        yield
    except (MemoryError, FileNotFoundError):
        raise
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise damaged(file, error) from None


def open_parquet(source: Any, metadata: Any = None) -> Any:
    """Open a path or a stream. `metadata` is its footer, if that has been read before."""
    return pq.ParquetFile(
        source, metadata=metadata, pre_buffer=False, page_checksum_verification=True
    )


class ParquetTable(TypedTable):
    """A Parquet file, with the index that pandas stored in it as the first columns."""

    def __init__(self, file: File, content: IO[bytes]) -> None:
        with reading_parquet(file):
            self._file = open_parquet(content)
            schema = self._file.schema_arrow
        self.metadata: dict[bytes, bytes] = schema.metadata or {}
        self.n_rows: int = self._file.metadata.num_rows
        if self.n_rows * len(schema) > 2 * MAX_CELLS:
            raise InputError(
                f"{file} has more than the limit of {2 * MAX_CELLS:,} cells. Split it."
            )
        if len(set(schema.names)) < len(schema):
            raise InputError(f"{file} has two columns of one name. Keep one of them.")
        index, has_whole_labels = _pandas_layout(self.metadata)
        fields = sorted(schema, key=lambda field: field.name not in index)
        self._names = [field.name for field in fields]
        labels = [_label(name, has_whole_labels) for name in self._names]
        super().__init__(str(file), file.name.stem, labels, [_kind(f.type) for f in fields])

    def _frames(self, columns: list[int], n_rows: int) -> Iterator[pd.DataFrame]:
        names = [self._names[column] for column in columns]
        with reading_parquet(self.name):
            for batch in self._file.iter_batches(n_rows, columns=names, use_threads=False):
                table = pa.Table.from_batches([batch]).select(names).replace_schema_metadata()
                yield table.to_pandas(use_threads=False)


def _pandas_layout(metadata: dict[bytes, bytes]) -> tuple[list[object], bool]:
    """Return the columns that were an index, and whether the others had numbers for labels."""
    try:
        layout = json.loads(metadata[b"pandas"])
        types = [level["numpy_type"] for level in layout["column_indexes"]]
        return list(layout["index_columns"]), types in (["int64"], ["int32"])
    except (KeyError, TypeError, ValueError):
        return [], False


def _label(name: str, is_whole: bool) -> Hashable:
    if name.startswith("__index_level_"):
        return None
    return int(name) if is_whole and name.isdecimal() else name


def _kind(arrow_type: Any) -> str:
    if pa.types.is_integer(arrow_type):
        return "i"
    return "f" if pa.types.is_floating(arrow_type) else "O"
