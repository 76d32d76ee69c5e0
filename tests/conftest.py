import signal

import pytest

from tests.support.daemon import Daemon
from tests.support.mosquitto import Mosquitto
from tests.support.waiting import free_port
from tests.support.wis2 import Cache


def pytest_configure():
    # A shell's background job ignores Ctrl-C, and the commands under test would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def port():
    return free_port()


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


@pytest.fixture
def cache():
    with Cache() as server:
        yield server


@pytest.fixture
def daemon(tmp_path):
    """Call it with a configuration to get a running `Daemon`; a second one needs a `name`."""
    started = []

    def start(config="", *, name="daemon", wait=True, **options):
        started.append(Daemon(tmp_path / name, config, **options))
        return started[-1].start(wait)

    yield start
    for one in started:
        one.kill()
