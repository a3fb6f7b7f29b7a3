"""The test of one z or t statistic, with the sample size formula of Cui, Yang and Yang."""

import math
from collections.abc import Callable
from functools import cache, partial

from scipy.special import nctdtr, ndtr, ndtri

from medreport.core import limits
from medreport.core.normal import Numbers
from medreport.core.roots import find_root
from medreport.estimation.samples import Estimates, PathEstimates
from medreport.inference.evidence import Evidence, Hypothesis, Level, Statistic
from medreport.inference.procedure import Observed, Procedure

_TOLERATED_LOSS = 0.03  # On the z scale.
# Beyond this the normal approximation to the noncentral t errs by under 1e-9.
_MANY_DEGREES = 1e5
_CERTAIN_Z = 8.0
# The search takes one more step after it meets this tolerance, so its error is far smaller.
_TOLERANCE = 1e-7
_WIDENING = 1.2


class SingleStatistic(Procedure):
    """Treats the standard error as fixed, which is nearly true for a direct or total effect."""

    name = "single_statistic"

    def power(self, evidence: Evidence, level: Level, n: float) -> float:
        if evidence.freedom_rate is not None:
            return statistic_power(evidence.statistic, level, n)
        critical = level.critical * evidence.critical_factor
        return float(ndtr(abs(evidence.effect) * math.sqrt(n / evidence.variance) - critical))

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
        needed = required_z(level, power, evidence.critical_factor)
        return abs(evidence.effect) - float(needed) * math.sqrt(evidence.variance / n)

    def statistics(self, estimates: Estimates, column: int, tested: Hypothesis) -> list[Observed]:
        value, variance = estimates.value[:, column], estimates.variance[:, column]
        estimate = PathEstimates(value, variance, estimates.freedom)
        if estimates.total and not tested.estimand.natural:
            estimate = estimates.total
        return [Observed(estimate, tested.level, tested.direction)]


def normal_size(evidence: Evidence, level: Level, power: float) -> Numbers:
    """Return the size from the paper's formula. The evidence may hold arrays."""
    needed = required_z(level, power, evidence.critical_factor)
    root = needed * evidence.variance**0.5 / abs(evidence.effect)
    return root * root


def required_z(level: Level, power: float, critical_factor: Numbers = 1.0) -> Numbers:
    """Return the expected z statistic at which the test has the power."""
    return level.critical * critical_factor + float(ndtri(power))


def statistic_power(path: Statistic, level: Level, n: float) -> float:
    center, freedom = path.noncentrality(n), path.freedom(n)
    if freedom is None:
        power = float(ndtr(center - level.critical))
        if not path.drift:
            return power
        loss, spread = path.drift.loss_and_spread(n, level.critical)
        return guarded(power, float(ndtr((center - loss - level.critical) / spread)))
    if freedom < 1 - 1e-9:
        return 0.0
    critical = float(level.critical_with(freedom))
    # Abramowitz and Stegun, 26.7.10. It also serves where SciPy gives NaN, far in a tail.
    z = (center - critical * (1 - 0.25 / freedom)) / math.sqrt(1 + critical**2 / (2 * freedom))
    if freedom < _MANY_DEGREES and z < _CERTAIN_Z:
        below = float(nctdtr(freedom, center, critical))
        if not math.isnan(below):
            return 1 - below
    return float(ndtr(z))


def guarded(power: float, with_drift: float) -> float:
    """Return the first-order power, or less if a drifting error costs more than about a point."""
    return min(power, float(ndtr(probit(with_drift) + _TOLERATED_LOSS)))


def size_near(
    power_at: Callable[[float], float], power: float, guess: float, fewest: float
) -> float:
    """Search from `guess` for the size that has the power. The test needs at least `fewest`."""
    if guess > 2 * limits.SAMPLE_SIZE:
        return math.inf
    return size_from_root(power_at, power, math.sqrt(guess), smallest_root(max(fewest, 1e-6)))


def size_from_root(
    power_at: Callable[[float], float], power: float, start: float, floor: float
) -> float:
    """Search on the scale of √n, where the probit of the power is nearly a line."""
    goal = probit(power)

    @cache
    def excess(root: float) -> float:
        return probit(power_at(root * root)) - goal

    low = high = max(start, floor)
    while excess(low) >= 0:
        if low == floor:
            return low * low * (1 - 1e-11)
        low, high = max(low / _WIDENING, floor), low
    while excess(high) < 0:
        low, high = high, high * _WIDENING
    return find_root(excess, high, low, _TOLERANCE) ** 2


def smallest_root(fewest: float) -> float:
    """Return √fewest, raised a little so that rounding cannot take its square below `fewest`."""
    return math.sqrt(fewest) * (1 + 1e-12)


def probit(power: float) -> float:
    return float(ndtri(min(max(power, 1e-300), 1 - 1e-16)))
