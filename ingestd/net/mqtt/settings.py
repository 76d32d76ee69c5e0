"""How to reach an MQTT broker and log in."""

import re
from dataclasses import dataclass, field
from typing import Annotated, Literal, Self
from urllib.parse import unquote

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from ingestd.net.tls import ClientTlsSettings
from ingestd.util.settings import (
    HostPort,
    Seconds,
    SecretPath,
    Settings,
    secret_from_environment,
    secret_from_file,
)

# The login runs to the last @, so that no character in a password can make it pass for a host.
URL = re.compile(
    r"(?P<scheme>mqtts?|wss?)://(?:(?P<username>[^:]*)(?::(?P<password>.*))?@)?"
    r"(?P<host>\[[0-9a-f:.]+\]|(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?)(?::(?P<port>[0-9]{1,5}))?"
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
class BrokerUrl:
    """A parsed broker URL. It is safe to print: neither `str` nor `repr` shows the login."""

    address: HostPort
    secure: bool = False
    username: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)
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
    address = HostPort(match["host"].strip("[]"), int(match["port"] or DEFAULT_PORTS[scheme]))
    username, password = (unquote(part) if part else None for part in match.group("username", "password"))
    path = (path or DEFAULT_PATH) if is_websocket else ""
    return BrokerUrl(address, scheme in ("mqtts", "wss"), username, password, path, query)


def check_topic(topic: str) -> str:
    """Raises ValueError unless one can publish on `topic`."""
    if not topic or not topic.isprintable() or "+" in topic or "#" in topic or len(topic) > 1000:
        raise ValueError("a topic to publish on is 1 to 1000 printable characters, without + or #")
    return topic


class BrokerSettings(Settings):
    """The keys that every MQTT source and destination has; their settings derive from this."""

    url: Annotated[BrokerUrl, PlainValidator(parse_url), PlainSerializer(str)]
    protocol: Annotated[Literal["auto", "5", "3.1.1"], BeforeValidator(str)] = "auto"
    username: str | None = None
    password_file: SecretPath | None = None
    password_env: str | None = None
    tls: ClientTlsSettings | None = None
    keep_alive: Annotated[Seconds, Field(ge=1, le=65535)] = 15
    timeout: Annotated[Seconds, Field(gt=0)] = 15
    """How long the broker may take to answer."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        passwords = sum(map(bool, (self.url.password, self.password_file, self.password_env)))
        if passwords > 1:
            raise ValueError("give the password once: in password_file, password_env or the URL")
        if passwords and not (self.username or self.url.username):
            raise ValueError("a password needs a username")
        if self.tls and not self.url.secure:
            raise ValueError("tls is set, so the URL must start with mqtts:// or wss://")
        return self

    def login(self) -> tuple[str | None, str | None]:
        """User name and password, read anew so that a changed one takes effect. Raises `SecretError`."""
        password = self.url.password
        if self.password_file:
            password = secret_from_file(self.password_file)
        elif self.password_env:
            password = secret_from_environment(self.password_env)
        return self.username or self.url.username, password
