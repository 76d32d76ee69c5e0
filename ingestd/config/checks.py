"""Faults between the parts of a configuration.

They are looked for in the unvalidated document, so that they are reported together with all others.
"""

import re
from collections.abc import Iterator
from typing import Any

from ingestd.config.explain import suggest
from ingestd.config.model import EMBEDDED_BROKER

NAME = re.compile(r"[\w.-]{1,64}")


def reference_faults(document: dict[str, Any]) -> Iterator[str]:
    sources, destinations = _types(document.get("sources")), _types(document.get("destinations"))
    for section, names in (("sources", sources), ("destinations", destinations)):
        for name in names:
            if not NAME.fullmatch(name):
                yield f"{section}: {name!r} is not a name of up to 64 letters, digits, dots, _ and -"
    routes = document.get("routes")
    for number, route in enumerate(routes if isinstance(routes, list) else [], 1):
        if isinstance(route, dict):
            for fault in _route_faults(route, sources, destinations or {EMBEDDED_BROKER: "mqtt"}):
                yield f"route {number}, {fault}"


def _route_faults(
    route: dict[str, Any], sources: dict[str, object], destinations: dict[str, object]
) -> Iterator[str]:
    for name in _names(route.get("source")):
        if name not in sources:
            yield f"source: there is no source {name!r}{suggest(name, sources)}"
    send = route.get("send")
    for name in _names(route.get("to")):
        if name not in destinations:
            yield f"to: there is no destination {name!r}{suggest(name, destinations)}"
        elif destinations[name] == "socket" and send not in (None, "raw"):
            yield f"send: {name} is a socket, which takes only raw bulletins"
        elif destinations[name] == "directory" and send == "wis2":
            yield f"send: WIS2 notifications go to a broker, and {name} is a directory"


def _types(section: object) -> dict[str, object]:
    if not isinstance(section, dict):
        return {}
    return {name: each.get("type") if isinstance(each, dict) else None for name, each in section.items()}


def _names(value: object) -> list[str]:
    return [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, str)]
