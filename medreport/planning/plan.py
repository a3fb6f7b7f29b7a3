"""What a design asks for: which effects, at which levels and power, and how to randomize."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from medreport.core import limits
from medreport.core.estimands import TOTAL, Estimand
from medreport.core.vocabulary import PerArm, each_arm
from medreport.estimation.plan import TotalTest
from medreport.inference import PAPER_FORMULA, RECOMMENDED_TEST, TESTS, UNNAMED_TEST
from medreport.inference.evidence import Level
from medreport.inference.procedure import Procedure
from medreport.models.estimator import TEST
from medreport.models.model import Model
from medreport.planning.inputs import FEWEST_IN_ARM
from medreport.planning.results import Recommendation
from medreport.randomization import SCHEMES
from medreport.randomization.scheme import GroupSizes, Scheme, as_typed

_POWER = "mechanism.power"


@dataclass(frozen=True)
class Approach:
    """A way to estimate the effects, and to test them."""

    method: str
    test: Procedure


@dataclass(frozen=True)
class Plan:
    estimands: tuple[Estimand, ...]
    listed: tuple[Estimand, ...]
    """The estimands that the trial is sized for."""
    levels: Mapping[str, Level]
    power: float
    scheme: Scheme
    sizing: Approach
    """The approach that sets the recommended size."""
    analysis: Approach
    """The approach that the documents prescribe."""
    fewest_in_arm: int
    """The fewest analyzed in an arm of any size that is proposed; 0 for no minimum."""
    total_power: float | None
    """The total effect's own target. It differs from `power` only for a secondary aim."""
    total_test: TotalTest = "z"
    adjusted: bool = False
    """Whether the total effect's test adjusts for covariates."""
    is_secondary: bool = False
    has_error: bool = False
    """Whether a mediator is measured with error, which biases the direct effects."""

    def power_for(self, estimand: str) -> float | None:
        return self.total_power if estimand == TOTAL.id else self.power

    def scheme_for(self, estimand: str) -> Scheme:
        return self.scheme.for_total if estimand == TOTAL.id else self.scheme

    def counted_for(self, estimand: str) -> float:
        """How many this effect's analysis counts, for each one with mediator and outcome."""
        return float(self.scheme_for(estimand).kept / self.scheme.kept)

    def complete_arms(self, needed: Recommendation) -> PerArm[float]:
        """Return how many in each arm of this trial have both the mediator and the outcome."""
        own, arms = self.scheme_for(needed.estimand).retention, needed.analyzed.arms
        return each_arm(lambda arm: float(arms[arm] * self.scheme.retention[arm] / own[arm]))

    def complete_sizes(self, needed: Recommendation) -> GroupSizes:
        return self.scheme.sizes(self.complete_arms(needed).map(round))

    @cached_property
    def share(self) -> float:
        """The treated arm's share of those analyzed in a comparison: the paper's π_1."""
        return float(self.scheme.analyzed_share)

    @cached_property
    def by_id(self) -> dict[str, Estimand]:
        return {estimand.id: estimand for estimand in self.estimands}

    @property
    def test_is_named(self) -> bool:
        return self.sizing == self.analysis

    @property
    def with_planned_variance(self) -> Approach:
        """The test that sets the size, with the planned method in place of the sizing method."""
        return Approach(self.analysis.method, self.sizing.test)

    @property
    def natural(self) -> list[Estimand]:
        return [estimand for estimand in self.estimands if estimand.natural]

    @property
    def planned_n(self) -> int | None:
        units = self.scheme.planned_units
        return self.scheme.randomized_in(units).total if units else None

    @cached_property
    def planned_analyzed(self) -> float | None:
        scheme = self.scheme
        return float(scheme.planned * scheme.unit_size * scheme.kept) if scheme.planned else None

    @property
    def smallest_simulated(self) -> int:
        """The analyzed total below which no search by simulation goes."""
        smaller = min(self.scheme.in_each_arm(1, self.share))
        return max(math.ceil(limits.FEWEST_IN_ARM / smaller), self.scheme.fewest)

    @property
    def planned_sizes(self) -> GroupSizes | None:
        """The whole numbers analyzed in a simulated trial of the planned size."""
        analyzed = self.planned_analyzed
        return self.scheme.split_analyzed(round(analyzed)) if analyzed else None

    def for_values(self, values: Mapping[str, Any]) -> "Plan":
        """Return the plan for these values, in which one of the scheme's own keys may differ."""
        return replace(self, scheme=self.scheme.from_inputs(values)) if self.scheme.keys else self

    def with_cluster_size(self, size: float) -> "Plan":
        return replace(self, scheme=replace(self.scheme, unit_size=as_typed(size)))

    @property
    def smallest_cluster(self) -> int:
        """The smallest size at which a cluster keeps someone to analyze."""
        return max(2, math.ceil(1 / min(self.scheme.retention)))

    def recommending(self, estimand: str, n: int) -> Recommendation:
        scheme = self.scheme_for(estimand)
        return Recommendation(
            estimand, scheme.analyzed(n), scheme.randomized(n), scheme.clusters(n)
        )


def plan_of(model: Model, values: Mapping[str, Any]) -> Plan:
    by_id = {estimand.id: estimand for estimand in model.estimands}
    listed = tuple(by_id[name] for name in values["design.estimands"])
    scheme = SCHEMES[values["design.randomization"]].from_inputs(values)
    is_secondary, bonferroni = _POWER in values, values["design.multiplicity"] == "bonferroni"
    families = [listed]
    if is_secondary:
        natural = tuple(estimand for estimand in listed if estimand.natural)
        if not any(estimand.kind == "indirect" for estimand in natural):
            natural = (*model.mediated, *natural)
        families = [natural, () if scheme.planned else (TOTAL,)]

    def level(estimand: Estimand) -> Level:
        table = "mechanism" if estimand.natural else "design"
        alpha, sides = (
            values.get(f"{table}.{name}", values[f"design.{name}"]) for name in ("alpha", "sides")
        )
        tests = sum(len(family) for family in families if estimand in family) * scheme.treated_arms
        return Level(alpha / (tests if bonferroni and tests else 1), sides)

    default_test = None if model.estimator.paper_method else RECOMMENDED_TEST
    named = TESTS.get(values.get(TEST, ""), default_test)
    return Plan(
        model.estimands,
        tuple(estimand for family in families for estimand in family),
        {estimand.id: level(estimand) for estimand in model.estimands},
        values[_POWER if is_secondary else "design.power"],
        scheme,
        Approach(model.estimator.sizing_method, named or PAPER_FORMULA),
        Approach(model.estimator.planned_method, named or UNNAMED_TEST),
        values.get(FEWEST_IN_ARM, 0) if named else 0,
        values.get("design.power"),
        model.outcome.total_test,
        model.outcome.baseline_share is not None,
        is_secondary,
        model.mediators.has_error,
    )
