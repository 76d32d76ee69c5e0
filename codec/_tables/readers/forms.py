"""The forms of table, and how a file's content shows which it has."""

import re
from collections.abc import Callable
from itertools import islice

from codec._tables.readers import bufrdc, dwd, libecbufr, ncep, opera
from codec._tables.readers.contents import Contents
from codec._tables.readers.table_file import TableFile

Reader = Callable[[TableFile, Contents], None]

# A line of each form, and its reader. WMO's files are known by their header, and ecCodes' by their names.
FORMS: tuple[tuple[re.Pattern[str], Reader], ...] = (
    (opera.SEQUENCE_LINE, opera.read_sequences),
    (opera.ELEMENT_LINE, opera.read_elements),
    (bufrdc.ELEMENT_LINE, bufrdc.read_elements),
    (bufrdc.SEQUENCE_LINE, bufrdc.read_sequences),
    (bufrdc.FIGURE_LINE, bufrdc.read_figures),
    (libecbufr.ELEMENT_LINE, libecbufr.read_elements),
    (libecbufr.SEQUENCE_LINE, libecbufr.read_sequences),
    (dwd.ELEMENT_LINE, dwd.read_elements),
    (dwd.SEQUENCE_LINE, dwd.read_sequences),
    (dwd.FIGURE_LINE, dwd.read_figures),
    (ncep.FIGURE_LINE, ncep.read_figures),
    (ncep.ELEMENT_LINE, ncep.read_elements),
    (ncep.SEQUENCE_LINE, ncep.read_sequences),
    (ncep.MNEMONIC_LINE, ncep.read_mnemonics),
)
LINES_LOOKED_AT = 8
LONGEST_LINE = 4096

_DESCRIPTOR = re.compile(
    r"(?<![\w.:-])(?:[03BD](?:[0-5]\d|6[0-3])[0-2]\d\d|[03]\W{1,3}\d\d?\W{1,3}\d{3})(?![\w.:-])"
    r"|^\W*[1-6]?\d[0-2]\d\d\W*[,;\t|]"
)
_MESSAGE = re.compile("BUFR.{3}[\x02-\x04]", re.DOTALL)


def reader_for(file: TableFile) -> Reader | None:
    for _, line in islice(file.lines(), LINES_LOOKED_AT):
        for pattern, reader in FORMS:
            if pattern.match(line[:LONGEST_LINE]):
                return reader
    return None


def looks_like_a_table(file: TableFile) -> bool:
    """Whether many of the first lines have a descriptor near their start, or are entries of WMO's XML."""
    if _MESSAGE.search(file.text, 0, LONGEST_LINE):
        return False
    lines = [line[:60] for _, line in islice(file.lines(), 60)]
    found = sum(1 for line in lines if _DESCRIPTOR.search(line))
    return 0 < 3 * found >= len(lines) or any("<FXY" in line for line in lines)
