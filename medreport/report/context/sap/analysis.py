"""The sap's section `analysis`: the estimator, and the test of every effect."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from medreport.core.text import series
from medreport.report.context.facts import Effect
from medreport.report.context.sap.model import ModelFacts
from medreport.report.context.sap.sizing import by_arm
from medreport.report.context.section import Section


@dataclass(frozen=True)
class PlannedTest:
    effect: str
    listed: bool
    test: str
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
    comparisons: int | None
    counts_both_arms: bool
    """Whether one test is counted twice, because the design lists it under both arms."""


class PlannedAnalysis(Section):
    @cached_property
    def model(self) -> ModelFacts:
        return ModelFacts(self.facts)

    @property
    def covariates(self) -> str:
        return _listing(self.facts.covariates)

    @property
    def strata(self) -> str:
        return _listing(self.facts.strata)

    @property
    def has_one_factor(self) -> bool:
        return len(self.facts.strata) == 1

    @property
    def design_effect(self) -> str | None:
        return by_arm(self.facts.design_effect, 12) if self.facts.design_effect else None

    @property
    def has_one_covariate(self) -> bool:
        return len(self.facts.covariates) == 1

    @property
    def is_one_sided(self) -> bool:
        """Whether any test is."""
        return any(self._sides(effect) == 1 for effect in self._tested)

    @property
    def has_undirected_test(self) -> bool:
        """Whether a secondary aim's one-sided test lacks the effect that would give it a side."""
        aims = (effect for effect in self._family if self.facts.is_secondary)
        return any(self._sides(effect) == 1 and not effect.size for effect in aims)

    @property
    def _tested(self) -> list[Effect]:
        return [e for e in self.facts.distinct if e.kind != "total" or self.model.covers_total]

    @property
    def _family(self) -> list[Effect]:
        """The effects that can share alpha. A secondary aim's total effect keeps its own."""
        return [e for e in self.facts.listed if e.kind != "total" or not self.facts.is_secondary]

    def _sides(self, effect: Effect) -> int:
        mechanism = self.record.mechanism
        if mechanism and effect.kind != "total":
            return mechanism.sides
        return int(self.facts.get("design.sides"))

    @property
    def tests(self) -> list[PlannedTest]:
        """A row for each effect, listed or not. Mediators that are all tested alike share one."""
        each = [effect for effect in self.facts.distinct if effect.mediator]
        alike = {replace(self._test(e), effect="the effect through each mediator") for e in each}
        if len(alike) == 1 and each[1:]:
            return [*alike, *(self._test(e) for e in self._tested if not e.mediator)]
        return [self._test(effect) for effect in self._tested]

    def _test(self, effect: Effect) -> PlannedTest:
        tail, listed = effect.alpha / self._sides(effect), effect in self._family
        name = self._total_test if effect.kind == "total" else effect.test
        row = PlannedTest(effect.full_name, listed, name, effect.alpha, 1 - 2 * tail, None, None)
        if self._sides(effect) == 2:
            return row
        if not effect.size:  # With no planned sign, `analyze` tests both tails.
            return replace(row, alpha=2 * tail)
        row = replace(row, direction="below" if effect.size < 0 else "above")
        if effect.test != "joint-significance":
            return row
        change = self.facts.change_in(effect.mediator or self.facts.mediators[0])
        return replace(row, shift="lowered" if change < 0 else "raised")

    @property
    def _total_test(self) -> str:
        """Strata and groups change the test that is run, but not the one behind the power."""
        facts, in_groups = self.facts, self.model.in_groups
        if facts.has_events:
            return "cluster-robust " * in_groups + "stratified " * bool(facts.strata) + "log-rank"
        if facts.total_tests_ratio:
            return "cluster-robust " * in_groups + facts.total_test
        if self.model.total_has_mantel_haenszel:
            return "Cochran–Mantel–Haenszel"
        return "cluster-robust t" if in_groups else facts.total_test

    @property
    def bonferroni(self) -> Bonferroni | None:
        facts, own = self.facts, self._family[0].alpha
        alpha, arms = facts.get("mechanism.alpha", facts.get("design.alpha")), facts.treated_arms
        if own == alpha:
            return None
        twice = len(self.record.estimands) > len(facts.listed)
        return Bonferroni(alpha, round(alpha / own), arms if arms > 1 else None, twice)

    @property
    def has_several_tests(self) -> bool:
        return len(self.facts.listed) * self.facts.treated_arms > 1

    @property
    def bootstraps(self) -> bool:
        """Whether the natural effects have percentile intervals."""
        return bool(self.facts.get("analysis.interval") == "bootstrap")

    @property
    def offers_command(self) -> bool:
        """`analyze` takes complete cases, so it may not be what a plan for missing data asks."""
        return self.model.has_test_powers and not self.record.protocol.missing_data


def _listing(names: Sequence[str]) -> str:
    if names[1:] and any("," in name for name in names):
        return f"{'; '.join(names[:-1])}; and {names[-1]}"
    return series(names)
