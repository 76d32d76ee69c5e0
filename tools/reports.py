"""Reports with made-up values, for the samples, the tests and the benchmarks. A seed fixes each."""

from collections.abc import Sequence
from datetime import UTC, datetime
from math import exp
from random import Random

from codec import Draft
from codec._message import Value
from tools.templates import Template

NOON = datetime(2026, 5, 5, 12, tzinfo=UTC)
SYNOP = Template(["307080"])
TEMP = Template(["309052"])
AIRCRAFT = Template(["311001"])
RADIANCES = Template(
    ["001007", "301011", "301013", "301021", "005041", "005043", "102022", "002150", "012163"]
)


def _when(time: datetime) -> dict[str, Value]:
    parts = time.year, time.month, time.day, time.hour, time.minute, time.second
    return {f"00400{number}": part for number, part in enumerate(parts, 1)}


def _land_station(station: int, random: Random) -> dict[str, Value]:
    latitude, longitude = round(random.uniform(44, 55), 4), round(random.uniform(6, 28), 4)
    return {"001001": station // 1000, "001002": station % 1000, "005001": latitude, "006001": longitude}


def synop(stations: Sequence[int], seed: int = 0, time: datetime = NOON, **header: object) -> Draft:
    random = Random(seed)
    subsets = []
    for station in stations:
        temperature, height = round(random.uniform(278, 298), 2), random.randrange(600)
        sea_level_pressure = random.randrange(99500, 103000, 10)
        given: dict[str, Value | list[Value]] = {
            **_land_station(station, Random(station)),
            **_when(time),
            "001015": f"EXAMPLE {station}",
            "002001": 0,
            "007030": height,
            "007031": height + 1.5,
            "010004": sea_level_pressure - 10 * height,
            "010051": sea_level_pressure,
            "010061": random.randrange(-200, 200, 10),
            "010063": random.randrange(9),
            "007032": [2, 2, 1, None, 1, 2, 10],
            "012101": temperature,
            "012103": round(temperature - random.uniform(0, 9), 2),
            "013003": random.randrange(50, 100),
            "020001": random.randrange(2000, 40000, 100),
            "013023": round(random.uniform(0, 12), 1),
            "020010": random.choice([13, 38, 75, 100]),
            "020013": random.randrange(300, 2500, 10),
            "004024": [-6, -1, -24, -12, -1, -12, 0, -12, 0],
            "020003": random.choice([100, 110, 161]),
            "013011": [round(random.uniform(0, 5), 1), 0],
            "012111": round(temperature + 2.5, 2),
            "012112": round(temperature - 6, 2),
            "008021": 2,
            "004025": [-10, -10],
            "011001": random.randrange(10, 361, 10),
            "011002": round(random.uniform(0.5, 12), 1),
        }
        subsets.append(SYNOP.fill(given))
    return Draft(SYNOP.descriptors, subsets, category=0, subcategory=2, time=time, **header)  # type: ignore[arg-type]


def temp(station: int, levels: int, seed: int = 0, time: datetime = NOON) -> Draft:
    random = Random(seed)
    heights = [20000 * level // levels for level in range(levels)]
    temperatures = [round(max(288 - 0.0065 * height, 217) + random.uniform(-1, 1), 2) for height in heights]
    given: dict[str, Value | list[Value]] = {
        **_land_station(station, Random(station)),
        **_when(time),
        "002011": 141,
        "008021": 18,
        "007030": 0,
        "031002": levels,
        "004086": [height // 5 for height in heights],
        "008042": [131072, *[0] * levels],
        "007004": [round(10000 * exp(-height / 7500)) * 10 for height in heights],
        "010009": [*heights],
        "005015": [round(height / 2e5, 5) for height in heights],
        "006015": [round(height / 5e4, 5) for height in heights],
        "012101": [*temperatures],
        "012103": [round(temperature - random.uniform(1, 20), 2) for temperature in temperatures],
        "011001": [random.randrange(230, 290) for _ in heights],
        "011002": [round(4 + height / 700 + random.uniform(0, 3), 1) for height in heights],
    }
    return Draft(TEMP.descriptors, [TEMP.fill(given)], category=2, subcategory=4, time=time)


def aircraft(seed: int = 0, time: datetime = NOON) -> Draft:
    random = Random(seed)
    given: dict[str, Value | list[Value]] = {
        **_when(time),
        "001006": f"EX{random.randrange(10000):04d}",
        "005001": round(random.uniform(40, 60), 4),
        "006001": round(random.uniform(-60, -10), 4),
        "008004": 3,
        "007002": random.randrange(9000, 12000, 10),
        "012001": round(random.uniform(210, 230), 1),
        "011001": random.randrange(200, 320),
        "011002": round(random.uniform(10, 70), 1),
    }
    return Draft(AIRCRAFT.descriptors, [AIRCRAFT.fill(given)], category=4, subcategory=0, time=time)


def satellite(subsets: int, seed: int = 0, time: datetime = NOON) -> Draft:
    random = Random(seed)
    latitude, longitude = random.uniform(-60, 20), random.uniform(-170, 150)
    rows = []
    for subset in range(subsets):
        line, spot = divmod(subset, 30)
        row: list[Value] = [224, *_when(time).values()]
        row += [round(latitude + line % 250 * 0.2, 5), round(longitude + spot * 0.5, 5), line % 250, spot + 1]
        for channel in range(1, 23):
            row += [channel, round(random.uniform(210, 280), 2)]
        rows.append(row)
    return Draft(RADIANCES.descriptors, rows, category=21, subcategory=6, time=time, compressed=True)
