"""Keep the reports that count, and print each: python examples/latest_reports.py [HOST [PORT]]

It keeps a WMO station's latest report, and every report of any other platform, each with its corrections.
A consumer that runs for long would also forget old reports.
"""

import asyncio
import json
import sys
from collections import defaultdict
from datetime import datetime
from typing import Any

import aiomqtt

Record = dict[str, Any]
FIXED_CATEGORIES = (0, 2)
"""Land stations and soundings. A five-digit number in another category is a buoy's."""


def identity(record: Record) -> tuple[object, ...] | None:
    """Equal for the records that may replace each other, or None if a record says too little.

    Station and time are not enough. An aircraft makes many reports in one minute, a buoy has a surface report
    and a profile at one time, and the parts of a report come in different templates.
    """
    message, station = record["message"], record["station"] or record["wigos_id"]
    template = message["form"], message["category"], message["local_subcategory"]
    if not record["time"] or not (station or record["latitude"] is not None):
        return None
    if station and len(station) == 5 and station.isdigit() and message["category"] in FIXED_CATEGORIES:
        return template, station
    return template, station, record["time"], record["latitude"], record["longitude"]


def rank(record: Record) -> tuple[str, str, int, float]:
    """A later time wins. For one time, so does a later correction or amendment, or a later update."""
    bbb = (record["heading"] or {}).get("bbb") or ""
    revision = bbb[2:] if bbb.startswith(("CC", "AA")) else ""
    wis2 = record.get("wis2")
    updated = datetime.fromisoformat(wis2["pubtime"]).timestamp() if wis2 and wis2["update"] else 0
    return record["time"], revision, record["message"]["update"] or 0, updated


def keep(kept: list[Record], record: Record) -> bool:
    """A higher rank replaces what is kept. An equal one adds to it, as a part or another level does."""
    if not kept or rank(record) > rank(kept[0]):
        kept[:] = [record]
    elif rank(record) == rank(kept[0]) and all(record["id"] != each["id"] for each in kept):
        kept.append(record)
    else:
        return False
    return True


async def main(host: str = "127.0.0.1", port: str = "1883") -> None:
    reports: defaultdict[object, list[Record]] = defaultdict(list)
    async with aiomqtt.Client(host, int(port)) as client:
        await client.subscribe("gts/decoded/#", qos=1)
        print("Subscribed", file=sys.stderr)
        async for message in client.messages:
            for record in map(json.loads, message.payload.splitlines()):  # A batch has several lines.
                if (key := identity(record)) and keep(reports[key], record):
                    station = record["station"] or record["wigos_id"]
                    print(json.dumps([station, record["time"], record["id"]]), flush=True)


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:3]))
