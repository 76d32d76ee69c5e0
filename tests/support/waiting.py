"""Waiting on conditions, and ports that parallel tests do not fight over."""

import asyncio
import time

from tools.rig.server import FAST_POLL_SECONDS, TIMEOUT_SECONDS, check_deadline, free_port, wait_until

__all__ = ["eventually", "free_port", "wait_until"]


async def eventually(condition, timeout=TIMEOUT_SECONDS, what=None):
    """`wait_until` for tests that share their event loop with what they wait for."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        check_deadline(deadline, what or str(condition))
        await asyncio.sleep(FAST_POLL_SECONDS)
    return result
