"""The text of a bulletin, cut into reports.

A report ends at "=", or else where the next one plainly starts. Lines such as `AAXX 09091` and `SPECI` hold
for the reports after them.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date

from codec._kernel import single_blanks
from codec._tac.forms import Heading
from codec._tac.metar import Collective, read_metar
from codec._tac.report import Report, UnreadableError, latest_time
from codec._tac.synop import read_ship, read_synop, starts_report
from codec._tac.synop_groups import DIRECTION
from codec._tac.synop_sections import Hour, read_hour

Piece = tuple[int, int, str]
"""Where a stretch of text starts and ends, and its groups with one blank between them."""

_UP_TO_A_SIGN = re.compile(r"[^=\s][^=]*=?").finditer
# Feeds and archives put such lines between reports.
_SEPARATOR = r"\n *(?:NNNN|TX_OPMET|\d{4}/\d\d/\d\d \d\d:\d\d|####[#\d]*|# .*) *(?=\n|\Z)"
_NEXT_METAR = re.compile(
    rf"{_SEPARATOR}|\s(?=(?:METAR|SPECI)\s|[A-Z][A-Z0-9]{{3}} *\s(?:\d{{6}}Z|NIL *(?:=|\n|\Z)))|=|\Z"
)
_NEXT_CODE = re.compile(rf"{_SEPARATOR}|\s(?=AAXX|BBXX|OOXX|ZZYY)|=|\Z")

# Ogimet writes 202601090920 or EGPC,2026,01,09,09,20, before a report, and NOAA writes 2026/01/09 09:20.
_STAMP = re.compile(
    r"^(?:\w{3,9},)?((?:19|20)\d\d)[/,]?(\d\d)[/,]?(\d\d)[ ,]?\d\d[:,]?\d\d[,\s]\s{0,9}"
    r"(?=AAXX|BBXX|METAR|SPECI|[A-Z][A-Z0-9]{3} \d{6}Z)",
    re.MULTILINE,
)

_METAR_LINE = re.compile(r"(METAR|SPECI)(?: COR)? (\d\d)(\d\d)(\d\d)Z?(?: |\Z)").match
_ONLY_WORDS = re.compile(r"(?:(?:METAR|SPECI|COR|CC[A-X]) ?){1,3}").fullmatch
_ENDS_ITS_LINE = re.compile(r"[A-Z]{5} *\n").match

_NEXT_SYNOP = re.compile(
    r" (\d{5}) (?:NIL\b|(?!222)[0-4][1-7][\d/]{3} "
    rf"[\d/](?:{DIRECTION})[\d/][\d/] 1[01/][\d/]{{3}}"
    r"( 2[019/][\d/]{3} (?:3[06-9]\d|4\d\d)\d\d| 3[089]\d{3} 4[09]\d{3})?)"
)
_HAS_TEMPERATURE = re.compile(r" 1[01/](?<=[\d/]{5} 1.)").search
_SHIP = r"[A-Z0-9]{3,9} [0-3]\d[0-2]\d[0134/] 99[0-8]\d\d [1357][01]\d{3}"
_IS_SHIP = re.compile(_SHIP).match
_NEXT_SHIP = re.compile(rf"(?<=.{{10}}) (?={_SHIP} [0-4/][1-7/][\d/]{{3}} )")
_OTHER_CODES = ("OOXX", "ZZYY")  # Mobile land stations and drifting buoys
_BY_THE_HEADING = "so the time is the heading's, and wind speeds are not read"
_SHORTEST_REPORT = len("03075 41480 62413")


def stretches(text: str, today: date) -> Iterator[tuple[int, str, date]]:
    """The parts of an archive's file, each with its offset and with the date that its time stamp gives."""
    start = 0
    for stamp in _STAMP.finditer(text):
        with suppress(ValueError):
            stamped = date(*map(int, stamp.groups()))
            yield start, text[start : stamp.start()], today
            start, today = stamp.end(), stamped
    yield start, text[start:], today


class Bulletin:
    """The state that the lines of one bulletin leave for the reports after them."""

    def __init__(self, heading: Heading | None, today: date) -> None:
        self.today = today
        stamp = heading[2] if heading and len(heading[2]) == 6 and heading[2].isdecimal() else "000000"
        self._heading_time = latest_time(today, int(stamp[:2]), int(stamp[2:4]), int(stamp[4:]))

    def reports(self, text: str) -> Iterator[Piece]:
        """Each report. Pass it to `read` before asking for the next."""
        raise NotImplementedError

    def read(self, text: str) -> Report:
        """Raises `UnreadableError`."""
        raise NotImplementedError


def _pieces(text: str, start: int, stop: int, ends: re.Pattern[str]) -> Iterator[Piece]:
    for match in ends.finditer(text, start, stop):
        piece = text[start : match.start()]
        if groups := piece.split():
            end = match.end() if match[0] == "=" else match.start()
            yield match.start() - len(piece.lstrip()), end, " ".join(groups)
        start = match.end()


def _may_hold_a_separator(piece: str) -> bool:
    return "NNNN" in piece or "TX_" in piece or ":" in piece or "#" in piece


class MetarBulletin(Bulletin):
    """A bulletin of METAR or SPECI."""

    def __init__(self, heading: Heading | None, today: date) -> None:
        super().__init__(heading, today)
        is_special = bool(heading and heading[0].startswith("SP"))
        self._collective = Collective(today, is_special, None, self._heading_time)

    def reports(self, text: str) -> Iterator[Piece]:
        has_separators = _may_hold_a_separator(text)
        for match in _UP_TO_A_SIGN(text):
            start, end = match.span()
            piece = single_blanks(text, start, end)
            # A short cut for the usual case: a station, a time, and nothing that could start another report.
            zone = 17 if piece.startswith(("METAR ", "SPECI ")) and text[start + 6] > " " else 11
            rest = piece[zone + 1 :]
            if (
                piece.find("Z ", zone - 6) == zone
                and piece[zone - 7] == " "
                and not ("Z " in rest or "NIL" in rest or "METAR" in rest or "SPECI" in rest)
                and not (zone == 17 and text[start + 5] == "\n")
                and not (has_separators and _may_hold_a_separator(rest))
            ):
                yield start, end, piece
            else:
                yield from self._cut(text, start, end)

    def _cut(self, text: str, start: int, stop: int) -> Iterator[Piece]:
        words, words_at = "", 0  # Those before the ICAO code
        for begin, end, piece in _pieces(text, start, stop, _NEXT_METAR):
            if len(piece) < 16 and _ONLY_WORDS(piece):
                if len(piece) == 5 and _ENDS_ITS_LINE(text, begin):
                    self._collective = self._collective._replace(is_special=piece == "SPECI")
                else:
                    words, words_at = f"{piece} ", begin
                continue
            skipped = 0
            if line := _METAR_LINE(piece):
                time = latest_time(self.today, int(line[2]), int(line[3]), int(line[4]))
                self._collective = self._collective._replace(is_special=line[1] == "SPECI", time=time)
                skipped = line.end()
            if piece[skipped:]:
                yield words_at if words else begin, end, words + piece[skipped:]
            words = ""

    def read(self, text: str) -> Report:
        return read_metar(text, self._collective)


class SynopBulletin(Bulletin):
    """A bulletin of SYNOP or SHIP, or of both."""

    def __init__(self, heading: Heading | None, today: date, *, is_of_ships: bool) -> None:
        super().__init__(heading, today)
        self._code = "BBXX" if is_of_ships else ""
        self._hour: Hour | None = None
        self._blocks: set[str] = set()

    def reports(self, text: str) -> Iterator[Piece]:
        for match in _UP_TO_A_SIGN(text):
            start, stop = match.span()
            sent = match[0]
            if "XX" in sent or "YY" in sent or _may_hold_a_separator(sent):
                pieces: Iterable[Piece] = _pieces(text, start, stop, _NEXT_CODE)
            else:
                pieces = [(start, stop, single_blanks(text, start, stop))]
            for begin, end, piece in pieces:
                reports = self._after_code(piece) if piece[2:4] in ("XX", "YY") else piece
                if reports and self._code not in _OTHER_CODES:
                    for report in self._run_together(reports):
                        yield begin, end, report

    def _after_code(self, piece: str) -> str:
        """Read the name of a code, with the group YYGGi after AAXX. Returns what follows."""
        if piece[:4] not in ("AAXX", "BBXX", *_OTHER_CODES):
            return piece
        self._code, piece = piece[:4], piece[4:].lstrip()
        if self._code != "AAXX":
            return piece
        groups = piece.split(" ", 5)
        hour = read_hour(groups[0], self.today)
        # If the group is lost, the first station number takes its place.
        is_unexpected = hour.time is None or hour.time != (self._heading_time or hour.time)
        is_station = starts_report(groups) and "".join(groups[4:5]).startswith(("2", "3", "4"))
        if groups[0] == "NIL" or (is_unexpected and is_station):
            hour = Hour("/////", None, "/")
        else:
            piece = piece[len(groups[0]) + 1 :]
        if hour.time is None:
            hour = hour._replace(time=self._heading_time, slip=f"not understood, {_BY_THE_HEADING}")
        self._hour = hour
        return piece

    def _run_together(self, piece: str) -> list[str]:
        """The reports of a piece that may have lost the "=" between them."""
        reports = []
        for part in _NEXT_SHIP.split(piece) if " 99" in piece[12:] else (piece,):
            start, position = 0, 5
            # The next report has a temperature, or says NIL.
            may_hold_more = (
                self._hour and (_HAS_TEMPERATURE(part, 30) or "NIL" in part) and not _IS_SHIP(part)
            )
            while may_hold_more and (found := _NEXT_SYNOP.search(part, position)):
                position = found.end(1)
                is_neighbour = found[1][:2] == part[start : start + 2]
                is_plain = found[2] and " 555 " not in part[max(start, position - 200) : position]
                is_apart = found.start() - start >= _SHORTEST_REPORT or part.endswith("NIL", 0, found.start())
                if (is_neighbour or is_plain or found[0].endswith("NIL")) and is_apart:
                    reports.append(part[start : found.start()])
                    start = found.start() + 1
            reports.append(part[start:])
        return reports

    def read(self, text: str) -> Report:
        # In a collection, ships and land stations may take turns with no word between them.
        is_at_sea = self._code == "BBXX" and not (self._hour and starts_report(text.split()))
        if is_at_sea or (" 99" in text[:20] and _IS_SHIP(text)):
            return read_ship(text, self.today)
        hour = self._hour
        if hour is None and starts_report(text.split()):
            hour = Hour("/////", self._heading_time, "/", f"no AAXX comes before it, {_BY_THE_HEADING}")
        if hour is None or hour.time is None:
            raise UnreadableError("no AAXX with a day and an hour comes before it")
        report = read_synop(text, hour, self._blocks)
        self._blocks.add(report.station[:2])
        return report
