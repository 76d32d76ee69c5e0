"""The real daemon with a real RabbitMQ, and an AMQP client at the far end."""

import json

import pika
import pytest

from tests.support.messages import synop_bufr
from tests.support.traffic import frame, send
from tests.support.wis2 import TOPIC, Cache, notification
from tools.rig.rabbitmq import RabbitMq
from tools.rig.server import HOST, NotInstalledError

pytestmark = [pytest.mark.slow, pytest.mark.timeout(360)]


@pytest.fixture(scope="module")
def rabbit(tmp_path_factory):
    try:
        server = RabbitMq(tmp_path_factory.mktemp("rabbit"))
    except NotInstalledError as reason:
        pytest.skip(str(reason))
    with server:
        yield server


@pytest.fixture
def amqp(rabbit):
    with pika.BlockingConnection(
        pika.ConnectionParameters(HOST, rabbit.amqp_port, heartbeat=0)
    ) as connection:
        channel = connection.channel()
        channel.confirm_delivery()
        yield channel


class Queue:
    """An AMQP queue that is bound to the MQTT topics."""

    def __init__(self, channel, binding, **arguments):
        self.messages = []
        self._channel = channel
        self.name = channel.queue_declare("", exclusive=True, arguments=arguments).method.queue
        channel.queue_bind(self.name, "amq.topic", binding)

    def read(self):
        """All messages so far, as routing key, content type and body."""
        while (got := self._channel.basic_get(self.name, auto_ack=True))[0]:
            self.messages.append((got[0].routing_key, got[1].content_type, got[2]))
        return self.messages

    def stations(self):
        return [int(json.loads(body)["station"]) for *_, body in self.read()]


def front(rabbit, port, keys=""):
    return f"""
        [sources.rth]
        type = "socket"
        listen = "{port}"
        [destinations.hub]
        type = "mqtt"
        url = "{rabbit.url}"
        {keys}
    """


def subscriber(rabbit, topic):
    return f"""
        [sources.hub]
        type = "mqtt"
        url = "{rabbit.url}"
        topics = ["{topic}"]
        [destinations.hub]
        type = "mqtt"
        url = "{rabbit.url}"
    """


def reports(stations, headings=1):
    return b"".join(
        frame(b"ISMD%02d OKPR 211800\r\r\n" % (each % headings) + synop_bufr(station=each))
        for each in stations
    )


def test_records_wait_for_a_queue_and_then_arrive_in_order(daemon, rabbit, amqp, port):
    ingestd, stations = daemon(front(rabbit, port, "require_subscriber = true")), list(range(10_000, 10_050))
    send(port, reports(stations))
    ingestd.wait_until(lambda: ingestd.metric("ingestd_no_subscriber_total"), "an unmatched message")
    assert ingestd.metric("ingestd_deliveries_total") == 0
    queue = Queue(amqp, "gts.decoded.#")
    ingestd.wait_for_metric("ingestd_deliveries_total", 50)
    assert queue.stations() == stations
    assert {each[:2] for each in queue.messages} == {("gts.decoded.I.S.M.D.00.OKPR", "application/json")}


@pytest.mark.parametrize("headings", [1, 50])
def test_one_full_queue_does_not_flood_the_others(daemon, rabbit, amqp, port, headings):
    healthy = Queue(amqp, "gts.decoded.#")
    full = Queue(amqp, "gts.decoded.#", **{"x-max-length": 5, "x-overflow": "reject-publish"})
    ingestd, stations = daemon(front(rabbit, port)), range(10_000, 10_200)
    send(port, reports(stations, headings))
    ingestd.wait_until(lambda: len(copies := healthy.stations()) >= len(set(copies)) + 2, "two probes")
    amqp.queue_delete(full.name)
    ingestd.wait_for_metric("ingestd_deliveries_total", 200)
    assert set(healthy.stations()) == set(stations)
    assert len(healthy.messages) < 200 + headings + 20


def test_a_source_keeps_its_session_and_says_that_the_expiry_is_cut(daemon, rabbit, amqp):
    records, ingestd = Queue(amqp, "gts.decoded.#"), daemon(subscriber(rabbit, "feed/#"))
    ingestd.wait_for_metric("ingestd_broker_warnings_total", 1, kind="expiry_cut")
    ingestd.wait_for_metric("ingestd_source_up", 1)
    assert "from 604800 s to 86400 s" in ingestd.log()
    ingestd.stop()
    amqp.basic_publish("amq.topic", "feed.one", synop_bufr(station=99007), mandatory=True)
    ingestd.start()
    ingestd.wait_until(records.read, "the record")
    assert records.stations() == [99007]
    assert ingestd.metric("ingestd_broker_warnings_total", kind="session_lost") == 0


def test_a_source_with_a_shared_subscription_is_down(daemon, rabbit):
    ingestd = daemon(subscriber(rabbit, "$share/decoders/gts/raw/#"))
    ingestd.wait_until(lambda: "the broker has no shared subscriptions" in ingestd.log(), "the complaint")
    assert ingestd.metric("ingestd_source_up") == 0


def test_wis2_data_reaches_the_queue_of_its_centre(daemon, rabbit, amqp):
    mine, data = Queue(amqp, "obs.xx-test.*"), synop_bufr()
    ingestd = daemon(f"""
        [sources.wis2]
        type = "wis2"
        url = "{rabbit.url}"
        topics = ["cache/#"]
        allow = ["127.0.0.1"]
        [destinations.hub]
        type = "mqtt"
        url = "{rabbit.url}"
        [[routes]]
        to = "hub"
        topic = "obs/{{centre_id}}/{{category}}"
    """)
    ingestd.wait_for_metric("ingestd_source_up", 1)
    with Cache() as cache:
        amqp.basic_publish("amq.topic", TOPIC.replace("/", "."), notification(data, cache.offer(data)))
        [(key, _, body)] = ingestd.wait_until(mine.read, "the record")
    assert (key, json.loads(body)["wis2"]["topic"]) == ("obs.xx-test.0", TOPIC)
