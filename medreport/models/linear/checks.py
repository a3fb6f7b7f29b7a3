"""Checks that two linear models have the stated inputs."""

import math

from medreport.core.checks import Check, Failure, judged
from medreport.core.vocabulary import ARM_NAMES, ARMS
from medreport.core.wording import Range, say
from medreport.models.common.checks import allowed_indirect, one_of
from medreport.models.common.keys import OUTCOME_SD
from medreport.models.linear.inputs import MEDIATOR_SD, RESIDUAL_SD, ContinuousMediator
from medreport.models.linear.laws import variance_fits

own = ContinuousMediator.wording()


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


def _overassigned(model: ContinuousMediator, arm: int) -> Failure:
    sd, mediator_sd = model.pair(OUTCOME_SD)[arm], model.pair(MEDIATOR_SD)[arm]
    mediated = abs(model.mediator_effects[arm]) * mediator_sd
    residual = model.pair(RESIDUAL_SD)[arm] if RESIDUAL_SD in model.values else 0.0
    options, needed = [], math.hypot(mediated, residual)
    if residual < sd:
        steepest = math.sqrt(sd**2 - residual**2) / mediator_sd
        options.append(allowed_indirect(model, arm, (-steepest, steepest)))
    if residual and mediated < sd:
        allowed = Range(0, math.sqrt(sd**2 - mediated**2))
        options.append(say("advice.range", key=RESIDUAL_SD, allowed=allowed))
    if math.isfinite(needed):
        options.append(say("advice.larger_sd", sd=needed))
    said = own(
        "residual_variance.with_residual" if residual else "residual_variance.alone",
        arm=ARM_NAMES[arm],
        variance=sd**2,
        advice=one_of(options),
    )
    return said, RESIDUAL_SD if residual >= sd else model.indirect_key
