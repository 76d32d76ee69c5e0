"""Says where each bulletin went, from what the broker, the archive and the quarantine hold."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ingestd.spool.quarantine import Item
from tools.soak.traffic import Mark, Sent, marks_in

MAX_NUMBERS_SHOWN = 5
BAD_LUCK = "worker_crash"
"""A sound bulletin gets this reason if three kills in a row happen to hit the worker that has it."""


@dataclass
class Accounts:
    """What became of the bulletins of a soak: delivered, quarantined, repeated or at fault."""

    delivered: int = 0
    quarantined: Counter[str] = field(default_factory=Counter)
    junk: int = 0
    repeats: int = 0
    bytes_compared: int = 0
    faults: defaultdict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    """The numbers of the bulletins, by what went wrong with them."""

    def fault_lines(self) -> list[str]:
        return [
            f"{len(numbers):,} {fault}, such as {', '.join(map(str, numbers[:MAX_NUMBERS_SHOWN]))}"
            for fault, numbers in self.faults.items()
        ]


def settle(
    sent: Iterable[Sent], accepted: Sequence[tuple[bytes, Mark]], archived: set[Mark], items: Iterable[Item]
) -> Accounts:
    topics = {mark: topic for topic, mark in accepted}
    reasons = {mark: item.reason for item in items for mark in marks_in(item.data)}
    accounts = Accounts(repeats=len(accepted) - len(topics))
    for bulletin in sent:
        marks, faults = marks_in(bulletin.body), []
        if not archived.issuperset(marks):
            faults.append("lost on the way to the archive")
        if all(mark in reasons for mark in marks):
            accounts.quarantined[reason := reasons[marks[0]]] += 1
            if reason not in (bulletin.fault, BAD_LUCK):
                faults.append(f"wrongly quarantined as {reason}")
        elif all(mark in topics for mark in marks):
            accounts.delivered += 1
            if bulletin.fault:
                faults.append("published though unsound")
        else:
            faults.append("lost on the way to the broker")
        for junk in marks_in(bulletin.junk):
            accounts.junk += 1
            if junk not in reasons:
                faults.append("lost the junk before them")
        for fault in faults:
            accounts.faults[fault].append(bulletin.number)
    if late := _overtaken(topics):
        accounts.faults["overtaken on their topic"] = late
    return accounts


def archived_bulletins(files: Iterable[Path]) -> Iterator[bytes]:
    """The heading and body of each record in files of format 00. The daemon's framing has no part in this."""
    for file in files:
        data, position = file.read_bytes(), 0
        while position < len(data):
            start = position + 10
            position = start + int(data[position : position + 8])
            yield data[start:position].split(b"\n", 2)[2].removesuffix(b"\r\r\n\x03")


def compare_bytes(sent: Iterable[Sent], arrived: Iterable[bytes], accounts: Accounts) -> None:
    """Note a fault for all that arrived and is not, byte for byte, a bulletin that was sent."""
    numbered = {each.number: each for each in sent}
    for raw in arrived:
        number = marks[0].number if (marks := marks_in(raw)) else -1
        if number in numbered and numbered[number].raw() == raw:
            accounts.bytes_compared += len(raw)
        else:
            accounts.faults["changed on the way to the archive"].append(number)


def _overtaken(topics: dict[Mark, bytes]) -> list[int]:
    """`topics` is in the order of first acceptance."""
    newest: dict[bytes, Mark] = {}
    late = []
    for mark, topic in topics.items():
        if mark < newest.get(topic, mark):
            late.append(mark.number)
        else:
            newest[topic] = mark
    return late
