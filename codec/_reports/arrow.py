"""The table as Arrow arrays, and as a Parquet file. This needs the extra `parquet`."""

from collections.abc import Iterable
from typing import IO, Any

from codec._kernel import Rows
from codec._reports.csv import COLUMNS

try:
    import pyarrow as pa
except ImportError as error:
    raise ImportError(
        "Parquet and Arrow need pyarrow: install gts-ingestd with its [parquet] extra"
    ) from error

TIMES = ("time", "report_time", "received")
NUMBERS = ("latitude", "longitude", "elevation", "pressure", "height", "sensor_height", "value")
TYPES = {
    **dict.fromkeys(COLUMNS, pa.dictionary(pa.int32(), pa.string())),
    **dict.fromkeys(TIMES, pa.timestamp("us", "UTC")),
    **dict.fromkeys(NUMBERS, pa.float64()),
    "period": pa.int32(),
}
SCHEMA = pa.schema(TYPES)
WORDS = [name for name in COLUMNS if pa.types.is_dictionary(TYPES[name])]


def as_table(batches: Iterable[Rows]) -> Any:
    """The rows as a `pyarrow.Table` with the types that Parquet gives back: words are plain strings."""
    plain = pa.schema({**TYPES, **dict.fromkeys(WORDS, pa.string())})
    return pa.Table.from_batches([_as_batch(rows).cast(plain) for rows in batches], plain)


def write_parquet(batches: Iterable[Rows], file: IO[bytes]) -> None:
    from pyarrow.parquet import ParquetWriter

    with ParquetWriter(
        file,
        SCHEMA,
        use_dictionary=WORDS,
        write_statistics=False,
        store_schema=False,
        compression="zstd",
        compression_level=-1,
        write_batch_size=1 << 16,
    ) as writer:
        for rows in batches:
            writer.write_batch(_as_batch(rows))


def _as_batch(rows: Rows) -> Any:
    columns, arrays = rows.columns(), []
    for name in COLUMNS:
        validity, values, words = columns[name]
        buffers = [pa.py_buffer(validity), pa.py_buffer(values)]
        if words is None:
            arrays.append(pa.Array.from_buffers(TYPES[name], len(rows), buffers))
        else:
            strings = pa.StringArray.from_buffers(len(words), *map(pa.py_buffer, words.buffers()))
            arrays.append(pa.DictionaryArray.from_buffers(TYPES[name], len(rows), buffers, strings))
    return pa.RecordBatch.from_arrays(arrays, schema=SCHEMA)
