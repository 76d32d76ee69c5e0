"""Pieces of configuration and traffic for tests of the real daemon."""

import json

from tests.support import traffic
from tests.support.messages import synop_bufr


def table(header, **keys):
    return f"{header}\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())


def listener(port, name="rth", **keys):
    return table(f"[sources.{name}]", type="socket", listen=f"127.0.0.1:{port}", **keys)


def watcher(path, name="inbox", **keys):
    return table(f"[sources.{name}]", type="directory", path=str(path), **keys)


def to_broker(broker, name="broker", **keys):
    return table(f"[destinations.{name}]", type="mqtt", url=broker.url, **keys)


def to_socket(port, name="neighbour", **keys):
    return table(f"[destinations.{name}]", type="socket", connect=f"127.0.0.1:{port}", **keys)


def to_folder(path, name="archive", **keys):
    return table(f"[destinations.{name}]", type="directory", path=str(path), **keys)


def route(**keys):
    return table("[[routes]]", **keys)


def headed(heading, body):
    return heading.encode() + traffic.EOL + body


def synops(numbers, heading="ISMD01 DEMO 051200"):
    """A bulletin for each number, which is its station's."""
    return [headed(heading, synop_bufr(station=number)) for number in numbers]


def send(port, *bulletins):
    traffic.send(port, b"".join(traffic.frame(each, number) for number, each in enumerate(bulletins, 1)))


def records(messages):
    return [json.loads(each.payload) for each in messages if "/decoded/" in each.topic]


def stations(messages):
    return [int(record["station"]) for record in records(messages)]
