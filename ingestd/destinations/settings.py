"""The keys of each type of destination."""

from typing import Annotated, Literal

from pydantic import AfterValidator, ByteSize, Field, PositiveInt

from ingestd.mqtt.settings import BrokerSettings, check_topic
from ingestd.settings import Address, LocalPath, Seconds, Settings, Size
from ingestd.tls import ClientTlsSettings


def _check_prefix(prefix: str) -> str:
    return check_topic(prefix.rstrip("/"))


class MqttDestinationSettings(BrokerSettings):
    type: Literal["mqtt"]
    prefix: Annotated[str, AfterValidator(_check_prefix)] = "gts"
    client_id: Annotated[str, Field(min_length=1, max_length=1000)] | None = None
    in_flight: Annotated[int, Field(ge=1, le=65535)] = 256
    """The most messages that await an answer. The broker's Receive Maximum can lower it."""


class SocketDestinationSettings(Settings):
    type: Literal["socket"]
    connect: Address
    sequence_digits: Literal[3, 5] = 5
    tls: ClientTlsSettings | None = None
    timeout: Annotated[Seconds, Field(gt=0)] = 60
    """How long the peer may take no bytes."""
    settle_time: Seconds = 2
    """How long the connection must outlive a bulletin's arrival for it to count as delivered."""
    resend_size: Size = ByteSize(8 << 20)
    """The most that the peer can have received but not read. Linux buffers up to 6 MiB by default."""


class DirectoryDestinationSettings(Settings):
    type: Literal["directory"]
    path: LocalPath
    format: Literal["00", "01", "bulletin"] = "00"
    """For raw bulletins. Records are always written as NDJSON."""
    cccc: Annotated[str, Field(pattern=r"^[A-Z]{4}$")] = "XXXX"
    """The sending centre, which starts the names of files in format 00 or 01."""
    sequence_digits: Literal[3, 5] = 3
    max_size: Size = ByteSize(8 << 20)
    max_age: Seconds = 1
    max_bulletins: PositiveInt = 100
    """In a file of format 00 or 01. The default is the most that the Manual on the GTS allows."""
