"""The real daemon with senders that damage their frames, fall idle, dawdle or crowd in."""

import select
from contextlib import ExitStack, suppress

import pytest

from tests.support.traffic import connect, frames, raw, send

RECEIVED = "ingestd_bulletins_received_total"
QUARANTINED = "ingestd_quarantined_total"
ERRORS = "ingestd_source_errors_total"
CONNECTIONS = "ingestd_source_connections"


@pytest.fixture
def listening(daemon, broker, port):
    return lambda *keys: daemon(
        f'[destinations.hub]\ntype = "mqtt"\nurl = "{broker.url}"\n'
        f'[sources.rth]\ntype = "socket"\nlisten = "127.0.0.1:{port}"\n' + "\n".join(keys)
    )


def is_closed(link, wait=0):
    """The daemon never writes, so anything to read is the end."""
    return bool(select.select([link], [], [], wait)[0])


def with_length(length, frame):
    return b"%08d" % length + frame[8:]


def test_damage_goes_to_quarantine_and_the_next_good_frame_is_found(listening, broker, port, tmp_path):
    faults = [
        b"\0\xffgarbage",
        with_length(20, frames(101)),
        with_length(150, frames(102)),  # It covers the good frame after it.
        with_length(9_000_000, frames(103)),  # It covers more than will ever come.
        frames(104)[:35],
    ]
    ingestd = listening()
    with broker.subscribe() as subscriber, connect(port) as faulty, connect(port) as sound:
        for number, fault in enumerate(faults):
            faulty.sendall(fault + frames(number))
            sound.sendall(frames(10 + number))
            subscriber.wait_for(2 * number + 2)
        assert not is_closed(faulty)
        assert not is_closed(sound)
    assert sorted(subscriber.payloads) == [raw(number) for number in (*range(5), *range(10, 15))]
    assert ingestd.metric(QUARANTINED, reason="framing") == len(faults)
    assert ingestd.command("quarantine", "export", "--all", "--output", tmp_path / "out").returncode == 0
    assert sorted(path.read_bytes() for path in (tmp_path / "out").iterdir()) == sorted(faults)


def test_a_setting_closes_the_connection_on_damage(listening, port):
    ingestd = listening('on_damage = "close"')
    with connect(port) as faulty, connect(port) as sound:
        faulty.sendall(frames(1) + b"garbage")
        assert is_closed(faulty, wait=30)
        ingestd.wait_for_metric(QUARANTINED, 1)
        sound.sendall(frames(2))
        ingestd.wait_for_metric(RECEIVED, 2)


def test_an_idle_connection_is_closed(listening, port):
    ingestd = listening('idle_timeout = "200ms"')
    with connect(port) as idle:
        assert is_closed(idle, wait=30)
    assert ingestd.metric(ERRORS, fault="timeout") == 1
    assert "idle_timeout" in ingestd.log()


def test_a_frame_that_trickles_in_is_given_up_but_a_pause_between_frames_is_no_fault(listening, port):
    ingestd = listening('frame_timeout = "300ms"')
    with connect(port) as resting, connect(port) as slow:
        resting.sendall(frames(1))
        slow.sendall(b"00900000AN\x01")
        with suppress(ConnectionError):
            ingestd.wait_until(lambda: slow.sendall(b"x") or is_closed(slow), "the slow connection to close")
        ingestd.wait_for_metric(QUARANTINED, 1)
        resting.sendall(frames(2))
        ingestd.wait_for_metric(RECEIVED, 2)


def test_connections_past_the_cap_are_turned_away_until_there_is_room(listening, port):
    ingestd = listening("max_connections = 3")
    with ExitStack() as stack:
        first, second, _, extra = (stack.enter_context(connect(port)) for _ in range(4))
        assert is_closed(extra, wait=30)
        assert ingestd.metric(ERRORS, fault="limit") == 1
        first.sendall(frames(1))
        ingestd.wait_for_metric(CONNECTIONS, 3)
        second.close()
        ingestd.wait_for_metric(CONNECTIONS, 2)
        send(port, frames(2))
        ingestd.wait_for_metric(RECEIVED, 2)


def test_a_gap_in_the_sequence_is_counted_and_rejects_nothing(listening, port):
    ingestd = listening()
    send(port, frames(1, 2, 6, 7))
    ingestd.wait_for_metric(RECEIVED, 4)
    assert ingestd.metric("ingestd_sequence_gaps_total") == 1
    assert ingestd.metric("ingestd_sequence_missing_total") == 3
