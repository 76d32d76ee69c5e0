"""`ingestd tail`: what a broker delivers."""

import asyncio
import re
import sys
from collections.abc import AsyncGenerator, Sequence
from contextlib import aclosing, suppress

import click
from pydantic import ValidationError

from ingestd.gts.heading import read_heading
from ingestd.net.mqtt.connect import Broker, NetError, Received, Session, new_client_id
from ingestd.sources.settings import SubscriptionSettings
from ingestd.util.backoff import Backoff
from ingestd.util.text import printable

BINARY = re.compile(rb"[\x00\x04-\x08\x0e-\x1a]")

EXAMPLES = """\b
Examples:
  ingestd tail
  ingestd tail 'gts/decoded/I/S/#' --payloads | jq .station
  ingestd tail --broker mqtts://reader@hub.example.org --password-file secret -n 10
"""


@click.command("tail", epilog=EXAMPLES)
@click.argument("topics", metavar="[TOPIC]...", nargs=-1)
@click.option(
    "--broker",
    metavar="URL",
    envvar="INGESTD_BROKER",
    default="mqtt://127.0.0.1:1883",
    show_default=True,
    help="mqtt://, mqtts://, ws:// or wss://, with USER@ before the host if it needs a login.",
)
@click.option("-n", "--count", metavar="N", type=click.IntRange(1), help="Stop after this many messages.")
@click.option("--payloads", is_flag=True, help="Print only the payloads, unchanged, each with a line end.")
@click.option("--password-file", metavar="FILE", help="A file that holds the password.")
@click.option("--ca-file", metavar="FILE", help="Trust these certificate authorities, not the system's.")
@click.option("--cert-file", metavar="FILE", help="A client certificate.")
@click.option("--key-file", metavar="FILE", help="The client's key, if it is not in the certificate's file.")
def command(
    topics: tuple[str, ...],
    broker: str,
    count: int | None,
    payloads: bool,
    password_file: str | None,
    **tls_files: str | None,
) -> None:
    """Print what the broker delivers, a line for each message.

    TOPIC is an MQTT filter, by default gts/#.
    """
    given = {"url": broker, "topics": topics or ["gts/#"], "password_file": password_file}
    try:
        settings = SubscriptionSettings.model_validate(
            given | {"tls": tls_files if any(tls_files.values()) else None}
        )
    except ValidationError as error:
        raise click.UsageError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
    with suppress(KeyboardInterrupt, BrokenPipeError):
        asyncio.run(_print(settings, count, only_payloads=payloads))


async def _print(settings: SubscriptionSettings, count: int | None, *, only_payloads: bool) -> None:
    # Not sys.stdout itself, which would complain of a closed pipe at the exit.
    with open(sys.stdout.fileno(), "wb", closefd=False) as output:  # noqa: ASYNC230
        async with aclosing(_messages(settings)) as batches:
            async for batch in batches:
                for message in batch[:count]:
                    output.write((message.payload if only_payloads else describe(message).encode()) + b"\n")
                output.flush()
                if count is not None and (count := count - len(batch)) <= 0:
                    return


async def _messages(settings: SubscriptionSettings) -> AsyncGenerator[Sequence[Received], None]:
    """Batches of messages from the broker.

    A failure of the first connection is an error. After that, a lost connection is made again.
    """
    broker, backoff = Broker(settings), Backoff()
    has_worked = is_working = False
    while True:
        try:
            async with broker.connect(Session(new_client_id())) as connection:
                await connection.subscribe(settings.topics)
                click.echo(f"Listening to {' '.join(settings.topics)} on {settings.url}", err=True)
                has_worked = is_working = True
                while True:
                    messages = await connection.receive()
                    connection.acknowledge(messages)
                    backoff.reset()
                    yield messages
        except NetError as error:
            if not has_worked:
                raise click.ClickException(f"{settings.url}: {error}") from None
            if is_working:
                click.echo(f"{settings.url}: {error}; trying again", err=True)
            is_working = False
        await backoff.wait()


def describe(message: Received) -> str:
    """The topic and payload on one line, with nothing in it that could drive a terminal."""
    payload = message.payload
    if BINARY.search(payload):
        heading, start = read_heading(payload)
        text = f"{heading or ''} [{len(payload) - start:,} bytes of binary data]"
    else:
        text = re.sub(r"[\r\n]+", " ", payload.decode(errors="backslashreplace"))
    return printable(f"{message.topic} {text.strip()}")
