"""`ingestd convert`: turns CREX and text reports into BUFR, and BUFR into CREX."""

from pathlib import Path

import click

from codec import EncodeError, Limits, Message, Tables, decode
from codec._convert import Loss, convert
from ingestd.cli.console import MessageOutput
from ingestd.cli.inputs import InputFile, Inputs, decoded, files_argument
from ingestd.cli.options import date_option, load_stations, load_tables, station_lists_option, tables_option
from ingestd.cli.text import TextReading
from ingestd.gts.forms import DECODABLE, FORMS
from ingestd.gts.heading import Heading
from ingestd.util.text import counted

EXAMPLES = """\b
Examples:
  ingestd convert ozone.crex > ozone.bufr
  ingestd convert --to crex --check-digits synop.bufr
  ingestd convert --station-list stations.csv --date 2026-05-05 synop.txt > synop.bufr
"""


@click.command("convert", epilog=EXAMPLES)
@files_argument
@click.option(
    "--to",
    "target",
    type=click.Choice(DECODABLE, case_sensitive=False),
    help="The form to write. By default, CREX for BUFR, and BUFR for the rest.",
)
@click.option("--check-digits", is_flag=True, help="Write CREX with check digits.")
@date_option
@station_lists_option
@tables_option
def command(
    files: tuple[str, ...],
    target: str | None,
    check_digits: bool,
    date: float | None,
    station_lists: tuple[Path, ...],
    table_folders: tuple[Path, ...],
) -> None:
    """Turn CREX and text reports into BUFR, and BUFR into CREX.

    The result goes to stdout, under the same heading with T1 changed. Values that lose precision are named
    on stderr. The exit status is 1 if a message could not be converted; the rest still are.
    """
    tables, output = load_tables(table_folders), MessageOutput()
    text = TextReading(load_stations(station_lists), date)
    with Inputs(files, DECODABLE) as inputs:
        for file in inputs:
            for heading, offset, message in decoded(file, tables, Limits(), text):
                if message.text is not None:
                    heading, message = heading and _bufr_heading(heading, message), _as_bufr(message, tables)
                    if target != "CREX":
                        output.write(message._data, heading)
                        continue
                if message.form == target:
                    output.write(message._data[: message._end], heading)
                elif data := _converted(message, tables, check_digits, file, offset):
                    output.write(data, heading and _with_t1(heading, FORMS[data[:4].decode()].t1[0]))
        if text.unplaced:
            reports = counted(text.unplaced, "report")
            click.echo(
                f"{reports} had no position; give a list of the stations with --station-list", err=True
            )


def _as_bufr(report: Message, tables: Tables) -> Message:
    from codec._tac import as_bufr

    return decode(as_bufr(report), tables)


def _bufr_heading(heading: Heading, report: Message) -> Heading:
    """The heading for a text report in BUFR. A2 is X, since a country's letters do not give an area."""
    a1 = {"METAR": "A", "SHIP": "S"}.get(report.form) or "NIM"[report.subcategory or 0]
    return heading._replace(ttaaii=f"IS{a1}X{heading.ttaaii[4:] or '01'}")


def _converted(
    message: Message, tables: Tables, check_digits: bool, file: InputFile, offset: int
) -> bytes | None:
    try:
        data, losses = convert(message, tables, check_digits=check_digits)
    except EncodeError as error:
        file.fail(f"not converted: {error}", offset)
        return None
    if losses:
        file.warn("precision is lost in " + "; ".join(_describe(loss, message) for loss in losses), offset)
    if message.form == "BUFR" and message.section2:
        file.warn("section 2 is left out, since CREX cannot hold binary data", offset)
    return data


def _describe(loss: Loss, message: Message) -> str:
    element = message.element(loss.descriptor)
    name = f"{loss.descriptor} {element.name}" if element else loss.descriptor
    others = f", and {loss.times - 1} more" if loss.times > 1 else ""
    return f"{name} ({loss.before!r} becomes {'missing' if loss.after is None else repr(loss.after)}{others})"


def _with_t1(heading: Heading, t1: str) -> Heading:
    return heading._replace(ttaaii=t1 + heading.ttaaii[1:])
