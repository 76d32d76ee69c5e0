from collections import Counter
from itertools import product
from string import ascii_uppercase

import pytest
from pydantic import ValidationError

from ingestd.destinations.settings import NatsDestinationSettings
from ingestd.net.nats.layout import Layout, is_covered, subject_of
from ingestd.sources.settings import NatsSourceSettings

KEYS = {"type": "nats", "url": "nats://127.0.0.1", "stream": "GTS"}


def test_subjects_are_the_topics_with_dots_and_the_partition_never_changes():
    assert Layout("gts", 0).subject("raw", "I/S/M/D/01/OKPR", None) == "gts.raw.I.S.M.D.01.OKPR"
    assert Layout("a.b", 16).subject("flat", "I/S/M/D/01/OKPR", None) == "a.b.decoded.I.S.M.D.01.OKPR.1"
    assert Layout("gts", 16).subject("raw", "I/S/M/D/01/OKPR", "obs/cz") == "obs.cz.1"


def test_headings_spread_evenly_over_the_partitions():
    centres = ["".join(letters) for letters in product("EKL", ascii_uppercase, "BR", "RS")]
    layout = Layout("gts", 16)
    subjects = [layout.subject("raw", f"I/S/M/D/0{ii}/{cccc}", None) for cccc in centres for ii in range(10)]
    shares = Counter(subject.rpartition(".")[2] for subject in subjects)
    assert len(shares) == 16
    assert max(shares.values()) < 1.3 * min(shares.values())


def test_the_headings_of_one_centre_spread_too():
    subjects = [Layout("gts", 16).subject("raw", f"I/S/M/D/0{ii}/OKPR", None) for ii in range(1, 8)]
    assert len({subject.rpartition(".")[2] for subject in subjects}) >= 4


def test_no_text_in_a_level_adds_a_token_or_a_wildcard():
    assert subject_of("a.b/*/>//c d\r\nPUB\0") == "a_b._._._.c_d__PUB_"


@pytest.mark.parametrize(
    ("subject", "by", "covered"),
    [
        ("gts.raw.I", "gts.>", True),
        ("gts.raw.>", "gts.*.>", True),
        ("gts.raw.>", "gts.raw.*", False),
        ("gts.*", "gts.raw", False),
        ("gts", "gts.>", False),
        ("gts.raw.I", "gts.raw", False),
    ],
)
def test_what_a_filter_covers(subject, by, covered):
    assert is_covered(subject, [by]) == covered


def test_servers_are_one_a_list_or_a_text_with_commas_and_show_no_password():
    for url in (["nats://me:a,b@one", "nats://two:4223"], "nats://me:a,b@one, nats://two:4223"):
        settings = NatsSourceSettings(**KEYS | {"url": url})
        assert [str(each) for each in settings.url] == ["nats://one:4222", "nats://two:4223"]
        assert settings.login_at(settings.url[0]) == ("me", "a,b")
        assert "a,b" not in repr(settings) + settings.model_dump_json()


@pytest.mark.parametrize(
    ("kind", "keys", "words"),
    [
        (NatsSourceSettings, {"member": "0/2"}, 'such as "1/2"'),
        (NatsSourceSettings, {"member": "3/2"}, 'such as "1/2"'),
        (NatsSourceSettings, {"member": 1}, 'such as "1/2"'),
        (NatsSourceSettings, {"url": "mqtt://one"}, "nats://HOST"),
        (NatsSourceSettings, {"url": []}, "empty list"),
        (NatsSourceSettings, {"url": ["tls://one", "nats://two"]}, "either all URLs"),
        (NatsSourceSettings, {"password_env": "WORD"}, "needs a username"),
        (NatsDestinationSettings, {"stream": "GTS.RAW"}, "not a name"),
        (NatsDestinationSettings, {"prefix": "gts.>"}, "not a prefix"),
        (NatsDestinationSettings, {"prefix": "$JS"}, "not a prefix"),
    ],
)
def test_a_wrong_key_is_explained(kind, keys, words):
    with pytest.raises(ValidationError, match=words):
        kind(**KEYS | keys)
