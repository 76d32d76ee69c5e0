"""A decoder and encoder for BUFR and CREX. The names here are the whole public API."""

from codec._decode import decode, read_header
from codec._draft import Draft
from codec._encode import encode
from codec._errors import CodecError, DecodeError, EncodeError, TableError
from codec._limits import Limits
from codec._message import Message, Subset
from codec._reports.table import table
from codec._stream import read
from codec._tables import Tables

__all__ = [
    "CodecError",
    "DecodeError",
    "Draft",
    "EncodeError",
    "Limits",
    "Message",
    "Subset",
    "TableError",
    "Tables",
    "decode",
    "encode",
    "read",
    "read_header",
    "table",
]
