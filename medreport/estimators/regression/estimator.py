"""What the regressions of every outcome share."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from medreport.core.checks import Check
from medreport.core.normal import Numbers
from medreport.core.wording import Message
from medreport.estimation.covariates import Covariates
from medreport.estimation.plan import AnalysisPlan
from medreport.estimators.regression.least_squares_analysis import LeastSquaresAnalysis
from medreport.estimators.regression.link_analysis import LinkAnalysis
from medreport.estimators.regression.population import RegressionPopulation
from medreport.models.estimator import Estimator
from medreport.models.laws import Laws
from medreport.models.model import ModelKind
from medreport.outcomes.link import LinkedOutcome


class CoefficientVariances(NamedTuple):
    """On the root-N scale, in the outcome's regression."""

    arm: Numbers
    slope: Numbers
    noise: Numbers
    """For a further regressor of unit variance that is independent of all else."""


class RegressionLaws(Laws):
    """The laws of one mediator. If it is normal, it can stand for several."""

    @property
    @abstractmethod
    def mediator_coefficient(self) -> float: ...

    @abstractmethod
    def coefficient_variances(self, share: Numbers) -> CoefficientVariances: ...

    def effect_of(self, part: float) -> float:
        """Return what the treated arm's mean would lose with this part of its linear predictor."""
        return part

    def per_unit(self, effect: float | None, coefficient: float) -> float:
        """Return an effect over its coefficient; at zero, about the limit of that ratio."""
        return 1.0


@dataclass(frozen=True)
class Regression(Estimator):
    tolerated = ("outcome.score_correlation", "analysis.variance")

    @staticmethod
    @abstractmethod
    def why_ignored() -> tuple[Message, Message]:
        """Say why each of the tolerated keys has no effect."""

    @classmethod
    def ignored(cls, kind: ModelKind, supplied: Mapping[str, Any]) -> dict[str, Message]:
        reasons = zip(cls.tolerated, cls.why_ignored(), strict=True)
        return {key: why for key, why in reasons if key in supplied}

    @staticmethod
    def analysis_for(kind: ModelKind, plan: AnalysisPlan) -> LeastSquaresAnalysis | LinkAnalysis:
        if issubclass(kind.outcome, LinkedOutcome):
            return LinkAnalysis(plan, kind.mediators, kind.outcome)
        return LeastSquaresAnalysis(plan, kind.mediators, kind.outcome)

    def law_checks(self) -> Iterator[Check]:
        """Check that the outcome has a distribution given the mediator and the covariates."""
        return iter(())

    @abstractmethod
    def solve(self) -> RegressionLaws: ...

    @abstractmethod
    def population(self, covariates: Covariates) -> RegressionPopulation: ...
