"""Warnings about a design that can be sized."""

import contextlib
import math
from collections.abc import Iterable, Iterator

from medreport.core.checks import Check, passed, warned
from medreport.core.errors import NoLawError
from medreport.core.estimands import TOTAL, Estimand
from medreport.core.vocabulary import PerArm
from medreport.core.wording import Message, say
from medreport.design.schema import Pilot, PilotInterval
from medreport.estimators.registry import declared
from medreport.inference import PAPER_FORMULA, RECOMMENDED_TEST
from medreport.keys.key import mediator_in
from medreport.outcomes.link import BASELINE_RATIO
from medreport.outcomes.risk import C_STATISTIC, c_statistic_of
from medreport.planning.assurance import range_check
from medreport.planning.plan import Approach, Plan
from medreport.planning.power import TrialSize, for_ranking
from medreport.planning.results import Planned, Sizing
from medreport.planning.small_numbers import (
    count_checks,
    expected_counts,
    small_planned_arm,
    smallest_arm_checks,
)
from medreport.planning.solving import SolvedDesign
from medreport.randomization.scheme import GroupSizes

_IDEALIZED_MARGIN = 0.05
_CUSTOMARY_ONE_SIDED = 0.025
_POWER_MARGIN = 0.02
_MANY_TIMES = 4
_ORDINARY_SCORE = 1.0


def cautions(
    design: SolvedDesign,
    sizing: Sizing,
    at_minimum: tuple[str, ...],
    unused_sources: Iterable[str],
) -> Iterator[Check]:
    """`at_minimum` are the estimands whose size is set by a minimum, and not by their power."""
    minimum_sets_size = sizing.recommended.estimand in at_minimum
    plan, pilot = design.plan, design.tables.pilot
    if sizing.planned and sizing.planned.clusters:
        yield _planned_clusters(design, sizing, sizing.planned)
    elif sizing.planned:
        yield _planned_size(design, sizing, sizing.planned.randomized.total, minimum_sets_size)
    yield from smallest_arm_checks(design, sizing, minimum_sets_size)
    if not plan.test_is_named and not sizing.size_by_simulation:
        yield _planned_test(design, sizing)
    if {"indirect", "direct"} <= {estimand.kind for estimand in plan.listed}:
        yield _direct_sets_size(design)
    idealization = design.model.estimator.idealization
    if idealization and plan.sizing.test == PAPER_FORMULA and not sizing.size_by_simulation:
        yield _idealized_size(design, sizing, *idealization)
    if randomized := sizing.results[TOTAL.id].randomized:
        yield _total_effect_size(design, sizing, randomized.total)
    arms = plan.complete_arms(sizing.recommended)
    if planned := plan.planned_analyzed:
        arms = plan.scheme.in_each_arm(planned, plan.share)
    yield from plan.scheme.cautions((sizing.planned or sizing.recommended).clusters)
    yield from count_checks(design, sizing, arms)
    yield from _of_estimator(design, arms)
    yield from _baseline_risk(design, arms)
    if sizing.results[TOTAL.id].effect is not None:
        yield _opposite_signs(plan, sizing)
    yield _one_sided_alpha(design.inputs.values["design.alpha"], plan)
    if pilot and pilot.intervals:
        yield _pilot_targets(pilot, plan)
    if design.ranges:
        yield range_check(design.ranges, design.inputs)
    yield _ignored(design, unused_sources)


def secondary_cautions(
    design: SolvedDesign,
    sizing: Sizing,
    arms: PerArm[float],
    clusters: GroupSizes | None,
    unused_sources: Iterable[str],
) -> Iterator[Check]:
    """A secondary aim is never called underpowered. Only doubts about its figures remain."""
    values = design.inputs.values
    yield from small_planned_arm(design.plan.scheme)
    yield from design.plan.scheme.cautions(clusters)
    yield expected_counts(design, arms)
    yield from _of_estimator(design, arms)
    yield from _baseline_risk(design, arms)
    if sizing.results[TOTAL.id].effect:
        yield _opposite_signs(design.plan, sizing)
    yield _one_sided_alpha(values.get("mechanism.alpha", values["design.alpha"]), design.plan)
    yield _ignored(design, unused_sources)


def _of_estimator(design: SolvedDesign, arms: PerArm[float]) -> Iterator[Check]:
    for check in design.model.estimator.cautions(arms, design.plan.listed):
        if design.plan.scheme.independent or check.id != "small_sample":  # Clusters have their own.
            yield check


def _baseline_risk(design: SolvedDesign, arms: PerArm[float]) -> Iterator[Check]:
    """Adjusting a logistic regression for what predicts the outcome widens its errors."""
    model, plan = design.model, design.plan
    is_stated = BASELINE_RATIO in model.values or C_STATISTIC in model.values
    costs = model.outcome.adjustment_costs_power and not design.laws.tests_estimates
    if is_stated or not (costs and model.values.get("analysis.covariates")):
        return
    ratio, natural = math.exp(_ORDINARY_SCORE), [e for e in plan.listed if e.natural]
    total = arms.control + plan.scheme.treated_arms * arms.treated
    trial, powers = TrialSize(total, arms.treated / sum(arms)), {}
    with contextlib.suppress(NoLawError):
        scored = design.with_model(model.with_values({BASELINE_RATIO: ratio})).as_analyzed
        powers = {e: power for e in natural if (power := scored.power(e.id, *trial))}
    if powers:
        weakest = min(powers, key=lambda estimand: for_ranking(powers[estimand]))
        said = say(
            "baseline_risk.unstated",
            c_statistic=c_statistic_of(_ORDINARY_SCORE),
            estimand=weakest,
            power=powers[weakest],
            stated=design.as_analyzed.power(weakest.id, *trial) or 0.0,
        )
        yield warned("baseline_risk", said, BASELINE_RATIO)
    elif natural:
        yield warned("baseline_risk", say("baseline_risk.unsized"), BASELINE_RATIO)


def power_for(estimand: Estimand, power: float, target: float) -> Message:
    return say("power_for", estimand=estimand, power=power, target=target)


def _planned_size(
    design: SolvedDesign, sizing: Sizing, planned: int, minimum_sets_size: bool
) -> Check:
    plan, needed = design.plan, sizing.recommended
    sizes = {"planned": planned, "needed": needed.randomized.total}
    qualifier = design.model.estimator.sizing_qualifier
    if planned >= needed.randomized.total:
        name = "planned_n.passed" if plan.test_is_named else "planned_n.by_formula"
        return passed("planned_n", say(name, **sizes, qualifier=qualifier))
    power = sizing.results[needed.estimand].power_at_planned_n or 0.0
    reason = "minimum" if minimum_sets_size else "rounding"
    said = say(
        f"planned_n.{reason if power >= plan.power else 'short'}",
        **sizes,
        qualifier=qualifier,
        estimand=plan.by_id[needed.estimand],
        power=power,
        target=plan.power,
        raise_to=needed.randomized.total,
    )
    return warned("planned_n", said, "design.planned_n")


def _planned_clusters(design: SolvedDesign, sizing: Sizing, planned: Planned) -> Check:
    plan, needed, size = design.plan, sizing.recommended, planned.cluster_size
    assert planned.clusters
    assert needed.clusters
    assert size
    counts = {"planned": planned.clusters.total, "needed": needed.clusters.total}
    power = sizing.results[needed.estimand].power_at_planned_n or 0.0
    has_power = power >= plan.power and not sizing.size_by_simulation
    if has_power or counts["planned"] >= counts["needed"]:
        return passed("planned_n", say("planned_n.clusters", planned=counts["planned"]))
    larger = say("planned_n.no_size", ceiling=size.ceiling, limited=plan.by_id[size.estimand])
    if size.needed:
        larger = say("planned_n.larger", size=size.needed)
    said = say(
        "planned_n.few_clusters",
        **counts,
        estimand=plan.by_id[needed.estimand],
        power=power,
        target=plan.power,
        larger=larger,
        raise_to=counts["needed"],
    )
    return warned("planned_n", said, plan.scheme.planned_key)


def _idealized_size(design: SolvedDesign, sizing: Sizing, check_id: str, key: str) -> Check:
    """Compare the paper's formula under the sizing method's variance and the planned method's."""
    plan, own = design.plan, design.model.estimator.wording
    if plan.sizing.method == plan.analysis.method:
        return passed(check_id, own(f"{check_id}.allowed_for"))
    ideal, real = design.sized, design.under(Approach(plan.analysis.method, PAPER_FORMULA))
    needed, sized_for = real.recommendation, max(ideal.sizes[e.id] or 0 for e in plan.listed)
    row = needed and sizing.comparisons[real.method].get(needed.estimand)
    if not (needed and row) or (row.n or 0) <= (1 + _IDEALIZED_MARGIN) * sized_for:
        return passed(check_id, own(f"{check_id}.slight", margin=_IDEALIZED_MARGIN))
    said = own(
        f"{check_id}.larger",
        estimand=plan.by_id[needed.estimand],
        needed=needed.randomized.total,
        recommended=sizing.recommended.randomized.total,
        planned=own(f"{check_id}.planned") if plan.planned_n else Message(),
        randomized=plan.planned_n or sizing.recommended.randomized.total,
        power=(row.power_at_planned_n if plan.planned_n else row.power_at_recommended_n) or 0.0,
        target=plan.power,
    )
    return warned(check_id, said, key)


def _total_effect_size(design: SolvedDesign, sizing: Sizing, randomized: int) -> Check:
    plan, qualifier = design.plan, design.model.estimator.sizing_qualifier
    powers = {e: sizing.results[e.id].power_at_ate_n or 0.0 for e in plan.listed if e.natural}
    short = [power_for(e, power, plan.power) for e, power in powers.items() if power < plan.power]
    qualified = qualifier.text and powers
    qualifier = say("ate_underpowers.qualified", qualifier=qualifier) if qualified else Message()
    if not short:
        said = say("ate_underpowers.passed", randomized=randomized, qualifier=qualifier)
        return passed("ate_underpowers", said)
    said = say("ate_underpowers.short", randomized=randomized, powers=short, qualifier=qualifier)
    return warned("ate_underpowers", said)


def _opposite_signs(plan: Plan, sizing: Sizing) -> Check:
    effects = {e: sizing.results[e.id].effect or 0 for e in plan.natural}
    for indirect in (e for e in effects if e.kind == "indirect"):
        for direct in (e for e in effects if e.kind == "direct" and e.arm != indirect.arm):
            if effects[indirect] * effects[direct] < 0:
                said = say(
                    "opposite_signs.opposed",
                    indirect=indirect,
                    indirect_effect=effects[indirect],
                    direct=direct,
                    direct_effect=effects[direct],
                )
                return warned("opposite_signs", said, "effects")
    return passed("opposite_signs", say("opposite_signs.passed"))


def _one_sided_alpha(alpha: float, plan: Plan) -> Check:
    level, customary = plan.levels[plan.listed[0].id], _CUSTOMARY_ONE_SIDED
    if level.sides == 2:
        return passed("one_sided_alpha", say("one_sided_alpha.two_sided"))
    if alpha <= customary:
        said = say("one_sided_alpha.passed", alpha=alpha, customary=customary)
        return passed("one_sided_alpha", said)
    said = say(
        "one_sided_alpha.lenient",
        alpha=alpha,
        each=Message() if level.alpha == alpha else say("one_sided_alpha.each", alpha=level.alpha),
        customary=customary,
        set_alpha=customary,
        set_sides=2,
    )
    return warned("one_sided_alpha", said, "design.alpha")


def estimands_of(interval: PilotInterval, plan: Plan) -> list[Estimand]:
    """Return the estimands whose target a pilot interval describes."""
    stated = [e for e in plan.estimands if e.kind == declared(interval.input).states]
    stated = [e for e in stated if e.mediator == mediator_in(interval.input)]
    return [e for e in stated if not e.arm or interval.arm in (None, e.arm)]


def _pilot_targets(pilot: Pilot, plan: Plan) -> Check:
    spanning = [interval for interval in pilot.intervals if interval.lower <= 0 <= interval.upper]
    uncertain = [e for e in plan.estimands if any(e in estimands_of(i, plan) for i in spanning)]
    bootstrap = pilot.bootstrap
    level = say("pilot_targets.level", level=bootstrap.level) if bootstrap else Message()
    if not uncertain:
        return passed("pilot_targets", say("pilot_targets.passed", level=level))
    matters = any(estimand in plan.listed for estimand in uncertain)
    name = "pilot_targets.uncertain" if matters else "pilot_targets.unlisted"
    said = say(name, level=level, estimands=uncertain)
    return warned("pilot_targets", said, "effects")


def _ignored(design: SolvedDesign, unused_sources: Iterable[str]) -> Check:
    ignored = {**design.inputs.ignored}
    ignored |= {f"sources.{key}": say("ignored_input.no_input") for key in unused_sources}
    if design.ranges and design.plan.is_secondary:
        ignored["uncertainty"] = say("ignored_input.in_grid")
    if not ignored:
        return passed("ignored_input", say("ignored_input.passed"))
    each = [say("ignored_input.one", key=key, why=why) for key, why in ignored.items()]
    said = say("ignored_input.some", inputs=each, keys=list(ignored))
    return warned("ignored_input", said, next(iter(ignored)))


def _planned_test(design: SolvedDesign, sizing: Sizing) -> Check:
    """Check the power of the test that will be run, at the size from the paper's formula."""
    plan, recommended = design.plan, sizing.recommended
    calculator = design.as_analyzed
    powers = {e: calculator.power_with(e.id, recommended) or 0 for e in plan.listed}
    weakest = min(powers, key=powers.__getitem__)
    shared = {
        "randomized": recommended.randomized.total,
        "estimand": weakest,
        "power": powers[weakest],
        "target": plan.power,
    }
    better = design.under(Approach(plan.analysis.method, RECOMMENDED_TEST)).recommendation
    # Rounding a small trial up can add more than the margin, and no other test would mend that.
    on_target = abs(powers[weakest] - plan.power) <= _POWER_MARGIN
    if on_target or not better or (powers[weakest] > plan.power and better == recommended):
        return passed("planned_test", say("planned_test.passed", **shared))
    said = say(
        "planned_test.short" if powers[weakest] < plan.power else "planned_test.over",
        **shared,
        test=RECOMMENDED_TEST.name,
        needed=better.randomized.total,
    )
    return warned("planned_test", said, "analysis.test")


def _direct_sets_size(design: SolvedDesign) -> Check:
    plan, calculator = design.plan, design.sized
    direct, indirect = (
        max((e for e in plan.listed if e.kind == kind), key=lambda e: calculator.sizes[e.id] or 0)
        for kind in ("direct", "indirect")
    )
    for_direct, for_indirect = (
        plan.scheme.randomized(calculator.raised(calculator.sizes[e.id] or 0)).total
        for e in (direct, indirect)
    )
    if for_direct <= _MANY_TIMES * for_indirect:
        return passed("direct_sets_size", say("direct_sets_size.passed"))
    said = say(
        "direct_sets_size.dominates",
        direct=direct,
        for_direct=for_direct,
        for_indirect=for_indirect,
        qualifier=design.model.estimator.sizing_qualifier,
        indirect=", ".join(f'"{e.id}"' for e in plan.listed if e.kind == "indirect"),
    )
    return warned("direct_sets_size", said, "design.estimands")
