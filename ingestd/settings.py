"""The value types that every part of the configuration shares."""

import re
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ByteSize,
    ConfigDict,
    Field,
    PositiveInt,
    ValidationInfo,
)

from codec._limits import Limits

SECONDS_IN = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86400}
HOST = re.compile(r"[\w.-]*|\[[\w:.%-]+\]|[0-9a-fA-F]*:[0-9a-fA-F:.]*[0-9a-fA-F]|::")


class Settings(BaseModel):
    # Inputs stay out of errors because they may be secrets.
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)


class HostPort(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_address(text: object) -> HostPort:
    """Read HOST:PORT. A port alone means loopback."""
    if isinstance(text, HostPort):
        return text
    host, _, port = str(text).strip().rpartition(":")
    if not (HOST.fullmatch(host) and re.fullmatch("[0-9]{1,5}", port) and int(port) <= 65535):
        raise ValueError(f"{text!r} is not HOST:PORT, such as 127.0.0.1:4100")
    return HostPort(host.strip("[]") or "127.0.0.1", int(port))


def parse_duration(text: object) -> object:
    if not isinstance(text, str):
        return text
    if not (match := re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*(ms|s|m|h|d)?\s*", text)):
        raise ValueError(f"{text!r} is not a duration, such as 30s, 10m, 24h or 7d")
    return float(match[1]) * SECONDS_IN[match[2] or "s"]


def _check_path(text: object) -> object:
    # An empty path, as a template leaves it, would be the folder of the configuration itself.
    if isinstance(text, str) and (not text.strip() or "\0" in text):
        raise ValueError(f"{text!r} is not a path")
    return text


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path.cwd())
    try:
        return folder / path.expanduser()
    except RuntimeError:
        raise ValueError(f"there is no home folder {path.parts[0]}") from None


Address = Annotated[HostPort, BeforeValidator(parse_address)]
Seconds = Annotated[float, BeforeValidator(parse_duration), Field(ge=0, allow_inf_nan=False)]
Size = Annotated[ByteSize, Field(gt=0)]
LocalPath = Annotated[Path, BeforeValidator(_check_path), AfterValidator(_beside_config)]
"""Relative to the configuration file's folder."""


class LimitSettings(Settings):
    bulletin_size: Size = ByteSize(32 << 20)
    archive_size: Size = ByteSize(2 << 30)
    archive_nesting: PositiveInt = 4
    values: PositiveInt = Limits().values
    nesting: PositiveInt = Limits().nesting
    plan_steps: PositiveInt = Limits().plan_steps
    learnt_entries: PositiveInt = Limits().learnt_entries

    def for_codec(self) -> Limits:
        return Limits(self.values, self.nesting, self.plan_steps, self.learnt_entries)
