import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from click.testing import CliRunner

from ingestd.cli.root import main
from ingestd.gts.socket_framer import SocketFramer
from tests.support.wrappers import BULLETINS, bufr, described, wrapped


def send(port, data, *options):
    return CliRunner().invoke(
        main, ["send", *options, "-", f"127.0.0.1:{port}"], input=data, catch_exceptions=False
    )


def read_all(link):
    with link.makefile("rb") as stream:
        return SocketFramer(strict=True).feed(stream.read())


def exchange(data, *options, receive=read_all):
    def serve():
        with listener.accept()[0] as link:
            return receive(link)

    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor(1) as pool:
        listener.settimeout(30)
        received = pool.submit(serve)
        return send(listener.getsockname()[1], data, *options), received.result()


def test_bulletins_arrive_as_numbered_frames():
    result, received = exchange(bufr() + wrapped("telex"))
    assert described(received) == [(None, "BUFR", bufr()), *BULLETINS]
    assert [bulletin.sequence for bulletin in received[:2]] == ["000", "001"]
    assert (result.exit_code, result.stdout.startswith("sent 7 bulletins to")) == (0, True)


def test_a_heading_is_given_only_to_messages_without_one():
    _, received = exchange(bufr() + wrapped(), "--heading", "ISMD09 EDZW 010000", "--digits", "5")
    assert described(received) == [("ISMD09 EDZW 010000", "BUFR", bufr()), *BULLETINS]
    assert received[0].sequence == "00000"


def test_the_rate_spaces_the_bulletins(monkeypatch):
    pauses = []
    monkeypatch.setattr(time, "sleep", pauses.append)
    exchange(bufr() * 3, "--rate", "0.001")
    assert [round(pause, -3) for pause in pauses] == [0, 1000, 2000]


def test_a_receiver_that_hangs_up_is_an_error():
    result, _ = exchange(bufr(bytes(1_000_000)) * 20, receive=lambda link: link.recv(1))
    assert (result.exit_code, "lost the connection" in result.stderr) == (1, True)


def test_no_receiver_is_one_line():
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        port = not_listening.getsockname()[1]
        result = send(port, bufr())
    assert (result.exit_code, result.stderr) == (
        1,
        f"Error: cannot connect to 127.0.0.1:{port}: Connection refused\n",
    )


@pytest.mark.parametrize("arguments", [["-", "nowhere"], ["--heading", "ISMD01", "-", "127.0.0.1:0"]])
def test_wrong_usage(arguments):
    assert CliRunner().invoke(main, ["send", *arguments]).exit_code == 2
