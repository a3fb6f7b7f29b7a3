"""What a model's prose needs to know about a design. templates/models/README.md lists the prose."""

from dataclasses import dataclass
from typing import Literal

from medreport.core.numbers import number, power_percent
from medreport.report.context.facts import Mediator
from medreport.report.context.section import Section

TotalRatio = Literal["odds", "risk", "hazard"]
_TOTAL_RATIOS: tuple[TotalRatio, ...] = ("odds", "risk", "hazard")


@dataclass(frozen=True)
class ExampleCell:
    mediator: Mediator
    shift: str
    """In SDs or, for a prevalence, in percentage points."""
    strength: str
    effect: str
    """Its indirect effect, with the digits that a recalculation needs."""
    power: str


class ModelFacts(Section):
    @property
    def prose(self) -> str:
        """The name of the template that describes this model."""
        return f"models/{self.record.family}/prose.html"

    @property
    def the_mediator(self) -> str:
        return "the mediators" if self.facts.several else "the mediator"

    @property
    def each_mediator(self) -> str:
        return "each mediator" if self.facts.several else "the mediator"

    @property
    def adjusts(self) -> bool:
        """Whether the regressions have covariates, among which are any stratification factors."""
        return self.facts.has_covariates or bool(self.facts.strata)

    @property
    def in_groups(self) -> bool:
        """Whether a design effect calls for cluster-robust errors in an individual trial."""
        return max(self.facts.design_effect or [1]) > 1

    # The total effect.

    @property
    def covers_total(self) -> bool:
        """A secondary aim with a planned size leaves the primary analysis to another document."""
        return not (self.facts.is_secondary and self.facts.is_fixed)

    @property
    def total_has_t(self) -> bool:
        return self.covers_total and self.facts.total_test in ("t", "Welch t", "ANCOVA")

    @property
    def total_has_welch(self) -> bool:
        return self.total_has_t and self.facts.spread_differs

    @property
    def total_has_chi_square(self) -> bool:
        return self.covers_total and self.facts.total_test == "chi-square"

    @property
    def total_has_own_formula(self) -> bool:
        return self.total_has_t or self.total_has_chi_square or bool(self.facts.timing)

    @property
    def total_has_mantel_haenszel(self) -> bool:
        """That test takes participants to be independent, so clusters keep their regression."""
        facts = self.facts
        is_other = facts.has_events or facts.clusters or self.in_groups
        return self.covers_total and bool(facts.strata) and facts.is_risk and not is_other

    @property
    def total_has_score_test(self) -> bool:
        return self.total_has_mantel_haenszel or (self.total_has_chi_square and not self.in_groups)

    @property
    def total_is_signed_root(self) -> bool:
        return self.total_has_score_test and self.facts.get("design.sides") == 1

    # The tests.

    @property
    def names_test(self) -> bool:
        """Whether the design names its test. The errors then allow for a small sample."""
        return self.record.test is not None

    @property
    def is_joint(self) -> bool:
        return self.record.test == "joint"

    @property
    def has_test_powers(self) -> bool:
        """A record of 1.0.0 has no powers but those of the large-sample formula."""
        return bool(self.record.tests) or self.facts.is_secondary

    @property
    def is_robust(self) -> bool:
        """Whether the least-squares fits behind the natural effects have HC3 errors."""
        return bool(self.facts.get("analysis.errors") == "robust")

    # The mediators.

    @property
    def has_index(self) -> bool:
        """Whether the design has [[mediators]], which act through one weighted sum."""
        return bool(self.record.protocol.mediators)

    @property
    def is_mixed(self) -> bool:
        """Whether any of the [[mediators]] is binary, so that their sum is not normal."""
        return self.has_index and self.facts.any_binary

    @property
    def tests_proportions(self) -> bool:
        """Whether a binary mediator's shift is a difference in proportions, not a probit's."""
        by_least_squares = self.facts.get("analysis.method") in ("baron-kenny", "logistic")
        return self.is_mixed or (self.facts.has_prevalence and by_least_squares)

    @property
    def uses_probit(self) -> bool:
        return self.facts.has_prevalence and not self.tests_proportions

    @property
    def has_score(self) -> bool:
        """Whether a covariate score predicts a binary mediator."""
        binary = (m for m in self.facts.mediators if m.is_binary)
        return any(self.facts.get(m.prefix + "r_squared") for m in binary)

    @property
    def mediator_is_predicted(self) -> bool:
        """Whether covariates explain part of a mediator."""
        return any(self.facts.get(m.prefix + "r_squared") for m in self.facts.mediators) or (
            self.mediator_has_baseline
        )

    @property
    def mediator_has_baseline(self) -> bool:
        return any(self.facts.get(m.prefix + "baseline_correlation") for m in self.facts.mediators)

    @property
    def mediator_sd_is_reduced(self) -> bool:
        """Whether a residual SD follows from a stated SD and what the covariates explain."""
        continuous = (m for m in self.facts.mediators if not m.is_binary)
        stated = (self.facts.is_supplied(m.prefix + "residual_sd") for m in continuous)
        return not all(stated) and self.mediator_is_predicted

    @property
    def mediator_sd_differs(self) -> bool:
        key = "mediator.residual_sd"
        return key in self.record.inputs and len(set(self.facts.pair(key))) > 1

    # The outcome.

    @property
    def outcome_has_baseline(self) -> bool:
        return "outcome.baseline_correlation" in self.record.inputs

    @property
    def residual_is_stated(self) -> bool:
        return self.facts.is_supplied("outcome.residual_sd")

    # The regressions.

    @property
    def has_one_slope(self) -> bool:
        return self.record.planned_analysis != "regression"

    @property
    def allows_unlike_variances(self) -> bool:
        """Whether least squares with one slope gives the direct effect a robust error."""
        is_uneven = self.mediator_sd_differs or (self.names_test and self.outcome_sds_differ)
        return self.is_robust or is_uneven

    @property
    def outcome_sds_differ(self) -> bool:
        """A binary mediator alone makes the residual SDs differ, and that does not count."""
        key = "outcome.residual_sd"
        is_known = self.residual_is_stated if self.facts.any_binary else key in self.record.inputs
        return len(set(self.facts.pair(key))) > 1 if is_known else self.facts.spread_differs

    @property
    def hc2(self) -> Literal["mediator", "outcome"] | None:
        """The variable whose unlike variances call for HC2 errors. CR2 and HC3 need no help."""
        if self.facts.clusters or self.is_robust or not self.allows_unlike_variances:
            return None
        if self.mediator_sd_differs:
            return "mediator" if self.has_one_slope or self.names_test else None
        return "outcome" if self.has_one_slope else None

    @property
    def hc2_on_paths(self) -> bool:
        return self.hc2 == "mediator" or bool(self.hc2 and self.facts.any_binary)

    @property
    def uses_welch(self) -> bool:
        return self.mediator_sd_differs and self.is_joint and not self.facts.clusters

    # How the design states its effects.

    @property
    def total_ratio(self) -> TotalRatio | None:
        """The kind of ratio that gives the treated arm's risk, if one does."""
        stated = (kind for kind in _TOTAL_RATIOS if self.facts.is_supplied(f"effects.{kind}_ratio"))
        return next(stated, None) if self.record.completed_inputs else None

    @property
    def states_mediator_ratio(self) -> bool:
        """A grid's cells state a ratio too."""
        if self.facts.is_secondary and "effects.nie" not in self.record.inputs:
            return True
        stated = (key for key in self.record.inputs if self.facts.is_supplied(key))
        return any(".mediator_" in key and key.endswith("_ratio") for key in stated)

    @property
    def states_partial_correlation(self) -> bool:
        return self.facts.is_supplied("effects.partial_correlation")

    @property
    def example(self) -> ExampleCell | None:
        """The cell of a secondary aim's grid that stands in for an unstated effect."""
        if not ((mechanism := self.record.mechanism) and (cell := mechanism.example)):
            return None
        place = cell.mediator, cell.shift, cell.strength
        effect = next(c.nie for c in mechanism.grid if (c.mediator, c.shift, c.strength) == place)
        mediator = next(each for each in self.facts.mediators if each.id == cell.mediator)
        shift = number(cell.shift * (100 if mediator.is_binary else 1))
        return ExampleCell(
            mediator,
            shift,
            number(cell.strength, 6),
            self.facts.amount(effect or 0, 5),
            power_percent(cell.power, self.facts.target),
        )
