"""The configuration of a socket source."""

from typing import Annotated, Literal

from pydantic import Field, PlainSerializer, PlainValidator, PositiveInt

from ingestd.settings import Address, Seconds
from ingestd.sources.addresses import Network, parse_network
from ingestd.sources.settings import FeedSettings
from ingestd.tls import ListenerTlsSettings

AllowedNetwork = Annotated[Network, PlainValidator(parse_network), PlainSerializer(str, when_used="json")]


class SocketSourceSettings(FeedSettings):
    type: Literal["socket"] = "socket"
    listen: Address
    allow: tuple[AllowedNetwork, ...] | None = None
    """None lets in whoever can reach the port."""
    tls: ListenerTlsSettings | None = None
    on_damage: Literal["resync", "close"] = "resync"
    max_connections: PositiveInt = 256
    idle_timeout: Seconds = 86400.0
    """Long, because a sender may lose what it writes into a link that we have just closed."""
    frame_timeout: Seconds = 600.0
    keep_alive: Annotated[Seconds, Field(le=32767)] = 60.0
