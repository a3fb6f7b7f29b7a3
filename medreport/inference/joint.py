"""The joint test: both paths are significant. docs/tests.md derives its power."""

import math

from scipy.special import ndtr

from medreport.core import limits
from medreport.core.roots import last_true
from medreport.estimation.samples import Estimates
from medreport.inference.evidence import Evidence, Hypothesis, Level, PathPair
from medreport.inference.procedure import Observed
from medreport.inference.single import statistic_power
from medreport.inference.two_paths import TwoPathTest


class JointTest(TwoPathTest):
    name = "joint"
    directs_paths = True

    def paths_of(self, evidence: Evidence) -> PathPair | None:
        return evidence.paths

    def power_through(self, paths: PathPair, evidence: Evidence, level: Level, n: float) -> float:
        return statistic_power(paths[0], level, n) * statistic_power(paths[1], level, n)

    def path_powers(self, evidence: Evidence, level: Level, n: float) -> tuple[float, float] | None:
        paths = None if evidence.summed else evidence.paths
        return paths and (statistic_power(paths[0], level, n), statistic_power(paths[1], level, n))

    def statistics(self, estimates: Estimates, column: int, tested: Hypothesis) -> list[Observed]:
        if column not in estimates.paths:
            return super().statistics(estimates, column, tested)
        shift, onward = estimates.paths[column]
        return [
            Observed(shift, tested.level, tested.shift_direction),
            Observed(onward, tested.level, tested.direction),
        ]


def normal_joint_power(paths: PathPair, level: Level, n: float) -> float:
    """Return the power for the record's `joint_significance`, where each path has a z test."""
    return math.prod(float(ndtr(path.signal * math.sqrt(n) - level.critical)) for path in paths)


def normal_joint_size(paths: PathPair, level: Level, power: float) -> int | None:
    def reaches(n: float) -> bool:
        return normal_joint_power(paths, level, n) >= power

    if not reaches(limits.SAMPLE_SIZE):
        return None
    return math.ceil(last_true(reaches, limits.SAMPLE_SIZE, 0, 64))
