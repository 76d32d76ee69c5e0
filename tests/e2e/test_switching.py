"""Several destinations, several daemons, priorities and resending."""

import socket

from tests.support import traffic
from tests.support.messages import kula01, satellite_bufr
from tests.support.mosquitto import Mosquitto
from tests.support.switch import (
    headed,
    listener,
    records,
    route,
    send,
    stations,
    synops,
    to_broker,
    to_folder,
    to_socket,
    watcher,
)
from tests.support.waiting import free_port


def comparable(messages):
    found = [record | {"received": None, "source": None} for record in records(messages)]
    return sorted(found, key=lambda record: record["id"])


def test_daemons_behind_a_socket_and_a_folder_publish_the_same_records(daemon, tmp_path):
    port_a, port_b, folder = free_port(), free_port(), tmp_path / "between"
    folder.mkdir()
    with (
        Mosquitto(tmp_path) as broker,
        broker.subscribe("a/#") as from_a,
        broker.subscribe("b/#") as from_b,
        broker.subscribe("c/#") as from_c,
    ):
        daemon(watcher(folder) + to_broker(broker, prefix="c"), name="c", wait=False)
        destinations = to_broker(broker, prefix="a") + to_socket(port_b) + to_folder(folder, max_age=0.1)
        routes = route(to="broker") + route(to=["neighbour", "archive"], send="raw")
        a = daemon(listener(port_a) + destinations + routes, name="a")
        send(port_a, kula01().rstrip(), *synops(range(1, 50)))
        expected = comparable(from_a.wait_for(50))
        assert comparable(from_c.wait_for(50)) == expected
        assert a.metric("ingestd_spool_pending", destination="neighbour") == 50

        daemon(listener(port_b) + to_broker(broker, prefix="b"), name="b")
        assert comparable(from_b.wait_for(50)) == expected


def test_two_daemons_that_forward_to_each_other_do_not_loop(daemon):
    port_a, port_b = free_port(), free_port()
    b = daemon(listener(port_b) + to_socket(port_a, settle_time=0.1), name="b", wait=False)
    a = daemon(listener(port_a) + to_socket(port_b, settle_time=0.1), name="a")
    send(port_a, traffic.raw(1), kula01(), *synops([1]))
    a.wait_for_metric("ingestd_duplicates_total", 3)
    for each in (a, b):
        each.wait_for_metric("ingestd_spool_pending", 0)
        assert each.metric("ingestd_bulletins_received_total") == 3


def test_a_new_warning_overtakes_a_satellite_backlog(daemon, tmp_path):
    port, satellite, backlog = free_port(), satellite_bufr(subsets=500), 1000
    with Mosquitto(tmp_path) as broker, broker.subscribe("gts/raw/#") as subscriber:
        running = daemon(listener(port) + to_broker(broker))
        send(port, *(headed(f"INAX01 DEMO {number:06}", satellite) for number in range(backlog)))
        running.wait_for_metric("ingestd_bulletins_received_total", backlog)
        send(port, headed("WWXX01 DEMO 051200", b"GALE WARNING="))
        assert subscriber.wait_for(1)[0].topic == "gts/raw/W/W/X/X/01/DEMO"
        assert running.metric("ingestd_spool_pending") > 1


def test_resend_chooses_by_heading_time_and_sequence_number(daemon, tmp_path):
    port = free_port()
    with Mosquitto(tmp_path) as broker, broker.subscribe("gts/#") as subscriber:
        running = daemon(listener(port) + to_broker(broker))
        send(port, *synops([1, 2, 3, 4]), traffic.raw(5))
        subscriber.wait_for(5)

        def resend(*options):
            return running.command("resend", "--to", "broker", *options)

        assert resend("--sequence", "2-3").stdout == "Sending 2 bulletins to broker now.\n"
        assert stations(subscriber.wait_for(7)[5:]) == [2, 3]
        assert "no retained bulletin" in resend("--until", "1h").stderr

        running.wait_for_metric("ingestd_spool_pending", 0)
        running.stop()
        assert "next starts" in resend("--heading", "IS* DEMO", "--since", "1h", "--send", "raw").stdout
        running.start()
        assert [each.payload for each in subscriber.wait_for(11)[7:]] == synops([1, 2, 3, 4])


def test_a_neighbour_gets_repeats_by_the_numbers_of_its_own_channel(daemon):
    port = free_port()
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)
        neighbour = to_socket(server.getsockname()[1], sequence_digits=3)
        running = daemon(listener(port) + neighbour + route(match="SM*", to="neighbour"))
        send(port, *synops([1, 2]), *map(traffic.raw, range(1, 1003)))
        link, _ = server.accept()
        link.settimeout(30)
        with link, link.makefile("rb") as stream:

            def bodies(count):
                return [stream.read(int(stream.read(10)[:8])).split(traffic.EOL)[3] for _ in range(count)]

            def resend(*options):
                return running.command("resend", "--to", "neighbour", *options).stdout

            assert bodies(1002) == traffic.bodies(*range(1, 1003))
            assert resend("--sequence", "999-001").startswith("Sending 3 ")
            assert bodies(3) == traffic.bodies(999, 1000, 1001)
            assert resend("--sequence", "4").startswith("Sending 1 ")  # itself a repeat
            assert bodies(1) == traffic.bodies(1000)
            assert resend("--source", "rth", "--sequence", "12").startswith("Sending 1 ")
            assert bodies(1) == traffic.bodies(10)
