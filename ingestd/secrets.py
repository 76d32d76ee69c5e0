"""Secrets from files, systemd credentials and the environment. No error here quotes one."""

import codecs
import os
import re
from pathlib import Path
from typing import Annotated

from pydantic import ValidatorFunctionWrapHandler, WrapValidator

from ingestd.settings import LocalPath

CREDENTIALS = "$CREDENTIALS_DIRECTORY"


class SecretError(Exception):
    """A secret cannot be had. The text says where it was looked for."""


def _unless_credential(text: object, as_local_path: ValidatorFunctionWrapHandler) -> object:
    if isinstance(text, str | Path) and Path(text).parts[:1] == (CREDENTIALS,):
        return Path(text)
    return as_local_path(text)


SecretPath = Annotated[LocalPath, WrapValidator(_unless_credential)]
"""A path that may start with $CREDENTIALS_DIRECTORY. Open it through `locate`."""


def locate(path: Path) -> Path:
    """Resolved on use, so that a configuration can be checked outside its service."""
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
