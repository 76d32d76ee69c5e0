"""MQTT topics in routes: the filters of `wis2_topic`, and the templates of `topic`."""

import re
from collections.abc import Iterable

from ingestd.gts.designators import topic_parts
from ingestd.gts.forms import Form
from ingestd.gts.heading import Heading
from ingestd.model import Wis2Identity

FILTER = re.compile(r"(?:(?:\+|[^/+#]*)/)*(?:\+|#|[^/+#]*)")
FIELD = re.compile(r"\{(\w*)\}")
DESIGNATORS = ("t1", "t2", "a1", "a2", "ii", "cccc")
FIELDS = (*DESIGNATORS, "ttaaii", "yygggg", "bbb", "form", "category", "source", "centre_id", "wis2_topic")

UNKNOWN = "_"
UNSAFE = re.compile(r"[^A-Za-z0-9_-]")
"""A dot, a star and a > are among these, since RabbitMQ and NATS read them as a level or a wildcard."""
MAX_LEVEL_LENGTH = 100
MAX_WIS2_LEVELS = 24


def check_filter(text: str) -> str:
    if not (0 < len(text) <= 1000 and text.isprintable() and FILTER.fullmatch(text)):
        raise ValueError(f"{text!r} is not a topic filter: + stands for a whole level, and # for the last")
    return text


def filter_pattern(filters: Iterable[str]) -> re.Pattern[str]:
    """A pattern that fully matches the topics which any of the filters matches."""

    def translated(text: str) -> str:
        if text == "#":
            return ".*"
        levels = text.removesuffix("/#").split("/")
        fixed = "/".join("[^/]*" if level == "+" else re.escape(level) for level in levels)
        return f"{fixed}(?:/.*)?" if text.endswith("/#") else fixed

    return re.compile("|".join(map(translated, filters)), re.DOTALL)


def check_template(text: str) -> str:
    for name in FIELD.findall(text):
        if name.lower() not in FIELDS:
            raise ValueError(f"there is no field {{{name}}}; the fields are {', '.join(FIELDS)}")
    fixed = FIELD.sub(UNKNOWN, text)
    if "{" in fixed or "}" in fixed:
        raise ValueError("a field is a name between braces, such as {centre_id}")
    if not (0 < len(text) <= 300 and text.isprintable()) or "+" in fixed or "#" in fixed or fixed[0] == "$":
        raise ValueError("a topic is 1 to 300 printable characters, with no + or #, and no $ at its start")
    return text


def fill_template(
    template: str,
    heading: Heading | None,
    form: Form,
    category: int | None,
    source: str,
    wis2: Wis2Identity | None,
) -> str:
    """The topic for one bulletin. Only `{wis2_topic}` gives more than one level: those that it came with."""
    parts = topic_parts(heading, form, category)
    values = dict(zip(DESIGNATORS, parts, strict=True)) | {
        "ttaaii": heading and heading.ttaaii,
        "yygggg": heading and heading.yygggg,
        "bbb": heading and heading.bbb,
        "form": form,
        "category": None if category is None else str(category),
        "source": source,
        "centre_id": wis2 and wis2.centre_id,
    }

    def text_for(field: re.Match[str]) -> str:
        if (name := field[1].lower()) == "wis2_topic":
            return "/".join(map(_level, (wis2.topic if wis2 else "").split("/", MAX_WIS2_LEVELS - 1)))
        return _level(values[name])

    return FIELD.sub(text_for, template)


def _level(text: object) -> str:
    return UNSAFE.sub(UNKNOWN, str(text)[:MAX_LEVEL_LENGTH]) if text else UNKNOWN
