"""Collects, inside a worker, which stations the bulletins of a batch report for."""

from codec import Message
from codec._reports import reports
from ingestd.availability import DAY
from ingestd.availability.stations import Station
from ingestd.workers.protocol import ReportsResult

NOT_STATIONS = frozenset({"satellite", "satellite_wind"})
NOT_BY_CYCLE = frozenset({"climate"})


class StationList:
    """The reports of a batch, each once, and the times at which its fixed stations reported."""

    def __init__(self) -> None:
        self._reports: set[tuple[int, str, str, int, bool]] = set()
        self._times: dict[tuple[str, str], list[int]] = {}
        self._positions: dict[tuple[str, str], tuple[float | None, float | None]] = {}

    def __len__(self) -> int:
        return len(self._reports)

    def add(self, bulletin: int, received: float, message: Message) -> None:
        for kind, platform, time, latitude, longitude, _, is_fixed, is_nil in reports(message):
            if not platform or kind in NOT_STATIONS:
                continue
            self._reports.add((bulletin, platform, kind, time or 0, is_nil))
            # A time far ahead is a sender's slip, and would stay in the history for ever.
            if is_fixed and time and not is_nil and kind not in NOT_BY_CYCLE and time < received + DAY * 60:
                self._times.setdefault((platform, kind), []).append(time // 60)
                if latitude is not None:
                    self._positions[platform, kind] = latitude, longitude

    def result(self, done: int) -> ReportsResult:
        fixed = [
            Station(*key, *self._positions.get(key, (None, None)), times)
            for key, times in self._times.items()
        ]
        return ReportsResult(done, sorted(self._reports), fixed)
