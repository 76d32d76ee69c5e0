"""Settings from flags and environment variables, laid over those of the file."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Table = dict[str, Any]


@dataclass(frozen=True)
class Overrides:
    """The values of flags and environment variables that replace those of the file."""

    watch: Sequence[Path] = ()
    listen: str | None = None
    broker: str | None = None
    state_dir: Path | None = None
    http: str | None = None
    workers: int | None = None
    tables: Sequence[Path] = ()
    log_level: str | None = None

    def apply(self, document: Table) -> None:
        """Write the overrides into the parsed file.

        Paths are made absolute, because only those in the file are relative to the file.
        """
        plain = {
            "state_dir": self.state_dir and self.state_dir.absolute(),
            "http": self.http,
            "workers": self.workers,
            "tables": [folder.absolute() for folder in self.tables] or None,
            "log_level": self.log_level,
        }
        document.update((key, value) for key, value in plain.items() if value is not None)
        for number, folder in enumerate(self.watch, 1):
            name = "watch" if number == 1 else f"watch-{number}"
            source = _component(document, "sources", "directory", name, take_over=number == 1)
            # What the file says about deleting was not meant for this folder.
            source.update(path=folder.absolute(), after="keep", move_to=None)
        if self.listen is not None:
            _component(document, "sources", "socket", "listen")["listen"] = self.listen
        if self.broker is not None:
            _component(document, "destinations", "mqtt", "broker")["url"] = self.broker


def _component(document: Table, section: str, kind: str, name: str, *, take_over: bool = True) -> Table:
    """The file's only component of this type, or else the one called `name`, which is added if need be."""
    components = document.setdefault(section, {})
    if not isinstance(components, dict):
        return {}  # Validation reports it.
    alike = {
        key: each for key, each in components.items() if isinstance(each, dict) and each.get("type") == kind
    }
    if take_over and len(alike) == 1:
        return next(iter(alike.values()))
    while name in components and name not in alike:
        name += "_"
    component: Table = components.setdefault(name, {"type": kind})
    return component
