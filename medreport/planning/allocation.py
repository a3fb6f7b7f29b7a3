"""The allocation that needs the fewest participants."""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce

import numpy as np

from medreport.core.plain import FrozenMap
from medreport.planning.appraisal import Appraisal, whole_size
from medreport.planning.results import Allocation, Optimum

# An estimator may use one arm only, so without a bound its optimum would leave the other empty.
_SHARES = [Fraction(percent, 100) for percent in range(10, 91)]
_GRID = np.array(_SHARES, dtype=float)


def best_allocation(appraisal: Appraisal) -> Allocation:
    plan = appraisal.plan
    shares, kept = plan.scheme.at_shares(_GRID)
    needs = {
        name: appraisal.test.size(evidence, plan.levels[name], plan.power)
        for name, evidence in appraisal.evidence_at(shares).items()
        if appraisal.sizes[name]
    }

    def optimum(names: Sequence[str]) -> Optimum | None:
        if not all(name in needs for name in names):
            return None
        current, scheme, at_limit = max(appraisal.sizes[e] or 0 for e in names), plan.scheme, False
        most = reduce(np.maximum, (needs[name] for name in names))
        best = int((most / kept).argmin())
        n, other = whole_size(most[best]), scheme.with_share(_SHARES[best])
        if n and n / other.kept < current / scheme.kept:
            scheme, at_limit = other, best in (0, len(_SHARES) - 1)
        else:
            n = current
        total = scheme.randomized(n).total
        return Optimum(float(scheme.treated_share), n, current - n, total, at_limit)

    each = FrozenMap({estimand.id: optimum([estimand.id]) for estimand in plan.estimands})
    return Allocation(each, optimum([estimand.id for estimand in plan.listed]))
