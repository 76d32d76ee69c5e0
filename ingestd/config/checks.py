"""Faults between the parts of a configuration.

They are looked for in the unvalidated document, so that they are reported together with all others.
"""

import re
from collections.abc import Iterator

from ingestd.config.explain import suggest
from ingestd.config.model import EMBEDDED_BROKER
from ingestd.config.overrides import Table
from ingestd.destinations.registry import settings_class

NAME = re.compile(r"[\w.-]{1,64}")


def reference_faults(document: Table) -> Iterator[str]:
    sources, destinations = _tables(document.get("sources")), _tables(document.get("destinations"))
    for section, names in (("sources", sources), ("destinations", destinations)):
        for name in names:
            if not NAME.fullmatch(name):
                yield f"{section}: {name!r} is not a name of up to 64 letters, digits, dots, _ and -"
    routes = document.get("routes")
    for number, route in enumerate(routes if isinstance(routes, list) else [], 1):
        if isinstance(route, dict):
            for fault in _route_faults(route, sources, destinations or {EMBEDDED_BROKER: {"type": "mqtt"}}):
                yield f"route {number}, {fault}"


def _route_faults(route: Table, sources: dict[str, Table], destinations: dict[str, Table]) -> Iterator[str]:
    for name in _names(route.get("source")):
        if name not in sources:
            yield f"source: there is no source {name!r}{suggest(name, sources)}"
    send, names = route.get("send"), _names(route.get("to"))
    not_raw = [key for key in ("send", "descriptors", "stations", "bbox") if key in route and send != "raw"]
    for name in names:
        if name not in destinations:
            yield f"to: there is no destination {name!r}{suggest(name, destinations)}"
        elif settings_class(kind := destinations[name].get("type")).raw_only and not_raw:
            yield f"{not_raw[0]}: {name} is a {kind}, which takes only raw bulletins"
    if send == "wis2" and "wis2" in route and names and destinations.keys() >= set(names):
        yield from _wis2_faults({name: destinations[name] for name in names})


def _wis2_faults(named: dict[str, Table]) -> Iterator[str]:
    """Faults in a WIS2 route's destinations.

    One route must send both the file and its notification, so that every published link leads to a file.
    """
    folders = [name for name, each in named.items() if settings_class(each.get("type")).writes_files]
    if not folders:
        yield 'to: add the directory destination, with format = "bulletin", that the links are to lead to'
    if not any(settings_class(each.get("type")).carries_notifications for each in named.values()):
        yield "to: add the MQTT destination that is to get the notifications"
    for name in folders:
        if named[name].get("format") != "bulletin":
            yield f'to: a notification links to one bulletin\'s file, so {name} needs format = "bulletin"'


def _tables(section: object) -> dict[str, Table]:
    if not isinstance(section, dict):
        return {}
    return {name: each if isinstance(each, dict) else {} for name, each in section.items()}


def _names(value: object) -> list[str]:
    return [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, str)]
