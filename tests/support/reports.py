"""Reports whose every value a test chooses, and the table that they make."""

from contextlib import closing

from codec import Draft, Tables, decode, encode
from codec._reports.arrow import as_table
from codec._reports.collection import Arrival, Choice, Collection
from codec._tac import TextDecoder
from ingestd.gts.content import form_of
from ingestd.spool import bulletins
from ingestd.spool.database import connect
from tools.reports import NOON

TABLES = Tables()
WHEN = [("004001", 2026), ("004002", 5), ("004003", 5), ("004004", 12), ("004005", 0)]
WHERE = [("005001", 50.0), ("006001", 14.0)]


def when(hour=12, minute=0, day=5):
    return [*WHEN[:2], ("004003", day), ("004004", hour), ("004005", minute)]


def station(number=11518, **time):
    return [("001001", number // 1000), ("001002", number % 1000), *when(**time), *WHERE]


def bufr(*subsets, **header):
    """A message from subsets that are lists of (descriptor, value).

    An operator or a replication stands alone, and a value that has no descriptor of its own has None.
    """
    descriptors = [item if isinstance(item, str) else item[0] for item in subsets[0]]
    values = [[item[1] for item in subset if not isinstance(item, str)] for subset in subsets]
    return encode(Draft(list(filter(None, descriptors)), values, time=NOON, **header))


def message(*subsets, **header):
    return decode(bufr(*subsets, **header))


def profile(*levels):
    """The items of a delayed replication, from levels that have the same descriptors."""
    later = [(None, value) for level in levels[1:] for _, value in level]
    return [f"1{len(levels[0]):02d}000", ("031002", len(levels)), *levels[0], *later]


def text_report(text, stations=None):
    [(_, _, found)] = TextDecoder(stations).decode(text.encode(), None, NOON.timestamp())
    return found


def collect(arrivals, needs_rows=True, **choice):
    """Each arrival is a message, or a tuple of a message and the members of its `Arrival`."""
    collection = Collection(Choice(**choice), needs_rows=needs_rows)
    for each in arrivals:
        found, *arrival = each if isinstance(each, tuple) else (each,)
        collection.add(found, Arrival(*arrival), TABLES)
    return collection


def settled(*arrivals, **choice):
    """The table's rows, as dictionaries."""
    with collect(arrivals, **choice) as collection:
        return as_table(collection.batches()).to_pylist()


def columns(rows, *names):
    return [tuple(row[name] for name in names) if len(names) > 1 else row[names[0]] for row in rows]


def spool_of(state_dir, *rows):
    """A spool that holds these bulletins, each a time of receipt, a heading and a body."""
    state_dir.mkdir()
    with closing(connect(state_dir, create=True)) as db:
        stored = [
            bulletins.BulletinRow(received, "test", heading, form_of(body), "", "[]", 0, body)
            for received, heading, body in rows
        ]
        bulletins.add(db, stored)
    return state_dir
