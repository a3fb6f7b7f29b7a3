"""The paper's two models: a binary mediator with a continuous or a binary outcome."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

from medreport.core.checks import Check, judged
from medreport.core.estimands import Estimand
from medreport.core.vocabulary import ARMS, PerArm, each_arm
from medreport.core.wording import Said
from medreport.models.common.checks import effect_checks
from medreport.models.common.keys import (
    BINARY_MEDIATOR_KEYS,
    CONTINUOUS_OUTCOME_KEYS,
    DIRECT_KEY,
    EFFECT_KEYS,
    MEDIATOR_ODDS_KEY,
    MEDIATOR_ODDS_RATIO,
    RISK_KEYS,
)
from medreport.models.common.paths import Paths
from medreport.models.laws import NoLawError
from medreport.models.model import TEST
from medreport.models.rmpw.checks import (
    odds_ratio_failures,
    probit_checks,
    residual_check,
    small_sample_check,
    sparse_cell_check,
    weight_checks,
)
from medreport.models.rmpw.inputs import WEIGHTING_KEYS, BinaryMediator
from medreport.models.rmpw.laws import WeightingLaws, require_overlap
from medreport.models.rmpw.linear_outcome import LinearOutcome
from medreport.models.rmpw.odds_ratio import effect_for_odds_ratio
from medreport.models.rmpw.outcome_law import OutcomeLaw

if TYPE_CHECKING:
    from medreport.estimation.covariates import Covariates
    from medreport.models.analysis import TrialAnalysis
    from medreport.models.pilot import PilotMethod
    from medreport.models.rmpw.analysis import PlannedWeighting
    from medreport.simulation.population import Population


@dataclass(frozen=True)
class WeightingModel(BinaryMediator):
    @abstractmethod
    def solve(self) -> WeightingLaws: ...

    def cautions(self, analyzed: PerArm[float], listed: Sequence[Estimand]) -> Iterator[Check]:
        yield from super().cautions(analyzed, listed)
        yield small_sample_check(self, analyzed)

    def population(self, covariates: "Covariates") -> "Population":
        from medreport.models.rmpw.population import population_of

        return population_of(self.solve(), covariates, self._planned())

    def trial_analysis(self) -> "TrialAnalysis":
        from medreport.models.rmpw.trial import WeightingAnalysis

        return WeightingAnalysis(self._planned())

    def _planned(self) -> "PlannedWeighting":
        from medreport.models.rmpw.analysis import PlannedWeighting

        return PlannedWeighting(TEST in self.values, self.baseline_share is not None)


@dataclass(frozen=True)
class WithContinuousOutcome(WeightingModel):
    types: ClassVar[Mapping[str, str]] = {"mediator": "binary", "outcome": "continuous"}
    keys = (
        *BINARY_MEDIATOR_KEYS,
        *EFFECT_KEYS,
        DIRECT_KEY,
        *CONTINUOUS_OUTCOME_KEYS,
        *WEIGHTING_KEYS,
    )

    @classmethod
    def pilot_method(cls) -> "PilotMethod":
        from medreport.models.rmpw.pilot import ProbitPilot

        return ProbitPilot(binary_outcome=False)

    def checks(self) -> Iterator[Check]:
        yield from effect_checks(self)
        yield from weight_checks(self)
        yield residual_check(self)

    def solve(self) -> WeightingLaws:
        linear = _projections(self)
        if not all(law.residual_variance >= 0 for law in linear):
            raise NoLawError("residual_variance")
        return _laws(self, linear, PerArm(*linear))


@dataclass(frozen=True)
class WithBinaryOutcome(WeightingModel):
    types: ClassVar[Mapping[str, str]] = {"mediator": "binary", "outcome": "binary"}
    keys = (
        *BINARY_MEDIATOR_KEYS,
        *EFFECT_KEYS,
        DIRECT_KEY,
        *RISK_KEYS,
        MEDIATOR_ODDS_KEY,
        *WEIGHTING_KEYS,
    )

    @classmethod
    def pilot_method(cls) -> "PilotMethod":
        from medreport.models.rmpw.pilot import ProbitPilot

        return ProbitPilot(binary_outcome=True)

    def checks(self) -> Iterator[Check]:
        yield from effect_checks(self)
        yield from weight_checks(self)
        if not self.risks_are_supported:
            return
        if None in self._slopes_from_odds:
            yield judged("binary_calibration", odds_ratio_failures(self), Said())
        else:
            yield from probit_checks(self)

    @cached_property
    def _slopes_from_odds(self) -> tuple[float | None, ...]:
        """For each arm, if the design states the mediator's odds ratio."""
        if MEDIATOR_ODDS_RATIO not in self.values:
            return ()
        try:
            self.require_supported()
        except NoLawError:
            return None, None
        law, ratios = self.mediator_law, self.pair(MEDIATOR_ODDS_RATIO)
        return tuple(
            effect_for_odds_ratio(law, arm, self.risks[arm], self.correlation[arm], ratios[arm])
            for arm in ARMS
        )

    def stated_indirect(self, total: float | None) -> PerArm[float]:
        if not self._slopes_from_odds:
            return super().stated_indirect(total)
        # No law has a slope of 1: it stands in for none, and lets the other checks run.
        slopes = (1.0 if slope is None else slope for slope in self._slopes_from_odds)
        return PerArm(*(slope * self.mediator_change for slope in slopes))

    def cautions(self, analyzed: PerArm[float], listed: Sequence[Estimand]) -> Iterator[Check]:
        yield from super().cautions(analyzed, listed)
        yield sparse_cell_check(self, each_arm(self._outcome_law), analyzed)

    def solve(self) -> WeightingLaws:
        return _laws(self, _projections(self), each_arm(self._outcome_law))

    def _outcome_law(self, arm: int) -> OutcomeLaw:
        if None not in self._slopes_from_odds and (law := self.probit_outcome(arm)):
            return law
        raise NoLawError("binary_calibration")


def _projections(model: BinaryMediator) -> PerArm[LinearOutcome]:
    model.require_moved_mediator()
    require_overlap(model.mediator_law)
    return model.linear_outcomes()


def _laws(
    model: BinaryMediator, linear: PerArm[LinearOutcome], outcomes: PerArm[OutcomeLaw]
) -> WeightingLaws:
    mediator = model.mediator_law
    paths = Paths(
        model.mediator_change,
        each_arm(mediator.residual_variance),
        model.mediator_effects,
        linear.map(lambda law: law.residual_variance),
        model.outcome_variance,
        averaged=True,
    )
    return WeightingLaws(model.targets, paths, mediator, outcomes, model.baseline_variance)
