"""`codec.decode` beside the other decoders, on one core."""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping
from pathlib import Path

from benchmarks.errors import NoFigureError
from benchmarks.peers import libraries, programs
from benchmarks.peers.decoder import Decoder
from benchmarks.report import Finding, Note, figure, race
from benchmarks.setting import Setting
from benchmarks.workloads import Workload, generate_crex
from codec import decode

Peers = Mapping[str, Callable[[Workload, Path], Decoder]]
BUFR_PEERS: Peers = {
    "ecCodes": libraries.eccodes,
    "wreport": programs.wreport,
    "earth2bufr": libraries.earth2bufr,
    "pybufrkit": libraries.pybufrkit,
}
UNIT = "M values/s"
OURS = "ours"
LONG_PASS_SECONDS = 1.0
"""A pass that takes longer is its own average, and is not repeated."""
METHOD = Note(
    "Decoders are timed in processor time, with warm caches. Each rate is the workload's values over the "
    "time of one pass, also for a peer that returns more or fewer. Counts agree unless noted."
)


def bufr(setting: Setting) -> Iterator[Finding]:
    yield METHOD
    for workload in setting.workloads:
        rates = yield from _rates(workload, BUFR_PEERS, setting)
        ours, measure = rates.pop(OURS), f"`codec.decode`, {workload.name}"
        yield race(measure, UNIT, ours, rates, 1 if workload.is_satellite else 1.5)
        if "ecCodes" in rates and not workload.is_satellite:
            yield race(f"{measure}, beside ecCodes", UNIT, ours, {"ecCodes": rates["ecCodes"]}, 10)
        listed = ", ".join(f"{name} {figure(rate)}" for name, rate in rates.items())
        yield Note(f"{workload.name}: {_size(workload)}. Peers, in {UNIT}: {listed or 'none'}.")


def crex(setting: Setting) -> Iterator[Finding]:
    yield METHOD
    for workload in generate_crex(setting.quick):
        rates = yield from _rates(workload, {"wreport": programs.wreport}, setting)
        yield race(f"`codec.decode`, {workload.name}", UNIT, rates.pop(OURS), rates, 1)
        yield Note(f"{workload.name}, from our encoder: {_size(workload)}.")


def _rates(workload: Workload, peers: Peers, setting: Setting) -> Generator[Note, None, dict[str, float]]:
    ours = Decoder.in_process(workload.values, lambda: deque(map(decode, workload.messages), maxlen=0))
    decoders = {OURS: ours}
    for name, prepare in peers.items():
        try:
            decoders[name] = prepare(workload, setting.scratch)
        except NoFigureError as reason:
            yield Note(f"No figure for {name} on {workload.name}: {reason}.")
            continue
        if (values := decoders[name].values) != workload.values:
            yield Note(f"{name} returns {values:,} values of {workload.name}, not {workload.values:,}.")
    times: dict[str, list[float]] = {name: [] for name in decoders}
    for _ in range(setting.rounds):
        for name, decoder in decoders.items():
            if min(times[name], default=0) < LONG_PASS_SECONDS:
                times[name].append(decoder.time(setting.choose(0.25, quick=0.01)))
    return {name: workload.values / min(each) / 1e6 for name, each in times.items()}


def _size(workload: Workload) -> str:
    return f"messages {len(workload.messages):,}, subsets {workload.subsets:,}, values {workload.values:,}"
