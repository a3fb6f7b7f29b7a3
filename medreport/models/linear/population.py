"""Simulated trials with a continuous mediator."""

from dataclasses import dataclass, replace

import numpy as np

from medreport.core.normal import Array
from medreport.core.vocabulary import PerArm, each_arm
from medreport.estimation.covariates import Covariates
from medreport.estimation.samples import Estimates, Trials
from medreport.models.common.index_population import IndexPopulation, OutcomeFit
from medreport.models.common.outcome_index import OutcomeIndex
from medreport.models.common.paths import POOLED, WITHIN_ARM
from medreport.models.common.population import LatentLinearPopulation
from medreport.models.linear.analysis import PlannedRegressions, Regressions
from medreport.models.linear.laws import LinearLaws
from medreport.simulation.population import PLANNED


@dataclass(frozen=True)
class LinearPopulation(LatentLinearPopulation, IndexPopulation):
    """The mediator is in the control arm's residual SDs.

    What covariates add to it, least squares would remove.
    """

    treated_sd: float
    planned: PlannedRegressions

    def draw(self, random: np.random.Generator, count: int, arms: PerArm[int]) -> Trials:
        values, _ = self.covariates.draw(random, count, sum(arms))
        # Covariates cluster as the outcome does, so that its ICC is the same with or without them.
        values = self.draws.correlated(random, values, "outcome", arms)
        score = self.covariates.score_of(values)
        mediator = self.draws.correlated(
            random, random.standard_normal(score.shape), "mediator", arms
        )
        mediator[:, arms.control :] *= self.treated_sd
        mediator[:, arms.control :] += self.shift
        noise = self.draws.correlated(
            random, self.covariates.residual(random, values), "residual", arms
        )
        trials = self.with_outcome(random, arms.control, values, score, mediator, noise)
        return replace(trials, clusters=self.draws.clustering(arms))

    def outcome_fit(self, trials: Trials, weights: Array) -> OutcomeFit:
        return Regressions(trials, self.planned).outcome_fit()

    def analyze(
        self, random: np.random.Generator, count: int, arms: PerArm[int]
    ) -> dict[str, Estimates]:
        fits = Regressions(self.draw(random, count, arms), self.planned)
        if not self.compares:
            return {PLANNED: fits.planned()}
        others = {WITHIN_ARM: fits.by_arm_estimates, POOLED: fits.pooled_estimates}
        return others | {PLANNED: fits.planned()}


def population_of(
    laws: LinearLaws, covariates: Covariates, planned: PlannedRegressions
) -> LinearPopulation:
    # Without a total effect, the direct effects are not reported and any value serves.
    means = PerArm(0.0, laws.targets.total or 0.0)
    paths, explained = laws.paths, laws.covariate_variance
    unit, treated_sd = paths.mediator_variance.map(lambda variance: variance**0.5)
    shift = paths.shift / unit
    outcomes = each_arm(
        lambda a: OutcomeIndex(
            means[a], explained[a] ** 0.5, paths.mediator_effect[a] * unit, a * shift
        )
    )
    noise_sd = paths.residual_variance.map(lambda variance: variance**0.5)
    return LinearPopulation(covariates, shift, outcomes, noise_sd, treated_sd / unit, planned)
