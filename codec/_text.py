"""Text in messages. The standard says ASCII; senders also write UTF-8 and Latin-1."""


def decode_text(octets: bytes) -> str:
    try:
        return octets.decode()
    except UnicodeDecodeError as error:
        whole = octets[: error.start]
        cut_mid_character = error.reason == "unexpected end of data"
        # One odd octet after plain ASCII is as likely a Latin-1 letter.
        if cut_mid_character and (not whole.isascii() or len(octets) - error.start > 1):
            return whole.decode().rstrip(" ")
        return octets.decode("latin-1")


def encode_text(text: str, room: int) -> bytes | None:
    """Octets that fit and read back as `text`, if there are any."""
    for encoding in ("utf-8", "latin-1"):
        try:
            octets = text.encode(encoding)
        except UnicodeEncodeError:
            continue
        if len(octets) <= room and decode_text(octets.rstrip(b"\xff")) == text:
            return octets
    return None
