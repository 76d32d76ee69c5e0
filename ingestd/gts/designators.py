"""What the letters of a heading say about a bulletin, and which letters a message without one gets."""

from ingestd.gts.forms import FORMS, Form
from ingestd.gts.heading import Heading

_CATEGORIES_OF_T2 = {"S": (0, 1), "U": (2, 4), "N": (3, 5, 12, 21, 22, 23, 24), "O": (31,)}
_T2_OF_CATEGORY = {category: t2 for t2, categories in _CATEGORIES_OF_T2.items() for category in categories}

# By the longest start of TTAAii that is listed. The Manual ranks satellite data with other observations;
# here they come a step lower, so that their bulk does not hold up surface reports.
_STARTS_OF_PRIORITY = {
    1: ("W", "JT", "KT"),
    2: ("B", "I", "K", "S", "U"),
    3: ("IN", "IP", "IUC", "IUR", "IUT"),
    4: ("C", "N"),
}
_PRIORITY = {start: priority for priority, starts in _STARTS_OF_PRIORITY.items() for start in starts}
_OTHER_PRIORITY = 3


def designators(heading: Heading | None, form: Form, category: int | None = None) -> tuple[str, str]:
    """TTAAii and CCCC, as routes see them: ("IS____", "____") for a BUFR SYNOP without a heading.

    `category` is the message's data category, and matters only if there is no heading.
    """
    if heading:
        return heading.ttaaii, heading.cccc
    if not FORMS[form].t1:
        return "______", "____"
    t2 = "X" if category is None else _T2_OF_CATEGORY.get(category, "X")
    return f"{FORMS[form].t1[0]}{t2}____", "____"


def topic_parts(heading: Heading | None, form: Form, category: int | None = None) -> tuple[str, ...]:
    """T1, T2, A1, A2, ii and CCCC. A part that is not known is "_"."""
    ttaaii, cccc = designators(heading, form, category)
    if heading:
        return *ttaaii[:4], ttaaii[4:], cccc
    return *ttaaii[:4], "_", "_"


def default_priority(ttaaii: str) -> int:
    """The priority that a heading gets if its route sets none: from 1, the most urgent, to 4."""
    return (
        _PRIORITY.get(ttaaii[:3]) or _PRIORITY.get(ttaaii[:2]) or _PRIORITY.get(ttaaii[:1], _OTHER_PRIORITY)
    )
