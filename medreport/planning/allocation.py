"""The allocation that needs the fewest participants."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, reduce

import numpy as np

from medreport.core.normal import Array
from medreport.core.plain import FrozenMap
from medreport.inference.single import normal_size
from medreport.planning.power import PowerCalculator, whole_size
from medreport.planning.results import Allocation, Optimum

# An estimator may use one arm only, so without a bound its optimum would leave the other empty.
_SHARES = [Fraction(percent, 100) for percent in range(10, 91)]
_GRID = np.array(_SHARES, dtype=float)


def best_allocation(calculator: PowerCalculator) -> Allocation:
    plan, test = calculator.plan, calculator.test
    shares, kept = plan.scheme.at_shares(_GRID)
    evidence = {
        e: item for e, item in calculator.evidence_at(shares).items() if calculator.sizes[e]
    }
    # An allocation is named by its position in `_SHARES`. This one is nearest the design's own.
    own = int(np.abs(shares - plan.share).argmin())

    def rough_sizes(name: str) -> Array:
        """Use the closed form, or a blend of the two paths that matches the design's own size."""
        if evidence[name].summed or not (paths := evidence[name].paths):
            return np.asarray(normal_size(evidence[name], plan.levels[name], plan.power))
        order, unit = test.blending, paths[0].signal[own]
        blend = sum((path.signal / unit) ** -order for path in paths) ** (2 / order)
        return np.asarray(blend * (calculator.sizes[name] / blend[own]))

    rough = {name: rough_sizes(name) for name in evidence}

    @cache
    def size_needed(name: str, at: int) -> float:
        if evidence[name].has_closed_form:
            return float(rough[name][at])
        return float(test.size(evidence[name].at(at), plan.levels[name], plan.power))

    def suffices(name: str, at: int, analyzed: float) -> bool:
        """Answer with one power, where a search for the size would take several."""
        if evidence[name].has_closed_form or not np.isfinite(analyzed):
            return size_needed(name, at) < analyzed
        return test.power(evidence[name].at(at), plan.levels[name], analyzed) > plan.power

    def hardest_first(names: Sequence[str], at: int) -> list[str]:
        return sorted(names, key=lambda name: -rough[name][at])

    def largest_size(names: Sequence[str], at: int) -> float:
        first, *others = hardest_first(names, at)
        largest = size_needed(first, at)
        for name in others:
            if not suffices(name, at, largest):
                largest = max(largest, size_needed(name, at))
        return largest

    def optimum(names: Sequence[str]) -> Optimum | None:
        if not all(name in evidence for name in names):
            return None
        start = int((reduce(np.maximum, (rough[name] for name in names)) / kept).argmin())

        def is_cheaper(other: int, at: int) -> bool:
            analyzed = largest_size(names, at) / kept[at] * kept[other]
            return all(suffices(name, other, analyzed) for name in hardest_first(names, other))

        def size_at(at: int) -> int | None:
            n = whole_size(largest_size(names, at))
            return n and plan.scheme.with_share(_SHARES[at]).raised(n, calculator.fewest_in_arm)

        def cost(at: int) -> tuple[float, Fraction]:
            """Of shares that cost the same, the most even comes first."""
            return round((size_at(at) or math.inf) / kept[at], 6), abs(_SHARES[at] - Fraction(1, 2))

        best, scheme, at_limit = _downhill(is_cheaper, start), plan.scheme, False
        n, by_power = size_at(best), max(map(calculator.complete_size, names))
        current = calculator.raised(by_power)
        at_minimum = current != by_power or n != whole_size(largest_size(names, best))
        if at_minimum:  # The cost is then flat in places, which would stop a downhill search.
            best = min(range(len(_SHARES)), key=cost)
            n = size_at(best)
        other = scheme.with_share(_SHARES[best])
        saves = n and n / other.kept < current / scheme.kept
        if n and saves and (at_minimum or scheme.size_key):
            # With clusters, or in a tiny trial, rounding up can cost more than the ratio gains.
            saves = other.randomized(n).total < scheme.randomized(current).total
        if n and saves:
            scheme, at_limit = other, best in (0, len(_SHARES) - 1)
        else:
            n = current
        total = scheme.randomized(n).total
        return Optimum(float(scheme.treated_share), n, current - n, total, at_limit)

    each = FrozenMap({estimand.id: optimum([estimand.id]) for estimand in plan.estimands})
    return Allocation(each, optimum([estimand.id for estimand in plan.listed]))


def _downhill(is_cheaper: Callable[[int, int], bool], start: int) -> int:
    """Walk from `start` to a cheaper neighbor until there is none."""
    at = start
    for step in (1, -1):
        while 0 <= at + step < len(_SHARES) and is_cheaper(at + step, at):
            at += step
        if at != start:
            break
    return at
