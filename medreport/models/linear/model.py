"""The model with a continuous mediator and a continuous outcome."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from medreport.core.checks import Check
from medreport.core.estimands import Estimand
from medreport.core.vocabulary import ARMS, PerArm
from medreport.models.common.checks import effect_checks
from medreport.models.common.paths import POOLED
from medreport.models.laws import NoLawError
from medreport.models.linear.checks import (
    interaction_check,
    pooled_error_check,
    residual_check,
    small_sample_check,
)
from medreport.models.linear.inputs import ContinuousMediator
from medreport.models.linear.laws import LinearLaws, variance_fits
from medreport.models.model import TEST

if TYPE_CHECKING:
    from medreport.estimation.covariates import Covariates
    from medreport.models.analysis import TrialAnalysis
    from medreport.models.linear.analysis import PlannedRegressions
    from medreport.models.pilot import PilotMethod
    from medreport.simulation.population import Population


@dataclass(frozen=True)
class LinearModel(ContinuousMediator):
    types: ClassVar[Mapping[str, str]] = {"mediator": "continuous", "outcome": "continuous"}
    splits_variance = True

    @classmethod
    def pilot_method(cls) -> "PilotMethod":
        from medreport.models.linear.pilot import LeastSquaresPilot

        return LeastSquaresPilot()

    def checks(self) -> Iterator[Check]:
        yield from effect_checks(self)
        if self.planned_method == POOLED:
            yield interaction_check(self)
        yield residual_check(self)

    def solve(self) -> LinearLaws:
        self.require_moved_mediator()
        paths = self.paths
        if not all(variance_fits(paths, arm) for arm in ARMS):
            raise NoLawError("residual_variance")
        return LinearLaws(self.targets, paths, self.baseline_variance)

    def cautions(self, analyzed: PerArm[float], listed: Sequence[Estimand]) -> Iterator[Check]:
        yield from super().cautions(analyzed, listed)
        yield small_sample_check(analyzed)
        paths, direct = self.paths, any(estimand.kind == "direct" for estimand in listed)
        textbook = self.planned_method == POOLED and not paths.robust
        if direct and textbook and len(set(paths.residual_variance)) > 1:
            yield pooled_error_check(self, analyzed.treated / sum(analyzed))

    def population(self, covariates: "Covariates") -> "Population":
        from medreport.models.linear.population import population_of

        return population_of(self.solve(), covariates, self._planned())

    def trial_analysis(self) -> "TrialAnalysis":
        from medreport.models.linear.trial import LeastSquaresAnalysis

        return LeastSquaresAnalysis(self._planned())

    def _planned(self) -> "PlannedRegressions":
        from medreport.models.linear.analysis import PlannedRegressions

        return PlannedRegressions(
            self.planned_method,
            tests_paths=TEST in self.values,
            adjusted=self.baseline_share is not None,
            unlike_mediator=len(set(self.mediator_sd)) > 1,
            unlike_outcome=self.paths.robust,
        )
