import pytest

from tests.support.inbox import Inbox
from tests.support.intake import MemoryIntake


@pytest.fixture
def intake(tmp_path_factory):
    return MemoryIntake(tmp_path_factory.mktemp("state"))


@pytest.fixture
def inbox(tmp_path, intake):
    return Inbox(tmp_path / "inbox", intake)
