"""The compiled kernel: it runs plans over bits or characters, and writes JSON from the result."""

from codec._kernel._core import (
    MARK_CLOSE,
    MARK_OPEN,
    MARK_PASS,
    MAX_SCALE,
    MAX_WIDTH,
    Decoder,
    NativeMessage,
    Program,
    StationTracker,
    drive,
    list_reports,
    plain_bufr_end,
    platform_named,
)

__all__ = [
    "MARK_CLOSE",
    "MARK_OPEN",
    "MARK_PASS",
    "MAX_SCALE",
    "MAX_WIDTH",
    "Decoder",
    "NativeMessage",
    "Program",
    "StationTracker",
    "drive",
    "list_reports",
    "plain_bufr_end",
    "platform_named",
]
