"""Colours, and the one door through which text from a message reaches the terminal."""

import os
from typing import NamedTuple, TextIO

import click

from ingestd.cli.problems import printable


class Ink(NamedTuple):
    start: str = ""

    def __call__(self, text: str) -> str:
        return f"{self.start}{printable(text)}\x1b[0m" if self.start and text else printable(text)


class Palette(NamedTuple):
    plain: Ink = Ink()
    strong: Ink = Ink()
    faint: Ink = Ink()
    meaning: Ink = Ink()
    fault: Ink = Ink()


def palette_for(stream: TextIO) -> Palette:
    if not stream.isatty() or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb":
        return Palette()
    return Palette(
        strong=Ink(click.style("", bold=True, reset=False)),
        faint=Ink(click.style("", dim=True, reset=False)),
        meaning=Ink(click.style("", fg="cyan", reset=False)),
        fault=Ink(click.style("", fg="red", bold=True, reset=False)),
    )
