"""The real daemon in a process of its own, seen as an operator sees it."""

import json
import os
import signal
import subprocess
import sys
import urllib.error
import urllib.request
from pathlib import Path

import psutil
from prometheus_client.parser import text_string_to_metric_families

from tests.support.waiting import free_port, wait_until

INGESTD = [sys.executable, "-m", "ingestd"]
RELOADED = "configuration reloaded"
_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def environment(extra=None):
    """Ours, without anything that would configure the daemon behind a test's back."""
    ours = ("INGESTD_", "NOTIFY_SOCKET", "WATCHDOG_", "JOURNAL_STREAM")
    return {name: value for name, value in os.environ.items() if not name.startswith(ours)} | (extra or {})


def ingestd(*args, env=None, cwd=None, text=True):
    """Run one command to its end."""
    command = [*INGESTD, *map(str, args)]
    return subprocess.run(command, env=environment(env), cwd=cwd, capture_output=True, text=text, timeout=60)


class Daemon:
    """`ingestd run` in `folder`. `config` is TOML, to which the state folder and HTTP address are added."""

    def __init__(self, folder, config="", *, args=(), env=None, workers=1):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.config_file = self.folder / "ingestd.toml"
        self.state_dir = self.folder / "state"
        self.log_file = self.folder / "ingestd.log"
        self.http_port = free_port()
        self.url = f"http://127.0.0.1:{self.http_port}"
        self.args = ["--workers", str(workers), *map(str, args)]
        self.env = env
        self.process = None
        self.configure(config)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def configure(self, config):
        self.config_file.write_text(f'state_dir = "state"\nhttp = "127.0.0.1:{self.http_port}"\n{config}')

    def start(self, wait=True, **popen):
        with self.log_file.open("ab") as log:
            self.process = subprocess.Popen(
                [*INGESTD, "run", "--config", self.config_file, *self.args],
                env=environment(self.env),
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                **popen,
            )
        if wait:
            self.wait_until(lambda: self.get("/readyz")[0] == 200, "readiness")
        return self

    def stop(self, how=signal.SIGTERM):
        """Returns the exit code."""
        self.process.send_signal(how)
        return self.process.wait(30)

    def kill(self):
        if self.process and self.process.poll() is None:
            self.stop(signal.SIGKILL)

    def reload(self, config=None):
        """Returns whether the daemon took the configuration."""
        if config is not None:
            self.configure(config)
        before = len(self._reloads())
        self.process.send_signal(signal.SIGHUP)
        self.wait_until(lambda: len(self._reloads()) > before, "the reload")
        return self._reloads()[-1] == RELOADED

    def _reloads(self):
        return [
            entry["event"]
            for entry in self.events()
            if entry["event"].startswith((RELOADED, "reload failed"))
        ]

    def command(self, *args, **options):
        """Run a command such as `quarantine list` on this daemon's configuration."""
        return ingestd(*args, "--config", self.config_file, **options)

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def workers(self):
        return [child for child in self.children() if "ingestd.workers" in " ".join(child.cmdline())]

    def get(self, path):
        """Status and text; the status is None while nothing listens."""
        try:
            with _direct.open(self.url + path, timeout=10) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read().decode()
        except OSError as error:
            return None, str(error)

    def metric(self, name, **labels):
        """The sum of the samples that have these labels."""
        status, text = self.get("/metrics")
        assert status == 200, f"{text}\n{self.log()}"
        samples = [
            sample
            for family in text_string_to_metric_families(text)
            for sample in family.samples
            if sample.name == name
        ]
        return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())

    def wait_for_metric(self, name, value, timeout=30, **labels):
        self.wait_until(
            lambda: self.metric(name, **labels) == value,
            lambda: f"{name}{labels or ''} to be {value}, not {self.metric(name, **labels)}",
            timeout,
        )

    def wait_until(self, condition, what="a condition", timeout=30):
        """Fails at once, with the log, if the daemon ends meanwhile."""

        def alive_and_met():
            assert self.process.poll() is None, f"ingestd ended with {self.process.returncode}:\n{self.log()}"
            return condition()

        return wait_until(
            alive_and_met, timeout, lambda: f"{what() if callable(what) else what}\n{self.log()[-4000:]}"
        )

    def log(self):
        return self.log_file.read_text(errors="replace")

    def events(self):
        """The log's complete JSON lines."""
        return [json.loads(line) for line in self.log().split("\n")[:-1] if line.startswith("{")]
