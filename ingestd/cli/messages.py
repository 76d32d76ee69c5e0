"""The decoded messages of an input file."""

from collections.abc import Iterator

from codec import DecodeError, Limits, Message, Tables
from ingestd.cli.files import InputFile
from ingestd.decoding import BodyDecoder
from ingestd.gts.bulletin import Form
from ingestd.gts.heading import Heading

MESSAGE_FORMS: tuple[Form, ...] = ("BUFR", "CREX")


def decoded(file: InputFile, tables: Tables, limits: Limits) -> Iterator[tuple[Heading | None, int, Message]]:
    """Each with its heading and its offset in the file. Those that do not decode are reported."""
    decoder = BodyDecoder(tables, limits)
    for bulletin in file:
        heading = bulletin.heading
        for start, _, outcome in decoder.decode(bulletin.body):
            if isinstance(outcome, DecodeError):
                file.fail(f"{heading}: {outcome}" if heading else str(outcome), bulletin.offset + start)
            else:
                yield heading, bulletin.offset + start, outcome
