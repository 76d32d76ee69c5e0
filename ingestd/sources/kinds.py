"""The types of source that a configuration can name."""

from typing import Annotated

from pydantic import Field

from ingestd.sources.base import Intake, Source
from ingestd.sources.directory.settings import DirectorySourceSettings
from ingestd.sources.mqtt.settings import MqttSourceSettings
from ingestd.sources.socket.settings import SocketSourceSettings
from ingestd.sources.wis2.settings import Wis2SourceSettings

SourceSettings = Annotated[
    DirectorySourceSettings | SocketSourceSettings | MqttSourceSettings | Wis2SourceSettings,
    Field(discriminator="type"),
]


def make_source(settings: SourceSettings, intake: Intake) -> Source:
    """Loads only the libraries that this type needs."""
    match settings:
        case DirectorySourceSettings():
            from ingestd.sources.directory.source import DirectorySource

            return DirectorySource(settings, intake)
        case SocketSourceSettings():
            from ingestd.sources.socket.source import SocketSource

            return SocketSource(settings, intake)
        case MqttSourceSettings():
            from ingestd.sources.mqtt.source import MqttSource

            return MqttSource(settings, intake)
        case Wis2SourceSettings():
            from ingestd.sources.wis2.source import Wis2Source

            return Wis2Source(settings, intake)
