"""Applies the routes to a bulletin."""

from collections.abc import Container, Iterator, Sequence
from functools import lru_cache

from codec._records import RECORD_LAYOUTS
from codec._tac import TEXT_FORMS
from ingestd.gts.designators import default_priority
from ingestd.gts.forms import FORMS, Form
from ingestd.model import Send, Target
from ingestd.routing.globs import GlobIndex, matches
from ingestd.routing.route import Route
from ingestd.routing.topics import filter_pattern

NO_CCCC = "____"


class Router:
    """Finds a bulletin's targets from its heading, source, form, category and WIS2 topic."""

    def __init__(
        self, routes: Sequence[Route], raw_only: Container[str] = (), folders: Container[str] = ()
    ) -> None:
        """`raw_only` names the destinations that take no records, and `folders` those that write files."""
        self.routes = routes
        self.uses_category = any(route.category for route in routes)
        self.uses_text = any(route.text or set(route.form or ()) & set(TEXT_FORMS) for route in routes)
        """Whether a bulletin of text reports must be routed by the form of its reports."""
        self._wis2_topics = {
            number: filter_pattern(route.wis2_topic)
            for number, route in enumerate(routes)
            if route.wis2_topic
        }
        self.uses_wis2_topic = bool(self._wis2_topics)
        self._choosy = [number for number, route in enumerate(routes) if route.source or route.wis2_topic]
        self._raw_only, self._folders = raw_only, folders
        self._index = GlobIndex()
        for number, route in enumerate(routes):
            for glob in route.match:
                self._index.add(glob, number)
        self._targets = lru_cache(4096)(self._target)
        self.targets = lru_cache(32768)(self._all_targets)

    def matching(
        self,
        ttaaii: str,
        cccc: str,
        source: str | None,
        form: Form,
        category: int | None,
        wis2_topic: str | None = None,
    ) -> Iterator[tuple[int, Target]]:
        """Each target with the index of its route."""
        for number in self._index.find(ttaaii, cccc):
            route = self.routes[number]
            decodable = route.decodes(form)
            if (
                self._takes_from(number, source, wis2_topic)
                and route.takes_form(form)
                and (route.category is None or (decodable and category in route.category))
                and not any(matches(glob, ttaaii, cccc) for glob in route.exceptions)
            ):
                given = route.heading if cccc == NO_CCCC else None
                priority = route.priority or default_priority(given or ttaaii)
                for destination in route.to:
                    target = self._targets(number, destination, priority, decodable)
                    if decodable or not target.decoded:
                        yield number, target

    def shapes_for(self, destination: str) -> set[tuple[Send, str | None]]:
        """Each shape in which a bulletin can go to the destination, with the route's `topic`, if any."""
        return {
            (self._targets(number, destination, 1, route.decodes(form)).send, route.topic)
            for number, route in enumerate(self.routes)
            if destination in route.to
            for form in FORMS
            if route.takes_form(form) and (route.category is None or route.decodes(form))
        }

    def routes_open_to(self, source: str, wis2_topic: str) -> frozenset[int]:
        """Of the routes that choose by source or by WIS2 topic, the indexes of those that accept these."""
        return frozenset(number for number in self._choosy if self._takes_from(number, source, wis2_topic))

    def _takes_from(self, number: int, source: str | None, wis2_topic: str | None) -> bool:
        sources, topics = self.routes[number].source, self._wis2_topics.get(number)
        if sources and source not in sources:
            return False
        return topics is None or (wis2_topic is not None and topics.fullmatch(wis2_topic) is not None)

    def _all_targets(
        self,
        ttaaii: str,
        cccc: str,
        source: str,
        form: Form,
        category: int | None,
        wis2_topic: str | None = None,
    ) -> tuple[Target, ...]:
        return once_each(
            [target for _, target in self.matching(ttaaii, cccc, source, form, category, wis2_topic)]
        )

    def _target(self, number: int, destination: str, priority: int, decodable: bool) -> Target:
        route = self.routes[number]
        send = route.send or ("flat" if decodable else "raw")
        # On a WIS2 route, a directory gets the file that the notification links to.
        if destination in self._raw_only or (send == "wis2" and destination in self._folders):
            send = "raw"
        has_topics = destination not in self._raw_only and destination not in self._folders
        recipe = route.recipe(send, has_topics=has_topics)
        return Target(priority, destination, send, send in RECORD_LAYOUTS, recipe)


def once_each(targets: Sequence[Target]) -> tuple[Target, ...]:
    """Drop repeated targets. Of those with one destination and recipe, the most urgent stays."""
    distinct: dict[tuple[str, str], Target] = {}
    for target in sorted(targets):
        distinct.setdefault((target.destination, target.recipe), target)
    return tuple(distinct.values())
