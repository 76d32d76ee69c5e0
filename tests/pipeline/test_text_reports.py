"""Which routes decode text reports, and what becomes of text that holds none."""

import pytest

from ingestd.config import ConfigError, load_config
from tests.support.pipeline import item, pipeline, records_of
from tests.support.switch import route
from tests.support.text import METAR, SHIP, SYNOP

LAND = item("SIUK01 EGRR 090900", f"AAXX 09091\r\r\n{SYNOP}=".encode())
SEA = item("SMVX01 EGRR 090600", f"BBXX\r\r\n{SHIP}=".encode())
AERODROME = item("SAUK31 EGRR 090920", f"{METAR}=".encode())
FORECAST = item("FTUK31 EGRR 090500", b"TAF EGPC 090500Z 0906/0915 24013KT 9999 FEW012=")
RAW = ["raw"] * 4


@pytest.mark.parametrize(
    ("keys", "sent"),
    [
        ({}, RAW),
        ({"send": "flat"}, []),
        ({"category": 0}, []),
        ({"text": True}, ["flat", "flat", "flat", "raw"]),
        ({"text": True, "send": "raw"}, RAW),
        ({"text": True, "send": "named", "form": "text"}, ["named"] * 3),
        ({"text": True, "form": ["METAR", "BUFR"]}, ["flat"]),
        ({"text": True, "category": 1}, ["flat"]),
        ({"text": True, "send": "observations", "stations": "EGPC"}, ["observations"]),
        ({"form": "SYNOP"}, ["raw"]),
    ],
)
async def test_text_is_decoded_only_where_a_route_asks(tmp_path, keys, sent):
    workers = int(bool(set(sent) - {"raw"}))
    async with pipeline(tmp_path, route(to="broker", **keys), workers) as rig:
        await rig.submit(LAND, SEA, AERODROME, FORECAST)
        assert sorted(each.send for each in await rig.drain()) == sent
        assert rig.quarantined() == []


async def test_only_a_bulletin_without_any_report_is_quarantined(tmp_path):
    junk = item("SAUK32 EGRR 090920", b"WXL SA 0900 AUTO8 M M M M/19/06/1806/M/=")
    nil = item("SAUK33 EGRR 090920", b"METAR EGPB 090920Z NIL=")
    mixed = item("SAUK34 EGRR 090920", junk.body + b"\r\r\n" + AERODROME.body)
    async with pipeline(tmp_path, route(to="broker", text=True), workers=1) as rig:
        await rig.submit(junk, nil, mixed)
        assert [record["station"] for record in records_of(await rig.drain())] == ["EGPC"]
        await rig.acks.flush()
        [entry] = rig.quarantined()
        assert (entry.heading, entry.reason) == ("SAUK32 EGRR 090920", "damaged")
        assert "holds no METAR report that can be read" in entry.detail
        assert b'ingestd_unreadable_reports_total{source="in"} 1' in rig.telemetry.metrics.exposition()


async def test_segments_are_joined_before_they_are_read(tmp_path):
    first = item("SIUK01 EGRR 090900 PAA", f"AAXX 09091\r\r\n{SYNOP[:23]}".encode())
    last = item("SIUK01 EGRR 090900 PZB", f"{SYNOP[24:]}=".encode())
    async with pipeline(tmp_path, route(to="broker", text=True, send="flat"), workers=1) as rig:
        await rig.submit(last, first)
        assert [record["text"] for record in records_of(await rig.drain())] == [SYNOP]


@pytest.mark.parametrize(
    ("toml", "fault"),
    [
        (route(to="broker", form="SYNOP", send="flat"), "decoded only with text = true"),
        ('station_lists = ["absent.csv"]', "station_lists: .*absent.csv: No such file"),
    ],
)
def test_faults_of_the_configuration(tmp_path, toml, fault):
    (tmp_path / "ingestd.toml").write_text(toml)
    with pytest.raises(ConfigError, match=fault):
        load_config(tmp_path / "ingestd.toml", check_tables=True)
