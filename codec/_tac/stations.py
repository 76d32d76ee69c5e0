"""Station lists, which give the position that a SYNOP or a METAR leaves out."""

import csv
import gzip
import io
import json
import os
import re
import unicodedata
import zlib
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple, Self

from codec._errors import TableError

FOOT = 0.3048
NAME_LENGTH = 20  # Of 001015

# The titles that published lists give to each column, the best first, in lower case and with only letters.
_TITLES = {
    "wmo": "indexnbr traditionalstationidentifier wmo wmoid wmonumber wmoindex synop",
    "icao": "icaocode icao icaoid call",
    "identifier": "ident identifier stationid station stationidentifier stid id code",
    "gps": "gpscode",
    "wigos": "wigosstationidentifier wigosid wigos wsi",
    "usaf": "usaf",
    "name": "stationname name site",
    "latitude": "latitude latitudedeg lat",
    "longitude": "longitude longitudedeg lon long lng",
    "metres": "hha elevation elevationm elev elevm altitude altitudem alt height heightm",
    "feet": "elevationft elevft altitudeft",
    "barometer": "hp barometerheight",
    "second_site": "indexsubnbr",
    "type": "type",
    "end": "end",
}
# People's own titles, such as "Longitud (°W)" or "Elevation above sea level". The first that fits counts.
_OWN_TITLES = {
    key: re.compile(f"(?:station|site|geo[a-z]*?)?(?:{pattern})").fullmatch
    for key, pattern in {
        "south": "lat(?:itude?)?(?:deg|degrees)?s(?:outh)?",
        "west": "long?(?:itude?)?(?:deg|degrees)?w(?:est)?",
        "latitude": "lat(?:itud.*|d[de].*|n|north)?|breite.*",
        "longitude": "long?(?:itud.*|d[de].*|e|east)?|lae?nge.*",
        "feet": "(?:elev|alt|height).*(?:ft|feet).*",
        "metres": "(?:elev|altitud|heightabove|hoe?he).*",
        "wmo": "wmo(?:station|index)?(?:id|identifier|no|nr|number|code|index)?",
        "icao": "icao(?:station)?(?:id|identifier|code|indicator)",
    }.items()
}
_TURNED = {"south": "latitude", "west": "longitude"}
_PLAIN_COLUMNS = {"identifier": 0, "latitude": 1, "longitude": 2, "metres": 3}
_NOAA_COLUMNS = {"name": 3, "latitude": 7, "longitude": 8, "metres": 11}

_SEXAGESIMAL = re.compile(
    r"(\d{1,3})[-\s°:]+(\d{1,2})(?:[-\s':]+(\d{1,2}(?:\.\d+)?))?[\s'\"]*([NSEW])"
).fullmatch
_DECIMAL = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d{1,2})?)[\s°]*([NSEW]?)").fullmatch
_WIGOS = re.compile(r"0-2000[01]-0-(\d{5})").fullmatch
_NUMBER = re.compile(r"(\d{4,5})(?:[.,]0+)?").fullmatch
_CODE = re.compile(r"[A-Z][A-Z0-9]{3}").fullmatch
_AWC_ROW = re.compile(r".{39}[ \d]\d [ \d]\d[NS]  [ \d]{2}\d [ \d]\d[EW]").match
_NOAA_ROW = re.compile(r"(?:[^;]*;){7}\d+-\d+(?:-\d+)?[NS];").match

Row = dict[str, str]
"""The cells of one line, under the keys of `_TITLES`."""


class Station(NamedTuple):
    """A station's name and place, in degrees and in metres above sea level."""

    name: str | None
    latitude: float
    longitude: float
    elevation: float | None
    barometer_height: float | None


class Stations(dict[str, Station]):
    """Stations by their WMO number or ICAO code."""

    def __init__(self) -> None:
        super().__init__()
        self.warnings: list[str] = []
        """One line for each list that has rows which could not be read."""

    @classmethod
    def read(cls, paths: Iterable[str | os.PathLike[str]]) -> Self:
        """Read station lists. If two have a station, the first counts. Raises `TableError`."""
        stations = cls()
        for path in paths:
            for identifier, station in stations._read_list(Path(path)).items():
                stations.setdefault(identifier, station)
        return stations

    def _read_list(self, path: Path) -> dict[str, Station]:
        found: dict[str, tuple[tuple[object, ...], Station]] = {}
        faults: list[str] = []
        try:
            for line, row in _rows(unicodedata.normalize("NFKC", _text_of(path))):
                try:
                    station = _station(row)
                except ValueError as error:
                    faults.append(f"line {line}: {error}")
                    continue
                # A list may name a station twice: for its upper-air site, or for a time that is past.
                is_main = row.get("second_site", "0") in ("", "0") and row.get("type") != "closed"
                for certainty, identifier in _identifiers(row) if station else ():
                    rank = is_main, certainty, row.get("end", "")
                    if station and (identifier not in found or rank > found[identifier][0]):
                        found[identifier] = rank, station
        except OSError as error:
            raise TableError(f"{path}: {error.strerror or error}") from None
        except (csv.Error, ValueError, EOFError, zlib.error, RecursionError) as error:
            raise TableError(f"{path}: {error}") from None
        if not found:
            why = (
                faults[0]
                if faults
                else "no line has a WMO number or an ICAO code, a latitude and a longitude"
            )
            raise TableError(f"{path}: this is not a station list: {why}")
        if faults:
            more = f", and {len(faults) - 1} more" if len(faults) > 1 else ""
            self.warnings.append(f"{path}: a station is left out: {faults[0]}{more}")
        return {identifier: station for identifier, (_, station) in found.items()}


def _text_of(path: Path) -> str:
    data = path.read_bytes()
    if data.startswith(b"\x1f\x8b"):
        data = gzip.decompress(data)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("this is a workbook or an archive: save the list as CSV")
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return data.decode("utf-16", "replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _rows(text: str) -> Iterator[tuple[int, Row]]:
    """Each row of a list in any of the known layouts, with the number of its line."""
    if text.lstrip().startswith("["):
        return _json_rows(text)
    lines = list(io.StringIO(text.rstrip("\x1a"), newline=None))
    if any(map(_AWC_ROW, lines[:200])):
        return _awc_rows(lines)
    if any(map(_NOAA_ROW, lines[:5])):
        return _noaa_rows(lines)
    return _table_rows(lines)


def _columns(titles: Iterable[str]) -> dict[str, int]:
    plain = [re.sub("[^a-z]", "", unicodedata.normalize("NFD", title.lower())) for title in titles]
    places = {
        key: [plain.index(title) for title in known.split() if title in plain]
        for key, known in _TITLES.items()
    }
    columns = {key: found[0] for key, found in places.items() if found}
    taken = {"metres", "feet"} if columns.keys() & {"metres", "feet"} else set()
    for place, title in enumerate(plain):
        key = next((key for key, fits in _OWN_TITLES.items() if fits(title)), None)
        if key and not {key, _TURNED.get(key)} & (taken | columns.keys()) and place not in columns.values():
            columns[key] = columns[_TURNED.get(key, key)] = place
    return columns


def _row(cells: list[str], columns: dict[str, int]) -> Row:
    return {key: cells[place].strip() for key, place in columns.items() if place < len(cells)}


def _json_rows(text: str) -> Iterator[tuple[int, Row]]:
    columns_of = cache(_columns)
    for number, entry in enumerate(json.loads(text), 1):
        if isinstance(entry, dict):
            cells = ["" if value is None else str(value) for value in entry.values()]
            yield number, _row(cells, columns_of(tuple(entry)))


def _awc_rows(lines: list[str]) -> Iterator[tuple[int, Row]]:
    for number, line in enumerate(lines, 1):
        if not line.startswith("!") and _AWC_ROW(line):
            cells = [line[20:24], line[32:37], line[3:19], line[39:45], line[47:54], line[54:59]]
            yield (
                number,
                _row(cells, {"icao": 0, "wmo": 1, "name": 2, "latitude": 3, "longitude": 4, "metres": 5}),
            )


def _noaa_rows(lines: list[str]) -> Iterator[tuple[int, Row]]:
    """NOAA's two lists start with the block, the station and the ICAO code, or have the ICAO code first."""
    for number, line in enumerate(lines, 1):
        cells = line.split(";")
        if len(cells) > 8:
            icao, block, station = cells[:3] if _CODE(cells[0]) else (cells[2], *cells[:2])
            yield (
                number,
                _row(cells, _NOAA_COLUMNS) | {"icao": icao, "wmo": block.zfill(2) + station.zfill(3)},
            )


def _table_rows(lines: list[str]) -> Iterator[tuple[int, Row]]:
    delimiter, columns, first = _layout(lines)
    # Volume A has tabs, and quotation marks that are never closed.
    is_published = delimiter == "\t" and "second_site" in columns
    for number, cells in _cells(lines, first, delimiter, is_published):
        if cells and not cells[0].lstrip().startswith("#"):
            yield number, _row(cells, columns)


def _cells(lines: list[str], first: int, delimiter: str, by_line: bool) -> Iterator[tuple[int, list[str]]]:
    if by_line or delimiter == " ":
        for number, line in enumerate(lines[first:], first + 1):
            yield number, [cell.strip('"\n') for cell in line.split(delimiter.strip(" ") or None)]
    else:
        reader = csv.reader(lines[first:], delimiter=delimiter, skipinitialspace=delimiter != "\t")
        yield from ((first + reader.line_num, cells) for cells in reader)


def _layout(lines: list[str]) -> tuple[str, dict[str, int], int]:
    """The delimiter, the columns and the first line of data. Comments may come before the header."""
    for at, line in enumerate(lines[:50]):
        for delimiter in "\t;,| ":
            [(_, cells)] = _cells([line], 0, delimiter, by_line=False)
            columns = _columns(cells)
            if {"latitude", "longitude"} < columns.keys():
                if not columns.keys() & {"wmo", "icao", "identifier", "gps", "wigos", "usaf"}:
                    columns["identifier"] = 0
                return delimiter, columns, at + 1
            row = {key: cell.upper().replace(",", ".") for key, cell in _row(cells, _PLAIN_COLUMNS).items()}
            angles = row.get("latitude", ""), row.get("longitude", "")
            if any(_identifiers(row)) and all(_DECIMAL(each) or _SEXAGESIMAL(each) for each in angles):
                return delimiter, _PLAIN_COLUMNS, at
    raise ValueError("this is not a station list: it needs columns for an identifier, latitude and longitude")


def _identifiers(row: Row) -> Iterator[tuple[int, str]]:
    """The WMO numbers and ICAO codes in a row, each with how sure its column is."""
    for certainty, key in ((2, "wmo"), (2, "icao"), (1, "identifier"), (0, "gps"), (1, "wigos")):
        text = row.get(key, "").upper().strip("'=\"")
        # Beside these columns, a number in a column such as "id" is the list's own.
        is_other = key in ("icao", "gps") or (key == "identifier" and ("wmo" in row or "gps" in row))
        if not is_other and (number := _NUMBER(text) or _WIGOS(text)):
            yield certainty, number[1].zfill(5)  # A spreadsheet drops the zero at the start.
        elif _CODE(text):
            yield certainty, text
    usaf = row.get("usaf", "").zfill(6)
    if usaf.isdecimal() and usaf.endswith("0") and int(usaf):
        yield 1, usaf[:5]


def _station(row: Row) -> Station | None:
    """None if the row gives no position."""
    if not (row.get("latitude") and row.get("longitude")):
        return None
    latitude = _angle(row["latitude"], "NS", 90, "south" in row)
    longitude = _angle(row["longitude"], "EW", 360, "west" in row)
    if latitude == longitude == 0:
        return None
    if abs(longitude) > 180:
        longitude -= 360 if longitude > 0 else -360
    # The position shows which mark is the decimal one. The other can only stand between thousands.
    place = row["latitude"] + row["longitude"]
    thousands = "." if "," in place else "," if "." in place else " "
    metres, feet, barometer = (
        row.get(key, "").replace(thousands, "") for key in ("metres", "feet", "barometer")
    )
    elevation = _height(metres) if "metres" in row else _height(feet, FOOT)
    name = unicodedata.normalize("NFKD", row.get("name", "")).encode("ascii", "ignore").decode()
    name = " ".join(name.split())[:NAME_LENGTH].rstrip()
    return Station(name or None, latitude, longitude, elevation, _height(barometer))


def _figures(text: str) -> str:
    return text.upper().replace(",", ".").replace("\N{MINUS SIGN}", "-")


def _angle(text: str, hemispheres: str, bound: int, is_turned: bool) -> float:
    """`is_turned` says that the column's title counts to the south or the west."""
    if match := _SEXAGESIMAL(_figures(text)):
        minutes, seconds, side = int(match[2]), float(match[3] or 0), match[4]
        degrees = int(match[1]) + minutes / 60 + seconds / 3600 if max(minutes, seconds) <= 60 else 999
    elif match := _DECIMAL(_figures(text)):
        degrees, side = float(match[1]), match[2]
    if match is None or side not in hemispheres or abs(degrees) > bound:
        raise ValueError(f"{text!r} is not a {'latitude' if bound == 90 else 'longitude'}")
    return -abs(degrees) if side == hemispheres[1] or (is_turned and not side) else degrees


def _height(text: str, unit: float = 1) -> float | None:
    """Lists write an unknown height as nothing, or as a figure such as -999.9 or 9999."""
    match = _DECIMAL("".join(_figures(text).split()))
    metres = float(match[1]) * unit if match and not match[2] else None
    return metres if metres is not None and -450 < metres < 9000 else None
