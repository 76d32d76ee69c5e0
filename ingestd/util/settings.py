"""The value types that all settings share, and secrets. No error here quotes a secret."""

import codecs
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ByteSize,
    ConfigDict,
    Field,
    GetPydanticSchema,
    PositiveInt,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)
from pydantic_core import core_schema

from codec import Limits
from ingestd.util.text import parse_duration

HOST = re.compile(r"[\w.-]*|\[[\w:.%-]+\]|[0-9a-fA-F]*:[0-9a-fA-F:.]*[0-9a-fA-F]|::")

CREDENTIALS = "$CREDENTIALS_DIRECTORY"


class Settings(BaseModel):
    """The base of every configuration table. It is immutable, and refuses unknown keys."""

    # Inputs stay out of errors because they may be secrets.
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)


class HostPort(NamedTuple):
    """A host and a TCP port."""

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


def _as_seconds(value: object) -> object:
    return parse_duration(value) if isinstance(value, str) else value


def one_of(names: Iterable[str]) -> GetPydanticSchema:
    """For `Annotated[str, ...]`: the text must be one of these names, which come from a table."""
    return GetPydanticSchema(lambda _type, _handler: core_schema.literal_schema(list(names)))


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
Seconds = Annotated[float, BeforeValidator(_as_seconds), Field(ge=0, allow_inf_nan=False)]
Size = Annotated[ByteSize, Field(gt=0)]
LocalPath = Annotated[Path, BeforeValidator(_check_path), AfterValidator(_beside_config)]
"""A path that is relative to the configuration file's folder."""


class LimitSettings(Settings):
    """The `[limits]` table: bounds on the size of input and on the work of decoding it."""

    bulletin_size: Size = ByteSize(32 << 20)
    archive_size: Size = ByteSize(2 << 30)
    archive_nesting: PositiveInt = 4
    values: PositiveInt = Limits().values
    nesting: PositiveInt = Limits().nesting
    plan_steps: PositiveInt = Limits().plan_steps
    learnt_entries: PositiveInt = Limits().learnt_entries

    def for_codec(self) -> Limits:
        return Limits(self.values, self.nesting, self.plan_steps, self.learnt_entries)


class SecretError(Exception):
    """A secret cannot be read. The text says where it was looked for."""


def _unless_credential(text: object, as_local_path: ValidatorFunctionWrapHandler) -> object:
    if isinstance(text, str | Path) and Path(text).parts[:1] == (CREDENTIALS,):
        return Path(text)
    return as_local_path(text)


SecretPath = Annotated[LocalPath, WrapValidator(_unless_credential)]
"""A path that may start with $CREDENTIALS_DIRECTORY. Open it through `locate`."""


def locate(path: Path) -> Path:
    """Expand $CREDENTIALS_DIRECTORY in a path.

    This is done on use, so that a configuration can be checked outside its service.
    """
    if path.parts[:1] != (CREDENTIALS,):
        return path
    if not (folder := os.environ.get("CREDENTIALS_DIRECTORY")):
        raise SecretError(f"cannot read {path}: the variable is not set; systemd sets it for LoadCredential=")
    return Path(folder, *path.parts[1:])


def secret_from_file(path: Path) -> str:
    """The file's first line that is not blank, without a byte order mark. Spaces in it count."""
    path = locate(path)
    try:
        data = path.read_bytes()
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        lines = re.split("[\r\n]", data.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise SecretError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise SecretError(f"{path} is not UTF-8 text") from None
    if not (secret := next(filter(str.strip, lines), None)):
        raise SecretError(f"{path} is empty")
    return secret


def secret_from_environment(variable: str) -> str:
    if not (secret := os.environ.get(variable)):
        raise SecretError(f"the environment variable {variable} is not set")
    return secret
