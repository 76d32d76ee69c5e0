"""What one would write in the daemon's place. Both start from memory and keep nothing on disk."""

import asyncio
import json
import socket
import threading
import time
from collections.abc import Iterator, Sequence
from types import ModuleType

import aiomqtt
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks.errors import NoFigureError
from benchmarks.live.feed import Bulletin
from benchmarks.peers.decoder import require
from benchmarks.peers.libraries import unpacked
from tools.rig.mosquitto import MAX_IN_FLIGHT
from tools.rig.server import HOST, STALL_SECONDS

NO_DELAY = (socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


async def aiomqtt_loop(port: int, publications: Sequence[tuple[str, bytes]]) -> float:
    """Returns acknowledged payloads a second."""
    waiting = iter(publications)

    async def publish(client: aiomqtt.Client) -> None:
        for topic, payload in waiting:
            await client.publish(topic, payload, qos=1)

    client = aiomqtt.Client(HOST, port, max_inflight_messages=MAX_IN_FLIGHT, socket_options=[NO_DELAY])
    client.pending_calls_threshold = MAX_IN_FLIGHT  # Above it, each publish logs a warning.
    async with client:
        start = time.perf_counter()
        await asyncio.gather(*(publish(client) for _ in range(MAX_IN_FLIGHT)))
        return len(publications) / (time.perf_counter() - start)


def eccodes_script(port: int, bulletins: Sequence[Bulletin]) -> tuple[int, float]:
    """Publishes each subset as JSON. Returns how many were acknowledged, and in how many seconds."""
    library = require("eccodes")
    room = threading.Semaphore(MAX_IN_FLIGHT)
    client = Client(CallbackAPIVersion.VERSION2)
    client.max_inflight_messages = MAX_IN_FLIGHT
    client.on_publish = lambda *_: room.release()
    client.connect(HOST, port)
    client.loop_start()

    def wait_for_room() -> None:
        if not room.acquire(timeout=STALL_SECONDS):
            raise NoFigureError("the broker stopped acknowledging")

    try:
        start, published = time.perf_counter(), 0
        for bulletin in bulletins:
            for record in _records(library, bulletin):
                wait_for_room()
                client.publish(bulletin.topic, record, qos=1)
                published += 1
        for _ in range(MAX_IN_FLIGHT):
            wait_for_room()
        return published, time.perf_counter() - start
    finally:
        client.disconnect()
        client.loop_stop()


def _records(library: ModuleType, bulletin: Bulletin) -> Iterator[str]:
    """Only the numbers, which ecCodes gives in one call: a record with text and descriptors is slower."""
    with unpacked(library, bulletin.message) as handle:
        subsets = library.codes_get_long(handle, "numberOfSubsets")
        numbers = library.codes_get_double_array(handle, "numericValues")
    if len(numbers) % subsets:
        raise NoFigureError("it cannot split a message whose subsets differ in length")
    values = numbers.astype(object)
    values[numbers == library.CODES_MISSING_DOUBLE] = None
    heading = str(bulletin.heading)
    for index, subset in enumerate(values.reshape(subsets, -1).tolist()):
        yield json.dumps({"heading": heading, "subset": index, "values": subset})
