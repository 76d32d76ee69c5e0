"""Fixtures for tests that read the log, or put the clock forward."""

import atexit
import io
import json
import logging
import time

import pytest
import structlog

from ingestd.telemetry import configure_logging


@pytest.fixture(autouse=True)
def _restore_logging(monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])
    at_exit = []
    monkeypatch.setattr(atexit, "register", at_exit.append)
    yield
    for flush in at_exit:
        flush()
    logging.captureWarnings(False)
    structlog.reset_defaults()


@pytest.fixture
def logged():
    """Gives what has been logged so far, each line parsed."""
    stream = io.StringIO()
    configure_logging("info", stream)
    return lambda: [json.loads(line) for line in stream.getvalue().splitlines()]


@pytest.fixture
def clock(monkeypatch):
    """Call it with a number of seconds to put both clocks forward."""

    def advance(seconds):
        for name in ("time", "monotonic"):
            monkeypatch.setattr(time, name, lambda read=getattr(time, name): read() + seconds)  # noqa: B008

    return advance
