"""What a change in the size of the clusters would do."""

import math
from bisect import bisect_left
from dataclasses import replace

from medreport.core import limits
from medreport.planning.plan import Plan
from medreport.planning.power import PowerCalculator
from medreport.planning.results import SufficientSize
from medreport.planning.solving import SolvedDesign
from medreport.randomization.scheme import as_typed

_FACTORS = (1 / 4, 1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3, 4)


def with_cluster_size(plan: Plan, size: float) -> Plan:
    return replace(plan, scheme=replace(plan.scheme, unit_size=as_typed(size)))


def sizes_to_draw(plan: Plan) -> list[float]:
    size = float(plan.scheme.unit_size)
    others = (max(round(factor * size), _smallest(plan)) for factor in _FACTORS)
    return sorted({size, *map(float, others)})


def sufficient_size(design: SolvedDesign) -> SufficientSize:
    def weakest(size: int) -> tuple[float, str]:
        plan = with_cluster_size(design.plan, size)
        calculator, analyzed = (
            PowerCalculator(design.laws, plan, plan.analysis),
            plan.planned_analyzed,
        )
        # Rounded, so that every machine breaks a tie the same way.
        powers = {e.id: calculator.power(e.id, analyzed or 0) or 0 for e in plan.listed}
        name = min(powers, key=lambda name: round(powers[name], 6))
        return min(powers.values()), name

    def power(size: int) -> float:
        return weakest(size)[0]

    low, target, limit = _smallest(design.plan), design.plan.power, weakest(limits.CLUSTER_SIZE)
    if limit[0] < target:
        return SufficientSize(None, *limit)
    high = math.ceil(design.plan.scheme.unit_size)
    while power(high) < target:
        low, high = high, min(4 * high, limits.CLUSTER_SIZE)
    return SufficientSize(low + bisect_left(range(low, high), target, key=power), *limit)


def _smallest(plan: Plan) -> int:
    return max(2, math.ceil(1 / min(plan.scheme.retention)))
