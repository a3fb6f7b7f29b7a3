"""Simulated trials whose outcome is a risk, and the tests that their two regressions give."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from medreport.core.estimands import FIVE_EFFECTS
from medreport.core.normal import Array
from medreport.core.vocabulary import PerArm, both_arms
from medreport.estimation.covariates import Covariates
from medreport.estimation.newton import LikelihoodFits
from medreport.estimation.samples import Estimates, PathEstimates, Trials
from medreport.models.common.index_population import IndexPopulation, OutcomeFit
from medreport.models.common.risk.mediators import Mediator
from medreport.simulation.population import PLANNED, Null

_ARM = 0


@dataclass(frozen=True)
class RiskPopulation(IndexPopulation):
    covariates: Covariates
    mediator: Mediator
    slope: float
    intercepts: PerArm[float]

    @abstractmethod
    def with_outcome(self, random: np.random.Generator, trials: Trials, index: Array) -> Trials:
        """Draws it, from each participant's linear predictor."""

    @abstractmethod
    def fit(self, trials: Trials, regressors: Array, start: Array) -> tuple[LikelihoodFits, Array]:
        """The fits, from the arm's coefficient on; and the total effect with its variance.

        The regressors are the intercept, the arm, the covariates and the mediators.
        """

    def under(self, null: Null) -> Self:
        if null == "no_mediator_shift":
            return replace(self, mediator=self.mediator.shifted(0))
        if null == "no_mediator_effect":
            return replace(self, slope=0.0)
        return replace(self, intercepts=both_arms(self.intercepts.control))

    def draw(self, random: np.random.Generator, count: int, arms: PerArm[int]) -> Trials:
        size = sum(arms)
        if self.covariates.law == "score" and not self.mediator.has_covariates:
            values, score = np.empty((count, 0, size)), np.zeros((count, size))
        else:
            values, score = self.covariates.draw(random, count, size)
        correlated = partial(self.draws.correlated, random, source="mediator", arms=arms)
        mediator, origin = self.mediator.draw(random, score, arms.control, correlated)
        index = self.slope * mediator
        index += np.repeat(list(self.intercepts), list(arms)) - self.slope * origin
        trials = Trials(arms.control, values, mediator, index, clusters=self.draws.clustering(arms))
        return self.with_outcome(random, trials, index)

    def analyze(
        self, random: np.random.Generator, count: int, arms: PerArm[int]
    ) -> dict[str, Estimates]:
        return {PLANNED: self.estimates(self.draw(random, count, arms))}

    def outcome_fit(self, trials: Trials, weights: Array) -> OutcomeFit:
        regressors, last = trials.regressors(with_mediator=True), slice(-len(weights), None)
        start = np.zeros(regressors.shape[1])  # Near the truth, only to save iterations.
        start[:2] = self.intercepts.control, self.intercepts.treated - self.intercepts.control
        start[last] = self.slope * weights
        fits, total = self.fit(trials, regressors, start)
        return OutcomeFit(
            fits.coefficients[:, last],
            fits.covariance[:, last, last],
            trials.freedom,
            (fits.coefficients[:, _ARM], fits.covariance[:, _ARM, _ARM]),
            (total[0], total[1]),
            fits.failed,
        )

    def estimates(self, trials: Trials) -> Estimates:
        """A natural effect's column holds the coefficient, or the product, that tests it."""
        shift, failed = self.mediator.estimate_shift(trials, trials.regressors())
        fit = self.outcome_fit(trials, np.ones(1))
        slope, noise = fit.slopes[:, 0], fit.covariance[:, 0, 0]
        terms = {
            "indirect": (shift.value * slope, slope**2 * shift.variance + shift.value**2 * noise),
            "direct": fit.direct,
            "total": fit.total,
        }
        value, variance = (np.stack([terms[e.kind][at] for e in FIVE_EFFECTS], 1) for at in (0, 1))
        paths = shift, PathEstimates(slope * np.sign(shift.value), noise, fit.freedom)
        columns = {at: paths for at, e in enumerate(FIVE_EFFECTS) if e.kind == "indirect"}
        return Estimates(value, variance, failed | fit.failed, columns, trials.freedom)
