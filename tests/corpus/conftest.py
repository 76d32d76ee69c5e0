"""Tests on real files that we may not ship. `make test-corpus CORPUS=DIR` runs them."""

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def corpus():
    if not os.environ.get("GTS_CORPUS"):
        pytest.skip("GTS_CORPUS does not name the folder of the conformance corpus")
    return Path(os.environ["GTS_CORPUS"])
