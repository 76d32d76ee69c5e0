"""`ingestd split`: a file for each bulletin or message."""

import sys
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import click

from codec._extent import find_messages
from ingestd.cli.inputs import Inputs, files_argument
from ingestd.cli.options import limits_option, load_limits
from ingestd.gts.bulletin import Bulletin
from ingestd.gts.forms import DECODABLE, FORMS
from ingestd.util.text import printable


@click.command("split", epilog="\b\nExample:\n  ingestd split --messages --to parts config/samples")
@files_argument
@click.option(
    "--to",
    "-o",
    "folder",
    metavar="DIR",
    default=".",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder to write in. It is made if it is missing. By default, the current folder.",
)
@click.option("--messages", is_flag=True, help="Write each BUFR or CREX message bare, in a file of its own.")
@limits_option
def command(files: tuple[str, ...], folder: Path, messages: bool, limit_settings: tuple[str, ...]) -> None:
    """Write each bulletin to a file of its own, and print the names.

    A name holds the heading and a running number. No file is ever overwritten.
    """
    numbers = count(1)
    with Inputs(files, limits=load_limits(limit_settings)[0]) as inputs:
        for file in inputs:
            for bulletin in file:
                for content in _messages(bulletin) if messages else [bulletin.raw()]:
                    path = _write_new(folder, bulletin, numbers, content)
                    sys.stdout.write(printable(str(path)) + "\n")


def _messages(bulletin: Bulletin) -> Iterator[bytes]:
    if bulletin.form in DECODABLE:
        yield from (bulletin.body[start:end] for start, end in find_messages(bulletin.body))
    else:
        yield bulletin.raw()


def _write_new(folder: Path, bulletin: Bulletin, numbers: Iterator[int], content: bytes) -> Path:
    """Write `content` under the next free name, and return its path.

    A heading is only letters and digits, so it is safe in a name. After "A_", readers take it as the heading
    of a bare message.
    """
    prefix = f"A_{str(bulletin.heading).replace(' ', '')}_" if bulletin.heading else ""
    folder.mkdir(parents=True, exist_ok=True)
    while True:
        path = folder / f"{prefix}{next(numbers):06d}.{FORMS[bulletin.form].suffix}"
        try:
            with path.open("xb") as output:
                output.write(content)
        except FileExistsError:
            continue
        return path
