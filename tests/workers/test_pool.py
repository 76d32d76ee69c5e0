import asyncio
import signal
import subprocess
import sys

import psutil
import pytest

from codec import Draft, encode
from ingestd.workers.process import Worker
from ingestd.workers.protocol import DecodeRequest
from tests.support.messages import synop_bufr
from tests.support.pipeline import item, pipeline, records_of
from tests.support.waiting import eventually

SYNOP = "ISMD01 DEMO 051200"


def synops(*stations):
    return [item(SYNOP, synop_bufr(station=number)) for number in stations]


def very_many_subsets():
    """Compressed and all alike, so only their number tells them from two."""
    message = bytearray(encode(Draft(["012101"] * 100, [[280.0] * 100] * 2, compressed=True)))
    message[34:36] = (60_000).to_bytes(2)
    return bytes(message)


def signal_workers_that_get(monkeypatch, body, number, times):
    """No real message harms a worker, so the harm is done from outside as it is handed over."""
    ask, left = Worker.ask, [times]

    async def harm_and_ask(worker, request, timeout):
        if isinstance(request, DecodeRequest) and body in [job[-1] for job in request.jobs] and left[0]:
            left[0] -= 1
            psutil.Process(worker._process.pid).send_signal(number)
            timeout = 0.05 if number == signal.SIGSTOP else timeout
        return await ask(worker, request, timeout)

    monkeypatch.setattr(Worker, "ask", harm_and_ask)


@pytest.mark.parametrize(("number", "reason"), [(signal.SIGKILL, "crash"), (signal.SIGSTOP, "timeout")])
async def test_a_repeat_offender_is_quarantined_and_the_innocent_go_out(
    tmp_path, monkeypatch, number, reason
):
    signal_workers_that_get(monkeypatch, synop_bufr(station=2), number, times=99)
    async with pipeline(tmp_path, workers=1) as rig:
        await rig.submit(*synops(1, 2, 3))
        assert [each["station"] for each in records_of(await rig.drain())] == ["00001", "00003"]
        assert [each.reason for each in rig.quarantined()] == [f"worker_{reason}"]
        assert rig.telemetry.metrics.restarts[reason,] == 3


async def test_a_worker_that_is_killed_once_costs_nothing(tmp_path, monkeypatch):
    signal_workers_that_get(monkeypatch, synop_bufr(station=2), signal.SIGKILL, times=1)
    async with pipeline(tmp_path, workers=1) as rig:
        await rig.submit(*synops(1, 2, 3))
        assert (len(await rig.drain()), rig.quarantined()) == (3, [])


async def test_no_bulletin_is_blamed_for_workers_that_hung_before_it_came(tmp_path):
    async with pipeline(tmp_path, workers=3) as rig:
        await eventually(lambda: len(rig.pool._idle) == 3)
        for worker in psutil.Process().children():
            if "ingestd.workers" in worker.cmdline():
                worker.suspend()
        rig.pool.timeout = 0.01
        await rig.submit(*synops(1))
        draining = asyncio.create_task(rig.drain())
        await eventually(lambda: rig.telemetry.metrics.restarts["timeout",] == 3)
        rig.pool.timeout = 30
        assert (len(await draining), rig.quarantined()) == (1, [])


async def test_an_idle_worker_that_dies_is_replaced(tmp_path):
    async with pipeline(tmp_path, workers=1) as rig:
        await rig.submit(*synops(1))
        await rig.drain()
        (worker,) = [each for each in psutil.Process().children() if "ingestd.workers" in each.cmdline()]
        worker.kill()
        await eventually(lambda: rig.telemetry.metrics.restarts["crash",])
        await rig.submit(*synops(2))
        assert len(await rig.drain()) == 1


async def test_a_message_that_needs_more_than_worker_memory_is_quarantined(tmp_path):
    config = 'worker_memory = "80MiB"'
    async with pipeline(tmp_path, config, workers=1) as rig:
        await rig.submit(item(SYNOP, very_many_subsets()), *synops(1))
        assert [each["station"] for each in records_of(await rig.drain())] == ["00001"]
        assert [each.reason for each in rig.quarantined()] == ["worker_crash"]
        assert "not enough memory" in rig.quarantined()[0].detail


async def test_urgent_requests_are_served_first(tmp_path):
    async with pipeline(tmp_path, workers=1) as rig:
        served = []
        answers = {priority: rig.pool.submit(DecodeRequest([], {}, {}), priority) for priority in (4, 3, 1)}
        for priority, answer in answers.items():
            answer.add_done_callback(lambda _, priority=priority: served.append(priority))
        await asyncio.wait(answers.values())
        assert served == [1, 3, 4]


def test_a_worker_loads_none_of_the_daemon_s_libraries():
    program = "import sys, ingestd.workers.__main__; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert not {"pydantic", "asyncio", "structlog", "aiohttp", "sqlite3"} & set(loaded.stdout.split())
