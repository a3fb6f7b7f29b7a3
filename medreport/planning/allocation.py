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

    def suffices(name: str, at: int, analyzed: float) -> bool:
        """One power, where a search for the size would take several."""
        if not evidence[name].paths or not np.isfinite(analyzed):
            return need(name, at) < analyzed
        return test.power(evidence[name].at(at), plan.levels[name], analyzed) > plan.power

    def optimum(names: Sequence[str]) -> Optimum | None:
        if not all(name in evidence for name in names):
            return None
        start = int((reduce(np.maximum, (rough[name] for name in names)) / kept).argmin())

        def is_cheaper(other: int, at: int) -> bool:
            analyzed = max(need(name, at) for name in names) / kept[at] * kept[other]
            return all(suffices(name, other, analyzed) for name in names)

        best = _downhill(is_cheaper, start)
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


def _downhill(is_cheaper: Callable[[int, int], bool], start: int) -> int:
    at = start
    for step in (1, -1):
        while 0 <= at + step < len(_SHARES) and is_cheaper(at + step, at):
            at += step
        if at != start:
            break
    return at
