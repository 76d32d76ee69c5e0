"""The sections of a CREX message around its data."""

import re
from typing import NamedTuple

from codec._descriptors import parse
from codec._errors import DecodeError

_OPENING = re.compile(rb"CREX\s*\+\+\s*")
_SECTION_1 = re.compile(
    rb"""CREX\s*\+\+\s*
    T(\d\d)(\d\d)(\d\d)(?:(\d\d)(\d\d))?\s+
    A(\d{3})(\d{3})?\s+
    (?:P(\d{5})(\d{3})\s+)?
    (?:U(\d\d)\s+)?
    (?:S(\d{3})\s+)?
    (?:Y(\d{8})\s+)?
    (?:H(\d{4})\s+)?
    ([BRCD][^+]*+)\+\+""",
    re.VERBOSE,
)
_HEADER_GROUPS = re.compile(rb"(?:T\d{6}(?:\d{4})?\s+(?:A\d{3}(?:\d{3})?\s+(?:[PUSYH]\d+\s+)*+)?)?")
_ENDING = re.compile(rb"\s*+(?:SUPP(.*?)\+\+\s*+)?7777", re.DOTALL)


class Section1(NamedTuple):
    header: tuple[int | None, ...]
    """In the order that the kernel takes them."""
    when: tuple[int, ...] | None
    tables: tuple[int, int, int | None, int | None, int | None, int | None]
    """The arguments of `Tables.select_crex`."""
    listed: bytes
    check_digits: bool
    stated_subsets: int | None
    end: int


def read_section_1(data: bytes) -> Section1:
    match = _SECTION_1.match(data)
    if not match:
        raise _malformed(data)
    master, edition, version, bufr_version, local, *rest = [
        None if group is None else int(group) for group in match.groups()[:13]
    ]
    category, subcategory, centre, subcentre, update, subsets, date, time = rest
    if edition not in (1, 2):
        raise DecodeError(f"there is no CREX edition {edition}", "unsupported", offset=match.start(2))
    when = None
    if date is not None and time is not None:
        when = (date // 10000, date // 100 % 100, date % 100, time // 100, time % 100, 0)
    listed = match[14].rstrip()
    return Section1(
        (master, edition, version, local, category, subcategory, centre, subcentre, update, subsets or 0),
        when,
        (master or 0, version or 0, bufr_version, centre, subcentre, local),
        listed.removesuffix(b"E"),
        listed.endswith(b"E"),
        subsets,
        match.end(),
    )


def _malformed(data: bytes) -> DecodeError:
    opening = _OPENING.match(data)
    if not opening:
        return DecodeError("CREX is not followed by ++", offset=4)
    if b"++" not in data[opening.end() :]:
        return DecodeError("the message is cut off: section 1 does not end in ++", offset=len(data))
    groups = _HEADER_GROUPS.match(data, opening.end())
    start = groups.end() if groups else opening.end()
    found = (data[start : start + 40].split() or [b""])[0].decode("latin-1")
    reason = (
        f"section 1 should be header groups, such as T000103 A000, and descriptors; at {found!r} it is not"
    )
    return DecodeError(reason, offset=start)


def read_descriptors(data: bytes, section: Section1) -> list[int]:
    descriptors = []
    for word in re.finditer(rb"\S+", section.listed):
        text = word[0].decode("latin-1")
        try:
            descriptors.append(parse(text if text[0].isalpha() else ""))
        except ValueError:
            offset = data.index(section.listed) + word.start()
            raise DecodeError(f"{text[:24]!r} in section 1 is not a descriptor", offset=offset) from None
    return descriptors


def read_ending(data: bytes, start: int) -> tuple[bytes | None, int]:
    """The text of section 3, and where the message ends."""
    match = _ENDING.match(data, start)
    if not match:
        raise DecodeError("the data are not followed by 7777, or by SUPP, ++ and 7777", offset=start)
    return None if match[1] is None else match[1].strip().replace(b"\r", b""), match.end()
