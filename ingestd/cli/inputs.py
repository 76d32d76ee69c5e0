"""What every command that reads files shares: arguments, problems, progress and the exit status.

    @click.command()
    @files_argument
    def command(files: tuple[str, ...]) -> None:
        with Inputs(files, wanted=("BUFR", "CREX")) as inputs:
            for file in inputs:
                for bulletin in file:
                    ...  # write to sys.stdout, or: file.fail(str(error), bulletin.offset + start)

Leaving the `with` block flushes stdout, and exits with status 1 if anything failed.
"""

import glob
import os
import shlex
import sys
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path
from types import TracebackType
from typing import IO, Self

import click

from codec import DecodeError, Limits, Message, Tables
from codec._stream import BodyDecoder
from codec._tac import holds_reports
from ingestd.cli.console import Problems, Progress
from ingestd.cli.text import TextReading as TextReading
from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.gts.forms import FORMS, Form
from ingestd.gts.heading import Heading
from ingestd.gts.mishaps import likely_mishap
from ingestd.inputs import InputLimits, read_stream
from ingestd.util.text import counted

STDIN = "-"
TEXT_HINT = "`ingestd decode --text` reads SYNOP, SHIP and METAR"
# Titles, and the odd bytes that align messages, are shorter.
_MIN_REPORTED_STRAY_BYTES = 64


files_argument = click.argument(
    "files", nargs=-1, required=True, metavar="FILE...", type=click.Path(allow_dash=True, readable=False)
)


class Inputs:
    """The files that `arguments` name: files, folders, globs, and "-" for stdin.

    Only bulletins of the `wanted` forms are given; a file with none gets a line that says what it holds.
    """

    def __init__(
        self,
        arguments: Sequence[str],
        wanted: Collection[Form] = FORMS,
        limits: InputLimits | None = None,
    ) -> None:
        self.wanted = wanted
        self.limits = limits or InputLimits()
        self.progress = Progress()
        self.problems = Problems(self.progress)
        self.unread = 0
        """How many of the files and folders could not be read."""
        self._names = [name for argument in arguments for name in self._expand(argument)]

    def __enter__(self) -> Self:
        return self

    def __iter__(self) -> Iterator["InputFile"]:
        self.progress.expect(self._names)
        for name in self._names:
            yield InputFile(name, self)
            self.problems.summarise()

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.progress.clear()
        self.problems.summarise()
        try:
            sys.stdout.flush()
        except OSError as fault:
            error = fault
            # What is still buffered would fail again as Python exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, OSError) and not isinstance(error, BrokenPipeError):
            self.problems.fail(str(error.filename or "output"), error.strerror or str(error))
        if isinstance(error, OSError) or (error is None and self.problems.failed):
            sys.exit(int(self.problems.failed))

    def _expand(self, argument: str) -> Iterator[str]:
        if argument == STDIN or os.path.lexists(argument):
            names = [argument]
        else:
            names = sorted(glob.glob(argument, recursive=True)) or [argument]  # noqa: PTH207
        seen: set[str] = set()
        for name in names:
            is_folder = name != STDIN and os.path.isdir(name)  # noqa: PTH112
            for found in self._files_in(name) if is_folder else [name]:
                if found not in seen:
                    seen.add(found)
                    yield found
        if not seen:
            self.problems.fail(argument, "the folder holds no files")

    def _files_in(self, folder: str) -> Iterator[str]:
        def report(error: OSError) -> None:
            self.unread += 1
            self.problems.fail(error.filename, error.strerror or str(error))

        for parent, folders, names in os.walk(folder, onerror=report):
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            paths = (Path(parent, name) for name in sorted(names) if not name.startswith("."))
            yield from (str(path) for path in paths if path.is_file())


class InputFile:
    """The bulletins of one input file. Damage is reported while they are iterated over."""

    def __init__(self, name: str, inputs: Inputs) -> None:
        self.name = "stdin" if name == STDIN else name
        self.place = self.name
        """The name, with the member of an archive that is being read."""
        self.reads_text = False
        """Whether bulletins of text reports are given too."""
        self._reports_passed_over = False
        self._path = None if name == STDIN else Path(name)
        self._inputs = inputs
        self._passed_over: Counter[Form] = Counter()
        self._stray_size = 0
        self._longest_stray = 0, 0
        """The size and offset of the longest stretch of stray bytes."""
        self._given = self._explained = False

    def fail(self, text: str, offset: int | None = None) -> None:
        """Report a problem that makes the exit status 1. Of a flood, only the first few are shown."""
        self._inputs.problems.fail(self.place, text, offset)

    def explain(self, error: DecodeError) -> str:
        """The error, and for a missing table the command that tries again."""
        context = click.get_current_context(silent=True)
        if not error.advice or context is None:
            return str(error)
        file = shlex.quote(str(self._path or STDIN))
        return f"{error}. Then run: ingestd {context.info_name} --tables DIR {file}"

    def warn(self, text: str, offset: int | None = None) -> None:
        self._inputs.problems.warn(self.place, text, offset)

    def __iter__(self) -> Iterator[Bulletin]:
        try:
            with self._path.open("rb") if self._path else nullcontext(sys.stdin.buffer) as file:
                yield from self._read(file)
        except OSError as error:
            self._inputs.unread += 1
            self.fail(error.strerror or str(error))
        else:
            self.place = self.name
            self._say_what_it_holds()

    def _read(self, file: IO[bytes]) -> Iterator[Bulletin]:
        wanted, progress = self._inputs.wanted, self._inputs.progress
        for member, items in read_stream(file, self.name, self._inputs.limits):
            self.place = f"{self.name}[{member}]" if member else self.name
            for item in items:
                if isinstance(item, Bulletin) and item.form == "text":
                    self._name_mishap(item)
                if not isinstance(item, Bulletin):
                    # Archives keep reports with no heading.
                    if item.cause == "stray" and self._takes_reports(None, item.data):
                        self._given = True
                        yield Bulletin(None, item.data, "text", None, item.offset)
                    else:
                        self._report(item)
                elif item.form in wanted or (
                    item.form == "text" and self._takes_reports(item.heading, item.body)
                ):
                    self._given = True
                    yield item
                else:
                    self._passed_over[item.form] += 1
            progress.show(file)
        progress.finish(file)

    def _name_mishap(self, text: Bulletin) -> None:
        """It is a failure only for a command that wanted the message which the text hides."""
        if mishap := likely_mishap(text.body):
            say = self.warn if "text" in self._inputs.wanted else self.fail
            say(f"{text.heading}: this is read as text: {mishap}", text.offset)

    def _takes_reports(self, heading: Heading | None, body: bytes) -> bool:
        if not holds_reports(heading, body):
            return False
        self._reports_passed_over = not self.reads_text
        return self.reads_text

    def _report(self, damage: Damage) -> None:
        text = f"{damage.heading}: {damage.reason}" if damage.heading else damage.reason
        if damage.cause == "stray" and likely_mishap(damage.data):
            self.warn(text, damage.offset)
        if damage.cause == "stray":
            self._stray_size += len(damage.data)
            self._longest_stray = max(self._longest_stray, (len(damage.data), damage.offset))
        elif damage.cause == "framing":
            self.warn(text, damage.offset)
        else:
            self._explained = True
            self.fail(text, damage.offset if damage.data else None)

    def _say_what_it_holds(self) -> None:
        total, (longest, offset) = self._stray_size, self._longest_stray
        hint = f". {TEXT_HINT}" if self._reports_passed_over else ""
        if not (self._given or self._passed_over):
            if not self._explained:
                self.fail(self._why_no_bulletin(total) + hint)
            return
        if longest >= _MIN_REPORTED_STRAY_BYTES:
            self.warn(f"passed over {total} bytes that are no bulletin, the longest stretch at byte {offset}")
        if not self._given:
            held = " and ".join(counted(count, _noun(form)) for form, count in self._passed_over.items())
            wanted = [*self._inputs.wanted, *(["text report"] if self.reads_text else [])]
            self.warn(f"holds {held}, but no {' or '.join(wanted)}{hint}")
        elif hint:
            self.warn(f"passed over text reports{hint}")

    def _why_no_bulletin(self, stray: int) -> str:
        if stray:
            return f"holds no bulletin: there is no heading, BUFR, CREX or GRIB in its {stray} bytes"
        empty = self._path and self._path.is_file() and not self._path.stat().st_size
        return "the file is empty" if empty else "holds no bulletin"


def _noun(form: Form) -> str:
    return f"{form} {'message' if FORMS[form].is_message else 'bulletin'}"


def outcomes(
    file: InputFile, decoder: BodyDecoder, limits: Limits, text: TextReading | None
) -> Iterator[tuple[Heading | None, int, bytes, Message | DecodeError]]:
    """The heading, the offset, the bytes and the outcome of each message, and with `text` of each report."""
    file.reads_text = text is not None
    for bulletin in file:
        heading, body, form, _, offset = bulletin
        found = text.decode(file, bulletin, limits) if text and form == "text" else decoder.decode(body)
        for start, data, outcome in found:
            yield heading, offset + start, data, outcome


def decoded(
    file: InputFile, tables: Tables, limits: Limits, text: TextReading | None = None
) -> Iterator[tuple[Heading | None, int, Message]]:
    """Each message of the file, with its heading and offset. Those that do not decode are reported."""
    for heading, offset, _, outcome in outcomes(file, BodyDecoder(tables, limits), limits, text):
        if isinstance(outcome, Message):
            yield heading, offset, outcome
        else:
            reason = file.explain(outcome)
            file.fail(f"{heading}: {reason}" if heading else reason, offset)
