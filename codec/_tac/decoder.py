"""The text of a bulletin, cut into reports, and each report as a message of one subset."""

import re
import time
from collections.abc import Iterator
from datetime import UTC, date, datetime

from codec._decode import DEFAULT_LIMITS
from codec._draft import DEFAULT_TABLE_VERSION
from codec._errors import DecodeError
from codec._kernel import message_of_report
from codec._limits import Limits
from codec._message import Message
from codec._tac.forms import TEXT_FORMS, Heading, report_form
from codec._tac.metar import Collective, read_metar
from codec._tac.report import Report, UnreadableError, latest_time
from codec._tac.stations import Stations
from codec._tac.synop import Hour, read_hour, read_ship, read_synop, starts_report
from codec._tac.synop_groups import DIRECTION
from codec._tac.templates import TEMPLATES, program_for

MAX_REPORT_CHARACTERS = 1200
"""About twice the longest real report. It also keeps every replication within its count of 255."""

# Control characters and no-break spaces are blanks. Any other odd byte spoils only its own group.
_PLAIN = bytes(
    byte
    if byte == 0x0A
    else 0x20
    if byte < 0x20 or byte in (0x7F, 0xA0)
    else ord("?")
    if byte > 0x7F
    else byte
    for byte in range(256)
).upper()

# A report ends at "=", or else where something else plainly starts.
_END = r"=|\n *(?:NNNN|TX_OPMET|\d{4}/\d\d/\d\d \d\d:\d\d|####\d+####) *(?=\n|\Z)"
_METAR_END = re.compile(
    rf"""{_END}
    |\s(?=(?:METAR|SPECI)\s)
    |\s(?=[A-Z][A-Z0-9]{{3}}\s+(?:\d{{6}}Z|NIL(?:\s*=|\s*\n|\s*\Z)))""".replace("\n    ", "")
)
_SYNOP_END = re.compile(rf"{_END}|\s(?=AAXX|BBXX|OOXX|ZZYY)")
_METAR_LINE = re.compile(r"(METAR|SPECI)(?: (COR|CC[A-X]))?(?: (\d\d)(\d\d)(\d\d)Z?)?(?: |\Z)").match
_NO_START = re.compile(r"(?:(?:METAR|SPECI|COR|CC[A-X]) ?){1,3}").fullmatch
_NIL = re.compile(
    r"(?:\S+ ){0,5}?N[IO1]{1,2}L{1,2}\b\W*(?:RMK.*)?|(?:(?:METAR|SPECI) )?[A-Z][A-Z0-9]{3} \d{6}Z(?: AUTO)?"
).fullmatch
_NEXT_SYNOP = re.compile(
    r" (\d{5}) (?:NIL\b|(?!222)[0-4][1-7][\d/]{3} "
    rf"[\d/](?:{DIRECTION})[\d/][\d/] 1[01/][\d/][\d/][\d/]( 2[019/][\d/]{{3}} (?:3[06-9]\d|4\d\d)\d\d)?)"
)
_SHIP = r"[A-Z0-9]{3,9} [0-3]\d[0-2]\d[0134/] 99[0-8]\d\d [1357][01]\d{3}"
_IS_SHIP = re.compile(_SHIP).match
_NEXT_SHIP = re.compile(rf"(?<=.{{10}}) (?={_SHIP} [0-4/][1-7/][\d/]{{3}} )")
_HAS_DATA = re.compile(r"\d\d.* .* ").search


class TextDecoder:
    """A decoder for SYNOP, SHIP, METAR and SPECI. Its counts add up over all its bulletins."""

    def __init__(self, stations: Stations | None = None, limits: Limits | None = None) -> None:
        self._stations = stations or Stations()
        self._limits = limits or DEFAULT_LIMITS
        self.nil = 0
        """Reports that say NIL. They give no message."""
        self.unplaced = 0
        """Reports from a land station that is in no list."""
        self.unread: list[tuple[int, str]] = []
        """The offset of each unreadable report of the last bulletin, and the reason."""

    def decode(
        self, body: bytes, heading: Heading | None = None, when: float | None = None
    ) -> Iterator[tuple[int, bytes, Message | DecodeError]]:
        """The offset, the bytes and the message of each report.

        The month and year come from `when`, in seconds since 1970, or else from today. The outcome is an
        error only if the bulletin has no report that can be read, or if it passes a limit.
        """
        today = datetime.fromtimestamp(time.time() if when is None else when, UTC).date()
        form = report_form(heading, body)
        bulletin = (_MetarBulletin if form == "METAR" else _SynopBulletin)(heading, today, form)
        self.unread, count, values_left = [], 0, self._limits.values
        for start, end, text in bulletin.reports(body.replace(b"\xc2\xa0", b"  ").translate(_PLAIN).decode()):
            if ("L" in text[:40] or len(text) < 24) and _NIL(text):
                self.nil += 1
                bulletin.has_nil = True
                continue
            try:
                message = self._message(bulletin, text)
                if (values_left := values_left - message._value_count) < 0:
                    most = f"the limit of {self._limits.values} values (limits.values)"
                    raise DecodeError(f"the reports of the bulletin hold more than {most}", "limit")
            except UnreadableError as error:
                if _HAS_DATA(text[:80]):  # Anything else is a title, a time of transmission or the like.
                    self.unread.append((start, f"{error}: {text[:60]}"))
                continue
            except DecodeError as error:
                yield start, body[start:], error
                return
            count += 1
            yield start, body[start:end], message
        if not count and (self.unread or not bulletin.has_nil):
            why = f" ({self.unread[0][1]})" if self.unread else ""
            self.unread = []
            yield 0, body, DecodeError(f"the bulletin holds no {form or 'text'} report that can be read{why}")

    def _message(self, bulletin: "_Bulletin", text: str) -> Message:
        whole = len(text)
        if whole > MAX_REPORT_CHARACTERS:
            text = text[:MAX_REPORT_CHARACTERS].rpartition(" ")[0] or text[:80]
        report = bulletin.read(text)
        if len(text) < whole:
            report.note(f"{whole - len(text)} characters", "the report is too long, so its end is not read")
        fields, when = report.fields, report.time
        if when:
            parts = when.year, when.month, when.day, when.hour, when.minute
            fields["year"], fields["month"], fields["day"], fields["hour"], fields["minute"] = parts
        if report.form != "SHIP":
            if station := self._stations.get(report.station):
                name, fields["latitude"], fields["longitude"], fields["elevation"], barometer = station
                fields["name"], fields["barometer_height"] = name, barometer
            else:
                self.unplaced += 1
        template = TEMPLATES[report.form]
        return message_of_report(
            Message,
            program_for(report.form, self._limits),
            template.values(fields),
            (report.form, DEFAULT_TABLE_VERSION, TEXT_FORMS[report.form], report.subcategory, report.update),
            parts if when else None,
            report.identity.encode(),
            text,
            report.readings,
            report.warnings() if report.slips else None,
        )


class _Bulletin:
    """The state that the lines of one bulletin leave for the reports after them."""

    def __init__(self, heading: Heading | None, today: date, form: str | None) -> None:
        self.has_nil = False
        self._heading = heading
        self._today = today
        self._form = form
        stamp = heading[2] if heading and len(heading[2]) == 6 and heading[2].isdecimal() else "000000"
        self._heading_time = latest_time(today, int(stamp[:2]), int(stamp[2:4]), int(stamp[4:]))

    def reports(self, text: str) -> Iterator[tuple[int, int, str]]:
        """The start, the end and the text of each report, with one blank between its groups."""
        raise NotImplementedError

    def read(self, text: str) -> Report:
        raise NotImplementedError


def _pieces(text: str, ends: re.Pattern[str]) -> Iterator[tuple[int, int, str]]:
    start = 0
    for match in ends.finditer(text + "="):
        piece = text[start : match.start()]
        if groups := piece.split():
            end = match.end() if match[0] == "=" else match.start()
            yield match.start() - len(piece.lstrip()), end, " ".join(groups)
        start = match.end()


class _MetarBulletin(_Bulletin):
    def reports(self, text: str) -> Iterator[tuple[int, int, str]]:
        is_special = bool(self._heading and self._heading[0].startswith("SP"))
        self._collective = Collective(self._today, is_special, None, self._heading_time)
        opening, opened_at = "", 0
        for start, end, piece in _pieces(text, _METAR_END):
            if len(piece) < 16 and _NO_START(piece):
                # The words stand for the whole bulletin if they have a line of their own.
                if ("COR" not in piece and text[start : end + 1].rstrip(" ").endswith("\n")) or "\n" in text[
                    start + len(piece) : end + 1
                ]:
                    self._collective = self._collective._replace(is_special="SPECI" in piece)
                    if piece in ("METAR", "SPECI"):
                        opening = ""
                        continue
                opening, opened_at = f"{piece} ", start
                continue
            if not opening and (line := _METAR_LINE(piece)) and line[3]:
                when = latest_time(self._today, int(line[3]), int(line[4]), int(line[5]))
                self._collective = self._collective._replace(is_special=line[1] == "SPECI", time=when)
                piece = piece[line.end() :]
            if piece:
                yield opened_at if opening else start, end, opening + piece
            opening = ""

    def read(self, text: str) -> Report:
        return read_metar(text, self._collective)


def _is_from_land(groups: list[str]) -> bool:
    return starts_report(groups) and not groups[2].startswith("99")


class _SynopBulletin(_Bulletin):
    def reports(self, text: str) -> Iterator[tuple[int, int, str]]:
        self._code = "BBXX" if self._form == "SHIP" else ""
        self._hour: Hour | None = None
        self._blocks: set[str] = set()
        for start, end, piece in _pieces(text, _SYNOP_END):
            if piece[:4] in ("AAXX", "BBXX", "OOXX", "ZZYY"):
                self._code, piece = piece[:4], piece[4:].lstrip()
                if self._code == "AAXX":
                    piece = self._after_hour(piece)
            if piece and self._code not in (
                "OOXX",
                "ZZYY",
            ):  # Mobile land stations and buoys have other codes.
                for report in self._run_together(piece):
                    yield start, end, report

    def _after_hour(self, piece: str) -> str:
        """Read the group after AAXX, and return what follows it."""
        groups = piece.split(" ", 5)
        hour = read_hour(groups[0], self._today)
        is_absent = (
            hour.time != self._heading_time and starts_report(groups) and not starts_report(groups[1:])
        )
        if groups[0] == "NIL" or is_absent:
            hour = Hour("/////", None, "/")
        else:
            piece = piece[len(groups[0]) + 1 :]
        if hour.time is None:
            slip = "not understood, so the time is the heading's, and wind speeds are not read"
            hour = hour._replace(time=self._heading_time, slip=slip)
        self._hour = hour
        return piece

    def _run_together(self, piece: str) -> Iterator[str]:
        """The reports of a piece that may have lost the "=" between them."""
        for part in _NEXT_SHIP.split(piece) if " 99" in piece[12:] else (piece,):
            start = 0
            if self._hour and not _IS_SHIP(part):
                position = 5
                while found := _NEXT_SYNOP.search(part, position):
                    position = found.end(1)
                    is_neighbour = found[1][:2] == part[start : start + 2]
                    is_plain = found[2] and " 555 " not in part[max(start, position - 200) : position]
                    is_apart = found.start() - start > 16 or part.endswith("NIL", start, found.start())
                    if (is_neighbour or is_plain or found[0].endswith("NIL")) and is_apart:
                        yield part[start : found.start()]
                        start = found.start() + 1
            yield part[start:]

    def read(self, text: str) -> Report:
        groups = text.split()
        # In a collection, ships and land stations may take turns with no word between them.
        if _IS_SHIP(text) or (self._code == "BBXX" and not (self._hour and _is_from_land(groups))):
            return read_ship(groups, self._today)
        if self._hour is None or self._hour.time is None:
            raise UnreadableError("no AAXX with a day and an hour comes before it")
        report = read_synop(groups, self._hour, self._blocks)
        self._blocks.add(report.station[:2])
        return report
