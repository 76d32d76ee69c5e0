"""Groups what is in quarantine by its cause, and names the cure for each."""

import re
import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from zlib import crc32

from ingestd.spool import quarantine
from ingestd.spool.quarantine import Entry

_TELL_THE_SENDER = "Ask the sender to repeat it. `ingestd quarantine export {items}` gives the evidence."
_RETRY = "then `ingestd quarantine retry {items}`."
_OR_A_BUG = "If it fails again, export it and report a bug."
CURES = {
    "stray": "These bytes belong to no bulletin. If they do not matter, `ingestd quarantine drop {items}`.",
    "framing": f"It was cut or changed on its way, perhaps by a transfer in text mode. {_TELL_THE_SENDER}",
    "archive": "Fetch the archive again, and put it into the watched folder.",
    "download": f"Wait until the link works, {_RETRY}",
    "limit": f"If the data are real, raise the limit, reload, {_RETRY}",
    "damaged": _TELL_THE_SENDER,
    "tables": f"Put the sender's table into a folder that the key `tables` names, {_RETRY}",
    "unsupported": 'The decoder cannot read this. A route with `send = "raw"` passes it on unchanged.',
    "incomplete": "Ask the sender to repeat all the segments. They are joined when they come again.",
    "worker_crash": f"Raise `worker_memory`, reload, {_RETRY} {_OR_A_BUG}",
    "worker_timeout": f"Raise `worker_timeout`, reload, {_RETRY} {_OR_A_BUG}",
    "too_large": f"Raise the destination's limit or lower the route's `batch`, reload, {_RETRY}",
    "undeliverable": f"Change the route or the destination, reload, {_RETRY}",
}
_DOWNLOAD_ADVICE = {
    "is not in allow": "If you trust the host, add it to `allow`, reload",
    "that allow does not name": "If you trust the address, add it to `allow`, reload",
    "to logins": "Add the host to `logins`, reload",
    "to the login for": "Correct the host's entry in `logins`, reload",
    "limits.bulletin_size": "Raise `limits.bulletin_size`, reload",
}
"""By words in the detail, for the downloads that no waiting will cure."""

# What differs between two items with one cause: the place, the file, quoted input, links and numbers.
_PLACE = re.compile(r" \((?:offset|subset|descriptor|line|report) [^()]*\)$")
# The decoder may end its error with advice, which is a better cure than the one for the whole reason.
_ADVICE = re.compile(r"(?<=\))\. (Get .*?)(?:\. Then run: .*)?$")
_FILE = re.compile(r", in .*", re.DOTALL)
_REPORT = re.compile(r"(?<=can be read \()([^:]*): .*", re.DOTALL)
_LINK = re.compile(r"(\w+://[^/\s]+)/\S*[^\s:,;]")
_QUOTE = re.compile(r"""(?<!\w)b?(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")""")
_NUMBER = re.compile(
    r"(\w+://\S+|\b(?:(?i:section|edition|operator|table|HTTP|answered|signal) \d+|7777|U\+\w+)\b)"
    r"|(?<![\w.])\d+(?:[.,]\d+)*\b"
)
_SEGMENTS = re.compile(r"\bP[A-Z]{2}(?:, P[A-Z]{2})*\b")
FOUND_IN_FILES = ("stray", "framing", "archive", "limit")
MAX_LENGTH = 240
MAX_CAUSES = 500
"""Further causes are counted together, under their reason."""
KEPT_ITEMS = 50


@dataclass
class Cause:
    """The items in quarantine that failed in the same way."""

    key: str
    """What `--cause` takes."""
    reason: str
    text: str
    advice: str = ""
    count: int = 0
    last: float = 0
    """When the latest of them was set aside."""

    @property
    def cure(self) -> str:
        option = "--reason" if self.key == self.reason else "--cause"
        cure = f"{self.advice}, {_RETRY}" if self.advice else CURES.get(self.reason, _TELL_THE_SENDER)
        if self.text.startswith("not a valid WIS2 notification"):
            cure = _TELL_THE_SENDER
        return cure.replace("{items}", f"{option} {self.key}")


def cause_of(entry: Entry) -> Cause:
    """The entry's cause, with nothing counted."""
    advice = _ADVICE.search(entry.detail)
    text = _PLACE.sub("", fault_of(entry))
    if entry.reason in FOUND_IN_FILES:
        text = _FILE.sub("", text)
    cures = (cure for words, cure in _DOWNLOAD_ADVICE.items() if entry.reason == "download" and words in text)
    return Cause(*_named(entry.reason, text), advice[1] if advice else next(cures, ""))


def fault_of(entry: Entry) -> str:
    """The entry's detail without the advice, which its cause has."""
    return _ADVICE.sub("", entry.detail)


@lru_cache(1024)
def _named(reason: str, text: str) -> tuple[str, str, str]:
    text = _QUOTE.sub("…", _LINK.sub(r"\1/…", _REPORT.sub(r"\1)", text)))
    if reason == "incomplete":
        text = _SEGMENTS.sub("Pxx", text)
    if reason != "tables":  # There the numbers say which table is wanted.
        text = _NUMBER.sub(lambda found: found[1] or "N", text)
    text = text[:MAX_LENGTH]
    return f"{crc32(f'{reason} {text}'.encode()):08x}", reason, text


class Causes:
    """Counts quarantine items by cause."""

    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self._causes: dict[str, Cause] = {}
        self._items: dict[str, list[int]] = {}
        self._last_id = self._total = 0
        self._add(entries)

    def ranked(self) -> list[Cause]:
        """The most frequent first."""
        return sorted(self._causes.values(), key=lambda each: (-each.count, each.key))

    def newest(self, key: str) -> list[int]:
        """The ids of the last `KEPT_ITEMS` items with this cause."""
        return self._items.get(key, [])

    def follow(self, db: sqlite3.Connection) -> None:
        """Catch up with the quarantine. Only when items have left it are all of them read again."""
        if quarantine.count_up_to(db, self._last_id) != self._total:
            self._causes, self._items, self._last_id, self._total = {}, {}, 0, 0
        self._add(quarantine.entries(db, after=self._last_id))

    def _add(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            found = cause_of(entry)
            if found.key not in self._causes and len(self._causes) >= MAX_CAUSES:
                found = Cause(entry.reason, entry.reason, "other causes")
            cause = self._causes.setdefault(found.key, found)
            cause.count += 1
            cause.last = max(cause.last, entry.time)
            items = self._items.setdefault(cause.key, [])
            items.append(entry.id)
            del items[:-KEPT_ITEMS]
            self._last_id, self._total = entry.id, self._total + 1
