"""The allocation that needs the fewest participants."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, reduce
from itertools import pairwise

import numpy as np

from medreport.core.plain import FrozenMap
from medreport.planning.appraisal import Appraisal, whole_size
from medreport.planning.results import Allocation, Optimum

# An estimator may use one arm only, so without a bound its optimum would leave the other empty.
_SHARES = [Fraction(percent, 100) for percent in range(10, 91)]
_GRID = np.array(_SHARES, dtype=float)
_FIBONACCI = (55, 34, 21, 13, 8, 5, 3, 2, 1)


def best_allocation(appraisal: Appraisal) -> Allocation:
    plan, test = appraisal.plan, appraisal.test
    shares, kept = plan.scheme.at_shares(_GRID)
    evidence = {e: item for e, item in appraisal.evidence_at(shares).items() if appraisal.sizes[e]}
    closed_form = {
        name: test.size(item, plan.levels[name], plan.power)
        for name, item in evidence.items()
        if not item.paths
    }

    @cache
    def need(name: str, at: int) -> float:
        if name in closed_form:
            return float(closed_form[name][at])
        return float(test.size(evidence[name].at(at), plan.levels[name], plan.power))

    def optimum(names: Sequence[str]) -> Optimum | None:
        if not all(name in evidence for name in names):
            return None
        if all(name in closed_form for name in names):
            best = int((reduce(np.maximum, (closed_form[name] for name in names)) / kept).argmin())
        else:
            best = _lowest(lambda at: max(need(name, at) for name in names) / kept[at])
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


def _lowest(cost: Callable[[int], float]) -> int:
    """The position of the one minimum, in nine looks: each is a search for a size."""
    below = -1
    for far, near in pairwise(_FIBONACCI):
        if below + far < len(_SHARES) and cost(below + far) < cost(below + near):
            below += near
    return below + 1
