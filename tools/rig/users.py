"""Lets a run as root play a daemon and a sender that are different users."""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path

OTHER_USER = 65534
"""The user and the group `nobody`."""


def can_play_other_user() -> bool:
    return os.geteuid() == 0 and shutil.which("setpriv") is not None


def without_leases(command: Sequence[str | Path]) -> list[str | Path]:
    """The command without root's right to ask whether another user's file is open."""
    wrapper = ["setpriv", "--bounding-set=-lease", "--inh-caps=-lease"] if can_play_other_user() else []
    return [*wrapper, *command]
