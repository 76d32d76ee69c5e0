"""How to reach NATS servers, and which stream to use."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from ingestd.net.login import AUTHORITY, LoginSettings, ServerUrl, read_authority
from ingestd.util.settings import Seconds

URL = re.compile(rf"(?P<scheme>nats|tls)://{AUTHORITY}/?", re.IGNORECASE)
USUAL_PORT = 4222
USUAL_GROUP = "decoders"
NAME = re.compile(r"[A-Za-z0-9_-]{1,64}")


class NatsUrl(ServerUrl):
    """The URL of a NATS server."""

    def __str__(self) -> str:
        return f"{'tls' if self.secure else 'nats'}://{self.address}"


def _parse_url(text: object) -> NatsUrl:
    if isinstance(text, NatsUrl):
        return text
    match = URL.fullmatch(str(text).strip())
    if not match or not 0 < int(match["port"] or 1) <= 65535:
        raise ValueError("a NATS server's URL is nats://HOST[:PORT], or tls://HOST[:PORT] for TLS")
    address, username, password = read_authority(match, USUAL_PORT)
    return NatsUrl(address, match["scheme"].lower() == "tls", username, password)


def _as_list(value: object) -> object:
    """NATS's own tools take several servers in one text, with commas between them."""
    if value == []:
        raise ValueError("must not be an empty list")
    if isinstance(value, str):
        return re.split(r",\s*(?=(?:nats|tls)://)", value)
    return value if isinstance(value, list | tuple) else [value]


def _check_name(name: str) -> str:
    if not NAME.fullmatch(name):
        raise ValueError(f"{name!r} is not a name of up to 64 letters, digits, _ and -")
    return name


def _check_prefix(prefix: str) -> str:
    tokens = re.split("[./]", prefix.rstrip("./"))
    if len(prefix) > 200 or not all(re.fullmatch(r"[\w-]+", token) for token in tokens):
        raise ValueError(f"{prefix!r} is not a prefix: use letters, digits, _ and -, with dots between words")
    return ".".join(tokens)


Name = Annotated[str, AfterValidator(_check_name)]
Prefix = Annotated[str, AfterValidator(_check_prefix)]
Partitions = Annotated[int, Field(ge=1, le=256)]


class NatsSettings(LoginSettings):
    """The keys that the NATS source and destination both have."""

    url: Annotated[
        tuple[Annotated[NatsUrl, PlainValidator(_parse_url), PlainSerializer(str)], ...],
        BeforeValidator(_as_list),
    ]
    stream: Name
    keep_alive: Annotated[Seconds, Field(ge=1, le=65535)] = 15
    timeout: Annotated[Seconds, Field(gt=0)] = 5
    """How long a server may take to answer. After that, the next one is tried."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for url in self.url:
            self._check_login(url)
        if not self.tls and len({url.secure for url in self.url}) > 1:
            raise ValueError("either all URLs start with tls://, or none does")
        return self

    def shares_server(self, other: "NatsSettings") -> bool:
        return any(mine.address == theirs.address for mine in self.url for theirs in other.url)

    @property
    def uses_tls(self) -> bool:
        """A NATS server offers TLS on its usual port, so the `tls` table is enough to ask for it."""
        return bool(self.tls) or self.url[0].secure
