"""The joint test: both paths are significant. docs/tests.md derives its power."""

import math

import numpy as np
from scipy.special import nctdtr, ndtr, stdtrit

from medreport.core.normal import Flags
from medreport.estimation.samples import Estimates, PathEstimates
from medreport.inference.evidence import Evidence, Hypothesis, Level, PathPair, Statistic
from medreport.inference.two_paths import TwoPathTest, guarded

# Beyond this the normal approximation to the noncentral t errs by under 1e-9.
_MANY_DEGREES = 1e5
_CERTAIN_Z = 8.0


class JointTest(TwoPathTest):
    name = "joint"
    directs_paths = True

    def paths_of(self, evidence: Evidence) -> PathPair | None:
        return evidence.paths

    def power_of(self, paths: PathPair, level: Level, n: float) -> float:
        return _path_power(paths[0], level, n) * _path_power(paths[1], level, n)

    def path_powers(self, evidence: Evidence, level: Level, n: float) -> tuple[float, float] | None:
        paths = None if evidence.summed else evidence.paths
        return paths and (_path_power(paths[0], level, n), _path_power(paths[1], level, n))

    def rejects(self, estimates: Estimates, column: int, tested: Hypothesis) -> Flags:
        if column not in estimates.paths:
            return super().rejects(estimates, column, tested)
        shift, onward = estimates.paths[column]
        moved = _significant(shift, tested.level, tested.shift_direction)
        return moved & _significant(onward, tested.level, tested.direction)


def _path_power(path: Statistic, level: Level, n: float) -> float:
    center, freedom = path.noncentrality(n), path.freedom(n)
    if freedom is None:
        power = float(ndtr(center - level.critical))
        if not path.drift:
            return power
        loss, spread = path.drift.loss_and_spread(n, level.critical)
        return guarded(power, float(ndtr((center - loss - level.critical) / spread)))
    if freedom < 1 - 1e-9:
        return 0.0
    critical = -float(stdtrit(freedom, level.tail))
    # Abramowitz and Stegun, 26.7.10. It also serves where SciPy gives NaN, far in a tail.
    z = (center - critical * (1 - 0.25 / freedom)) / math.sqrt(1 + critical**2 / (2 * freedom))
    if freedom < _MANY_DEGREES and z < _CERTAIN_Z:
        below = float(nctdtr(freedom, center, critical))
        if not math.isnan(below):
            return 1 - below
    return float(ndtr(z))


def _significant(path: PathEstimates, level: Level, direction: float) -> Flags:
    critical = level.critical if path.freedom is None else -stdtrit(path.freedom, level.tail)
    distance = np.abs(path.value) if level.sides == 2 else direction * path.value
    return np.asarray((path.variance > 0) & (distance > critical * np.sqrt(path.variance)))
