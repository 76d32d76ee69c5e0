"""The `ingestd` command and the rig's daemon, with what only tests need."""

import signal
import subprocess

from tools.rig import daemon as rig
from tools.rig.daemon import INGESTD, environment

RELOADED = "configuration reloaded"


def ingestd(*args, env=None, cwd=None, text=True):
    """Run one command to its end."""
    command = [*INGESTD, *map(str, args)]
    return subprocess.run(command, env=environment(env), cwd=cwd, capture_output=True, text=text, timeout=60)


class Daemon(rig.Daemon):
    """The rig's daemon with one worker, which a test can reload and run commands on."""

    def __init__(self, folder, config="", *, args=(), env=None, workers=1):
        # A test may have put a wrapper, such as strace, in front of this module's INGESTD.
        args = ["--workers", str(workers), *map(str, args)]
        super().__init__(folder, config, args=args, env=env, program=INGESTD)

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
