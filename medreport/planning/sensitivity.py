"""How the sample size responds when an assumption is wrong."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Annotated

from medreport.core.estimands import TOTAL
from medreport.core.plain import Added
from medreport.estimators.registry import declared
from medreport.outcomes.link import BASELINE_RISK
from medreport.planning.follow_up import Trade, trade_of
from medreport.planning.power import for_ranking, size_in, trial_size
from medreport.planning.results import Sizing
from medreport.planning.solving import SolvedDesign
from medreport.planning.sweeps import (
    OFFSETS,
    REVISION,
    PlannedPoint,
    Point,
    Sweep,
    planned_point,
    point_at,
    sweepers,
)
from medreport.randomization.clusters import MEDIATOR_ICC
from medreport.simulation.population import PLANNED

_POWER_POINTS = 60
_CLUSTER_FACTORS = (1 / 4, 1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3, 4)


@dataclass(frozen=True)
class Panel:
    """One of the paper's three panels, which hold the solved laws fixed."""

    name: str
    design_value: float
    points: tuple[Point, ...]


@dataclass(frozen=True)
class PowerCurves:
    analyzed: tuple[float, ...]
    randomized: tuple[float, ...]
    power: Annotated[
        Mapping[str, Mapping[str, tuple[float, ...]]], Added("1.1.0", keys=("planned",))
    ]
    """The curves for the sizing method, the planned method and, as `planned`, the planned test."""
    power_at_half_size: Mapping[str, float | None]
    """The power with the planned method, at half the planned or else the recommended size."""
    planned_power_at_half_size: Annotated[Mapping[str, float | None] | None, Added("1.1.0")] = None
    """The power with the planned test, at that same half size."""


@dataclass(frozen=True)
class Influence:
    """The single step, in any one input, that raises the recommendation most."""

    sweep: int
    point: Point


@dataclass(frozen=True)
class Sensitivity:
    panels: tuple[Panel, ...]
    sweeps: tuple[Sweep, ...]
    most_influential: Influence | None
    power_curves: PowerCurves
    at_design: Annotated[PlannedPoint | None, Added("1.1.0")] = None
    planned_influence: Annotated[Influence | None, Added("1.1.0")] = None
    """The step that costs the planned analysis most: in size or, in a fixed trial, in power."""
    cluster_sizes: Annotated[Panel | None, Added("1.1.0")] = None
    """The clusters needed against their mean size."""
    trade: Annotated[tuple[Trade, ...], Added("1.2.0")] = ()
    """The participants needed against the minimum follow-up."""


def sensitivity_of(design: SolvedDesign, sizing: Sizing, revision: int = REVISION) -> Sensitivity:
    """`revision` is the revision of the sweeps."""
    plan, trial = design.plan, trial_size(design.plan, sizing.recommendation)
    sweeps = tuple(each.sweep() for each in sweepers(design.model, plan, trial, revision))
    at_design, by_formula = planned_point(design.as_analyzed, trial), design.sized.recommendation
    assert by_formula
    steps = single_steps(sweeps)
    if plan.planned_n:
        costliest = _lowest_power(steps, at_design)
    else:
        costliest = _largest_size(steps, lambda point: point.planned, at_design.randomized_total)
    return Sensitivity(
        tuple(_panels(design)),
        sweeps,
        _largest_size(steps, lambda point: point, by_formula.randomized.total),
        power_curves(design, sizing, _curve_sizes(design, sizing)),
        at_design,
        costliest,
        _cluster_sizes(design) if plan.scheme.size_key else None,
        trade_of(design, trial),
    )


def primary_sensitivity(design: SolvedDesign, sizing: Sizing) -> Sensitivity:
    """For a secondary aim: how the total effect's own size responds to its own inputs."""
    sweeps: tuple[Sweep, ...] = ()
    if TOTAL in design.plan.listed:
        plan, trial = (
            replace(design.plan, listed=(TOTAL,)),
            size_in(design.plan, sizing.recommended),
        )
        outcome = design.model.outcome
        own = {each.key for each in (*outcome.swept_totals(), *outcome.swept_inputs())}
        own = {key for key in own if declared(key).group != BASELINE_RISK}
        own |= plan.scheme.steps().keys() - {MEDIATOR_ICC}
        makers = sweepers(design.model, plan, trial)
        sweeps = tuple(each.sweep() for each in makers if each.swept.key in own)
    trade = trade_of(design, trial_size(design.plan, sizing.recommendation))
    return Sensitivity((), sweeps, None, PowerCurves((), (), {}, {}), trade=trade)


def single_steps(sweeps: Sequence[Sweep]) -> list[Influence]:
    """Return one step down and one step up in each swept input."""
    return [Influence(at, end) for at, each in enumerate(sweeps) for end in (each.low, each.high)]


def _cluster_sizes(design: SolvedDesign) -> Panel:
    stated, smallest = float(design.plan.scheme.unit_size), design.plan.smallest_cluster
    sizes = {stated, *(float(max(round(factor * stated), smallest)) for factor in _CLUSTER_FACTORS)}
    points = tuple(panel_point(design, "cluster_size", size) for size in sorted(sizes))
    return Panel("cluster_size", stated, points)


def _largest_size(
    steps: list[Influence], figures: Callable[[Point], Point | PlannedPoint | None], now: int | None
) -> Influence | None:
    def total(step: Influence) -> int:
        found = figures(step.point)
        return (found.randomized_total if found else None) or 0

    return max((step for step in steps if total(step) > (now or 0)), key=total, default=None)


def _lowest_power(steps: list[Influence], at_design: PlannedPoint) -> Influence | None:
    def lowest(figures: PlannedPoint | None) -> float:
        sized = figures.power.values() if figures and figures.randomized_total else ()
        return for_ranking(min((power or 0 for power in sized), default=1))

    lower = [step for step in steps if lowest(step.point.planned) < lowest(at_design)]
    return min(lower, key=lambda step: lowest(step.point.planned), default=None)


def panel_point(design: SolvedDesign, panel: str, value: float) -> Point:
    laws, plan = design.laws, design.plan
    if panel == "mediator_shift":
        factor = value / laws.shift
        return point_at(value, plan, partial(laws.scaled, shift=factor, as_stated=False))
    if panel == "mediator_effect":
        return point_at(value, plan, partial(laws.scaled, mediator_effect=value, as_stated=False))
    if panel == "cluster_size":
        plan = plan.with_cluster_size(value)
    elif value != float(plan.scheme.treated_share):
        plan = replace(plan, scheme=plan.scheme.with_share(Fraction(value).limit_denominator()))
    return point_at(value, plan, lambda: laws)


def _panels(design: SolvedDesign) -> Iterator[Panel]:
    shift, share = design.laws.shift, float(design.plan.scheme.treated_share)
    factors = [1 + offset / 4 for offset in OFFSETS]
    panels = {
        "mediator_shift": (shift, [factor * shift for factor in factors]),
        "mediator_effect": (1.0, factors),
        "allocation": (share, sorted({share, *(step / 20 for step in range(3, 18))})),
    }
    for name, (stated, values) in panels.items():
        if stated:
            yield Panel(name, stated, tuple(panel_point(design, name, value) for value in values))


def _curve_sizes(design: SolvedDesign, sizing: Sizing) -> list[float]:
    for_total = sizing.results[TOTAL.id].analyzed
    reach = max(size_in(design.plan, sizing.recommended).total, design.plan.planned_analyzed or 0)
    # A total effect near zero would squeeze every other curve against the axis.
    reach = max(reach, min(for_total.total if for_total else 0, 10 * reach))
    return [1.3 * reach * (step / _POWER_POINTS) ** 2 for step in range(1, _POWER_POINTS + 1)]


def power_curves(design: SolvedDesign, sizing: Sizing, totals: Sequence[float]) -> PowerCurves:
    plan, real = design.plan, design.under(design.plan.with_planned_variance)
    calculators = {plan.sizing.method: design.sized, real.method: real, PLANNED: design.as_analyzed}
    curves = {
        calculator: {
            name: tuple(calculator.power(name, total) or 0.0 for total in totals)
            for name in plan.by_id
            if sizing.results[name].n
        }
        for calculator in set(calculators.values())
    }
    half = (plan.planned_analyzed or size_in(design.plan, sizing.recommended).total) / 2
    return PowerCurves(
        tuple(totals),
        tuple(total / float(plan.scheme.kept) for total in totals),
        {name: curves[calculator] for name, calculator in calculators.items()},
        real.powers(half),
        design.as_analyzed.powers(half),
    )
