"""The Wald test, whose standard error moves with the estimate. docs/tests.md derives its power."""

import math
from functools import cache

import numpy as np
from scipy.special import ndtr

from medreport.core.normal import Array, log_density
from medreport.inference.evidence import Evidence, Level, PathPair, Statistic
from medreport.inference.two_paths import TwoPathTest

_NODES = 40
_REACH = 7.5


class WaldTest(TwoPathTest):
    name = "wald"

    def paths_of(self, evidence: Evidence) -> PathPair | None:
        """Where the estimate is no product, the second path is what the first leaves of it."""
        if evidence.product or not evidence.paths:
            return evidence.paths
        shift = evidence.paths[0]
        if not (evidence.effect and shift.signal):
            return shift, Statistic(0.0)
        ratio = evidence.variance**0.5 / abs(evidence.effect)
        left = ratio * ratio - 1 / (shift.signal * shift.signal)
        return (shift, Statistic(left**-0.5)) if left > 0 else None

    def power_of(self, paths: PathPair, level: Level, n: float) -> float:
        if n < max(path.fewest for path in paths):
            return 0.0
        return product_power(paths[0].noncentrality(n), paths[1].noncentrality(n), level.critical)


def product_power(first: float, second: float, critical: float) -> float:
    """P(A > 0, B > 0, AB / √(A² + B²) > c), for independent unit normals with these means.

    The boundary is steep where A or B nears c. So it is cut where A = B, and each half is
    integrated along the axis in which it is flat.
    """
    corner = critical * math.sqrt(2)
    both_beyond = float(ndtr(first - corner) * ndtr(second - corner))
    return min(both_beyond + _flank(first, second, critical) + _flank(second, first, critical), 1.0)


def _flank(along: float, across: float, critical: float) -> float:
    """The chance that one statistic is beyond the corner, and the other between it and the edge."""
    corner = critical * math.sqrt(2)
    if not critical or across > corner + _REACH:
        return 0.0
    low, high = max(corner - along, -_REACH), max(corner - along, 0) + _REACH
    nodes, weights = _rule()
    offset = low + (high - low) * nodes
    edge = critical / np.sqrt(1 - (critical / (along + offset)) ** 2)
    between = ndtr(across - edge) - ndtr(across - corner)
    return (high - low) * float(weights @ (np.exp(log_density(offset)) * between))


@cache
def _rule() -> tuple[Array, Array]:
    """Gauss–Legendre on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    return (nodes + 1) / 2, weights / 2
