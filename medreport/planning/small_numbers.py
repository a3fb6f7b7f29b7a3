"""Warnings about a trial with too few participants or events for its formulas."""

from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

from medreport.core import limits
from medreport.core.checks import Check, passed, warned
from medreport.core.vocabulary import ARM_NAMES, ARMS, PerArm, each_arm
from medreport.core.wording import Message, say
from medreport.models.model import Model
from medreport.planning.results import Sizing
from medreport.planning.solving import SolvedDesign
from medreport.randomization.scheme import Scheme

_FEWEST_EVENTS = 5
_FEWEST_EXPECTED = 10
_FEWEST_FOR_NORMAL = 20


class _Group(NamedTuple):
    """The participants in one arm who are `with` or `without` a variable."""

    size: float
    arm: str
    having: str
    variable: str

    @property
    def said(self) -> Message:
        variable = {"variable": self.variable} if self.variable else {}
        return say(f"expected_counts.{self.having}", arm=self.arm, **variable)


def smallest_arm_checks(
    design: SolvedDesign, sizing: Sizing, minimum_sets_size: bool
) -> Iterator[Check]:
    """Warn if the trial has an arm below the minimum, or if the minimum sets its size."""
    scheme, needed, fewest = design.plan.scheme, sizing.recommended, limits.FEWEST_IN_ARM
    key = scheme.planned_key
    arms = _analyzed_of(scheme, scheme.planned) if scheme.planned else needed.analyzed.arms
    analyzed, arm = min(zip(arms, ARM_NAMES, strict=True))
    if analyzed < fewest:
        said = say(
            f"smallest_arm.{'planned' if scheme.planned else 'formula'}",
            arm=arm,
            analyzed=analyzed,
            fewest=fewest,
            key=key,
            raise_to=_smallest_planned(scheme, (needed.clusters or needed.randomized).total),
        )
        yield warned("smallest_arm", said, key)
    elif minimum_sets_size and not scheme.planned:
        sizes = {"fewest": fewest, "randomized": needed.randomized.total}
        if needed.clusters:
            sizes["fewest_clusters"] = limits.FEWEST_CLUSTERS_IN_ARM
        name = "in_clusters" if needed.clusters else "sets_size"
        yield warned("smallest_arm", say(f"smallest_arm.{name}", **sizes, key=key), key)


def small_planned_arm(scheme: Scheme) -> Iterator[Check]:
    """Warn if a size that is justified elsewhere leaves an arm below the minimum."""
    if not scheme.planned:
        return
    analyzed, arm = min(zip(_analyzed_of(scheme, scheme.planned), ARM_NAMES, strict=True))
    if analyzed < (fewest := limits.FEWEST_IN_ARM):
        sizes = {"analyzed": analyzed, "raise_to": _smallest_planned(scheme, scheme.planned)}
        said = say("smallest_arm.planned", arm=arm, fewest=fewest, key=scheme.planned_key, **sizes)
        yield warned("smallest_arm", said, scheme.planned_key)


def _analyzed_of(scheme: Scheme, planned: int) -> PerArm[float]:
    units = scheme.divided(planned, scheme.treated_share)
    return each_arm(lambda arm: float(units[arm] * scheme.analyzed_in_unit[arm]))


def _smallest_planned(scheme: Scheme, needed: int) -> int:
    """Return the fewest units, from `needed` up in whole blocks, that reach the minimum."""
    totals = range(needed, needed + limits.SAMPLE_SIZE, scheme.block or 1)
    position = bisect_left(
        totals, True, key=lambda n: min(_analyzed_of(scheme, n)) >= limits.FEWEST_IN_ARM
    )
    return totals[position]


def count_checks(design: SolvedDesign, sizing: Sizing, arms: PerArm[float]) -> Iterator[Check]:
    """Check the expected counts. `arms` holds the numbers analyzed at the trial's own size."""
    yield expected_counts(design, arms, bool(sizing.size_by_simulation))
    needed = sizing.recommended
    if not sizing.planned or sizing.size_by_simulation or _few_events(design.model, arms):
        return
    if events := _few_events(design.model, needed.analyzed.arms.map(float)):
        said = say(
            "few_events_needed",
            needed=needed.randomized.total,
            group=events.said,
            size=events.size,
            fewest=_FEWEST_EVENTS,
        )
        yield warned("few_events_needed", said, "analysis.sizing")


def _groups(model: Model, arms: PerArm[float]) -> list[_Group]:
    timing = model.outcome.timing
    # The outcome's own shares allow for those who leave before the mediator is measured.
    measured = each_arm(lambda arm: arms[arm] * timing.reach[arm]) if timing else arms
    return [
        _Group(
            (arms if variable == "outcome" else measured)[arm] * share,
            ARM_NAMES[arm],
            having,
            variable,
        )
        for variable, shares in model.proportions.items()
        for arm in ARMS
        for having, share in [("with", shares[arm]), ("without", 1 - shares[arm])]
    ]


def _few_events(model: Model, arms: PerArm[float]) -> _Group | None:
    """Return the outcome's smallest group, if it is too small for the power to be trusted."""
    # A test of a time to event needs events, and nobody need be left without one.
    sides = ("with", "without") if model.outcome.expected_events(arms) is None else ("with",)
    groups = (g for g in _groups(model, arms) if g.variable == "outcome" and g.having in sides)
    return min((g for g in groups if round(g.size, 9) < _FEWEST_EVENTS), default=None)


def expected_counts(design: SolvedDesign, arms: PerArm[float], simulated: bool = False) -> Check:
    groups = _groups(design.model, arms)
    fewest = _FEWEST_EXPECTED if groups else _FEWEST_FOR_NORMAL
    smallest = min(groups or [_Group(arms[arm], ARM_NAMES[arm], "arm", "") for arm in ARMS])
    shared = {"group": smallest.said, "size": smallest.size}
    if smallest.size >= fewest:
        return passed("expected_counts", say("expected_counts.passed", **shared))
    if not (events := _few_events(design.model, arms)):
        return warned("expected_counts", say("expected_counts.small", **shared, fewest=fewest))
    advice = say("expected_counts.size_by_simulation")
    planned = design.plan.planned_analyzed
    if planned := planned or (design.plan.is_secondary and sum(arms)):
        advice = say("expected_counts.simulate_planned", analyzed=round(planned))
    found = say(
        f"expected_counts.{'these' if events == smallest else 'others'}",
        group=events.said,
        size=events.size,
        fewest=_FEWEST_EVENTS,
    )
    name = "simulated" if simulated and not planned else "few_events"
    said = say(f"expected_counts.{name}", **shared, fewest=fewest, events=found, advice=advice)
    return warned("expected_counts", said)
