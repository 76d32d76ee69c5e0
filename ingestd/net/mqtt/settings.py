"""How to reach an MQTT broker and log in."""

import re
from dataclasses import dataclass, field
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from ingestd.net.login import AUTHORITY, LoginSettings, ServerUrl, read_authority
from ingestd.util.settings import Seconds

URL = re.compile(
    rf"(?P<scheme>mqtts?|wss?)://{AUTHORITY}"
    r"(?:(?P<path>/[\w/.~%!$&'()*+,;=:-]*)(?P<query>\?[!-\"$-?A-~]*)?)?",
    re.IGNORECASE,
)
DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
DEFAULT_PATH = "/mqtt"
URL_FORMS = (
    "a broker's URL is mqtt://HOST[:PORT], or mqtts://HOST[:PORT] for TLS; "
    "over WebSockets it is ws:// or wss://HOST[:PORT][/PATH]"
)


@dataclass(frozen=True)
class BrokerUrl(ServerUrl):
    """The URL of an MQTT broker."""

    path: str = ""
    """Only the URL of a WebSocket has one."""
    query: str = field(default="", repr=False)
    """It may hold a token."""

    def __str__(self) -> str:
        return f"{'ws' if self.path else 'mqtt'}{'s' if self.secure else ''}://{self.address}{self.path}"


def parse_url(text: object) -> BrokerUrl:
    if isinstance(text, BrokerUrl):
        return text
    match = URL.fullmatch(str(text).strip())
    if not match or not 0 < int(match["port"] or 1) <= 65535:
        raise ValueError(URL_FORMS)
    scheme, path, query = match["scheme"].lower(), match["path"] or "", match["query"] or ""
    is_websocket = scheme.startswith("ws")
    if not (path.isascii() if is_websocket else path + query in ("", "/")):
        raise ValueError(URL_FORMS)
    address, username, password = read_authority(match, DEFAULT_PORTS[scheme])
    path = (path or DEFAULT_PATH) if is_websocket else ""
    return BrokerUrl(address, scheme in ("mqtts", "wss"), username, password, path, query)


def check_topic(topic: str) -> str:
    """Raises ValueError unless one can publish on `topic`."""
    if not topic or not topic.isprintable() or "+" in topic or "#" in topic or len(topic) > 1000:
        raise ValueError("a topic to publish on is 1 to 1000 printable characters, without + or #")
    return topic


class BrokerSettings(LoginSettings):
    """The keys that every MQTT source and destination has; their settings derive from this."""

    url: Annotated[BrokerUrl, PlainValidator(parse_url), PlainSerializer(str)]
    protocol: Annotated[Literal["auto", "5", "3.1.1"], BeforeValidator(str)] = "auto"
    keep_alive: Annotated[Seconds, Field(ge=1, le=65535)] = 15
    timeout: Annotated[Seconds, Field(gt=0)] = 15
    """How long the broker may take to answer."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_login(self.url)
        if self.tls and not self.url.secure:
            raise ValueError("tls is set, so the URL must start with mqtts:// or wss://")
        return self

    def login(self) -> tuple[str | None, str | None]:
        return self.login_at(self.url)
