"""The soak runs, and its accounts can fail."""

import random
import sys

import pytest

from ingestd.spool.quarantine import Item
from tests.support.programs import run
from tools.soak.accounts import Accounts, compare_bytes, settle
from tools.soak.traffic import make_bulletin, marks_in


@pytest.mark.slow
def test_a_short_soak_accounts_for_everything(broker, pytestconfig):
    """The fixture only skips this where there is no Mosquitto."""
    code, said = run(sys.executable, "-m", "tools.soak", "--bulletins", 1, cwd=pytestconfig.rootpath)
    assert (code, said.splitlines()[-1]) == (0, "Every bulletin is accounted for."), said


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda accepted, archived, items: accepted.pop(), "lost on the way to the broker"),
        (lambda accepted, archived, items: accepted.reverse(), "overtaken on their topic"),
        (lambda accepted, archived, items: archived.pop(), "lost on the way to the archive"),
        (lambda accepted, archived, items: items.pop(), "lost on the way to the broker"),
    ],
)
def test_the_accounts_show_a_fault(spoil, fault):
    chance = random.Random(1)
    sent = [make_bulletin(number, "DEMO", chance)._replace(junk=b"") for number in range(200)]
    accepted = [(b"topic", mark) for each in sent if not each.fault for mark in marks_in(each.body)]
    archived = {mark for each in sent for mark in marks_in(each.body)}
    items = [Item(each.fault, "", 0, "", "", "BUFR", "decoding", each.body) for each in sent if each.fault]
    assert not settle(sent, accepted, archived, items).faults
    spoil(accepted, archived, items)
    assert list(settle(sent, accepted, archived, items).faults) == [fault]


def test_the_accounts_show_a_changed_byte():
    sent = [make_bulletin(number, "DEMO", random.Random(number)) for number in range(3)]
    compare_bytes(sent, [sent[0].raw(), sent[1].raw()[:-1], sent[2].raw() + b"\0"], accounts := Accounts())
    assert accounts.faults == {"changed on the way to the archive": [1, 2]}
