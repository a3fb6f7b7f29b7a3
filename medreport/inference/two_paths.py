"""What the tests of an indirect effect share. Any other effect has one statistic."""

import math
from abc import abstractmethod
from functools import partial

from medreport.core import limits
from medreport.core.normal import Numbers
from medreport.core.roots import find_root
from medreport.inference.evidence import Evidence, Level, PathPair, Statistic
from medreport.inference.searching import TOLERANCE, WIDENING, probit, size_near
from medreport.inference.single import SingleStatistic, normal_size, required_z
from medreport.inference.summed import summed_power

_CERTAIN = Statistic(1e6)


class TwoPathTest(SingleStatistic):
    uses_paths = True

    @abstractmethod
    def paths_of(self, evidence: Evidence) -> PathPair | None:
        """The two independent statistics that decide the test; None if one does."""

    @abstractmethod
    def power_of(self, paths: PathPair, level: Level, n: float) -> float: ...

    def power(self, evidence: Evidence, level: Level, n: float) -> float:
        if evidence.summed and evidence.paths:  # It has a Wald test, whichever is named.
            first, second = (path.noncentrality(n) for path in evidence.paths)
            levels = level.for_estimate(evidence, n)
            return sum(
                w * summed_power(first, second, evidence.summed, at.critical) for at, w in levels
            )
        paths = self.paths_of(evidence)
        if not paths:
            return super().power(evidence, level, n)
        return self.power_through(paths, evidence, level, n)

    def power_through(self, paths: PathPair, evidence: Evidence, level: Level, n: float) -> float:
        return self.power_of(paths, level, n)

    def size(self, evidence: Evidence, level: Level, power: float) -> Numbers:
        if evidence.summed and evidence.paths:
            guess, fewest = normal_size(evidence, level, power), evidence.paths[1].fewest
            return size_near(partial(self.power, evidence, level), power, guess, fewest)
        if not (paths := self.paths_of(evidence)):
            return super().size(evidence, level, power)
        goal, weaker, known = probit(power), min(path.signal for path in paths), {}

        def excess(root: float) -> float:
            if root not in known:
                known[root] = probit(self.power_through(paths, evidence, level, root * root)) - goal
            return known[root]

        if required_z(level, power) >= weaker * math.sqrt(limits.SAMPLE_SIZE):
            return math.inf
        # No test has more power than a z test of the weaker path alone.
        fewest = max(path.fewest for path in paths)
        low = max(required_z(level, power) / weaker, math.sqrt(fewest) * (1 + 1e-12))
        if excess(low) >= 0:
            return low * low * (1 - 1e-11)
        while excess(low * WIDENING) < 0:
            low *= WIDENING
        return find_root(excess, low * WIDENING, low, TOLERANCE) ** 2

    def shift_is_too_weak(self, evidence: Evidence, level: Level, n: float, power: float) -> bool:
        paths = None if evidence.summed else self.paths_of(evidence)
        return (
            paths is not None
            and self.power_through((paths[0], _CERTAIN), evidence, level, n) <= power
        )

    def surplus(self, evidence: Evidence, level: Level, n: float, power: float) -> float:
        if not self.paths_of(evidence):
            return super().surplus(evidence, level, n, power)
        gap = probit(self.power(evidence, level, n)) - probit(power)
        return gap * math.sqrt(evidence.variance / n) if evidence.detectable else gap
