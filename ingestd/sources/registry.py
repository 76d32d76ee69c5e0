"""The types of source that a configuration can name. A new one is its code plus one row of `SOURCES`."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, Union

from pydantic import Field

from ingestd.sources import settings
from ingestd.sources.base import Intake, Source

SOURCES: dict[type[settings.SourceSettings], str] = {
    settings.DirectorySourceSettings: "ingestd.sources.directory.source:DirectorySource",
    settings.SocketSourceSettings: "ingestd.sources.socket.source:SocketSource",
    settings.MqttSourceSettings: "ingestd.sources.mqtt:MqttSource",
    settings.NatsSourceSettings: "ingestd.sources.nats.source:NatsSource",
    settings.Wis2SourceSettings: "ingestd.sources.wis2.source:Wis2Source",
}
"""The class of each type of source, by the class of its settings.

Each class is named, not imported, so that only the libraries of the types in use are loaded.
"""

if TYPE_CHECKING:
    AnySourceSettings = settings.SourceSettings
else:
    AnySourceSettings = Annotated[Union[*SOURCES], Field(discriminator="type")]


def make_source(configured: settings.SourceSettings, intake: Intake) -> Source:
    source: Source = resolve_name(SOURCES[type(configured)])(configured, intake)
    return source
