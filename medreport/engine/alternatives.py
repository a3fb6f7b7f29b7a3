"""Sample sizes under named scenarios, and at the ends of a pilot's intervals."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from medreport.core.errors import Check, IncoherentDesignError
from medreport.core.vocabulary import ARM_NAMES, Estimand
from medreport.design.loader import Scenario
from medreport.design.schema import PilotInterval
from medreport.engine.assumptions import Assumptions
from medreport.engine.calculation import Basis, Calculation, calculate_tables
from medreport.engine.calibration import calibrate
from medreport.engine.checks.cautions import estimands_of
from medreport.engine.inputs import InputValue, stated_inputs
from medreport.engine.model import Model, NoLawError
from medreport.engine.results import Planned, Recommendation, Result
from medreport.engine.sensitivity import Point, point_at
from medreport.engine.targets import targets_of, with_effect


@dataclass(frozen=True)
class ScenarioResult:
    """An incoherent scenario has no results; its checks say why."""

    name: str
    changes: Mapping[str, InputValue]
    """The inputs in which it differs from the main design."""
    estimands: tuple[Estimand, ...]
    results: Mapping[Estimand, Result] | None
    recommendation: Recommendation | None
    planned: Planned | None
    checks: tuple[Check, ...]


@dataclass(frozen=True)
class IntervalEnds:
    lower: Point
    upper: Point
    includes_zero: bool
    """Whether this target, or a listed effect that follows from this input, is zero inside it."""


def scenario_result(scenario: Scenario, main: Calculation) -> ScenarioResult:
    current = {key: item.value for key, item in main.inputs.items() if item.origin != "derived"}
    stated = stated_inputs(scenario.tables)
    changes = {key: value for key, value in stated.items() if value != current.get(key)}
    try:
        own = calculate_tables(scenario.tables, {})
    except IncoherentDesignError as error:
        return ScenarioResult(scenario.name, changes, (), None, None, None, error.checks)
    return ScenarioResult(
        scenario.name,
        changes,
        own.estimands,
        own.results,
        own.recommendation,
        own.planned,
        own.checks,
    )


def interval_ends(basis: Basis, interval: PilotInterval) -> IntervalEnds:
    """N with this one input at each end of its interval, and the others as in the design."""
    ends = {end: _changed(basis, interval, end) for end in (interval.lower, interval.upper)}
    lower, upper = (
        point_at(end, basis.plan, partial(_calibrated, ends[end]))
        for end in (interval.lower, interval.upper)
    )
    effects = [targets_of(changed).by_estimand() for changed in ends.values() if changed]
    watched = [*basis.plan.listed, *estimands_of(interval)] if effects else []
    spans_zero = any((effects[0][name] or 0) * (effects[-1][name] or 0) <= 0 for name in watched)
    return IntervalEnds(lower, upper, spans_zero)


def _changed(basis: Basis, interval: PilotInterval, value: float) -> Assumptions | None:
    """None if the design has no such input."""
    changed = basis.assumptions.restated(None, basis.model.targets.total)
    if estimands := estimands_of(interval):
        for estimand in estimands:
            changed = with_effect(changed, estimand, value)
        return changed
    if interval.input not in {*changed.numbers, *changed.pairs}:
        return None
    arm = ARM_NAMES.index(interval.arm) if interval.arm else None
    return changed.with_value(interval.input, value, arm)


def _calibrated(assumptions: Assumptions | None) -> Model:
    if assumptions is None:
        raise NoLawError("ignored_input")
    return calibrate(assumptions)
