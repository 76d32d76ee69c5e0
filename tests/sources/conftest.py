import pytest

from tests.support.inbox import Inbox
from tests.support.intake import MemoryIntake
from tests.support.mosquitto import Mosquitto


@pytest.fixture
def intake():
    return MemoryIntake()


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


@pytest.fixture
def inbox(tmp_path, intake):
    return Inbox(tmp_path / "inbox", intake)
