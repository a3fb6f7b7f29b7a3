"""Sample sizes under named scenarios, and at the ends of a pilot's intervals."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from medreport.core.checks import Check
from medreport.core.errors import IncoherentDesignError
from medreport.core.vocabulary import ARM_NAMES
from medreport.design.loader import Scenario
from medreport.design.schema import PilotInterval
from medreport.keys.key import InputValue
from medreport.models.laws import Laws, NoLawError
from medreport.models.model import Model
from medreport.planning.calculation import calculation_of
from medreport.planning.calibration import CalibratedDesign, calibrated
from medreport.planning.cautions import estimands_of
from medreport.planning.inputs import ESTIMANDS, resolve
from medreport.planning.points import Point, point_at
from medreport.planning.results import Planned, Recommendation, Result


@dataclass(frozen=True)
class ScenarioResult:
    """An incoherent scenario has no results; its checks say why."""

    name: str
    changes: Mapping[str, InputValue]
    """The inputs in which it differs from the main design."""
    estimands: tuple[str, ...]
    results: Mapping[str, Result] | None
    recommendation: Recommendation | None
    planned: Planned | None
    checks: tuple[Check, ...]


@dataclass(frozen=True)
class IntervalEnds:
    lower: Point
    upper: Point
    includes_zero: bool
    """Whether this target, or a listed effect that follows from this input, is zero inside it."""


def scenario_result(scenario: Scenario, main: CalibratedDesign) -> ScenarioResult:
    # Which estimands have a target depends on the scenario; the other defaults are the design's.
    defaults = {key: value for key, value in main.inputs.defaults.items() if key != ESTIMANDS}
    current, stated = main.inputs.values, resolve(scenario.tables, defaults).supplied
    changes = {key: value for key, value in stated.items() if value != current.get(key)}
    try:
        own = calculation_of(calibrated(scenario.tables, defaults), {})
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


def interval_ends(design: CalibratedDesign, interval: PilotInterval) -> IntervalEnds:
    """N with this one input at each end of its interval, and the others as in the design."""
    plan, ends = design.plan, (interval.lower, interval.upper)
    models = {end: _changed(design, interval, end) for end in ends}
    lower, upper = (point_at(end, plan, partial(_laws, models[end])) for end in ends)
    effects = [model.effects() for model in models.values() if model]
    watched = [*plan.listed, *estimands_of(interval, plan)] if effects else []
    spans_zero = any((effects[0][e.id] or 0) * (effects[-1][e.id] or 0) <= 0 for e in watched)
    return IntervalEnds(lower, upper, spans_zero)


def _changed(design: CalibratedDesign, interval: PilotInterval, value: float) -> Model | None:
    """None if the design has no such input."""
    model = design.model.said_once()
    if estimands := estimands_of(interval, design.plan):
        for estimand in reversed(estimands):
            model = model.with_effect(estimand, value)
        return model
    if interval.input not in model.values:
        return None
    arm = ARM_NAMES.index(interval.arm) if interval.arm else None
    return model.with_value(interval.input, value, arm)


def _laws(model: Model | None) -> Laws:
    if model is None:
        raise NoLawError("ignored_input")
    return model.calibrate()
