import re
import time
from pathlib import Path
from typing import get_args

import pytest

from ingestd.model import Decoded, Fault, QuarantineReason
from ingestd.status.model import Backlog, SpoolState
from ingestd.telemetry.series import Buckets
from tests.support.status import ScriptedDaemon, bulletin, delivery, samples, value

MANUAL = Path(__file__).parents[2] / "docs" / "metrics.md"


@pytest.fixture
def daemon():
    daemon = ScriptedDaemon()
    daemon.source = daemon.telemetry.source("rth", "socket")
    daemon.destination = daemon.telemetry.destination("broker", "mqtt")
    return daemon


async def test_every_counter_exists_at_zero_from_the_start(daemon):
    served = await daemon.status.metrics()
    counters = re.findall(r"# TYPE (ingestd_\w+) counter", served.decode())
    assert "ingestd_bulletins_received_total" in counters
    assert {name: value(served, name) for name in counters} == dict.fromkeys(counters, 0)
    assert value(served, "ingestd_spool_pending", destination="broker") == 0
    assert value(served, "ingestd_latency_seconds_count", destination="broker") == 0


async def test_the_manual_lists_exactly_what_is_served(daemon):
    daemon.source.partitions("GTS_RAW", {("decoders", 0): 5})
    daemon.destination.stream_fill(0.5)
    daemon.source.reading("GTS_RAW", "decoders", [0])
    served, manual = await daemon.status.metrics(), MANUAL.read_text()
    labels = {re.sub("_bucket$", "", each.name): set(each.labels) - {"le"} for each in samples(served)}
    types = re.findall(r"# TYPE (\w+) (\w+)", served.decode())
    rows = re.findall(r"^\| `(\w+)` \| (counter|gauge|histogram) \|(.*?)\|", manual, re.MULTILINE)
    assert sorted((name, kind, set(re.findall(r"\w+", text))) for name, kind, text in rows) == sorted(
        (name, kind, labels[name]) for name, kind in types
    )
    assert [each for each in get_args(QuarantineReason) + get_args(Fault) if f"`{each}`" not in manual] == []


async def test_bulletins_are_counted_by_source_form_type_and_centre(daemon):
    daemon.source.stored([bulletin(), bulletin(), bulletin("SMUK01 EGRR 211200", "text", 7), bulletin(None)])
    served = await daemon.status.metrics()
    assert value(served, "ingestd_bulletins_received_total", source="rth") == 4
    assert value(served, "ingestd_bulletins_received_total", form="BUFR", data_type="IS") == 2
    assert value(served, "ingestd_received_bytes_total", form="text", data_type="SM") == 7
    assert value(served, "ingestd_centre_bytes_total", centre="OKPR") == 200
    assert value(served, "ingestd_centre_bulletins_total", centre="none") == 1
    assert value(served, "ingestd_source_last_bulletin_timestamp_seconds") >= daemon.telemetry.started


async def test_a_sender_cannot_make_series_without_end(daemon):
    daemon.source.stored([bulletin('ISMD01 A"}B 211200')])
    daemon.source.stored([bulletin(f"ISMD01 {number:04} 211200") for number in range(1000)])
    served = await daemon.status.metrics()
    centres = [each for each in samples(served) if each.name == "ingestd_centre_bulletins_total"]
    assert len(centres) == 302
    assert value(served, "ingestd_centre_bulletins_total", centre="other") == 701


async def test_decoding_counts_subsets_time_and_the_age_of_observations(daemon):
    batch = Decoded(messages=3)
    batch.subsets_of_kind.update({("rth", "BUFR", "IS", 0): 5, ("rth", "BUFR", None, 3): 7})
    batch.subsets_of_centre.update({"OKPR": 5, 98: 7})
    batch.ages["rth"] += [400.0, -8000.0]
    daemon.telemetry.decoded(batch, seconds=0.006)
    served = await daemon.status.metrics()
    assert value(served, "ingestd_subsets_decoded_total", data_type="IS", category="0") == 5
    assert value(served, "ingestd_centre_subsets_total", centre="98") == 7
    assert value(served, "ingestd_decode_seconds_bucket", le="0.001") == 0
    assert value(served, "ingestd_decode_seconds_bucket", le="0.003") == 3
    assert value(served, "ingestd_observation_age_seconds_count") == 2
    assert value(served, "ingestd_observation_age_seconds_sum") == 400, "one from the future counts as 0"


@pytest.mark.parametrize("values", [[], [5], [7, -3, 1, 0, 1.5, 5, 5, 1e9, -0.5]])
def test_many_observations_at_once_count_as_each_alone_does(values):
    together, singly = Buckets([0, 1, 5]), Buckets([0, 1, 5])
    together.observe_all(values)
    for each in values:
        singly.observe(each)
    assert (together.counts, together.sum) == (singly.counts, singly.sum)


async def test_deliveries_count_subsets_bytes_and_latency(daemon):
    daemon.destination.delivered([delivery(subsets=3), delivery(age=4000)])
    served = await daemon.status.metrics()
    assert value(served, "ingestd_deliveries_total") == 2
    assert value(served, "ingestd_subsets_published_total", destination="broker") == 4
    assert value(served, "ingestd_published_bytes_total") == 8
    assert value(served, "ingestd_latency_seconds_bucket", le="1800.0") == 1
    assert value(served, "ingestd_latency_seconds_bucket", le="+Inf") == 2


async def test_connections_gaps_and_repeats(daemon):
    for peer in ("a", "b"):
        daemon.source.connected(peer)
    daemon.source.disconnected("a", "closed")
    daemon.source.sequence_gap("b", "002", "005", 3)
    daemon.source.duplicate(4)
    served = await daemon.status.metrics()
    names = ("source_connections", "source_connects_total", "sequence_missing_total", "duplicates_total")
    assert [value(served, f"ingestd_{name}") for name in names] == [1, 2, 3, 4]


async def test_an_outage_is_logged_once_and_every_attempt_is_counted(logged, daemon):
    destination = daemon.telemetry.destination("neighbour", "socket")
    for fault in ("connection", "connection", "connection", "login"):
        destination.down(fault, "why")
    assert value(await daemon.status.metrics(), "ingestd_destination_up", destination="neighbour") == 0
    destination.up()
    served = await daemon.status.metrics()
    assert value(served, "ingestd_destination_up", destination="neighbour") == 1
    assert value(served, "ingestd_destination_errors_total", fault="connection") == 3
    assert [line.get("fault", line["event"]) for line in logged()] == [
        "connection",
        "login",
        "destination up",
    ]


async def test_what_was_removed_raises_no_alert_but_its_backlog_shows(daemon):
    daemon.source.stored([bulletin()])
    daemon.source.removed()
    daemon.destination.removed()
    daemon.destination.down("connection", "a last word")
    daemon.spool = SpoolState(1, 2, {"broker": Backlog(9, time.time() - 100)}, {})
    served = await daemon.status.metrics()
    for name in ("source_up", "source_silent", "destination_up", "source_last_bulletin_timestamp_seconds"):
        assert value(served, f"ingestd_{name}") is None
    assert value(served, "ingestd_bulletins_received_total") == 1
    assert value(served, "ingestd_spool_pending", destination="broker") == 9
    assert value(served, "ingestd_spool_oldest_age_seconds") >= 100


async def test_each_source_has_its_own_time_to_fall_silent(clock):
    daemon = ScriptedDaemon()
    for name, silent_after in (("busy", 60), ("soundings", 46800), ("by-hand", 0)):
        daemon.telemetry.source(name, "directory", silent_after)
    clock(3600)
    served = await daemon.status.metrics()
    silent = [value(served, "ingestd_source_silent", source=name) for name in daemon.telemetry.sources]
    assert silent == [1, 0, 0]


async def test_counters_outlive_a_reload(daemon):
    daemon.source.stored([bulletin()])
    daemon.telemetry.source("rth", "socket").stored([bulletin()])
    assert value(await daemon.status.metrics(), "ingestd_bulletins_received_total") == 2
