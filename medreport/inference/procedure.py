"""What every test of an effect provides, for planning a trial and for analyzing its data."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import reduce
from operator import and_
from typing import ClassVar

import numpy as np
from scipy.special import ndtr, stdtr

from medreport.core.normal import Array, Flags, Numbers
from medreport.estimation.samples import Estimates, PathEstimates
from medreport.inference.evidence import Evidence, Hypothesis, Level


@dataclass(frozen=True)
class Observed:
    """One z or t statistic from a trial's data."""

    estimate: PathEstimates
    level: Level
    direction: float
    """The sign that a one-sided test looks for."""

    @property
    def _distance(self) -> Array:
        value = self.estimate.value
        return np.abs(value) if self.level.sides == 2 else self.direction * value

    def significant(self) -> Flags:
        variance, critical = self.estimate.variance, self.level.critical_with(self.estimate.freedom)
        return np.asarray((variance > 0) & (self._distance > critical * np.sqrt(variance)))

    def p(self) -> Array:
        """Return the p value. It is 1 where there is no variance, which is never significant."""
        variance, freedom = self.estimate.variance, self.estimate.freedom
        score = self._distance / np.sqrt(np.where(variance > 0, variance, 1))
        tail = ndtr(-score) if freedom is None else stdtr(freedom, -score)
        return np.where(variance > 0, self.level.sides * tail, 1.0)


class Procedure(ABC):
    """A test. Its power counts rejections in the effect's own direction, as in the paper."""

    name: ClassVar[str]
    revision: ClassVar[int] = 1
    """The revision of its formula for power, which records name."""
    uses_paths: ClassVar[bool] = False
    blending: ClassVar[float] = 6.0
    """The size is roughly the square of this norm of the two paths' standard errors."""
    directs_paths: ClassVar[bool] = False
    """Whether its one-sided form needs each path to go in its planned direction."""

    @abstractmethod
    def power(self, evidence: Evidence, level: Level, n: float) -> float: ...

    @abstractmethod
    def size(self, evidence: Evidence, level: Level, power: float) -> Numbers:
        """Return the analyzed total that has the power, unrounded."""

    @abstractmethod
    def surplus(self, evidence: Evidence, level: Level, n: float, power: float) -> float:
        """Return a number that is positive above the power, and nearly linear in the effect."""

    def shift_is_too_weak(self, evidence: Evidence, level: Level, n: float, power: float) -> bool:
        """Whether the first path keeps the test below the power, however strong the second."""
        return False

    def path_powers(self, evidence: Evidence, level: Level, n: float) -> tuple[float, float] | None:
        """Return each path's power, if the test is made of one test for each path."""
        return None

    @abstractmethod
    def statistics(self, estimates: Estimates, column: int, tested: Hypothesis) -> list[Observed]:
        """Return the statistics that must all be significant for the test to reject."""

    def rejects(self, estimates: Estimates, column: int, tested: Hypothesis) -> Flags:
        """Return whether the test rejects in each trial."""
        statistics = self.statistics(estimates, column, tested)
        return reduce(and_, (statistic.significant() for statistic in statistics))
