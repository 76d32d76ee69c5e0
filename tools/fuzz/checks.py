"""What must hold for any bytes at all. A failed assertion, or any exception that gets out, is a finding."""

import json
from collections.abc import Iterable
from contextlib import suppress
from io import BytesIO
from itertools import islice, product
from math import isnan
from random import Random
from zlib import crc32

from codec import CodecError, DecodeError, Limits, Message, Tables, decode, encode, read_header
from codec._convert import convert
from codec._kernel import CsvWriter, FeatureWriter, NamedWriter, SelectionWriter
from codec._records import Origin, Selection, View, render_payloads
from codec._records.csv import lines as csv_rows
from codec._records.shape import new_writer
from codec._stream import BodyDecoder
from codec._tac import TextDecoder, as_bufr
from codec._tac.explain import explain
from ingestd.cli.editing.full import full_records
from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.gts.framer import Framer, read_payload
from ingestd.gts.socket_framer import SocketFramer
from ingestd.inputs import InputLimits, read_stream
from ingestd.inputs.stream import is_plain
from tools.reports import NOON

# Low, so that inputs run fast and often meet them.
LIMITS = Limits(values=4000, nesting=8, plan_steps=2000, learnt_entries=20)
BULLETIN_SIZES = (200, 8192, 8192, 8192)
MAX_ARCHIVE_BYTES = 1 << 15
# To parse records and to encode is slow, and finds nothing new from more values or messages.
MAX_VALUES_IN_PYTHON = 400
MAX_MESSAGES = 4

SOME = Selection(frozenset({"012101", "001015", "pressure"}), frozenset(), (-170, -80, 170, 80))
VIEWS = (View("named"), View("observations", 2), View("flat", 1, SOME), View("named", 1, SOME))


def check(data: bytes) -> None:
    random = Random(crc32(data))
    limit = random.choice(BULLETIN_SIZES)
    _check_framing(data, limit, random)
    with suppress(DecodeError):
        _describe(read_header(data))
    _check_messages(data)
    _check_text_reports(data)
    if not is_plain(data):
        parts = read_stream(BytesIO(data), "", InputLimits(limit, MAX_ARCHIVE_BYTES, 2))
        bodies = [item.body for part in parts for item in part.items if isinstance(item, Bulletin)]
        _check_messages(b"".join(bodies))


def check_kernel(data: bytes) -> None:
    """Only what runs in C, so that far more inputs are tried."""
    for _, _, outcome in islice(BodyDecoder(limits=LIMITS).decode(data), MAX_MESSAGES):
        message = outcome.partial if isinstance(outcome, DecodeError) else outcome
        if message is not None and (rows := min(message._rows, 8)):
            message._records(b'"source":null', b"}", range(rows), 3)
            for look in (message._values, message._links, message._marks, message._identity):
                look(rows - 1)
            with suppress(DecodeError):
                for kind, selection in product((NamedWriter, SelectionWriter, FeatureWriter), (None, SOME)):
                    list(new_writer(kind, selection).records(message, b"", b"[]}", range(rows), True))
                list(new_writer(CsvWriter, None).rows(message, None, range(rows)))


def _check_framing(data: bytes, limit: int, random: Random) -> None:
    cuts = sorted(random.randint(0, len(data)) for _ in range(3))
    cuts.append(min(cuts[-1] + 1, len(data)))
    pieces = [data[start:end] for start, end in zip([0, *cuts], [*cuts, len(data)], strict=True)]
    whole = _framed(Framer(limit), [data])
    assert whole == _framed(Framer(limit), pieces), f"a file is framed differently when cut at {cuts}"
    from_socket, cut = _framed(SocketFramer(limit), [data]), _framed(SocketFramer(limit), pieces)
    if not any(isinstance(item, Bulletin) and b"\x01" in item.body for item in from_socket):
        # A frame inside a message is the one case that docs/framing.md excepts.
        assert from_socket == cut, f"a connection is framed differently when cut at {cuts}"
    for item in (*whole, *from_socket, *cut):
        content = item.body if isinstance(item, Bulletin) else item.data
        assert data.startswith(content, item.offset), "an item is not what lies at its offset"
    _framed(SocketFramer(limit, strict=True), pieces)
    read_payload(data, limit)


def _framed(framer: Framer | SocketFramer, pieces: Iterable[bytes]) -> list[Bulletin | Damage]:
    return [item for piece in pieces for item in framer.feed(piece)] + framer.close()


def _check_messages(body: bytes) -> None:
    decoder = BodyDecoder(limits=LIMITS)
    tables = decoder.tables
    for count, (_, _, outcome) in enumerate(decoder.decode(body)):
        message = outcome.partial if isinstance(outcome, DecodeError) else outcome
        if message is not None and count < MAX_MESSAGES:
            _describe(message)
            _check_flat_records(message)
            if message is outcome and max(message._value_count, message._rows) <= MAX_VALUES_IN_PYTHON:
                _check_columns(message)
                _check_layouts(message)
                _check_writing(message, tables)
        tables = decoder.tables


def _check_text_reports(body: bytes) -> None:
    """Any bytes are read as each form. A report must fit its template, and must go into BUFR and back."""
    for ttaaii in ("SMXX01", "SAXX01"):
        outcomes = TextDecoder(limits=LIMITS).decode(body, (ttaaii, "DEMO", "051200", None), NOON.timestamp())
        for count, (start, data, outcome) in enumerate(outcomes):
            assert body.startswith(data, start), "a report is not what lies at its offset"
            if isinstance(outcome, DecodeError):
                assert outcome.cause == "limit" or data == body, (
                    f"a report does not fit its template: {outcome}"
                )
            elif count < MAX_MESSAGES:
                _describe(outcome)
                _check_flat_records(outcome)
                _check_layouts(outcome)
                explain(outcome)
                assert decode(as_bufr(outcome)).subsets[0].descriptors == outcome.subsets[0].descriptors


def _describe(message: Message) -> object:
    with suppress(DecodeError):  # CREX descriptors are parsed only now.
        return repr(message), message.digest, message.time, message.section2, message.descriptors
    return None


def _check_flat_records(message: Message) -> None:
    """The kernel writes them by itself, so they are compared with what it gives to Python."""
    subsets = message.subsets[:8]
    payloads = message._records(b'"source":null', b"}", range(len(subsets)), 3)
    lines = [line for payload in payloads for line in payload.split(b"\n")]
    for line, subset in zip(lines, subsets, strict=True):
        record = json.loads(line)
        for name in ("descriptors", "values", "links", "station", "wigos_id"):
            assert record[name] == getattr(subset, name), f"the record's {name} is not the subset's"
        assert record["time"] == (subset.time and f"{subset.time:%Y-%m-%dT%H:%M:%SZ}")
        assert (record["latitude"], record["longitude"]) == (subset.latitude, subset.longitude)
        assert all(0 <= index < len(subset.values) for link in subset.links for index in link)


def _check_columns(message: Message) -> None:
    for key in message.subsets[0].descriptors[-2:] if message.subsets else ():
        values = [subset.get(key) for subset in message.subsets]
        with suppress(TypeError):  # It is text.
            column = [None if isnan(number) else number for number in message.column(key)]
            assert column == [None if value is None else float(value) for value in values]


def _check_layouts(message: Message) -> None:
    for view in VIEWS:
        for payload in render_payloads(message, Origin(), view)[0]:
            for line in payload.split(b"\n"):
                json.loads(line)
    for line in full_records(message, Origin(), View()):
        json.loads(line)
    b"".join(csv_rows(message, Origin())).decode()


def _check_writing(message: Message, tables: Tables) -> None:
    with suppress(CodecError):
        convert(message, tables)
    try:
        data = encode(message, tables)
    except CodecError:
        return
    again = decode(data, tables)
    assert [subset.descriptors for subset in again.subsets] == [
        subset.descriptors for subset in message.subsets
    ], "the message has other descriptors once written again"
