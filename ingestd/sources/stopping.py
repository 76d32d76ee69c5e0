"""Lets a source finish a step when it is told to stop."""

import asyncio
from collections.abc import Awaitable
from contextlib import suppress
from typing import TypeVar

GRACE_SECONDS = 5.0

T = TypeVar("T")


async def to_the_end(step: Awaitable[T]) -> T:
    """If cancelled, give the step a while longer. Not for ever: a full spool never takes what it holds."""
    task = asyncio.ensure_future(step)
    try:
        return await asyncio.shield(task)
    except asyncio.CancelledError:
        with suppress(TimeoutError):
            await asyncio.wait_for(task, GRACE_SECONDS)
        raise
