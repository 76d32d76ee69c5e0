"""Print the records that a stream has stored since a time: python examples/replay.py URL STREAM TIME

For example: python examples/replay.py nats://127.0.0.1:4222 GTS_DECODED 2026-05-05T12:00
"""

import asyncio
import os
import sys
from datetime import UTC, datetime

import nats
from nats.errors import NoServersError
from nats.js import JetStreamContext
from nats.js.api import AckPolicy, ConsumerConfig, DeliverPolicy
from nats.js.errors import NotFoundError, ServiceUnavailableError

TRIES = 30


async def subscribe(
    jetstream: JetStreamContext, stream: str, start: datetime
) -> tuple[JetStreamContext.PushSubscription, int]:
    """Returns the subscription, and the number of the last message to read. That is 0 if there is none."""
    last = (await jetstream.stream_info(stream)).state.last_seq
    config = ConsumerConfig(
        deliver_policy=DeliverPolicy.BY_START_TIME, opt_start_time=start, ack_policy=AckPolicy.NONE
    )
    subscription = await jetstream.subscribe(
        "", stream=stream, config=config, ordered_consumer=True, idle_heartbeat=2
    )
    # An ordered consumer asks again for what it has missed, by number. It must not name the time then.
    config.opt_start_time = None
    info = await subscription.consumer_info()
    has_any = info.num_pending or (info.delivered and info.delivered.consumer_seq)
    return subscription, last if has_any else 0


async def report(error: Exception) -> None:
    print(error, file=sys.stderr)


async def main(url: str, stream: str, start: datetime) -> None:
    async with await nats.connect(url, error_cb=report, max_reconnect_attempts=2) as client:
        for _ in range(TRIES):
            try:
                subscription, last = await subscribe(client.jetstream(timeout=2), stream, start)
                break
            except (TimeoutError, ServiceUnavailableError):
                # A cluster may be choosing a leader, or have placed the consumer on a server that is down.
                await asyncio.sleep(0.5)
        else:
            sys.exit(f"Stream {stream} does not answer.")
        # The end is found by its number, because a message's `num_pending` can reach 0 too early.
        number = 0
        while number < last:  # To go on with new records as they come, loop for ever.
            message = await subscription.next_msg(timeout=60)
            number = message.metadata.sequence.stream
            if "Gts-Form" not in (message.headers or {}):  # Only raw bulletins have this header.
                print(message.data.decode())  # A batch has several lines.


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
    except NoServersError:
        sys.exit("The server cannot be reached.")
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
