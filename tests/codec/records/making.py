"""Messages from figures, and their records."""

import json
from functools import cache
from importlib.resources import files

from jsonschema import Draft202012Validator

import codec
from codec._records import Origin, Selection, View, render_payloads

NOON = "301011 301012", [2026, 5, 5, 12, 0]
PRAGUE = "301021", [50.0, 14.5]


def message(*groups, **header):
    """One subset. Each group is some descriptors and their values."""
    descriptors = [descriptor for listed, _ in groups for descriptor in listed.split()]
    values = [value for _, given in groups for value in given]
    return codec.decode(codec.encode(codec.Draft(descriptors, [values], **header)))


@cache
def validator(layout):
    schema = json.loads((files("codec._records") / "schemas" / f"{layout}.json").read_text())
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def records(decoded, layout, **selection):
    """Each is checked against its schema."""
    payloads, count = render_payloads(decoded, Origin(), View(layout, selection=Selection(**selection)))
    parsed = [json.loads(payload) for payload in payloads]
    assert len(parsed) == count
    for record in parsed:
        validator(layout).validate(record)
    return parsed


def observations(decoded):
    """The properties of each feature, with its `position`, and `qualifiers` by descriptor."""
    return [
        {
            **feature["properties"],
            "position": feature["geometry"] and tuple(feature["geometry"]["coordinates"]),
            "qualifiers": {each["descriptor"]: each["value"] for each in feature["properties"]["qualifiers"]},
        }
        for feature in records(decoded, "observations")[0]["features"]
    ]


def column(decoded, member):
    return [observation[member] for observation in observations(decoded)]
