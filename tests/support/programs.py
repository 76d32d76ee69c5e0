"""Outside programs that tests use."""

import subprocess

import pytest

from tools.rig.server import NotInstalledError, find_program


def program(name, package):
    """The path of a program. The test is skipped if it is not installed."""
    try:
        return find_program(name, package)
    except NotInstalledError as reason:
        pytest.skip(str(reason))


def run(*command, **options):
    """Returns the exit code, and all that it printed."""
    done = subprocess.run(
        list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )
    return done.returncode, done.stdout
