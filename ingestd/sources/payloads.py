"""Reads data that comes whole: a broker's message, or a download."""

import asyncio
import json
import re
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from functools import cache
from itertools import groupby
from typing import NamedTuple, TypeVar

from pydantic import TypeAdapter

from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.gts.content import form_of, is_other_format
from ingestd.gts.forms import FORMS
from ingestd.gts.heading import Heading
from ingestd.inputs import InputLimits, read_bytes
from ingestd.inputs.archives import MAGIC_SIZE
from ingestd.inputs.stream import is_plain
from ingestd.model import Wis2Identity
from ingestd.sources.base import Intake
from ingestd.util.settings import LimitSettings

SMALL_PAYLOAD_BYTES = 1 << 20
"""Up to this many bytes are framed on the event loop."""
XML_OR_JSON = re.compile(rb"(?:\xef\xbb\xbf)?\s{0,999}(?:<[?!A-Za-z]|\{\s*\"|\[\s*[{\[\"])")

T = TypeVar("T")
Items = list[Bulletin | Damage]


class Payload(NamedTuple):
    """The content of a broker's message."""

    data: bytes
    may_be_file: bool
    """It may be WIS2 data that is no bulletin, which another daemon has passed on."""
    bulletin: Bulletin | None = None
    """The one bulletin in `data`, if its sender has said what that is."""

    def items(self, limits: LimitSettings) -> Items:
        if self.bulletin and len(self.bulletin.body) <= limits.bulletin_size:
            return [self.bulletin]
        return items_or_file(self.data, limits) if self.may_be_file else items_in(self.data, limits)

    @property
    def is_small_and_plain(self) -> bool:
        return len(self.data) <= SMALL_PAYLOAD_BYTES and is_plain(self.data[:MAGIC_SIZE])


def items_in(data: bytes, limits: LimitSettings, heading: Heading | None = None) -> Items:
    """The bulletins and damage in a payload or download. `heading` stands in if the data has none."""
    # All of it is held for one commit, so an archive may expand only to the size of a bulletin.
    most = min(limits.bulletin_size, limits.archive_size)
    parts = read_bytes(data, InputLimits.of(limits)._replace(archive_size=most), heading=heading)
    items = [item for part in parts for item in part.items]
    for index, item in enumerate(items):
        if isinstance(item, Damage) and not item.data:
            items[index] = item._replace(data=data)  # A bad archive is nowhere else, so quarantine keeps it.
            break
    return items


def items_or_file(
    data: bytes, limits: LimitSettings, heading: Heading | None = None, *, is_bulletin: bool = False
) -> Items:
    """As `items_in`, but a file of another kind becomes one item, unchanged.

    If the sender says that the data `is_bulletin`, broken framing is damage, and no sign of another kind.
    """
    if not _starts_as_file(data):
        items = items_in(data, limits, heading)
        harmless = ("stray",) if is_bulletin else ("stray", "framing", "limit")
        is_unframed = all(isinstance(each, Damage) and each.cause in harmless for each in items)
        if not is_unframed and (is_bulletin or not _is_packed_file(items)):
            return items
    is_text = form_of(data) == "text" and not is_other_format(data, 0)
    return [Bulletin(heading, data, "text" if is_text or XML_OR_JSON.match(data) else "binary")]


def _is_packed_file(items: Items) -> bool:
    """Whether an archive holds a file of another kind, in which the framer found only a quoted heading."""
    first = items[0]
    return (
        isinstance(first, Damage)
        and first.cause == "stray"
        and _starts_as_file(first.data)
        and not any(isinstance(each, Bulletin) and FORMS[each.form].is_message for each in items)
    )


def _starts_as_file(data: bytes) -> bool:
    """Such a file is not searched, since it may quote a heading or hold a message."""
    return bool(XML_OR_JSON.match(data)) or (is_other_format(data, 0) and is_plain(data[:MAGIC_SIZE]))


async def submit_payloads(
    messages: Sequence[tuple[T, Payload]], intake: Intake, submit: Callable[[T, Items], Awaitable[None]]
) -> None:
    """Frame the payload of each of a broker's messages, and call `submit` with its items, in order."""
    for plain, run in groupby(messages, lambda each: each[1].is_small_and_plain):
        if plain:
            limits = intake.limits
            await asyncio.gather(*(submit(message, payload.items(limits)) for message, payload in run))
            continue
        for message, payload in run:  # One at a time, since each may expand to the limit.
            await submit(message, await asyncio.to_thread(payload.items, intake.limits))


def forwarded_identity(text: str | None) -> str:
    """The `Provenance.wis2` that another daemon sent with a message.

    Anyone who may publish can write it, so it is kept only if it is what a daemon would write.
    """
    if text:
        with suppress(ValueError, RecursionError):
            if isinstance(members := json.loads(text), dict):
                known = {name: members[name] for name in Wis2Identity._fields if name in members}
                return _identity_validator().validate_python(known).as_json()
    return ""


@cache
def _identity_validator() -> TypeAdapter[Wis2Identity]:
    return TypeAdapter(Wis2Identity)
