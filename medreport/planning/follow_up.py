"""What a trial with [follow_up] can expect: its events, and how longer follow-up spares people."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from medreport.core.errors import NoLawError
from medreport.core.estimands import TOTAL
from medreport.core.vocabulary import ARMS, PerArm, each_arm
from medreport.outcomes.follow_up import MINIMUM
from medreport.outcomes.timing import Timing
from medreport.planning.plan import Plan
from medreport.planning.power import PowerCalculator, TrialSize, size_in
from medreport.planning.solving import SolvedDesign

_MULTIPLES = (0.5, 0.75, 1, 1.5, 2)
# With no minimum to multiply, the rows are these shares of the recruitment period.
_OF_RECRUITMENT = (0, 0.25, 0.5, 0.75, 1)


@dataclass(frozen=True)
class FollowUp:
    """At the trial's own size, with exponential times. Every time is in `unit`."""

    unit: str
    length: float
    """From the first randomization to the end of follow-up."""
    horizon: float
    """The time after randomization at which the effects are differences in risk."""
    mediator_at: float
    hazard_ratio: float
    hazard: PerArm[float]
    dropout_hazard: PerArm[float]
    median: PerArm[float]
    risk: PerArm[float]
    """By the horizon."""
    risk_after_mediator: PerArm[float]
    """By the horizon, for those who are event-free when the mediator is measured."""
    event_chance: PerArm[float]
    """The chance that a participant's event is observed."""
    reach: PerArm[float]
    """The share who are event-free and still followed when the mediator is measured."""
    mean_follow_up: float
    """Until the event, dropout or the end of the trial."""
    events: int
    events_before_mediator: int
    share_before_mediator: float
    reaching: int
    """How many the natural effects are analyzed in."""


@dataclass(frozen=True)
class Trade:
    """One minimum follow-up. The hazards and the mediator's hazard ratio stay as they are."""

    minimum: float
    length: float
    randomized_total: int | None
    events: int | None
    power: float
    """The lowest power of the listed effects, at the trial's own size."""
    is_design: bool


def follow_up_of(design: SolvedDesign, arms: PerArm[float]) -> FollowUp | None:
    """`arms` holds those who would have both the mediator and the outcome, but for early events."""
    timing, table, plan = design.model.outcome.timing, design.tables.follow_up, design.plan
    if not (timing and table):
        return None
    everyone = _everyone(plan, arms)
    events, early = (_among(everyone, each) for each in (timing.event_chance, timing.early_chance))
    at_risk = each_arm(lambda arm: timing.event_chance[arm] / timing.hazard[arm])
    return FollowUp(
        unit=table.unit,
        length=timing.length,
        horizon=timing.horizon,
        mediator_at=timing.mediator_at,
        hazard_ratio=timing.hazard.treated / timing.hazard.control,
        hazard=timing.hazard,
        dropout_hazard=timing.dropout,
        median=timing.hazard.map(lambda hazard: math.log(2) / hazard),
        risk=timing.risks(timing.horizon),
        risk_after_mediator=timing.risks(timing.span),
        event_chance=timing.event_chance,
        reach=timing.reach,
        mean_follow_up=_among(everyone, at_risk) / sum(everyone),
        events=_events(timing, plan, arms),
        events_before_mediator=round(early),
        share_before_mediator=early / events,
        reaching=round(_among(_in_all_arms(plan, arms), timing.reach)),
    )


def trade_of(design: SolvedDesign, trial: TrialSize) -> tuple[Trade, ...]:
    """For a secondary aim, the rows are for the total effect alone."""
    timing, plan = design.model.outcome.timing, design.plan
    if not timing or (plan.is_secondary and not design.as_analyzed.effects[TOTAL.id]):
        return ()
    plan = replace(plan, listed=(TOTAL,)) if plan.is_secondary else plan
    return tuple(_rows(design, plan, timing, trial))


def _rows(design: SolvedDesign, plan: Plan, timing: Timing, trial: TrialSize) -> Iterator[Trade]:
    model = design.model.canonical()
    model = model.with_mediator_effect_of(model)
    minimums = [timing.minimum * each for each in _MULTIPLES]
    if not timing.minimum:
        minimums = [timing.recruitment * each for each in _OF_RECRUITMENT]
    for minimum in (each for each in minimums if each >= timing.mediator_at):
        try:
            calculator = PowerCalculator(
                model.with_value(MINIMUM, minimum).solve(), plan, plan.analysis
            )
        except NoLawError:
            continue
        own, total, events = replace(timing, minimum=minimum), None, None
        if needed := calculator.recommendation:
            total, size = needed.randomized.total, size_in(plan, needed)
            if plan.is_secondary:
                size = TrialSize(float(total * plan.scheme.kept), None)
            events = _events(own, plan, size.arms(plan))
        power = min(calculator.power(e.id, *trial) or 0.0 for e in plan.listed)
        yield Trade(minimum, own.length, total, events, power, minimum == timing.minimum)


def _events(timing: Timing, plan: Plan, arms: PerArm[float]) -> int:
    return math.ceil(round(_among(_everyone(plan, arms), timing.event_chance), 6))


def _everyone(plan: Plan, arms: PerArm[float]) -> PerArm[float]:
    """Add those who lack the mediator, since their events count for the total effect."""
    return _in_all_arms(plan, each_arm(lambda a: arms[a] / float(plan.scheme.with_mediator[a])))


def _in_all_arms(plan: Plan, arms: PerArm[float]) -> PerArm[float]:
    return arms.with_arm(1, plan.scheme.treated_arms * arms.treated)


def _among(arms: PerArm[float], each: PerArm[float]) -> float:
    return sum(arms[arm] * each[arm] for arm in ARMS)
