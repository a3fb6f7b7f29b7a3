"""How the sample size responds when an assumption is wrong."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np

from medreport.core.estimands import TOTAL
from medreport.planning.calibration import CalibratedDesign
from medreport.planning.points import Point, point_at
from medreport.planning.results import Sizing
from medreport.planning.sweeps import OFFSETS, Sweep, sweepers

_POWER_POINTS = 60


@dataclass(frozen=True)
class Panel:
    """One of the paper's three panels, which hold the calibrated laws fixed."""

    name: str
    design_value: float
    points: tuple[Point, ...]


@dataclass(frozen=True)
class PowerCurves:
    analyzed: tuple[float, ...]
    randomized: tuple[float, ...]
    power: Mapping[str, Mapping[str, tuple[float, ...]]]
    """By method and estimand: for the sizing method and for the planned analysis's."""
    power_at_half_size: Mapping[str, float | None]
    """With the planned analysis, and half the planned or else the recommended size."""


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


def sensitivity_of(design: CalibratedDesign, sizing: Sizing) -> Sensitivity:
    sweeps = tuple(sweeper.sweep() for sweeper in sweepers(design.model, design.plan))
    worst = most_influential(sweeps, sizing.recommendation.randomized.total)
    curves = power_curves(design, sizing, _curve_sizes(design, sizing))
    return Sensitivity(tuple(_panels(design)), sweeps, worst, curves)


def most_influential(sweeps: Sequence[Sweep], recommended: int) -> Influence | None:
    ends = [
        Influence(position, point)
        for position, sweep in enumerate(sweeps)
        for point in (sweep.low, sweep.high)
        if (point.randomized_total or 0) > recommended
    ]
    return max(ends, key=lambda end: end.point.randomized_total or 0, default=None)


def panel_point(design: CalibratedDesign, panel: str, value: float) -> Point:
    laws, plan = design.laws, design.plan
    if panel == "mediator_shift":
        return point_at(value, plan, partial(laws.rescaled, shift=value / laws.shift))
    if panel == "mediator_effect":
        return point_at(value, plan, partial(laws.rescaled, mediator_effect=value))
    if value != float(plan.scheme.treated_share):
        plan = replace(plan, scheme=plan.scheme.with_share(Fraction(value).limit_denominator()))
    return point_at(value, plan, lambda: laws)


def _panels(design: CalibratedDesign) -> Iterator[Panel]:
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


def _curve_sizes(design: CalibratedDesign, sizing: Sizing) -> list[float]:
    for_total = sizing.results[TOTAL.id].analyzed
    reach = max(sizing.recommendation.analyzed.total, design.plan.planned_analyzed or 0)
    # A total effect near zero would squeeze every other curve against the axis.
    reach = max(reach, min(for_total.total if for_total else 0, 10 * reach))
    return [1.3 * reach * (step / _POWER_POINTS) ** 2 for step in range(1, _POWER_POINTS + 1)]


def power_curves(design: CalibratedDesign, sizing: Sizing, totals: Sequence[float]) -> PowerCurves:
    plan, curves = design.plan, {}
    for appraisal in (design.sized, design.as_analyzed):
        curves[appraisal.method] = {
            name: tuple(
                appraisal.test.power(evidence, plan.levels[name], np.array(totals)).tolist()
            )
            if evidence.detectable
            else (0.0,) * len(totals)
            for name, evidence in appraisal.evidence().items()
            if sizing.results[name].n
        }
    half = (plan.planned_analyzed or sizing.recommendation.analyzed.total) / 2
    randomized = tuple(total / float(plan.scheme.kept) for total in totals)
    return PowerCurves(tuple(totals), randomized, curves, design.as_analyzed.powers(half))
