"""What every part of a run is given."""

from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from benchmarks.workloads import Workload

T = TypeVar("T")


@dataclass(frozen=True)
class Setting:
    """What each part of a run is given: the workloads, a scratch folder, and whether to be quick."""

    workloads: list[Workload]
    scratch: Path
    quick: bool
    released: Path | None = None
    """The `ingestd` program of the first release, to compare the layouts with."""

    def workload(self, name: str) -> Workload:
        return next(each for each in self.workloads if each.name == name)

    def choose(self, full: T, *, quick: T) -> T:
        return quick if self.quick else full

    @property
    def rounds(self) -> int:
        """The sides take turns this often, and the best round of each counts."""
        return self.choose(3, quick=1)
