"""`ingestd show`: messages for people to read."""

import sys
from pathlib import Path

import click

from codec import DecodeError
from codec._stream import BodyDecoder
from ingestd.cli.display.message import message_lines, salvage
from ingestd.cli.display.values import palette_for
from ingestd.cli.inputs import Inputs, files_argument, outcomes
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
  ingestd show config/samples/ozone.crex
  ingestd show --subset 0 config/samples/synop.bufr | less
"""


@click.command("show", epilog=EXAMPLES)
@files_argument
@click.option(
    "--subset",
    "subsets",
    metavar="N",
    type=click.IntRange(min=0),
    multiple=True,
    help="Show only this subset of each message, counting from 0. May be given more than once.",
)
@date_option
@station_lists_option
@tables_option
@limits_option
def command(
    files: tuple[str, ...],
    subsets: tuple[int, ...],
    date: float | None,
    station_lists: tuple[Path, ...],
    table_folders: tuple[Path, ...],
    limit_settings: tuple[str, ...],
) -> None:
    """Explain each value of BUFR, CREX and text reports.

    A damaged message is shown as far as it could be read, with the place of the fault, and makes the exit
    status 1. FILE may be a folder, a glob, an archive, or - for stdin.
    """
    tables = load_tables(table_folders)
    input_limits, limits = load_limits(limit_settings)
    text = TextReading(load_stations(station_lists), date)
    palette = palette_for(sys.stdout)
    encoding, write = sys.stdout.encoding, sys.stdout.buffer.write

    def show(line: str) -> None:
        write(f"{line}\n".encode(encoding, "backslashreplace"))

    with Inputs(files, DECODABLE, input_limits) as inputs:
        for file in inputs:
            decoder = BodyDecoder(tables, limits)
            for heading, offset, data, outcome in outcomes(file, decoder, limits, text):
                fault = outcome if isinstance(outcome, DecodeError) else None
                if fault and fault.partial is None:
                    fault.partial = salvage(data, decoder.tables, limits)
                show(palette.strong(f"== {file.place}, at byte {offset}"))
                try:
                    for line in message_lines(heading, data, outcome, subsets, palette):
                        show(line)
                except DecodeError as error:
                    fault = error
                show("")
                sys.stdout.buffer.flush()
                if fault:
                    file.fail(file.explain(fault), offset)
