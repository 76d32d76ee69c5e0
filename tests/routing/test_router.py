import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from codec._records import Selection, View
from ingestd.cli import main
from ingestd.config import Config
from ingestd.routing import Recipe, Route, Router
from ingestd.routing.globs import GlobIndex, matches
from tests.support.switch import listener, route, to_folder, to_socket


def router(*routes):
    return Router([Route.model_validate({"to": "a"} | each) for each in routes])


def targets(routes, heading="ISMD01 OKPR", source="rth", form="BUFR", category=0):
    return routes.targets(*heading.split(), source, form, category)


@pytest.mark.parametrize(
    ("keys", "wanted"),
    [
        ({"match": "IS*"}, True),
        ({"match": "is* okpr"}, True),
        ({"match": ["KUL*", "?SM[A-D]0? OK*"]}, True),
        ({"match": "IS* EGRR"}, False),
        ({"match": "IS*", "except": ["ISM*"]}, False),
        ({"match": "IS*", "except": "* EGRR"}, True),
        ({"source": "rth"}, True),
        ({"source": ["inbox"]}, False),
        ({"form": "CREX"}, False),
        ({"category": 0}, True),
        ({"category": [1, 2]}, False),
    ],
)
def test_every_condition_of_a_route_must_hold(keys, wanted):
    assert bool(targets(router(keys))) == wanted


def test_every_matching_route_applies_but_the_same_thing_goes_once():
    routes = router({"to": ["a", "b"]}, {"send": "flat", "priority": 1}, {"send": "raw"})
    found = [(each.destination, each.send, each.priority) for each in targets(routes)]
    assert found == [("a", "flat", 1), ("a", "raw", 2), ("b", "flat", 2)]


def test_a_route_for_records_passes_over_what_has_none():
    assert targets(router({"send": "named"}), form="NIL") == ()


def test_by_default_messages_are_decoded_except_for_a_socket():
    destinations = {
        "hub": {"type": "mqtt", "url": "mqtt://127.0.0.1"},
        "peer": {"type": "socket", "connect": "1"},
    }
    routes = Config.model_validate({"destinations": destinations}).router()
    assert [each.send for each in targets(routes)] == ["flat", "raw"]
    assert [each.send for each in targets(routes, form="text")] == ["raw", "raw"]


def test_a_recipe_survives_the_spool():
    keys = {
        "send": "named",
        "batch": 9,
        "descriptors": "012101",
        "stations": ["03075"],
        "bbox": [-11, 49, 2, 61],
    }
    (target,) = targets(router(keys))
    selection = Selection(frozenset(["012101"]), frozenset(["03075"]), (-11, 49, 2, 61))
    assert Recipe.model_validate_json(target.recipe).view() == View("named", 9, selection)


def test_among_ten_thousand_routes_only_those_that_can_match_are_tried(monkeypatch):
    globs = [f"ISMD{n % 100:02} A{n // 100:03}" for n in range(5000)] + [f"* B{n:03X}" for n in range(4096)]
    routes = router(*({"match": glob} for glob in globs + [f"*U{n:03}" for n in range(904)]))
    tried = []
    monkeypatch.setattr("ingestd.routing.globs.matches", lambda *args: tried.append(args) or matches(*args))
    assert [number for number, _ in routes.matching("ISMD07", "A012", "rth", "BUFR", 0)] == [1207]
    assert len(tried) == 1


def parts(length):
    return st.lists(st.sampled_from(["A", "B", "?", "*", "[AB]", "[!A]"]), min_size=1, max_size=length).map(
        "".join
    )


@settings(derandomize=True, deadline=None)
@given(
    st.lists(parts(6) | st.tuples(parts(6), parts(4)).map(" ".join), max_size=20),
    st.text("AB", min_size=6, max_size=6),
    st.text("AB", min_size=4, max_size=4),
)
def test_the_index_finds_what_trying_every_glob_finds(globs, ttaaii, cccc):
    index = GlobIndex()
    for number, glob in enumerate(globs):
        index.add(glob, number)
    assert index.find(ttaaii, cccc) == [n for n, glob in enumerate(globs) if matches(glob, ttaaii, cccc)]


def test_the_command_names_each_destination_and_its_rule(tmp_path):
    file = tmp_path / "ingestd.toml"
    routes = route(match=["K*", "IS*"], to="archive") + route(
        match="I*", to="neighbour", source="rth", priority=1
    )
    file.write_text(listener(4100) + to_folder("out") + to_socket(4200) + routes)
    assert CliRunner().invoke(main, ["route", "ISMD01 OKPR", "--config", str(file)]).output.splitlines() == [
        "ISMD01 OKPR as BUFR goes to:",
        "  archive: flat, priority 2, by route 1 (IS*)",
        "  neighbour: raw, priority 1, by route 2 (I*), if from rth",
    ]
    nowhere = CliRunner().invoke(main, ["route", "smuk01", "egrr", "--config", str(file)])
    assert (nowhere.exit_code, "matches no route" in nowhere.output) == (1, True)
