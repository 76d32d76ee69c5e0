"""`ingestd ls`: a line for each bulletin."""

import sys

import click

from codec import DecodeError, Message, read_header
from codec._extent import find_messages
from ingestd.cli.inputs import Inputs, files_argument
from ingestd.cli.options import limits_option, load_limits
from ingestd.gts.bulletin import Bulletin
from ingestd.gts.forms import DECODABLE
from ingestd.util.text import printable


@click.command("ls", epilog="\b\nExample:\n  ingestd ls config/samples")
@files_argument
@limits_option
def command(files: tuple[str, ...], limit_settings: tuple[str, ...]) -> None:
    """List the bulletins in files, without unpacking their data.

    Each line has the file and the offset of the body, the sequence number, the heading, the form, the size
    in bytes, and what the headers of its messages say. FILE may be a folder, a glob, or - for stdin.
    """
    with Inputs(files, limits=load_limits(limit_settings)[0]) as inputs:
        for file in inputs:
            for bulletin in file:
                messages, faults = _headers(bulletin)
                place = f"{printable(file.place)}:{bulletin.offset}"
                sys.stdout.write(_line(place, bulletin, _summary(messages, len(faults))))
                for offset, fault in faults:
                    file.fail(fault, offset)


def _line(place: str, bulletin: Bulletin, summary: str) -> str:
    name = f"{place:<36} {bulletin.sequence or '-':<5} {bulletin.heading or '-'!s:<22}"
    return f"{name} {bulletin.form:<6} {len(bulletin.body):>7}  {summary}".rstrip() + "\n"


def _headers(bulletin: Bulletin) -> tuple[list[Message], list[tuple[int, str]]]:
    messages, faults = [], []
    for start, end in find_messages(bulletin.body) if bulletin.form in DECODABLE else ():
        try:
            messages.append(read_header(bulletin.body[start:end]))
        except DecodeError as error:
            faults.append((bulletin.offset + start, str(error)))
    return messages, faults


def _summary(messages: list[Message], damaged: int) -> str:
    """The header fields of the first message, with counts that cover all the messages."""
    facts: dict[str, object] = {}
    if messages:
        first = messages[0]
        facts = {
            "messages": len(messages),
            "subsets": sum(message.subset_count for message in messages) if first.form == "BUFR" else None,
            "edition": first.edition,
            "centre": first.centre,
            "category": first.category,
            "time": first.time and f"{first.time:%Y-%m-%dT%H:%MZ}",
        }
    facts["damaged"] = damaged or None
    return " ".join(f"{name}={value}" for name, value in facts.items() if value is not None)
