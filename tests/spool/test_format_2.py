"""Every release must open the spool in format-2.tar.gz. Never make that file anew: add one for a new format.

The daemon delivered station 99001 from a file, and quarantined a message with a local table. Then the broker
went down. A socket brought a repeat of 99001, 99002 in BUFR, 99003 as text, and a first segment of 99004.
"""

import json
import shutil
from pathlib import Path

from tests.spool.test_format_1 import NOTHING_EXPIRES
from tests.support.messages import write_local_table
from tests.support.switch import records, route, to_broker, watcher


def test_the_daemon_carries_on_from_all_that_it_holds(daemon, broker, tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format-2.tar.gz"), folder := tmp_path / "daemon")
    (folder / "tables").mkdir()
    write_local_table(folder / "tables")
    ends = watcher("inbox", settle=0) + to_broker(broker) + route(to="broker", text=True)
    with broker.subscribe() as subscriber:
        running = daemon(f'tables = ["tables"]\n{NOTHING_EXPIRES}{ends}')
        running.wait_until(lambda: len(records(subscriber.messages)) == 2)
        (folder / "later/last-segment").rename(folder / "inbox/last-segment")
        running.wait_until(lambda: len(records(subscriber.messages)) == 3)
        running.command("quarantine", "retry", "--reason", "tables")
        running.wait_until(lambda: len(records(subscriber.messages)) == 4)
    assert sorted(each["station"] for each in records(subscriber.messages)[:3]) == ["99002", "99003", "99004"]
    assert subscriber.messages[-1].topic.endswith("LOCL")

    traced = json.loads(
        running.command("trace", "--station", "99001", "--heading", "ISMD01", "--json").stdout
    )
    assert (traced["from"], [each["state"] for each in traced["deliveries"]]) == ("first", ["delivered"])
    assert "rth" in json.dumps(traced["repeated_by"])
