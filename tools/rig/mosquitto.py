"""A real Mosquitto on a free loopback port."""

import getpass
import subprocess
from collections.abc import Mapping
from pathlib import Path

from tools.rig.server import (
    FAST_POLL_SECONDS,
    HOST,
    STALL_SECONDS,
    Server,
    find_program,
    free_port,
    is_listening,
)

MAX_IN_FLIGHT = 256
"""As in deploy/mosquitto. The benchmark's peers keep as many publishes in flight as the daemon does."""
UNDER_LOAD = (f"max_inflight_messages {MAX_IN_FLIGHT}", "max_queued_messages 1000000", "set_tcp_nodelay true")
"""The options for the benchmarks and the soak."""


def find_mosquitto() -> str:
    return find_program("mosquitto", "mosquitto")


class Mosquitto(Server):
    """An MQTT broker, with its files in a folder of its own below `folder`.

    `options` are lines of mosquitto.conf, `users` maps names to passwords, and `acl` is an ACL file's text.
    The attributes of the same names can be changed before a restart. A `persistent` broker saves its
    sessions at `stop`.
    """

    def __init__(
        self,
        folder: Path,
        *options: str,
        users: Mapping[str, str] | None = None,
        acl: str | None = None,
        persistent: bool = False,
        port: int | None = None,
    ) -> None:
        self._program = find_mosquitto()
        self.port = port or free_port()
        self.url = f"mqtt://{HOST}:{self.port}"
        self.options, self.users, self.acl, self.persistent = options, users, acl, persistent
        super().__init__("mosquitto", folder / f"mosquitto-{self.port}")

    def command_line(self) -> list[str | Path]:
        return [self._program, "-c", self._write_config()]

    def is_ready(self) -> bool:
        return is_listening(self.port)

    def wait_for_client(self) -> None:
        self.wait_until(
            lambda: "New client connected" in self.log_since_start(),
            "a client to connect",
            STALL_SECONDS,
            FAST_POLL_SECONDS,
        )

    def _write_config(self) -> Path:
        lines = [
            f"listener {self.port} {HOST}",
            f"user {getpass.getuser()}",
            f"allow_anonymous {'false' if self.users else 'true'}",
            "max_queued_messages 0",
            *self.options,
        ]
        if self.persistent:
            lines += ["persistence true", f"persistence_location {self.folder}/"]
        if self.acl is not None:
            (self.folder / "acl").write_text(self.acl + "\n")
            lines.append(f"acl_file {self.folder / 'acl'}")
        if self.users:
            passwords = self.folder / "passwords"
            passwords.write_text("".join(f"{name}:{word}\n" for name, word in self.users.items()))
            hash_passwords = [find_program("mosquitto_passwd", "mosquitto"), "-U", str(passwords)]
            subprocess.run(hash_passwords, check=True, capture_output=True)
            lines.append(f"password_file {passwords}")
        config = self.folder / "mosquitto.conf"
        config.write_text("\n".join(lines) + "\n")
        return config
