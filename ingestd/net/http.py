"""The settings for downloads over HTTP: logins and a proxy. No error or `repr` here shows a secret."""

import re
from base64 import b64encode
from dataclasses import dataclass, field
from typing import Annotated, Self
from urllib.parse import unquote

from pydantic import AfterValidator, PlainSerializer, PlainValidator, model_validator

from ingestd.util.settings import HostPort, SecretError, SecretPath, Settings, secret_from_file

HOST_AND_PORT = r"(?P<host>\[[0-9a-f:.]+\]|[\w-]+(?:\.[\w-]+)*)\.?(?::(?P<port>[0-9]{1,5}))?"
PROXY_URL = re.compile(
    rf"(?:http://|(?!.*://))(?:(?P<username>[^:]*)(?::(?P<password>.*))?@)?{HOST_AND_PORT}/?", re.IGNORECASE
)


def _basic(username: str, password: str) -> str:
    return "Basic " + b64encode(f"{username}:{password}".encode()).decode()


class HttpLogin(Settings):
    """The login for one host: a bearer token, or a user name with a password."""

    token_file: SecretPath | None = None
    username: str | None = None
    password_file: SecretPath | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if not (bool(self.username) == bool(self.password_file) != bool(self.token_file)):
            raise ValueError("give either token_file, or username and password_file")
        return self

    def authorization(self) -> str:
        """The value of the Authorization header, from the file as it is now. Raises `SecretError`."""
        if self.username and self.password_file:
            return _basic(self.username, secret_from_file(self.password_file))
        assert self.token_file is not None
        token = re.sub(r"(?i)^bearer\s+", "", secret_from_file(self.token_file).strip())
        if not (token.isascii() and token.isprintable()):
            raise SecretError(f"{self.token_file} holds a character that a token cannot have")
        return f"Bearer {token}"


def _check_login_host(text: str) -> str:
    if not (found := re.fullmatch(HOST_AND_PORT, text.strip().lower(), re.ASCII)):
        raise ValueError("a login is for one host, such as data.example.org or data.example.org:8443")
    return f"{found['host']}:{int(found['port'])}" if found["port"] else found["host"]


LoginHost = Annotated[str, AfterValidator(_check_login_host)]


@dataclass(frozen=True)
class ProxyUrl:
    """Where an HTTP proxy listens, and the value of Proxy-Authorization if it wants a login."""

    address: HostPort
    authorization: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return f"http://{self.address}"


def _parse_proxy(text: object) -> ProxyUrl:
    if isinstance(text, ProxyUrl):
        return text
    found = PROXY_URL.fullmatch(str(text).strip())
    if not found or not 0 < (port := int(found["port"] or 80)) <= 65535:
        raise ValueError("a proxy's URL is http://HOST:PORT, or http://USER:PASSWORD@HOST:PORT")
    login = (
        _basic(unquote(found["username"]), unquote(found["password"] or "")) if found["username"] else None
    )
    return ProxyUrl(HostPort(found["host"].strip("[]"), port), login)


Proxy = Annotated[ProxyUrl, PlainValidator(_parse_proxy), PlainSerializer(str)]
