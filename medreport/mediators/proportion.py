"""A binary mediator whose shift is tested as a difference in proportions, by least squares."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from medreport.core.normal import Array, Flags, Numbers
from medreport.core.vocabulary import ARMS, PerArm, each_arm
from medreport.estimation.least_squares import fit_linear
from medreport.estimation.newton import Search
from medreport.estimation.plan import AnalysisPlan
from medreport.estimation.samples import PathEstimates, Trials
from medreport.inference.evidence import Statistic
from medreport.inference.sources import difference_variance, welch_freedom
from medreport.mediators.binary import BinaryMediator, ProbitLaw
from medreport.mediators.normal import shift_of


@dataclass(frozen=True)
class ProportionLaw(ProbitLaw):
    @cached_property
    def score_slope(self) -> float:
        """Its least-squares slope on the score, for both arms together."""
        return sum(map(self.score_covariance, ARMS)) / 2

    @cached_property
    def variance(self) -> PerArm[float]:
        """What that slope leaves of its variance."""
        return each_arm(
            lambda a: self.residual_variance(a) + (self.score_covariance(a) - self.score_slope) ** 2
        )

    def statistic(self, share: Numbers) -> Statistic:
        signal = abs(self.mean_shift) / difference_variance(self.variance, share) ** 0.5
        return Statistic(signal, 0.0, *welch_freedom(self.variance, share))


@dataclass(frozen=True)
class ProportionMediator(BinaryMediator):
    shift_scale = None
    pilot_note = " A probit regression gives a binary mediator's prevalences and R²."

    @cached_property
    def law(self) -> ProportionLaw:
        return ProportionLaw.solved(self.proportion, self.explained)

    @property
    def sd(self) -> PerArm[float]:
        """The SD given arm and covariates."""
        return self.law.variance.map(math.sqrt)

    @staticmethod
    def test_shift(
        trials: Trials, plan: AnalysisPlan, search: Search, start: Array | None
    ) -> tuple[PathEstimates, Flags]:
        fit = fit_linear(trials.regressors(), trials.mediator, trials.clusters, plan.robust)
        is_constant = np.ptp(trials.mediator, axis=1) == 0
        return shift_of(fit, trials, plan, is_event=True), is_constant | (fit.freedom < 1)
