"""Print the records that a stream has stored since a time: python examples/replay.py URL STREAM TIME

For example: python examples/replay.py nats://127.0.0.1:4222 GTS_DECODED 2026-05-05T12:00
"""

import asyncio
import sys
from datetime import UTC, datetime

import nats
from nats.js import JetStreamContext
from nats.js.api import AckPolicy, ConsumerConfig, DeliverPolicy
from nats.js.errors import NotFoundError

SUBJECTS = "gts.decoded.>"
TRIES = 30


async def subscribe(
    jetstream: JetStreamContext, stream: str, start: datetime
) -> JetStreamContext.PushSubscription:
    """A cluster may place the consumer on a server that is down, and then gives no answer. So ask again."""
    for _ in range(TRIES):
        config = ConsumerConfig(
            deliver_policy=DeliverPolicy.BY_START_TIME, opt_start_time=start, ack_policy=AckPolicy.NONE
        )
        try:
            subscription = await jetstream.subscribe(
                SUBJECTS, stream=stream, config=config, ordered_consumer=True
            )
        except TimeoutError:
            continue
        # An ordered consumer asks again for what it has missed, by number. It must not name the time then.
        config.opt_start_time = None
        return subscription
    sys.exit(f"Stream {stream} does not answer.")


async def main(url: str, stream: str, start: datetime) -> None:
    async with await nats.connect(url) as client:
        subscription = await subscribe(client.jetstream(timeout=2), stream, start)
        info = await subscription.consumer_info()
        is_behind = bool(info.num_pending or (info.delivered and info.delivered.consumer_seq))
        while is_behind:  # To go on with new records as they come, loop for ever.
            message = await subscription.next_msg(timeout=60)
            print(message.data.decode())  # A batch has several lines.
            is_behind = message.metadata.num_pending > 0


if __name__ == "__main__":
    try:
        url, stream, since = sys.argv[1:]
        start = datetime.fromisoformat(since)
    except ValueError:
        sys.exit(__doc__)
    try:
        asyncio.run(main(url, stream, start.astimezone(UTC) if start.tzinfo else start.replace(tzinfo=UTC)))
    except NotFoundError:
        sys.exit(f"There is no stream {stream}.")
