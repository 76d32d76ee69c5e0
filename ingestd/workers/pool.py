"""Hands requests to worker processes, the most urgent first, and replaces a worker that is lost."""

import asyncio
import heapq
import itertools
import time
from typing import Any

from ingestd.telemetry import Telemetry
from ingestd.util.backoff import Backoff
from ingestd.workers.process import Worker, WorkerLostError
from ingestd.workers.protocol import Request, Setup

YIELD_SECONDS = 0.5
"""Seconds for which a request yields to each higher priority. After that it goes first, so none starves."""
START_TIMEOUT = 60.0


class Pool:
    """The worker processes, and the requests that wait for one of them."""

    def __init__(self, size: int, setup: Setup, timeout: float, telemetry: Telemetry) -> None:
        self.size = size
        self.setup = setup
        """Replace it, and each worker gets the new one before its next request."""
        self.timeout = timeout
        self._telemetry = telemetry
        self._queue: list[tuple[float, int, Request, asyncio.Future[Any]]] = []
        self._order = itertools.count()
        self._idle: list[asyncio.Future[None]] = []
        self._working = self._losses = 0
        self._last_worked = time.monotonic()

    def submit(self, request: Request, priority: int) -> asyncio.Future[Any]:
        """The future gives the answer, or raises `WorkerLostError`."""
        answer = asyncio.get_running_loop().create_future()
        heapq.heappush(
            self._queue, (time.monotonic() + priority * YIELD_SECONDS, next(self._order), request, answer)
        )
        self._wake_one()
        return answer

    def stalled(self) -> str | None:
        if self._queue and not self._working and time.monotonic() - self._last_worked > START_TIMEOUT:
            return "no worker can be started"
        return None

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for _ in range(self.size):
                tasks.create_task(self._keep_one())

    def _wake_one(self) -> None:
        while self._idle:
            if not (waiter := self._idle.pop()).done():
                waiter.set_result(None)
                break

    async def _keep_one(self) -> None:
        backoff = Backoff()
        while True:
            worker = None
            try:
                worker = await Worker.start()
                await self._set_up(worker)
                backoff.reset()
                await self._feed(worker)
            except WorkerLostError as lost:
                self._telemetry.worker_restarted(lost.reason, str(lost))
            finally:
                if worker:
                    await worker.stop()
            if not (worker and worker.setup):
                await backoff.wait()

    async def _set_up(self, worker: Worker) -> None:
        setup = self.setup
        await worker.ask(setup, START_TIMEOUT)
        worker.setup = setup

    async def _feed(self, worker: Worker) -> None:
        self._working += 1
        losses = self._losses
        try:
            while not worker.ended.done():
                if worker.setup is not self.setup:
                    await self._set_up(worker)
                elif losses != self._losses:
                    losses = self._losses
                    await worker.ask(None, self.timeout)
                elif self._queue:
                    await self._serve_next(worker)
                else:
                    await self._wait_for_work(worker)
            raise WorkerLostError("crash", worker.ended.result())
        finally:
            self._working -= 1
            self._last_worked = time.monotonic()

    async def _serve_next(self, worker: Worker) -> None:
        _, _, request, answer = heapq.heappop(self._queue)
        if answer.cancelled():
            return
        try:
            result = await worker.ask(request, self.timeout)
        except WorkerLostError as lost:
            if not answer.cancelled():
                answer.set_exception(lost)
            self._check_liveness()
            raise
        if not answer.cancelled():
            answer.set_result(result)

    def _check_liveness(self) -> None:
        """What ended one worker may have hit the others too, and a bulletin must not be blamed for them."""
        self._losses += 1
        while self._idle:
            self._wake_one()

    async def _wait_for_work(self, worker: Worker) -> None:
        waiter = asyncio.get_running_loop().create_future()
        self._idle.append(waiter)
        either: list[asyncio.Future[Any]] = [waiter, worker.ended]
        await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
        waiter.cancel()
