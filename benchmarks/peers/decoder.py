"""What a decoder must offer to be raced."""

import importlib
import time
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import NamedTuple, Self

from benchmarks.errors import NoFigureError


class Decoder(NamedTuple):
    """A decoder that has read a workload once, so that its tables are loaded and its caches warm."""

    values: int
    time: Callable[[float], float]
    """Repeats the workload for at least that many seconds. Returns processor seconds for each pass."""

    @classmethod
    def in_process(cls, values: int, one_pass: Callable[[], object]) -> Self:
        return cls(values, partial(_time, one_pass))


def _time(one_pass: Callable[[], object], least: float) -> float:
    start, spent, passes, run = time.process_time(), 0.0, 0, 1
    while spent < least:
        for _ in range(run):  # Reading this clock takes as long as decoding a small message.
            one_pass()
        passes += run
        run = passes // 4 + 1
        spent = time.process_time() - start
    return spent / passes


def require(module: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except (ImportError, RuntimeError):  # eccodes raises the second when it finds no library.
        raise NoFigureError("it is not installed (pip install '.[bench]')") from None
