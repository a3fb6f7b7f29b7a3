"""Checks that some law has the stated inputs, with the range of an input that is out of reach."""

import math
from collections.abc import Callable, Iterator

from medreport.core.errors import Check, failed, passed, warned
from medreport.core.numbers import number, percent, typed_minimum, typed_range
from medreport.core.vocabulary import ARM_NAMES, ARMS, INDIRECT, SYMBOLS, each_arm
from medreport.engine.assumptions import (
    CORRELATION,
    MEDIATOR_SD,
    OUTCOME_SD,
    PREVALENCE,
    PROBABILITY,
    R_SQUARED,
    RESIDUAL_SD,
    Assumptions,
)
from medreport.engine.binary_mediator import linear_outcomes, mediator_law, probit_outcome
from medreport.engine.checks.phrases import Failure, allowed_indirect, by_arm, verdict
from medreport.engine.continuous_mediator import paths_of, variance_fits
from medreport.engine.probit_outcome import largest_correlation, mediator_effect_range
from medreport.engine.rmpw import LARGEST_WEIGHT_MOMENT, weight_moments
from medreport.engine.roots import last_true
from medreport.engine.targets import Targets, difference, mediator_effects


def law_checks(assumptions: Assumptions, targets: Targets) -> Iterator[Check]:
    return _CHECKS[assumptions.model](assumptions, targets)


def _continuous_outcome_checks(assumptions: Assumptions, targets: Targets) -> Iterator[Check]:
    yield from _weight_checks(assumptions)
    residual = linear_outcomes(assumptions, targets).map(lambda law: law.residual_variance)
    failures = [_overexplained(assumptions, targets, a) for a in ARMS if not residual[a] >= 0]
    finding = "" if failures else f"The outcome's residual variance is {by_arm(residual)}."
    yield verdict("residual_variance", failures, finding)


def _binary_outcome_checks(assumptions: Assumptions, targets: Targets) -> Iterator[Check]:
    yield from _weight_checks(assumptions)
    risks, gap = assumptions.pairs[PROBABILITY], abs(assumptions.mediator_change)
    cross = each_arm(lambda arm: risks[arm] + (1 - 2 * arm) * targets.indirect[arm])
    too_large, outside, unsolved = [], [], []
    for arm in ARMS:
        if probit_outcome(assumptions, targets, arm):
            continue
        remedy, key = _probit_remedy(assumptions, targets, arm)
        effect = f"{SYMBOLS[INDIRECT[arm]]} = {number(targets.indirect[arm])}"
        if gap and difference(gap, abs(targets.indirect[arm])) <= 0:
            finding = f"{effect} is as large as the change in prevalence, {number(gap)}, or larger."
            too_large.append((finding, remedy, key))
        if not 0 < cross[arm] < 1:
            finding = f"{effect} implies a cross-arm probability of {number(cross[arm])}."
            outside.append((finding, remedy, key))
        finding = f"No probit law has the {ARM_NAMES[arm]} arm's probability, κ and {effect}."
        unsolved.append((finding, remedy, key))
    finding = f"Neither indirect effect is larger than the change in prevalence, {number(gap)}."
    yield verdict("indirect_effect_bound", too_large, finding)
    finding = f"With the other arm's mediator, the outcome's probability is {by_arm(cross)}."
    yield verdict("cross_arm_probability", outside, finding)
    finding = "In each arm a probit law reproduces the stated inputs."
    yield verdict("binary_calibration", unsolved, finding)


def _continuous_mediator_checks(assumptions: Assumptions, targets: Targets) -> Iterator[Check]:
    paths = paths_of(assumptions, targets)
    failures = [_overassigned(assumptions, targets, a) for a in ARMS if not variance_fits(paths, a)]
    finding = "The mediator's part of the outcome's variance and the residual fit within it."
    yield verdict("residual_variance", failures, finding)


_CHECKS: dict[str, Callable[[Assumptions, Targets], Iterator[Check]]] = {
    "binary_continuous": _continuous_outcome_checks,
    "binary_binary": _binary_outcome_checks,
    "continuous_continuous": _continuous_mediator_checks,
}


def _weight_checks(assumptions: Assumptions) -> Iterator[Check]:
    def overlaps(r_squared: float) -> bool:
        law = mediator_law(assumptions.with_value(R_SQUARED, r_squared))
        return max(weight_moments(law)) <= LARGEST_WEIGHT_MOMENT

    moments = weight_moments(mediator_law(assumptions))
    if max(moments) > LARGEST_WEIGHT_MOMENT:
        allowed = typed_range(0, last_true(overlaps, 0, assumptions.numbers[R_SQUARED], 20))
        finding = (
            "The arms do not overlap: the weights have a second moment of "
            f"{number(max(moments))}, above the limit of {number(LARGEST_WEIGHT_MOMENT)}."
        )
        remedy = f"With these prevalences {R_SQUARED} can run {allowed}; or bring them closer."
        yield failed("overlap", finding, remedy, R_SQUARED)
        return
    yield passed("overlap", f"The weights' second moment, d, is {by_arm(moments)}.")
    worst = max(ARMS, key=moments.__getitem__)
    kept = percent(1 / moments[worst], 2)
    if moments[worst] > 2:
        finding = (
            f"Weighting leaves the {ARM_NAMES[worst]} arm an effective sample of {kept} of its "
            f"size (d = {number(moments[worst])}), so a few participants may dominate an estimate."
        )
        remedy = f"Check N with `medreport simulate`, and review {PREVALENCE} and {R_SQUARED}."
        yield warned("weight_variability", finding, remedy, PREVALENCE)
    else:
        finding = f"Weighting keeps an effective sample of about {kept} or more in each arm."
        yield passed("weight_variability", finding)


def _overexplained(assumptions: Assumptions, targets: Targets, arm: int) -> Failure:
    sd, correlation = assumptions.pairs[OUTCOME_SD][arm], assumptions.correlation[arm]
    mediator_sd = math.sqrt(mediator_law(assumptions).residual_variance(arm))
    mediated = abs(mediator_effects(assumptions, targets)[arm]) * mediator_sd
    unscored = math.sqrt(1 - correlation**2)
    steepest = sd * unscored / mediator_sd
    options = [allowed_indirect(assumptions, targets, arm, (-steepest, steepest))]
    if mediated < sd:
        largest = math.sqrt(1 - (mediated / sd) ** 2)
        options.append(f"{CORRELATION} can run {typed_range(-largest, largest)}")
    if unscored and math.isfinite(mediated / unscored):
        options.append(f"the outcome's SD can be {typed_minimum(mediated / unscored)} or more")
    finding = (
        f"In the {ARM_NAMES[arm]} arm the mediator and the covariates would explain more than "
        f"the outcome's whole variance, {number(sd**2)}, leaving a negative residual variance."
    )
    return finding, _one_of(options), assumptions.indirect_key


def _overassigned(assumptions: Assumptions, targets: Targets, arm: int) -> Failure:
    sd, mediator_sd = assumptions.pairs[OUTCOME_SD][arm], assumptions.numbers[MEDIATOR_SD]
    mediated = abs(mediator_effects(assumptions, targets)[arm]) * mediator_sd
    residual = assumptions.pairs[RESIDUAL_SD][arm] if RESIDUAL_SD in assumptions.pairs else 0.0
    options, needed = [], math.hypot(mediated, residual)
    if residual < sd:
        steepest = math.sqrt(sd**2 - residual**2) / mediator_sd
        options.append(allowed_indirect(assumptions, targets, arm, (-steepest, steepest)))
    if residual and mediated < sd:
        allowed = typed_range(0, math.sqrt(sd**2 - mediated**2))
        options.append(f"{RESIDUAL_SD} can run {allowed}")
    if math.isfinite(needed):
        options.append(f"the outcome's SD can be {typed_minimum(needed)} or more")
    finding = (
        f"In the {ARM_NAMES[arm]} arm the mediator{' and the residual' if residual else ''} would "
        f"account for more than the outcome's whole variance, {number(sd**2)}."
    )
    return finding, _one_of(options), RESIDUAL_SD if residual >= sd else assumptions.indirect_key


def _probit_remedy(assumptions: Assumptions, targets: Targets, arm: int) -> tuple[str, str]:
    probability, correlation = assumptions.pairs[PROBABILITY][arm], assumptions.correlation[arm]
    slopes = mediator_effect_range(mediator_law(assumptions), arm, probability, correlation)
    if slopes:
        advice = _one_of([allowed_indirect(assumptions, targets, arm, slopes)])
        return advice, assumptions.indirect_key

    def solvable(value: float) -> bool:
        changed = assumptions.with_value(CORRELATION, value, arm)
        return probit_outcome(changed, targets, arm) is not None

    limit, where = largest_correlation(probability), f"in the {ARM_NAMES[arm]} arm"
    inside = next((k * limit for k in (0, 0.3, -0.3, 0.6, -0.6) if solvable(k * limit)), None)
    if inside is None:
        allowed = typed_range(-limit, limit)
        advice = f"At this probability {CORRELATION} can run at most {allowed} {where}"
        return f"{advice}, and {assumptions.indirect_key} must be nearer zero too.", CORRELATION
    low, high = (last_true(solvable, inside, end, 10) for end in (-limit, limit))
    return _one_of([f"{CORRELATION} can run {typed_range(low, high)} {where}"]), CORRELATION


def _one_of(options: list[str]) -> str:
    if not options:
        return "Make the indirect effect smaller."
    return f"With the other inputs as they are, {'; or '.join(options)}."
