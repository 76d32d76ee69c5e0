"""A folder for a directory source to watch, and the ways in which senders write to it."""

from ingestd.sources.settings import DirectorySourceSettings
from tests.support.intake import running
from tests.support.traffic import body, records
from tests.support.waiting import eventually

NEVER = 3600
MARKER = 9_999_999


class Inbox:
    """A folder that a directory source watches, and that a test writes files to."""

    def __init__(self, path, intake):
        self.path, self._intake = path, intake
        self._markers = 0
        path.mkdir()

    def __truediv__(self, name):
        return self.path / name

    def watched(self, **keys):
        quick = {"settle": 0.02, "patience": 0.05, "scan_interval": 0.05}
        return running(DirectorySourceSettings(path=self.path, **quick | keys), self._intake)

    def put(self, name, data):
        (self / name).parent.mkdir(parents=True, exist_ok=True)
        (self / name).write_bytes(data)

    def append(self, name, data):
        with (self / name).open("ab") as file:
            file.write(data)

    def rename_in(self, name, data):
        self.put(f"{name}.tmp", data)
        (self / f"{name}.tmp").rename(self / name)

    def names(self):
        return sorted(str(path.relative_to(self.path)) for path in self.path.rglob("*") if not path.is_dir())

    async def caught_up(self):
        """Files are read in turn, so once a new one is in, all before it have had their look."""
        for _ in range(2):
            self._markers += 1
            name = f"marker{self._markers}"
            self.rename_in(name, records(MARKER))
            await eventually(lambda name=name: any(call[:2] == (name, 1) for call in self._intake.calls))
            self._intake.items.remove(
                next(each for each in self._intake.bulletins if each.body == body(MARKER))
            )
            (self / name).unlink(missing_ok=True)
