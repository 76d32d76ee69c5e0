"""Pxx segments that wait for the rest of their set."""

import sqlite3
from collections.abc import Iterator
from typing import NamedTuple

from codec._tac import holds_reports
from ingestd.gts.bulletin import END_OF_LINE
from ingestd.gts.content import form_of
from ingestd.gts.forms import Form
from ingestd.gts.heading import Heading, heading_from, heading_text, segment_of
from ingestd.spool import quarantine
from ingestd.spool.ages import Cutoff
from ingestd.spool.bulletins import BulletinRow
from ingestd.spool.duplicates import fingerprint
from ingestd.spool.sql import marks

LETTERS = 26


class _Piece(NamedTuple):
    bbb: str
    received: float
    source: str
    tables: str
    body: bytes
    place: str
    wis2: str


def is_awaited(db: sqlite3.Connection, heading: Heading) -> bool:
    return bool(db.execute("SELECT 1 FROM segments WHERE heading = ?", (_set_of(heading),)).fetchone())


def displaced(db: sqlite3.Connection, heading: Heading, segment: BulletinRow) -> Iterator[quarantine.Item]:
    """A different segment that waits in the very place of this one, and that `hold` will overwrite."""
    query = f"SELECT {', '.join(_Piece._fields)} FROM segments WHERE heading = ? AND bbb = ? AND body != ?"
    for row in db.execute(query, (_set_of(heading), heading.bbb, segment.body)):
        detail = f"another {heading.bbb} came before the set of segments was complete"
        yield _incomplete(_set_of(heading), [_Piece(*row)], detail)


def hold(db: sqlite3.Connection, heading: Heading, segment: BulletinRow) -> BulletinRow | None:
    """Returns the joined bulletin, if this segment completes one that can be decoded."""
    name = _set_of(heading)
    piece = _Piece(heading.bbb or "", *(getattr(segment, field) for field in _Piece._fields[1:]))
    db.execute(f"REPLACE INTO segments VALUES (?, {marks(len(piece))})", (name, *piece))
    held = db.execute("SELECT bbb FROM segments WHERE heading = ? ORDER BY bbb", (name,))
    if not _is_complete([heading._replace(bbb=bbb) for (bbb,) in held]):
        return None
    pieces = _take(db, name)
    form = _form(name, pieces)
    if form != "text" and b"BUFR" not in pieces[0].body and b"CREX" not in pieces[0].body:
        return None
    body = _joined(form, pieces)
    return segment._replace(heading=name, form=form, tables=pieces[0].tables, rebuilt=1, body=body)


def give_up(db: sqlite3.Connection, cutoff: Cutoff) -> Iterator[tuple[quarantine.Item, list[bytes]]]:
    """Take out the sets that have not grown for too long, each with the fingerprints of its segments."""
    query = "SELECT heading FROM segments GROUP BY heading HAVING max(received) NOT BETWEEN ? AND ?"
    for (name,) in db.execute(query, cutoff).fetchall():
        pieces = _take(db, name)
        detail = f"the set of segments stayed incomplete: only {', '.join(each.bbb for each in pieces)} came"
        prints = [fingerprint(f"{name} {each.bbb}", form_of(each.body), each.body) for each in pieces]
        yield _incomplete(name, pieces, detail), prints


def _incomplete(name: str, pieces: list[_Piece], detail: str) -> quarantine.Item:
    form = _form(name, pieces)
    _, received, source, tables, _, place, wis2 = pieces[0]
    item = quarantine.Item(
        "incomplete", detail, received, source, name, form, "decoding", _joined(form, pieces), tables
    )
    return item._replace(place=place, wis2=wis2)


def _set_of(heading: Heading) -> str:
    return heading_text(heading._replace(bbb=None))


def _is_complete(headings: list[Heading]) -> bool:
    *others, final = filter(None, map(segment_of, headings))
    in_a_row = all(not each.last and each.number == place for place, each in enumerate(others))
    return final.last and in_a_row and final.number == len(others) % LETTERS


def _take(db: sqlite3.Connection, name: str) -> list[_Piece]:
    query = f"SELECT {', '.join(_Piece._fields)} FROM segments WHERE heading = ? ORDER BY bbb"
    pieces = list(map(_Piece._make, db.execute(query, (name,))))
    db.execute("DELETE FROM segments WHERE heading = ?", (name,))
    return pieces


def _form(name: str, pieces: list[_Piece]) -> Form:
    if form_of(pieces[0].body) == "text" and holds_reports(heading_from(name), pieces[0].body):
        return "text"
    return "CREX" if b"CREX++" in pieces[0].body and b"BUFR" not in pieces[0].body else "BUFR"


def _joined(form: Form, pieces: list[_Piece]) -> bytes:
    """Text is cut at a line end, which the envelope takes away."""
    return (END_OF_LINE if form in ("CREX", "text") else b"").join(piece.body for piece in pieces)
