"""The types of destination that a configuration can name. A new one is its code plus one row."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, Union, get_args

from pydantic import Field

from ingestd.destinations import settings
from ingestd.destinations.base import Destination, Outbox

DESTINATIONS: dict[type[settings.DestinationSettings], str] = {
    settings.MqttDestinationSettings: "ingestd.destinations.mqtt:MqttDestination",
    settings.NatsDestinationSettings: "ingestd.destinations.nats:NatsDestination",
    settings.SocketDestinationSettings: "ingestd.destinations.socket:SocketDestination",
    settings.DirectoryDestinationSettings: "ingestd.destinations.directory:DirectoryDestination",
}
"""The class of each type of destination, by the class of its settings.

Each class is named, not imported, so that checking a configuration loads no broker's library.
"""

if TYPE_CHECKING:
    AnyDestinationSettings = settings.DestinationSettings
else:
    AnyDestinationSettings = Annotated[Union[*DESTINATIONS], Field(discriminator="type")]


def settings_class(type_name: object) -> type[settings.DestinationSettings]:
    """The class for a `type` as a file gives it. An unknown type gets the base class."""
    named = (each for each in DESTINATIONS if type_name in get_args(each.model_fields["type"].annotation))
    return next(named, settings.DestinationSettings)


def make_destination(configured: settings.DestinationSettings, outbox: Outbox) -> Destination:
    destination: Destination = resolve_name(DESTINATIONS[type(configured)])(configured, outbox)
    return destination
