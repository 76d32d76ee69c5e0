"""A worker process. Its argument is the daemon's pid, and its standard input a socket to the daemon."""

import gc
import pickle
import resource
import signal
import socket
import sys
from types import SimpleNamespace

from ingestd.util.process import die_with_parent, release_free_memory, tune_heap
from ingestd.workers.decoder import Decoder
from ingestd.workers.protocol import LENGTH, DecodeRequest, OpenRequest, ReportsRequest, Setup

LARGE_ANSWER = 32 << 20
SHARES = 10
"""The daemon may hold several answers at once, so under a cap each gets only a share."""


def serve(sock: socket.socket) -> None:
    daemons_cap, _ = resource.getrlimit(resource.RLIMIT_AS)
    largest_output = sys.maxsize if daemons_cap == resource.RLIM_INFINITY else daemons_cap // SHARES
    requests = sock.makefile("rb")
    while length := requests.read(LENGTH.size):
        answer: object = None
        match pickle.loads(requests.read(*LENGTH.unpack(length))):
            case Setup() as setup:
                decoder = Decoder(setup, largest_output)
                _cap_memory(setup.memory)
            case DecodeRequest() as batch:
                answer = decoder.decode(batch)
            case ReportsRequest() as request:
                answer = decoder.list_reports(request)
            case OpenRequest() as request:
                answer = decoder.open(request)
        size = _send(sock, answer)
        del answer
        gc.collect(1)  # Through its traceback, an error is in a cycle with the values of its message.
        if size > LARGE_ANSWER:
            release_free_memory()


def _send(sock: socket.socket, answer: object) -> int:
    """Returns its size. Pickled in pieces, large payloads are not copied."""
    pieces: list[bytes] = []
    pickler = pickle.Pickler(SimpleNamespace(write=pieces.append), pickle.HIGHEST_PROTOCOL)
    pickler.fast = True  # An answer has no cycles, so no record is kept of each object that was written.
    pickler.dump(answer)
    size = sum(map(len, pieces))
    sock.sendall(LENGTH.pack(size) + pieces[0])
    for piece in pieces[1:]:
        sock.sendall(piece)
    return size


def _cap_memory(size: int) -> None:
    _, hard = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(
        resource.RLIMIT_AS, (size if hard == resource.RLIM_INFINITY else min(size, hard), hard)
    )


if __name__ == "__main__":
    die_with_parent(int(sys.argv[1]))
    # These may be sent to the whole group, and the daemon needs its workers while it stops or reloads.
    for unwanted in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        signal.signal(unwanted, signal.SIG_IGN)
    tune_heap()
    gc.freeze()
    serve(socket.socket(fileno=sys.stdin.fileno()))
