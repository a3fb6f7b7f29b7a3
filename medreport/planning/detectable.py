"""The smallest effect that a trial of a fixed size can detect."""

import math
from dataclasses import replace
from functools import cache

from scipy.special import ndtri

from medreport.core.errors import NoLawError
from medreport.core.estimands import TOTAL, Estimand
from medreport.core.roots import find_root, last_true
from medreport.inference.evidence import Evidence
from medreport.models.model import Model
from medreport.planning.plan import Approach, Plan
from medreport.planning.power import PowerCalculator
from medreport.planning.results import Undetectable
from medreport.planning.solving import SolvedDesign

Detectable = tuple[float | None, Undetectable | None]

_GROWTH = 1.25
_STEPS = range(-1, 40)
# The last step is taken but not tried, so the error is far smaller than this.
_TOLERANCE = 1e-8


def detectable_effect(
    design: SolvedDesign, approach: Approach, estimand: Estimand, analyzed: float
) -> Detectable:
    """The effect nearest zero, on the target's side, that has the power; or why none has.

    The variance moves with the effect, so the laws are calibrated again at every value tried.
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

    errors_needed = (level.critical + float(ndtri(plan.power))) / math.sqrt(analyzed)
    scale = errors_needed * math.sqrt(as_designed.variance)
    first = scale * _GROWTH ** _STEPS[0]
    # A calibration is most of the cost, and that at zero matters only if the first step decides.
    smaller, had_law = 0.0, (attainable(first) and surplus(first) < 0) or attainable(0.0)
    for step in _STEPS:
        size = scale * _GROWTH**step
        has_law = attainable(size)
        if has_law or had_law:
            low = smaller if had_law else last_true(attainable, size, smaller, 20)
            high = size if has_law else last_true(attainable, smaller, size, 20)
            if surplus(high) >= 0:
                found = low if surplus(low) > 0 else find_root(surplus, low, high, _TOLERANCE)
                if estimand.mediator:
                    changed = model.with_effect(estimand, sign * found, as_estimated=True)
                    return changed.effects()[estimand.id], None
                return sign * found, None
            if not has_law:
                break
        smaller, had_law = size, has_law
    return None, "no_attainable_effect"


def _evidence(model: Model, plan: Plan, approach: Approach, estimand: Estimand) -> Evidence:
    if not estimand.natural and plan.scheme.independent:  # It needs no law for the mediator.
        model.estimator.require_supported()
        return Evidence(
            0.0, model.estimator.total_variance(plan.share) / plan.scheme.compared(plan.share)
        )
    evidence = PowerCalculator(model.solve(), plan, approach).evidence()[estimand.id]
    return replace(evidence, variance=max(evidence.variance, 0.0))
