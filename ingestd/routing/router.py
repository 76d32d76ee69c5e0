"""Applies the routes to a bulletin."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from ingestd.destinations.base import Send
from ingestd.gts.bulletin import Form
from ingestd.gts.designators import default_priority
from ingestd.routing.globs import GlobIndex, matches
from ingestd.routing.route import Route

DECODABLE = ("BUFR", "CREX")
FORM_OF_T1: dict[str, Form] = {"I": "BUFR", "J": "BUFR", "K": "CREX", "H": "GRIB", "O": "GRIB", "Y": "GRIB"}


class Target(NamedTuple):
    """One delivery that a bulletin is to get."""

    priority: int
    destination: str
    send: Send
    decoded: bool
    recipe: str


class Router:
    def __init__(self, routes: Sequence[Route], types: Mapping[str, str] | None = None) -> None:
        """`types` has the type of each destination."""
        self.routes = routes
        self.uses_category = any(route.category for route in routes)
        self._types = types or {}
        self._index = GlobIndex()
        for number, route in enumerate(routes):
            for glob in route.match:
                self._index.add(glob, number)
        self._targets = lru_cache(4096)(self._target)
        self.targets = lru_cache(32768)(self._all_targets)

    def matching(
        self, ttaaii: str, cccc: str, source: str | None, form: Form, category: int | None
    ) -> Iterator[tuple[int, Target]]:
        """Each target with the index of its route."""
        for number in self._index.find(ttaaii, cccc):
            route = self.routes[number]
            if (
                (route.source is None or source in route.source)
                and (route.form is None or form in route.form)
                and (route.category is None or category in route.category)
                and not any(matches(glob, ttaaii, cccc) for glob in route.exceptions)
            ):
                priority = route.priority or default_priority(ttaaii)
                for destination in route.to:
                    target = self._targets(number, destination, priority, form in DECODABLE)
                    if form in DECODABLE or not target.decoded:
                        yield number, target

    def _all_targets(
        self, ttaaii: str, cccc: str, source: str, form: Form, category: int | None
    ) -> tuple[Target, ...]:
        return once_each([target for _, target in self.matching(ttaaii, cccc, source, form, category)])

    def _target(self, number: int, destination: str, priority: int, decodable: bool) -> Target:
        route = self.routes[number]
        send = route.send or ("flat" if decodable else "raw")
        # Of a WIS2 route, a directory gets the file that the notification links to.
        if (kind := self._types.get(destination)) == "socket" or (send, kind) == ("wis2", "directory"):
            send = "raw"
        return Target(priority, destination, send, send not in ("raw", "wis2"), route.recipe(send))


def usual_form(ttaaii: str) -> Form | None:
    """For when there is no content to decide."""
    return FORM_OF_T1.get(ttaaii[:1])


def once_each(targets: Sequence[Target]) -> tuple[Target, ...]:
    """Routes that ask for the same thing get it once, at the highest of their priorities."""
    distinct: dict[tuple[str, str], Target] = {}
    for target in sorted(targets):
        distinct.setdefault((target.destination, target.recipe), target)
    return tuple(distinct.values())
