"""Observations as CSV, one to a row."""

from collections.abc import Callable, Iterator

from codec import Message
from codec._kernel import CsvWriter
from codec._records.shape import new_writer
from codec._records.view import Origin, Selection, selected_subsets

HEADER = (
    b"id,heading,station,wigos_id,latitude,longitude,pressure,height,time,period_start,"
    b"descriptor,name,value,unit,meaning,qualifiers,attributes\r\n"
)


def line_writer(selection: Selection | None) -> Callable[[Message, Origin], Iterator[bytes]]:
    """A function that gives the rows of one message after another, each row with its line end."""
    writer = new_writer(CsvWriter, selection)

    def rows(message: Message, origin: Origin) -> Iterator[bytes]:
        heading = origin.heading and " ".join(filter(None, origin.heading))
        return writer.rows(message, heading, selected_subsets(message, selection))

    return rows


def lines(message: Message, origin: Origin, selection: Selection | None = None) -> Iterator[bytes]:
    """The rows of a single message, one by one."""
    for piece in line_writer(selection)(message, origin):
        yield from piece.splitlines(keepends=True)
