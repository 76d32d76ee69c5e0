"""The records of `decode --full`, as people have edited them, gathered into messages again."""

import json
import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from itertools import zip_longest
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, BeforeValidator, ValidationError

from codec import DecodeError, Draft, EncodeError, Message, Tables, encode
from codec._stream import BodyDecoder
from ingestd.gts.heading import Heading, parse_heading

BETWEEN_RECORDS = re.compile(r"[\s\x1a\ufeff]*")

Hex = Annotated[bytes, BeforeValidator(lambda text: bytes.fromhex(str(text)))]


class RecordError(Exception):
    """The input is not valid records of `decode --full`. The text names the line."""


class Header(BaseModel):
    """A record's `message` member: the header fields of its message."""

    digest: str | None = None
    form: Literal["BUFR", "CREX"]
    edition: int | None = None
    centre: int | None = None
    subcentre: int | None = None
    category: int
    subcategory: int | None = None
    local_subcategory: int | None = None
    table_version: int
    local_table_version: int | None = None
    update: int | None = None
    time: datetime | None = None


class Encoding(BaseModel, extra="forbid"):
    """A record's `encoding` member: what the encoder needs besides the header and the values."""

    descriptors: list[str]
    master_table: int = 0
    section2: Hex | None = None
    compressed: bool = False
    observed: bool = True
    local_octets: Hex = b""
    check_digits: bool = False
    bufr_table_version: int | None = None
    references: list[int] = []


class Record(BaseModel):
    """One record of `decode --full`, which holds one subset."""

    heading: Heading | None = None
    message: Header
    subset: int = 0
    descriptors: list[str] | None = None
    values: list[Any]
    encoding: Encoding


class EditedMessage(NamedTuple):
    """The records of one message, and the line that each starts on."""

    records: list[Record]
    lines: list[int]

    def draft(self) -> Draft:
        first = self.records[0]
        return Draft(
            subsets=[record.values for record in self.records],
            references=[record.encoding.references for record in self.records],
            **first.message.model_dump(exclude={"digest"}),
            **first.encoding.model_dump(exclude={"references"}),
        )

    def heading(self) -> Heading | None:
        given = self.records[0].heading
        heading = given and parse_heading(str(given))
        if heading != given:
            raise EncodeError(f"{str(given)!r} is not a heading, such as ISMD01 OKPR 051200 CCA")
        return heading

    def is_continued_by(self, record: Record) -> bool:
        last = self.records[-1]
        return (
            record.subset > last.subset
            and (record.message, record.heading) == (last.message, last.heading)
            and record.encoding.model_copy(update={"references": last.encoding.references}) == last.encoding
        )


def read_messages(data: bytes) -> Iterator[EditedMessage]:
    message = None
    for line, record in _records(_values(data)):
        if message is not None and not message.is_continued_by(record):
            yield message
            message = None
        message = message or EditedMessage([], [])
        message.records.append(record)
        message.lines.append(line)
    if message is not None:
        yield message


def _values(data: bytes) -> Iterator[tuple[int, object]]:
    """JSON values with their lines: one a line, indented as jq prints them, or in a list."""
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        if b"BUFR" in data[:1024] and b'"BUFR"' not in data[:1024]:
            raise RecordError("this is BUFR, not the JSON records of `ingestd decode --full`") from None
        text = data.decode("cp1252", "replace")
    decoder = json.JSONDecoder(parse_float=Decimal)
    line, counted, at = 1, 0, 0
    while (gap := BETWEEN_RECORDS.match(text, at)) and gap.end() < len(text):
        line, counted = line + text.count("\n", counted, gap.end()), gap.end()
        try:
            value, at = decoder.raw_decode(text, gap.end())
        except json.JSONDecodeError as error:
            raise RecordError(f"line {error.lineno}, column {error.colno}: not JSON: {error.msg}") from None
        except (ValueError, ArithmeticError, RecursionError):
            raise RecordError(f"line {line}: a number is too long, or lists are nested too deeply") from None
        for each in value if isinstance(value, list) else [value]:
            yield line, each


def _records(values: Iterable[tuple[int, object]]) -> Iterator[tuple[int, Record]]:
    for line, value in values:
        if not (isinstance(value, dict) and "encoding" in value):
            raise RecordError(
                f"line {line}: this is no record with `encoding`; make it with `ingestd decode --full`"
            )
        try:
            yield line, Record.model_validate(value)
        except ValidationError as error:
            fault = error.errors()[0]
            raise RecordError(f"line {line}: {'.'.join(map(str, fault['loc']))}: {fault['msg']}") from None


class RecordEncoder:
    """Encodes edited messages, and checks each result by decoding it."""

    def __init__(self, tables: Tables) -> None:
        # The decoder learns the tables that a message carries, so later messages can be encoded with them.
        self._decoder = BodyDecoder(tables)

    def encode(self, edited: EditedMessage) -> bytes:
        data = encode(edited.draft(), self._decoder.tables)
        outcome = self._decoder.decode_one(data)
        if isinstance(outcome, DecodeError):
            raise EncodeError(f"the result would not decode: {outcome}")
        _check_descriptors(edited, outcome)
        return data


def _check_descriptors(edited: EditedMessage, message: Message) -> None:
    """Raise `EncodeError` unless the encoded descriptors are those that the records state.

    A value added or removed in the wrong place would silently shift all the others.
    """
    for index, (record, subset) in enumerate(zip(edited.records, message.subsets, strict=True)):
        if record.descriptors in (None, subset.descriptors):
            continue
        for place, (stated, taken) in enumerate(zip_longest(record.descriptors or (), subset.descriptors)):
            if stated != taken:
                reason = f"`descriptors` has {stated or 'nothing'} for value {place}, but `encoding` gives"
                raise EncodeError(f"{reason} {taken or 'nothing'}", subset=index)
