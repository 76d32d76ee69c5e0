"""Reads a configuration file, applies the overrides, and checks the result."""

import codecs
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from codec import TableError
from ingestd.config.checks import reference_faults
from ingestd.config.explain import explain
from ingestd.config.model import Config
from ingestd.config.overrides import Overrides


class ConfigError(Exception):
    """Everything that is wrong with a configuration, one line for each fault."""

    def __init__(self, file: Path | None, faults: list[str]) -> None:
        self.faults = [f"{file}: {fault}" if file else fault for fault in faults]
        super().__init__("\n".join(self.faults))


def load_config(
    file: Path | None, overrides: Overrides | None = None, *, check_tables: bool = False
) -> Config:
    """Load and check a configuration, or raise `ConfigError`.

    With `check_tables`, the folders of tables and the station lists are read too.
    """
    document = _read(file) if file else {}
    (overrides or Overrides()).apply(document)
    folder = file.absolute().parent if file else Path.cwd()
    faults = list(reference_faults(document))
    try:
        config = Config.model_validate(document, context={"folder": folder})
    except ValidationError as error:
        raise ConfigError(file, [*explain(error), *faults]) from None
    if check_tables:
        faults += _table_faults(config)
    if faults:
        raise ConfigError(file, faults)
    return config


def _table_faults(config: Config) -> list[str]:
    faults = []
    for key, load in (("tables", config.load_tables), ("station_lists", config.load_stations)):
        try:
            load()
        except TableError as error:
            faults.append(f"{key}: {error}")
    return faults


def _read(file: Path) -> dict[str, Any]:
    try:
        text = _as_text(file.read_bytes()).replace("\r\n", "\n").replace("\r", "\n")
        return tomllib.loads(text)
    except OSError as error:
        fault = f"cannot be read: {error.strerror}"
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        fault = f"line {line} is not UTF-8 text; save the file as UTF-8"
    except tomllib.TOMLDecodeError as error:
        fault = f"is not valid TOML: {error}{_likely_cause(text, str(error))}"
    raise ConfigError(file, [fault])


def _likely_cause(text: str, complaint: str) -> str:
    """Advice on a TOML error that is hard to see in an editor.

    The line is not quoted, because it may hold a password.
    """
    if not (place := re.search(r"line (\d+), column (\d+)\)$", complaint)):
        return ""
    line, column = text.split("\n")[int(place[1]) - 1], int(place[2]) - 1
    if not (found := line[column : column + 1]).isascii():
        return f"; the character there is U+{ord(found):04X} {unicodedata.name(found, '')}".rstrip()
    if "\\" in line[:column]:
        return "; put text that holds a backslash in 'single quotes'"
    if complaint.startswith("Invalid value") or line[:column].endswith(tuple("0123456789")):
        return '; text, addresses, sizes and durations go in "quotes"'
    return ""


def _as_text(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be")
    return data.decode("utf-8-sig")
