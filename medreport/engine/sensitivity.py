"""How the sample size responds when an assumption is wrong."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from medreport.core.vocabulary import ARM_NAMES, ARMS, ESTIMANDS, ArmName, Estimand, Method, PerArm
from medreport.engine.assumptions import (
    ATE,
    CORRELATION,
    MEDIATOR_SD,
    OUTCOME_SD,
    PREVALENCE,
    PROBABILITY,
    R_SQUARED,
    RESIDUAL_SD,
    SHIFT,
    Assumptions,
)
from medreport.engine.calculation import Basis
from medreport.engine.calibration import SUPPORTED, calibrate
from medreport.engine.model import Model, NoLawError
from medreport.engine.plan import Plan
from medreport.engine.results import Sizing

# Each curve runs two steps either way from the design's value; the table reads it at one step.
_OFFSETS = [third / 3 for third in range(-6, 7)]
_RELATIVE_STEP = 0.2
_ABSOLUTE_STEP = 0.1
_PROBABILITY_STEP = 0.05
_POWER_POINTS = 60


@dataclass(frozen=True)
class Point:
    value: float
    n: Mapping[Estimand, int | None]
    randomized_total: int | None
    """The recommendation at this value."""
    set_by: Estimand | None
    incoherent: str | None
    """The id of the check that fails here, if one does."""


@dataclass(frozen=True)
class Panel:
    """One of the paper's three panels, which hold the calibrated laws fixed."""

    name: str
    design_value: float
    points: tuple[Point, ...]


@dataclass(frozen=True)
class Sweep:
    """One input varied while the other inputs stay fixed."""

    input: str
    arm: ArmName | None
    design_value: float
    together: bool
    """Whether both arms move, from different values. Points give `arm`'s value, or the mean."""
    points: tuple[Point, ...]
    low: Point
    high: Point


@dataclass(frozen=True)
class PowerCurves:
    analyzed: tuple[float, ...]
    randomized: tuple[float, ...]
    power: Mapping[Method, Mapping[Estimand, tuple[float, ...]]]
    """For the sizing method and for the planned analysis."""
    power_at_half_size: Mapping[Estimand, float | None]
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


def sensitivity_of(basis: Basis, sizing: Sizing) -> Sensitivity:
    sweeps = tuple(_sweeps(basis))
    ends = [
        Influence(position, point)
        for position, sweep in enumerate(sweeps)
        for point in (sweep.low, sweep.high)
        if (point.randomized_total or 0) > sizing.recommendation.randomized.total
    ]
    worst = max(ends, key=lambda end: end.point.randomized_total or 0, default=None)
    return Sensitivity(tuple(_panels(basis)), sweeps, worst, _power_curves(basis, sizing))


def point_at(value: float, plan: Plan, model_at: Callable[[], Model]) -> Point:
    try:
        sizes = plan.sample_sizes(model_at())
    except NoLawError as error:
        return Point(value, dict.fromkeys(ESTIMANDS), None, None, error.check)
    if driver := plan.most_demanding(sizes):
        return Point(value, sizes, plan.randomized(sizes[driver] or 0).total, driver, None)
    return Point(value, sizes, None, None, "targets")


def _panels(basis: Basis) -> Iterator[Panel]:
    model, plan = basis.model, basis.plan
    factors = [1 + offset / 4 for offset in _OFFSETS]
    if model.shift:
        points = (
            point_at(f * model.shift, plan, partial(model.rescaled, shift=f)) for f in factors
        )
        yield Panel("mediator_shift", model.shift, tuple(points))
    points = (point_at(f, plan, partial(model.rescaled, mediator_effect=f)) for f in factors)
    yield Panel("mediator_effect", 1.0, tuple(points))
    shares = sorted({plan.treated_share, *(Fraction(step, 20) for step in range(3, 18))})
    points = (point_at(float(s), replace(plan, treated_share=s), lambda: model) for s in shares)
    yield Panel("allocation", plan.share, tuple(points))


def _sweeps(basis: Basis) -> Iterator[Sweep]:
    assumptions, plan = basis.assumptions.restated(None, basis.model.targets.total), basis.plan
    numbers, pairs = assumptions.numbers, assumptions.pairs
    yield _scaled_sweep(assumptions, plan, assumptions.indirect_key)
    for key in (ATE, SHIFT, MEDIATOR_SD, OUTCOME_SD, RESIDUAL_SD):
        if numbers.get(key) or key in pairs:
            yield _scaled_sweep(assumptions, plan, key)
    for key in (PROBABILITY, PREVALENCE):
        for arm in ARMS if key in pairs else ():
            yield _shifted_sweep(assumptions, plan, key, _probability_step(pairs[key], arm), arm)
    if R_SQUARED in numbers:
        yield _shifted_sweep(assumptions, plan, R_SQUARED, _ABSOLUTE_STEP)
    if numbers.get(R_SQUARED):
        yield _shifted_sweep(assumptions, plan, CORRELATION, _ABSOLUTE_STEP)


def _probability_step(pair: PerArm[float], arm: int) -> float:
    """Five points, or less where that would nearly reach 0, 1 or the other arm's value."""
    room = min(pair[arm], 1 - pair[arm], abs(pair.treated - pair.control) or 1)
    return min(_PROBABILITY_STEP, float(f"{room / 4:.1g}"))


def _values(assumptions: Assumptions, key: str) -> PerArm[float]:
    return assumptions.pairs.get(key) or PerArm(assumptions.numbers[key], assumptions.numbers[key])


def _with_values(assumptions: Assumptions, key: str, values: PerArm[float]) -> Assumptions:
    if key in assumptions.pairs:
        return assumptions.with_pair(key, values)
    return assumptions.with_value(key, values.control)


def _scaled_sweep(assumptions: Assumptions, plan: Plan, key: str) -> Sweep:
    stated = _values(assumptions, key)
    factors = [1 + _RELATIVE_STEP * offset for offset in _OFFSETS]
    values = [PerArm(factor * stated.control, factor * stated.treated) for factor in factors]
    # Effects of opposite sign may average to zero, so the larger one labels the axis.
    arm = max(ARMS, key=lambda a: abs(stated[a])) if stated.control * stated.treated < 0 else None
    return _sweep(assumptions, plan, key, arm, values)


def _shifted_sweep(
    assumptions: Assumptions, plan: Plan, key: str, step: float, arm: int | None = None
) -> Sweep:
    stated, (low, high) = _values(assumptions, key), SUPPORTED[key]
    if key == R_SQUARED:  # At exactly zero κ drops out, and N jumps.
        low = min(0.01, stated.control)
    values = []
    for offset in _OFFSETS:
        moved = [min(max(value + step * offset, low), high) for value in stated]
        values.append(PerArm(*moved) if arm is None else stated.with_arm(arm, moved[arm]))
    return _sweep(assumptions, plan, key, arm, values)


def _sweep(
    assumptions: Assumptions, plan: Plan, key: str, arm: int | None, values: list[PerArm[float]]
) -> Sweep:
    points = {
        pair: point_at(
            sum(pair) / 2 if arm is None else pair[arm],
            plan,
            partial(calibrate, _with_values(assumptions, key, pair)),
        )
        for pair in dict.fromkeys(values)
    }
    low, middle, high = (points[values[_OFFSETS.index(offset)]] for offset in (-1, 0, 1))
    stated = _values(assumptions, key)
    together = len(set(stated)) > 1 and all(values[0][a] != stated[a] for a in ARMS)
    name = None if arm is None else ARM_NAMES[arm]
    return Sweep(key, name, middle.value, together, tuple(points.values()), low, high)


def _power_curves(basis: Basis, sizing: Sizing) -> PowerCurves:
    plan, for_total = basis.plan, sizing.results["ate"].analyzed
    reach = max(sizing.recommendation.analyzed.total, plan.planned_analyzed or 0)
    # A total effect near zero would squeeze every other curve against the axis.
    reach = max(reach, min(for_total.total if for_total else 0, 10 * reach))
    totals = [1.3 * reach * (step / _POWER_POINTS) ** 2 for step in range(1, _POWER_POINTS + 1)]
    curves = {}
    for method in dict.fromkeys([plan.method, plan.planned_analysis]):
        powers = [plan.powers(basis.model, method, total, plan.share) for total in totals]
        curves[method] = {
            name: tuple(power[name] or 0.0 for power in powers)
            for name in ESTIMANDS
            if sizing.results[name].n
        }
    half = (plan.planned_analyzed or sizing.recommendation.analyzed.total) / 2
    return PowerCurves(
        tuple(totals),
        tuple(total / float(plan.retention) for total in totals),
        curves,
        plan.powers(basis.model, plan.planned_analysis, half, plan.share),
    )
