"""What the clients of MQTT and NATS share: the server's place in a URL, and the keys for logging in."""

import re
from dataclasses import dataclass, field
from urllib.parse import unquote

from ingestd.net.tls import ClientTlsSettings
from ingestd.util.settings import HostPort, SecretPath, Settings, secret_from_environment, secret_from_file

AUTHORITY = (
    r"(?:(?P<username>[^:]*)(?::(?P<password>.*))?@)?"
    r"(?P<host>\[[0-9a-f:.]+\]|(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?)(?::(?P<port>[0-9]{1,5}))?"
)
"""What follows :// in a URL. The login runs to the last @, so that no password can pass for a host."""


@dataclass(frozen=True)
class ServerUrl:
    """The base of a parsed URL. It is safe to print: neither `str` nor `repr` shows the login."""

    address: HostPort
    secure: bool = False
    username: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)


def read_authority(match: re.Match[str], usual_port: int) -> tuple[HostPort, str | None, str | None]:
    """The address, user name and password in a match of `AUTHORITY`."""
    username, password = (unquote(part) if part else None for part in match.group("username", "password"))
    return HostPort(match["host"].strip("[]"), int(match["port"] or usual_port)), username, password


class LoginSettings(Settings):
    """The keys for the login and for TLS."""

    username: str | None = None
    password_file: SecretPath | None = None
    password_env: str | None = None
    tls: ClientTlsSettings | None = None

    def _check_login(self, url: ServerUrl) -> None:
        passwords = sum(map(bool, (url.password, self.password_file, self.password_env)))
        if passwords > 1:
            raise ValueError("give the password once: in password_file, password_env or the URL")
        if passwords and not (self.username or url.username):
            raise ValueError("a password needs a username")

    def login_at(self, url: ServerUrl) -> tuple[str | None, str | None]:
        """User name and password, read anew so that a changed one takes effect. Raises `SecretError`."""
        password = url.password
        if self.password_file:
            password = secret_from_file(self.password_file)
        elif self.password_env:
            password = secret_from_environment(self.password_env)
        return self.username or url.username, password
