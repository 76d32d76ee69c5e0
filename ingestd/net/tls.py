"""TLS for clients and listeners. A peer's certificate is always verified."""

import ssl
from pathlib import Path
from typing import Self

from pydantic import model_validator

from ingestd.util.settings import SecretError, SecretPath, Settings, locate


class TlsError(Exception):
    """A certificate or key cannot be used. The text names the file."""


class ClientTlsSettings(Settings):
    """The `tls` table of a source or destination that connects to a server."""

    ca_file: SecretPath | None = None
    """Whom to trust, in place of the system's authorities."""
    cert_file: SecretPath | None = None
    key_file: SecretPath | None = None
    """Not needed if `cert_file` holds the key too."""

    @model_validator(mode="after")
    def _key_has_certificate(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        return self

    def context(self) -> ssl.SSLContext:
        """Build the TLS context. It reads files, so it blocks. Raises `TlsError`."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        if self.ca_file:
            _trust(context, self.ca_file)
        else:
            context.load_default_certs()
        if self.cert_file:
            _identify(context, self.cert_file, self.key_file)
        return context


class ListenerTlsSettings(Settings):
    """The `tls` table of a socket source."""

    cert_file: SecretPath
    key_file: SecretPath | None = None
    ca_file: SecretPath | None = None
    """If set, every client must show a certificate that this authority signed."""

    def context(self) -> ssl.SSLContext:
        """Build the TLS context. It reads files, so it blocks. Raises `TlsError`."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        _identify(context, self.cert_file, self.key_file)
        if self.ca_file:
            _trust(context, self.ca_file)
            context.verify_mode = ssl.CERT_REQUIRED
        return context


def _readable(path: Path) -> Path:
    """Locate a file and check that it opens, because OpenSSL does not say which file it could not open."""
    try:
        path = locate(path)
        path.open("rb").close()
    except SecretError as error:
        raise TlsError(str(error)) from None
    except OSError as error:
        raise TlsError(f"cannot read {path}: {error.strerror}") from None
    return path


def _trust(context: ssl.SSLContext, ca_file: Path) -> None:
    try:
        context.load_verify_locations(_readable(ca_file))
    except OSError:
        raise TlsError(f"{ca_file} holds no certificate in PEM form") from None


def _identify(context: ssl.SSLContext, cert_file: Path, key_file: Path | None) -> None:
    key_file = key_file or cert_file

    def never_prompt() -> str:
        raise TlsError(f"the key in {key_file} is encrypted; store it without a passphrase")

    try:
        context.load_cert_chain(_readable(cert_file), _readable(key_file), never_prompt)
    except OSError:
        raise TlsError(f"{cert_file} and {key_file} are not a certificate and its key in PEM form") from None
