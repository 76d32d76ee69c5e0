"""Each report of a bulletin as a message of one subset."""

import re
import time
from collections.abc import Iterator
from datetime import UTC, date, datetime
from functools import cached_property, lru_cache

from codec._decode import DEFAULT_LIMITS
from codec._errors import DecodeError
from codec._kernel import TemplateFiller, single_blanks
from codec._limits import Limits
from codec._message import Message
from codec._tac.bulletins import Bulletin, MetarBulletin, SynopBulletin, stretches
from codec._tac.forms import Heading, report_form
from codec._tac.report import UnreadableError
from codec._tac.stations import Stations
from codec._tac.templates import fillers

MAX_REPORT_CHARACTERS = 760
"""More than any real report has. It keeps every replication within its count of 255."""

# Control characters and no-break spaces are blanks. Any other odd byte spoils only its own group.
_BLANKS = bytes([*range(0x0A), *range(0x0B, 0x20), 0x7F, 0xA0])
_ODD = bytes(byte for byte in range(0x80, 0x100) if byte not in _BLANKS)
_PLAIN = bytes.maketrans(_BLANKS + _ODD, b" " * len(_BLANKS) + b"?" * len(_ODD))

_SAYS_NIL = re.compile(r"(?:\S+ ){0,5}?N[IO1]{1,2}L{1,2}\b\W*(?:RMK.*)?").fullmatch
_SAYS_NOTHING = re.compile(r"(?:(?:METAR|SPECI) )?[A-Z][A-Z0-9]{3} \d{6}Z(?: AUTO)?").fullmatch
_HAS_DATA = re.compile(r"\d\d.* .* ").search
_PLACE = ("name", "latitude", "longitude", "elevation", "barometer_height")


class TextDecoder:
    """A decoder for SYNOP, SHIP, METAR and SPECI. Its counts add up over all its bulletins."""

    def __init__(self, stations: Stations | None = None, limits: Limits | None = None) -> None:
        self._stations = stations or Stations()
        self._limits = limits or DEFAULT_LIMITS
        self.nil = 0
        """Reports that say NIL. They give no message."""
        self.unplaced = 0
        """Reports from a land station that is in no list."""
        self.unread = 0
        """Reports that could not be read, in bulletins that had others."""
        self.first_unread: tuple[int, str] | None = None
        """The offset of the first such report of the last bulletin, and the reason."""

    def decode(
        self, body: bytes, heading: Heading | None = None, when: float | None = None
    ) -> Iterator[tuple[int, bytes, Message | DecodeError]]:
        """The offset, the bytes and the message of each report.

        The month and year come from `when`, in seconds since 1970, or else from today. The outcome is an
        error only if the bulletin has no report that can be read, or if it passes a limit.
        """
        today = datetime.fromtimestamp(time.time() if when is None else when, UTC).date()
        form = report_form(heading, body)
        sent = body.replace(b"\xc2\xa0", b"  ").translate(_PLAIN).decode()
        capitals = sent.upper()
        has_small_letters = capitals != sent
        self.first_unread = None
        count, unread, nil_before, values_left = 0, 0, self.nil, self._limits.values
        for bulletin, start, end, text in _reports(capitals, form, heading, today):
            try:
                as_sent = _as_sent(text, sent, start, end) if has_small_letters else text
                message = None if _is_nil(text) else self._message(bulletin, text, as_sent)
                # What gives no message counts too, since it costs as much time.
                values_left -= message._value_count if message else 100
            except UnreadableError as error:
                values_left -= 100
                if _HAS_DATA(text[:80]):  # Anything else is a title, a time of transmission or the like.
                    unread += 1
                    self.first_unread = self.first_unread or (start, f"{error}: {text[:60]}")
                message = None
            except DecodeError as error:
                yield start, body[start:], error
                return
            else:
                self.nil += message is None
            if values_left < 0:
                most = f"the limit of {self._limits.values} values (limits.values)"
                yield start, body[start:], DecodeError(f"the reports of the bulletin pass {most}", "limit")
                return
            if message:
                count += 1
                yield start, body[start:end], message
        if count:
            self.unread += unread
        elif unread or self.nil == nil_before:
            why = f" ({self.first_unread[1]})" if self.first_unread else ""
            self.first_unread = None
            yield 0, body, DecodeError(f"the bulletin holds no {form or 'text'} report that can be read{why}")

    @cached_property
    def _fillers(self) -> dict[str, TemplateFiller]:
        return fillers(self._limits)

    def _message(self, bulletin: Bulletin, text: str, as_sent: str) -> Message:
        if (whole := len(text)) <= MAX_REPORT_CHARACTERS:
            report = bulletin.read(text)
        else:
            text = text[:MAX_REPORT_CHARACTERS].rpartition(" ")[0] or text[:80]
            as_sent = as_sent[: len(text)]
            report = bulletin.read(text)
            report.note(f"{whole - len(text)} characters", "the report is too long, so its end is not read")
        fields = report.fields
        fields.update(_time_fields(report.time))
        if report.form != "SHIP":
            if station := self._stations.get(report.station):
                fields.update(zip(_PLACE, station, strict=True))
            else:
                self.unplaced += 1
        warnings = report.warnings() if report.slips else None
        identity = f"{fields['date'] or bulletin.today} {report.identity}".encode()
        return self._fillers[report.form].fill(
            fields, report.subcategory, report.update, identity, as_sent, report.readings, warnings
        )


def _reports(
    text: str, form: str | None, heading: Heading | None, today: date
) -> Iterator[tuple[Bulletin, int, int, str]]:
    """Each report, with its place and with the bulletin that can read it."""
    for offset, stretch, day in ((0, text, today),) if heading else stretches(text, today):
        if form == "METAR":
            bulletin: Bulletin = MetarBulletin(heading, day)
        else:
            bulletin = SynopBulletin(heading, day, is_of_ships=form == "SHIP")
        for start, end, report in bulletin.reports(stretch):
            yield bulletin, offset + start, offset + end, report


def _as_sent(report: str, sent: str, start: int, end: int) -> str:
    """The report with the small letters that it had."""
    if end - start > 4 * MAX_REPORT_CHARACTERS:  # Many reports that have run together share one place.
        return report
    piece = single_blanks(sent, start, end)
    at = piece.upper().find(report)
    return report if at < 0 else piece[at : at + len(report)]


def _is_nil(text: str) -> bool:
    if len(text) < 24:
        return bool(_SAYS_NIL(text) or _SAYS_NOTHING(text))
    return (text[-1] == "L" or "NIL" in text) and bool(_SAYS_NIL(text, 0, MAX_REPORT_CHARACTERS))


@lru_cache(maxsize=1024)
def _time_fields(when: datetime | None) -> dict[str, int | str | None]:
    parts = when.timetuple()[:5] if when else [None] * 5
    return {
        "date": str(when) if when else None,
        **dict(zip(("year", "month", "day", "hour", "minute"), parts, strict=True)),
    }
