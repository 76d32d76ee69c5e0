"""The types of destination that a configuration can name."""

from typing import Annotated

from pydantic import Field

from ingestd.destinations.base import Destination, Outbox
from ingestd.destinations.settings import (
    DirectoryDestinationSettings,
    MqttDestinationSettings,
    SocketDestinationSettings,
)

__all__ = [
    "DestinationSettings",
    "DirectoryDestinationSettings",
    "MqttDestinationSettings",
    "SocketDestinationSettings",
    "make_destination",
]

DestinationSettings = Annotated[
    MqttDestinationSettings | SocketDestinationSettings | DirectoryDestinationSettings,
    Field(discriminator="type"),
]


def make_destination(settings: DestinationSettings, outbox: Outbox) -> Destination:
    """A socket destination takes only raw parcels; the others take every kind."""
    # Imported here so that checking a configuration does not load the MQTT libraries.
    match settings:
        case MqttDestinationSettings():
            from ingestd.destinations.mqtt import MqttDestination

            return MqttDestination(settings, outbox)
        case SocketDestinationSettings():
            from ingestd.destinations.socket import SocketDestination

            return SocketDestination(settings, outbox)
        case DirectoryDestinationSettings():
            from ingestd.destinations.directory import DirectoryDestination

            return DirectoryDestination(settings, outbox)
