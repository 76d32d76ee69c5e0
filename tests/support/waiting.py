"""Waiting on conditions, and ports that parallel tests do not fight over."""

import asyncio
import random
import socket
import time

_handed_out = set()


def wait_until(condition, timeout=30, what=None):
    """Return the first true result of `condition()`. `what` is a text, or a function that gives one."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        _check(deadline, condition, what)
        time.sleep(0.02)
    return result


async def eventually(condition, timeout=30, what=None):
    """`wait_until` for tests that share their event loop with what they wait for."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        _check(deadline, condition, what)
        await asyncio.sleep(0.005)
    return result


def _check(deadline, condition, what):
    if time.monotonic() > deadline:
        raise AssertionError(f"gave up waiting for {what() if callable(what) else what or condition}")


def free_port():
    """A port below the ephemeral range, so that no outgoing connection takes it before it is used."""
    while True:
        port = random.SystemRandom().randrange(12000, 32000)
        if port in _handed_out:
            continue
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        _handed_out.add(port)
        return port
