"""`ingestd encode`: writes edited records as BUFR or CREX messages."""

import sys
from pathlib import Path
from typing import BinaryIO

import click

from codec import EncodeError
from ingestd.cli.console import MessageOutput
from ingestd.cli.editing.records import RecordEncoder, RecordError, read_messages
from ingestd.cli.options import load_tables, tables_option
from ingestd.util.text import printable

EXAMPLES = """\b
Example, which corrects a bulletin:
  ingestd decode --full old.bufr > records.json
  $EDITOR records.json
  ingestd encode --bulletins records.json > new.bufr
"""


@click.command("encode", epilog=EXAMPLES)
@click.argument("file", type=click.File("rb"))
@click.option(
    "--bulletins", is_flag=True, help="Put each message in an envelope, under its record's heading."
)
@tables_option
def command(file: BinaryIO, bulletins: bool, table_folders: tuple[Path, ...]) -> None:
    """Write the records of `decode --full` as messages again.

    FILE may be - for stdin. The exit status is 1 if a message could not be written; the rest still are.
    """
    encoder, output = RecordEncoder(load_tables(table_folders)), MessageOutput()
    written, failed = 0, False

    def report(text: str) -> None:
        nonlocal failed
        failed = True
        click.echo(printable(f"{getattr(file, 'name', 'stdin')}: {text}"), err=True)

    try:
        for edited in read_messages(file.read()):
            try:
                output.write(encoder.encode(edited), edited.heading() if bulletins else None)
                written += 1
            except EncodeError as error:
                report(f"line {edited.lines[error.subset or 0]}: {error}")
    except RecordError as error:
        report(str(error))
    if not (written or failed):
        report("holds no records")
    sys.stdout.flush()
    sys.exit(int(failed))
