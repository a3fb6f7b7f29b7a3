"""The joint test: both paths are significant. docs/tests.md derives its power."""

import numpy as np

from medreport.core.normal import Flags
from medreport.estimation.samples import Estimates, PathEstimates
from medreport.inference.evidence import Evidence, Hypothesis, Level, PathPair
from medreport.inference.one_statistic import statistic_power
from medreport.inference.two_paths import TwoPathTest


class JointTest(TwoPathTest):
    name = "joint"
    directs_paths = True

    def paths_of(self, evidence: Evidence) -> PathPair | None:
        return evidence.paths

    def power_of(self, paths: PathPair, level: Level, n: float) -> float:
        return statistic_power(paths[0], level, n) * statistic_power(paths[1], level, n)

    def path_powers(self, evidence: Evidence, level: Level, n: float) -> tuple[float, float] | None:
        paths = None if evidence.summed else evidence.paths
        return paths and (statistic_power(paths[0], level, n), statistic_power(paths[1], level, n))

    def rejects(self, estimates: Estimates, column: int, tested: Hypothesis) -> Flags:
        if column not in estimates.paths:
            return super().rejects(estimates, column, tested)
        shift, onward = estimates.paths[column]
        moved = _significant(shift, tested.level, tested.shift_direction)
        return moved & _significant(onward, tested.level, tested.direction)


def _significant(path: PathEstimates, level: Level, direction: float) -> Flags:
    critical = level.critical_with(path.freedom)
    distance = np.abs(path.value) if level.sides == 2 else direction * path.value
    return np.asarray((path.variance > 0) & (distance > critical * np.sqrt(path.variance)))
