"""Outside programs that tests use."""

import shutil
import subprocess

import pytest


def program(name, package):
    return shutil.which(name) or pytest.skip(f"{name} is not installed (Debian: apt install {package})")


def run(*command, **options):
    """Returns the exit code, and all that it printed."""
    done = subprocess.run(
        list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )
    return done.returncode, done.stdout
