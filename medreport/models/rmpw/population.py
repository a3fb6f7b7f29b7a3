"""Simulated trials with a binary mediator."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from medreport.core.roots import find_root
from medreport.core.vocabulary import PerArm, each_arm
from medreport.estimation.covariates import Covariates
from medreport.estimation.samples import Estimates
from medreport.models.common.population import IndexedPopulation
from medreport.models.rmpw.analysis import (
    fitted_ratio_estimates,
    fixed_ratio_estimates,
    other_arm_index,
)
from medreport.models.rmpw.inputs import KNOWN_RATIO, TWO_STEP
from medreport.models.rmpw.laws import WeightingLaws
from medreport.models.rmpw.linear_outcome import LinearOutcome
from medreport.models.rmpw.working_laws import MediatorLaw

_CALIBRATION_SAMPLE = 200_000


@dataclass(frozen=True)
class BinaryMediatorPopulation(IndexedPopulation):
    intercept: float
    score_sd: float
    binary_outcome: bool

    def analyze(
        self, random: np.random.Generator, count: int, arms: PerArm[int]
    ) -> dict[str, Estimates]:
        values, score = self.covariates.draw(random, count, sum(arms))
        index = self.intercept + self.score_sd * score
        index[:, arms.control :] += self.shift
        chance = ndtr(index)
        mediator = (random.random(index.shape) < chance).astype(float)
        trials = self.with_outcome(random, arms.control, values, score, mediator)
        if self.binary_outcome:
            trials = replace(trials, outcome=(trials.outcome > 0).astype(float))
        sign = 2 * mediator - 1
        index *= sign
        known = ndtr(other_arm_index(trials, index, self.shift * sign))
        observed = np.abs(1 - mediator - chance)
        known /= observed
        # The fit starts at the truth only to save iterations: the likelihood has one maximum.
        start = np.array(
            [self.intercept, self.shift, *self.score_sd * self.covariates.score_weights]
        )
        if self.covariates.law == "score" and not self.score_sd:
            trials, start = replace(trials, covariates=values[:, :0]), start[:2]
        fixed, two_step = fitted_ratio_estimates(trials, start, observed)
        known_ratio = fixed_ratio_estimates(trials, known)
        return {KNOWN_RATIO: known_ratio, "fixed_ratio": fixed, TWO_STEP: two_step}


def population_of(laws: WeightingLaws, covariates: Covariates) -> BinaryMediatorPopulation:
    # Without a total effect, the direct effects are not reported and any value serves.
    means = PerArm(0.0, laws.targets.total or 0.0)
    law = laws.mediator
    if covariates.law == "mixed" and law.score_sd:
        law = _recalibrated(law, covariates)
    outcomes, noise_sd = laws.outcomes.map(lambda outcome: outcome.index), PerArm(1.0, 1.0)
    linear = [outcome for outcome in laws.outcomes if isinstance(outcome, LinearOutcome)]
    if linear:
        outcomes = each_arm(lambda arm: replace(linear[arm].index, level=means[arm]))
        noise_sd = each_arm(lambda arm: linear[arm].residual_variance ** 0.5)
    return BinaryMediatorPopulation(
        covariates, law.shift, outcomes, noise_sd, law.intercept, law.score_sd, not linear
    )


def _recalibrated(law: MediatorLaw, covariates: Covariates) -> MediatorLaw:
    """The law that keeps both prevalences when the score is not normal, as in the paper's S2."""
    score = covariates.draw(np.random.default_rng(0), 1, _CALIBRATION_SAMPLE)[1]
    spread = law.score_sd * (score - score.mean()) / score.std()

    def intercept(arm: int) -> float:
        normal = law.intercept + arm * law.shift
        target = law.prevalence(arm)
        return find_root(
            lambda at: float(ndtr(at + spread).mean()) - target, normal - 3, normal + 3
        )

    control, treated = each_arm(intercept)
    return MediatorLaw(control, law.score_sd, treated - control)
