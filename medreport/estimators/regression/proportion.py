"""One binary mediator by regression, where weighting is not wanted or cannot serve."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from medreport.core.vocabulary import PerArm
from medreport.core.wording import Message, say
from medreport.estimation.covariates import Covariates
from medreport.estimation.plan import AnalysisPlan
from medreport.estimators.regression.estimator import Regression
from medreport.estimators.regression.joint_population import JointPopulation
from medreport.estimators.regression.least_squares import LeastSquares, own
from medreport.estimators.regression.least_squares_laws import LeastSquaresLaws
from medreport.estimators.regression.link import LinkRegression
from medreport.estimators.regression.population import RegressionPopulation
from medreport.keys.part import Changes
from medreport.mediators.joint import JointLaw
from medreport.mediators.proportion import ProportionLaw, ProportionMediator
from medreport.models.laws import PathStatistics, Working


@dataclass(frozen=True)
class ProportionLaws(LeastSquaresLaws):
    mediator: ProportionLaw | None = None

    @property
    def methods(self) -> tuple[str, ...]:
        return ()

    def normal_paths(self, method: str, share: float) -> PathStatistics:
        return {}

    def scaled(self, shift: float = 1, mediator_effect: float = 1, *, as_stated: bool) -> Self:
        assert self.mediator
        law, laws = (
            self.mediator.shifted(shift),
            super().scaled(shift, mediator_effect, as_stated=as_stated),
        )
        return replace(laws.with_spread(law.variance), mediator=law)

    def working(self, share: float) -> Working:
        assert self.mediator
        return {
            **super().working(share),
            "mediator_residual_variance": self.paths.mediator_variance,
            "shift_signal": float(self.mediator.statistic(share).signal),
            "mediator_coefficient": self.mediator_coefficient,
            "mediator_coefficient_variance": float(self.coefficient_variances(share).slope),
            "arm_coefficient_variance": float(self.coefficient_variances(share).arm),
        }


@dataclass(frozen=True)
class BinaryLeastSquares(LeastSquares):
    """For a binary mediator, or a sum that holds one. Its variance always differs by arm.

    That biases the outcome's textbook errors only if the outcome's own SD differs too.
    """

    in_paper = False

    @staticmethod
    def why_ignored() -> tuple[Message, Message]:
        return own("ignored.by_regression"), say("ignored_input.no_weights")

    @property
    def _sds_differ(self) -> bool:
        return len(set(self.stated_residual or self.outcome.variance)) > 1

    def _is_uneven(self, scale: PerArm[float], residual: PerArm[float]) -> bool:
        return self._sds_differ

    @property
    def plan(self) -> AnalysisPlan:
        return replace(super().plan, mediator_sd_by_arm=self._sds_differ)


@dataclass(frozen=True)
class ProportionLeastSquares(BinaryLeastSquares):
    mediators: ProportionMediator

    def solve(self) -> ProportionLaws:
        laws = super().solve()
        return ProportionLaws(
            laws.targets, laws.paths, laws.baseline_variance, laws.hc3, self.mediators.law
        )

    def population(self, covariates: Covariates) -> JointPopulation:
        return _alone(super().population(covariates))

    def with_strength(self, mediator: str | None, strength: float) -> Changes:
        """Its strength is in the outcome's SDs, and is no partial correlation."""
        return Regression.with_strength(self, mediator, strength)


@dataclass(frozen=True)
class ProportionLinkRegression(LinkRegression):
    def population(self, covariates: Covariates) -> JointPopulation:
        return _alone(super().population(covariates))


def _alone(population: RegressionPopulation) -> JointPopulation:
    return JointPopulation.around(population, JointLaw((population.mediator,)), np.ones(1))
