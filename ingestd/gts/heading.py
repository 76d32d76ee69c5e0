"""The abbreviated heading of a bulletin."""

from typing import NamedTuple


class Heading(NamedTuple):
    ttaaii: str
    cccc: str
    yygggg: str
    bbb: str | None = None

    def __str__(self) -> str:
        return " ".join(part for part in self if part)
