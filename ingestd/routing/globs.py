"""Globs on `TTAAii CCCC`, and an index that finds the few among thousands that a heading can match."""

import re
from collections.abc import Iterator
from fnmatch import fnmatchcase

PART = re.compile(r"(?:[A-Z0-9_?*]|\[!?[A-Z0-9_-]+\])+")
CHARACTER = re.compile(r"\[.*?\]|.")
CCCC_START, CCCC_END = 6, 10


def check_glob(text: str) -> str:
    parts = text.upper().split()
    if not (1 <= len(parts) <= 2 and all(map(PART.fullmatch, parts))):
        raise ValueError(
            f'{text!r} is not a glob on TTAAii and optionally CCCC, such as "IS*" or "KUL* CWAO"'
        )
    for part, name, length in zip(parts, ("TTAAii", "CCCC"), (6, 4), strict=False):
        stated = len(CHARACTER.findall(part.replace("*", "")))
        if stated > length or (stated < length and "*" not in part):
            raise ValueError(
                f"{text!r} matches no heading: {name} has {length} characters, and * stands for any"
            )
    return " ".join(parts)


def matches(glob: str, ttaaii: str, cccc: str) -> bool:
    on_ttaaii, _, on_cccc = glob.partition(" ")
    return fnmatchcase(ttaaii, on_ttaaii) and fnmatchcase(cccc, on_cccc or "*")


class GlobIndex:
    """Finds the globs that match a heading.

    Each glob is filed under the characters that it fixes, so a look-up costs the same for any number of
    globs.
    """

    def __init__(self) -> None:
        self._by_places: dict[tuple[int, ...], dict[str, list[tuple[int, str]]]] = {}

    def add(self, glob: str, number: int) -> None:
        fixed = dict(_fixed_characters(glob))
        alike = self._by_places.setdefault(tuple(fixed), {})
        alike.setdefault("".join(fixed.values()), []).append((number, glob))

    def find(self, ttaaii: str, cccc: str) -> list[int]:
        """The numbers of the globs that match, in order."""
        heading = f"{ttaaii:{CCCC_START}}{cccc:4}"
        found = {
            number
            for places, alike in self._by_places.items()
            for number, glob in alike.get("".join([heading[place] for place in places]), ())
            if matches(glob, ttaaii, cccc)
        }
        return sorted(found)


def _fixed_characters(glob: str) -> Iterator[tuple[int, str]]:
    """Each position in the heading at which the glob allows only one character, with that character.

    Both parts have a fixed length, so what follows the last * has a known position too.
    """
    for start, end, part in zip((0, CCCC_START), (CCCC_START, CCCC_END), glob.split(), strict=False):
        head, tail = (CHARACTER.findall(each) for each in (part.partition("*")[0], part.rpartition("*")[2]))
        for place, character in (*enumerate(head, start), *enumerate(tail, end - len(tail))):
            if character != "?" and len(character) == 1:
                yield place, character
