"""The daemon under test, with a socket, three watched folders, a broker and an archive."""

from contextlib import closing
from pathlib import Path

from ingestd.spool import quarantine
from ingestd.spool.database import connect
from tools.rig import daemon as rig
from tools.rig.server import HOST, free_port
from tools.rig.users import without_leases
from tools.soak.traffic import marks_in

CONFIG = """\
workers = 2
sources.link = {{ type = "socket", listen = "{host}:{listen}" }}
sources.kept = {{ type = "directory", path = "kept", after = "keep" }}
sources.deleted = {{ type = "directory", path = "deleted", after = "delete" }}
sources.uploads = {{ type = "directory", path = "uploads", after = "delete", settle = "100ms" }}
destinations.broker = {{ type = "mqtt", url = "mqtt://{host}:{broker}", protocol = "5" }}
destinations.archive = {{ type = "directory", path = "archive" }}
routes = [{{ to = "broker" }}, {{ to = "archive", send = "raw" }}]
"""


class Daemon(rig.Daemon):
    """The daemon of a soak, whose spool can be read from outside."""

    def __init__(self, folder: Path, broker_port: int) -> None:
        self.port = free_port()
        super().__init__(folder, CONFIG.format(host=HOST, listen=self.port, broker=broker_port))

    def command_line(self) -> list[str | Path]:
        return without_leases(super().command_line())

    def count(self, name: str, **labels: str) -> int:
        return round(self.metric(f"ingestd_{name}", **labels))

    def last_stored(self, source: str) -> int:
        """The number of the newest bulletin from there that is in the spool; -1 if there is none."""
        query = "SELECT body FROM bulletins WHERE source = ? ORDER BY id DESC LIMIT 1"
        with closing(connect(self.state_dir)) as db:
            row = db.execute(query, (source,)).fetchone()
        return marks_in(row[0])[0].number if row else -1

    def quarantined(self) -> list[quarantine.Item]:
        with closing(connect(self.state_dir)) as db:
            return [item for entry in quarantine.entries(db) if (item := quarantine.get(db, entry.id))]
