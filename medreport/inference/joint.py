"""The joint test: both paths are significant. docs/tests.md derives its power."""

from medreport.estimation.samples import Estimates
from medreport.inference.evidence import Evidence, Hypothesis, Level, PathPair
from medreport.inference.one_statistic import statistic_power
from medreport.inference.significance import Observed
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

    def statistics(self, estimates: Estimates, column: int, tested: Hypothesis) -> list[Observed]:
        if column not in estimates.paths:
            return super().statistics(estimates, column, tested)
        shift, onward = estimates.paths[column]
        return [
            Observed(shift, tested.level, tested.shift_direction),
            Observed(onward, tested.level, tested.direction),
        ]
