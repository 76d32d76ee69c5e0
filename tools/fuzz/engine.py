"""The process that libFuzzer drives, inside the sanitized copy. Its first argument is the target."""

import sys
from contextlib import nullcontext
from importlib import import_module
from random import Random

import atheris

# These are loaded on first use, which would be too late to trace them.
LAZY_MODULES = (
    "codec._bufr.writer",
    "codec._crex.writer",
    "codec._tables.learning",
    "ingestd.inputs.zips",
    "codec._records.shape",
)
KERNEL_ONLY = sys.argv.pop(1) == "kernel"

with nullcontext() if KERNEL_ONLY else atheris.instrument_imports(include=["codec", "ingestd"]):
    from tools.fuzz.checks import check, check_kernel
    from tools.fuzz.mutations import mutate_structure

    for module in LAZY_MODULES:
        import_module(module)


def mutate(data: bytes, longest: int, seed: int) -> bytes:
    random = Random(seed)
    if random.random() < 0.3:
        return mutate_structure(data, random)[:longest]
    return bytes(atheris.Mutate(data, longest))


if __name__ == "__main__":
    atheris.Setup(sys.argv, check_kernel if KERNEL_ONLY else check, custom_mutator=mutate)
    atheris.Fuzz()
