"""What an operator types to find headings: a glob, or a piece of a heading."""

import re
from fnmatch import fnmatchcase
from functools import lru_cache
from string import ascii_uppercase, digits
from typing import NamedTuple

_TOKEN = re.compile(r"\*+|\[!?+.[^\]]*\]|.")
_CHARACTER = "[A-Z0-9]"


class HeadingPattern(NamedTuple):
    """Finds headings, in one heading or in a text that has a heading at the start of each line."""

    regex: re.Pattern[str]
    """Its match begins in a heading that is wanted, or at the line end before it. A tab ends a heading."""
    literals: tuple[str, ...]
    """What every such heading contains. A text that lacks one need not be searched."""

    def matches(self, heading: str) -> bool:
        return bool(self.regex.search(f"\n{heading}\t"))


@lru_cache(64)
def from_glob(glob: str) -> HeadingPattern:
    """A glob is matched group by group, in either case. Groups that it omits always match."""
    groups = [_TOKEN.findall(group) for group in glob.upper().split()]
    if not groups:
        return HeadingPattern(re.compile("\n"), ())
    wanted = " ".join("".join(map(_regex_of, group)) for group in groups)
    plain = "".join(
        each if each.isalnum() or each == " " else "*" for group in groups for each in (*group, " ")
    )
    literals = filter(None, f"\n{plain[:-1]}".split("*"))
    return HeadingPattern(
        re.compile(f"\n(?={_CHARACTER}){wanted}[ \t]"), tuple(sorted(literals, key=len, reverse=True))
    )


def from_search(text: str) -> HeadingPattern:
    """A text with a wildcard is a glob. Any other is looked for anywhere in the heading."""
    text = " ".join(text.upper().split())
    if not text or any(wildcard in text for wildcard in "*?["):
        return from_glob(text)
    return HeadingPattern(re.compile(f"{re.escape(text)}[A-Z0-9 ]*\t"), (text,))


def _regex_of(token: str) -> str:
    if token.startswith("*"):
        return f"{_CHARACTER}*"
    allowed = "".join(each for each in ascii_uppercase + digits if fnmatchcase(each, token))
    return allowed if len(allowed) == 1 else f"[{allowed}]" if allowed else "(?!)"
