"""Text reports through the running daemon."""

import json

from tests.support.mosquitto import Mosquitto
from tests.support.switch import headed, listener, records, route, send, to_broker, watcher
from tests.support.text import METAR, SYNOP
from tests.support.waiting import free_port


def test_reports_are_published_placed_counted_and_found(daemon, tmp_path):
    port, inbox, listed = free_port(), tmp_path / "inbox", tmp_path / "stations.csv"
    inbox.mkdir()
    listed.write_text("id,lat,lon,elevation\n03075,58.45,-3.08,36\n")
    with Mosquitto(tmp_path) as broker, broker.subscribe("gts/#") as subscriber:
        config = f"station_lists = [{json.dumps(str(listed))}]\n" + listener(port) + watcher(inbox)
        running = daemon(config + to_broker(broker) + route(to="broker", text=True))
        body = f"AAXX 09091\r\r\n{SYNOP}=\r\r\n03076 NIL=\r\r\n{SYNOP.replace('03075', '03091')}=".encode()
        (inbox / "A_SIUK01EGRR090900_C_EGRR_19890109091000.txt").write_bytes(
            headed("SIUK01 EGRR 090900", body)
        )
        running.wait_until(lambda: len(records(subscriber.messages)) == 2)
        assert [
            (each["station"], each["time"], each["latitude"]) for each in records(subscriber.messages)
        ] == [
            ("03075", "1989-01-09T09:00:00Z", 58.45),
            ("03091", "1989-01-09T09:00:00Z", None),
        ]
        assert running.metric("ingestd_nil_reports_total", source="inbox") == 1
        assert running.metric("ingestd_reports_without_position_total", source="inbox") == 1
        assert running.metric("ingestd_subsets_decoded_total", form="SYNOP") == 2

        listed.write_text("EGPC;58,46;-3,09;38\n")
        assert running.reload()
        send(port, headed("SAUK31 EGRR 090920", f"{METAR}=".encode()))
        running.wait_until(lambda: len(records(subscriber.messages)) == 3)
        assert records(subscriber.messages)[2]["longitude"] == -3.09

        listed.write_text("nothing here\n")
        assert not running.reload()
        running.wait_until(lambda: "SAUK31" in running.command("trace", "--station", "EGPC").stdout)
