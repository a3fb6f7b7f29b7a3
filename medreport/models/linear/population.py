"""Simulated trials with a continuous mediator."""

from dataclasses import dataclass

import numpy as np

from medreport.core.vocabulary import PerArm, each_arm
from medreport.estimation.covariates import Covariates
from medreport.estimation.samples import Estimates
from medreport.models.common.outcome_index import OutcomeIndex
from medreport.models.common.population import IndexedPopulation
from medreport.models.linear.analysis import least_squares_estimates
from medreport.models.linear.laws import LinearLaws


@dataclass(frozen=True)
class LinearPopulation(IndexedPopulation):
    """The mediator is in residual SDs. What covariates add to it, least squares would remove."""

    def analyze(
        self, random: np.random.Generator, count: int, arms: PerArm[int]
    ) -> dict[str, Estimates]:
        values, score = self.covariates.draw(random, count, sum(arms))
        mediator = random.standard_normal(score.shape)
        mediator[:, arms.control :] += self.shift
        trials = self.with_outcome(random, arms.control, values, score, mediator)
        return least_squares_estimates(trials)


def population_of(laws: LinearLaws, covariates: Covariates) -> LinearPopulation:
    # Without a total effect, the direct effects are not reported and any value serves.
    means = PerArm(0.0, laws.targets.total or 0.0)
    paths, explained = laws.paths, laws.covariate_variance
    unit = paths.mediator_variance.control**0.5
    shift = paths.shift / unit
    outcomes = each_arm(
        lambda a: OutcomeIndex(
            means[a], explained[a] ** 0.5, paths.mediator_effect[a] * unit, a * shift
        )
    )
    noise_sd = paths.residual_variance.map(lambda variance: variance**0.5)
    return LinearPopulation(covariates, shift, outcomes, noise_sd)
