"""Warnings about a design that can be sized."""

from collections.abc import Iterator, Mapping

from medreport.core.errors import Check, passed, warned
from medreport.core.numbers import count, number, percent, power_percent
from medreport.core.text import series
from medreport.core.vocabulary import (
    ARM_NAMES,
    ARMS,
    DIRECT,
    ESTIMANDS,
    INDIRECT,
    SYMBOLS,
    Estimand,
    named,
)
from medreport.design.schema import Pilot, PilotInterval, Tables
from medreport.engine.assumptions import PREVALENCE, PROBABILITY, Assumptions
from medreport.engine.inputs import Input, ignored_keys
from medreport.engine.plan import Plan
from medreport.engine.results import Sizing

_FEWEST_EXPECTED = 10
_FEWEST_IN_ARM = 20
_TWO_STEP_EXCESS = 1.05
_LEVELS = {PREVALENCE: "the mediator", PROBABILITY: "the outcome"}


def cautions(
    tables: Tables,
    sources: Mapping[str, str],
    inputs: Mapping[str, Input],
    assumptions: Assumptions,
    plan: Plan,
    sizing: Sizing,
) -> Iterator[Check]:
    if sizing.planned:
        yield _planned_size(plan, sizing, sizing.planned.randomized.total)
    if "two_step" in sizing.comparisons:
        yield _two_step(plan, sizing)
    if sizing.results["ate"].n:
        yield _total_effect_size(plan, sizing)
    yield _expected_counts(assumptions, plan, sizing)
    if sizing.results["ate"].effect is not None:
        yield _opposite_signs(sizing)
    yield _one_sided_alpha(tables.design.alpha, plan)
    if tables.pilot and tables.pilot.intervals:
        yield _pilot_targets(tables.pilot)
    yield _ignored(tables, sources, inputs)


def _basis(plan: Plan) -> str:
    return " with known weights" if plan.method == "known_ratio" else ""


def _planned_size(plan: Plan, sizing: Sizing, planned: int) -> Check:
    needed, driver = sizing.recommendation.randomized.total, sizing.recommendation.estimand
    opening, need = f"The planned {count(planned)} participants", f"{count(needed)} needed"
    if planned >= needed:
        return passed("planned_n", f"{opening} cover the {need}{_basis(plan)}.")
    power = sizing.results[driver].power_at_planned_n or 0
    finding = f"{opening} are fewer than the {need}{_basis(plan)} for {named(driver)}"
    remedy = f"Raise design.planned_n to {needed}"
    if power >= plan.power:
        finding += ", but only because each arm is rounded up."
    else:
        finding += f", whose power is {power_percent(power, plan.power)}."
        remedy += ", or report that analysis as exploratory"
    return warned("planned_n", finding, f"{remedy}.", "design.planned_n")


def _two_step(plan: Plan, sizing: Sizing) -> Check:
    if plan.method == "two_step":
        return passed("two_step", "The recommended size allows for estimating the weights.")
    known, estimated = sizing.recommendation, sizing.as_analyzed.recommendation
    row = sizing.comparisons["two_step"].get((estimated or known).estimand)
    sized_for = sizing.results[known.estimand].n or 0
    if not (estimated and row) or (row.n or 0) <= _TWO_STEP_EXCESS * sized_for:
        finding = "Allowing for estimated weights raises the recommended size by 5% at most."
        return passed("two_step", finding)
    enrolled = plan.planned_n or known.randomized.total
    power = row.power_at_planned_n if plan.planned_n else row.power_at_recommended_n
    finding = (
        f"With weights estimated from the trial, as they will be, {named(estimated.estimand)} "
        f"needs {count(estimated.randomized.total)} participants randomized, not "
        f"{count(known.randomized.total)}; with {'the planned ' if plan.planned_n else ''}"
        f"{count(enrolled)} its power is {power_percent(power or 0, plan.power)}."
    )
    remedy = 'Set analysis.variance = "two-step" to size for that analysis.'
    return warned("two_step", finding, remedy, "analysis.variance")


def _total_effect_size(plan: Plan, sizing: Sizing) -> Check:
    total = count(plan.randomized(sizing.results["ate"].n or 0).total)
    powers = {name: sizing.results[name].power_at_ate_n or 0 for name in plan.listed}
    short = [
        f"{power_percent(power, plan.power)} for {SYMBOLS[name]}"
        for name, power in powers.items()
        if power < plan.power and name != "ate"
    ]
    opening = f"A trial sized for the total effect alone ({total} randomized)"
    basis = f",{_basis(plan)}" if _basis(plan) and plan.listed != ("ate",) else ""
    if not short:
        return passed("ate_underpowers", f"{opening} would power every listed estimand{basis}.")
    finding = f"{opening} would have a power of only {series(short)}{basis}."
    return warned("ate_underpowers", finding, "Use the recommended size, not that of the ATE.")


def _expected_counts(assumptions: Assumptions, plan: Plan, sizing: Sizing) -> Check:
    analyzed, planned = sizing.recommendation.analyzed, plan.planned_analyzed
    arms = [analyzed.control + 0.0, analyzed.treated + 0.0]
    if planned:
        arms = [planned * (1 - plan.share), planned * plan.share]
    cells = [
        (arms[arm] * share, f"of the {ARM_NAMES[arm]} arm {having} {what}")
        for key, what in _LEVELS.items()
        if key in assumptions.pairs
        for arm in ARMS
        for having, share in [
            ("with", assumptions.pairs[key][arm]),
            ("without", 1 - assumptions.pairs[key][arm]),
        ]
    ]
    fewest = _FEWEST_EXPECTED if cells else _FEWEST_IN_ARM
    size, group = min(cells or [(arms[arm], f"in the {ARM_NAMES[arm]} arm") for arm in ARMS])
    finding = f"The smallest group, participants {group}, has an expected size of {number(size)}"
    if size >= fewest:
        return passed("expected_counts", f"{finding}.")
    finding += f"; below {fewest}, the normal approximation may be poor."
    return warned("expected_counts", finding, "Check N with `medreport simulate`, or enroll more.")


def _opposite_signs(sizing: Sizing) -> Check:
    effects = {name: result.effect or 0 for name, result in sizing.results.items()}
    pairs = [(INDIRECT[arm], DIRECT[1 - arm]) for arm in reversed(ARMS)]
    opposed = [pair for pair in pairs if effects[pair[0]] * effects[pair[1]] < 0]
    if not opposed:
        return passed("opposite_signs", "The indirect and direct effects do not oppose each other.")
    values = series(f"{SYMBOLS[name]} = {number(effects[name])}" for name in opposed[0])
    finding = f"The indirect and direct effects work in opposite directions: {values}."
    return warned("opposite_signs", finding, "Check the signs under [effects].", "effects")


def _one_sided_alpha(alpha: float, plan: Plan) -> Check:
    if plan.sides == 2:
        return passed("one_sided_alpha", "The tests are two-sided.")
    if alpha <= 0.025:
        return passed("one_sided_alpha", f"The one-sided level, {number(alpha)}, is 0.025 or less.")
    each = plan.alpha[plan.listed[0]]
    level = number(alpha) + ("" if each == alpha else f" overall ({number(each)} for each test)")
    finding = f"A one-sided level of {level} is more lenient than the customary 0.025."
    remedy = "Set design.alpha = 0.025 or design.sides = 2, or justify the level."
    return warned("one_sided_alpha", finding, remedy, "design.alpha")


def estimands_of(interval: PilotInterval) -> list[Estimand]:
    """The estimands whose target a pilot interval describes."""
    if interval.input == "effects.ate":
        return ["ate"]
    names = {"effects.nie": INDIRECT, "effects.nde": DIRECT}.get(interval.input)
    return [names[arm] for arm in ARMS if names and interval.arm in (None, ARM_NAMES[arm])]


def _pilot_targets(pilot: Pilot) -> Check:
    spanning = [interval for interval in pilot.intervals if interval.lower <= 0 <= interval.upper]
    names = {name for interval in spanning for name in estimands_of(interval)}
    uncertain = [SYMBOLS[name] for name in ESTIMANDS if name in names]
    level = f"{percent(pilot.bootstrap.level)} " if pilot.bootstrap else ""
    if not uncertain:
        return passed("pilot_targets", f"No target's {level}pilot interval includes zero.")
    finding = (
        f"The pilot's {level}interval includes zero for {series(uncertain)}: a pilot's effect is "
        "a noisy target, and the size that is really needed could be far larger."
    )
    remedy = "Under [effects], prefer the smallest effect that would matter."
    return warned("pilot_targets", finding, remedy, "effects")


def _ignored(tables: Tables, sources: Mapping[str, str], inputs: Mapping[str, Input]) -> Check:
    ignored = ignored_keys(tables)
    for key in sources:
        if key not in inputs:
            ignored[f"sources.{key}"] = "the calculation has no such input"
    if not ignored:
        return passed("ignored_input", "Every input that was supplied is used.")
    finding = " ".join(f"The input {key} is ignored: {why}." for key, why in ignored.items())
    return warned("ignored_input", finding, f"Remove {series(ignored)}.", next(iter(ignored)))
