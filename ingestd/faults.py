"""How sources and destinations name what went wrong."""

from typing import Literal

Fault = Literal["connection", "timeout", "login", "certificate", "refused", "protocol", "limit", "filesystem"]
"""A bounded set, because it is a metric label."""


class StartError(Exception):
    """The daemon cannot start as it was told to. The text is the one line that the operator sees."""
