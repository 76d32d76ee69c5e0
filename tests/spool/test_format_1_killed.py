"""The first release wrote format-1-killed.tar.gz, and was ended with SIGKILL. Never make that file anew.

It received one SYNOP for each of the stations 11001 to 11300, routed to `broker` both decoded and raw. The
broker went down after the first hundred. All of it is still in SQLite's log, not in the database.
"""

import json
import shutil
from pathlib import Path

from tests.support.switch import route, stations, synops, table, to_broker

OWED = range(11101, 11301)


def test_everything_owed_is_delivered_once_and_can_be_traced(daemon, broker, tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format-1-killed.tar.gz"), tmp_path / "daemon")
    routes = route(to="broker") + route(to="broker", send="raw")
    with broker.subscribe() as subscriber:
        running = daemon(table("[spool]", retention="36500d") + to_broker(broker) + routes)
        messages = subscriber.wait_for(2 * len(OWED))
        running.wait_for_metric("ingestd_spool_pending", 0)
    assert running.metric("ingestd_deliveries_total") == len(messages) == 2 * len(OWED)
    assert "spool converted" in running.log()
    assert stations(messages) == list(OWED)
    assert [each.payload for each in messages if "/raw/" in each.topic] == synops(OWED)

    traced = json.loads(running.command("trace", "--station", OWED[-1], "--json").stdout)
    assert [each["state"] for each in traced["deliveries"]] == ["delivered", "delivered"]
