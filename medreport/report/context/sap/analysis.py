"""The sap's section `analysis`: the estimator, and the test of every effect."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from medreport.core.text import series
from medreport.report.context.facts import Effect, TestName
from medreport.report.context.sap.model import ModelFacts
from medreport.report.context.section import Section


@dataclass(frozen=True)
class PlannedTest:
    effect: str
    listed: bool
    test: TestName
    alpha: float
    coverage: float
    direction: Literal["below", "above"] | None
    """The side of zero on which a one-sided test looks for the effect."""
    shift: Literal["lowered", "raised"] | None
    """What a one-sided joint test asks of the mediator."""


@dataclass(frozen=True)
class Bonferroni:
    alpha: float
    divisor: int
    effects: int
    comparisons: int | None
    counts_both_arms: bool
    """Whether one test is counted twice, because the design lists it under both arms."""


class PlannedAnalysis(Section):
    @cached_property
    def model(self) -> ModelFacts:
        return ModelFacts(self.facts)

    @property
    def covariates(self) -> str:
        names = self.facts.covariates
        if names[1:] and any("," in name for name in names):
            return f"{'; '.join(names[:-1])}; and {names[-1]}"
        return series(names)

    @property
    def has_one_covariate(self) -> bool:
        return len(self.facts.covariates) == 1

    @property
    def is_one_sided(self) -> bool:
        return self.facts.sidedness == "one-sided"

    @property
    def tests(self) -> list[PlannedTest]:
        """A row for each effect, listed or not. Mediators that are all tested alike share one."""
        each = [effect for effect in self.facts.distinct if effect.mediator]
        alike = {replace(self._test(e), effect="the effect through each mediator") for e in each}
        if len(alike) == 1 and each[1:]:
            return [*alike, *(self._test(e) for e in self.facts.distinct if not e.mediator)]
        return [self._test(effect) for effect in self.facts.distinct]

    def _test(self, effect: Effect) -> PlannedTest:
        tail = effect.alpha / self.facts.get("design.sides")
        row = PlannedTest(
            effect.full_name, effect.listed, effect.test, effect.alpha, 1 - 2 * tail, None, None
        )
        if not self.is_one_sided:
            return row
        if not effect.size:  # With no planned sign, `analyze` tests both tails.
            return replace(row, alpha=2 * tail)
        row = replace(row, direction="below" if effect.size < 0 else "above")
        if effect.test != "joint-significance":
            return row
        return replace(row, shift="lowered" if self._shift(effect) < 0 else "raised")

    def _shift(self, effect: Effect) -> float:
        if self.facts.has_prevalence:
            control, treated = self.facts.pair("mediator.prevalence")
            return treated - control
        return float(self.facts.get((effect.mediator or self.facts.mediators[0]).prefix + "shift"))

    @property
    def bonferroni(self) -> Bonferroni | None:
        alpha, own = self.facts.get("design.alpha"), self.facts.listed[0].alpha
        if own == alpha:
            return None
        effects, arms = len(self.record.estimands), self.facts.treated_arms
        twice = effects > len(self.facts.listed)
        return Bonferroni(alpha, round(alpha / own), effects, arms if arms > 1 else None, twice)

    @property
    def has_several_tests(self) -> bool:
        return len(self.facts.listed) * self.facts.treated_arms > 1

    @property
    def offers_command(self) -> bool:
        """`analyze` takes complete cases, so it may not be what a plan for missing data asks."""
        return self.model.has_test_powers and not self.record.protocol.missing_data
