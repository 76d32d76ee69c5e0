"""Keep the latest report of each station: python examples/latest_reports.py [HOST [PORT]]"""

import asyncio
import json
import sys
from datetime import datetime
from typing import Any

import aiomqtt

Record = dict[str, Any]


def rank(record: Record) -> tuple[str, str, int, float]:
    """A later time wins. For one time, so does a later correction or amendment, or a later update."""
    bbb = (record["heading"] or {}).get("bbb") or ""
    revision = bbb[2:] if bbb.startswith(("CC", "AA")) else ""
    wis2 = record.get("wis2")
    updated = datetime.fromisoformat(wis2["pubtime"]).timestamp() if wis2 and wis2["update"] else 0
    return record["time"], revision, record["message"]["update"] or 0, updated


async def main(host: str = "127.0.0.1", port: str = "1883") -> None:
    latest: dict[str, Record] = {}
    async with aiomqtt.Client(host, int(port)) as client:
        await client.subscribe("gts/decoded/#", qos=1)
        print("Subscribed", file=sys.stderr)
        async for message in client.messages:
            for record in map(json.loads, message.payload.splitlines()):  # A batch has several lines.
                station = record["station"] or record["wigos_id"]
                if not station or not record["time"]:
                    continue
                if station not in latest or rank(record) > rank(latest[station]):  # A repeat ranks the same.
                    latest[station] = record
                    print(json.dumps([station, record["time"], record["id"]]), flush=True)


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:3]))
