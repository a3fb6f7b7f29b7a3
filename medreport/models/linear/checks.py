"""Checks that two linear models have the stated inputs."""

import math
from dataclasses import replace

from medreport.core.checks import Check, Failure, judged, passed, warned
from medreport.core.estimands import DIRECT
from medreport.core.vocabulary import ARM_NAMES, ARMS, PerArm
from medreport.core.wording import Range, say
from medreport.models.common.checks import allowed_indirect, allowed_spread, one_of
from medreport.models.common.paths import POOLED
from medreport.models.linear.inputs import RESIDUAL_SD, ContinuousMediator
from medreport.models.linear.laws import variance_fits
from medreport.models.model import TEST

own = ContinuousMediator.wording()
_TOLERATED_ERROR = 0.025
# Below it benchmarks/power.py found a type I error of 6% or more.
_FEWEST_IN_ARM = 40


def interaction_check(model: ContinuousMediator) -> Check:
    (control, treated), key, failures = model.targets.indirect, model.indirect_key, []
    if not math.isclose(control, treated):
        said = own("common_indirect_effect.differ", control=control, treated=treated, key=key)
        failures.append((said, key))
    return judged("common_indirect_effect", failures, own("common_indirect_effect.passed"))


def residual_check(model: ContinuousMediator) -> Check:
    paths = model.paths
    failures = [_overassigned(model, arm) for arm in ARMS if not variance_fits(paths, arm)]
    return judged("residual_variance", failures, own("residual_variance.passed"))


def small_sample_check(analyzed: PerArm[float]) -> Check:
    """A direct or total effect is referred to the normal, though its error is estimated."""
    arm = min(ARMS, key=analyzed.__getitem__)
    shared = {"arm": ARM_NAMES[arm], "analyzed": analyzed[arm]}
    if analyzed[arm] >= _FEWEST_IN_ARM:
        return passed("small_sample", own("small_sample.passed", **shared))
    return warned("small_sample", own("small_sample.few", **shared), "simulation")


def pooled_error_check(model: ContinuousMediator, share: float) -> Check:
    """Baron–Kenny's textbook error for the direct effect takes the arms' variances as equal."""
    textbook, actual = (
        replace(model.paths, robust=robust).variances(POOLED, share)[DIRECT.control.id]
        for robust in (False, True)
    )
    ratio = math.sqrt(textbook / actual)
    if abs(ratio - 1) <= _TOLERATED_ERROR:
        return passed("pooled_variance", own("pooled_variance.passed"))
    said = own(f"pooled_variance.{'small' if ratio < 1 else 'large'}", error=abs(ratio - 1))
    return warned("pooled_variance", said, TEST)


def _overassigned(model: ContinuousMediator, arm: int) -> Failure:
    sd, mediator_sd = math.sqrt(model.outcome_variance[arm]), model.mediator_sd[arm]
    mediated = abs(model.mediator_effects[arm]) * mediator_sd
    residual = model.pair(RESIDUAL_SD)[arm] if RESIDUAL_SD in model.values else 0.0
    options = []
    if residual < sd:
        steepest = math.sqrt(sd**2 - residual**2) / mediator_sd
        options.append(allowed_indirect(model, arm, (-steepest, steepest)))
    if residual and mediated < sd:
        allowed = Range(0, math.sqrt(sd**2 - mediated**2))
        options.append(say("advice.range", key=RESIDUAL_SD, allowed=allowed))
    options += allowed_spread(model, arm, math.hypot(mediated, residual))
    beside = "with_residual" if residual else "with_baseline" if model.baseline_share else "alone"
    said = own(
        f"residual_variance.{beside}",
        arm=ARM_NAMES[arm],
        variance=model.unadjusted_variance[arm],
        advice=one_of(options),
    )
    return said, RESIDUAL_SD if residual >= sd else model.indirect_key
