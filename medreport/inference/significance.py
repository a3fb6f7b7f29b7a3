"""One z or t statistic from a trial's data: whether it is significant, and its p value."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, stdtr

from medreport.core.normal import Array, Flags
from medreport.estimation.samples import PathEstimates
from medreport.inference.evidence import Level


@dataclass(frozen=True)
class Observed:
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
        """1 where there is no variance, since that is never significant."""
        variance, freedom = self.estimate.variance, self.estimate.freedom
        score = self._distance / np.sqrt(np.where(variance > 0, variance, 1))
        tail = ndtr(-score) if freedom is None else stdtr(freedom, -score)
        return np.where(variance > 0, self.level.sides * tail, 1.0)
