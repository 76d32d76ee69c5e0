"""A real Mosquitto on a free loopback port, and a subscriber that collects what it delivers."""

import getpass
import os
import shutil
import socket
import subprocess
import threading
import time
from pathlib import Path

import paho.mqtt.client as paho
import pytest

from tests.support.waiting import free_port


class Mosquitto:
    """`with Mosquitto(tmp_path) as broker:`; `stop` and `start` keep the port.

    `options` are lines of mosquitto.conf, `users` maps names to passwords, and `acl` is an ACL file's text.
    The attributes of the same names can be changed before a restart.
    """

    def __init__(self, folder, *options, users=None, acl=None, persistent=False, port=None):
        self.program = shutil.which(
            "mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin:/usr/local/sbin"
        )
        if not self.program:
            pytest.skip("Mosquitto is not installed (Debian: apt install mosquitto)")
        self.port = port or free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.folder = Path(folder) / f"mosquitto-{self.port}"
        self.folder.mkdir(parents=True, exist_ok=True)
        self.options, self.users, self.acl, self.persistent = options, users, acl, persistent
        self.process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def start(self):
        command = [self.program, "-c", self._write_config()]
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        deadline = time.monotonic() + 20
        while self.process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return self
            time.sleep(0.005)
        self.kill()
        raise AssertionError(f"Mosquitto did not start:\n{self.log()}")

    def stop(self):
        """An orderly stop, which saves the sessions of a persistent broker."""
        self.process.terminate()
        self.process.wait()

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def restart(self):
        self.stop()
        self.start()

    def log(self):
        return (self.folder / "log").read_text()

    def subscribe(self, *topics, **options):
        return Subscriber(self.port, *topics, **options)

    def publish(self, topic, *payloads):
        """Returns once the broker has acknowledged them all."""
        with Subscriber(self.port, "unused") as sender:
            for sent in [sender.client.publish(topic, payload, qos=1) for payload in payloads]:
                sent.wait_for_publish(20)
                assert sent.is_published()

    def _write_config(self):
        lines = [
            f"listener {self.port} 127.0.0.1",
            f"user {getpass.getuser()}",
            f"allow_anonymous {'false' if self.users else 'true'}",
            "max_queued_messages 0",
            *self.options,
        ]
        if self.persistent:
            lines += ["persistence true", f"persistence_location {self.folder}/"]
        if self.acl is not None:
            (self.folder / "acl").write_text(self.acl + "\n")
            lines.append(f"acl_file {self.folder / 'acl'}")
        if self.users:
            passwords = self.folder / "passwords"
            passwords.write_text("".join(f"{name}:{word}\n" for name, word in self.users.items()))
            subprocess.run(["mosquitto_passwd", "-U", passwords], check=True, capture_output=True)
            lines.append(f"password_file {passwords}")
        config = self.folder / "mosquitto.conf"
        config.write_text("\n".join(lines) + "\n")
        return config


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
        deadline = time.monotonic() + timeout
        while len(self.messages) < count:
            assert time.monotonic() < deadline, f"{len(self.messages)} of {count} messages arrived"
            time.sleep(0.005)
        return list(self.messages)
