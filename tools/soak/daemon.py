"""The daemon under test, with a socket, two watched folders, a broker and an archive."""

import os
import re
import sys
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

import psutil

from benchmarks.live.processes import HOST, PATIENCE, Server, free_port
from ingestd.spool import quarantine
from ingestd.spool.schema import connect
from tools.soak.traffic import marks_in

CONFIG = """\
state_dir = "state"
http = "{host}:{http}"
workers = 2
sources.link = {{ type = "socket", listen = "{host}:{listen}" }}
sources.kept = {{ type = "directory", path = "kept", after = "keep" }}
sources.deleted = {{ type = "directory", path = "deleted", after = "delete" }}
destinations.broker = {{ type = "mqtt", url = "mqtt://{host}:{broker}", protocol = "5" }}
destinations.archive = {{ type = "directory", path = "archive" }}
routes = [{{ to = "broker" }}, {{ to = "archive", send = "raw" }}]
"""


class Daemon(Server):
    def __init__(self, folder: Path, broker_port: int) -> None:
        self.folder = folder
        self.port, self._http_port = free_port(), free_port()
        config = folder / "ingestd.toml"
        config.write_text(
            CONFIG.format(host=HOST, http=self._http_port, listen=self.port, broker=broker_port)
        )
        env = {name: value for name, value in os.environ.items() if not name.startswith("INGESTD_")}
        super().__init__("ingestd", [sys.executable, "-m", "ingestd", "run", "--config", config], folder, env)

    def wait_until_ready(self) -> None:
        self.wait_until(lambda: self._get("/readyz"), "the daemon to be ready", pause=0.05)

    def workers(self) -> list[psutil.Process]:
        return sorted(psutil.Process(self.process.pid).children(), key=lambda worker: worker.pid)

    def metric(self, name: str, source: str = "") -> int:
        label = f'source="{source}"' if source else ""
        samples = re.findall(rf"\ningestd_{name}{{.*{label}.*}} (\S+)", self._get("/metrics"))
        return round(sum(map(float, samples)))

    def last_stored(self, source: str) -> int:
        """The number of the newest bulletin from there that is in the spool; -1 if there is none."""
        query = "SELECT body FROM bulletins WHERE source = ? ORDER BY id DESC LIMIT 1"
        with closing(connect(self.folder / "state")) as db:
            row = db.execute(query, (source,)).fetchone()
        return marks_in(row[0])[0].number if row else -1

    def quarantined(self) -> list[quarantine.Item]:
        with closing(connect(self.folder / "state")) as db:
            return [item for entry in quarantine.entries(db) if (item := quarantine.get(db, entry.id))]

    def _get(self, path: str) -> str:
        with closing(HTTPConnection(HOST, self._http_port, timeout=PATIENCE)) as http:
            try:
                http.request("GET", path)
            except ConnectionRefusedError:
                return ""
            response = http.getresponse()
            return response.read().decode() if response.status == 200 else ""
