"""The real daemon when its broker is down, silent, or refuses a login, a topic or a size."""

import json

import pytest

from tests.support.certificates import Certificates
from tests.support.messages import synop_bufr
from tests.support.mosquitto import Mosquitto
from tests.support.proxy import Proxy
from tests.support.scripted_broker import ACCEPT, QUOTA_EXCEEDED, ScriptedBroker
from tests.support.traffic import frame, frames, raw, send
from tests.support.waiting import eventually, free_port

FAST = "set_tcp_nodelay true"
RECEIVED = "ingestd_bulletins_received_total"
DELIVERED = "ingestd_deliveries_total"
PUBLISHED = "ingestd_subsets_published_total"
PENDING = "ingestd_spool_pending"
ERRORS = "ingestd_destination_errors_total"
PASSWORD = "0pen-sesame"


@pytest.fixture
def port():
    return free_port()


def config(port, url, keys=""):
    return f"""
        [sources.rth]
        type = "socket"
        listen = "127.0.0.1:{port}"
        [destinations.hub]
        type = "mqtt"
        url = "{url}"
        {keys}
    """


def synop(cccc, station):
    return frame(b"ISMD01 %b 211800\r\r\n%b" % (cccc, synop_bufr(station=station)))


def first_sightings(ingestd, subscriber, last):
    ingestd.wait_until(lambda: raw(last) in subscriber.payloads, "the last bulletin")
    return list(dict.fromkeys(subscriber.payloads))


def logged(ingestd, event):
    return [entry for entry in ingestd.events() if entry["event"] == event]


def test_a_backlog_from_a_broker_that_is_down_drains_in_order_through_a_restart(daemon, tmp_path, port):
    with Mosquitto(tmp_path, FAST, persistent=True) as broker, broker.subscribe(client_id="a") as subscriber:
        broker.stop()
        ingestd = daemon(config(port, broker.url))
        send(port, frames(*range(3000)))
        ingestd.wait_for_metric(PENDING, 3000)
        assert ingestd.metric(ERRORS, fault="connection") > 0
        assert ingestd.metric(DELIVERED) == 0
        broker.start()
        subscriber.wait_for(1)
        send(port, frames(*range(3000, 4000)))
        broker.restart()
        ingestd.wait_for_metric(DELIVERED, 4000)
        assert first_sightings(ingestd, subscriber, 3999) == [raw(number) for number in range(4000)]


def test_a_silent_broker_is_given_up_and_what_it_swallowed_is_sent_again(daemon, tmp_path, port):
    with Mosquitto(tmp_path, FAST) as broker, broker.subscribe() as subscriber, Proxy(broker.port) as proxy:
        ingestd = daemon(config(port, proxy.url, "timeout = 1"))
        send(port, frames(*range(50)))
        ingestd.wait_for_metric(DELIVERED, 50)
        proxy.silence()
        send(port, frames(*range(50, 100)))
        ingestd.wait_for_metric(RECEIVED, 100)
        ingestd.wait_until(lambda: ingestd.metric(ERRORS, fault="timeout"), "the time-out")
        assert ingestd.metric(DELIVERED) == 50
        proxy.restore()
        assert first_sightings(ingestd, subscriber, 99) == [raw(number) for number in range(100)]


def test_a_refused_certificate_and_login_are_named_and_no_secret_is_shown(daemon, tmp_path, port):
    files, strangers = Certificates(tmp_path / "ours"), Certificates(tmp_path / "theirs")
    ca, client, password = tmp_path / "ca.pem", tmp_path / "client.pem", tmp_path / "password"
    ca.write_bytes(strangers.ca.read_bytes())
    client.write_bytes(strangers.client.read_bytes())
    password.write_text(f"not-{PASSWORD}")
    keys = f"""
        username = "gts"
        password_file = "$CREDENTIALS_DIRECTORY/password"
        tls = {{ ca_file = "{ca}", cert_file = "{client}" }}
    """
    with (
        Mosquitto(tmp_path, *files.mosquitto_options, users={"gts": PASSWORD}) as broker,
        broker.subscribe(login=("gts", PASSWORD), tls=files.client_context()) as subscriber,
    ):
        url = f"mqtts://127.0.0.1:{broker.port}"
        ingestd = daemon(config(port, url, keys), env={"CREDENTIALS_DIRECTORY": str(tmp_path)})
        send(port, frames(1))
        for fault, words, file, mended in [
            ("certificate", "its certificate is not accepted", ca, files.ca.read_text()),
            ("certificate", "refused our client certificate", client, files.client.read_text()),
            ("login", "refused the login", password, PASSWORD),
        ]:
            ingestd.wait_until(lambda words=words: words in ingestd.get("/api/summary")[1], words)
            assert ingestd.metric(ERRORS, fault=fault) > 0
            assert fault in [entry["fault"] for entry in logged(ingestd, "destination down")]
            ingestd.wait_for_metric(PENDING, 1)
            file.write_text(mended)
        assert first_sightings(ingestd, subscriber, 1) == [raw(1)]
    assert_no_secret(ingestd)


def test_a_password_in_the_url_or_the_environment_is_used_and_never_shown(daemon, tmp_path, port):
    with Mosquitto(tmp_path, users={"gts": PASSWORD}) as broker:
        address = f"127.0.0.1:{broker.port}"
        others = f"""
            [destinations.by_variable]
            type = "mqtt"
            url = "mqtt://gts@{address}"
            password_env = "HUB_PASSWORD"
            [destinations.refused]
            type = "mqtt"
            url = "mqtt://stranger:{PASSWORD}@{address}"
        """
        url = f"mqtt://gts:{PASSWORD}@{address}"
        ingestd = daemon(
            config(port, url, others), env={"HUB_PASSWORD": PASSWORD}, args=["--log-level", "debug"]
        )
        send(port, frames(1))
        ingestd.wait_for_metric(DELIVERED, 2)
        ingestd.wait_until(lambda: ingestd.metric(ERRORS, destination="refused", fault="login"))
    assert_no_secret(ingestd)


def assert_no_secret(ingestd):
    pages = [ingestd.get(path)[1] for path in ("/metrics", "/readyz", "/api/summary", "/api/activity")]
    stored = [file.read_text("latin-1") for file in ingestd.state_dir.iterdir() if file.is_file()]
    assert not [text for text in (ingestd.log(), *pages, *stored) if PASSWORD in text]


def test_a_forbidden_topic_is_not_counted_stays_owed_and_holds_up_no_other(daemon, tmp_path, port):
    acl = "topic read #\ntopic write gts/decoded/+/+/+/+/+/EGRR"
    with (
        Mosquitto(tmp_path, FAST, acl=acl, persistent=True) as broker,
        broker.subscribe(client_id="a") as reader,
    ):
        ingestd = daemon(config(port, broker.url))
        send(port, b"".join(synop(cccc, 99000 + n) for n in range(30) for cccc in (b"OKPR", b"EGRR")))
        ingestd.wait_for_metric(PUBLISHED, 30)
        ingestd.wait_until(lambda: ingestd.metric(ERRORS, fault="refused") >= 2, "a second attempt")
        ingestd.wait_for_metric(PENDING, 30)
        assert ingestd.metric(PUBLISHED) == 30
        assert "OKPR: Not authorized" in logged(ingestd, "delivery refused")[0]["detail"]
        broker.acl = None
        broker.restart()
        ingestd.wait_for_metric(PUBLISHED, 60)

        def stations():
            late = [each for each in reader.messages if each.topic.endswith("OKPR")]
            return list(dict.fromkeys(json.loads(each.payload)["station"] for each in late))

        ingestd.wait_until(lambda: len(stations()) == 30)
    assert stations() == [str(99000 + n) for n in range(30)]


async def test_a_quota_refusal_is_retried_until_the_broker_takes_it(daemon, port):
    async with ScriptedBroker(lambda _: QUOTA_EXCEEDED) as broker:
        ingestd = daemon(config(port, broker.url))
        send(port, frames(1, 2, 3))
        await eventually(lambda: "Quota exceeded" in ingestd.log())
        assert ingestd.metric(DELIVERED) == 0
        broker.answer = lambda _: ACCEPT
        await eventually(lambda: len(broker.accepted) >= 3)
    assert list(dict.fromkeys(broker.accepted)) == [raw(1), raw(2), raw(3)]


@pytest.mark.parametrize(("limit", "connections"), [("max_packet_size", 1), ("message_size_limit", 3)])
def test_too_large_a_payload_is_quarantined_and_can_be_retried(daemon, tmp_path, port, limit, connections):
    large = raw(20) + b" 12345" * 5000
    with Mosquitto(tmp_path, FAST, f"{limit} 10000") as broker, Proxy(broker.port) as proxy:
        ingestd = daemon(config(port, proxy.url))
        send(port, frames(*range(20)) + frame(large) + frames(*range(21, 41)))
        ingestd.wait_for_metric(DELIVERED, 40)
        ingestd.wait_for_metric("ingestd_quarantined_total", 1, reason="too_large")
        assert proxy.connections <= connections
        assert "maximum packet size" in logged(ingestd, "quarantined")[0]["detail"]
        broker.options = (FAST,)
        broker.restart()
        with broker.subscribe() as subscriber:
            assert ingestd.command("quarantine", "retry", "--all").returncode == 0
            assert subscriber.wait_for(1)[0].payload == large


def test_receive_maximum_is_honoured(daemon, tmp_path, port):
    with Mosquitto(tmp_path, FAST, "max_inflight_messages 2") as broker, Proxy(broker.port) as proxy:
        ingestd = daemon(config(port, proxy.url, 'timeout = 1\nkeep_alive = "1h"'))
        send(port, frames(*range(20)))
        ingestd.wait_for_metric(DELIVERED, 20)
        proxy.silence()
        send(port, b"".join(frame(raw(number) + b" " * 1000 + b"=") for number in range(20, 40)))
        ingestd.wait_until(lambda: proxy.swallowed > 2000 and ingestd.metric(ERRORS, fault="timeout"))
        assert proxy.swallowed < 3000, "more than two messages were in flight"
