"""Settings that are valid, but will probably not do what was meant."""

from collections import defaultdict
from collections.abc import Iterator

from codec import Tables
from codec._records.spelling import descriptor_warnings
from ingestd.config.model import Config
from ingestd.destinations.settings import MqttDestinationSettings
from ingestd.sources.settings import SubscriptionSettings

GATEWAY_SUFFIX = "-gts-to-wis2"


def config_warnings(config: Config, tables: Tables) -> list[str]:
    """One line for each doubtful setting. `check-config` prints them, and the daemon logs them."""
    return [
        *_of_selections(config, tables),
        *_of_wis2_routes(config),
        *_of_client_ids(config),
        *_of_brokers(config),
    ]


def _of_selections(config: Config, tables: Tables) -> Iterator[str]:
    for number, route in enumerate(config.routes, 1):
        for warning in descriptor_warnings(route.descriptors, tables) if route.descriptors else ():
            yield f"route {number}, descriptors: {warning}"


def _of_wis2_routes(config: Config) -> Iterator[str]:
    for number, route in enumerate(config.routes, 1):
        if route.wis2 and not route.wis2.topic and not route.wis2.centre_id.endswith(GATEWAY_SUFFIX):
            yield (
                f"route {number}, wis2.topic: the default, T1/T2/A1/A2/ii/CCCC, is valid only for a "
                "GTS-to-WIS2 gateway; set topic to one from the WIS2 Topic Hierarchy, such as "
                '"weather/surface-based-observations/synop"'
            )


def _of_client_ids(config: Config) -> Iterator[str]:
    users = defaultdict(list)
    for section, tables in (("sources", config.sources), ("destinations", config.destinations)):
        for name, each in tables.items():
            if isinstance(each, SubscriptionSettings | MqttDestinationSettings) and each.client_id:
                # One broker may listen on several ports, so only the hosts are compared.
                host = each.url.address.host.lower().replace("localhost", "127.0.0.1")
                users[host, each.client_id].append(f"{section}.{name}")
    for (host, client_id), names in users.items():
        if len(names) > 1:
            yield (
                f"{' and '.join(names)} have the same client_id, {client_id!r}, at {host}; on one broker "
                "they disconnect each other, and a destination erases the messages that wait for a source"
            )


def _of_brokers(config: Config) -> Iterator[str]:
    for name, each in config.destinations.items():
        if isinstance(each, MqttDestinationSettings) and each.require_subscriber and each.protocol == "3.1.1":
            yield f"destinations.{name}.require_subscriber: it has no effect, since it needs MQTT 5"
