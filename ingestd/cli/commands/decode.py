"""`ingestd decode`: prints BUFR and CREX messages as records."""

import gc
from collections.abc import Callable, Iterable
from pathlib import Path

import click

from codec import DecodeError, Message
from codec._records import (
    LAYOUTS,
    Origin,
    Selection,
    View,
    file_header,
    line_writer,
    parse_bbox,
    parse_descriptors,
    parse_stations,
)
from ingestd.cli.console import buffered_stdout
from ingestd.cli.inputs import Inputs, decoded, files_argument
from ingestd.cli.options import (
    date_option,
    limits_option,
    load_limits,
    load_stations,
    load_tables,
    station_lists_option,
    tables_option,
)
from ingestd.cli.text import TextReading
from ingestd.gts.forms import DECODABLE

EXAMPLES = """\b
Examples:
  ingestd decode bulletin.bufr | jq .station
  ingestd decode --layout csv --descriptor air_temperature inbox/ > temperatures.csv
  ingestd decode --text --date 2026-05-05 --station-list stations.csv synop.txt
"""

Lines = Callable[[Message, Origin], Iterable[bytes]]


@click.command("decode", epilog=EXAMPLES)
@files_argument
@click.option(
    "--layout",
    type=click.Choice(list(LAYOUTS)),
    default="flat",
    show_default=True,
    help="The shape of the output.",
)
@click.option("--full", is_flag=True, help="Add what `ingestd encode` needs to write the message again.")
@click.option(
    "--descriptor", "descriptors", multiple=True, help="Keep only these elements, such as 012101,wind_speed."
)
@click.option("--station", "stations", multiple=True, help="Keep only these stations or WIGOS identifiers.")
@click.option("--bbox", metavar="W,S,E,N", help="Keep only subsets inside this box.")
@click.option("--text", "reads_text", is_flag=True, help="Read SYNOP, SHIP, METAR and SPECI too.")
@date_option
@station_lists_option
@tables_option
@limits_option
def command(
    files: tuple[str, ...],
    layout: str,
    full: bool,
    descriptors: tuple[str, ...],
    stations: tuple[str, ...],
    bbox: str | None,
    reads_text: bool,
    date: float | None,
    station_lists: tuple[Path, ...],
    table_folders: tuple[Path, ...],
    limit_settings: tuple[str, ...],
) -> None:
    """Print a JSON record for each subset of BUFR or CREX.

    With --text, each text report gives a record too.

    FILE may be a folder, a glob, an archive, or - for stdin. The exit status is 1 if a message did not
    decode or a file holds no bulletin; the rest is still printed.
    """
    if full and (layout != "flat" or descriptors):
        raise click.UsageError("--full needs whole flat records: leave out --layout and --descriptor")
    if full and reads_text:
        raise click.UsageError("--full is for BUFR and CREX: `ingestd convert` writes text reports as BUFR")
    view = View(layout, selection=_selection(descriptors, stations, bbox))
    tables = load_tables(table_folders)
    input_limits, limits = load_limits(limit_settings)
    text = TextReading(load_stations(station_lists), date) if reads_text else None
    no_heading = Origin()
    gc.freeze()  # Otherwise every garbage collection would scan all the imported modules.
    with Inputs(files, DECODABLE, input_limits) as inputs, buffered_stdout() as output:
        write = output.writelines
        output.write(file_header(view))
        lines = _full_lines(view) if full else line_writer(view)
        audit = None
        if view.selection:
            from codec._records.spelling import SelectionAudit

            audit = SelectionAudit(view.selection, tables, layout)
        for file in inputs:
            for heading, offset, message in decoded(file, tables, limits, text):
                try:
                    made = lines(message, Origin(heading) if heading else no_heading)
                    write(audit.follow(message, made) if audit else made)
                except DecodeError as error:
                    file.fail(str(error), offset)
        for warning in audit.warnings() if audit else ():
            inputs.problems.warn("Warning", warning)


def _selection(descriptors: Iterable[str], stations: Iterable[str], bbox: str | None) -> Selection | None:
    try:
        box = None if bbox is None else parse_bbox(bbox)
        selection = Selection(parse_descriptors(descriptors), parse_stations(stations), box)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    return selection if any(selection) else None


def _full_lines(view: View) -> Lines:
    from ingestd.cli.editing.full import full_records

    return lambda message, origin: (record + b"\n" for record in full_records(message, origin, view))
