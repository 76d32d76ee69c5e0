"""Options that choose among stored bulletins, for `quarantine` and `resend`."""

import re
import time
from datetime import UTC, datetime
from fnmatch import fnmatchcase

import click

SECONDS_IN = {"s": 1, "m": 60, "h": 3600, "d": 86400}


def _moment(_context: click.Context, _option: click.Parameter, value: str | None) -> float | None:
    """Seconds since 1970, from a time in ISO form (UTC unless it says otherwise) or an age such as 2h."""
    if value is None:
        return None
    if age := re.fullmatch(r"(\d+(?:\.\d+)?)([smhd])", value):
        return time.time() - float(age[1]) * SECONDS_IN[age[2]]
    try:
        when = datetime.fromisoformat(value)
    except ValueError:
        raise click.BadParameter("give a time, such as 2026-03-21T18:00, or an age, such as 2h") from None
    return when.replace(tzinfo=when.tzinfo or UTC).timestamp()


heading_option = click.option(
    "--heading", metavar="GLOB", help="Only these headings, such as 'IS*' or 'ISMD01 OKPR 2112*'."
)
source_option = click.option("--source", metavar="NAME", help="Only what came from this source.")
since_option = click.option(
    "--since", metavar="TIME", callback=_moment, help="From this time (UTC), or this long ago, such as 2h."
)
until_option = click.option(
    "--until", metavar="TIME", callback=_moment, help="Up to this time, or this long ago."
)


def heading_matches(glob: str | None, heading: str | None) -> bool:
    """Group by group; those that the glob leaves out may be anything."""
    wanted, groups = (glob or "").upper().split(), (heading or "").split()
    return len(wanted) <= len(groups) and all(map(fnmatchcase, groups, wanted))


def is_within(moment: float, since: float | None, until: float | None) -> bool:
    return (since is None or moment >= since) and (until is None or moment <= until)


def as_utc(moment: float) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(moment))
