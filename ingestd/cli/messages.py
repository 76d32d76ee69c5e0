"""The decoded messages of an input file."""

from collections.abc import Iterator

from codec import Limits, Message, Tables
from ingestd.cli.files import InputFile
from ingestd.decoding import BodyDecoder
from ingestd.gts.bulletin import Form
from ingestd.gts.heading import Heading

MESSAGE_FORMS: tuple[Form, ...] = ("BUFR", "CREX")


def decoded(file: InputFile, tables: Tables, limits: Limits) -> Iterator[tuple[Heading | None, int, Message]]:
    """Each with its heading and its offset in the file. Those that do not decode are reported."""
    decode = BodyDecoder(tables, limits).decode
    for heading, body, _, _, offset in file:
        for start, _, outcome in decode(body):
            if isinstance(outcome, Message):
                yield heading, offset + start, outcome
            else:
                file.fail(f"{heading}: {outcome}" if heading else str(outcome), offset + start)
