"""The embedded broker. Every test names a port of its own: the default one may be somebody's."""

import os
import signal
import socket
import subprocess
import sys

import psutil

from ingestd.daemon.embedded_broker import EmbeddedBroker
from ingestd.destinations.settings import MqttDestinationSettings
from ingestd.net.mqtt.connect import Broker, Session
from tests.support.outbox import MemoryOutbox, records
from tests.support.waiting import eventually, free_port, wait_until

PARENT = """
import asyncio, sys
from ingestd.net.mqtt.connect import Broker, Session
from ingestd.daemon.embedded_broker import EmbeddedBroker
from ingestd.net.mqtt.settings import BrokerSettings

async def main():
    async with EmbeddedBroker(int(sys.argv[1])) as broker:
        async with Broker(BrokerSettings(url=broker.url)).connect(Session("a")):
            print(broker.pid, flush=True)
            await asyncio.sleep(100)

asyncio.run(main())
"""


def to(broker, **keys):
    return MqttDestinationSettings(type="mqtt", url=broker.url, **keys)


async def test_it_carries_messages_on_loopback_and_leaves_no_process():
    port, payloads = free_port(), [b"%d" % number for number in range(300)]
    outbox, received = MemoryOutbox(*map(records, payloads)), []
    async with EmbeddedBroker(port) as broker:
        # A login and a lasting session are what amqtt misreads in version 5.
        subscriber = Broker(to(broker, username="someone"))
        async with subscriber.connect(Session("reader", expiry=60)) as link, outbox.served_by(to(broker)):
            assert not link.version_5
            await outbox.until_delivered(300)
            await link.subscribe(["gts/#"])
            outbox.put(*map(records, payloads))
            while len(received) < 300:
                link.acknowledge(messages := await link.receive())
                received += messages
        sockets = psutil.Process(broker.pid).net_connections()
    assert [message.payload for message in received] == payloads
    assert [tuple(each.laddr) for each in sockets if each.status == "LISTEN"] == [("127.0.0.1", port)]
    assert not psutil.pid_exists(broker.pid)


async def test_it_takes_a_free_port_if_its_own_is_taken_and_keeps_it_when_killed():
    outbox = MemoryOutbox(records(b"before"))
    with socket.create_server(("127.0.0.1", 0)) as other:
        taken = other.getsockname()[1]
        async with EmbeddedBroker(taken) as broker, outbox.served_by(to(broker, protocol="3.1.1")):
            assert broker.port != taken
            await outbox.until_delivered(1)
            os.kill(broker.pid, signal.SIGKILL)
            await eventually(lambda: broker.restarts == 1)
            outbox.put(records(b"after"))
            await outbox.until_delivered(2)


def test_it_dies_with_its_parent():
    with subprocess.Popen([sys.executable, "-c", PARENT, str(free_port())], stdout=subprocess.PIPE) as parent:
        try:
            child = psutil.Process(int(parent.stdout.readline()))
        finally:
            parent.kill()

    def gone():
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert wait_until(gone)
