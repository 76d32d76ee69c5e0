import pytest

from tests.support.logs import _restore_logging, clock, logged  # noqa: F401
from tests.support.status import ServedDaemon


@pytest.fixture
def served():
    with ServedDaemon() as daemon:
        daemon.source = daemon.telemetry.source("rth", "socket")
        daemon.destination = daemon.telemetry.destination("broker", "mqtt")
        daemon.source.up()
        daemon.destination.up()
        yield daemon
