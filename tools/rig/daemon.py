"""The real daemon in a process of its own, seen as an operator sees it: by HTTP, metrics and log."""

import json
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import psutil
from prometheus_client.parser import text_string_to_metric_families

from tools.rig.server import HOST, TIMEOUT_SECONDS, RigError, Server, free_port, http_get

INGESTD = (sys.executable, "-m", "ingestd")


def environment(extra: Mapping[str, str] | None = None) -> dict[str, str]:
    """Our environment with `extra`, but without the variables that would configure the daemon unseen."""
    unwanted = ("INGESTD_", "NOTIFY_SOCKET", "WATCHDOG_", "JOURNAL_STREAM")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(unwanted)}
    return {**kept, **(extra or {})}


def sum_samples(metrics: str, name: str, **labels: str) -> float:
    """The sum of a metric's samples that have these labels, in the text of /metrics."""
    # Only its own lines are parsed, because a benchmark shares the processor with the daemon.
    lines = [line for line in metrics.split("\n") if line.startswith((name + "{", name + " "))]
    return sum(
        sample.value
        for family in text_string_to_metric_families("\n".join(lines))
        for sample in family.samples
        if labels.items() <= sample.labels.items()
    )


class Daemon(Server):
    """A process of `ingestd run`, with its configuration, state and log in `folder`.

    `config` is TOML, to which the state folder and the HTTP address are added.
    """

    def __init__(
        self,
        folder: Path,
        config: str = "",
        *,
        args: Sequence[str] = (),
        env: Mapping[str, str] | None = None,
        program: Sequence[str | Path] = INGESTD,
    ) -> None:
        super().__init__("ingestd", folder, environment(env))
        self.config_file = self.folder / "ingestd.toml"
        self.state_dir = self.folder / "state"
        self.http_port = free_port()
        self.url = f"http://{HOST}:{self.http_port}"
        self._program, self._args = program, args
        self.configure(config)

    def configure(self, config: str) -> None:
        self.config_file.write_text(f'state_dir = "state"\nhttp = "{HOST}:{self.http_port}"\n{config}')

    def command_line(self) -> list[str | Path]:
        return [*self._program, "run", "--config", self.config_file, *self._args]

    def is_ready(self) -> bool:
        return self.get("/readyz")[0] == 200

    def get(self, path: str) -> tuple[int | None, str]:
        return http_get(self.http_port, path)

    def metrics(self) -> str:
        status, text = self.get("/metrics")
        if status != 200:
            raise self._with_log(RigError(f"the daemon does not serve /metrics: {text}"))
        return text

    def metric(self, name: str, **labels: str) -> float:
        return sum_samples(self.metrics(), name, **labels)

    def wait_for_metric(
        self, name: str, value: float, timeout: float = TIMEOUT_SECONDS, **labels: str
    ) -> None:
        self.wait_until(
            lambda: self.metric(name, **labels) == value,
            lambda: f"{name}{labels or ''} to be {value}, not {self.metric(name, **labels)}",
            timeout,
        )

    def events(self) -> list[dict[str, Any]]:
        """The log's complete JSON lines."""
        return [json.loads(line) for line in self.log().split("\n")[:-1] if line.startswith("{")]

    def children(self) -> list[psutil.Process]:
        return list(psutil.Process(self.process.pid).children(recursive=True))

    def workers(self) -> list[psutil.Process]:
        return [child for child in self.children() if _is_worker(child)]


def _is_worker(process: psutil.Process) -> bool:
    try:
        return "ingestd.workers" in " ".join(process.cmdline())
    except psutil.NoSuchProcess:
        return False
