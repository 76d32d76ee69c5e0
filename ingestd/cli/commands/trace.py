"""`ingestd trace`: where bulletins came from, and what became of them. The daemon need not be running."""

import json
import math
import sqlite3
from collections.abc import Iterator
from heapq import merge
from itertools import islice
from pathlib import Path

import click

from ingestd.cli.daemon_options import (
    as_utc,
    config_option,
    heading_option,
    json_option,
    open_spool,
    since_option,
    source_option,
    state_dir_of,
    state_dir_option,
    until_option,
)
from ingestd.cli.indexer import wait_for_indexer
from ingestd.gts.heading_search import HeadingPattern, from_glob
from ingestd.spool import search, stations, trace
from ingestd.spool.trace import Trace
from ingestd.util.text import plural, printable

EXAMPLES = """\b
Examples:
  ingestd trace --heading 'ISMD01 OKPR' --since 6h --config ingestd.toml
  ingestd trace --station 11518 --since 2026-05-05T12:00 --config ingestd.toml
"""
AT_ONCE = 500


@click.command("trace", epilog=EXAMPLES)
@heading_option
@click.option(
    "--station",
    metavar="ID",
    help="Only bulletins with a report of this WMO number, WIGOS identifier, call sign or ICAO code.",
)
@source_option
@since_option
@until_option
@json_option
@config_option
@state_dir_option
def command(
    heading: str | None,
    station: str | None,
    source: str | None,
    since: float | None,
    until: float | None,
    as_json: bool,
    config_file: Path | None,
    state_dir: Path | None,
) -> None:
    """Say where bulletins came from, and where they went.

    --since and --until refer to the time at which a bulletin was received.
    """
    folder, pattern, shown = state_dir_of(config_file, state_dir), from_glob(heading or ""), False
    period = -math.inf if since is None else since, math.inf if until is None else until
    with open_spool(folder) as db:
        found: Iterator[Trace]
        if station is None:
            stored = _traces(db, search.find(db, pattern, *period))
            found = merge(stored, trace.never_stored(db, pattern, *period), key=lambda each: each.received)
        else:
            wait_for_indexer(db, folder, "stations")
            found = _of_station(db, station, pattern, *period)
        for each in found:
            if source in (None, each.source):
                shown = True
                print(
                    json.dumps(each.as_json(as_utc)) if as_json else "\n".join(map(printable, _lines(each)))
                )
    if not shown:
        click.echo("No bulletin in the spool matches.", err=True)


def _traces(db: sqlite3.Connection, ids: Iterator[int]) -> Iterator[Trace]:
    while some := list(islice(ids, AT_ONCE)):
        yield from trace.traces(db, some)


def _of_station(
    db: sqlite3.Connection, station: str, pattern: HeadingPattern, since: float, until: float
) -> Iterator[Trace]:
    reports = stations.find(db, station)
    for each in _traces(db, iter(search.received_within(db, reports, since, until))):
        if each.id and pattern.matches(each.heading or ""):
            yield each._replace(reports=reports[each.id])


def _lines(found: Trace) -> Iterator[str]:
    def origin(source: str, place: str | None) -> str:
        return f"{source}, from {place}" if place else source

    def line(word: str, time: float | None, text: str) -> str:
        return f"  {word:11}  {as_utc(time) if time else '':20}  {text}"

    yield f"{found.heading or 'No heading'}  ({found.form}, {plural(found.size, 'byte')})"
    for report in found.reports or ():
        yield line(
            "report", report.time, f"{report.platform}, {report.kind}{', NIL' if report.is_nil else ''}"
        )
    yield line("received", found.received, origin(found.source, found.place))
    for source, place, received, copies in found.repeats:
        yield line("repeated", received, f"{plural(copies, 'time')} by {origin(source, place)}")
    for destination, send, state, time, detail in found.deliveries:
        yield line(state, time, f"{destination}, as {send}" + (f": {detail}" if detail else ""))
    for item in found.quarantine:
        yield f"  quarantine item {item.id}, {item.reason}: {item.detail}"
    if not (found.deliveries or found.quarantine):
        yield "  No delivery is recorded. `ingestd route` says whether a route wants it."
    yield ""
