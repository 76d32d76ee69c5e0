"""Tables in WMO's CSV files, which are told apart by their columns."""

import csv
import re
from collections.abc import Iterator
from io import StringIO
from itertools import groupby, islice
from operator import eq

from codec._descriptors import ELEMENT, SEQUENCE
from codec._tables.entries import descriptor_of, element_of, meaning_of, with_crex_form
from codec._tables.readers.contents import Contents
from codec._tables.readers.table_file import TableFile

BUFR_COLUMNS = ("BUFR_Unit", "BUFR_Scale", "BUFR_ReferenceValue", "BUFR_DataWidth_Bits")
CREX_COLUMNS = ("CREX_Unit", "CREX_Scale", "CREX_DataWidth_Char")
MEANING_COLUMNS = ("EntryName_en", "EntryName_sub1_en", "EntryName_sub2_en")
LINES_ABOVE_HEADER = 20
# Not #N/A or #REF!, which a spreadsheet leaves in a row that still counts.
_COMMENT = re.compile(r"#(?![A-Z][A-Z/0]+[!?]?$)")
_QUOTED_WORD = re.compile(r'(?:(?<=\()|(?<=\w ))"(\w[^",;\t|]*)"(?= \w|\))')


class Sheet:
    """A CSV file with WMO's column names. A file without such a header has no columns, and gives no rows."""

    def __init__(self, file: TableFile) -> None:
        self.file = file
        self._header_line, self._delimiter, self._columns = _find_header(file.text)
        self.is_translation = any(re.fullmatch("(element|entry)name(fr|es|ru)", key) for key in self._columns)
        self.is_table = self.has(*BUFR_COLUMNS, *CREX_COLUMNS, "FXY1", "FXY2", "CodeFigure", *MEANING_COLUMNS)

    def has(self, *columns: str) -> bool:
        return any(_key(column) in self._columns for column in columns)

    def rows(
        self, required: tuple[str, ...], optional: tuple[str, ...] = ()
    ) -> Iterator[tuple[int, list[str]]]:
        """The line number, and the fields of these columns."""
        if missing := [column for column in required if not self.has(column)]:
            raise self.file.error(self._header_line, f"the column {missing[0]} is missing")
        keys = [_key(column) for column in (*required, *optional)]
        lines = map(_with_doubled_quotes, islice(StringIO(self.file.text), self._header_line, None))
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True, strict=True)
        while True:
            line = self._header_line + reader.line_num + 1
            try:
                row = next(reader)
            except StopIteration:
                return
            except csv.Error as error:
                if self.has("FXY2"):  # Without this row, a sequence would lack a member.
                    raise self.file.error(line, f"this is not CSV: {error}") from None
                self.file.fault(line, f"this is not CSV: {error}")
                continue
            fields = dict(zip(self._columns, map(str.strip, row), strict=False))
            if any(fields.values()) and not _COMMENT.match(row[0]) and not self._is_header(row):
                yield line, [fields.get(key, "") for key in keys]

    def _is_header(self, row: list[str]) -> bool:
        return len(row) == len(self._columns) and all(map(eq, map(_key, row), self._columns))


def add_sheet(sheet: Sheet, contents: Contents) -> None:
    _add_elements(sheet, contents)
    _add_sequences(sheet, contents)
    _add_figures(sheet, contents)


def _add_elements(sheet: Sheet, contents: Contents) -> None:
    if not sheet.has(*BUFR_COLUMNS, *CREX_COLUMNS):
        return
    required = BUFR_COLUMNS * sheet.has(*BUFR_COLUMNS) + CREX_COLUMNS * sheet.has(*CREX_COLUMNS)
    for line, fields in sheet.rows(("FXY", "ElementName_en", *required)):
        row = dict(zip(required, fields[2:], strict=True))
        bufr, crex = ([row.get(column, "") for column in columns] for columns in (BUFR_COLUMNS, CREX_COLUMNS))
        with sheet.file.at(line):
            descriptor = descriptor_of(fields[0], ELEMENT)
            if any(bufr[1:]) or not any(crex):
                element = element_of(descriptor, fields[1], *bufr)
            else:  # For CREX alone: a BUFR message that uses it is refused for its width.
                element = element_of(descriptor, fields[1], bufr[0] or crex[0], "0", "0", "8")._replace(
                    width=0
                )
            element = with_crex_form(element, *crex)
            contents.add_element(sheet.file, line, element)


def _add_sequences(sheet: Sheet, contents: Contents) -> None:
    if not sheet.has("FXY1", "FXY2"):
        return
    for_crex = sheet.file.path.name.upper().startswith("CREX")
    for spelt, group in groupby(sheet.rows(("FXY1", "FXY2")), lambda row: row[1][0]):
        rows = list(group)
        descriptors = []
        with sheet.file.at(rows[0][0]):
            descriptors.append(descriptor_of(spelt, SEQUENCE))
        for line, (_, member) in rows:
            with sheet.file.at(line):
                descriptors.append(descriptor_of(member))
        if len(descriptors) == 1 + len(rows):  # A sequence with a broken row is passed over whole.
            sequence, *members = descriptors
            contents.add_sequence(
                sheet.file, rows[0][0], sequence, tuple(members), for_crex or spelt[0] in "Dd"
            )


def _add_figures(sheet: Sheet, contents: Contents) -> None:
    if not sheet.has("CodeFigure", *MEANING_COLUMNS):
        return
    for line, (fxy, figures, *parts) in sheet.rows(
        ("FXY", "CodeFigure", "EntryName_en"), MEANING_COLUMNS[1:]
    ):
        try:
            contents.add_meanings(
                descriptor_of(fxy, ELEMENT), meaning_of(figures, "; ".join(filter(None, parts)))
            )
        except ValueError as error:  # WMO's older files have broken rows, and a meaning changes no value.
            sheet.file.slips.append((line, str(error)))


def _with_doubled_quotes(line: str) -> str:
    """Older copies of WMO's files have titles such as "ICE AGE ("A" PARAMETER)", which is not CSV."""
    return _QUOTED_WORD.sub(r'""\1""', line) if line.startswith('"') else line


def _find_header(text: str) -> tuple[int, str, list[str]]:
    for number, line in enumerate(islice(StringIO(text), LINES_ABOVE_HEADER), 1):
        for delimiter in ",;\t|":
            columns = [_key(column) for column in line.split(delimiter)]
            if len(columns) > 1 and {"fxy", "fxy1", "fxy2", "bufrunit", "entryname"} & set(columns):
                return number, delimiter, columns
    return 0, ",", []


def _key(column: str) -> str:
    return re.sub(r"[\W_]+", "", re.sub(r"[_ -]en\W*$", "", column.lower()))
