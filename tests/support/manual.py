"""A reader of the manual, who types its commands into terminals."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

from tests.support.daemon import environment
from tests.support.waiting import wait_until

# These run until Ctrl-C. Each prints this when it is ready.
READY = {"ingestd run": '"ready"', "ingestd tail": "Listening to"}


def words(text):
    return " ".join(text.split())


def pattern(expected):
    """What the manual shows as output, where `...` stands for anything."""
    assert words(expected) != "...", "an example must show some of its output"
    return ".*".join(re.escape(words(part)) for part in expected.split("..."))


def steps(block):
    """The commands of a `console` block, each with its output."""
    parts = re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]
    return [re.split(r"(?<!\\)\n", step, maxsplit=1) for step in parts]


class Reader:
    """Runs commands in `folder`. Each key of `stand_ins` in a command is replaced with its value."""

    def __init__(self, folder, stand_ins=(), env=()):
        self.folder, self.stand_ins = folder, dict(stand_ins)
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        self._env = environment({"PATH": path, **dict(env)})
        self._terminals = []

    def localise(self, text):
        for shown, real in self.stand_ins.items():
            text = text.replace(shown, real)
        return text

    def run(self, command):
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.run(command, cwd=self.folder, env=self._env, text=True, check=False, **output)

    def output(self, command):
        return self.run(["bash", "-c", self.localise(command)]).stdout

    def type(self, line):
        """Run a line that must succeed. One that runs until Ctrl-C gets a terminal of its own."""
        line = self.localise(line)
        if ready := READY.get(" ".join(line.split()[:2])):
            self._open_terminal(line, ready)
            return
        done = self.run(["bash", "-e", "-o", "pipefail", "-c", f"{line}\necho; pwd"])
        assert done.returncode == 0, f"{line} printed:\n{done.stdout}"
        self.folder = Path(done.stdout.splitlines()[-1])

    def _open_terminal(self, line, ready):
        screen = self.folder / f"terminal-{len(self._terminals)}.log"
        with screen.open("w") as output:
            process = subprocess.Popen(
                ["bash", "-c", line],
                cwd=self.folder,
                env=self._env,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        self._terminals.append((process, screen))
        wait_until(lambda: ready in screen.read_text() or process.poll() is not None, what=line)
        assert process.poll() is None, f"{line} printed:\n{screen.read_text()}"

    def screen(self):
        """What the newest terminal shows."""
        return self._terminals[-1][1].read_text()

    def press_ctrl_c(self):
        while self._terminals:
            process, _ = self._terminals.pop()
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGINT)
            process.wait(timeout=30)


def embedded_broker(log):
    """The address that a daemon's log gives for its embedded broker, if it has one."""
    events = [json.loads(line) for line in log.split("\n")[:-1] if line.startswith("{")]
    return next((event["url"] for event in events if "embedded" in event["event"] and "url" in event), None)
