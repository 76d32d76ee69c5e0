"""The rig's Mosquitto, and a subscriber that collects what it delivers."""

import threading

import paho.mqtt.client as paho

from tests.support.programs import program
from tools.rig import mosquitto as rig
from tools.rig.server import FAST_POLL_SECONDS, wait_until


class Mosquitto(rig.Mosquitto):
    """The rig's Mosquitto, on which a test can publish and subscribe."""

    def __init__(self, folder, *options, **settings):
        program("mosquitto", "mosquitto")  # This skips the test if Mosquitto is not installed.
        super().__init__(folder, *options, **settings)

    def subscribe(self, *topics, **options):
        return Subscriber(self.port, *topics, **options)

    def publish(self, topic, *payloads):
        """Returns once the broker has acknowledged them all."""
        with Subscriber(self.port, "unused") as sender:
            for sent in [sender.client.publish(topic, payload, qos=1) for payload in payloads]:
                sent.wait_for_publish(20)
                assert sent.is_published()


class Subscriber:
    """Collects paho messages (`.topic`, `.payload`, `.properties`) on its own thread, from any local broker.

    It is subscribed once made, and reconnects by itself. With a `client_id` its session persists.
    The embedded broker needs `protocol=paho.MQTTv311`.
    """

    def __init__(self, port, *topics, login=None, tls=None, client_id="", protocol=paho.MQTTv5):
        self.messages = []
        self.subscribed = threading.Event()
        filters = [(topic, 1) for topic in topics or ["#"]]
        session, resume = {}, {}
        if client_id and protocol == paho.MQTTv5:
            properties = paho.Properties(paho.PacketTypes.CONNECT)
            properties.SessionExpiryInterval = 3600
            resume = {"clean_start": False, "properties": properties}
        elif client_id:
            session = {"clean_session": False}
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2, client_id, protocol=protocol, **session)
        self.client.on_connect = lambda client, *_: client.subscribe(filters)
        self.client.on_subscribe = lambda *_: self.subscribed.set()
        self.client.on_disconnect = lambda *_: self.subscribed.clear()
        self.client.on_message = lambda _client, _data, message: self.messages.append(message)
        self.client.reconnect_delay_set(0.05, 0.2)
        if login:
            self.client.username_pw_set(*login)
        if tls:
            self.client.tls_set_context(tls)
        self.client.connect("127.0.0.1", port, **resume)
        self.client.loop_start()
        assert self.subscribed.wait(20), "the broker did not confirm the subscription"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()

    @property
    def payloads(self):
        return [message.payload for message in self.messages]

    def wait_for(self, count, timeout=30):
        """Block until `count` messages have come, and return all so far."""
        wait_until(
            lambda: len(self.messages) >= count,
            timeout,
            lambda: f"{count} messages, of which {len(self.messages)} arrived",
            FAST_POLL_SECONDS,
        )
        return list(self.messages)
