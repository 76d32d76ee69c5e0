"""Endless distinct bulletins from a workload."""

from itertools import count, islice, product
from string import ascii_uppercase
from typing import NamedTuple

from benchmarks.workloads import Workload
from ingestd.gts.envelope import sequence_number, socket_frame
from ingestd.gts.heading import Heading

CENTRES = [f"XX{first}{second}" for first, second in islice(product(ascii_uppercase, repeat=2), 100)]


class Bulletin(NamedTuple):
    """A BUFR message with the heading under which the benchmark sends it."""

    heading: Heading
    message: bytes

    @property
    def raw(self) -> bytes:
        return b"%b\r\r\n%b" % (str(self.heading).encode(), self.message)

    @property
    def topic(self) -> str:
        ttaaii = self.heading.ttaaii
        return "/".join(["gts/decoded", *ttaaii[:4], ttaaii[4:], self.heading.cccc])


class Feed:
    """A supply of bulletins made from a workload's messages.

    The messages come round again, but the first four million headings do not, so none is a duplicate.
    """

    def __init__(self) -> None:
        self._numbers = count()
        self._sequence = count(1)

    def bulletins(self, workload: Workload, how_many: int, ttaaii: str = "ISMD01") -> list[Bulletin]:
        messages = workload.messages
        return [
            Bulletin(_heading(ttaaii, next(self._numbers)), messages[index % len(messages)])
            for index in range(how_many)
        ]

    def frames(self, bulletins: list[Bulletin]) -> list[bytes]:
        return [
            socket_frame(each.raw, "BUFR", sequence_number(next(self._sequence), 5)) for each in bulletins
        ]


def _heading(ttaaii: str, number: int) -> Heading:
    minutes, centre = divmod(number, len(CENTRES))
    hours, minute = divmod(minutes, 60)
    day, hour = divmod(hours, 24)
    return Heading(ttaaii, CENTRES[centre], f"{day + 1:02}{hour:02}{minute:02}")
