"""A draft to bytes."""

from codec._decode import BUNDLED, DEFAULT_LIMITS
from codec._descriptors import parse
from codec._draft import Draft
from codec._errors import DecodeError, EncodeError
from codec._limits import Limits
from codec._message import Message
from codec._tables import Tables


def encode(draft: Draft | Message, tables: Tables | None = None, limits: Limits | None = None) -> bytes:
    """Write one BUFR or CREX message.

    Numbers are rounded to the scale of their element. One that does not fit raises `EncodeError`.
    """
    # The writers are imported late, because decoding must start fast and does not need them.
    from codec._bufr.writer import write_bufr
    from codec._crex.writer import write_crex

    if isinstance(draft, Message):
        draft = Draft.of(draft)
    if draft.form not in ("BUFR", "CREX"):
        raise EncodeError(f"the form is BUFR or CREX, not {draft.form!r}")
    try:
        descriptors = [parse(str(descriptor)) for descriptor in draft.descriptors]
    except ValueError as error:
        raise EncodeError(str(error)) from None
    if not descriptors and (draft.subsets or draft.form == "CREX"):
        raise EncodeError("a message needs at least one descriptor")
    write = write_bufr if draft.form == "BUFR" else write_crex
    try:
        return write(draft, descriptors, tables or BUNDLED, limits or DEFAULT_LIMITS)
    except DecodeError as error:  # From choosing tables and planning, which decoding shares.
        raise EncodeError(error.reason, error.cause, descriptor=error.descriptor) from None
