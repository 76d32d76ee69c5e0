"""The watched tree: what is in it, and how to reach a file without leaving it. Everything here blocks.

A file's name is its path below the root.
"""

import fcntl
import os
import signal
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path

from ingestd.sources.directory.names import HELD, NameFilter

UNSEEN = -1
"""A stamp that no file has: `hash` never gives it."""

# These refuse a lease whenever the server has not delegated the file, writer or no writer.
NETWORK_FILESYSTEMS = ("nfs", "cifs", "smb")


def stamp_of(status: os.stat_result) -> int:
    """A number that changes whenever the file does, and is the same in every process."""
    return hash((status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))


def escaped_name(name: str) -> str:
    """The name with escapes for bytes that are not UTF-8."""
    return os.fsencode(name).decode(errors="backslashreplace")


class WatchedTree:
    """A watched folder with its subfolders, less hidden, temporary and excluded names.

    The files in the folder `held` count as part of it. They have left it, but may still be written to.
    """

    def __init__(
        self, root: Path, names: NameFilter, excluded: Iterable[Path] = (), held: Path | None = None
    ) -> None:
        self.root, self.held = root, held
        self._names = names
        real_root = root.resolve()
        inside = [path for path in map(Path.resolve, excluded) if path.is_relative_to(real_root)]
        self._excluded = tuple(f"{path.relative_to(real_root)}/" for path in inside)

    def ignores(self, name: str) -> bool:
        if name.startswith(HELD):
            return not self.held
        hidden = any(map(self._names.hides, name.split("/"))) or f"{name}/".startswith(self._excluded)
        return hidden or not self._names.selects(name)

    def inodes_of(self, names: Iterable[str]) -> dict[str, int]:
        """The inode of each of these files that is there."""
        inodes, prefix = {}, f"{self.root}/"
        for name in names:
            with suppress(OSError):
                inodes[name] = os.lstat(prefix + name).st_ino
        return inodes

    def path_of(self, name: str) -> Path:
        return (
            self.held / name.removeprefix(HELD) if self.held and name.startswith(HELD) else self.root / name
        )

    def identity(self) -> tuple[int, int]:
        """The root's device and inode, which change when it is replaced or mounted over."""
        status = self.root.stat()
        return status.st_dev, status.st_ino

    def walk(
        self, on_error: Callable[[str, OSError], None], temporary: list[str]
    ) -> Iterator[tuple[str, os.stat_result]]:
        """The name and status of every file that is not ignored. Raises OSError only for the root.

        What is passed over only for its temporary name is added to `temporary`.
        """
        yield from self._list_held()
        prefixes = [""]
        while prefixes:
            prefix = prefixes.pop()
            try:
                yield from self._list(prefix, prefixes, temporary)
            except OSError as error:
                if not prefix:
                    raise
                if not isinstance(error, FileNotFoundError):
                    on_error(prefix, error)

    def _list_held(self) -> Iterator[tuple[str, os.stat_result]]:
        if not self.held:
            return
        with suppress(FileNotFoundError), os.scandir(self.held) as entries:
            for entry in entries:
                with suppress(FileNotFoundError):
                    yield HELD + entry.name, entry.stat(follow_symlinks=False)

    def _list(
        self, prefix: str, prefixes: list[str], temporary: list[str]
    ) -> Iterator[tuple[str, os.stat_result]]:
        with os.scandir(self.root / prefix) as entries:
            for entry in entries:
                name = prefix + entry.name
                if self._names.hides(entry.name):
                    if not entry.name.startswith(".") and self._names.selects(name):
                        temporary.append(name)
                    continue
                if entry.is_dir(follow_symlinks=False):
                    if f"{name}/" not in self._excluded:
                        prefixes.append(f"{name}/")
                    continue
                if not self._names.selects(name):
                    continue
                try:
                    yield name, entry.stat(follow_symlinks=False)
                except FileNotFoundError:
                    continue

    @contextmanager
    def parent_of(self, name: str) -> Iterator[tuple[int, str]]:
        """A descriptor of the file's folder, and its name there.

        It goes down one step at a time, so that a folder swapped for a symbolic link leads nowhere.
        """
        *steps, leaf = name.split("/")
        root = self.root
        if self.held and name.startswith(HELD):
            root, steps = self.held, []
        descriptor = os.open(root, os.O_PATH | os.O_DIRECTORY)
        try:
            for step in steps:
                above = descriptor
                descriptor = os.open(step, os.O_PATH | os.O_DIRECTORY | os.O_NOFOLLOW, dir_fd=above)
                os.close(above)
            yield descriptor, leaf
        finally:
            os.close(descriptor)


def open_to_read(parent: int, leaf: str) -> int:
    """Open a file, without following a symbolic link or waiting on a pipe that has taken its place."""
    return os.open(leaf, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK | os.O_NOCTTY, dir_fd=parent)


def has_writer(descriptor: int) -> bool | None:
    """Whether a process has the file open for writing.

    None if the kernel will not say: it tells only the file's owner or a process with CAP_LEASE, and only
    on a local disk.
    """
    try:
        # A writer that arrives during the lease raises a signal, and the default one would kill us.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    except BlockingIOError:
        return None if is_remote(os.fstat(descriptor).st_dev) else True
    except OSError:
        return None
    return False


@lru_cache(maxsize=64)
def is_remote(device: int) -> bool:
    number = f"{os.major(device)}:{os.minor(device)}"
    try:
        mounts = Path("/proc/self/mountinfo").read_text(errors="replace").splitlines()
    except OSError:
        return True
    return any(
        line.partition(" - ")[2].startswith(NETWORK_FILESYSTEMS)
        for line in mounts
        if line.split()[2] == number
    )
