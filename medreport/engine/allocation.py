"""The allocation that needs the fewest participants."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

import numpy as np

from medreport.core.plain import FrozenMap
from medreport.core.vocabulary import ESTIMANDS, Estimand, Method
from medreport.engine.model import Model
from medreport.engine.plan import Plan

# With known ratios an indirect effect uses one arm only, so without a bound its optimum would
# leave the other arm empty.
_SHARES = [Fraction(percent, 100) for percent in range(10, 91)]
_GRID = np.array(_SHARES, dtype=float)


@dataclass(frozen=True)
class Optimum:
    treated_share: float
    """To the nearest 1%, unless the design's own share does at least as well."""
    n: int
    saving: int
    """How far `n` is below its value at the design's allocation."""
    randomized_total: int
    at_limit: bool
    """Whether the search ended at its bound of 9 to 1."""


@dataclass(frozen=True)
class Allocation:
    estimands: Mapping[Estimand, Optimum | None]
    recommendation: Optimum | None


def best_allocation(model: Model, plan: Plan, method: Method) -> Allocation:
    shares = [*_SHARES, plan.treated_share]
    variances = model.variances(method, np.append(_GRID, plan.share))
    effects = model.effects(method, plan.share)

    def optimum(estimands: tuple[Estimand, ...]) -> Optimum | None:
        def size(at: int) -> int:
            sizes = [plan.sample_size(e, effects[e], variances[e][at]) or 0 for e in estimands]
            return max(sizes) if all(sizes) else 0

        if not (current := size(-1)):
            return None
        needs = [variances[e] * (plan.required_z[e] / (effects[e] or 1)) ** 2 for e in estimands]
        best = int(reduce(np.maximum, needs).argmin())
        n, best = min((size(best) or current, best), (current, -1))
        total = plan.randomized(n, shares[best]).total
        return Optimum(float(shares[best]), n, current - n, total, best in (0, len(_SHARES) - 1))

    return Allocation(FrozenMap({e: optimum((e,)) for e in ESTIMANDS}), optimum(plan.listed))
