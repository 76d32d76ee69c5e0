"""The little that the daemon itself reads of a message, to route it. Decoding is the workers' job."""

from itertools import pairwise

from codec import DecodeError, read_header
from codec._extent import find_messages
from codec._stream import TABLES_CATEGORY
from codec._tac import TEXT_FORMS, report_form
from ingestd.gts.designators import designators
from ingestd.gts.forms import DECODABLE, Form
from ingestd.gts.heading import Heading
from ingestd.model import Target, wis2_identity
from ingestd.routing import Router

PORTION_BYTES = 32 << 10


def targets_of(
    router: Router, source: str, heading: Heading | None, form: Form, body: bytes, wis2: str
) -> tuple[Target, ...]:
    category = category_of(form, body) if heading is None or router.uses_category else None
    reports = report_form(heading, body) if form == "text" and router.uses_text else None
    return router.targets(
        *designators(heading, form, category),
        source,
        reports or form,
        TEXT_FORMS[reports] if reports else category,
        wis2_topic_of(router, wis2) if wis2 else None,
    )


def wis2_topic_of(router: Router, wis2: str) -> str | None:
    """The notification's topic, if any route asks for it. Otherwise it would only fill the router's cache."""
    return identity.topic if router.uses_wis2_topic and (identity := wis2_identity(wis2)) else None


def category_of(form: Form, body: bytes) -> int | None:
    """The data category of the first message."""
    if form not in DECODABLE:
        return None
    if is_one_bufr(body):
        return _category(body)
    return next((_category(body[start:end]) for start, end in find_messages(body)), None)


def table_messages_in(body: bytes) -> list[bytes]:
    if is_one_bufr(body):
        return [body] if _category(body) == TABLES_CATEGORY else []
    messages = (body[start:end] for start, end in find_messages(body))
    return [message for message in messages if _category(message) == TABLES_CATEGORY]


def portions(body: bytes) -> list[bytes]:
    """The body cut between messages, since its records can be a hundred times its size.

    Tables reach the messages that follow them only within one portion, so a body with some stays whole.
    """
    if len(body) <= 2 * PORTION_BYTES or table_messages_in(body):
        return [body]
    cuts = [0]
    for start, _ in find_messages(body):
        if start - cuts[-1] >= PORTION_BYTES:
            cuts.append(start)
    return [body[start:end] for start, end in pairwise([*cuts, len(body)])]


def is_one_bufr(body: bytes) -> bool:
    return body[:4] == b"BUFR" and int.from_bytes(body[4:7]) == len(body)


def _category(message: bytes) -> int | None:
    try:
        return read_header(message).category
    except DecodeError:
        return None
