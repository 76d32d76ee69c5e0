import time

import pytest

from ingestd.telemetry.recent import MAX_PLACES, Flow, Places


@pytest.fixture(autouse=True)
def _still_time(monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: 0.0)


def test_a_flow_gives_its_rate_and_history(clock):
    flow = Flow()
    for count in (10, 0, 50):
        flow.add(count)
        clock(10)
    assert flow.history() == [1, 0, 5]
    assert flow.rate() == 2
    clock(120)
    assert flow.rate() == 0
    assert flow.by_minute() == [0] * 57 + [60, 0, 0]


def test_a_flow_forgets_after_an_hour_but_keeps_its_total(clock):
    flow = Flow()
    flow.add(7)
    clock(3700)
    assert flow.history() == [0] * 360
    assert flow.by_minute() == [0] * 60
    assert flow.total == 7


def test_places_are_whole_degrees_on_the_map_for_an_hour(clock):
    places = Places()
    places.add([(50.1, 14.3), (49.9, 13.8), (-33.9, 341.4), (91, 0), (float("nan"), 0)])
    clock(60)
    assert places.last_hour() == [(50, 14, 60), (-34, -19, 60)]
    clock(3600)
    assert places.last_hour() == []


def test_places_are_bounded_and_the_newest_stay(clock):
    places = Places()
    for latitude in range(-20, 21):
        clock(1)
        places.add((latitude, longitude) for longitude in range(-180, 180))
    assert len(places.last_hour()) <= MAX_PLACES
    assert (20, 0, 0) in places.last_hour()
