"""A real RabbitMQ with its MQTT plug-in, on free loopback ports. MQTT 5 needs RabbitMQ 3.13 or later."""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Self

import psutil

from tools.rig.server import HOST, NotInstalledError, Server, free_port, is_listening

START_SECONDS = 240.0
"""RabbitMQ starts in a few seconds, but in minutes on a crowded machine."""


def find_rabbitmq() -> Path:
    if program := shutil.which("rabbitmq-server"):
        return Path(program)
    raise NotInstalledError(
        "rabbitmq-server is not installed "
        "(micromamba create -p DIR -c conda-forge rabbitmq-server, then add DIR/bin to PATH)"
    )


class _PortMapper(Server):
    """Erlang's epmd. Otherwise RabbitMQ would start one that outlives it."""

    def __init__(self, folder: Path, env: dict[str, str]) -> None:
        super().__init__("epmd", folder, env)
        self._port = int(env["ERL_EPMD_PORT"])

    def command_line(self) -> list[str | Path]:
        return ["epmd"]

    def is_ready(self) -> bool:
        return is_listening(self._port)


class RabbitMq(Server):
    """A broker for MQTT and AMQP. MQTT messages reach the exchange `amq.topic`, with dots for slashes."""

    def __init__(self, folder: Path) -> None:
        self._program = find_rabbitmq()
        self.port, self.amqp_port = free_port(), free_port()
        self.url = f"mqtt://guest:guest@{HOST}:{self.port}"
        home = (folder / f"rabbitmq-{self.port}").absolute()
        env = os.environ | {
            "PATH": f"{self._program.parent}{os.pathsep}{os.environ['PATH']}",
            "HOME": str(home),
            "ERL_EPMD_ADDRESS": HOST,
            "ERL_EPMD_PORT": str(free_port()),
            "RABBITMQ_DIST_PORT": str(free_port()),
            "RABBITMQ_NODENAME": f"rig{self.port}@localhost",
            "RABBITMQ_CONFIG_FILE": str(home / "rabbitmq.conf"),
            "RABBITMQ_ENABLED_PLUGINS_FILE": str(home / "plugins"),
            "RABBITMQ_MNESIA_BASE": str(home / "data"),
            "RABBITMQ_LOG_BASE": str(home),
            "RABBITMQ_LOGS": "-",
            "RABBITMQ_PID_FILE": str(home / "pid"),
            "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": "+sbwt none -kernel inet_dist_use_interface {127,0,0,1}",
        }
        super().__init__("rabbitmq", home, env)
        self._port_mapper = _PortMapper(home, env)

    def command_line(self) -> list[str | Path]:
        (self.folder / "plugins").write_text("[rabbitmq_mqtt].\n")
        (self.folder / "rabbitmq.conf").write_text(
            f"listeners.tcp.1 = {HOST}:{self.amqp_port}\n"
            f"mqtt.listeners.tcp.1 = {HOST}:{self.port}\n"
            f"distribution.listener.interface = {HOST}\n"
        )
        return [self._program]

    def is_ready(self) -> bool:
        return "Server startup complete" in self.log_since_start()

    def start(self, wait: bool = True) -> Self:
        self._port_mapper.kill()
        self._port_mapper.start()
        return super().start(wait)

    def wait_until_ready(self) -> None:
        self.wait_until(self.is_ready, "RabbitMQ to be ready", START_SECONDS, pause=0.2)

    def kill(self) -> None:
        """The process is a shell script, so its children are killed too."""
        if hasattr(self, "process") and self.process.poll() is None:
            for child in psutil.Process(self.process.pid).children(recursive=True):
                with suppress(psutil.NoSuchProcess):
                    child.kill()
        super().kill()
        self._port_mapper.kill()
