"""The fuzzer's checks on a fixed set of mutants. `make fuzz` does the same at length, under sanitizers."""

from random import Random

import pytest

from codec import read
from tools.fuzz.checks import check
from tools.fuzz.mutations import mutate_bytes, mutate_structure
from tools.fuzz.seeds import TEMPLATES, seeds

SEEDS = seeds()
MUTANTS = 40


@pytest.mark.parametrize("name", SEEDS)
def test_mutants_are_decoded_or_refused(name):
    random = Random(name)
    check(SEEDS[name])
    for _ in range(MUTANTS):
        data = SEEDS[name]
        for _ in range(random.randint(1, 3)):
            data = random.choice([mutate_bytes, mutate_structure])(data, random)
        check(data)


@pytest.mark.parametrize("name", TEMPLATES)
def test_the_seeds_are_sound_messages(name):
    for data in (SEEDS[name], SEEDS[f"{name}-compressed"]):
        [message] = read(data)
        assert (len(message.subsets) > 1, message.warnings) == (True, [])
