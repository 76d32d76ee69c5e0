"""Hostile files, given to the real command in 1 GiB of address space."""

import pytest

from tools.fuzz.hostile import FLOODS, PAST_A_LIMIT
from tools.fuzz.limits import capped_decode

LIMIT_OF = {
    "compressed": "values",
    "compressed text": "values",
    "run lengths": "values",
    "run lengths of wide numbers": "values",
    "CREX operators only": "values",
    "deep replications": "nesting",
    "long CREX template": "plan_steps",
    "learnt tables": "learnt_entries",
    "nested zip": "archive_nesting",
}


@pytest.mark.parametrize(("name", "limit"), LIMIT_OF.items())
def test_the_refusal_names_the_limit(tmp_path, name, limit):
    (file := tmp_path / "input").write_bytes(PAST_A_LIMIT[name]())
    outcome = capped_decode(file)
    assert outcome.status == 1
    assert f"limits.{limit}" in outcome.errors[-1]


@pytest.mark.parametrize("name", ["BUFR repeated", "CREX++ repeated"])
def test_a_flood_of_false_starts_gets_one_line(tmp_path, name):
    (file := tmp_path / "input").write_bytes(FLOODS[name]())
    outcome = capped_decode(file)
    assert (outcome.status, len(outcome.errors)) == (1, 1)
