import pytest

from tests.support.inbox import Inbox
from tests.support.intake import MemoryIntake


@pytest.fixture
def intake():
    return MemoryIntake()


@pytest.fixture
def inbox(tmp_path, intake):
    return Inbox(tmp_path / "inbox", intake)
