"""Text for people, and from them: counts, sizes, durations, and names that are safe to print."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime

SECONDS_IN = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86400}


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def counted(count: int, noun: str) -> str:
    """Like `plural`, without separators in the number, for output that scripts may read."""
    return plural(count, noun).replace(",", "")


def some_of(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def span(seconds: float) -> str:
    for unit, length in (("day", 86400), ("hour", 3600), ("minute", 60)):
        if seconds >= 2 * length:
            return plural(int(seconds // length), unit)
    return plural(max(int(seconds), 0), "second")


def rate(per_second: float) -> str:
    return f"{per_second:,.{2 if 0 < per_second < 1 else 1 if per_second < 100 else 0}f}/s"


def size(count: int) -> str:
    for power, unit in ((4, "TiB"), (3, "GiB"), (2, "MiB"), (1, "KiB")):
        if count >= 1024**power:
            return f"{count / 1024**power:,.1f} {unit}"
    return plural(count, "byte")


def printable(text: str) -> str:
    """Spell out the characters with which a sender's text could forge a line or drive a terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def hex_dump(data: bytes, most: int = 256) -> Iterator[str]:
    """The first bytes, sixteen to a line, in hexadecimal and as text."""
    for start in range(0, min(len(data), most), 16):
        row = data[start : start + 16]
        text = "".join(chr(octet) if 32 <= octet < 127 else "." for octet in row)
        yield f"{start:04x}  {row.hex(' '):47}  {text}"


def parse_time(text: str) -> float | None:
    """Seconds since 1970, from a time in ISO form or as YYYYMMDDHH. It is UTC unless it says otherwise."""
    with suppress(ValueError, OverflowError):
        when = datetime.fromisoformat(re.sub(r"^(\d{8})(\d\d(?:\d\d){0,2})$", r"\1T\2", text.strip().upper()))
        return when.replace(tzinfo=when.tzinfo or UTC).timestamp()
    return None


def parse_duration(text: str) -> float:
    """Seconds, from a text such as 30s or 7d. Raises ValueError."""
    if not (match := re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*(ms|s|m|h|d)?\s*", text)):
        raise ValueError(f"{text!r} is not a duration, such as 30s, 10m, 24h or 7d")
    return float(match[1]) * SECONDS_IN[match[2] or "s"]
