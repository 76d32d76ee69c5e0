"""Takes raw bulletins from an MQTT broker."""

from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.model import Provenance
from ingestd.net.mqtt.connect import Received
from ingestd.sources.base import Intake
from ingestd.sources.payloads import Payload, forwarded_identity, submit_payloads
from ingestd.sources.settings import MqttSourceSettings
from ingestd.sources.subscription import Subscription
from ingestd.util.settings import LimitSettings

NO_BULLETIN_TOPIC = "/raw/_/_/_/_/_/_"
"""The end of the default topic for data that is no bulletin. In MQTT 3.1.1, nothing else marks such data."""


class MqttSource:
    """The source that subscribes to a broker and submits the bulletins in its messages."""

    def __init__(self, settings: MqttSourceSettings, intake: Intake) -> None:
        self._settings = settings
        self._intake = intake

    def describe(self) -> dict[str, str]:
        return {"broker": str(self._settings.url)}

    def reconfigure(self, settings: MqttSourceSettings, limits: LimitSettings) -> None:
        """Nothing is to be done: the limits are read for each message."""

    async def open(self) -> None:
        pass

    async def run(self) -> None:
        await Subscription(self._settings, self._intake, self._store).run()

    async def close(self) -> None:
        pass

    async def _store(self, messages: list[Received]) -> None:
        # An empty payload only clears a retained message.
        payloads = [
            (each, Payload(each.payload, bool(each.wis2) or each.topic.endswith(NO_BULLETIN_TOPIC)))
            for each in messages
            if each.payload
        ]
        await submit_payloads(payloads, self._intake, self._submit)

    async def _submit(self, message: Received, items: list[Bulletin | Damage]) -> None:
        """Submit one payload as a stream of its own.

        A broker mixes senders, so tables in one payload must not apply to another.
        """
        provenance = Provenance(message.topic, forwarded_identity(message.wis2))
        await self._intake.submit(items, stream=message.topic, last=True, provenance=provenance)
