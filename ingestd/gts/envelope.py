"""Wrap a bulletin for a socket or a file. `raw` is always what `Bulletin.raw()` gives."""

from typing import Literal

from ingestd.gts.bulletin import END_OF_LINE
from ingestd.gts.forms import FORMS, Form

MAX_RECORD_BYTES = 99_999_999


def sequence_number(count: int, digits: int = 3) -> str:
    """The channel sequence number of bulletin `count`. It wraps to zero."""
    return str(count % 10**digits).zfill(digits)


def wrap(raw: bytes, sequence: str) -> bytes:
    """The envelope, from SOH to ETX."""
    return b"\x01\r\r\n%b\r\r\n%b\r\r\n\x03" % (sequence.encode(), raw)


def socket_frame(raw: bytes, form: Form, sequence: str) -> bytes:
    """One frame of the WMO socket protocol. Raises ValueError if its length does not fit eight digits."""
    return _counted(b"AN" if FORMS[form].is_text else b"BI", wrap(raw, sequence))


def file_record(raw: bytes, sequence: str, file_format: Literal["00", "01"] = "00") -> bytes:
    """One record of a WMO file; format 01 has no sequence number. Raises ValueError like `socket_frame`."""
    return _counted(file_format.encode(), wrap(raw, sequence) if file_format == "00" else END_OF_LINE + raw)


def _counted(kind: bytes, content: bytes) -> bytes:
    if len(content) > MAX_RECORD_BYTES:
        raise ValueError(f"{len(content)} bytes are more than a length of eight digits can state")
    return b"%08d%b%b" % (len(content), kind, content)
