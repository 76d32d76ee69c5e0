"""Recognises what befell bytes on their way: filling, mail, base64 and typing in small letters."""

import re

ENCODED_MAIL = (
    "this looks like an e-mail, and its encoding would change the bulletins: save its text or attachments"
)

_MIN_WORD_BYTES = 4
_MAX_ALIGNMENT_BYTES = 7
_MAX_FILLER_BYTES = 32
_MIN_UNFILLED_BYTES = 16
_SAMPLE_BYTES = 512
_MAIL_HEADER_BYTES = 1 << 16

_SAYS_SOMETHING = re.compile(rb"\A[ -~]*[A-Za-z]{4}[\s -~]*\Z|[A-Za-z]{6}|\x01\r\r\n|\A0\d{5}")
# These are rarely needed, so they are left to be compiled on first use.
_TEXT = rb"[\t\n\r -~]+"
_MAIL_START = rb"From |[A-Za-z][\w-]*: "
_MAIL_ENCODING = rb"(?im)^Content-(?:Transfer-Encoding:\s*(?:quoted-printable|base64)|Type:\s*multipart/)"
_BASE64 = rb"\s*+(?:QlVGU[g-v]|R1JJQ[g-v]|Q1JFWC|(?=.{0,59}[a-z])(?:[A-Za-z0-9+/]{60,}+\r{0,2}\n){2})"
_SMALL_CREX = rb"(?m)^[ \t]*(?!CREX)(?i:crex)\s{0,16}\+\+"


def is_filler(stray: bytes) -> bool:
    """Whether bytes between bulletins only align or count them. Words, and a cut-off wrapper, are more."""
    if len(stray) < _MIN_WORD_BYTES:
        return True
    if len(stray) > _MAX_FILLER_BYTES:
        stray = stray.rstrip(b"\0 \r\n")
    if len(stray) > _MAX_FILLER_BYTES or _SAYS_SOMETHING.search(stray):
        return False
    return len(stray) <= _MAX_ALIGNMENT_BYTES or b"\0" in stray


def is_unfilled(body: bytes) -> bool:
    """Whether a text breaks off in the middle of a line, and only zeros follow."""
    text = body.rstrip(b"\0")
    return (
        len(body) - len(text) >= _MIN_UNFILLED_BYTES
        and not text.endswith((b"=", b"\n", b"\r", b"7777", b"NIL"))
        and b" " in text
        and re.fullmatch(_TEXT, text) is not None
    )


def is_encoded_mail(data: bytes) -> bool:
    """Whether `data` starts as an e-mail whose text is encoded, or is in several parts."""
    head = data[:_MAIL_HEADER_BYTES]
    return bool(re.match(_MAIL_START, head) and re.search(_MAIL_ENCODING, head))


def likely_mishap(text: bytes) -> str | None:
    """Why a message in this text would not be recognised, if that shows."""
    if len(text) <= _MAX_ALIGNMENT_BYTES:
        return None
    sample = text[:_SAMPLE_BYTES]
    if re.match(_BASE64, sample):
        return "it looks like base64, which must be decoded first"
    if b"++" in sample and re.search(_SMALL_CREX, sample):
        return "CREX must be in capitals"
    return None
