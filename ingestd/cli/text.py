"""Text reports in the commands that read files."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from codec import DecodeError, Limits, Message
from ingestd.gts.bulletin import Bulletin
from ingestd.gts.heading import time_in_file_name
from ingestd.util.text import counted

if TYPE_CHECKING:
    from codec._tac import Stations, TextDecoder
    from ingestd.cli.inputs import InputFile


class TextReading:
    """The station lists and the date with which a command reads text reports.

    `when`, in seconds since 1970, gives the month and year unless a file has a WMO name. None is today.
    """

    def __init__(self, stations: "Stations | None" = None, when: float | None = None) -> None:
        self._stations = stations
        self._when = when
        self._decoder: TextDecoder | None = None

    @property
    def unplaced(self) -> int:
        """How many reports so far came from a station that is in no list."""
        return self._decoder.unplaced if self._decoder else 0

    def decode(
        self, file: "InputFile", bulletin: Bulletin, limits: Limits
    ) -> Iterator[tuple[int, bytes, Message | DecodeError]]:
        """The reports of one bulletin. Those that cannot be read are named in a warning."""
        if self._decoder is None:
            from codec._tac import TextDecoder

            self._decoder = TextDecoder(self._stations, limits)
        decoder, unread_before, when = self._decoder, self._decoder.unread, time_in_file_name(file.place)
        yield from decoder.decode(bulletin.body, bulletin.heading, self._when if when is None else when)
        if decoder.first_unread and (count := decoder.unread - unread_before):
            start, why = decoder.first_unread
            heading = f"{bulletin.heading}: " if bulletin.heading else ""
            file.warn(f"{heading}{counted(count, 'report')} passed over: {why}", bulletin.offset + start)
