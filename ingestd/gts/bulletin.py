"""What framing makes of a byte stream: bulletins, and the stretches that are none."""

from hashlib import sha256
from typing import Literal, NamedTuple

from ingestd.gts.forms import Form
from ingestd.gts.heading import Heading, wmo_file_name

END_OF_LINE = b"\r\r\n"


class Bulletin(NamedTuple):
    """A heading with its body, or one message that has no heading."""

    heading: Heading | None
    body: bytes
    """Byte for byte as sent, without the envelope and the heading's line."""
    form: Form
    """The form, decided by the content. BUFR and CREX hold at least one message, whole or damaged."""
    sequence: str | None = None
    """The channel sequence number; its length tells where it wraps."""
    offset: int = 0
    """Where the body starts in its stream."""

    def raw(self) -> bytes:
        if self.heading is None:
            return self.body
        return str(self.heading).encode() + END_OF_LINE + self.body


class Damage(NamedTuple):
    """Bytes that could not be read as a bulletin."""

    data: bytes
    reason: str
    offset: int = 0
    cause: Literal["stray", "framing", "limit", "archive", "download"] = "framing"
    """Stray text, such as a title, breaks no rule in a file."""
    heading: Heading | None = None
    is_filler: bool = False
    """A few stray bytes between bulletins that say nothing, such as those that align messages."""


def bulletin_file_name(raw: bytes, heading: Heading | None, form: Form, received: float) -> str:
    """The WMO name for a file that holds `raw`. It has a hash, so equal names mean equal content."""
    return wmo_file_name(heading, form, received, sha256(raw).hexdigest()[:16])
