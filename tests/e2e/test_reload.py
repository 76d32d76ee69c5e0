"""SIGHUP."""

import socket
from contextlib import closing
from http.client import HTTPConnection

from tests.support import traffic
from tests.support.certificates import Certificates
from tests.support.messages import local_bufr, write_local_table
from tests.support.mosquitto import Mosquitto
from tests.support.switch import (
    headed,
    listener,
    records,
    route,
    send,
    stations,
    synops,
    table,
    to_broker,
    to_folder,
    to_socket,
    watcher,
)
from tests.support.waiting import free_port


def test_reloads_under_load_lose_nothing_and_keep_the_connection(daemon, tmp_path):
    port, lot = free_port(), 300
    with Mosquitto(tmp_path) as broker, broker.subscribe("gts/#") as subscriber:
        running = daemon(listener(port) + to_broker(broker))
        with traffic.connect(port) as link:
            for turn in range(5):
                link.sendall(
                    b"".join(map(traffic.frame, synops(range(turn * lot + 1, (turn + 1) * lot + 1))))
                )
                changed = listener(free_port(), "spare") + to_broker(broker, in_flight=10 + turn)
                assert running.reload(listener(port) + changed + route(to="broker", batch=1 + turn))
        running.wait_for_metric("ingestd_bulletins_received_total", 5 * lot)
        running.wait_until(lambda: 5 * lot in stations(subscriber.messages[-1:]))
        assert list(dict.fromkeys(stations(subscriber.messages))) == list(range(1, 5 * lot + 1))
        assert running.metric("ingestd_source_connects_total", source="rth") == 1


def test_a_change_of_allow_cuts_off_only_those_that_it_excludes(daemon):
    port, elsewhere = free_port(), to_socket(free_port())
    running = daemon(listener(port) + elsewhere)
    with traffic.connect(port) as kept, traffic.connect(port, "127.0.0.2") as excluded:
        running.wait_for_metric("ingestd_source_connections", 2)
        assert running.reload(listener(port, allow=["127.0.0.1"], silent_after="1ms") + elsewhere)
        assert excluded.recv(1) == b""
        kept.sendall(traffic.frames(1))
        running.wait_for_metric("ingestd_bulletins_received_total", 1)
        running.wait_for_metric("ingestd_source_silent", 1)
        with traffic.connect(port, "127.0.0.2") as again:
            assert again.recv(1) == b""


def test_a_bad_file_or_a_port_in_use_leaves_the_old_configuration(daemon, tmp_path):
    port = free_port()
    with (
        Mosquitto(tmp_path) as broker,
        broker.subscribe("#") as subscriber,
        socket.create_server(("127.0.0.1", 0)) as taken,
    ):
        running = daemon(listener(port) + to_broker(broker))
        assert not running.reload(listener(port) + to_broker(broker, prefx="new"))
        assert "did you mean prefix?" in running.log()
        assert not running.reload(listener(taken.getsockname()[1]) + to_broker(broker, prefix="new"))
        assert not running.reload(listener(port) + watcher("~nobody-here/inbox"))
        assert not running.reload(listener(port) + watcher("in\0box"))
        assert not running.reload("nested = " + "[" * 5000)
        running.wait_for_metric("ingestd_source_up", 1)
        send(port, traffic.raw(1))
        assert subscriber.wait_for(1)[0].topic.startswith("gts/")


def test_what_a_removed_destination_is_owed_is_kept_shown_and_sent_when_it_is_back(daemon, tmp_path):
    port = free_port()
    with Mosquitto(tmp_path) as broker, broker.subscribe("back/#") as subscriber:
        config = listener(port) + to_broker(broker)
        running = daemon(config + to_socket(free_port()))
        send(port, traffic.raw(1))
        running.wait_for_metric("ingestd_spool_pending", 1, destination="neighbour")

        assert running.reload(config)
        assert running.metric("ingestd_spool_pending", destination="neighbour") == 1
        assert "neighbour is removed" in running.get("/api/summary")[1]

        assert running.reload(config + to_broker(broker, "neighbour", prefix="back"))
        assert subscriber.wait_for(1)[0].payload == traffic.raw(1)


def test_tables_are_read_again_and_a_spoilt_one_leaves_the_old(daemon, tmp_path):
    port, tables = free_port(), tmp_path / "tables"
    tables.mkdir()
    with Mosquitto(tmp_path) as broker, broker.subscribe("gts/#") as subscriber:
        running = daemon(f'tables = ["{tables}"]\n' + listener(port) + to_broker(broker))
        (file,) = write_local_table(tables).iterdir()
        assert running.reload()
        file.write_text(file.read_text().replace(",10,", ",wide,"))
        assert not running.reload()
        running.workers()[0].kill()
        send(port, headed("ISXD01 DEMO 051200", local_bufr(1.25)))
        assert records(subscriber.wait_for(1))[0]["values"][-1] == 1.25


def test_new_limits_reach_an_open_connection_and_a_watched_folder(daemon, broker, port, tmp_path):
    (inbox := tmp_path / "inbox").mkdir()
    ends = listener(port) + watcher(inbox, settle=0) + to_broker(broker)
    running = daemon(table("[limits]", bulletin_size=1000) + ends)
    with traffic.connect(port) as link:
        running.wait_for_metric("ingestd_source_connections", 1)
        assert running.reload(table("[limits]", bulletin_size=100_000) + ends)
        link.sendall(traffic.frame(traffic.raw(1) + b"X" * 5000))
        (inbox / "long").write_bytes(traffic.envelope(traffic.raw(2) + b"X" * 5000))
        running.wait_for_metric("ingestd_bulletins_received_total", 2)
        assert running.reload(table("[limits]", bulletin_size=1000) + ends)
        link.sendall(traffic.frame(traffic.raw(3) + b"X" * 5000) + traffic.frames(4))
        running.wait_for_metric("ingestd_bulletins_received_total", 3)
        assert running.metric("ingestd_quarantined_total") > 0


def test_a_renewed_certificate_is_shown_to_new_senders(daemon, broker, port, tmp_path):
    old, new = Certificates(tmp_path / "old"), Certificates(tmp_path / "new")
    running = daemon(to_broker(broker) + listener(port) + f'tls.cert_file = "{old.server}"')
    old.server.write_bytes(new.server.read_bytes())
    assert running.reload()
    with new.client_context().wrap_socket(traffic.connect(port), server_hostname="127.0.0.1") as link:
        link.sendall(traffic.frames(1))
        running.wait_for_metric("ingestd_bulletins_received_total", 1)


def test_a_misspelt_name_is_logged_at_the_start_and_at_a_reload(daemon):
    base = to_folder("out")
    running = daemon(base + route(to="archive", descriptors="air_temprature"))
    assert running.reload(base + route(to="archive", descriptors="wind_sped"))
    first, second = (each["detail"] for each in running.events() if each["event"] == "doubtful setting")
    assert first == "route 1, descriptors: no table has air_temprature; did you mean air_temperature?"
    assert second.endswith("did you mean wind_speed?")


def test_a_reload_changes_the_host_names_of_the_page(daemon):
    def status():
        with closing(HTTPConnection("127.0.0.1", running.http_port)) as link:
            link.request("GET", "/", headers={"Host": f"gts.example.org:{running.http_port}"})
            return link.getresponse().status

    running = daemon(to_folder("out"))
    assert status() == 403
    assert running.reload('http_hosts = ["gts.example.org"]\n' + to_folder("out"))
    assert status() == 200


def test_a_shorter_time_in_the_spool_applies_at_once(daemon):
    port = free_port()
    running = daemon(base := listener(port) + to_folder("out"))
    send(port, headed("ISMD01 DEMO 051200 PAA", b"BUFR\0\1\0\4 the first part"))
    running.wait_for_metric("ingestd_bulletins_received_total", 1)
    assert running.reload('[spool]\nsegment_timeout = "100ms"\n' + base)
    running.wait_for_metric("ingestd_quarantined_total", 1, reason="incomplete")
