"""Real SFTP and FTP servers on free loopback ports."""

import getpass
import os
import subprocess
import sys
from pathlib import Path

from tools.rig.server import HOST, Server, find_program, free_port, is_listening


class Sshd(Server):
    """OpenSSH's server, with keys of its own. It admits the present user with the key in `client_config`."""

    def __init__(self, folder: Path, more_config: str = "") -> None:
        self._program = find_program("sshd", "openssh-server")
        self.port = free_port()
        self._more_config = more_config
        super().__init__("sshd", folder / f"sshd-{self.port}")
        for key in ("host_key", "user_key"):
            make = [find_program("ssh-keygen", "openssh-client"), "-q", "-t", "ed25519", "-N", "", "-f", key]
            subprocess.run(make, cwd=self.folder, check=True)
        (self.folder / "known_hosts").write_text(f"* {(self.folder / 'host_key.pub').read_text()}")

    def client_config(self, alias: str) -> str:
        return (
            f"Host {alias}\nHostName {HOST}\nPort {self.port}\nUser {getpass.getuser()}\nBatchMode yes\n"
            f"IdentityFile {self.folder}/user_key\nIdentitiesOnly yes\nIdentityAgent none\n"
            f"UserKnownHostsFile {self.folder}/known_hosts\n"
        )

    def command_line(self) -> list[str | Path]:
        if os.geteuid() == 0:
            Path("/run/sshd").mkdir(mode=0o755, exist_ok=True)  # Under root, sshd does not start without it.
        config = self.folder / "sshd_config"
        config.write_text(
            f"ListenAddress {HOST}:{self.port}\nHostKey {self.folder}/host_key\nPidFile none\n"
            f"AuthorizedKeysFile {self.folder}/user_key.pub\nAuthenticationMethods publickey\n"
            f"StrictModes no\nSubsystem sftp internal-sftp\n{self._more_config}"
        )
        return [self._program, "-D", "-e", "-f", config]

    def is_ready(self) -> bool:
        return is_listening(self.port)


class FtpServer(Server):
    """pyftpdlib's server, which lets anyone on this host read and write in `root`."""

    def __init__(self, folder: Path, root: Path) -> None:
        self.port, self._root = free_port(), root
        self.url = f"ftp://{HOST}:{self.port}"
        super().__init__("ftp", folder / f"ftp-{self.port}")

    def command_line(self) -> list[str | Path]:
        return [sys.executable, "-m", "pyftpdlib", "-i", HOST, "-p", str(self.port), "-w", "-d", self._root]

    def is_ready(self) -> bool:
        return is_listening(self.port)
