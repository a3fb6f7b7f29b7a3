"""For a trial whose size is fixed: the smallest detectable effect, and the cluster size needed."""

import math
from bisect import bisect_left
from dataclasses import replace
from functools import cache

from scipy.special import ndtri

from medreport.core import limits
from medreport.core.errors import NoLawError
from medreport.core.estimands import TOTAL, Estimand
from medreport.core.roots import find_root, last_true
from medreport.inference.evidence import Evidence
from medreport.models.model import Model
from medreport.planning.plan import Approach, Plan
from medreport.planning.power import PowerCalculator, for_ranking
from medreport.planning.results import SufficientSize, Undetectable
from medreport.planning.solving import SolvedDesign

Detectable = tuple[float | None, Undetectable | None]

_GROWTH = 1.25
_STEPS = range(-1, 40)
# The search takes one more step after it meets this tolerance, so its error is far smaller.
_TOLERANCE = 1e-8
_NEAR_ENOUGH = 1e-6


def detectable_effect(
    design: SolvedDesign, approach: Approach, estimand: Estimand, analyzed: float
) -> Detectable:
    """Return the effect nearest zero, on the target's side, that has the power, or why none has.

    The variance moves with the effect, so the laws are solved again at every value tried.
    """
    model, plan, level = design.model, design.plan, design.plan.levels[estimand.id]
    if estimand.kind == "indirect" and not model.mediators.change_behind(estimand):
        return None, "no_mediator_shift"
    as_designed = design.under(approach).evidence()[estimand.id]
    if approach.test.shift_is_too_weak(as_designed, level, analyzed, plan.power):
        return None, "weak_mediator_shift"
    effects = model.effects()
    sides = (effects[estimand.id], effects[TOTAL.id], *effects.values(), 1)
    sign = math.copysign(1, next(filter(None, sides)))

    @cache
    def surplus(size: float) -> float:
        changed = model.with_effect(estimand, sign * size, as_estimated=True)
        evidence = replace(_evidence(changed, plan, approach, estimand), effect=size)
        return approach.test.surplus(evidence, level, analyzed, plan.power)

    def attainable(size: float) -> bool:
        try:
            surplus(size)
        except NoLawError:
            return False
        return True

    def root(low: float, high: float) -> float | None:
        try:
            return low if surplus(low) > 0 else find_root(surplus, low, high, _TOLERANCE)
        except NoLawError:  # With error in a mediator, the effect as estimated can peak on the way.
            edge = last_true(lambda size: attainable(size) and surplus(size) < 0, low, high, 30)
            return edge if surplus(edge) > -_NEAR_ENOUGH else None

    errors_needed = (level.critical + float(ndtri(plan.power))) / math.sqrt(analyzed)
    scale = errors_needed * math.sqrt(as_designed.variance)
    first = scale * _GROWTH ** _STEPS[0]
    # Solving the laws is most of the cost, so zero is tried only if the first step is enough.
    smaller, had_law = 0.0, (attainable(first) and surplus(first) < 0) or attainable(0.0)
    for step in _STEPS:
        size = scale * _GROWTH**step
        has_law = attainable(size)
        if has_law or had_law:
            low = smaller if had_law else last_true(attainable, size, smaller, 20)
            high = size if has_law else last_true(attainable, smaller, size, 20)
            if surplus(high) >= 0:
                if (found := root(low, high)) is None:
                    break
                if estimand.mediator:
                    changed = model.with_effect(estimand, sign * found, as_estimated=True)
                    return changed.solve().effects(approach.method, plan.share)[estimand.id], None
                return sign * found, None
            if not has_law:
                break
        smaller, had_law = size, has_law
    return None, "no_attainable_effect"


def _evidence(model: Model, plan: Plan, approach: Approach, estimand: Estimand) -> Evidence:
    is_simple = plan.scheme.is_plain and plan.total_test == "z" and not model.outcome.timing
    if not estimand.natural and is_simple:  # It needs no law for the mediator.
        model.estimator.require_supported()
        variance = model.estimator.total_variance(plan.share)
        return Evidence(0.0, variance / plan.scheme.compared(plan.share))
    evidence = PowerCalculator(model.solve(), plan, approach).evidence()[estimand.id]
    return replace(evidence, variance=max(evidence.variance, 0.0))


def sufficient_size(design: SolvedDesign) -> SufficientSize:
    """Find the smallest cluster size at which the planned clusters have the power."""

    def powers(size: int) -> dict[str, float]:
        plan = design.plan.with_cluster_size(size)
        calculator = PowerCalculator(design.laws, plan, plan.analysis)
        return {e.id: calculator.power(e.id, plan.planned_analyzed or 0) or 0 for e in plan.listed}

    def suffices(size: int) -> bool:
        return min(powers(size).values()) >= design.plan.power

    at_limit = powers(limits.CLUSTER_SIZE)
    ceiling, weakest = min(at_limit.values()), min(at_limit, key=lambda e: for_ranking(at_limit[e]))
    if ceiling < design.plan.power:
        return SufficientSize(None, ceiling, weakest)
    low, high = design.plan.smallest_cluster, math.ceil(design.plan.scheme.unit_size)
    while not suffices(high):
        low, high = high, min(4 * high, limits.CLUSTER_SIZE)
    return SufficientSize(low + bisect_left(range(low, high), True, key=suffices), ceiling, weakest)
