"""Reads a WIS2 notification message. It insists only on what is needed to get the data and trust it."""

import base64
import hashlib
import re
import zlib
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal

import orjson

from ingestd.gts.heading import Heading, heading_from_file_name, parse_heading
from ingestd.gts.made_heading import yygggg_of
from ingestd.model import Fault, Wis2Identity

MAX_NOTIFICATION_BYTES = 1 << 18
"""Far above the standard's 8192 bytes, which not every sender keeps to."""
CHECKSUMS = {"md5", "sha256", "sha384", "sha512", "sha3-256", "sha3-384", "sha3-512"}
GATEWAY_TOPIC = re.compile(r"/data/\w+/([A-Z])/([A-Z])/([A-Z])/([A-Z])/(\d\d)/([A-Z\d]{4})$", re.I | re.A)
CENTRE_IN_TOPIC = re.compile(r"(?:^|/)a/wis2/([^/]+)")
CENTRE_IN_METADATA_ID = re.compile(r"urn:(?:x-)?wmo:md:([^:]+):")
UTC_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,9})?Z")
MAX_TEXT_LENGTH = 2000
"""Of an identifier, which every record repeats."""
GZIP_ONLY = 16 + zlib.MAX_WBITS

HeadingOrigin = Literal["name", "gateway", "gts"]
"""What gave the heading: a WMO file name, a gateway's notification, or the `gts` property of native data."""


class InvalidNotificationError(Exception):
    """The payload is not a notification from which data can be fetched."""


class FetchError(Exception):
    """The data of a notification could not be downloaded, decoded or verified."""

    def __init__(self, fault: Fault, detail: str, *, final: bool = False) -> None:
        super().__init__(detail)
        self.fault: Fault = fault
        self.final = final
        """Another try would end the same way."""


@dataclass(frozen=True, slots=True)
class IncomingNotification:
    """The parts of a WIS2 notification that are needed to get and verify its data."""

    wis2: Wis2Identity
    key: str
    """The same for all copies and versions of the data. A `data_id` is unique only in its dataset."""
    published: float
    observed: str | None
    """The YYGGgg of its `datetime`."""
    link: str | None
    media_type: str
    length: int | None
    content: tuple[str, str] | None
    """The encoding and the value."""
    content_size: int | None
    integrity: tuple[str, str] | None
    """The method and the value."""
    heading: Heading | None
    heading_from: HeadingOrigin

    @property
    def checksum(self) -> str | None:
        """The method and the value, as one text."""
        return self.integrity and f"{self.integrity[0]} {self.integrity[1][:20]}"

    def inline_data(self, max_size: int) -> bytes | None:
        """The data inside the notification, if there is any. Raises `FetchError`."""
        if self.content is None:
            return None
        encoding, value = self.content
        try:
            data = _decode(encoding, value, max_size)
        except (ValueError, zlib.error) as error:
            raise FetchError("protocol", f"its content is not {encoding}: {error}", final=True) from None
        if len(data) > max_size:
            raise FetchError("limit", f"larger than limits.bulletin_size, {max_size} bytes", final=True)
        return data

    def verify(self, data: bytes, *, inline: bool = False) -> bool:
        """Raise `FetchError` unless the data has the checksum, or else the size, that was announced.

        Returns False if neither was. A checksum that matches outweighs a wrong size.
        """
        if self.integrity is None:
            sizes = self._inline_sizes(data) if inline else [self.length]
            for size in filter(None, sizes):
                if len(data) != size:
                    raise FetchError("protocol", f"the data has {len(data)} bytes, but {size} were announced")
            return any(sizes)
        method, value = self.integrity
        digest = hashlib.new(method.replace("-", "_"), data, usedforsecurity=False).digest()
        # The standard says base64; early senders write hex.
        if (
            value.rstrip("=") != base64.b64encode(digest).decode().rstrip("=")
            and value.lower() != digest.hex()
        ):
            raise FetchError("protocol", f"the {method} checksum does not match")
        return True

    def _inline_sizes(self, data: bytes) -> list[int | None]:
        """The announced sizes that inline data must have.

        Some senders count the content as it is written, or as it is compressed. That proves nothing.
        """
        encoding, value = self.content or ("", "")
        as_sent = {len(value)}
        if encoding == "gzip":
            as_sent.add(len(base64.b64decode(value)))
        size = None if self.content_size in as_sent - {len(data)} else self.content_size
        return [size, None if encoding == "gzip" and self.length in as_sent else self.length]


def _decode(encoding: str, value: str, max_size: int) -> bytes:
    if encoding == "utf-8":
        return value.encode()
    if encoding not in ("base64", "gzip"):
        raise ValueError("the encodings are utf-8, base64 and gzip")
    data = base64.b64decode("".join(value.split()), validate=True)
    if encoding == "base64":
        return data
    inflater = zlib.decompressobj(GZIP_ONLY)
    data = inflater.decompress(data, max_size + 1)
    if len(data) <= max_size and (not inflater.eof or inflater.unused_data):
        raise ValueError("it is cut short, or has bytes after its end")
    return data


def parse_notification(topic: str, payload: bytes) -> IncomingNotification | None:
    """Parse a notification, or return None if it announces a deletion. Raises `InvalidNotificationError`."""
    message = _load(payload)
    properties = message.get("properties")
    if not isinstance(properties, dict):
        raise InvalidNotificationError("it has no properties")
    links = _links(message.get("links"))
    # Some senders give an update a canonical link too.
    chosen = links.get("update") or links.get("canonical") or {}
    link = chosen.get("href")
    if link is None and "deletion" in links:
        return None
    data_id, published = properties.get("data_id"), _time(properties.get("pubtime"))
    if not isinstance(data_id, str) or not data_id:
        raise InvalidNotificationError("it has no properties.data_id")
    if published is None:
        raise InvalidNotificationError("properties.pubtime is not a time such as 2026-01-31T12:00:00Z")
    content = _pair(properties, "content", "encoding")
    if link is None and content is None:
        raise InvalidNotificationError("it has neither content nor a canonical or update link")
    integrity = _pair(properties, "integrity", "method")
    if integrity and integrity[0] not in CHECKSUMS:
        raise InvalidNotificationError(f"the checksum method {integrity[0][:40]!r} is unknown")
    observed = _time(properties.get("datetime")) or _time(properties.get("start_datetime"))
    yygggg = yygggg_of(observed or published)
    heading, heading_from = _heading(properties, topic, yygggg, [data_id, link or ""])
    metadata_id = _text(properties.get("metadata_id"))
    # A cache changes only the first level of a topic.
    key = hashlib.sha256(orjson.dumps([topic.partition("/")[2], metadata_id, data_id])).hexdigest()[:32]
    return IncomingNotification(
        wis2=Wis2Identity(
            topic=topic[:MAX_TEXT_LENGTH],
            centre_id=_centre_id(topic, metadata_id),
            data_id=data_id[:MAX_TEXT_LENGTH],
            metadata_id=metadata_id,
            pubtime=_pubtime(properties["pubtime"], published),
            update="update" in links,
            yygggg=yygggg,
        ),
        key=key,
        published=published.timestamp(),
        observed=yygggg if observed else None,
        link=link,
        media_type=(_text(chosen.get("type")) or "").lower(),
        length=_size(chosen.get("length")),
        content=content,
        content_size=_size(properties["content"].get("size")) if content else None,
        integrity=integrity,
        heading=heading,
        heading_from=heading_from,
    )


def _load(payload: bytes) -> dict[str, Any]:
    if len(payload) > MAX_NOTIFICATION_BYTES:
        raise InvalidNotificationError(f"it is larger than {MAX_NOTIFICATION_BYTES} bytes")
    try:
        message = orjson.loads(payload.removeprefix(b"\xef\xbb\xbf"))
    except orjson.JSONDecodeError as error:
        raise InvalidNotificationError(f"it is not JSON: {error}") from None
    if not isinstance(message, dict):
        raise InvalidNotificationError("it is not a JSON object")
    return message


def _links(links: object) -> dict[str, dict[str, Any]]:
    """The first link for each relation."""
    return {
        link["rel"]: link
        for link in (reversed(links) if isinstance(links, list) else ())
        if isinstance(link, dict) and isinstance(link.get("rel"), str) and isinstance(link.get("href"), str)
    }


def _text(value: object) -> str | None:
    return value[:MAX_TEXT_LENGTH] if isinstance(value, str) and value else None


def _size(value: object) -> int | None:
    """A number of bytes, also if it is written as text. Senders write 0 where they do not know it."""
    found = re.fullmatch(r"([0-9]{1,18})(?:\.0)?", str(value))
    return (int(found[1]) or None) if found else None


def _centre_id(topic: str, metadata_id: str | None) -> str | None:
    found = CENTRE_IN_TOPIC.search(topic) or CENTRE_IN_METADATA_ID.match(metadata_id or "")
    return found[1][:MAX_TEXT_LENGTH] if found else None


def _pubtime(as_sent: object, published: datetime) -> str:
    """The time of publication in UTC. One that keeps to the standard stays as it was written."""
    if isinstance(as_sent, str) and UTC_TIME.fullmatch(as_sent):
        return as_sent
    return published.isoformat().replace("+00:00", "Z")


def _pair(properties: dict[str, Any], member: str, kind: str) -> tuple[str, str] | None:
    if not (found := properties.get(member)):
        return None
    if isinstance(found, dict) and isinstance(found.get(kind), str) and isinstance(found.get("value"), str):
        return found[kind].lower(), found["value"]
    raise InvalidNotificationError(f"properties.{member} lacks its {kind} or its value")


def _time(text: object) -> datetime | None:
    try:
        time = datetime.fromisoformat(str(text).upper())
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        return None


def _designators(properties: dict[str, Any], topic: str) -> str | None:
    """TTAAii and CCCC."""
    gts = properties.get("gts")
    if isinstance(gts, dict) and gts.get("ttaaii") and gts.get("cccc"):
        return f"{gts['ttaaii']} {gts['cccc']}".upper()
    if match := GATEWAY_TOPIC.search(topic):
        return "{}{}{}{}{} {}".format(*match.groups()).upper()
    return None


def _heading(
    properties: dict[str, Any], topic: str, yygggg: str, paths: list[str]
) -> tuple[Heading | None, HeadingOrigin]:
    """The heading for the data, from a WMO file name if that agrees with the designators.

    A file name is preferred because it also has the BBB, and the time as it was sent.
    """
    designators = _designators(properties, topic)
    for path in paths:
        named = heading_from_file_name(path.partition("?")[0].rpartition("/")[2])
        if named and designators in (None, f"{named.ttaaii} {named.cccc}"):
            return named, "name"
    made = parse_heading(f"{designators} {yygggg}") if designators else None
    return made, "gateway" if GATEWAY_TOPIC.search(topic) else "gts"
