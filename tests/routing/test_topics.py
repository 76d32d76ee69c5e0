import paho.mqtt.client as paho
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from ingestd.gts.heading import Heading
from ingestd.model import Wis2Identity
from ingestd.routing import Route, Router
from ingestd.routing.topics import fill_template, filter_pattern

HEADING = Heading("ISMD01", "OKPR", "211200", "CCA")
WIS2 = Wis2Identity("cache/a/wis2/cz-chmi/data/core/weather", "cz-chmi")


def levels(*choices):
    return st.lists(st.sampled_from(choices), min_size=1, max_size=4).map("/".join).filter(bool)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(levels("a", "b", "+", "", "."), st.sampled_from(["", "/#"]), levels("a", "b", ""))
def test_filters_match_as_in_paho(start, end, topic):
    assert bool(filter_pattern([start + end]).fullmatch(topic)) == paho.topic_matches_sub(start + end, topic)


@pytest.mark.parametrize(
    ("template", "heading", "wis2", "topic"),
    [
        ("obs/{centre_id}/{category}", None, WIS2, "obs/cz-chmi/0"),
        ("obs/{centre_id}/{wis2_topic}/{bbb}", None, None, "obs/_/_/_"),
        (
            "{T1}/{t2}{a1}{a2}/{ii}/{CCCC}/{ttaaii}-{yygggg}-{bbb}",
            HEADING,
            None,
            "I/SMD/01/OKPR/ISMD01-211200-CCA",
        ),
        ("{source}/{form}/{wis2_topic}", None, WIS2, "gb_1/BUFR/cache/a/wis2/cz-chmi/data/core/weather"),
        ("{centre_id}", None, WIS2._replace(centre_id="$a/+/#.*>\0 é"), "_a__________"),
        ("{wis2_topic}", None, WIS2._replace(topic="a.b//*"), "a_b/_/_"),
    ],
)
def test_template(template, heading, wis2, topic):
    assert fill_template(template, heading, "BUFR", 0, "gb.1", wis2) == topic


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"topic": "a/{centre}"}, "no field {centre}"),
        ({"topic": "a/{form.upper}"}, "a name between braces"),
        ({"topic": "a/#"}, "no . or #"),
        ({"wis2_topic": "a/#/b"}, "not a topic filter"),
        ({"heading": "ISMD01 OKPR 211200"}, "not TTAAii and CCCC"),
        ({"topic": "a", "send": "wis2", "wis2": {"centre_id": "a-b", "base_url": "http://a"}}, "wis2.topic"),
    ],
)
def test_wrong_keys(keys, words):
    with pytest.raises(ValidationError, match=words):
        Route(to="hub", **keys)


def test_a_route_with_wis2_topic_takes_only_what_came_on_it():
    router = Router([Route(to="hub", wis2_topic=["+/a/wis2/+/data/core/#"])])
    topics = (WIS2.topic, WIS2.topic.replace("core", "recommended"), None)
    assert [len(router.targets("IS____", "____", "gb", "BUFR", 0, each)) for each in topics] == [1, 0, 0]


def test_a_folder_gets_a_bulletin_once_whatever_the_topics():
    router = Router([Route(to=["hub", "files"], topic=topic) for topic in "ab"], folders={"files"})
    targets = router.targets("ISMD01", "OKPR", "rth", "BUFR", 0)
    assert sorted(each.destination for each in targets) == ["files", "hub", "hub"]


def test_a_given_heading_sets_the_priority_only_of_what_has_none():
    router = Router([Route(to="hub", heading="wepa40 phEB")])
    found = (router.targets(*each.split(), "gb", "text", None) for each in ("______ ____", "SMUK01 EGRR"))
    assert [target.priority for [target] in found] == [1, 2]
