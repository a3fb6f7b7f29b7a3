"""An estimate over its standard error: the sample size formula of Cui, Yang and Yang."""

import math
from functools import partial

from scipy.special import ndtr, ndtri

from medreport.core.normal import Numbers
from medreport.estimation.samples import Estimates, PathEstimates
from medreport.inference.evidence import Evidence, Hypothesis, Level
from medreport.inference.one_statistic import statistic_power
from medreport.inference.procedure import Procedure
from medreport.inference.searching import probit, size_near
from medreport.inference.significance import Observed


class SingleStatistic(Procedure):
    """Its power takes the standard error as fixed, which a direct or total effect's nearly is."""

    name = "single_statistic"

    def power(self, evidence: Evidence, level: Level, n: float) -> float:
        if evidence.freedom_rate is not None:
            return statistic_power(evidence.statistic, level, n)
        return float(ndtr(abs(evidence.effect) * math.sqrt(n / evidence.variance) - level.critical))

    def size(self, evidence: Evidence, level: Level, power: float) -> Numbers:
        size = normal_size(evidence, level, power)
        if evidence.freedom_rate is None:
            return size
        statistic = evidence.statistic
        return size_near(partial(statistic_power, statistic, level), power, size, statistic.fewest)

    def surplus(self, evidence: Evidence, level: Level, n: float, power: float) -> float:
        if evidence.freedom_rate is not None:
            gap = probit(statistic_power(evidence.statistic, level, n)) - probit(power)
            return gap * math.sqrt(evidence.variance / n)
        return abs(evidence.effect) - required_z(level, power) * math.sqrt(evidence.variance / n)

    def statistics(self, estimates: Estimates, column: int, tested: Hypothesis) -> list[Observed]:
        value, variance = estimates.value[:, column], estimates.variance[:, column]
        estimate = PathEstimates(value, variance, estimates.freedom)
        return [Observed(estimate, tested.level, tested.direction)]


def normal_size(evidence: Evidence, level: Level, power: float) -> Numbers:
    """The paper's formula. It takes arrays."""
    root = required_z(level, power) * evidence.variance**0.5 / abs(evidence.effect)
    return root * root


def required_z(level: Level, power: float) -> float:
    """The expected z statistic at which the test has the power."""
    return level.critical + float(ndtri(power))
