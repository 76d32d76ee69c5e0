"""`ingestd send`: bulletins from files to a GTS socket."""

import socket
import sys
import time
from contextlib import suppress

import click

from ingestd.cli.inputs import Inputs, files_argument
from ingestd.cli.options import limits_option, load_limits
from ingestd.gts.bulletin import Bulletin
from ingestd.gts.envelope import sequence_number, socket_frame
from ingestd.gts.heading import Heading, parse_heading
from ingestd.util.settings import HostPort, parse_address
from ingestd.util.text import counted

CONNECT_SECONDS = 10.0
CLOSE_SECONDS = 2.0

EXAMPLES = """\b
Examples:
  ingestd send config/samples 127.0.0.1:4100
  ingestd send --rate 100 --heading 'ISMD01 OKPR 211200' synop.bufr 127.0.0.1:4100
"""


def _address(_context: click.Context, _parameter: click.Parameter, text: str) -> HostPort:
    try:
        return parse_address(text)
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


def _heading(_context: click.Context, _parameter: click.Parameter, text: str | None) -> Heading | None:
    heading = parse_heading(text or "")
    if text is not None and heading is None:
        raise click.BadParameter(f"{text!r} is not a heading, such as 'ISMD01 OKPR 211200'")
    return heading


@click.command("send", epilog=EXAMPLES)
@files_argument
@click.argument("address", metavar="HOST:PORT", callback=_address)
@click.option(
    "--rate", metavar="N", type=click.FloatRange(min=0.001), help="Bulletins a second. By default no limit."
)
@click.option("--heading", callback=_heading, help="A heading for messages that have none.")
@click.option(
    "--digits",
    type=click.Choice([3, 5]),
    default=3,
    show_default=True,
    help="The number of digits in a sequence number.",
)
@limits_option
def command(
    files: tuple[str, ...],
    address: HostPort,
    rate: float | None,
    heading: Heading | None,
    digits: int,
    limit_settings: tuple[str, ...],
) -> None:
    """Send the bulletins in files over the WMO socket protocol.

    A message with no heading goes in an envelope without one, which ingestd accepts. For other switches,
    give --heading.
    """
    with Inputs(files, limits=load_limits(limit_settings)[0]) as inputs, _connect(address) as sock:
        inputs.progress.enabled = sys.stderr.isatty()
        sender = _Sender(sock, address, rate, digits)
        for file in inputs:
            for bulletin in file:
                try:
                    sender.send(bulletin._replace(heading=bulletin.heading or heading))
                except ValueError as error:
                    file.fail(str(error), bulletin.offset)
        sender.finish()
        inputs.progress.clear()
        click.echo(f"sent {counted(sender.sent, 'bulletin')} to {address}")


def _connect(address: HostPort) -> socket.socket:
    try:
        sock = socket.create_connection(address, CONNECT_SECONDS)
    except (OSError, UnicodeError) as error:
        raise click.ClickException(f"cannot connect to {address}: {_in_words(error)}") from None
    sock.settimeout(None)  # A receiver whose spool is full stops reading for as long as it must.
    return sock


class _Sender:
    """Writes numbered frames to a socket, at no more than the given rate."""

    def __init__(self, sock: socket.socket, address: HostPort, rate: float | None, digits: int) -> None:
        self.sent = 0
        self._sock, self._address, self._rate, self._digits = sock, address, rate, digits
        self._started = time.monotonic()

    def send(self, bulletin: Bulletin) -> None:
        if self._rate:
            time.sleep(max(0.0, self._started + self.sent / self._rate - time.monotonic()))
        # The first number is 0, which tells the receiver that the count starts afresh.
        frame = socket_frame(bulletin.raw(), bulletin.form, sequence_number(self.sent, self._digits))
        try:
            self._sock.sendall(frame)
        except OSError as error:
            raise self._lost(error) from None
        self.sent += 1

    def finish(self) -> None:
        """End the stream, and wait briefly for the receiver to close.

        The protocol has no acknowledgement, but a receiver that closes with bytes unread resets the
        connection.
        """
        deadline = time.monotonic() + CLOSE_SECONDS
        try:
            self._sock.shutdown(socket.SHUT_WR)
            self._sock.settimeout(CLOSE_SECONDS)
            with suppress(TimeoutError):
                while self._sock.recv(4096) and time.monotonic() < deadline:
                    pass
        except OSError as error:
            raise self._lost(error) from None

    def _lost(self, error: OSError) -> click.ClickException:
        return click.ClickException(
            f"lost the connection to {self._address} after {self.sent} bulletins,"
            f" not all of which may have arrived: {_in_words(error)}"
        )


def _in_words(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
