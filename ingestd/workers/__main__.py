"""A worker process. Its argument is the daemon's pid, and its standard input a socket to the daemon."""

import gc
import pickle
import resource
import signal
import socket
import sys
from types import SimpleNamespace

from ingestd.heap import tune_heap
from ingestd.orphans import die_with_parent
from ingestd.workers.decoder import Decoder
from ingestd.workers.messages import LENGTH, Decode, Open, Setup


def serve(link: socket.socket) -> None:
    requests = link.makefile("rb")
    while length := requests.read(LENGTH.size):
        answer: object = None
        match pickle.loads(requests.read(*LENGTH.unpack(length))):
            case Setup() as setup:
                decoder = Decoder(setup)
                _cap_memory(setup.memory)
            case Decode() as batch:
                answer = decoder.decode(batch)
            case Open() as request:
                answer = decoder.open(request)
        _send(link, answer)


def _send(link: socket.socket, answer: object) -> None:
    """Pickled in pieces, large payloads are not copied."""
    pieces: list[bytes] = []
    pickle.dump(answer, SimpleNamespace(write=pieces.append), pickle.HIGHEST_PROTOCOL)
    link.sendall(LENGTH.pack(sum(map(len, pieces))) + pieces[0])
    for piece in pieces[1:]:
        link.sendall(piece)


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
