"""The configuration keys of each type of source."""

import re
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeInt,
    PlainSerializer,
    PlainValidator,
    PositiveInt,
    model_validator,
)

from ingestd.net.allow import Network, check_entry, parse_network
from ingestd.net.http import HttpLogin, LoginHost, Proxy
from ingestd.net.mqtt.settings import BrokerSettings
from ingestd.net.nats.settings import USUAL_GROUP, Name, NatsSettings, Partitions, Prefix
from ingestd.net.tls import ListenerTlsSettings
from ingestd.routing.topics import check_filter
from ingestd.util.settings import Address, LocalPath, Seconds, Settings

SHARED = re.compile(r"\$share/[^/+#]+/.+")


class SourceSettings(Settings):
    """The keys that every type of source has, and what the daemon asks of any source's settings."""

    if TYPE_CHECKING:
        type: str  # Each subclass declares it as a key.

    silent_after: Seconds = 1800.0
    """How long the source may bring no bulletin before that is a problem. 0 means no limit."""

    def needs_restart(self, new: "SourceSettings") -> bool:
        """Whether a reload must stop the source to give it `new`. If not, it calls `Source.reconfigure`."""
        return new != self

    def retry_checkpoint(self, data: bytes, heading: str, wis2: str) -> dict[str, bytes | None] | None:
        """The checkpoint that makes the source try a quarantined download again, or None if it cannot."""
        return None


def _check_path_glob(glob: str) -> str:
    if not glob or glob.startswith(("/", "./", "../")):
        raise ValueError(f"{glob!r} can match nothing: write a path within the folder, such as 'synop/*.b'")
    return glob


PathGlobs = Annotated[
    tuple[Annotated[str, AfterValidator(_check_path_glob)], ...],
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
]


class DirectorySourceSettings(SourceSettings):
    """The keys of a source that watches a folder."""

    type: Literal["directory"] = "directory"
    path: LocalPath
    after: Literal["keep", "delete", "move"] = "keep"
    move_to: LocalPath | None = None
    settle: Seconds = 2.0
    """How long a file must stay unchanged to count as complete."""
    patience: Seconds = 10.0
    """Like `settle`, for a file that ends in the middle of a bulletin."""
    scan_interval: Annotated[Seconds, Field(gt=0)] = 2.0
    """The shortest time between searches for changes that the kernel did not report."""
    hold: Seconds = 86400.0
    """How long a file that may still be open must stay unchanged before it is deleted or moved."""
    include: PathGlobs = ()
    """If there are any, only files whose path within the folder matches one of them are read."""
    ignore: PathGlobs = ()
    """Files that are not read, besides the hidden and the temporary ones."""

    @model_validator(mode="after")
    def _check_move(self) -> Self:
        if self.after == "move" and self.move_to is None:
            raise ValueError('after = "move" needs move_to, the folder for files that have been read')
        if self.after != "move" and self.move_to is not None:
            raise ValueError('move_to has no effect without after = "move"')
        if self.move_to is not None and self.move_to.resolve() == self.path.resolve():
            raise ValueError("move_to must not be the watched folder itself")
        return self


AllowedNetwork = Annotated[Network, PlainValidator(parse_network), PlainSerializer(str, when_used="json")]


class SocketSourceSettings(SourceSettings):
    """The keys of a source that listens for the WMO socket protocol."""

    type: Literal["socket"] = "socket"
    listen: Address
    allow: tuple[AllowedNetwork, ...] | None = None
    """The networks that may connect. None admits whoever can reach the port."""
    tls: ListenerTlsSettings | None = None
    on_damage: Literal["resync", "close"] = "resync"
    max_connections: PositiveInt = 256
    idle_timeout: Seconds = 86400.0
    """The default is long, because a sender may lose what it writes to a connection that was just closed."""
    frame_timeout: Seconds = 600.0
    keep_alive: Annotated[Seconds, Field(le=32767)] = 60.0

    def needs_restart(self, new: SourceSettings) -> bool:
        """A listener stays if it can, because a stop would lose what its senders have in transit."""
        return not isinstance(new, SocketSourceSettings) or (new.listen, new.tls) != (self.listen, self.tls)


def _check_filter(topic: str) -> str:
    if check_filter(topic).startswith("$share/") and not SHARED.fullmatch(topic):
        raise ValueError(f"{topic!r} is not a shared subscription, such as $share/decoders/gts/raw/#")
    return topic


class SubscriptionSettings(BrokerSettings, SourceSettings):
    """The keys that MQTT and WIS2 sources share: a broker, and the topics to subscribe to."""

    topics: Annotated[tuple[Annotated[str, AfterValidator(_check_filter)], ...], Field(min_length=1)]
    client_id: Annotated[str, Field(min_length=1, max_length=1000)] | None = None
    """The identifier, if the broker prescribes one. Otherwise one is made, and kept in the state folder."""
    session_expiry: Annotated[Seconds, Field(le=2**32 - 1)] = 7 * 86400.0


class MqttSourceSettings(SubscriptionSettings):
    """The keys of a source that takes raw bulletins from a broker."""

    type: Literal["mqtt"] = "mqtt"


class Member(NamedTuple):
    """One of the decoders that share a stream."""

    number: int
    of: int

    def __str__(self) -> str:
        return f"{self.number}/{self.of}"


def _parse_member(text: object) -> Member:
    match = re.fullmatch(r"\s*([0-9]{1,3})\s*/\s*([0-9]{1,3})\s*", str(text))
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise ValueError(f'{text!r} is not a member such as "1/2", the first of two decoders')
    return Member(int(match[1]), int(match[2]))


class NatsSourceSettings(NatsSettings, SourceSettings):
    """The keys of a source that takes raw bulletins from a JetStream stream."""

    type: Literal["nats"] = "nats"
    member: Annotated[Member, PlainValidator(_parse_member), PlainSerializer(str)] = Member(1, 1)
    group: Name = USUAL_GROUP
    """The decoders of one group share the stream. Each group gets all of it."""
    prefix: Prefix | None = None
    partitions: Partitions | None = None
    """This and `prefix` are needed only for a stream whose description does not give them."""


class Wis2SourceSettings(SubscriptionSettings):
    """The keys of a source that downloads what WIS2 notifications announce."""

    type: Literal["wis2"] = "wis2"
    allow: tuple[Annotated[str, AfterValidator(check_entry)], ...] = ()
    """The hosts to download from. With none, only inline content is taken."""
    max_downloads: Annotated[int, Field(ge=1, le=128)] = 8
    """The most downloads at a time from one server."""
    download_timeout: Annotated[Seconds, Field(gt=0)] = 60.0
    retries: NonNegativeInt = 80
    """The default lasts about twelve hours. Global Caches keep data for a day."""
    logins: dict[LoginHost, HttpLogin] = Field(default_factory=dict)
    proxy: Proxy | None = None

    def retry_checkpoint(self, data: bytes, heading: str, wis2: str) -> dict[str, bytes | None] | None:
        from ingestd.sources.wis2.backlog import retry_checkpoint  # Only a WIS2 source needs it loaded.

        return retry_checkpoint(data, heading, wis2)
