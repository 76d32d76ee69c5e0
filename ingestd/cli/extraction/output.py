"""The output of an extraction: its formats, a file that is whole or absent, and the summary."""

import os
import signal
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import click

from codec import Tables
from codec._kernel import Rows
from codec._reports.collection import Collection
from codec._reports.settle import Fate
from ingestd.cli.console import Progress, buffered_stdout
from ingestd.util.text import counted

FORMATS = ("csv", "parquet", "bufr", "little_r")
SUFFIXES = {
    **{f".{name}": name for name in FORMATS},
    ".pq": "parquet",
    ".bfr": "bufr",
    ".littler": "little_r",
}
BINARY_FORMATS = ("parquet", "bufr")
FATES = {
    Fate.MERGED: "merged",
    Fate.REPLACED: "replaced",
    Fate.REPEAT: "repeated",
    Fate.NIL: "NIL",
    Fate.LATE: "after the cut-off",
    Fate.NOT_CHOSEN: "outside the window or selection",
    Fate.NO_VARIABLES: "with no place in this format",
}

Writer = Callable[[Collection, IO[bytes]], None]


def writer_for(name: str, tables: Tables, progress: Progress, warn: Callable[[str], None]) -> Writer:
    """The writer of a format. It is loaded before any work is done, since Parquet's may be missing."""

    def batches(collection: Collection) -> Iterator[Rows]:
        for rows in collection.batches():
            yield rows
            progress.show_share(collection.settled / len(collection.entries), "written")

    if name == "csv":
        from codec._reports.csv import write_csv

        return lambda collection, file: write_csv(batches(collection), file)
    if name == "bufr":
        from codec._reports.bufr import write_bufr

        return lambda collection, file: write_bufr(collection, file, tables, warn)
    if name == "little_r":
        from codec._reports.little_r import write_little_r

        def write(collection: Collection, file: IO[bytes]) -> None:
            if left_out := write_little_r(batches(collection), file):
                warn(
                    f"left out {counted(left_out, 'report')} without the time or position that little_r needs"
                )

        return write
    try:
        with _without_numpy():
            from codec._reports.arrow import write_parquet
    except ImportError as error:
        raise click.ClickException(str(error)) from None
    return lambda collection, file: write_parquet(batches(collection), file)


@contextmanager
def _without_numpy() -> Iterator[None]:
    """pyarrow loads numpy if it can. Nothing here needs it, and it takes a third of the time to start."""
    if "numpy" in sys.modules:
        yield
        return
    sys.modules["numpy"] = None  # type: ignore[assignment]
    try:
        yield
    finally:
        del sys.modules["numpy"]


@contextmanager
def whole_file(path: Path | None) -> Iterator[IO[bytes]]:
    """A file that gets its name only once it is whole and on the disk. None is stdout."""
    if path is None or (path.exists() and not path.is_file()):
        with buffered_stdout() if path is None else path.open("wb") as stream:  # such as a named pipe
            yield stream
        return
    path = path.resolve()
    unfinished = path.with_name(f".{path.name[:100]}.{os.getpid()}.part")
    for number in (signal.SIGTERM, signal.SIGHUP):  # so that the unfinished file is removed
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, lambda received, _: sys.exit(128 + received))
    try:
        with unfinished.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    except OSError as error:
        if error.filename == str(unfinished):
            error.filename = str(path)
        raise
    finally:
        with suppress(OSError):
            unfinished.unlink()


def summary(counts: Mapping[str, Sequence[int]]) -> Iterator[str]:
    """A line for each kind that had reports."""
    for kind, numbers in counts.items():
        if any(numbers):
            others = [f"{numbers[fate]} {words}" for fate, words in FATES.items() if numbers[fate]]
            yield ", ".join([f"{kind}: {counted(numbers[Fate.TAKEN], 'report')} taken", *others])
    if not any(map(any, counts.values())):
        yield "There are no reports."
