"""The parts of the benchmark that use NATS run and keep count. No figure is judged here."""

import pytest

from benchmarks import workloads
from benchmarks.live import jetstream
from benchmarks.report import Row
from benchmarks.setting import Setting
from tests.support.programs import program


@pytest.mark.slow
def test_the_destination_is_raced_against_a_bare_loop(tmp_path):
    program("nats-server", "nats-server")
    findings = jetstream.destination(Setting(workloads.generate(quick=True), tmp_path, quick=True))
    rows = [each for each in findings if isinstance(each, Row)]
    assert [(row.measure.split()[0], row.peer.partition(":")[0], row.target) for row in rows] == [
        ("Spool", "nats-py", "≥ 0.7"),
        ("Socket", "nats-py", "≥ 0.7"),
    ]
