"""Tells systemd how the daemon is doing, by the protocol of sd_notify(3)."""

import asyncio
import os
import socket
import time

from ingestd.status.model import status_line
from ingestd.status.report import Status
from ingestd.telemetry import log

STATUS_EVERY = 5.0
NOTIFY_TIMEOUT_SECONDS = 2.0


class Systemd:
    """The channel to systemd. It does nothing when systemd did not start the daemon.

    Make it before any child process: it takes its variables out of the environment, so that no child
    speaks for the service.
    """

    def __init__(self) -> None:
        address = os.environ.pop("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        microseconds = os.environ.pop("WATCHDOG_USEC", "")
        for_us = os.environ.pop("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._watchdog = int(microseconds) / 1e6 if for_us and microseconds.isdecimal() else 0.0

    def ready(self) -> None:
        """The sources accept data. Call it again when a reload has ended, well or not."""
        self._send("READY=1\nSTATUS=Accepting data")

    def reloading(self) -> None:
        self._send(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}\nSTATUS=Reloading")

    def stopping(self) -> None:
        self._send("STOPPING=1\nSTATUS=Stopping")

    async def run(self, status: Status) -> None:
        """Until cancelled, keep the status line fresh, and feed the watchdog unless the pipeline is stuck."""
        if not self._address:
            await asyncio.Event().wait()
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._report(status))
            if self._watchdog:
                tasks.create_task(self._feed_watchdog(status))

    async def _report(self, status: Status) -> None:
        while True:
            self._send("STATUS=" + " ".join(status_line(await status.summary()).split()), patience=0)
            await asyncio.sleep(STATUS_EVERY)

    async def _feed_watchdog(self, status: Status) -> None:
        while True:
            if stalled := status.daemon.stalled():
                log.error("pipeline stuck; the watchdog is not fed", detail=stalled)
            else:
                self._send("WATCHDOG=1", patience=0)
            await asyncio.sleep(min(self._watchdog / 4, STATUS_EVERY))

    def _send(self, message: str, patience: float = NOTIFY_TIMEOUT_SECONDS) -> None:
        """Waiting for a busy systemd holds up ingest, so what is repeated anyway does not wait."""
        if not self._address:
            return
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.settimeout(patience)
                channel.sendto(message.encode(errors="replace"), self._address)
        except OSError as error:
            log.warning("cannot notify systemd", detail=str(error))
