"""What the tests of an indirect effect share. Any other effect has one statistic."""

import math
from abc import abstractmethod
from functools import partial

from medreport.core import limits
from medreport.core.normal import Numbers
from medreport.inference.evidence import Evidence, Level, PathPair, Statistic
from medreport.inference.single import (
    SingleStatistic,
    normal_size,
    probit,
    required_z,
    size_from_root,
    size_near,
    smallest_root,
)
from medreport.inference.summed import summed_power

_CERTAIN = Statistic(1e6)


class TwoPathTest(SingleStatistic):
    uses_paths = True

    @abstractmethod
    def paths_of(self, evidence: Evidence) -> PathPair | None:
        """Return the two independent statistics that decide the test, or None if one does."""

    @abstractmethod
    def power_through(self, paths: PathPair, evidence: Evidence, level: Level, n: float) -> float:
        """Return the power of the test that these two statistics decide."""

    def power(self, evidence: Evidence, level: Level, n: float) -> float:
        if evidence.summed and evidence.paths:  # A sum has a Wald test, whichever is named.
            first, second = (path.noncentrality(n) for path in evidence.paths)
            levels = level.for_estimate(evidence, n)
            return sum(
                w * summed_power(first, second, evidence.summed, at.critical) for at, w in levels
            )
        paths = self.paths_of(evidence)
        if not paths:
            return super().power(evidence, level, n)
        return self.power_through(paths, evidence, level, n)

    def size(self, evidence: Evidence, level: Level, power: float) -> Numbers:
        if evidence.summed and evidence.paths:
            guess, fewest = normal_size(evidence, level, power), evidence.paths[1].fewest
            return size_near(partial(self.power, evidence, level), power, guess, fewest)
        if not (paths := self.paths_of(evidence)):
            return super().size(evidence, level, power)
        weaker, fewest = min(path.signal for path in paths), max(path.fewest for path in paths)
        if required_z(level, power) >= weaker * math.sqrt(limits.SAMPLE_SIZE):
            return math.inf
        # No test has more power than a z test of the weaker path alone.
        low = max(required_z(level, power) / weaker, smallest_root(fewest))
        return size_from_root(partial(self.power_through, paths, evidence, level), power, low, low)

    def shift_is_too_weak(self, evidence: Evidence, level: Level, n: float, power: float) -> bool:
        if evidence.summed or not (paths := self.paths_of(evidence)):
            return False
        return self.power_through((paths[0], _CERTAIN), evidence, level, n) <= power

    def surplus(self, evidence: Evidence, level: Level, n: float, power: float) -> float:
        if not self.paths_of(evidence):
            return super().surplus(evidence, level, n, power)
        gap = probit(self.power(evidence, level, n)) - probit(power)
        return gap * math.sqrt(evidence.variance / n) if evidence.detectable else gap
