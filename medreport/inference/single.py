"""An estimate over its standard error: the sample size formula of Cui, Yang and Yang."""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from medreport.core.normal import Flags, Numbers
from medreport.estimation.samples import Estimates
from medreport.inference.evidence import Evidence, Hypothesis, Level
from medreport.inference.procedure import Procedure


class SingleStatistic(Procedure):
    """Its power takes the standard error as fixed, which a direct or total effect's nearly is."""

    name = "single_statistic"

    def power(self, evidence: Evidence, level: Level, n: float) -> float:
        return float(ndtr(abs(evidence.effect) * math.sqrt(n / evidence.variance) - level.critical))

    def size(self, evidence: Evidence, level: Level, power: float) -> Numbers:
        root = required_z(level, power) * evidence.variance**0.5 / abs(evidence.effect)
        return root * root

    def surplus(self, evidence: Evidence, level: Level, n: float, power: float) -> float:
        return abs(evidence.effect) - required_z(level, power) * math.sqrt(evidence.variance / n)

    def rejects(self, estimates: Estimates, column: int, tested: Hypothesis) -> Flags:
        value, variance = estimates.value[:, column], estimates.variance[:, column]
        distance = np.abs(value) if tested.level.sides == 2 else tested.direction * value
        return np.asarray((variance > 0) & (distance > tested.level.critical * np.sqrt(variance)))


def required_z(level: Level, power: float) -> float:
    """The expected z statistic at which the test has the power."""
    return level.critical + float(ndtri(power))
