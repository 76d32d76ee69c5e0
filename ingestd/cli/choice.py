"""How `resend` and `spool drop` choose bulletins for one destination."""

import re
import sqlite3
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from functools import wraps
from typing import TYPE_CHECKING, Any
from zlib import crc32

import click

from ingestd.cli.daemon_options import (
    heading_matches,
    heading_option,
    is_within,
    since_option,
    source_option,
    until_option,
)
from ingestd.gts.bulletin import Bulletin
from ingestd.gts.heading import heading_from
from ingestd.spool import bulletins, checkpoints

if TYPE_CHECKING:
    from ingestd.config import Config


@dataclass
class Choice:
    """The options that choose bulletins."""

    destination: str
    heading: str | None
    source: str | None
    since: float | None
    until: float | None
    sequence: tuple[int, int] | None
    everything: bool

    def among(
        self,
        db: sqlite3.Connection,
        config: "Config",
        rows: Iterable[bulletins.Receipt],
        also_known: list[str],
    ) -> list[bulletins.Receipt]:
        """The chosen rows. The destination must be in the configuration, or in `also_known`."""
        settings = config.all_destinations()
        known = {*settings, *also_known}
        if self.destination not in known:
            raise click.BadParameter(f"the destinations are {', '.join(sorted(known))}", param_hint="--to")
        is_numbered = self.destination in settings and settings[self.destination].numbers_bulletins
        sent = None
        if self.sequence and not self.source:
            sent = _sent_as(db, self.destination, self.sequence, is_numbered)
        return [
            row
            for row in rows
            if self.source in (None, row.source)
            and is_within(row.received, self.since, self.until)
            and heading_matches(self.heading, row.heading)
            and (_is_among(row.sequence, self.sequence) if sent is None else row.id in sent)
        ]


def choice_options(function: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of `Choice`. It gets them as its first argument."""

    @click.option("--to", "destination", metavar="NAME", required=True, help="The destination.")
    @heading_option
    @source_option
    @since_option
    @until_option
    @click.option(
        "--sequence",
        metavar="N[-M]",
        callback=_numbers,
        help="Only these sequence numbers. For a socket, they are the numbers that were sent to it. With "
        "--source, or for another type of destination, they are the numbers that were received.",
    )
    @click.option("--all", "everything", is_flag=True, help="Every bulletin.")
    @wraps(function)
    def with_choice(**options: Any) -> None:
        destination, *limits = (options.pop(each.name) for each in fields(Choice))
        if not any(limits):
            raise click.UsageError(
                "say which bulletins: with --heading, --since, --sequence or the like, or --all"
            )
        function(Choice(destination, *limits), **options)

    return with_choice


def _numbers(_context: click.Context, _option: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (given := re.fullmatch(r"(\d{1,5})(?:-(\d{1,5}))?", text)):
        raise click.BadParameter("give a number, or a range such as 212-217")
    return int(given[1]), int(given[2] or given[1])


def _sent_as(
    db: sqlite3.Connection, destination: str, numbers: tuple[int, int], is_numbered: bool
) -> set[int] | None:
    """The bulletins that last went out under these numbers. None if the destination has no numbers."""
    from ingestd.destinations.numbering import BLOCK, SENT, numbered

    blocks = checkpoints.page(db, f"destination {destination}", SENT, "", 10**5 // BLOCK)
    if not (blocks or is_numbered):
        return None
    wanted = {
        (received, crc) for number, received, crc in numbered(blocks) if _is_among(str(number), numbers)
    }
    times = {received for received, _ in wanted}
    return {
        number
        for number, received, *_ in bulletins.receipts(db, with_rebuilt=False)
        if received in times and (row := bulletins.get(db, number)) and (received, _crc(row)) in wanted
    }


def _crc(row: bulletins.BulletinRow) -> int:
    return crc32(Bulletin(heading_from(row.heading), row.body, row.form).raw())


def _is_among(sequence: str, numbers: tuple[int, int] | None) -> bool:
    """Whether a sequence number is in the range. A range may wrap, as in 998-002."""
    if numbers is None or not sequence.isdecimal():
        return numbers is None
    (first, last), number = numbers, int(sequence)
    return first <= number <= last if first <= last else not last < number < first
