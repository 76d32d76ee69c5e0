"""Print the records that a stream has stored since a time: python examples/replay.py URL STREAM TIME

For example: python examples/replay.py nats://127.0.0.1:4222 GTS_DECODED 2026-05-05T12:00
"""

import asyncio
import sys
from datetime import UTC, datetime

import nats
from nats.js.api import AckPolicy, ConsumerConfig, DeliverPolicy


async def main(url: str, stream: str, since: str) -> None:
    start = datetime.fromisoformat(since)
    config = ConsumerConfig(
        deliver_policy=DeliverPolicy.BY_START_TIME,
        opt_start_time=start.astimezone(UTC) if start.tzinfo else start.replace(tzinfo=UTC),
        ack_policy=AckPolicy.NONE,
        filter_subject="gts.decoded.>",
    )
    async with await nats.connect(url) as client:
        # An ordered consumer asks again for whatever it has missed, also after the loss of a server.
        subscription = await client.jetstream().subscribe(
            "gts.decoded.>", stream=stream, config=config, ordered_consumer=True
        )
        info = await subscription.consumer_info()
        is_behind = bool(info.num_pending or (info.delivered and info.delivered.consumer_seq))
        while is_behind:  # To go on with new records as they come, loop for ever.
            message = await subscription.next_msg(timeout=60)
            print(message.data.decode())  # A batch has several lines.
            is_behind = message.metadata.num_pending > 0


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    asyncio.run(main(*sys.argv[1:]))
