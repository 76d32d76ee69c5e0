"""Real NATS servers with JetStream on free loopback ports: one alone, or a cluster."""

import asyncio
import json
import os
import socket
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar

import nats
from nats.aio.msg import Msg
from nats.js.api import AckPolicy, ConsumerConfig
from nats.js.errors import ServiceUnavailableError

from tools.rig.server import HOST, TIMEOUT_SECONDS, Server, find_program, free_port, is_listening, wait_until

ANSWER_SECONDS, TRIES = 2.0, 30

T = TypeVar("T")


def find_nats_server() -> str:
    """The variable NATS_SERVER names another program than the one on the path."""
    return os.environ.get("NATS_SERVER") or find_program("nats-server", "nats-server")


class NatsServer(Server):
    """A NATS server, with its files in a folder of its own below `folder`. `options` are lines for it."""

    def __init__(self, folder: Path, *options: str, jetstream: bool = True) -> None:
        self._program = find_nats_server()
        self.port = free_port()
        self.url = f"nats://{HOST}:{self.port}"
        self.options, self._jetstream = options, jetstream
        super().__init__("nats-server", folder / f"nats-{self.port}")

    def command_line(self) -> list[str | Path]:
        lines = [f"server_name: n{self.port}", f'listen: "{HOST}:{self.port}"', *self.options]
        if self._jetstream:
            lines.append(f'jetstream {{ store_dir: "{self.folder}" }}')
        config = self.folder / "nats.conf"
        config.write_text("\n".join(lines) + "\n")
        return [self._program, "-c", config]

    def is_ready(self) -> bool:
        return "Server is ready" in self.log_since_start() and is_listening(self.port)

    def ask(self, api: str, request: object = None) -> dict[str, Any]:
        """JetStream's answer to a request such as `STREAM.INFO.NAME`. It is empty if none came in time."""
        body = b"" if request is None else json.dumps(request).encode()
        hello = b'CONNECT {"verbose":false}\r\nSUB rig.%d 1\r\n' % (inbox := int.from_bytes(os.urandom(8)))
        try:
            with socket.create_connection((HOST, self.port), ANSWER_SECONDS) as link:
                link.sendall(
                    hello + b"PUB $JS.API.%s rig.%d %d\r\n%s\r\n" % (api.encode(), inbox, len(body), body)
                )
                with link.makefile("rb") as lines:
                    for line in lines:
                        if line.startswith(b"MSG"):
                            return dict(json.loads(lines.read(int(line.split()[-1]))))
        except OSError:
            pass
        return {}

    def stored(self, stream: str) -> int:
        """The number of messages in a stream, or 0 if there is no such stream."""
        return int(self.ask(f"STREAM.INFO.{stream}").get("state", {}).get("messages", 0))


class NatsCluster:
    """Three NATS servers that replicate streams. A `with` block starts them and kills them."""

    def __init__(self, folder: Path, *options: str) -> None:
        ports = [free_port() for _ in range(3)]
        routes = ", ".join(f'"nats://{HOST}:{port}"' for port in ports)
        self.servers: Sequence[NatsServer] = [
            NatsServer(
                folder, f'cluster {{ name: gts, listen: "{HOST}:{port}", routes: [{routes}] }}', *options
            )
            for port in ports
        ]
        self.urls = [server.url for server in self.servers]

    def __enter__(self) -> Self:
        try:
            for server in self.servers:
                server.start()
            wait_until(lambda: "total" in self.ask("STREAM.NAMES"), what="the cluster to have a leader")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for server in self.servers:
            server.kill()

    def ask(self, api: str, request: object = None) -> dict[str, Any]:
        """As `NatsServer.ask`, of a server that is running. An error counts as no answer."""
        answer = next(each for each in self.servers if each.process.poll() is None).ask(api, request)
        return {} if "error" in answer else answer

    def leader_of(self, stream: str) -> NatsServer:
        name = wait_until(
            lambda: self.ask(f"STREAM.INFO.{stream}").get("cluster", {}).get("leader"),
            what=f"stream {stream} to have a leader",
        )
        return next(server for server in self.servers if name == f"n{server.port}")


async def _answered(request: Callable[[], Awaitable[T]]) -> T:
    """A cluster may place a new consumer on a server that is dead, and then never answers. So ask again."""
    for _ in range(TRIES - 1):
        with suppress(TimeoutError, ServiceUnavailableError):
            return await request()
        await asyncio.sleep(ANSWER_SECONDS / 4)
    return await request()


async def read_stream(url: str, stream: str) -> list[Msg]:
    """All that a stream holds, in order."""
    messages: list[Msg] = []
    async with await nats.connect(url, allow_reconnect=False) as client:
        jetstream = client.jetstream(timeout=ANSWER_SECONDS)
        count = (await _answered(lambda: jetstream.stream_info(stream))).state.messages
        config = partial(ConsumerConfig, ack_policy=AckPolicy.NONE, inactive_threshold=TIMEOUT_SECONDS)
        subscription = await _answered(
            lambda: jetstream.subscribe("", stream=stream, config=config(), ordered_consumer=True)
        )
        while len(messages) < count:
            messages.append(await subscription.next_msg(TIMEOUT_SECONDS))
    return messages
