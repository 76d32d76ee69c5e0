"""Bulletins from data that arrives in one piece: an MQTT payload or a download."""

from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.gts.heading import Heading
from ingestd.inputs import InputLimits, read_bytes
from ingestd.settings import LimitSettings


def items_in(data: bytes, limits: LimitSettings, heading: Heading | None = None) -> list[Bulletin | Damage]:
    """`heading` stands in if the data has none."""
    # All of it is held for one commit, so an archive may expand only to the size of a bulletin.
    most = min(limits.bulletin_size, limits.archive_size)
    parts = read_bytes(data, InputLimits(limits.bulletin_size, most, limits.archive_nesting), heading=heading)
    items = [item for part in parts for item in part.items]
    for index, item in enumerate(items):
        if isinstance(item, Damage) and not item.data:
            items[index] = item._replace(data=data)  # A bad archive is nowhere else, so quarantine keeps it.
            break
    return items
