"""Warnings that the size is not the one that the planned test, or the question, calls for."""

from collections.abc import Iterator

from medreport.core.checks import Check, passed, warned
from medreport.core.wording import say
from medreport.inference import RECOMMENDED_TEST
from medreport.planning.plan import Approach
from medreport.planning.results import Sizing
from medreport.planning.solving import SolvedDesign

_POWER_MARGIN = 0.02
_MANY_TIMES = 4


def adequacy_checks(design: SolvedDesign, sizing: Sizing) -> Iterator[Check]:
    kinds = {estimand.kind for estimand in design.plan.listed}
    if design.plan.sizing != design.plan.analysis and not sizing.size_by_simulation:
        yield _planned_test(design, sizing)
    if {"indirect", "direct"} <= kinds:
        yield _direct_sets_size(design)


def _planned_test(design: SolvedDesign, sizing: Sizing) -> Check:
    """The power of the test that will be run, at the size that the paper's formula gives."""
    plan, recommended = design.plan, sizing.recommendation
    powers = {
        e: design.as_analyzed.power_with(e.id, recommended.analyzed) or 0 for e in plan.listed
    }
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
