"""Readable names for elements, which stay the same from release to release."""

import re
import unicodedata
from functools import lru_cache

from codec._tables.table import Element

# Remarks in a title say how a value is packed or where to read about it, not what it is.
_REMARK = re.compile(r"\((?:(?:very )?(?:high|coarse|low) (?:accuracy|precision)|val\b|see [^)]*)\)?")
_IN_WORDS = str.maketrans(
    {"%": " per cent ", "&": " and ", "+": " plus ", "<": " below ", ">": " above ", "'": ""}
)


def name_from(title: str, descriptor: int) -> str:
    words = _words(title)
    # "3-hour pressure change" becomes pressure_change_3_hour, which can be an attribute or a column.
    if words and words[0][0].isdigit():
        first = 2 if words[0].isdigit() else 1
        words = words[first:] + words[:first]
    if not words or words[0][0].isdigit():
        return f"element_{descriptor:06d}"
    return "_".join(words)


@lru_cache(8192)
def alike(title: str, other: str) -> bool:
    """Whether two titles read as two wordings of one thing."""
    words, others = set(_words(title)), set(_words(other))
    return 2 * len(words & others) >= min(len(words), len(others))


def _words(title: str) -> list[str]:
    letters = (each for each in unicodedata.normalize("NFKD", title) if not unicodedata.combining(each))
    return re.findall("[a-z0-9]+", _REMARK.sub(" ", "".join(letters).lower()).translate(_IN_WORDS))


def is_same_quantity(element: Element, other: Element) -> bool:
    return element.kind == other.kind and alike(element.title, other.title)
