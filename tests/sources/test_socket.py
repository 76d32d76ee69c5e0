import asyncio
import socket
import ssl
from contextlib import asynccontextmanager, suppress

import psutil
import pytest

from ingestd.model import StartError
from ingestd.sources.settings import SocketSourceSettings
from tests.support.certificates import Certificates
from tests.support.intake import running
from tests.support.traffic import bodies, frame, frames, raw
from tests.support.waiting import eventually, free_port


@pytest.fixture
def listening(intake):
    """Runs the source, and gives a function that connects to it."""

    @asynccontextmanager
    async def listen(**keys):
        port, links = free_port(), []

        async def connect(data=b"", **options):
            _, link = await asyncio.open_connection("127.0.0.1", port, **options)
            links.append(link)
            link.write(data)
            return link

        try:
            async with running(SocketSourceSettings(listen=port, **keys), intake):
                yield connect
        finally:
            for link in links:
                link.transport.abort()

    return listen


async def test_many_connections_each_keep_their_order(listening, intake):
    async with listening() as connect:
        for start in range(0, 1000, 20):
            await connect(frames(*range(start, start + 20)))
        await intake.wait_for(1000)
    for start in range(0, 1000, 20):
        own = bodies(*range(start, start + 20))
        assert [body for body in intake.bodies if body in own] == own
    assert (intake.damage, intake.gaps, intake.connections) == ([], [], 0)
    assert len({stream for stream, _, last in intake.calls if last}) == 50


async def test_what_comes_during_a_commit_shares_the_next(listening, intake):
    intake.room.clear()
    async with listening() as connect:
        link = await connect(frames(0))
        await eventually(lambda: intake.waiting)
        link.write(frames(1, 2, 3, 5))
        await eventually(lambda: intake.gaps)
        intake.room.set()
        await intake.wait_for(5)
    assert [count for _, count, _ in intake.calls] == [1, 4, 0]
    assert intake.gaps == [("00004", "00005", 1)]


async def test_a_full_spool_holds_the_sender_back_without_timing_it_out(listening, intake):
    large = frame(raw(1) + b"x" * 100_000)
    intake.room.clear()
    async with listening(idle_timeout=0.5, frame_timeout=0.5) as connect:
        await connect(large * 100)
        await connect()
        await eventually(lambda: intake.problems)  # The second, idle one shows that the time has passed.
        intake.room.set()
        await intake.wait_for(100)
    assert max(count for _, count, _ in intake.calls) < 10
    assert intake.damage == []


async def test_a_frame_that_a_close_cuts_off_is_kept(listening, intake):
    async with listening() as connect:
        (await connect(frames(1) + frames(2)[:30])).close()
        await eventually(lambda: intake.damage)
    assert intake.bodies == bodies(1)
    assert intake.damage[0].data == frames(2)[:30]
    assert "from 127.0.0.1:" in intake.damage[0].reason


async def test_a_stop_stores_what_was_sent(listening, intake):
    async with listening() as connect:
        link = await connect()
        await eventually(lambda: intake.connections)
        link.write(frames(*range(100)))
    assert intake.bodies == bodies(*range(100))


async def test_the_allow_list(listening, intake):
    async with listening(allow=["127.0.0.2/32"]) as connect:
        await connect(frames(1))
        await connect(frames(2), local_addr=("127.0.0.2", 0))
        await intake.wait_for(1)
    assert intake.bodies == bodies(2)
    assert [fault for fault, _ in intake.problems] == ["refused"]


async def test_keep_alive_is_set_on_the_accepted_socket(listening, intake):
    async with listening(keep_alive="45s") as connect:
        sender = (await connect()).get_extra_info("sockname")
        await eventually(lambda: intake.connections)
        (accepted,) = [each for each in psutil.Process().net_connections("tcp") if each.raddr == sender]
        with socket.fromfd(accepted.fd, socket.AF_INET, socket.SOCK_STREAM) as link:
            assert link.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
            assert link.getsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE) == 45


async def test_tls_lets_in_only_senders_with_a_certificate(listening, intake, tmp_path):
    files = Certificates(tmp_path)
    async with listening(tls={"cert_file": files.server, "ca_file": files.ca}) as connect:
        await connect(frames(1))
        await eventually(lambda: intake.problems)
        with suppress(OSError):
            await connect(frames(2), ssl=ssl.create_default_context(cafile=files.ca))
        await eventually(lambda: len(intake.problems) == 2)
        (await connect(frames(*range(3, 9000)), ssl=files.client_context())).close()
        await eventually(lambda: intake.partings)
    assert intake.bodies == bodies(*range(3, 9000))
    assert [fault for fault, _ in intake.problems] == ["protocol", "certificate"]


async def test_a_port_in_use_is_one_clear_line(intake):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(StartError, match=f"listen on 127.0.0.1:{port}: Address already in use"):
            async with running(SocketSourceSettings(listen=port), intake):
                pass
