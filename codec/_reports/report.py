"""When two subsets are the same report, and which of them ranks higher."""

from collections.abc import Hashable
from typing import NamedTuple

from codec._kernel import list_reports
from codec._message import Message
from codec._reports.kinds import KIND_OF_TEXT_FORM, kind_of


class Report(NamedTuple):
    """One subset, seen as an observation."""

    kind: str
    platform: str | None
    time: int | None
    """In seconds since 1970."""
    latitude: float | None
    longitude: float | None
    level: float | None
    """The pressure or height of an aircraft's or a satellite's report."""
    is_fixed: bool
    """The platform has a name, and does not move."""
    is_nil: bool
    """The report has no measured value."""

    @property
    def key(self) -> Hashable:
        """Equal for two versions of the same report. None if the report says too little to be recognised."""
        if self.time is None:
            return None
        if self.is_fixed:
            return self[:3]
        return None if self.platform is None and self.latitude is None else self[:6]


def reports(message: Message) -> list[Report]:
    """One report for each subset, in order."""
    return list_reports(message, Report, *kind_of(message))


class Rank(NamedTuple):
    """The standing of a message's reports against other versions of them. The greater rank wins a value."""

    is_sound: bool
    """False if most of the message's data were left unread, so that its values are in doubt."""
    is_coded: bool
    """True for BUFR and CREX, which are more precise than text."""
    correction: int
    """0 for none, 1 for CCA, 2 for CCB, and so on."""
    update: int
    published: float
    """WIS2's `pubtime`. What came by another way counts as published when it was received."""
    is_wis2_update: bool
    received: float

    def replaces(self, other: "Rank") -> bool:
        """Whether a report of this rank takes the whole place of the other, if their template is the same."""
        if self <= other or not self.is_sound:
            return False
        if (self.correction, self.update) > (other.correction, other.update):
            return True
        return self.is_wis2_update and (self.published > other.published or not other.is_wis2_update)


def rank_of(
    message: Message,
    bbb: str | None = None,
    received: float = 0,
    published: float | None = None,
    is_wis2_update: bool = False,
) -> Rank:
    """The rank of a message that came under a heading with this BBB."""
    correction, is_text = _correction(bbb) if bbb else 0, message.form in KIND_OF_TEXT_FORM
    if is_text:
        correction = max(correction, message.update or 0)  # A METAR says COR or CCx itself.
    fields = (
        not message._mostly_unread,
        not is_text,
        correction,
        message.update or 0,
        received if published is None else published,
        is_wis2_update,
        received,
    )
    return tuple.__new__(Rank, fields)


def _correction(bbb: str) -> int:
    """An amendment counts as a correction. RRx is only a late bulletin."""
    if bbb[:2] in ("CC", "AA"):
        return ord(bbb[-1]) - ord("A") + 1
    return int(bbb in ("COR", "AMD"))
