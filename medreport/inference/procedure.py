"""What every test of an effect provides."""

from abc import ABC, abstractmethod
from functools import reduce
from operator import and_
from typing import ClassVar

from medreport.core.normal import Flags, Numbers
from medreport.estimation.samples import Estimates
from medreport.inference.evidence import Evidence, Hypothesis, Level
from medreport.inference.significance import Observed


class Procedure(ABC):
    """Power counts rejections in the effect's own direction, as in the paper."""

    name: ClassVar[str]
    revision: ClassVar[int] = 1
    """Of its formula for power. Records name it."""
    uses_paths: ClassVar[bool] = False
    blending: ClassVar[float] = 6.0
    """Its size is roughly the norm of this order of the paths' standard errors, squared."""
    directs_paths: ClassVar[bool] = False
    """Whether its one-sided form needs each path to go in its planned direction."""

    @abstractmethod
    def power(self, evidence: Evidence, level: Level, n: float) -> float: ...

    @abstractmethod
    def size(self, evidence: Evidence, level: Level, power: float) -> Numbers:
        """The analyzed total that has the power, unrounded."""

    @abstractmethod
    def surplus(self, evidence: Evidence, level: Level, n: float, power: float) -> float:
        """Positive where `n` has more than the power; nearly linear in the effect."""

    def shift_is_too_weak(self, evidence: Evidence, level: Level, n: float, power: float) -> bool:
        """Whether the first path keeps the test below the power, however strong the second."""
        return False

    def path_powers(self, evidence: Evidence, level: Level, n: float) -> tuple[float, float] | None:
        """The power for each path, if the test is made of one for each."""
        return None

    @abstractmethod
    def statistics(self, estimates: Estimates, column: int, tested: Hypothesis) -> list[Observed]:
        """Those that must all be significant."""

    def rejects(self, estimates: Estimates, column: int, tested: Hypothesis) -> Flags:
        """For each trial."""
        statistics = self.statistics(estimates, column, tested)
        return reduce(and_, (statistic.significant() for statistic in statistics))
