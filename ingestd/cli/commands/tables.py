"""`ingestd tables`: what the tables say about a descriptor, a name or a sequence."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from codec import CodecError, Limits, Tables
from codec._bufr.plan import BufrPlan
from codec._crex.plan import CrexPlan
from codec._descriptors import ELEMENT, spell_bufr, spell_crex, split
from codec._expansion import expand
from codec._tables import TableSet
from codec._tables.bundled import sequence_titles
from codec._tables.entries import descriptor_of
from ingestd.cli.display.tables import aligned, element_lines, tree_lines
from ingestd.cli.options import load_tables, tables_option

EXAMPLES = """\b
Examples:
  ingestd tables 012101                  # an element
  ingestd tables 020003                  # an element and its code table
  ingestd tables wind gust               # search by name
  ingestd tables expand 307080           # a BUFR sequence as a tree
  ingestd tables expand D09040           # a CREX one
  ingestd tables variables               # the variables of `ingestd extract`
  ingestd tables 014002 --table-version 13
  ingestd tables 002196 --centre 98 --local-version 1
"""
OCTET, TWO_OCTETS = click.IntRange(0, 255), click.IntRange(0, 65535)


@click.command("tables", epilog=EXAMPLES)
@click.argument(
    "query", nargs=-1, required=True, metavar="[expand] DESCRIPTOR... | [search] WORD... | variables"
)
@tables_option
@click.option("--table-version", type=OCTET, metavar="N", help="The master version; by default the newest.")
@click.option("--centre", type=TWO_OCTETS, metavar="N", help="Use the local table of this centre.")
@click.option(
    "--subcentre",
    type=TWO_OCTETS,
    metavar="N",
    default=0,
    help="The sub-centre of the local table; by default 0.",
)
@click.option(
    "--local-version",
    type=OCTET,
    metavar="N",
    default=1,
    help="The version of the local table; by default 1.",
)
@click.option(
    "--master-table",
    type=OCTET,
    metavar="N",
    default=0,
    help="The master table; by default 0, which is meteorology.",
)
def command(
    query: tuple[str, ...],
    table_folders: tuple[Path, ...],
    table_version: int | None,
    centre: int | None,
    subcentre: int,
    local_version: int,
    master_table: int,
) -> None:
    """Look up elements, code tables, sequences and variables.

    A descriptor that starts with a letter, such as B12101 or D07005, is looked up in CREX's tables.
    Exits 1 if nothing is found.
    """
    if query == ("variables",):
        from ingestd.cli.display.variables import variable_lines

        click.echo("\n".join(variable_lines()))
        return
    verb, words = (query[0], query[1:]) if query[0] in ("expand", "search") else (None, query)
    if not words:
        raise click.UsageError(
            f"What shall be looked up? Try: ingestd tables {verb} {'307080' if verb == 'expand' else 'ozone'}"
        )
    descriptors = None if verb == "search" else _descriptors(words, required=verb == "expand")
    crex = descriptors is not None and any(word[0].isalpha() for word in words)
    sender = (None, None, None) if centre is None else (centre, subcentre, local_version)
    try:
        tables = _select(load_tables(table_folders), master_table, table_version, sender, crex)
        for warning in tables.warnings:
            click.echo(f"Warning: {warning}", err=True)
        if descriptors is None:
            lines = _search(tables, words)
        elif verb == "expand" or any(split(descriptor)[0] != ELEMENT for descriptor in descriptors):
            lines = _tree(tables, descriptors, crex)
        else:
            lines = _look_up(tables, descriptors, crex)
        for line in lines:
            click.echo(line)
    except CodecError as error:
        raise click.ClickException(str(error)) from None


def _descriptors(words: Sequence[str], required: bool) -> list[int] | None:
    """The words as descriptors, or None if they are a name to search for."""
    try:
        return [descriptor_of(word) for word in words]
    except ValueError as error:
        if required:
            raise click.UsageError(str(error)) from None
        return None


def _select(
    tables: Tables,
    master: int,
    version: int | None,
    sender: tuple[int | None, int | None, int | None],
    crex: bool,
) -> TableSet:
    return (
        tables.select_crex(master, version, None, *sender)
        if crex
        else tables.select(master, version, *sender)
    )


def _look_up(tables: TableSet, descriptors: Sequence[int], crex: bool) -> Iterator[str]:
    for place, descriptor in enumerate(descriptors):
        element = tables.element(descriptor)
        if element is None:
            spelt = spell_crex(descriptor) if crex else spell_bufr(descriptor)
            raise click.ClickException(f"{spelt} is in no table for {tables.describe()}")
        if warning := tables.warning_for(descriptor):
            click.echo(f"Warning: {warning}", err=True)
        if place:
            yield ""
        yield from element_lines(element, tables.figures(descriptor))


def _tree(tables: TableSet, descriptors: Sequence[int], crex: bool) -> Iterator[str]:
    plan = (CrexPlan if crex else BufrPlan)(descriptors, tables, Limits())
    for warning in plan.warnings[len(tables.warnings) :]:
        click.echo(f"Warning: {warning}", err=True)
    if len(plan.steps) > 1 or not plan.steps[0].fault:
        yield from tree_lines(plan, list(expand(plan)))
    if fault := next((step.fault for step in plan.steps if step.fault), None):
        raise click.ClickException(fault[0])


def _search(tables: TableSet, words: Sequence[str]) -> Iterator[str]:
    wanted = " ".join(words).lower().split()

    def matches(text: str) -> bool:
        return all(word in text.lower() for word in wanted)

    rows = [
        [spell_bufr(element.descriptor), element.name, element.unit]
        for element in tables.elements()
        if matches(f"{element.name} {element.title}")
    ]
    titles = {descriptor: tables.sequence_title(descriptor) for descriptor in sequence_titles()}
    if not rows and not any(title and matches(title) for title in titles.values()):
        raise click.ClickException(f"nothing in the tables is called {' '.join(words)!r}")
    yield from aligned(rows)
    yield from (f"{descriptor}  {title}" for descriptor, title in titles.items() if title and matches(title))
