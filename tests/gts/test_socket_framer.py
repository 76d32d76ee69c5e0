import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ingestd.gts.bulletin import Damage
from ingestd.gts.socket_framer import SocketFramer
from tests.support.wrappers import BULLETINS, TEXT, bufr, counted, described, envelope, feed, raw, wrapped

HEADING = "ISMD01 OKPR 211200"
GOOD = (HEADING, "BUFR", bufr())
HEARTBEAT = b"00000000AN"


def frame(body=GOOD[2], off_by=0):
    return counted(envelope(raw(HEADING, body)), b"BI", off_by)


FAULTS = {
    "garbage": b"GET / HTTP/1.1\r\n\r\n",
    "digits": b"1234",
    "unknown type": frame().replace(b"BI", b"XX"),
    "no SOH": frame().replace(b"BI\x01", b"BI "),
    "no ETX": frame()[:-1] + b"x",
    "too short": frame(off_by=-5),
    "too long": frame(off_by=5),
    "covers the next exactly": frame(off_by=len(frame())),
    "promises much more": frame(off_by=1_000_000),
    "cut off": frame(bufr(bytes(900)))[:100],
    "cut off by one frame": frame(bufr(bytes(900)))[: -len(frame())],
}
each_fault = pytest.mark.parametrize("fault", FAULTS.values(), ids=FAULTS)


def fed(framer, data, step):
    """What comes out while the connection stays open."""
    return [item for start in range(0, len(data), step) for item in framer.feed(data[start : start + step])]


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("step", [1, 7, 10_000])
def test_good_frames_come_out_at_once(step, strict):
    framer = SocketFramer(strict=strict)
    assert described(fed(framer, (HEARTBEAT + wrapped("socket")) * 2, step)) == BULLETINS * 2
    assert (framer.pending, framer.broken) == (0, False)


@each_fault
@pytest.mark.parametrize("step", [1, 7, 10_000])
def test_the_next_good_frame_is_found_though_the_sender_goes_quiet(fault, step):
    items = fed(SocketFramer(), frame() + fault + frame(), step)
    assert described(items) == [GOOD, ("framing", fault), GOOD]
    assert items[1].offset == len(frame())


def test_a_false_length_may_point_at_an_etx_in_the_next_frame():
    body = bufr(b"\x03" * 50)
    fault = frame(off_by=100)
    assert described(fed(SocketFramer(), fault + frame(body), 1)) == [
        ("framing", fault),
        (HEADING, "BUFR", body),
    ]


def test_a_whole_frame_in_the_data_of_a_message_is_data():
    body = bufr(frame())
    assert described(SocketFramer().feed(frame(body))) == [(HEADING, "BUFR", body)]


@each_fault
@pytest.mark.parametrize("step", [1, 10_000])
def test_strict_mode_stops_at_the_first_fault(fault, step):
    framer = SocketFramer(strict=True)
    good, *damage = fed(framer, frame() + fault + frame() * 2, step) + framer.close()
    assert (framer.broken, good.body) == (True, bufr())
    assert b"".join(item.data for item in damage) == fault + frame() * 2


def test_closing_gives_up_an_unfinished_frame():
    framer = SocketFramer()
    assert framer.feed(frame()[:-1]) == []
    (damage,) = framer.close()
    assert (damage.data, "cut off" in damage.reason) == (frame()[:-1], True)
    assert described(framer.feed(frame())) == [GOOD]


@pytest.mark.parametrize("size", [1001, 5000, 3_000_000])
def test_a_frame_over_the_limit_is_refused_without_being_held(size):
    framer, large = SocketFramer(1000), frame(b"x" * size)
    refused = fed(framer, large[:-1], 65536)
    assert framer.pending < 1_200_000
    refused += framer.feed(large[-1:])
    assert {item.cause for item in refused} == {"limit"}
    assert sum(item.data.count(b"x") for item in refused) == size
    assert described(framer.feed(frame())) == [GOOD]


pieces = st.sampled_from([frame(), frame(TEXT), frame(b"x" * 900), HEARTBEAT, *FAULTS.values()])


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(pieces | st.binary(max_size=12), max_size=8), st.lists(st.integers(0, 3000)))
def test_no_stream_depends_on_how_it_is_cut(parts, cuts):
    data = b"".join(parts)
    whole = feed(SocketFramer(500), data)
    assert feed(SocketFramer(500), data, cuts) == whole
    assert feed(SocketFramer(500), data, range(len(data))) == whole
    assert described(whole).count(GOOD) >= parts.count(frame())
    assert all(data.startswith(item.data, item.offset) for item in whole if isinstance(item, Damage))


def usual(heading=HEADING, body=GOOD[2], sequence=b"00017", end=b"\r\r\n\x03"):
    return counted(b"\x01\r\r\n%b\r\r\n%b\r\r\n%b%b" % (sequence, heading.encode(), body, end), b"BI")


NEARLY_USUAL = [
    usual(),
    usual(f"{HEADING} CCA", sequence=b"018"),
    usual(f"{HEADING} NIL"),
    usual(body=bufr() * 2),
    usual(body=bufr() + b"\0"),
    usual(body=bufr()[:-1]),
    usual(body=bufr(frame())),
    usual(body=bufr(bytes(500 - len(bufr(b""))))),
    usual(body=bufr(bytes(502 - len(bufr(b""))))),
    usual(end=b"\x03"),
    usual(end=b"\r\r\n\x03\x03"),
    usual(end=b"\r\r\n\r\r\n\x03"),
    counted(usual()[10:], b"BI", 1),
    counted(usual()[10:], b"BI", -1),
]


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.sampled_from(NEARLY_USUAL) | pieces, max_size=6), st.lists(st.integers(0, 1500)))
def test_the_short_cut_for_usual_frames_changes_nothing(parts, cuts):
    without = SocketFramer(500)
    without._take_usual_frames = lambda _data, position, _items: position
    data = b"".join(parts)
    assert feed(SocketFramer(500), data, cuts) == feed(without, data, cuts)
