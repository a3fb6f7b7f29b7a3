"""The smallest effect that a trial of a fixed size can detect."""

import math
from functools import cache
from typing import Literal

from medreport.core.vocabulary import INDIRECT, Estimand
from medreport.engine.assumptions import Assumptions
from medreport.engine.calibration import calibrate, require_supported
from medreport.engine.model import Model, NoLawError, total_effect_variance
from medreport.engine.plan import Plan
from medreport.engine.roots import find_root, last_true
from medreport.engine.targets import with_effect

Undetectable = Literal["no_attainable_effect", "no_mediator_shift"]

_GROWTH = 1.25
_STEPS = range(-2, 40)
# The last step is taken but not tried, so the error is far smaller than this.
_TOLERANCE = 1e-8


def detectable_effect(
    assumptions: Assumptions, model: Model, plan: Plan, estimand: Estimand, analyzed: float
) -> tuple[float | None, Undetectable | None]:
    """The effect nearest zero, on the target's side, that has the power; or why none has.

    The variance moves with the effect, so the laws are calibrated again at every value tried.
    """
    if estimand in INDIRECT and not assumptions.mediator_change:
        return None, "no_mediator_shift"
    effects = model.targets.by_estimand()
    sign = math.copysign(1, effects[estimand] or effects["ate"] or effects["nie_treated"] or 1)
    errors_needed = plan.required_z[estimand] / math.sqrt(analyzed)

    @cache
    def surplus(size: float) -> float:
        changed = with_effect(assumptions, estimand, sign * size)
        if plan.method == "baron_kenny" and estimand in INDIRECT:
            changed = changed.with_value(changed.indirect_key, sign * size)
        return size - errors_needed * math.sqrt(_variance(changed, plan, estimand))

    def attainable(size: float) -> bool:
        try:
            surplus(size)
        except NoLawError:
            return False
        return True

    scale = errors_needed * math.sqrt(model.variances(plan.method, plan.share)[estimand])
    smaller, had_law = 0.0, attainable(0.0)
    for step in _STEPS:
        size = scale * _GROWTH**step
        has_law = attainable(size)
        if has_law or had_law:
            low = smaller if had_law else last_true(attainable, size, smaller, 20)
            high = size if has_law else last_true(attainable, smaller, size, 20)
            if surplus(high) >= 0:
                return sign * (
                    low if surplus(low) > 0 else find_root(surplus, low, high, _TOLERANCE)
                ), None
            if not has_law:
                break
        smaller, had_law = size, has_law
    return None, "no_attainable_effect"


def _variance(assumptions: Assumptions, plan: Plan, estimand: Estimand) -> float:
    if estimand == "ate":  # It does not depend on the mediator, so it needs no law for it.
        require_supported(assumptions)
        return total_effect_variance(assumptions.outcome_variance, plan.share)
    return max(calibrate(assumptions).variances(plan.method, plan.share)[estimand], 0.0)
