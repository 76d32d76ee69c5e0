"""`ingestd status`: how a running daemon is doing."""

import http.client
import json
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import cast

import click

from ingestd.cli.daemon_options import config_option
from ingestd.config import ConfigError, Overrides, load_config
from ingestd.status.model import ComponentSummary, MissingSummary, Summary, below_headline
from ingestd.util.settings import HostPort
from ingestd.util.text import plural, rate, size, some_of, span

EXIT_CODE = {"ok": 0, "warning": 1, "critical": 2, "unreachable": 3}
COLOUR = {"ok": "green", "warning": "yellow", "critical": "red"}
ANSWER_TIMEOUT_SECONDS = 10
MOST_QUIET = 50

EXAMPLES = """\b
Examples:
  ingestd status
  ingestd status --http gts2:9464 --json | jq .destinations
"""


class UnreachableError(Exception):
    """The daemon's summary could not be fetched. The text says why."""


@click.command("status", epilog=EXAMPLES)
@click.option("--http", "address", metavar="HOST:PORT", envvar="INGESTD_HTTP", help="The daemon's address.")
@config_option
@click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON.")
def command(address: str | None, config_file: Path | None, as_json: bool) -> None:
    """Say how a running daemon is doing.

    Exits 0 if all is well, 1 on a warning, 2 if something is critical, and 3 if the daemon is unreachable.
    """
    try:
        summary = fetch_summary(_address(address, config_file))
    except UnreachableError as error:
        if as_json:
            click.echo(json.dumps({"health": "unreachable", "headline": str(error)}, indent=2))
        else:
            click.echo(error, err=True)
        raise SystemExit(EXIT_CODE["unreachable"]) from None
    click.echo(json.dumps(summary, indent=2) if as_json else "\n".join(report(summary)))
    raise SystemExit(EXIT_CODE[summary["health"]])


def _address(given: str | None, config_file: Path | None) -> HostPort:
    overrides = Overrides(http=given and given.removeprefix("http://").rstrip("/"))
    try:
        host, port = load_config(None if given else config_file, overrides).http
    except ConfigError as error:
        raise click.UsageError(str(error)) from None
    return HostPort({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port)


def fetch_summary(address: HostPort) -> Summary:
    # Not urllib, which would send even a request for this host to the site's proxy.
    try:
        with closing(http.client.HTTPConnection(*address, timeout=ANSWER_TIMEOUT_SECONDS)) as connection:
            connection.request("GET", "/api/summary")
            summary = json.load(connection.getresponse())
    except (OSError, UnicodeError, http.client.InvalidURL) as error:
        cause = str(getattr(error, "strerror", None) or error).lower()
        raise UnreachableError(f"ingestd does not answer on {address}: {cause}") from None
    except (ValueError, http.client.HTTPException):
        summary = None
    if not (isinstance(summary, dict) and summary.keys() >= Summary.__required_keys__):
        raise UnreachableError(f"what answers on {address} is not ingestd")
    return cast(Summary, summary)


def report(summary: Summary) -> Iterator[str]:
    yield click.style(summary["headline"], fg=COLOUR[summary["health"]], bold=True)
    for line in below_headline(summary):
        yield f"  {line}"
    yield ""
    yield from _figures(summary)
    yield ""
    yield from _components(summary)


def _figures(summary: Summary) -> Iterator[str]:
    rates, totals, spool = summary["rates"], summary["totals"], summary["spool"]
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in summary["quarantine"].items())
    yield f"Received    {rate(rates['received'])}, {plural(totals['received'], 'bulletin')} since the start"
    yield f"Delivered   {rate(rates['delivered'])}, {plural(totals['subsets'], 'subset')} since the start"
    yield f"Quarantine  {reasons or 'empty'}"
    yield f"Spool       {size(spool['size'])} of {size(spool['limit'])}"
    yield f"Running     version {summary['version']}, for {span(summary['time'] - summary['started'])}"
    if missing := summary.get("missing"):
        yield from _missing(missing)


def _missing(missing: MissingSummary) -> Iterator[str]:
    if missing["bulletins"]:
        centres = some_of([f"{cccc} {count:,}" for cccc, count in missing["centres"].items()])
        yield f"Overdue     {plural(missing['bulletins'], 'bulletin')}: {centres}"
    else:
        yield f"Overdue     {missing['note'] or 'nothing'}"
    if quiet := missing.get("quiet_centres"):
        yield f"Quiet       {some_of(quiet, MOST_QUIET)}: nothing has come since a bulletin was missed"
    if missing["cycle"] and missing["stations_expected"]:
        short = f"{missing['stations_short']:,} of {missing['stations_expected']:,} short of reports"
        cycle = time.strftime("%H UTC", time.gmtime(missing["cycle"]))
        yield f"Stations    {short} at {cycle}, {missing['stations_silent']:,} of them silent"


def _components(summary: Summary) -> Iterator[str]:
    rows = [["SOURCE", "TYPE", "STATE", "RATE", "LAST BULLETIN"]]
    for source in summary["sources"]:
        last = source["last_bulletin"]
        rows.append(_row(source, f"{span(summary['time'] - last)} ago" if last else "none yet"))
    rows += [[], ["DESTINATION", "TYPE", "STATE", "RATE", "OWED"]]
    for destination in summary["destinations"]:
        owed = f"{destination['pending']:,}, the oldest for {span(destination['oldest_age'] or 0)}"
        rows.append(_row(destination, owed if destination["pending"] else "nothing"))
    return _aligned(rows)


def _row(component: ComponentSummary, last_cell: str) -> list[str]:
    state = click.style(component["state"], fg=COLOUR[component["health"]])
    return [component["name"], component["type"] or "-", state, rate(component["rate"]), last_cell]


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    def length(cell: str) -> int:
        return len(click.unstyle(cell))

    widths = [max(map(length, column)) for column in zip(*filter(None, rows), strict=True)]
    for row in rows:
        cells = (cell + " " * (width - length(cell)) for cell, width in zip(row, widths, strict=False))
        yield "  ".join(cells).rstrip()
