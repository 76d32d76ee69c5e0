"""What the data of a notification is: bulletins, a file of another kind, or a server's error page."""

import re

from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.gts.content import form_of
from ingestd.gts.forms import FORMS, usual_form
from ingestd.gts.heading import Heading
from ingestd.gts.made_heading import made_heading, message_yygggg
from ingestd.sources.payloads import XML_OR_JSON, Items, items_or_file
from ingestd.sources.wis2.notification import FetchError, IncomingNotification
from ingestd.util.settings import LimitSettings

ERROR_PAGE = re.compile(
    rb"(?:\xef\xbb\xbf)?\s*(?:(?:<\?xml[^>]*>\s*)?(?:<!--.*?-->\s*)?"
    rb"<(?:(?P<html>!doctype\s+html|html|head|body|title|meta|script|h[1-3]|div|center|pre|br|p)|"
    rb"error|(?:\w+:)?(?:service)?exceptionreport)[\s/>]|\{\s*\"errors?\"\s*:\s*(?:[\"{]|\[\s*[\"{]))",
    re.IGNORECASE | re.DOTALL,
)
"""A web page, or an error in the XML or JSON of an object store or a web service."""
NAMES_A_MESSAGE = re.compile(r"(?:^application/(?:x-)?|\.)(?:bufr|grib)\d?(?:$|[;?])", re.IGNORECASE)
NAMES_A_TABLE = re.compile(r"(?:^text/|\.)csv(?:$|[;?])", re.IGNORECASE)
SAMPLE_BYTES = 2048
LONGEST_ERROR_TEXT = 512


def read_contents(
    notification: IncomingNotification, data: bytes, limits: LimitSettings, *, checked: bool
) -> Items:
    """The bulletins in the data. Data that is no bulletin becomes one item, unchanged.

    Unless a checksum or a size was `checked`, data that cannot be what was announced raises `FetchError`.
    """
    if not data or not (checked or data.strip(b"\0 \t\r\n")):
        raise FetchError("protocol", "the data is empty", final=checked)
    heading = notification.heading
    if _names(notification, NAMES_A_TABLE) and form_of(data) == "text":
        items: Items = [Bulletin(heading, data, "text")]
    else:
        is_bulletin = heading is not None or _names(notification, NAMES_A_MESSAGE)
        items = items_or_file(data, limits, heading, is_bulletin=is_bulletin)
    if not checked:
        _check_kind(notification, data, items)
    return items


def is_in_doubt(notification: IncomingNotification, items: Items) -> bool:
    """Whether unchecked data may be a server's fault, so that the other copies are still worth a download."""
    if any(isinstance(item, Damage) and item.cause != "stray" for item in items):
        return True
    # A few words such as "Service unavailable" cannot be told from data.
    first = items[0]
    return (
        isinstance(first, Bulletin)
        and first.form == "text"
        and first.heading is None
        and len(first.body) <= LONGEST_ERROR_TEXT
        and not (XML_OR_JSON.match(first.body) or _names(notification, NAMES_A_TABLE))
    )


def _names(notification: IncomingNotification, kind: re.Pattern[str]) -> bool:
    return bool(kind.search(notification.media_type) or kind.search(notification.link or ""))


def _check_kind(notification: IncomingNotification, data: bytes, items: Items) -> None:
    if page := ERROR_PAGE.match(data[:SAMPLE_BYTES]):
        if not page["html"]:
            raise FetchError("protocol", "the server sent an error message in place of the data")
        if not notification.media_type.startswith("text/html"):
            raise FetchError("protocol", "the server sent a web page in place of the data")
    bulletins = [item for item in items if isinstance(item, Bulletin)]
    if any(_is_cut_short(each.body) for each in bulletins):
        raise FetchError("protocol", "its BUFR message is cut short")
    heading = notification.heading
    expects_message = (heading and usual_form(heading.ttaaii)) or _names(notification, NAMES_A_MESSAGE)
    # A bulletin that has a heading of its own is no error page.
    if (
        expects_message
        and bulletins
        and all(
            not FORMS[each.form].is_message and each.form != "NIL" and each.heading is heading
            for each in bulletins
        )
    ):
        raise FetchError("protocol", "the data is not the BUFR, CREX or GRIB that was announced")


def _is_cut_short(body: bytes) -> bool:
    return body[:4] == b"BUFR" and body[7:8] > b"\1" and int.from_bytes(body[4:7]) > len(body)


def stated_time(items: Items) -> str | None:
    """The day, hour and minute that the data gives for itself, if it does."""
    stated = (message_yygggg(item.form, item.body) for item in items if isinstance(item, Bulletin))
    return next(filter(None, stated), None)


def with_final_headings(notification: IncomingNotification, items: Items, revision: int) -> Items:
    """Give each heading that was made from the notification its message's time, and an update its CCx."""
    made = notification.heading
    if made is None or notification.heading_from == "name":
        return items

    def final(heading: Heading, bulletin: Bulletin) -> Heading:
        # A gateway's `datetime` is the time in the heading that the bulletin had on the GTS.
        keeps_time = notification.heading_from == "gateway" and notification.observed
        own_time = None if keeps_time else message_yygggg(bulletin.form, bulletin.body)
        return made_heading(heading.ttaaii, heading.cccc, own_time or heading.yygggg, revision)

    return [
        item._replace(heading=final(made, item))
        if isinstance(item, Bulletin) and item.heading is made
        else item
        for item in items
    ]
