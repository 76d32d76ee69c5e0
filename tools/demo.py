"""`make run`: the daemon with its embedded broker, fed the samples."""

import asyncio
import json
import shutil
import signal
import socket
import sys
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import aiomqtt
from yarl import URL

import codec
from tools.samples import FOLDER as SAMPLES

DEMO = Path("demo")
INBOX = DEMO / "inbox"
CYCLE, CYCLE_FILE = "2026-05-05T12", DEMO / "2026050512.csv"
PUBLISH_TIMEOUT_SECONDS = 60

WHAT_NEXT = """
The daemon is running. In another terminal:

  drop files into   {inbox}/
  or send them      .venv/bin/ingestd send FILE {listen}
  see the records   .venv/bin/ingestd tail --broker {broker}
  status page       {page}
  metrics           {page}metrics

Ctrl-C stops it."""

Event = dict[str, Any]


def address(preferred_port: int) -> str:
    try:
        probe = socket.create_server(("127.0.0.1", preferred_port))
    except OSError:
        probe = socket.create_server(("127.0.0.1", 0))
    with probe:
        return f"127.0.0.1:{probe.getsockname()[1]}"


async def events(log: asyncio.StreamReader) -> AsyncIterator[Event]:
    """The daemon's log. What an operator should see is printed on the way."""
    async for line in log:
        try:
            event = json.loads(line)
        except ValueError:
            print(line.decode(errors="replace"), end="", file=sys.stderr)
            continue
        if event["level"] != "info":
            details = (
                f"{key}={value}" for key, value in event.items() if key not in ("timestamp", "level", "event")
            )
            print(f"{event['level']}: {event['event']}:", *details, file=sys.stderr)
        yield event


async def show_samples_published(broker: URL) -> None:
    samples = sorted(SAMPLES.iterdir())
    expected = sum(sum(message.subset_count for message in codec.read(path)) or 1 for path in samples)
    arrived: Counter[str] = Counter()
    async with aiomqtt.Client(str(broker.host), broker.port or 1883) as client:
        await client.subscribe("gts/#", qos=1)
        for path in samples:
            shutil.copy(path, INBOX)
        async for message in client.messages:
            arrived[message.topic.value] += 1
            if arrived.total() == expected:
                break
    print(f"Dropped {len(samples)} sample bulletins into {INBOX}/. A subscriber saw them published:\n")
    for topic, count in sorted(arrived.items()):
        print(f"  {topic:32}{count:3} {'message' if count == 1 else 'messages'}")


async def show_extraction() -> None:
    arguments = ["extract", "--state-dir", str(DEMO / "state"), "--cycle", CYCLE, "--output", str(CYCLE_FILE)]
    print(f"\nThe reports of one cycle, for a forecast system:\n\n  ingestd {' '.join(arguments)}\n")
    extract = await asyncio.create_subprocess_exec(
        sys.executable, "-m", "ingestd", *arguments, stderr=asyncio.subprocess.PIPE
    )
    _, summary = await extract.communicate()
    # The samples are old and have no station list. A warning about either would only puzzle here.
    for line in summary.decode().splitlines():
        if extract.returncode or not line.startswith("warning"):
            print(f"  {line}")


async def introduce(log: AsyncIterator[Event], listen: str) -> None:
    seen: Event = {}
    async for event in log:
        seen |= event
        if event["event"] == "ready":
            await asyncio.wait_for(show_samples_published(URL(seen["url"])), PUBLISH_TIMEOUT_SECONDS)
            await show_extraction()
            print(WHAT_NEXT.format(inbox=INBOX, listen=listen, broker=seen["url"], page=seen["status_page"]))
            return


def start_afresh() -> None:
    """Else the samples would be duplicates of the last run's. Other files in the inbox are the user's."""
    shutil.rmtree(DEMO / "state", ignore_errors=True)
    INBOX.mkdir(parents=True, exist_ok=True)
    for path in SAMPLES.iterdir():
        (INBOX / path.name).unlink(missing_ok=True)


async def main() -> int:
    start_afresh()
    listen = address(4100)
    options = [
        "--watch",
        str(INBOX),
        "--listen",
        listen,
        "--http",
        address(9464),
        "--state-dir",
        str(DEMO / "state"),
    ]
    daemon = await asyncio.create_subprocess_exec(
        sys.executable, "-m", "ingestd", "run", *options, stderr=asyncio.subprocess.PIPE
    )
    assert daemon.stderr is not None

    def stop() -> None:
        with suppress(ProcessLookupError):
            daemon.terminate()

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, stop)
    log, status = events(daemon.stderr), 0
    try:
        await introduce(log, listen)
    except (TimeoutError, aiomqtt.MqttError) as error:
        print(f"The samples were not all published: {error!r}", file=sys.stderr)
        status = 1
        stop()
    sys.stdout.flush()
    async for _ in log:
        pass
    return await daemon.wait() or status


if __name__ == "__main__":
    sys.exit(asyncio.run(main()))
