"""The allocation that needs the fewest participants."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, reduce

import numpy as np

from medreport.core.normal import Array
from medreport.core.plain import FrozenMap
from medreport.planning.appraisal import Appraisal, whole_size
from medreport.planning.results import Allocation, Optimum

# An estimator may use one arm only, so without a bound its optimum would leave the other empty.
_SHARES = [Fraction(percent, 100) for percent in range(10, 91)]
_GRID = np.array(_SHARES, dtype=float)


def best_allocation(appraisal: Appraisal) -> Allocation:
    plan, test = appraisal.plan, appraisal.test
    shares, kept = plan.scheme.at_shares(_GRID)
    evidence = {e: item for e, item in appraisal.evidence_at(shares).items() if appraisal.sizes[e]}
    own = int(np.abs(shares - plan.share).argmin())

    def rough_sizes(name: str) -> Array:
        """Exact in closed form. With two paths, a blend of them that has the design's own size."""
        if not (paths := evidence[name].paths):
            return np.asarray(test.size(evidence[name], plan.levels[name], plan.power))
        blend = sum((path.signal / paths[0].signal[own]) ** -6.0 for path in paths) ** (1 / 3)
        return np.asarray(blend * (appraisal.sizes[name] / blend[own]))

    rough = {name: rough_sizes(name) for name in evidence}

    @cache
    def need(name: str, at: int) -> float:
        if not evidence[name].paths:
            return float(rough[name][at])
        return float(test.size(evidence[name].at(at), plan.levels[name], plan.power))

    def optimum(names: Sequence[str]) -> Optimum | None:
        if not all(name in evidence for name in names):
            return None
        start = int((reduce(np.maximum, (rough[name] for name in names)) / kept).argmin())
        best = _downhill(lambda at: max(need(name, at) for name in names) / kept[at], start)
        current, scheme, at_limit = max(appraisal.sizes[e] or 0 for e in names), plan.scheme, False
        n, other = whole_size(max(need(e, best) for e in names)), scheme.with_share(_SHARES[best])
        if n and n / other.kept < current / scheme.kept:
            scheme, at_limit = other, best in (0, len(_SHARES) - 1)
        else:
            n = current
        total = scheme.randomized(n).total
        return Optimum(float(scheme.treated_share), n, current - n, total, at_limit)

    each = FrozenMap({estimand.id: optimum([estimand.id]) for estimand in plan.estimands})
    return Allocation(each, optimum([estimand.id for estimand in plan.listed]))


def _downhill(cost: Callable[[int], float], at: int) -> int:
    """Each look is a search for a size, so it takes as few as it can."""
    for step in (1, -1):
        while 0 <= at + step < len(_SHARES) and cost(at + step) < cost(at):
            at += step
    return at
