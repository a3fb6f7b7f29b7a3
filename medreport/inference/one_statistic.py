"""The power of one z or t statistic."""

import math

from scipy.special import nctdtr, ndtr

from medreport.inference.evidence import Level, Statistic
from medreport.inference.searching import probit

_TOLERATED_LOSS = 0.03  # On the z scale.
# Beyond this the normal approximation to the noncentral t errs by under 1e-9.
_MANY_DEGREES = 1e5
_CERTAIN_Z = 8.0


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
    """The first-order power, unless an error that drifts would cost more than about a point."""
    return min(power, float(ndtr(probit(with_drift) + _TOLERATED_LOSS)))
