"""`ingestd extract`: the reports of a cycle, each once and corrected, for a forecast system."""

import gc
import re
import sys
import time
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from difflib import get_close_matches
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from codec import TableError
from codec._records import parse_bbox, parse_stations
from codec._reports import KINDS
from codec._reports.collection import Choice, Collection
from codec._reports.little_r import PLATFORMS
from codec._reports.rules import MAP
from ingestd.cli.daemon_options import as_utc, config_option, configuration, state_dir_option
from ingestd.cli.extraction.gather import Reading, from_files, from_spool
from ingestd.cli.extraction.output import BINARY_FORMATS, FORMATS, SUFFIXES, summary, whole_file, writer_for
from ingestd.cli.inputs import Inputs
from ingestd.cli.options import (
    date_option,
    limits_option,
    load_limits,
    load_stations,
    load_tables,
    station_lists_option,
    tables_option,
)
from ingestd.gts.forms import DECODABLE
from ingestd.inputs import InputLimits
from ingestd.util.text import counted, parse_duration, parse_time

if TYPE_CHECKING:
    from ingestd.config import Config

EXAMPLES = """\b
Examples:
  ingestd extract inbox/ > reports.csv
  ingestd extract --config ingestd.toml --cycle 2026-05-05T12 --cut-off 3h --output 2026050512.parquet
  ingestd extract --state-dir state --cycle 2026050512 --window -90m,90m --format bufr --output ob2026050512
"""
YEAR_1000, YEAR_3000 = (datetime(year, 1, 1, tzinfo=UTC).timestamp() for year in (1000, 3000))
DEFAULT_WINDOW = "-3h,3h"


@click.command("extract", epilog=EXAMPLES)
@click.argument("files", nargs=-1, metavar="[FILE...]", type=click.Path(allow_dash=True, readable=False))
@config_option
@state_dir_option
@click.option(
    "--cycle",
    metavar="TIME",
    help="The analysis time in UTC, such as 2026-05-05T12. By default, every report is taken.",
)
@click.option(
    "--window", metavar="FROM,TO", help=f"Report times around the cycle.  [default: {DEFAULT_WINDOW}]"
)
@click.option(
    "--cut-off",
    metavar="TIME",
    help="Leave out what was received after this time, or this long after the cycle.",
)
@click.option("--kind", "kinds", multiple=True, help=f"Keep only these kinds of report: {', '.join(KINDS)}.")
@click.option(
    "--variable",
    "variables",
    multiple=True,
    help="Keep only these variables. `ingestd tables variables` lists them.",
)
@click.option("--station", "stations", multiple=True, help="Keep only these platforms or WIGOS identifiers.")
@click.option("--bbox", metavar="W,S,E,N", help="Keep only reports inside this box.")
@click.option(
    "--format",
    "format_name",
    type=click.Choice(FORMATS),
    help="The format. By default it is the suffix of --output, or else csv.",
)
@click.option(
    "--output",
    "-o",
    metavar="PATH",
    type=click.Path(dir_okay=False, readable=False),
    help="The file to write. By default, stdout.",
)
@station_lists_option
@date_option
@tables_option
@limits_option
def command(
    files: tuple[str, ...],
    config_file: Path | None,
    state_dir: Path | None,
    cycle: str | None,
    window: str | None,
    cut_off: str | None,
    kinds: tuple[str, ...],
    variables: tuple[str, ...],
    stations: tuple[str, ...],
    bbox: str | None,
    format_name: str | None,
    output: str | None,
    station_lists: tuple[Path, ...],
    date: float | None,
    table_folders: tuple[Path, ...],
    limit_settings: tuple[str, ...],
) -> None:
    """Write the reports of one cycle for a forecast system.

    Each report is written once, with its corrections.

    With no FILE, it reads the spool, whether or not the daemon runs. If a message in a file does not decode,
    the rest is written and the exit status is 1. If a file cannot be read, nothing is written.
    """
    path = None if output in (None, "-") else Path(output or ".")
    format_name = format_name or SUFFIXES.get(path.suffix.lower() if path else "", "csv")
    try:
        moment = None if cycle is None else _moment(cycle, "--cycle")
        choice = Choice(
            _window(moment, window),
            _cut_off(moment, cut_off),
            _names(kinds, KINDS, "kind"),
            _names(variables, MAP.names, "variable"),
            parse_stations(stations),
            None if bbox is None else parse_bbox(bbox),
        )
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    _check_usage(files, choice, format_name, path)
    config = configuration(config_file) if config_file or not files else None
    input_limits, reading = _reading(config, table_folders, limit_settings, station_lists, date or moment)
    writable = PLATFORMS if format_name == "little_r" else KINDS
    gc.disable()  # Nothing here makes cycles, and each collection would scan the index of all reports.
    with (
        Inputs(files, DECODABLE, input_limits) as inputs,
        Collection(choice, reading.limits, writable, needs_rows=format_name != "bufr") as collection,
    ):
        progress = inputs.progress
        progress.enabled = sys.stderr.isatty() and (path is not None or not sys.stdout.isatty())

        def warn(text: str) -> None:
            inputs.problems.warn("warning", text)

        write = writer_for(format_name, reading.tables, progress, warn)
        with whole_file(path) as file:
            if config is None or files:
                from_files(inputs, reading, collection)
                if inputs.unread:
                    raise click.ClickException(
                        f"nothing was written: {counted(inputs.unread, 'input')} could not be read"
                    )
            else:
                retained = from_spool(
                    state_dir or config.state_dir, reading, collection, inputs.problems, progress
                )
                if choice.window and (
                    since := retained.complete_since(choice.window[0], config.spool.retention)
                ):
                    warn(
                        f"the window starts at {as_utc(choice.window[0])}, but the spool retains all "
                        f"bulletins only from {as_utc(since)}, so reports may be missing"
                    )
                if time.time() < choice.cut_off < inf:
                    warn(f"the cut-off, {as_utc(choice.cut_off)}, is to come, so a later run may give more")
            write(collection, file)
        for warning in collection.station_warnings():
            warn(warning)
        if collection.unplaced:
            cure = "add each to a station list" if reading.stations else "give a --station-list"
            warn(f"{counted(len(collection.unplaced), 'station')} of text reports had no position; {cure}")
        inputs.problems.summarise()
        progress.clear()
        click.echo("\n".join(summary(collection.counts)), err=True)


def _check_usage(files: Sequence[str], choice: Choice, format_name: str, path: Path | None) -> None:
    if files and click.get_current_context().get_parameter_source("state_dir") == ParameterSource.COMMANDLINE:
        raise click.UsageError("give either files or --state-dir, not both")
    if path and path.is_file() and any(Path(name).is_file() and path.samefile(name) for name in files):
        raise click.UsageError(f"{path} is an input, and would be overwritten: give another --output")
    if choice.variables and format_name == "bufr":
        raise click.UsageError("BUFR keeps whole reports: leave out --variable")
    if path is None and format_name in BINARY_FORMATS and sys.stdout.isatty():
        raise click.UsageError(f"{format_name} is binary: give --output, or send it into a pipe")


def _reading(
    config: "Config | None",
    table_folders: Sequence[Path],
    limit_settings: Sequence[str],
    station_lists: Sequence[Path],
    day: float | None,
) -> tuple[InputLimits, Reading]:
    """An option takes the place of the configuration's key. Its station lists come before the key's."""
    input_limits, limits = load_limits(limit_settings)
    if config and not limit_settings:
        input_limits, limits = InputLimits.of(config.limits), config.limits.for_codec()
    try:
        tables = config.load_tables() if config and not table_folders else load_tables(table_folders)
    except TableError as error:
        raise click.ClickException(str(error)) from None
    stations = load_stations([*station_lists, *(config.station_lists if config else ())])
    return input_limits, Reading(tables, limits, stations, day)


def _moment(text: str, option: str) -> float:
    moment = parse_time(text)
    if moment is not None and YEAR_1000 <= moment < YEAR_3000:
        return moment
    raise ValueError(f"{option}: {text!r} is not a time, such as 2026-05-05T12 or 2026050512")


def _duration(text: str) -> float | None:
    """Seconds, from a text such as -3h or 1h30m. A number needs its unit, except 0."""
    found = re.fullmatch(r"\s*([+-]?)((?:\d{1,9}(?:\.\d+)?[smhd])+|0)\s*", text)
    if found is None:
        return None
    seconds = sum(map(parse_duration, re.findall(r"[\d.]+[smhd]", found[2])))
    return -seconds if found[1] == "-" else seconds


def _window(cycle: float | None, text: str | None) -> tuple[float, float] | None:
    if cycle is None:
        if text is not None:
            raise ValueError("--window counts from the cycle: give --cycle too")
        return None
    before, _, after = (DEFAULT_WINDOW if text is None else text).partition(",")
    start, end = _duration(before), _duration(after)
    if start is None or end is None or start >= end:
        raise ValueError(f"--window: {text!r} is not a start and a later end, such as {DEFAULT_WINDOW}")
    return cycle + start, cycle + end


def _cut_off(cycle: float | None, text: str | None) -> float:
    if text is None:
        return inf
    if (after := _duration(text)) is None:
        try:
            return _moment(text, "--cut-off")
        except ValueError as error:
            raise ValueError(f"{error}, nor a duration, such as 90m") from None
    if cycle is None:
        raise ValueError(f"--cut-off {text} counts from the cycle: give --cycle too, or a time")
    return cycle + after


def _names(texts: Iterable[str], known: Sequence[str], what: str) -> frozenset[str]:
    """Each text holds names with commas between them."""
    names = [name.strip().lower() for text in texts for name in text.split(",")]
    for name in names:
        if name not in known:
            close = [each for each in known if name and name in each] or get_close_matches(name, known)
            raise ValueError(f"there is no {what} {name!r}; choose from {', '.join(close or known)}")
    return frozenset(names)
