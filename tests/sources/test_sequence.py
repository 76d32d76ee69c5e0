import pytest

from ingestd.sources.socket.sequence import ClosedConnections, SequenceTracker


def gaps(numbers, senders=None, host="192.0.2.1"):
    channel = SequenceTracker(senders or ClosedConnections(), host)
    found = [tuple(gap) for number in numbers.split() if (gap := channel.follow(number))]
    channel.close()
    return found


@pytest.mark.parametrize(
    "numbers",
    [
        pytest.param("007 008 009", id="in step"),
        pytest.param("998 999 000 001", id="wraps to 0"),
        pytest.param("99998 99999 00001 00002", id="wraps to 1"),
        pytest.param("412 413 000 001", id="restart"),
        pytest.param("000 000 000", id="constant"),
        pytest.param("010 011 012 010 011 012 013", id="resend of the last few"),
        pytest.param("010 011 012 005 013", id="one sent again"),
        pytest.param("001 00017 00018", id="another width"),
    ],
)
def test_no_gap(numbers):
    assert gaps(numbers) == []


@pytest.mark.parametrize(
    ("numbers", "expected"),
    [
        ("001 002 005 006", [("003", "005", 2)]),
        ("001 003 005", [("002", "003", 1), ("004", "005", 1)]),
        ("997 002", [("998", "002", 4)]),
        ("00001 00002 04000 04001", [("00003", "04000", 3997)]),
    ],
)
def test_gap(numbers, expected):
    assert gaps(numbers) == expected


def test_checksums_in_place_of_numbers_raise_one_gap_at_most():
    assert len(gaps("10422 30977 51200 60311 07734 21009 48113")) <= 1


def test_a_new_connection_carries_on_from_the_closed_one_of_its_host():
    senders = ClosedConnections()
    text, binary = SequenceTracker(senders, "192.0.2.1"), SequenceTracker(senders, "192.0.2.1")
    text.follow("011")
    binary.follow("501")
    text.close()
    binary.close()
    assert gaps("020", senders, host="192.0.2.2") == []
    assert gaps("015", senders) == [("012", "015", 3)]
    assert gaps("502", senders) == []
