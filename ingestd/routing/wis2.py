"""WIS2 notification messages that announce raw bulletins."""

import uuid
from base64 import b64encode
from datetime import UTC, datetime
from hashlib import sha512
from typing import Annotated, Literal, NamedTuple
from urllib.parse import quote, urlsplit

import orjson
from pydantic import AfterValidator, Field

from ingestd.gts.bulletin import Bulletin, bulletin_file_name
from ingestd.gts.forms import FORMS
from ingestd.util.settings import Settings

CONTENT_TYPE = "application/geo+json"
CONFORMS_TO = "http://wis.wmo.int/spec/wnm/1/conf/core"
MAX_INLINE_BYTES = 3069
"""The most bytes whose base64 stays below the standard's 4096."""


def _check_base_url(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https", "ftp", "sftp") or not parts.hostname or "?" in url or "#" in url:
        raise ValueError("give the URL of the folder, such as https://data.example.org/gts")
    if "@" in parts.netloc:
        raise ValueError("this URL is published, so it must not hold a login")
    url = quote(url.rstrip("/"), safe="%/:[]~!$&'()*+,;=@")
    if len(url) > 1000:
        raise ValueError("the URL is longer than 1000 characters")
    return url


class Wis2Settings(Settings):
    """A route's `wis2` table. Its length limits keep a notification below the standard's 8192 bytes."""

    centre_id: Annotated[str, Field(pattern=r"^[a-z0-9]+(-[a-z0-9]+)+$", max_length=100)]
    base_url: Annotated[str, AfterValidator(_check_base_url)]
    """Where a web server offers the folder of a directory destination with `format = "bulletin"`."""
    policy: Literal["core", "recommended"] = "core"
    topic: Annotated[str, Field(pattern=r"^[a-z0-9-]+(/[a-z0-9-]+)+$", max_length=300)] | None = None
    """The levels from the discipline on. By default, the heading's designators, as GTS gateways do."""
    metadata_id: Annotated[str, Field(pattern=r"^[!#-\[\]-~]+$", max_length=300)] | None = None


class OutgoingNotification(NamedTuple):
    """A WIS2 notification that is ready to publish."""

    topic: str
    payload: bytes


def make_notification(
    settings: Wis2Settings, bulletin: Bulletin, received: float, designators: str
) -> OutgoingNotification:
    """The notification for a `Delivery` with `send="wis2"`: a topic, and a payload of `CONTENT_TYPE`.

    The link leads to the file that a directory destination with `format = "bulletin"` writes for the raw
    delivery with the same bulletin and `received`. The same arguments always give the same bytes, so a
    notification that is sent again is recognised as a repeat.
    """
    raw = bulletin.raw()
    name = bulletin_file_name(raw, bulletin.heading, bulletin.form, received)
    dataset = f"{settings.centre_id}/data/{settings.policy}/{settings.topic or designators}"
    link = {
        "rel": "canonical",
        "href": f"{settings.base_url}/{quote(name)}",
        "type": FORMS[bulletin.form].media_type,
        "length": len(raw),
    }
    properties: dict[str, object] = {
        "data_id": f"{dataset}/{name}",
        "metadata_id": settings.metadata_id or f"urn:wmo:md:{settings.centre_id}:gts",
        "pubtime": datetime.fromtimestamp(received, UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        "datetime": None,
        "integrity": {"method": "sha512", "value": b64encode(sha512(raw).digest()).decode()},
    }
    if bulletin.heading:
        properties["gts"] = {"ttaaii": bulletin.heading.ttaaii, "cccc": bulletin.heading.cccc}
    # Recommended data may be behind a login at the web server, which inline content would bypass.
    if len(raw) <= MAX_INLINE_BYTES and settings.policy == "core":
        properties["content"] = {"encoding": "base64", "value": b64encode(raw).decode(), "size": len(raw)}
    message = {
        "id": uuid.uuid5(uuid.NAMESPACE_URL, f"{link['href']} {dataset}"),
        "conformsTo": [CONFORMS_TO],
        "type": "Feature",
        "geometry": None,
        "properties": properties,
        "links": [link],
    }
    return OutgoingNotification(f"origin/a/wis2/{dataset}", orjson.dumps(message))
