"""Checks that the stated effects agree with each other and can be sized for."""

import math
from collections.abc import Iterator, Mapping

from medreport.core import limits
from medreport.core.errors import Check
from medreport.core.numbers import count, number
from medreport.core.text import series
from medreport.core.vocabulary import ARM_NAMES, ARMS, DIRECT, INDIRECT, SYMBOLS, Estimand, named
from medreport.design.schema import Tables
from medreport.engine.assumptions import (
    ATE,
    PREVALENCE,
    PROBABILITY,
    PROPORTION,
    SHIFT,
    Assumptions,
)
from medreport.engine.checks.phrases import Failure, verdict
from medreport.engine.plan import Plan
from medreport.engine.targets import Targets

# Values that were each typed to about seven digits still agree.
_AGREEMENT = 1e-6


def effect_checks(
    tables: Tables, assumptions: Assumptions, targets: Targets, plan: Plan
) -> Iterator[Check]:
    finding = "The total effect equals each direct effect plus the other arm's indirect effect."
    if targets.total is None:
        finding = "Only indirect effects are stated, so no effect can contradict another."
    yield verdict("effect_decomposition", _contradictions(assumptions, targets), finding)
    if tables.outcome.sd and tables.outcome.variance:
        finding = "The outcome's stated variance is the square of its stated SD."
        yield verdict("sd_and_variance", _spread_contradictions(tables), finding)
    change = assumptions.mediator_change
    what = "mean" if SHIFT in assumptions.numbers else "prevalence"
    finding = f"Treatment changes the mediator's {what} by {number(change)}."
    yield verdict("mediator_shift", [_unmoved_mediator(assumptions, targets)], finding)
    if plan.method == "baron_kenny":
        finding = "The indirect effect is the same in both arms, as the Baron–Kenny model requires."
        yield verdict("common_indirect_effect", [_interaction(assumptions, targets)], finding)


def target_check(
    assumptions: Assumptions,
    targets: Targets,
    plan: Plan,
    sizes: Mapping[Estimand, int | None] | None,
) -> Check:
    """`sizes` is None when another failure left no model to size."""
    effects, failures = targets.by_estimand(), []
    if not plan.listed:
        remedy = "State a nonzero effect under [effects]."
        failures.append(("No natural effect has a target.", remedy, assumptions.indirect_key))
    for name in plan.listed:
        key = assumptions.indirect_key if name in INDIRECT else "design.estimands"
        remedy = f'Change the effects, or leave "{name}" out of design.estimands.'
        if effects[name] is None:
            remedy = f'Add effects.ate or effects.nde, or leave "{name}" out of design.estimands.'
            failures.append((f"There is no target for {named(name)}.", remedy, key))
        elif effects[name] == 0:
            finding = f"The target for {named(name)} is zero, which no trial can detect."
            failures.append((finding, remedy, key))
        elif sizes and sizes[name] is None:
            finding = (
                f"The target for {named(name)}, {number(effects[name] or 0)}, needs more than "
                f"the limit of {count(limits.SAMPLE_SIZE)} participants."
            )
            failures.append((finding, remedy, key))
    symbols = series(SYMBOLS[name] for name in plan.listed)
    return verdict("targets", failures, f"Every listed estimand has a nonzero target: {symbols}.")


def _contradictions(assumptions: Assumptions, targets: Targets) -> Iterator[Failure]:
    total, stated_total = targets.total, assumptions.numbers.get(ATE)
    if total is None:
        if assumptions.indirect_key == PROPORTION:
            finding = "With 100% mediated, the direct effect does not determine the total effect."
            yield finding, "State effects.ate in place of effects.nde.", "effects.nde"
        return
    tolerance = _AGREEMENT * max(abs(total), *map(abs, targets.indirect))
    if stated_total is not None and abs(stated_total - total) > tolerance:
        finding = (
            f"The total effect is stated as {number(stated_total, 8)}, but the outcome's "
            f"probabilities differ by {number(total, 8)}."
        )
        yield finding, f"Remove effects.ate, which follows from {PROBABILITY}.", ATE
    for arm in ARMS:
        stated, implied = assumptions.direct[arm], total - targets.indirect[1 - arm]
        if stated is not None and abs(stated - implied) > tolerance:
            finding = (
                f"{SYMBOLS[DIRECT[arm]]} is stated as {number(stated, 8)}, but the total effect "
                f"{number(total, 8)} minus {SYMBOLS[INDIRECT[1 - arm]]} is {number(implied, 8)}."
            )
            remedy = "Give effects.nde for one arm only, as in { control = … }."
            if stated_total is not None or PROBABILITY in assumptions.pairs:
                remedy = "Remove effects.nde, which follows from the other effects, or correct it."
            yield finding, remedy, "effects.nde"


def _spread_contradictions(tables: Tables) -> Iterator[Failure]:
    spreads = zip(ARM_NAMES, tables.outcome.sd or (), tables.outcome.variance or (), strict=True)
    for arm, sd, variance in spreads:
        if not math.isclose(sd**2, variance, rel_tol=2 * _AGREEMENT):
            finding = (
                f"In the {arm} arm an SD of {number(sd, 8)} means a variance of "
                f"{number(sd**2, 8)}, not {number(variance, 8)}."
            )
            yield finding, "Keep only one of outcome.sd and outcome.variance.", "outcome.variance"


def _unmoved_mediator(assumptions: Assumptions, targets: Targets) -> Failure | None:
    if assumptions.mediator_change or not any(targets.indirect):
        return None
    finding = "Treatment does not move the mediator, so the indirect effect can only be 0."
    if SHIFT in assumptions.numbers:
        return finding, f"Give {SHIFT} a value other than 0.", SHIFT
    return finding, f"Give {PREVALENCE} a different value in each arm.", PREVALENCE


def _interaction(assumptions: Assumptions, targets: Targets) -> Failure | None:
    if math.isclose(*targets.indirect):
        return None
    control, treated = (number(effect, 10) for effect in targets.indirect)
    finding = f"The Baron–Kenny model has one indirect effect, not {control} and {treated}."
    remedy = f'Give {assumptions.indirect_key} one value, or set analysis.method = "regression".'
    return finding, remedy, assumptions.indirect_key
