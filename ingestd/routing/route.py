"""The keys of a route."""

import re
from typing import Annotated, Literal, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, PositiveInt, model_validator

from codec._records import RECORD_LAYOUTS, Selection, View, parse_bbox, parse_descriptors, parse_stations
from codec._tac import TEXT_FORMS
from ingestd.gts.forms import DECODABLE, FORMS, Form
from ingestd.model import Send
from ingestd.routing.globs import check_glob
from ingestd.routing.topics import check_filter, check_template
from ingestd.routing.wis2 import Wis2Settings
from ingestd.util.settings import Settings, one_of

T = TypeVar("T")


def _as_list(value: object) -> object:
    if value == []:
        raise ValueError("must not be an empty list")
    return value if isinstance(value, list | tuple) else [value]


def _descriptors(texts: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(sorted(parse_descriptors(texts)))


def _stations(texts: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(sorted(parse_stations(texts)))


def _check_heading(text: str) -> str:
    if not re.fullmatch(r"[A-Z]{4}[0-9]{2} [A-Z][A-Z0-9]{3}", heading := " ".join(text.upper().split())):
        raise ValueError(f'{text!r} is not TTAAii and CCCC, such as "ISMD01 OKPR"; the time is added for you')
    return heading


OneOrMore = Annotated[tuple[T, ...], BeforeValidator(_as_list)]
Glob = Annotated[str, AfterValidator(check_glob)]


class Recipe(Settings):
    """What to make of a bulletin. The spool keeps it, as JSON, with each delivery that is owed."""

    send: Annotated[Send, one_of([*RECORD_LAYOUTS, "raw", "wis2"])] | None = None
    """What is sent.

    If a route leaves it out: flat records for a decodable form, otherwise the raw bulletin.
    """
    batch: PositiveInt = 1
    descriptors: Annotated[OneOrMore[str], AfterValidator(_descriptors)] | None = None
    stations: Annotated[OneOrMore[str], AfterValidator(_stations)] | None = None
    bbox: Annotated[tuple[float, float, float, float], BeforeValidator(parse_bbox)] | None = None
    wis2: Wis2Settings | None = None
    topic: Annotated[str, AfterValidator(check_template)] | None = None
    """A template for the topic, in place of the destination's own."""
    heading: Annotated[str, AfterValidator(_check_heading)] | None = None
    """TTAAii and CCCC for a bulletin that has no heading."""

    def view(self) -> View | None:
        """The layout and selection of the records, or None if the bulletin is not decoded."""
        if self.send is None or self.send not in RECORD_LAYOUTS:
            return None
        if not (self.descriptors or self.stations or self.bbox):
            return View(self.send, self.batch)
        selection = Selection(frozenset(self.descriptors or ()), frozenset(self.stations or ()), self.bbox)
        return View(self.send, self.batch, selection)


class Route(Recipe):
    """One `[[routes]]` table: which bulletins match, where they go, and by which recipe."""

    to: OneOrMore[str]
    match: OneOrMore[Glob] = ("*",)
    exceptions: Annotated[tuple[Glob, ...], BeforeValidator(lambda value: value and _as_list(value))] = Field(
        (), alias="except"
    )
    source: OneOrMore[str] | None = None
    wis2_topic: OneOrMore[Annotated[str, AfterValidator(check_filter)]] | None = None
    form: OneOrMore[Annotated[Form, one_of([*FORMS, *TEXT_FORMS])]] | None = None
    category: OneOrMore[Annotated[int, Field(ge=0, le=255)]] | None = None
    text: bool = False
    """Whether SYNOP, SHIP, METAR and SPECI are decoded, as BUFR and CREX are."""
    priority: Literal[1, 2, 3, 4] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.send == "wis2") != (self.wis2 is not None):
            raise ValueError('send = "wis2" and the table wis2 go together')
        if self.send == "wis2" and self.topic:
            raise ValueError("WIS2 fixes the start of a notification's topic; set the rest in wis2.topic")
        if self.send in ("raw", "wis2") and (
            self.batch > 1 or self.descriptors or self.stations or self.bbox
        ):
            raise ValueError("batch, descriptors, stations and bbox are only for decoded records")
        if self.send in RECORD_LAYOUTS and not self.text and set(self.form or ()) & set(TEXT_FORMS):
            raise ValueError("text reports are decoded only with text = true")
        return self

    def takes_form(self, form: Form) -> bool:
        """A bulletin of text reports has the form of its reports, and the form "text" too."""
        return self.form is None or form in self.form or (form in TEXT_FORMS and "text" in self.form)

    def decodes(self, form: Form) -> bool:
        return form in DECODABLE or (self.text and form in TEXT_FORMS)

    def recipe(self, send: Send, *, has_topics: bool = True) -> str:
        """The route's recipe as the JSON that the spool keeps. A folder or a socket has no topics."""
        keys = {"send", "topic", "heading"} if send == "raw" else set(Recipe.model_fields)
        if not has_topics:
            keys.remove("topic")
        return self.model_copy(update={"send": send}).model_dump_json(include=keys, exclude_defaults=True)
