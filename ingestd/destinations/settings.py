"""The keys of each type of destination."""

from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

from pydantic import AfterValidator, ByteSize, Field, PositiveInt

from ingestd.gts.envelope import MAX_RECORD_BYTES
from ingestd.net.mqtt.settings import BrokerSettings, check_topic
from ingestd.net.nats.settings import NatsSettings, Partitions, Prefix
from ingestd.net.tls import ClientTlsSettings
from ingestd.util.settings import Address, LocalPath, Seconds, Settings, Size


def _check_prefix(prefix: str) -> str:
    return check_topic(prefix.rstrip("/"))


class DestinationSettings(Settings):
    """The base of every destination's settings. The daemon asks its members, not its type."""

    if TYPE_CHECKING:
        type: str  # Each subclass declares it as a key.

    raw_only: ClassVar[bool] = False
    """The destination takes only raw bulletins, not records."""
    numbers_bulletins: ClassVar[bool] = False
    """The destination records which bulletin had each sequence number, so that a peer can ask for repeats."""
    writes_files: ClassVar[bool] = False
    carries_notifications: ClassVar[bool] = False
    """WIS2 notifications can be published on the destination."""
    needs_ids: ClassVar[bool] = False
    """The destination wants `Delivery.id` to be set."""

    @property
    def writes_bulletin_files(self) -> bool:
        """Each bulletin gets a file of its own, to which a WIS2 notification can link."""
        return False


class MqttDestinationSettings(BrokerSettings, DestinationSettings):
    """The keys of a destination that publishes on an MQTT broker."""

    carries_notifications = True

    type: Literal["mqtt"]
    prefix: Annotated[str, AfterValidator(_check_prefix)] = "gts"
    client_id: Annotated[str, Field(min_length=1, max_length=1000)] | None = None
    in_flight: Annotated[int, Field(ge=1, le=65535)] = 256
    """The most messages that await an answer. The broker's Receive Maximum can lower it."""
    require_subscriber: bool = False
    """What the broker answers with "no matching subscribers" stays owed."""


class NatsDestinationSettings(NatsSettings, DestinationSettings):
    """The keys of a destination that publishes into a JetStream stream."""

    needs_ids = True

    type: Literal["nats"]
    prefix: Prefix = "gts"
    partitions: Partitions | None = None
    in_flight: Annotated[int, Field(ge=1, le=4096)] = 256
    """The most messages that await an answer."""

    # These apply when the stream is made. It also follows a larger `max_size`, and `max_age`.
    replicas: Annotated[int, Field(ge=1, le=5)] = 1
    max_size: Size | None = None
    max_age: Annotated[Seconds, Field(ge=1, le=10**9)] | None = None
    work_queue: bool = False
    """A message leaves the stream once its consumer has acknowledged it."""
    duplicate_window: Annotated[Seconds, Field(ge=1, le=10**9)] = 600


class SocketDestinationSettings(DestinationSettings):
    """The keys of a destination that connects to another switch by the WMO socket protocol."""

    raw_only = True
    numbers_bulletins = True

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
    max_size: Annotated[Size, Field(le=MAX_RECORD_BYTES)] | None = None
    """The longest bulletin that the peer takes, with its envelope."""


class DirectoryDestinationSettings(DestinationSettings):
    """The keys of a destination that writes files into a folder."""

    writes_files = True

    type: Literal["directory"]
    path: LocalPath
    format: Literal["00", "01", "bulletin"] = "00"
    """The file format for raw bulletins. Records are always written as NDJSON."""
    cccc: Annotated[str, Field(pattern=r"^[A-Z]{4}$")] = "XXXX"
    """The sending centre, which starts the names of files in format 00 or 01."""
    sequence_digits: Literal[3, 5] = 3
    max_size: Size = ByteSize(8 << 20)
    max_age: Seconds = 1
    max_bulletins: PositiveInt = 100
    """The most bulletins in a file of format 00 or 01. The default is the Manual on the GTS's limit."""

    @property
    def writes_bulletin_files(self) -> bool:
        return self.format == "bulletin"
