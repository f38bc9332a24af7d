"""Choose the reader for a table."""

from pathlib import Path

from scenarios.files.opening import head_bytes
from scenarios.files.parquet_table import MAGIC, ParquetTable
from scenarios.files.table import HeaderScore, Table
from scenarios.files.text_table import TextTable


def open_table(path: Path, score: HeaderScore, encoding: str | None) -> Table:
    return ParquetTable(path) if head_bytes(path).startswith(MAGIC) else TextTable(path, score, encoding)
