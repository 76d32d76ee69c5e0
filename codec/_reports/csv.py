"""The table's columns, and the table as CSV."""

from collections.abc import Iterable
from typing import IO

from codec._kernel import Rows

COLUMNS = (
    *("time", "period", "latitude", "longitude", "kind", "platform", "elevation"),
    *("pressure", "height", "height_kind", "sensor_height", "variable", "statistic", "value", "unit", "flag"),
    *("report_time", "id", "form", "descriptor", "received"),
)


def write_csv(batches: Iterable[Rows], file: IO[bytes]) -> None:
    file.write(",".join(COLUMNS).encode() + b"\r\n")
    for rows in batches:
        file.write(rows.as_text(as_json=False))
