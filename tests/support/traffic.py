"""Numbered bulletins in the wrappings that sources meet, and a sender for them."""

import socket

EOL = b"\r\r\n"


def body(number):
    return b"AAXX 21181 %07d=" % number


def raw(number):
    return b"SMUK01 EGRR 211800" + EOL + body(number)


def envelope(bulletin, sequence=0):
    return b"\x01" + EOL + b"%05d" % (sequence % 100_000) + EOL + bulletin + EOL + b"\x03"


def frame(bulletin, sequence=0):
    wrapped = envelope(bulletin, sequence)
    return b"%08d%s%s" % (len(wrapped), b"BI" if b"BUFR" in bulletin else b"AN", wrapped)


def frames(*numbers):
    return b"".join(frame(raw(number), number) for number in numbers)


def records(*numbers):
    """A file in WMO format 00."""
    return b"".join(b"%08d00%s" % (len(each), each) for each in (envelope(raw(n), n) for n in numbers))


def bodies(*numbers):
    return [body(number) for number in numbers]


def connect(port, source="127.0.0.1"):
    return socket.create_connection(("127.0.0.1", port), timeout=30, source_address=(source, 0))


def send(port, data):
    with connect(port) as link:
        link.sendall(data)
