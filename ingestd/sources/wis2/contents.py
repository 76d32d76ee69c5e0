"""What the data of a notification is: bulletins, a file of another kind, or a server's error page."""

import re

from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.gts.content import form_of
from ingestd.gts.forms import FORMS, usual_form
from ingestd.gts.heading import Heading
from ingestd.gts.made_heading import made_heading, message_yygggg
from ingestd.sources.base import items_in
from ingestd.sources.wis2.notification import FetchError, IncomingNotification
from ingestd.util.settings import LimitSettings

BOM = rb"(?:\xef\xbb\xbf)?"
WEB_PAGE = re.compile(
    BOM + rb"\s*(?:<\?xml[^>]*>\s*)?(?:<!--.*?-->\s*)?<(?:!doctype\s+html|html|head|body|title|h1)\b",
    re.IGNORECASE | re.DOTALL,
)
TEXT_FILE = re.compile(BOM + rb"\s*(?:<[?!A-Za-z]|\{\s*\"|\[\s*[{\[\"])")
"""XML and JSON."""
BINARY_FILE = re.compile(
    rb"CDF[\x01\x02\x05]|\x89HDF|\x0e\x03\x13\x01|\x89PNG|\xff\xd8\xff|"
    rb"GIF8|II\*\0|MM\0\*|%PDF-|PAR1"
)
"""netCDF, HDF, pictures, PDF and Parquet."""
NAMES_A_MESSAGE = re.compile(r"(?:^application/(?:x-)?|\.)(?:bufr|grib)\d?(?:$|[;?])", re.IGNORECASE)
SAMPLE_BYTES = 2048

Items = list[Bulletin | Damage]


def read_contents(
    notification: IncomingNotification, data: bytes, limits: LimitSettings, *, checked: bool
) -> Items:
    """The bulletins in the data. Data that is no bulletin becomes one item, unchanged.

    Unless a checksum or a size was `checked`, data that cannot be what was announced raises `FetchError`.
    """
    if not data.strip(b"\0 \t\r\n"):
        raise FetchError("protocol", "the data is empty")
    heading = notification.heading
    # A file of another kind is not searched, since it may quote a heading or hold a message.
    if BINARY_FILE.match(data):
        items: Items = [Bulletin(heading, data, "binary")]
    elif TEXT_FILE.match(data[:SAMPLE_BYTES]) or notification.media_type.startswith("text/csv"):
        items = [Bulletin(heading, data, "text")]
    else:
        items = items_in(data, limits, heading)
        if all(isinstance(item, Damage) and item.cause == "stray" for item in items):
            items = [Bulletin(heading, data, "text" if form_of(data) == "text" else "binary")]
    if not checked:
        _check_kind(notification, data, items)
    return items


def _check_kind(notification: IncomingNotification, data: bytes, items: Items) -> None:
    if WEB_PAGE.match(data[:SAMPLE_BYTES]) and not notification.media_type.startswith("text/html"):
        raise FetchError("protocol", "the server sent a web page in place of the data")
    bulletins = [item for item in items if isinstance(item, Bulletin)]
    if any(_is_cut_short(each.body) for each in bulletins):
        raise FetchError("protocol", "its BUFR message is cut short")
    heading = notification.heading
    expects_message = (heading and usual_form(heading.ttaaii)) or any(
        map(NAMES_A_MESSAGE.search, (notification.media_type, notification.link or ""))
    )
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


def time_of(notification: IncomingNotification, items: Items) -> str | None:
    """The day, hour and minute that the data is about, if the data or its notification says so."""
    stated = (message_yygggg(item.form, item.body) for item in items if isinstance(item, Bulletin))
    return next(filter(None, stated), notification.observed)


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
