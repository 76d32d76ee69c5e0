"""The NATS destination against a real server."""

import asyncio
import gc
import json
from contextlib import AsyncExitStack, contextmanager
from dataclasses import replace
from itertools import islice

import pytest

from ingestd.destinations.jobs import Job
from ingestd.destinations.settings import NatsDestinationSettings
from ingestd.net.nats import backlogs
from ingestd.sources.settings import NatsSourceSettings
from tests.support import logs
from tests.support.certificates import Certificates
from tests.support.nats import NatsServer, running_server  # noqa: F401
from tests.support.outbox import RECEIVED, MemoryOutbox, raw, records
from tests.support.proxy import Proxy

OTHER = "I/S/M/D/02/EGRR"

logged, restore_logging = logs.logged, logs._restore_logging


def settings(server, **keys):
    return NatsDestinationSettings(**{"type": "nats", "url": server.url, "stream": "GTS"} | keys)


def numbered(count, **keys):
    return [records(b"%d" % number, **keys) for number in range(count)]


def payloads_of(deliveries):
    return [payload for delivery in deliveries for payload in delivery.payloads]


@contextmanager
def no_garbage_collection():
    gc.collect()
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


async def deliver(server, *deliveries, routes=None, **keys):
    outbox = MemoryOutbox(*deliveries)
    outbox.routes = routes or outbox.routes
    async with outbox.served_by(settings(server, **keys)):
        await outbox.until(
            lambda: outbox.is_up and len(outbox.delivered + outbox.rejections) == len(deliveries)
        )
    return outbox


async def test_it_makes_a_stream_that_keeps_all_and_publishes_with_headers(server, logged):
    bulletin = replace(raw(b"TEXT="), wis2='{"topic":"origin/a"}')
    await deliver(server, bulletin, records(b"{}", b"[]"), prefix="met/gts")
    first, second, third = await server.messages()
    assert (first.subject, first.data) == ("met.gts.raw.S.M.U.K.01.EGRR", bulletin.payloads[0])
    assert float(first.headers["Gts-Received"]) == RECEIVED
    assert json.loads(first.headers["Gts-Wis2"]) == {"topic": "origin/a"}
    assert (second.subject, second.data, third.data) == ("met.gts.decoded.I.S.M.D.01.OKPR", b"{}", b"[]")
    assert second.headers["Content-Type"] == "application/json"
    config = server.config()
    assert (config["discard"], config["retention"], config["max_age"]) == ("new", "limits", 0)
    assert logged() == []


async def test_two_streams_share_a_prefix_and_a_stream_gains_what_a_resend_needs(server):
    await deliver(server, raw(b"A="), routes={("raw", None)}, stream="RAW")
    await deliver(server, records(b"1"), routes={("flat", None)}, stream="RECORDS")
    assert [server.config(name)["subjects"] for name in ("RAW", "RECORDS")] == [
        ["gts.raw.>"],
        ["gts.decoded.>"],
    ]
    await deliver(server, records(b"2"), routes={("raw", None)}, prefix="other")
    assert server.config()["subjects"] == ["other.decoded.>", "other.raw.>"]


async def test_a_route_s_topic_is_the_subject(server):
    routes = {("flat", "obs/v1.0/{centre_id}"), ("raw", "wis/{wis2_topic}")}
    await deliver(server, replace(records(b"1"), topic="obs/v1.0/cz"), routes=routes, partitions=1)
    assert server.config()["subjects"] == ["obs.v1_0.*.*", "wis.>"]
    assert [message.subject for message in await server.messages()] == ["obs.v1_0.cz.0"]


async def test_a_subject_of_another_stream_holds_up_only_itself(server):
    server.make_stream("THEIRS", subjects=["gts.raw.>"])
    outbox = MemoryOutbox(raw(b"A="), records(b"1"))
    async with outbox.served_by(settings(server)):
        await outbox.until(lambda: outbox.delivered and outbox.refusals)
    assert "cannot add gts.raw.> to stream GTS: subjects overlap" in outbox.refusals[0][1]
    assert (server.stored("THEIRS"), await server.payloads()) == (0, [b"1"])
    async with (outbox := MemoryOutbox()).served_by(settings(server, stream="THIRD")):
        await outbox.until(lambda: outbox.faults)
    assert "gts.raw.> belongs to stream THEIRS; choose another prefix" in outbox.faults[0][1]


async def test_a_decoder_leaves_the_raw_subjects_to_the_stream_that_it_reads(server):
    outbox = MemoryOutbox(records(b"1"))
    outbox.sources = {"fronts": NatsSourceSettings(type="nats", url=server.url, stream="RAW")}
    text, own = replace(raw(b"A="), source="fronts"), replace(raw(b"B="), source="inbox")
    async with outbox.served_by(settings(server)):
        await outbox.until_delivered(1)
        await deliver(server, raw(b"A="), routes={("raw", None)}, stream="RAW", partitions=4)
        outbox.put(text, own)
        await outbox.until(lambda: outbox.refusals)
    assert (outbox.delivered[1:], outbox.owed) == ([text], [own])
    assert (server.stored("RAW"), await server.payloads()) == (1, [b"1"])


async def test_the_backlog_shows_before_any_decoder_has_run(server):
    outbox = await deliver(server, raw(b"A="), raw(b"B="), partitions=4)
    async with outbox.served_by(settings(server, partitions=4)):
        await outbox.until(lambda: outbox.backlogs)
        assert sorted(outbox.backlogs) == [("decoders", number) for number in range(4)]
        assert sum(outbox.backlogs.values()) == 2


@pytest.mark.parametrize("has_run", [False, True])
async def test_it_says_when_the_stream_removes_what_no_decoder_has_read(server, monkeypatch, has_run):
    monkeypatch.setattr(backlogs, "BACKLOG_SECONDS", 0.02)
    outbox = await deliver(server, raw(b"A="), raw(b"B="), raw(b"C="), partitions=1)
    if has_run:
        config = {"durable_name": "ingestd-decoders-0", "ack_policy": "explicit"}
        server.ask("CONSUMER.DURABLE.CREATE.GTS.ingestd-decoders-0", {"stream_name": "GTS", "config": config})
        assert server.consumer()["num_pending"] == 3
    async with outbox.served_by(settings(server, partitions=1)):
        await outbox.until(lambda: outbox.backlogs == {("decoders", 0): 3})
        assert outbox.removed == []
        server.change_stream(max_age=10**8, duplicate_window=10**8)
        await outbox.until(lambda: outbox.backlogs == {("decoders", 0): 0})
    assert {each[:2] for each in outbox.removed} == {("decoders", 0)}
    assert sum(count for _, _, count in outbox.removed) == 3


async def test_our_own_stream_follows_a_larger_size_and_an_age_and_says_how_full_it_is(server, logged):
    await deliver(server, records(b"a" * 3000), max_size=5000)
    async with (outbox := MemoryOutbox()).served_by(settings(server, max_size=2000)):
        await outbox.until(lambda: outbox.is_up)
        assert 0.6 < outbox.fill < 0.7
    assert (outbox.fill, server.config()["max_bytes"]) == (None, 5000)
    await deliver(server, records(b"b" * 3000), max_size=9000, max_age=300)
    await deliver(server, max_age=400)
    config = server.config()
    assert (config["max_bytes"], config["max_age"], server.stored("GTS")) == (9000, 400 * 10**9, 2)
    assert logged() == []


async def test_the_duplicate_window_grows_again_with_the_age(server):
    windows = []
    for keys in ({}, {"max_age": 5}, {}, {"max_age": 86400}, {"duplicate_window": 1200}, {}):
        await deliver(server, **keys)
        windows.append(server.config()["duplicate_window"] / 10**9)
    assert windows == [600, 5, 5, 600, 1200, 1200]


async def test_keys_that_the_stream_cannot_follow_are_named(server, logged):
    async with (outbox := MemoryOutbox()).served_by(settings(server, max_size=1 << 60)):
        await outbox.until(lambda: outbox.faults)
    assert "max_file_store" in outbox.faults[0][1]
    await deliver(server, max_size=5000)
    await deliver(server, max_size=1 << 60, work_queue=True)
    queue, size = (each["detail"] for each in logged())
    assert ("work_queue" in queue, "max_file_store" in size) == (True, True)


async def test_the_limits_of_somebody_else_s_stream_are_left_alone(server):
    server.make_stream(discard="new", max_bytes=5000)
    for _ in range(2):  # The first turn marks the stream with its partitions.
        await deliver(server, max_size=9000, max_age=300, partitions=2)
    assert (server.config()["max_bytes"], server.config()["max_age"]) == (5000, 0)


async def test_two_daemons_put_each_message_in_once_and_in_order(server):
    ours = [
        records(b"%d" % n, b"same", b"same", designators=(OTHER, "I/S/M/D/01/OKPR")[n % 2])
        for n in range(200)
    ]
    await asyncio.gather(deliver(server, *ours), deliver(server, *map(replace, ours)))
    stored = await server.messages()
    assert len(stored) == 600
    assert [each.data for each in stored if each.subject.endswith("EGRR")] == payloads_of(ours[::2])


async def test_payloads_are_freed_at_once_and_not_by_a_garbage_collection(server):
    deliveries = [records(b"1", b"2", designators=f"I/S/M/D/{number:02}/OKPR") for number in range(50)]
    with no_garbage_collection():
        await deliver(server, *deliveries)
        assert [each for each in gc.get_objects() if isinstance(each, Job)] == []


async def test_nothing_is_done_until_it_is_stored_and_order_holds_across_lost_connections(server):
    deliveries = numbered(600)
    outbox = MemoryOutbox(*deliveries[:100])
    with Proxy(server.port) as proxy:
        async with outbox.served_by(settings(server, url=f"nats://127.0.0.1:{proxy.port}", timeout=0.5)):
            await outbox.until_delivered(100)
            proxy.silence()
            outbox.put(*deliveries[100:])
            await outbox.until(lambda: outbox.faults)
            assert (len(outbox.delivered), outbox.faults[0][0]) == (100, "timeout")
            proxy.restore()
            await outbox.until_delivered(200)
            proxy.drop()
            await outbox.until_delivered(600)
    assert await server.payloads() == payloads_of(deliveries)


async def test_the_next_server_is_tried_and_a_deleted_stream_is_made_again(server, port):
    outbox = MemoryOutbox(records(b"1"))
    async with outbox.served_by(settings(server, url=[f"nats://127.0.0.1:{port}", server.url])):
        await outbox.until_delivered(1)
        assert outbox.faults == [("connection", f"nats://127.0.0.1:{port}: Connection refused")]
        server.ask("STREAM.DELETE.GTS")
        outbox.put(records(b"2"))
        await outbox.until_delivered(2)
    assert await server.payloads() == [b"2"]


async def test_a_full_stream_drops_nothing_and_lets_no_small_message_overtake(server):
    deliveries = [records(b"a" * 3000), records(b"b" * 3000, b"c"), records(b"d")]
    outbox = MemoryOutbox(*deliveries)
    async with outbox.served_by(settings(server, max_size=5000)):
        await outbox.until(lambda: len(outbox.faults) > 2)
        assert outbox.faults[0][0] == "limit"
        assert "stream GTS is full" in outbox.faults[0][1]
        assert (outbox.delivered, server.stored("GTS")) == (deliveries[:1], 1)
        server.change_stream(max_bytes=-1)
        await outbox.until_delivered(3)
        assert outbox.is_up
    assert await server.payloads() == payloads_of(deliveries)


@pytest.mark.parametrize("daemons", [1, 4])
async def test_no_message_that_just_exceeds_the_limit_pushes_out_the_oldest(server, daemons):
    alike = (replace(records(b"x" * 300), key=key) for key in range(1000, 10_000))
    await deliver(server, next(alike))
    size = server.ask("STREAM.INFO.GTS")["state"]["bytes"]
    server.change_stream(max_bytes=200 * size - 10)
    outboxes = [MemoryOutbox(*islice(alike, 250)) for _ in range(daemons)]
    async with AsyncExitStack() as running:
        for outbox in outboxes:
            await running.enter_async_context(outbox.served_by(settings(server)))
        for outbox in outboxes:
            await outbox.until(lambda outbox=outbox: outbox.faults or len(outbox.delivered) == 250)
        assert 180 < server.stored("GTS") < 200
        server.change_stream(max_bytes=-1)
        for outbox in outboxes:
            await outbox.until_delivered(250)
    assert server.stored("GTS") == 1 + 250 * daemons


@pytest.mark.parametrize(("discard", "size"), [("new", 4600), ("old", 5000)])
async def test_a_message_that_not_even_the_empty_stream_can_take_holds_up_nothing(server, discard, size):
    server.make_stream(discard=discard, max_bytes=5000)
    outbox = await deliver(server, records(b"x" * size), records(b"1"))
    assert ([reason for _, reason, _ in outbox.rejections], await server.payloads()) == (
        ["too_large"],
        [b"1"],
    )


async def test_a_stream_that_is_full_by_its_count_refuses_and_is_waited_for(server):
    server.make_stream(discard="new", max_msgs=2)
    outbox = MemoryOutbox(*(deliveries := numbered(5)))
    async with outbox.served_by(settings(server)):
        await outbox.until(lambda: outbox.faults)
        assert (outbox.faults[0][0], outbox.delivered) == ("limit", deliveries[:2])
        server.change_stream(max_msgs=-1)
        await outbox.until_delivered(5)
    assert await server.payloads() == payloads_of(deliveries)


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ({"max_bytes": 10**6}, "discard policy is old"),
        ({"discard": "new", "max_age": 3600 * 10**9}, "after 3600 seconds"),
        ({"discard": "new", "retention": "interest"}, "retention is interest"),
        ({"discard": "new", "max_msgs_per_subject": 5}, "only 5 messages"),
        ({"discard": "new", "storage": "memory"}, "storage is memory"),
    ],
)
async def test_it_warns_of_a_stream_that_would_drop_what_is_unread(server, logged, config, words):
    server.make_stream(**config)
    before = server.config()
    await deliver(server, records(b"1"))
    (warning,) = logged()
    assert (warning["level"], words in warning["detail"]) == ("warning", True)
    assert server.config() == before


async def test_other_partitions_than_the_stream_s_are_refused(server):
    await deliver(server, partitions=16)
    outbox = MemoryOutbox(raw(b"A="))
    async with outbox.served_by(settings(server, partitions=8)):
        await outbox.until(lambda: outbox.faults)
    assert "was set up with 16 partitions, and this destination has 8" in outbox.faults[0][1]
    assert server.stored("GTS") == 0


@pytest.mark.parametrize("whose", ["server", "stream"])
async def test_a_payload_above_the_limit_is_quarantined_also_if_only_its_headers_make_it_so(tmp_path, whose):
    with NatsServer(tmp_path, f"max_payload: {4096 if whose == 'server' else 10**6}") as server:
        server.make_stream(discard="new", max_msg_size=4096 if whose == "stream" else -1)
        deliveries = [records(b"1", b"x" * 5000, b"2"), records(b"x" * 4090), records(b"x" * 3900)]
        outbox = await deliver(server, *deliveries)
        assert await server.payloads() == [b"1", b"2", b"x" * 3900]
    assert {(delivery, reason) for delivery, reason, _ in outbox.rejections} == {
        (each, "too_large") for each in deliveries[:2]
    }
    assert all("4096" in detail for _, _, detail in outbox.rejections)
    assert outbox.faults == []


async def test_a_forbidden_subject_holds_up_only_its_heading(tmp_path):
    user = 'user: me, password: word, permissions: { publish: { deny: "gts.decoded.I.S.M.D.02.*" } }'
    with NatsServer(tmp_path, f"authorization {{ users: [{{ {user} }}] }}") as server:
        forbidden, allowed = numbered(5, designators=OTHER), numbered(50)
        outbox = MemoryOutbox(allowed[0], *forbidden, *allowed[1:25])
        async with outbox.served_by(settings(server, url=server.url.replace("//", "//me:word@"))):
            # The server's refusal may come before or after the stream's answers.
            await outbox.until(lambda: outbox.refusals)
            outbox.put(*allowed[25:])
            await outbox.until_delivered(50)
            assert (outbox.delivered, outbox.owed, outbox.faults) == (allowed, forbidden, [])
    assert [(delivery, "may not publish" in detail) for delivery, detail in outbox.refusals] == [
        (forbidden[0], True)
    ]


async def test_login_and_tls_and_what_is_said_when_they_fail(tmp_path, server):
    files, word = Certificates(tmp_path), tmp_path / "word"
    word.write_text("\ufeffs3cret\r\n")
    own = f'cert_file: "{files.server}", key_file: "{files.server}"'
    tls = f'tls {{ {own}, ca_file: "{files.ca}", verify: true }}'
    good = {"username": "me", "password_file": word, "tls": {"ca_file": files.ca, "cert_file": files.client}}

    async def fault(server, **keys):
        async with (outbox := MemoryOutbox()).served_by(settings(server, **keys)):
            await outbox.until(lambda: outbox.faults)
        assert "s3cret" not in outbox.faults[0][1]
        return outbox.faults[0]

    with NatsServer(tmp_path, tls, "authorization { user: me, password: s3cret }") as guarded:
        assert (await deliver(guarded, records(b"1"), **good)).faults == []
        assert (await fault(guarded, **good | {"username": "you"}))[0] == "login"
        assert (await fault(guarded, **good | {"password_file": tmp_path / "absent"}))[0] == "login"
        assert (await fault(guarded, **good | {"tls": {"cert_file": files.client}}))[0] == "certificate"
        for _ in range(20):  # The server's reason comes only some of the time.
            kind, detail = await fault(guarded, **good | {"tls": {"ca_file": files.ca}})
            assert (kind, "client certificate" in detail) == ("certificate", True)
    assert "does not offer TLS" in (await fault(server, **good))[1]
    with NatsServer(tmp_path, jetstream=False) as plain:
        assert "JetStream" in (await fault(plain))[1]
