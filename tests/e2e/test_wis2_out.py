"""The real daemon announces bulletins in WIS2, and each link leads to a file."""

import json
from base64 import b64decode
from hashlib import sha512

import pytest

from tests.support.messages import satellite_bufr
from tests.support.mosquitto import Mosquitto
from tests.support.traffic import frame, frames, raw, send
from tests.support.waiting import free_port

BASE_URL = "https://data.example.org/gts"


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path, "set_tcp_nodelay true") as broker:
        yield broker


def config(port, broker, folder):
    return f"""
        [sources.rth]
        type = "socket"
        listen = "127.0.0.1:{port}"
        [destinations.public]
        type = "directory"
        path = "{folder}"
        format = "bulletin"
        [destinations.node]
        type = "mqtt"
        url = "{broker.url}"
        [[routes]]
        except = "SA*"
        to = ["public", "node"]
        send = "wis2"
        wis2 = {{ centre_id = "uk-example", base_url = "{BASE_URL}" }}
        [[routes]]
        match = "SA*"
        to = "node"
        send = "raw"
    """


def linked_file(message, folder):
    [link] = json.loads(message.payload)["links"]
    return folder / link["href"].removeprefix(f"{BASE_URL}/")


def test_each_link_leads_to_the_bulletin_as_soon_as_it_is_announced(daemon, broker, tmp_path):
    port, folder, seen = free_port(), tmp_path / "public", []
    large = b"INAX01 EUMS 211800\r\r\n" + satellite_bufr(subsets=2000)
    with broker.subscribe() as subscriber:
        subscriber.client.on_message = lambda *args: seen.append(
            (args[2], linked_file(args[2], folder).exists())
        )
        ingestd = daemon(config(port, broker, folder))
        send(port, frames(*range(100)) + frame(large))
        ingestd.wait_until(lambda: len(seen) == 101, "the notices")
    assert all(was_there for _, was_there in seen)
    inline = {}
    for message, _ in seen:
        content, properties = (
            linked_file(message, folder).read_bytes(),
            json.loads(message.payload)["properties"],
        )
        assert b64decode(properties["integrity"]["value"]) == sha512(content).digest()
        assert message.properties.ContentType == "application/geo+json"
        inline[content] = "content" in properties and b64decode(properties["content"]["value"])
    assert inline == {raw(number): raw(number) for number in range(100)} | {large: False}
    assert {message.topic for message, _ in seen} == {
        "origin/a/wis2/uk-example/data/core/S/M/U/K/01/EGRR",
        "origin/a/wis2/uk-example/data/core/I/N/A/X/01/EUMS",
    }


def test_a_notice_waits_while_its_file_cannot_be_written_and_holds_up_nothing_else(daemon, broker, tmp_path):
    port, folder, other = free_port(), tmp_path / "public", b"SAUK01 EGRR 211800\r\r\nMETAR="
    folder.write_text("in the way")
    with broker.subscribe() as subscriber:
        daemon(config(port, broker, folder))
        send(port, frames(1) + frame(other))
        assert subscriber.wait_for(1)[0].payload == other
        folder.unlink()
        assert linked_file(subscriber.wait_for(2)[1], folder).read_bytes() == raw(1)


def test_a_notice_that_is_resent_gets_its_file_again(daemon, broker, tmp_path):
    port, folder = free_port(), tmp_path / "public"
    with broker.subscribe() as subscriber:
        ingestd = daemon(config(port, broker, folder))
        send(port, frames(1))
        linked_file(subscriber.wait_for(1)[0], folder).unlink()
        ingestd.command("resend", "--to", "node", "--all")
        assert linked_file(subscriber.wait_for(2)[1], folder).read_bytes() == raw(1)
