from contextlib import closing
from typing import get_args

import pytest

import codec
from ingestd.model import QuarantineReason
from ingestd.spool import causes, quarantine, requests
from ingestd.spool.causes import CURES, Causes, cause_of
from ingestd.spool.database import connect
from ingestd.spool.quarantine import Entry, Item
from ingestd.workers.decoder import _explain
from tests.support.bits import bufr

NO_TABLE = "048200 is in no table for master version 42, centre {} (offset {}, subset 0, descriptor 048200)"
TOO_SHORT = "the data section is too short: {} bits are needed, and {} are left (offset 9, descriptor 001001)"


def key(reason, detail):
    return cause_of(Entry(1, 0, "rth", None, reason, detail, 0)).key


@pytest.mark.parametrize(
    ("reason", "one", "other", "same"),
    [
        ("tables", NO_TABLE.format(89, 47), NO_TABLE.format(89, 212), True),
        ("tables", NO_TABLE.format(89, 47), NO_TABLE.format(98, 47), False),
        ("damaged", TOO_SHORT.format(7, 3), TOO_SHORT.format("1,024", 0), True),
        ("damaged", "section 1 states 3 octets", "section 4 states 3 octets", False),
        ("damaged", "it starts with b'\\'x', not BUFR", "it starts with b'GRIB', not BUFR", True),
        ("download", "https://a.example/1.bufr: HTTP 404", "https://a.example/x/2.bufr: HTTP 404", True),
        ("download", "https://a.example/1.bufr: HTTP 404", "https://b.example/1.bufr: HTTP 404", False),
        ("download", "https://a.example/1.bufr: HTTP 404", "https://a.example/1.bufr: HTTP 403", False),
        ("download", "the server answered 404", "the server answered 503", False),
        ("stray", "no bulletin, in a.txt", "no bulletin, in member 'b', in c.zip", True),
        ("damaged", "none that can be read (no time: LKPR 1)", "none that can be read (no time: EGLL)", True),
        ("incomplete", "only PAA, PAC came", "only PZB came", True),
    ],
)
def test_items_share_a_cause_if_one_cure_serves_them(reason, one, other, same):
    assert (key(reason, one) == key(reason, other)) == same


def test_every_reason_has_a_cure():
    assert CURES.keys() == set(get_args(QuarantineReason))


def test_the_counts_follow_what_comes_and_goes(tmp_path, monkeypatch):
    monkeypatch.setattr(causes, "MAX_CAUSES", 2)
    with closing(connect(tmp_path, create=True)) as db:
        counted = Causes()

        def add(*details):
            quarantine.add(
                db, [Item("damaged", each, 0, "rth", "", "BUFR", "decoding", b"") for each in details]
            )

        def counts():
            counted.follow(db)
            return {each.text: each.count for each in counted.ranked()}

        add("bit 1", "byte 1", "bit 2")
        assert counts() == {"bit N": 2, "byte N": 1}
        quarantine.drop(db, [1])
        add("byte 2")
        assert counts() == {"byte N": 2, "bit N": 1}
        requests.ask_retry(db, [2])
        add("word", "line")
        assert counts() == {"byte N": 1, "bit N": 1, "other causes": 2}
        assert counted.newest(counted.ranked()[0].key) == [5, 6]


def test_the_place_of_an_unknown_descriptor_makes_no_other_cause():
    def cause(descriptors):
        with pytest.raises(codec.DecodeError) as caught:
            codec.decode(bufr(descriptors, (0, 32)))
        fields = dict.fromkeys(Entry._fields) | {"reason": "tables", "detail": _explain(caught.value)}
        return cause_of(Entry(**fields))

    assert cause("063250") == cause("012101 063250") != cause("063251")
    assert "put it in DIR/local/0/89/7" in cause("063250").cure
    assert cause("063250").cure.count("quarantine retry") == 1


@pytest.mark.parametrize(
    ("detail", "words"),
    [
        ("https://a.example/1: the server answered 404", "Wait until the link works"),
        ("https://a.example/1: the host a.example is not in allow", "add it to `allow`"),
        ("https://a.example/1: it wants a login, so add a.example to logins", "Add the host to `logins`"),
        ("not a valid WIS2 notification: it has no properties", "Ask the sender"),
    ],
)
def test_a_download_is_waited_for_only_if_that_can_help(detail, words):
    assert words in cause_of(Entry(1, 0, "gb", None, "download", detail, 0)).cure
