"""`ingestd route`: shows which routes match a heading."""

import re
from pathlib import Path

import click

from codec._tac import TEXT_FORMS, report_form
from ingestd.cli.daemon_options import config_option, configuration
from ingestd.gts.forms import FORMS, Form, usual_form

EXAMPLES = """\b
Examples:
  ingestd route 'ISMD01 OKPR' --config ingestd.toml
  ingestd route 'ISMD01 OKPR' --config ingestd.toml --source rth --form NIL

It exits 1 if no route matches.
"""
HEADING = re.compile(r"([A-Z_][A-Z0-9_]{5}) ([A-Z0-9_]{4})(?: \d{6}(?: [A-Z]{3})?)?")


@click.command("route", epilog=EXAMPLES)
@click.argument("heading", nargs=-1, required=True)
@config_option
@click.option("--source", metavar="NAME", help="The source that it comes from.  [default: each in turn]")
@click.option(
    "--form",
    type=click.Choice([*FORMS, *TEXT_FORMS], case_sensitive=False),
    help="What the bulletin holds.  [default: what the heading suggests]",
)
@click.option(
    "--category", metavar="N", type=click.IntRange(0, 255), help="The data category of its message."
)
@click.option("--wis2-topic", metavar="TOPIC", help="The topic of its WIS2 notification.  [default: none]")
def command(
    heading: tuple[str, ...],
    config_file: Path | None,
    source: str | None,
    form: Form | None,
    category: int | None,
    wis2_topic: str | None,
) -> None:
    """Say where a bulletin with this heading would go, and by which rule."""
    from ingestd.routing.globs import matches

    if not (given := HEADING.fullmatch(" ".join(" ".join(heading).upper().split()))):
        raise click.BadParameter("give TTAAii and CCCC, such as 'ISMD01 OKPR'", param_hint="HEADING")
    ttaaii, cccc = given.groups()
    config = configuration(config_file)
    if source and source not in config.sources:
        raise click.BadParameter(f"there is no source {source!r}", param_hint="--source")
    router = config.router()
    reports = report_form((ttaaii, cccc, "", None), b"") if router.uses_text else None
    form = form or usual_form(ttaaii) or reports or "text"
    category = TEXT_FORMS.get(form) if category is None else category
    # What is not given could be anything, so every route that could match is shown, with its condition.
    sources = [source] if source else [*config.sources, None]
    categories = range(256) if category is None and router.uses_category else [category]
    found = {
        match
        for s in sources
        for c in categories
        for match in router.matching(ttaaii, cccc, s, form, c, wis2_topic)
    }
    if not found:
        click.echo(f"{ttaaii} {cccc} as {form} matches no route: it would be counted and kept, but not sent")
        raise SystemExit(1)
    click.echo(f"{ttaaii} {cccc} as {form} goes to:")
    for number, target in sorted(found):
        route = router.routes[number]
        glob = next(each for each in route.match if matches(each, ttaaii, cccc))
        words = [f"by route {number + 1} ({glob})" if config.routes else "by default"]
        if route.heading and cccc == "____":
            words.append(f"as {route.heading}")
        if route.topic:
            words.append(f"on {route.topic}")
        if route.source and not source:
            words.append(f"if from {' or '.join(route.source)}")
        if route.category and category is None:
            words.append(f"if of category {' or '.join(map(str, route.category))}")
        click.echo(f"  {target.destination}: {target.send}, priority {target.priority}, {', '.join(words)}")
