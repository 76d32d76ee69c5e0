"""The configuration of a WIS2 source."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, NonNegativeInt

from ingestd.settings import Seconds
from ingestd.sources.mqtt.settings import SubscriptionSettings
from ingestd.sources.wis2.hosts import check_entry


class Wis2SourceSettings(SubscriptionSettings):
    type: Literal["wis2"] = "wis2"
    allow: tuple[Annotated[str, AfterValidator(check_entry)], ...] = ()
    """The hosts to download from. With none, only inline content is taken."""
    max_downloads: Annotated[int, Field(ge=1, le=128)] = 8
    download_timeout: Annotated[Seconds, Field(gt=0)] = 60.0
    retries: NonNegativeInt = 8
