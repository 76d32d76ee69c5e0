"""The configuration of a source that subscribes to a broker."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from ingestd.mqtt.settings import BrokerSettings
from ingestd.settings import Seconds
from ingestd.sources.settings import FeedSettings

FILTER = re.compile(r"(?:(?:\+|[^/+#]*)/)*(?:\+|#|[^/+#]*)")
SHARED = re.compile(r"\$share/[^/+#]+/.+")


def _check_filter(topic: str) -> str:
    if not (0 < len(topic) <= 1000 and topic.isprintable() and FILTER.fullmatch(topic)):
        raise ValueError(f"{topic!r} is not a topic filter: + stands for a whole level, and # for the last")
    if topic.startswith("$share/") and not SHARED.fullmatch(topic):
        raise ValueError(f"{topic!r} is not a shared subscription, such as $share/decoders/gts/raw/#")
    return topic


class SubscriptionSettings(BrokerSettings, FeedSettings):
    topics: Annotated[tuple[Annotated[str, AfterValidator(_check_filter)], ...], Field(min_length=1)]
    client_id: Annotated[str, Field(min_length=1, max_length=1000)] | None = None
    """For brokers that prescribe one. Otherwise one is made, and kept in the state folder."""
    session_expiry: Annotated[Seconds, Field(le=2**32 - 1)] = 7 * 86400.0


class MqttSourceSettings(SubscriptionSettings):
    type: Literal["mqtt"] = "mqtt"
