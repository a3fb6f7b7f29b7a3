"""The Wald test, whose standard error moves with the estimate. docs/tests.md derives its power."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from medreport.inference.evidence import Evidence, Level, PathPair, Statistic
from medreport.inference.single import guarded
from medreport.inference.summed import legendre_rule
from medreport.inference.two_paths import TwoPathTest

_NODES = 40
_REACH = 7.5


class WaldTest(TwoPathTest):
    name = "wald"
    blending = 3.0

    def paths_of(self, evidence: Evidence) -> PathPair | None:
        """If the estimate is no product, the second path gets the rest of its variance."""
        if evidence.product or not evidence.paths:
            return evidence.paths
        shift = evidence.paths[0]
        if not (evidence.effect and shift.signal):
            return shift, Statistic(0.0)
        ratio = evidence.variance**0.5 / abs(evidence.effect)
        left = ratio * ratio - 1 / (shift.signal * shift.signal)
        return (shift, replace(evidence.paths[1], signal=left**-0.5)) if left > 0 else None

    def power_through(self, paths: PathPair, evidence: Evidence, level: Level, n: float) -> float:
        return sum(w * _z_test_power(paths, at, n) for at, w in level.for_estimate(evidence, n))


def _z_test_power(paths: PathPair, level: Level, n: float) -> float:
    if n < max(path.fewest for path in paths):
        return 0.0
    first, second, critical = *(path.noncentrality(n) for path in paths), level.critical
    power = product_power(first, second, critical)
    if not (drift := paths[1].drift_in_effect):
        return power
    # The second statistic must pass this edge when the first is as expected, up to the corner.
    edge = critical / math.sqrt(max(1 - (critical / first) ** 2, 0.5)) if first else critical
    loss, spread = drift.loss_and_spread(n, edge)
    if (loss, spread) == (0, 1):
        return power
    return guarded(power, product_power(first, second - loss, critical, spread))


def product_power(first: float, second: float, critical: float, spread: float = 1.0) -> float:
    """P(A > 0, B > 0, AB / √(A² + B²) > c), for independent normals with these means.

    A has an SD of 1, and B of `spread`. The boundary is steep where either nears c. So it is cut
    where A = B, and each half is integrated along the axis in which it is flat.
    """
    a, b, corner = (first, 1.0), (second, spread), critical * math.sqrt(2)
    both_beyond = float(ndtr(first - corner) * ndtr((second - corner) / spread))
    return min(both_beyond + _flank(*a, *b, critical) + _flank(*b, *a, critical), 1.0)


def _flank(
    along: float, along_sd: float, across: float, across_sd: float, critical: float
) -> float:
    """The chance that one statistic is beyond the corner, and the other between it and the edge."""
    corner = critical * math.sqrt(2)
    if not critical or across > corner + _REACH * across_sd:
        return 0.0
    start = (corner - along) / along_sd
    low, high = max(start, -_REACH), max(start, 0) + _REACH
    nodes, weights = legendre_rule(_NODES)
    offset = low + (high - low) * nodes
    position = offset * (along_sd / critical) + along / critical
    edge = position / np.sqrt(position * position - 1)  # In units of the critical value.
    between = ndtr(across / across_sd - edge * (critical / across_sd))
    between -= ndtr((across - corner) / across_sd)
    between *= np.exp(offset * offset * -0.5)
    return (high - low) / math.sqrt(2 * math.pi) * float(weights @ between)
