"""The process that libFuzzer drives. It runs inside the sanitized copy."""

import sys
from importlib import import_module
from random import Random

import atheris

# These are loaded on first use, which would be too late to trace them.
LAZY_MODULES = (
    "codec._bufr.writer",
    "codec._crex.writer",
    "codec._tables.learning",
    "ingestd.inputs.zips",
    "ingestd.layouts.named",
    "ingestd.layouts.observations",
    "ingestd.layouts.selected",
)

with atheris.instrument_imports(include=["codec", "ingestd"]):
    from tools.fuzz.checks import check
    from tools.fuzz.mutations import mutate_structure

    for module in LAZY_MODULES:
        import_module(module)


def mutate(data: bytes, longest: int, seed: int) -> bytes:
    random = Random(seed)
    if random.random() < 0.3:
        return mutate_structure(data, random)[:longest]
    return bytes(atheris.Mutate(data, longest))


if __name__ == "__main__":
    atheris.Setup(sys.argv, check, custom_mutator=mutate)
    atheris.Fuzz()
