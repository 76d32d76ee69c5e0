import json
import runpy
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import codec
from codec._records import Origin, View, render_payloads
from ingestd.gts.heading import Heading
from tests.support.mosquitto import Mosquitto
from tests.support.reports import WHERE, message, station, when

EXAMPLE = Path(__file__).parents[3] / "examples" / "latest_reports.py"


def report(number, hour, temperature, bbb=None, update=0):
    draft = codec.Draft(
        ["301001", "301011", "301012", "012101"],
        [[11, number, 2026, 5, 5, hour, 0, temperature]],
        update=update,
    )
    origin = Origin(Heading("ISMD01", "OKPR", "051200", bbb))
    return render_payloads(codec.decode(codec.encode(draft)), origin, View())[0][0]


def test_the_example_keeps_the_latest_report_of_each_station(tmp_path):
    first, corrected, updated = (
        report(1, 12, 280.0),
        report(1, 12, 281.0, "CCA"),
        report(1, 12, 282.0, "CCA", 1),
    )
    earlier, nameless, other = report(1, 6, 270.0, "CCB"), report(None, 12, 1.0), report(2, 0, 260.0)
    with Mosquitto(tmp_path) as broker:
        command = [sys.executable, EXAMPLE, "127.0.0.1", str(broker.port)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as example:
            try:
                assert example.stderr.readline() == "Subscribed\n"
                batch = b"\n".join([updated, other])
                broker.publish(
                    "gts/decoded/I/S/M/D/01/OKPR", first, first, earlier, nameless, corrected, first, batch
                )
                kept = [json.loads(example.stdout.readline())[2] for _ in range(4)]
            finally:
                example.kill()
    assert kept == [json.loads(record)["id"] for record in (first, corrected, updated, other)]


def test_the_example_ranks_wis2_updates_by_their_time_of_publication():
    rank, record = runpy.run_path(str(EXAMPLE))["rank"], json.loads(report(1, 12, 280.0))
    versions = [(False, "12:10:00Z"), (True, "12:20:00Z"), (True, "12:20:00.5Z")]
    ranks = [
        rank(record | {"wis2": {"update": update, "pubtime": f"2026-05-05T{time}"}})
        for update, time in versions
    ]
    assert ranks[0] < ranks[1] < ranks[2]


def test_the_example_drops_nothing_that_is_no_repeat():
    example, kept = runpy.run_path(str(EXAMPLE)), defaultdict(list)

    def is_kept(*items, bbb=None, **header):
        origin = Origin(Heading("IXXX01", "DEMO", "051200", bbb))
        record = json.loads(render_payloads(message(list(items), **header), origin, View())[0][0])
        return example["keep"](kept[example["identity"](record)], record)

    flight, buoy = [("001008", "EU1"), *when(), ("005001", 50)], [("001005", 52082), *when(), *WHERE]
    assert is_kept(*flight, ("006001", 14), ("007010", 900), category=4, bbb="CCA")
    assert is_kept(*flight, ("006001", 15), ("007010", 900), category=4)
    assert is_kept(*flight, ("006001", 15), ("007010", 1200), category=4)
    assert not is_kept(*flight, ("006001", 14), ("007010", 800), category=4)
    assert is_kept(*buoy, category=1, update=1)
    assert is_kept(*buoy, category=31)
    assert is_kept(*station(), ("012101", 280))
    assert is_kept(*station(), ("012111", 285))
